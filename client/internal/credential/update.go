package credential

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

const (
	// MaxUpdate is the longest body of an update, in octets. It holds some 1,800 radios in one group each.
	MaxUpdate = 1 << 20

	updateMagic   = "mcptt key update\x00"
	updateVersion = 1
	headLabel     = "mcptt update v1\x00"
	entryLabel    = "mcptt update entry v1\x00"
)

// ErrNotUpdate is the error for a file of another kind.
var ErrNotUpdate = errors.New("it is not a key update")

// Head names an update, and by the Root of its tree vouches for each of its pieces.
type Head struct {
	Fleet      FleetID
	Generation uint32
	Length     uint32 // of the body, from 1 to MaxUpdate
	Root       digest
	Signature  [ed25519.SignatureSize]byte
}

func (h *Head) signed() []byte {
	var b cryptobyte.Builder
	b.AddBytes(h.Fleet[:])
	b.AddUint32(h.Generation)
	b.AddUint32(h.Length)
	b.AddBytes(h.Root[:])
	return b.BytesOrPanic() // It has no length that could overflow.
}

func (h *Head) append(dst []byte) []byte { return slices.Concat(dst, h.signed(), h.Signature[:]) }

func (h *Head) read(in *cryptobyte.String) (ok bool) {
	isWhole := in.CopyBytes(h.Fleet[:]) && in.ReadUint32(&h.Generation) && in.ReadUint32(&h.Length) && in.CopyBytes(h.Root[:]) && in.CopyBytes(h.Signature[:])
	return isWhole && h.Length > 0 && h.Length <= MaxUpdate
}

// Verify reports whether an authority has signed it.
func (h *Head) Verify(a Authority) bool { return a.hasSigned(headLabel, h.signed(), h.Signature[:]) }

// Update is one rotation. It holds no secret in the clear, and needs no earlier update. It is true
// only if its Head verifies.
type Update struct {
	Head
	// Octets are those of its file.
	Octets []byte
	// Common is what every radio needs, and anyone may know.
	Common []byte
	// LeftOut are all the radios that have ever been.
	LeftOut []uint32

	body    []byte
	entries []sealedEntry
	tree    tree
}

type sealedEntry struct {
	radio  uint32
	sealed []byte
}

// Entry is one radio's new keys.
type Entry struct {
	For  *Certificate
	Keys []byte
}

func entryInfo(fleet FleetID, generation, radio uint32) []byte {
	info := append([]byte(entryLabel), fleet[:]...)
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(info, generation), radio)
}

// NewUpdate seals each entry to its radio, signs the whole, and returns the octets of its file.
func (i Issuer) NewUpdate(generation uint32, common []byte, leftOut []uint32, entries []Entry) ([]byte, error) {
	head := Head{Fleet: i.Authority().Fleet(), Generation: generation}
	var b cryptobyte.Builder
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(common) })
	b.AddUint24LengthPrefixed(func(b *cryptobyte.Builder) {
		for _, radio := range leftOut {
			b.AddUint32(radio)
		}
	})
	for _, e := range entries {
		sealed, err := e.For.Seal(entryInfo(head.Fleet, generation, e.For.Radio), e.Keys)
		if err != nil {
			return nil, err
		}
		b.AddUint32(e.For.Radio)
		b.AddUint24LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(sealed) })
	}
	body, err := b.Bytes()
	if err != nil {
		return nil, err
	}
	if len(body) > MaxUpdate {
		return nil, fmt.Errorf("the update for %d radios would take %d octets, and the limit is %d", len(entries), len(body), MaxUpdate)
	}
	head.Length = uint32(len(body))
	head.Root = treeOf(body).root()
	copy(head.Signature[:], i.sign(headLabel, head.signed()))
	return fileOf(&head, body), nil
}

func fileOf(head *Head, body []byte) []byte {
	return append(head.append(append([]byte(updateMagic), updateVersion)), body...)
}

// ParseUpdate reads a file, and checks its body against its head. The result points into octets.
func ParseUpdate(octets []byte) (*Update, error) {
	rest, isUpdate := bytes.CutPrefix(octets, []byte(updateMagic))
	if !isUpdate || len(rest) == 0 {
		return nil, ErrNotUpdate
	}
	if rest[0] != updateVersion {
		return nil, fmt.Errorf("it is a key update of version %d, and this mcptt reads %d; upgrade it", rest[0], updateVersion)
	}
	u, in := &Update{Octets: octets}, cryptobyte.String(rest[1:])
	hasHead := u.read(&in)
	if !hasHead || len(in) != int(u.Length) {
		return nil, ErrMalformed
	}
	u.body = in
	u.tree = treeOf(u.body)
	hasBody := u.readBody(in)
	if !hasBody || u.tree.root() != u.Root {
		return nil, ErrMalformed
	}
	return u, nil
}

func (u *Update) readBody(in cryptobyte.String) (ok bool) {
	var leftOut cryptobyte.String
	ok = in.ReadUint16LengthPrefixed((*cryptobyte.String)(&u.Common)) && in.ReadUint24LengthPrefixed(&leftOut)
	for ok && !leftOut.Empty() {
		var radio uint32
		ok = leftOut.ReadUint32(&radio)
		u.LeftOut = append(u.LeftOut, radio)
	}
	for ok && !in.Empty() {
		var e sealedEntry
		ok = in.ReadUint32(&e.radio) && in.ReadUint24LengthPrefixed((*cryptobyte.String)(&e.sealed))
		u.entries = append(u.entries, e)
	}
	return ok
}

// Radios returns how many get new keys.
func (u *Update) Radios() int { return len(u.entries) }

// KeysFor opens a radio's entry, and reports false if there is none for it.
func (u *Update) KeysFor(radio uint32, s Secrets) (keys []byte, found bool) {
	i := slices.IndexFunc(u.entries, func(e sealedEntry) bool { return e.radio == radio })
	if i < 0 {
		return nil, false
	}
	keys, err := s.Open(entryInfo(u.Fleet, u.Generation, radio), u.entries[i].sealed)
	return keys, err == nil
}

type digest = [sha256.Size]byte
