package secure

import (
	"encoding/binary"
	"slices"
	"time"
)

// An envelope shows only that some holder of its key sent it. A message that must come
// from one user is signed, and the envelope's body is then
//
//	| 0xE2 | signature:129 | uptime:8 | length:1 | signer | message |
const (
	signedType    = 0xE2
	signatureSize = 129
	signedLabel   = "mcptt signed v1"
)

// Signed is a message with its signature.
type Signed struct {
	Signer  string
	Uptime  time.Duration // of the signer, when it signed
	Message []byte
	Value   []byte // ECCSI, over Covers
}

func (s *Signed) content() []byte {
	return slices.Concat(binary.BigEndian.AppendUint64(nil, uint64(s.Uptime.Milliseconds())), []byte{byte(len(s.Signer))}, []byte(s.Signer), s.Message)
}

// Covers returns what is signed, for an envelope of the given epoch.
func (s *Signed) Covers(epoch Epoch) []byte {
	return slices.Concat([]byte(signedLabel), epoch[:], s.content())
}

// Body returns the body of the envelope.
func (s *Signed) Body() []byte { return slices.Concat([]byte{signedType}, s.Value, s.content()) }

// CutSignature returns the message in an envelope's body, and its signature if it has one.
func CutSignature(body []byte) (signed *Signed, message []byte) {
	const fixed = 1 + signatureSize + uptimeSize + 1
	if len(body) < fixed || body[0] != signedType || len(body) < fixed+int(body[fixed-1]) {
		return nil, body
	}
	end := fixed + int(body[fixed-1])
	return &Signed{string(body[fixed:end]), readUptime(body[1+signatureSize:]), body[end:], body[1:][:signatureSize]}, body[end:]
}
