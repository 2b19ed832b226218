package secure

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"time"
)

// An envelope is
//
//	| 0xE1 | key ID:4 | epoch:16 | serial:8 | AES-128-GCM( uptime:8 | body ) | tag:16 |
//
// Each epoch has a key of its own and numbers its envelopes, so no nonce can repeat
// even if a radio forgets everything.
const (
	envelopeType = 0xE1
	headerSize   = 1 + 4 + 16 + 8
	uptimeSize   = 8
	tagSize      = 16
	keyLabel     = "mcptt envelope v1"
)

// Epoch names one run of one radio. It must be drawn at random at each start.
type Epoch [16]byte

// Envelope is a sealed message.
type Envelope struct {
	Epoch  Epoch
	Serial uint64        // from 1, and never used twice in an epoch
	Uptime time.Duration // on the sender's monotonic clock; travels as milliseconds
	Body   []byte
}

func (k Key) envelopeCipher(epoch Epoch) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, k.Secret, epoch[:], keyLabel, 16)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

func nonce(serial uint64) []byte { return binary.BigEndian.AppendUint64(make([]byte, 4, 12), serial) }

// Seal returns the datagram for e.
func (k Key) Seal(e Envelope) ([]byte, error) {
	aead, err := k.envelopeCipher(e.Epoch)
	if err != nil {
		return nil, err
	}
	be := binary.BigEndian
	header := be.AppendUint64(append(be.AppendUint32([]byte{envelopeType}, k.ID), e.Epoch[:]...), e.Serial)
	content := append(be.AppendUint64(nil, uint64(e.Uptime.Milliseconds())), e.Body...)
	return append(header, aead.Seal(nil, nonce(e.Serial), content, header)...), nil
}

// SealedWith returns the ID of the key that a datagram claims to be sealed with.
func SealedWith(datagram []byte) (keyID uint32, err error) {
	if len(datagram) < headerSize+uptimeSize+tagSize || datagram[0] != envelopeType {
		return 0, ErrUnprotected
	}
	return binary.BigEndian.Uint32(datagram[1:]), nil
}

// Open shows that a holder of the key made the datagram, though not when.
func (k Key) Open(datagram []byte) (Envelope, error) {
	if _, err := SealedWith(datagram); err != nil {
		return Envelope{}, err
	}
	e := Envelope{Epoch: Epoch(datagram[5:]), Serial: binary.BigEndian.Uint64(datagram[21:])}
	aead, err := k.envelopeCipher(e.Epoch)
	if err != nil {
		return Envelope{}, err
	}
	content, err := aead.Open(nil, nonce(e.Serial), datagram[headerSize:], datagram[:headerSize])
	if err != nil {
		return Envelope{}, ErrForged
	}
	e.Uptime, e.Body = readUptime(content), content[uptimeSize:]
	return e, nil
}

// readUptime reads eight octets of milliseconds, of which it believes no more than 34 years.
func readUptime(b []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint64(b)&(1<<40-1)) * time.Millisecond
}
