// Package secure protects datagrams with keys that are already shared: SRTP and SRTCP
// for speech and floor control as TS 33.180 has them, and an envelope of our own for
// signalling, which the standard leaves open. docs/extensions.md specifies the envelope.
package secure

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
)

// Every error about a datagram wraps one of these.
var (
	ErrUnprotected = errors.New("not protected")
	ErrForged      = errors.New("altered, or made with another key")
	ErrReplayed    = errors.New("replayed")
)

// Key is a group master key (GMK) or a private call key (PCK).
type Key struct {
	ID     uint32 `json:"id"`
	Secret []byte `json:"secret"`
	Rand   []byte `json:"rand"`
}

// String keeps the secret out of anything printed.
func (k Key) String() string {
	return "key " + hex.EncodeToString(binary.BigEndian.AppendUint32(nil, k.ID))
}

func (k Key) mac(parts ...[]byte) []byte {
	h := hmac.New(sha256.New, k.Secret)
	h.Write(slices.Concat(parts...))
	return h.Sum(nil)
}

// UserID is the GUK-ID: a group key's ID, made particular to one sender (TS 33.180 F.1.3).
func (k Key) UserID(user string) uint32 {
	salt := k.mac([]byte{0x50}, binary.BigEndian.AppendUint16([]byte(user), uint16(len(user))))
	return k.ID ^ binary.BigEndian.Uint32(salt[sha256.Size-4:])&(1<<28-1)
}

// derive returns the SRTP master key and salt (RFC 3830 4.1.3, with the PRF of RFC 6043).
func (k Key) derive(session uint8, bundle uint32) (key, salt []byte) {
	prf := func(constant uint32) []byte {
		label := append(binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(nil, constant), session), bundle), k.Rand...)
		return k.mac(k.mac(label), label)
	}
	return prf(0x2AD01C64)[:16], prf(0x39A2C14B)[:12]
}
