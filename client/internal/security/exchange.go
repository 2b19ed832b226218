package security

import (
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"net/netip"
	"slices"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file is the arithmetic of a private call's key: a signed Diffie-Hellman exchange, as in
// ISO/IEC 9798-3. The caller signs her share with the SETUP REQUEST. The callee signs the transcript,
// which names both radios and both shares. The secret halves are forgotten once they are used.

// exchange is one end's state in that.
type exchange struct {
	peer     string
	isCaller bool
	offer    keywire.Share
	secret   *ecdh.PrivateKey // the caller's, until she has the answer
	agreed   *agreement       // nil until then
	// answer is the callee's own, until the caller has shown that she has the key.
	answer *keywire.Answer

	serial   uint32 // of our last message
	received secure.Window
	waiting  []heldAnswer // The first is being verified.
}

// agreement is what both ends derive.
type agreement struct {
	peer                 *credential.Certificate
	media                secure.Key
	callerMAC, calleeMAC []byte
}

// drawSecret takes its octets from random, which ecdh's own GenerateKey would pass over.
func drawSecret(random io.Reader) (*ecdh.PrivateKey, error) {
	seed := make([]byte, credential.ShareSize)
	if _, err := io.ReadFull(random, seed); err != nil {
		return nil, err
	}
	return ecdh.X25519().NewPrivateKey(seed)
}

func shareOf(secret *ecdh.PrivateKey) keywire.Share { return keywire.Share(secret.PublicKey().Bytes()) }

func transcriptOf(caller, callee *credential.Certificate, offer, answer keywire.Share) []byte {
	callerDigest, calleeDigest := sha256.Sum256(caller.Octets), sha256.Sum256(callee.Octets)
	return slices.Concat([]byte("mcptt call v1\x00"), callerDigest[:], calleeDigest[:], offer[:], answer[:])
}

func agree(secret *ecdh.PrivateKey, peer *credential.Certificate, theirs keywire.Share, transcript []byte) (*agreement, error) {
	const (
		idSize, keySize, macKeySize = 4, 16, 32
		purposeBits, pckPurpose     = 4, 1 // the top of a PCK-ID (TS 33.180 G.1)
	)
	public, err := ecdh.X25519().NewPublicKey(theirs[:])
	if err != nil {
		return nil, err
	}
	shared, err := secret.ECDH(public)
	if err != nil {
		return nil, err
	}
	material, err := hkdf.Key(sha256.New, shared, nil, string(transcript), idSize+2*keySize+2*macKeySize)
	if err != nil {
		return nil, err
	}
	next := func(size int) []byte {
		part := material[:size]
		material = material[size:]
		return part
	}
	id := binary.BigEndian.Uint32(next(idSize))>>purposeBits | pckPurpose<<(32-purposeBits)
	return &agreement{peer: peer, media: secure.Key{ID: id, Secret: next(keySize), Rand: next(keySize)}, callerMAC: next(macKeySize), calleeMAC: next(macKeySize)}, nil
}

// answerOffer is the callee's work, once the caller's signature has been verified.
func (own *ownKeys) answerOffer(caller *credential.Certificate, offer keywire.Share, random io.Reader) (*exchange, error) {
	secret, err := drawSecret(random)
	if err != nil {
		return nil, err
	}
	answer := &keywire.Answer{Certificate: own.certificate, Share: shareOf(secret)}
	transcript := transcriptOf(caller, own.certificate, offer, answer.Share)
	answer.Signature = own.secrets.Sign(transcript)
	agreed, err := agree(secret, caller, offer, transcript)
	return &exchange{peer: caller.User, offer: offer, agreed: agreed, answer: answer}, err
}

// checkAnswer is the caller's.
func (own *ownKeys) checkAnswer(secret *ecdh.PrivateKey, answer *keywire.Answer) (*agreement, error) {
	callee := answer.Certificate
	transcript := transcriptOf(own.certificate, callee, shareOf(secret), answer.Share)
	if !callee.Verify(own.authority) || !callee.HasSigned(transcript, answer.Signature) {
		return nil, secure.ErrForged
	}
	return agree(secret, callee, answer.Share, transcript)
}

// macKeys returns this end's, and the other's.
func (x *exchange) macKeys() (ours, theirs []byte) {
	if x.isCaller {
		return x.agreed.callerMAC, x.agreed.calleeMAC
	}
	return x.agreed.calleeMAC, x.agreed.callerMAC
}

// macOf covers the sender's address too, since the call's media follow that.
func macOf(key []byte, serial uint32, from netip.Addr, message []byte) keywire.MAC {
	addr := from.As16()
	h := hmac.New(sha256.New, key)
	h.Write(slices.Concat(binary.BigEndian.AppendUint32(nil, serial), addr[:], message))
	return keywire.MAC(h.Sum(nil))
}

// authenticated returns a message as content, once the key is agreed.
func (x *exchange) authenticated(from netip.Addr, message []byte) []byte {
	ours, _ := x.macKeys()
	x.serial++
	inCall := keywire.InCall{Serial: x.serial, MAC: macOf(ours, x.serial, from, message), Answer: x.answer}
	return inCall.Octets(message)
}

// accept fails unless a body is the other end's, and new.
func (x *exchange) accept(body *keywire.Body) error {
	_, theirs := x.macKeys()
	want := macOf(theirs, body.InCall.Serial, body.From, body.Message)
	if !hmac.Equal(want[:], body.InCall.MAC[:]) {
		return secure.ErrForged
	}
	isNew := x.received.Accept(uint64(body.InCall.Serial))
	if !isNew {
		return secure.ErrReplayed
	}
	x.answer = nil
	return nil
}
