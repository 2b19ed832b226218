package keys

import (
	"fmt"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/transport/secure"
)

// Reading is what a decoder of captures can say of a datagram for the signalling port. No signature
// in it has been verified.
type Reading struct {
	// Message is the MONP message that it holds. If it holds none, Kind and Detail say what it does.
	Message      []byte
	Kind, Detail string
	// Signer is the user whose signature it claims to bear, if any.
	Signer string
}

// Read opens a datagram as far as the keys allow, of which a nil File has none. It fails with
// secure.ErrForged for an envelope that they do not open.
func (f *File) Read(datagram []byte) (Reading, error) {
	if keywire.IsSpread(datagram) {
		return readSpread(datagram)
	}
	keyID, err := secure.SealedWith(datagram)
	if err != nil {
		return Reading{Message: datagram}, nil //nolint:nilerr // It is in the clear.
	}
	if f == nil {
		return Reading{}, secure.ErrForged
	}
	g, key := f.Find(keyID)
	if g == nil {
		return Reading{}, secure.ErrForged
	}
	envelope, err := key.Open(datagram)
	if err != nil {
		return Reading{}, err
	}
	if keywire.IsBody(envelope.Body) {
		return f.readBody(envelope.Body)
	}
	signed, message := secure.CutSignature(envelope.Body)
	if signed == nil {
		return Reading{Message: message}, nil
	}
	return Reading{Message: message, Signer: signed.Signer}, nil
}

func (f *File) readBody(octets []byte) (r Reading, err error) {
	b, err := keywire.ParseBody(octets)
	if err != nil {
		return r, err
	}
	if b.Signed != nil {
		r.Signer = b.Signed.Certificate.User
	}
	switch {
	case b.Challenge != nil:
		r.Kind, r.Detail = "challenge", fmt.Sprintf("for %d", max(len(b.Challenge.Epochs), 1))
	case b.Proof != nil:
		r.Kind, r.Detail = "proof", fmt.Sprintf("for %d", len(b.Proof.Nonces))
	case b.Stream != nil:
		r.Kind, r.Detail = "stream", fmt.Sprintf("SSRC %08x", b.Stream.SSRC)
	case b.Confidential != nil && f.Own != nil && b.Confidential.Radio == f.Radio():
		r.Message, err = credential.NewSecrets(f.Own.Seed).Open(keywire.ConfidentialInfo(r.Signer), b.Confidential.Sealed)
	case b.Confidential != nil:
		r.Kind, r.Detail = "private text", fmt.Sprint("sealed to radio ", b.Confidential.Radio)
	default:
		r.Message = b.Message
	}
	return r, err
}

func readSpread(datagram []byte) (r Reading, err error) {
	s, err := keywire.ParseSpread(datagram)
	switch {
	case err != nil:
	case s.Piece != nil:
		r.Kind, r.Detail = "key update", fmt.Sprintf("generation %d, piece %d of %d", s.Piece.Generation, s.Piece.Index+1, s.Piece.Pieces())
	case s.Pull != nil:
		r.Kind, r.Detail = "key pull", fmt.Sprint("piece ", s.Pull.Index+1)
	case s.Status.Fetching != 0:
		r.Kind, r.Detail = "key status", fmt.Sprintf("generation %d, lacks %d pieces of %d", s.Status.Generation, len(s.Status.Missing), s.Status.Fetching)
	default:
		r.Kind, r.Detail = "key status", fmt.Sprint("generation ", s.Status.Generation)
	}
	return r, err
}
