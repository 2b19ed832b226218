// Package credential is what a fleet's authority signs: each radio's Certificate, and the Update
// that gives new keys to those that remain. docs/keyformats.md has the octets.
package credential

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/hpke"
	"crypto/sha256"
	"errors"
	"slices"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
)

// Every error of this package wraps one of these.
var (
	ErrMalformed = errors.New("it is damaged or cut short")
	ErrNotSigned = errors.New("this fleet's authority did not sign it")
)

const (
	// SeedSize is that of the secret from which an authority's keys, or a radio's, are derived.
	SeedSize = 32
	// ShareSize is that of an X25519 public key.
	ShareSize = 32
	// MaxUser is the longest ID that a certificate holds, in octets.
	MaxUser = 255

	certificateLabel = "mcptt certificate v1\x00"
	repeaterFlag     = 1
)

// Authority is the public key of a fleet's authority.
type Authority ed25519.PublicKey

// FleetID tells one authority's updates from another's. It proves nothing.
type FleetID [4]byte

// Fleet returns the ID under which its updates travel.
func (a Authority) Fleet() FleetID {
	digest := sha256.Sum256(a)
	return FleetID(digest[:])
}

func (a Authority) hasSigned(label string, content, signature []byte) bool {
	return len(a) == ed25519.PublicKeySize && ed25519.Verify(ed25519.PublicKey(a), slices.Concat([]byte(label), content), signature)
}

// Issuer is the secret side of an Authority.
type Issuer struct{ key ed25519.PrivateKey }

// NewIssuer takes SeedSize octets.
func NewIssuer(seed []byte) Issuer { return Issuer{ed25519.NewKeyFromSeed(seed)} }

// Authority returns its public key.
func (i Issuer) Authority() Authority { return Authority(i.key.Public().(ed25519.PublicKey)) }

func (i Issuer) sign(label string, content []byte) []byte {
	return ed25519.Sign(i.key, slices.Concat([]byte(label), content))
}

// Secrets are one radio's own keys, which outlast every rotation.
type Secrets struct {
	signing ed25519.PrivateKey
	sealing *ecdh.PrivateKey
}

// NewSecrets derives them from SeedSize octets.
func NewSecrets(seed []byte) Secrets {
	// None of these fails for keys of the right size.
	signing, _ := hkdf.Key(sha256.New, seed, nil, "mcptt signing key", ed25519.SeedSize)
	sealing, _ := hkdf.Key(sha256.New, seed, nil, "mcptt sealing key", ShareSize)
	private, _ := ecdh.X25519().NewPrivateKey(sealing)
	return Secrets{ed25519.NewKeyFromSeed(signing), private}
}

// Sign signs content, which must begin with a label that says what it is.
func (s Secrets) Sign(content []byte) []byte { return ed25519.Sign(s.signing, content) }

// Open decrypts what Certificate.Seal has made with the same info.
func (s Secrets) Open(info, sealed []byte) ([]byte, error) {
	key, err := hpke.NewDHKEMPrivateKey(s.sealing)
	if err != nil {
		return nil, err
	}
	return hpke.Open(key, hpke.HKDFSHA256(), hpke.AES128GCM(), info, sealed)
}

// Match reports whether a certificate names these keys.
func (s Secrets) Match(c *Certificate) bool {
	return c.Signing.Equal(s.signing.Public()) && slices.Equal(c.sealing, s.sealing.PublicKey().Bytes())
}

// Certificate ties a radio's public keys to its user. It is true only if Verify says so.
type Certificate struct {
	Radio      uint32 // its number in the fleet, by which it is left out
	User       string
	IsRepeater bool // It may sign nothing.
	Signing    ed25519.PublicKey
	Octets     []byte // of the whole

	sealing []byte
}

// Certify returns the certificate of a radio. The user's ID is of at most MaxUser octets.
func (i Issuer) Certify(radio uint32, user string, isRepeater bool, s Secrets) (*Certificate, error) {
	var flags uint8
	if isRepeater {
		flags = repeaterFlag
	}
	var b cryptobyte.Builder
	b.AddUint32(radio)
	b.AddUint8(flags)
	b.AddBytes(s.signing.Public().(ed25519.PublicKey))
	b.AddBytes(s.sealing.PublicKey().Bytes())
	b.AddUint8LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(user)) })
	content, err := b.Bytes()
	if err != nil {
		return nil, err
	}
	return ParseCertificate(append(content, i.sign(certificateLabel, content)...))
}

// ParseCertificate keeps nothing that points into octets.
func ParseCertificate(octets []byte) (*Certificate, error) {
	c := &Certificate{Octets: slices.Clone(octets)}
	in := cryptobyte.String(c.Octets)
	var flags uint8
	var user cryptobyte.String
	isWhole := in.ReadUint32(&c.Radio) && in.ReadUint8(&flags) && in.ReadBytes((*[]byte)(&c.Signing), ed25519.PublicKeySize) &&
		in.ReadBytes(&c.sealing, ShareSize) && in.ReadUint8LengthPrefixed(&user)
	if !isWhole || len(in) != ed25519.SignatureSize || len(user) == 0 || !utf8.Valid(user) {
		return nil, ErrMalformed
	}
	c.User = string(user)
	c.IsRepeater = flags&repeaterFlag != 0
	return c, nil
}

// Verify reports whether an authority has issued it.
func (c *Certificate) Verify(a Authority) bool {
	end := len(c.Octets) - ed25519.SignatureSize
	return a.hasSigned(certificateLabel, c.Octets[:end], c.Octets[end:])
}

// Epoch returns one for a run of its radio, from a start that is drawn at random. The rest binds it to
// the radio's key, and tells nothing to one who has not seen that.
func (c *Certificate) Epoch(start [8]byte) [16]byte {
	digest := sha256.Sum256(slices.Concat([]byte("mcptt epoch v1\x00"), start[:], c.Signing))
	return [16]byte(append(start[:], digest[:]...))
}

// Owns reports whether an epoch is one of those.
func (c *Certificate) Owns(epoch [16]byte) bool { return c.Epoch([8]byte(epoch[:])) == epoch }

// HasSigned reports whether its radio has signed content.
func (c *Certificate) HasSigned(content, signature []byte) bool {
	return !c.IsRepeater && ed25519.Verify(c.Signing, content, signature)
}

// Seal encrypts for its radio alone, with HPKE's base mode (RFC 9180).
func (c *Certificate) Seal(info, plain []byte) ([]byte, error) {
	key, err := hpke.DHKEM(ecdh.X25519()).NewPublicKey(c.sealing)
	if err != nil {
		return nil, err
	}
	return hpke.Seal(key, hpke.HKDFSHA256(), hpke.AES128GCM(), info, plain)
}
