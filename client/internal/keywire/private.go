package keywire

import (
	"crypto/ed25519"
	"encoding/binary"
	"slices"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/credential"
)

// This file is the content that concerns two radios alone.

type (
	// Share is an X25519 public key that serves for one call.
	Share [credential.ShareSize]byte
	// MAC authenticates an InCall message.
	MAC [16]byte
)

// Offer is the caller's half of a private call's key. It goes with each of her messages until she
// has the Answer, and is always signed.
type Offer struct{ Share Share }

// Octets returns it, with its message, as content.
func (o *Offer) Octets(message []byte) []byte {
	return slices.Concat([]byte{offerType}, o.Share[:], message)
}

// Answer is the callee's half.
type Answer struct {
	Certificate *credential.Certificate
	Share       Share
	Signature   []byte
}

// InCall authenticates a message by the key of its private call.
type InCall struct {
	Serial uint32
	MAC    MAC
	Answer *Answer // from the callee, until the caller has shown that she has the key
}

// Octets returns it, with its message, as content.
func (c *InCall) Octets(message []byte) []byte {
	octets := append(binary.BigEndian.AppendUint32([]byte{inCallType}, c.Serial), c.MAC[:]...)
	if c.Answer == nil {
		return slices.Concat(octets, []byte{0}, message)
	}
	return slices.Concat(appendCertificate(append(octets, 1), c.Answer.Certificate), c.Answer.Share[:], c.Answer.Signature, message)
}

func (c *InCall) read(in *cryptobyte.String) (ok bool) {
	var answers uint8
	ok = in.ReadUint32(&c.Serial) && in.CopyBytes(c.MAC[:]) && in.ReadUint8(&answers)
	if !ok || answers == 0 {
		return ok
	}
	a := &Answer{}
	c.Answer = a
	return answers == 1 && readCertificate(in, &a.Certificate) && in.CopyBytes(a.Share[:]) && in.ReadBytes(&a.Signature, ed25519.SignatureSize)
}

// Confidential is a MONP message for one radio alone. It is always signed.
type Confidential struct {
	Radio  uint32
	Sealed []byte
}

// ConfidentialInfo is HPKE's info for one from a user. It keeps another from signing that as her own.
func ConfidentialInfo(sender string) []byte { return []byte("mcptt confidential v1\x00" + sender) }

// Octets returns it as content.
func (c *Confidential) Octets() []byte {
	return append(binary.BigEndian.AppendUint32([]byte{confidentialType}, c.Radio), c.Sealed...)
}

func (c *Confidential) read(in cryptobyte.String) (ok bool) {
	ok = in.ReadUint32(&c.Radio)
	c.Sealed = in
	return ok
}
