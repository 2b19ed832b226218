package keys

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/transport/secure"
)

// maxUpdateFile is in octets, with ample room for the head.
const maxUpdateFile = credential.MaxUpdate + 1<<10

// ErrNotUpdate is wrapped by the error for a file of another kind.
var ErrNotUpdate = credential.ErrNotUpdate

// Update is the file of one rotation. Only a radio or its authority can tell whether it is genuine.
type Update struct {
	Generation uint32
	Radios     int // that it gives new keys
	Octets     []byte
}

// ReadUpdate reads one, and checks that it is whole.
func ReadUpdate(path string) (*Update, error) {
	content, _, err := readRaw(path)
	if err != nil {
		return nil, err
	}
	u, err := credential.ParseUpdate(content)
	if errors.Is(err, credential.ErrMalformed) && len(content) > maxUpdateFile {
		return nil, fmt.Errorf("%s is larger than any update; copy it again", path)
	}
	if errors.Is(err, credential.ErrMalformed) {
		return nil, fmt.Errorf("%s: %w; copy it again", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &Update{Generation: u.Generation, Radios: u.Radios(), Octets: content}, nil
}

// SaveUpdate writes the one of the latest Rotate.
func (a *Authority) SaveUpdate(path string) error {
	if a.Update == nil {
		return errors.New("the keys have not been rotated")
	}
	if err := writeFile(path, a.Update); err != nil {
		return err
	}
	_ = os.Chmod(path, 0o644) // It holds no secret. A memory stick may have no modes.
	return nil
}

// Errors of Updated, for an update that is genuine.
var (
	ErrNotNewer = errors.New("the update is no newer than the keys in use")
	ErrLeftOut  = errors.New("the update leaves this radio out")
)

// Updated returns the keys that an update gives this radio. It leaves f as it is.
func (f *File) Updated(update []byte) (*File, error) {
	if f.Own == nil {
		return nil, fmt.Errorf("%w, which takes no updates", ErrVersion1)
	}
	u, err := f.Own.verified(update)
	if err != nil {
		return nil, err
	}
	if u.Generation <= f.Generations[0].Number {
		return nil, ErrNotNewer
	}
	octets, found := u.KeysFor(f.Radio(), credential.NewSecrets(f.Own.Seed))
	if !found {
		return nil, ErrLeftOut
	}
	g := &Generation{Number: u.Generation}
	isWhole := g.decode(octets, u.Common, f.User)
	if !isWhole {
		return nil, credential.ErrMalformed
	}
	next := *f
	next.Generations = []*Generation{g}
	next.Update = update
	return &next, nil
}

func (o *Own) verified(update []byte) (*credential.Update, error) {
	u, err := credential.ParseUpdate(update)
	if err != nil {
		return nil, err
	}
	if !u.Verify(o.Authority) {
		return nil, credential.ErrNotSigned
	}
	return u, nil
}

// What follows is the coding of a generation within an update, where each octet costs airtime.

func addFields(b *cryptobyte.Builder, fields ...[]byte) {
	for _, field := range fields {
		b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(field) })
	}
}

func readFields(in *cryptobyte.String, fields ...*[]byte) (ok bool) {
	ok = true
	for _, field := range fields {
		ok = ok && in.ReadUint16LengthPrefixed((*cryptobyte.String)(field))
	}
	return ok
}

func encodeKMS(kms mikey.KMS) ([]byte, error) {
	var b cryptobyte.Builder
	addFields(&b, []byte(kms.URI), kms.KPAK, kms.Z)
	b.AddUint64(kms.PeriodLength)
	b.AddUint64(kms.PeriodOffset)
	return b.Bytes()
}

func decodeKMS(in cryptobyte.String, kms *mikey.KMS) (ok bool) {
	var uri []byte
	ok = readFields(&in, &uri, &kms.KPAK, &kms.Z) && in.ReadUint64(&kms.PeriodLength) && in.ReadUint64(&kms.PeriodOffset)
	kms.URI = string(uri)
	return ok
}

// encodeGeneration ends early for a repeater.
func encodeGeneration(g *Generation) ([]byte, error) {
	var b cryptobyte.Builder
	b.AddBytes(g.Repeaters)
	b.AddUint32(g.Fleet.ID)
	if g.Identity == nil {
		return b.Bytes()
	}
	b.AddBytes(g.Fleet.Secret)
	b.AddBytes(g.Fleet.Rand)
	addFields(&b, g.Identity.SSK, g.Identity.PVT, g.Identity.RSK)
	for _, k := range g.Groups {
		addFields(&b, []byte(k.Group))
		b.AddUint32(k.ID)
		b.AddBytes(k.Secret)
		b.AddBytes(k.Rand)
	}
	return b.Bytes()
}

func (g *Generation) decode(in, common cryptobyte.String, user string) (ok bool) {
	readSecrets := func(k *secure.Key) bool {
		return in.ReadBytes(&k.Secret, secretSize) && in.ReadBytes(&k.Rand, secretSize)
	}
	ok = in.ReadBytes(&g.Repeaters, repeaterKeySize) && in.ReadUint32(&g.Fleet.ID)
	if !ok || in.Empty() {
		return ok
	}
	id := &mikey.Identity{User: user}
	g.Identity = id
	ok = readSecrets(&g.Fleet) && readFields(&in, &id.SSK, &id.PVT, &id.RSK) && decodeKMS(common, &id.KMS)
	for ok && !in.Empty() {
		var group []byte
		var key secure.Key
		ok = readFields(&in, &group) && in.ReadUint32(&key.ID) && readSecrets(&key)
		g.Groups = append(g.Groups, GroupKey{string(group), key})
	}
	return ok
}
