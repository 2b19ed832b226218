// Package keywire is the wire format of radios whose keys are certified: what their envelopes hold,
// and the messages that spread an update. It verifies nothing. docs/keyformats.md has the octets.
package keywire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/credential"
)

// ErrMalformed is the error for octets that are not what they were to be parsed as.
var ErrMalformed = errors.New("malformed key message")

// The first octet of a body, and of each kind of content. No MONP message begins with one of them.
const (
	bodyType = 0xF0 + iota
	signedType
	challengeType
	proofType
	streamType
	offerType
	inCallType
	confidentialType
)

// Body is what an envelope holds. Of the fields after Signed one is set, except that an Offer or an
// InCall goes with a Message.
type Body struct {
	From   netip.Addr // its sender's, which a repeater cannot change
	Signed *Signed    // or nil

	Message      []byte // MONP
	Offer        *Offer
	InCall       *InCall
	Challenge    *Challenge
	Proof        *Proof
	Stream       *Stream
	Confidential *Confidential
}

// Signed is the signature of a body's content.
type Signed struct {
	Certificate *credential.Certificate
	Uptime      time.Duration     // of the signer, when it signed; travels as milliseconds
	Digest      [sha256.Size]byte // of the content
	Signature   []byte
}

// BodyOf returns the body for content, which is a MONP message, or from Sign or an Octets method.
func BodyOf(from netip.Addr, content []byte) []byte {
	return append(appendAddr([]byte{bodyType}, from), content...)
}

// IsBody tells one from what the envelopes of version 1 hold.
func IsBody(octets []byte) bool { return len(octets) > 0 && octets[0] == bodyType }

// ParseBody returns a body that points into octets. Its Signed does not.
func ParseBody(octets []byte) (*Body, error) {
	if !IsBody(octets) {
		return nil, ErrMalformed
	}
	b, in := &Body{}, cryptobyte.String(octets[1:])
	isWhole := readAddr(&in, &b.From) && b.From.IsValid() && b.readSigned(&in) && b.readContent(in)
	needsSignature := b.Proof != nil || b.Offer != nil || b.Confidential != nil
	takesNone := b.Challenge != nil || b.Stream != nil || b.InCall != nil
	if !isWhole || (needsSignature && b.Signed == nil) || (takesNone && b.Signed != nil) {
		return nil, ErrMalformed
	}
	return b, nil
}

// Sign returns content with its signature, for the envelopes of one epoch.
func Sign(own credential.Secrets, c *credential.Certificate, epoch [16]byte, uptime time.Duration, content []byte) []byte {
	s := Signed{Uptime: uptime, Digest: sha256.Sum256(content)}
	head := appendUint48(appendCertificate([]byte{signedType}, c), uint64(uptime.Milliseconds()))
	return slices.Concat(head, own.Sign(s.Covers(epoch)), content)
}

// Covers returns what is signed, in an envelope of the given epoch.
func (s *Signed) Covers(epoch [16]byte) []byte {
	const label = "mcptt signed v2\x00"
	return append(appendUint48(append([]byte(label), epoch[:]...), uint64(s.Uptime.Milliseconds())), s.Digest[:]...)
}

func (b *Body) readSigned(in *cryptobyte.String) (ok bool) {
	const longestUptime = 1 << 40 // milliseconds, which is well within a Duration
	if in.Empty() || (*in)[0] != signedType {
		return true
	}
	s := &Signed{Signature: make([]byte, ed25519.SignatureSize)}
	var uptime uint64
	ok = in.Skip(1) && readCertificate(in, &s.Certificate) && in.ReadUint48(&uptime) && in.CopyBytes(s.Signature)
	s.Uptime = time.Duration(uptime) * time.Millisecond
	s.Digest = sha256.Sum256(*in)
	b.Signed = s
	return ok && uptime < longestUptime
}

func (b *Body) readContent(content cryptobyte.String) (ok bool) {
	if content.Empty() {
		return false
	}
	in := content[1:]
	switch content[0] {
	case challengeType:
		b.Challenge = &Challenge{}
		ok = b.Challenge.read(in)
	case proofType:
		b.Proof = &Proof{}
		ok = b.Proof.read(in)
	case streamType:
		b.Stream = &Stream{}
		ok = b.Stream.read(in)
	case confidentialType:
		b.Confidential = &Confidential{}
		ok = b.Confidential.read(in)
	case offerType:
		b.Offer = &Offer{}
		ok = in.CopyBytes(b.Offer.Share[:])
		b.Message = in
	case inCallType:
		b.InCall = &InCall{}
		ok = b.InCall.read(&in)
		b.Message = in
	default:
		ok = true
		b.Message = content
	}
	return ok
}

// appendAddr gives the zero address a length of 0.
func appendAddr(dst []byte, addr netip.Addr) []byte {
	octets := addr.AsSlice()
	return append(append(dst, byte(len(octets))), octets...)
}

func readAddr(in *cryptobyte.String, addr *netip.Addr) (ok bool) {
	var octets cryptobyte.String
	hasOctets := in.ReadUint8LengthPrefixed(&octets)
	*addr, ok = netip.AddrFromSlice(octets)
	return hasOctets && (ok || len(octets) == 0)
}

func appendCertificate(dst []byte, c *credential.Certificate) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(c.Octets))), c.Octets...)
}

func readCertificate(in *cryptobyte.String, c **credential.Certificate) (ok bool) {
	var octets cryptobyte.String
	hasOctets := in.ReadUint16LengthPrefixed(&octets)
	*c, _ = credential.ParseCertificate(octets)
	return hasOctets && *c != nil
}

func appendUint48(dst []byte, n uint64) []byte {
	return append(dst, binary.BigEndian.AppendUint64(nil, n)[2:]...)
}
