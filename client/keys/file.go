// Package keys is the offline authority of a fleet, and the one file that it gives each
// radio. Each radio has keys of its own, which the authority certifies, and shares others with
// the fleet. Those come in generations: rotating makes a new one, and an update that the radios pass
// to each other. docs/keys.md is the manual.
package keys

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/transport/secure"
)

const (
	// secretSize is in octets, of a key and of its RAND.
	secretSize      = 16
	repeaterKeySize = 32
	// maxGenerations are the newest, and in version 1 the one before it while the fleet is visited.
	maxGenerations = 2
	// readableByOthers is a bit of a file's mode.
	readableByOthers = 0o004
)

// File is one radio's keys.
type File struct {
	header
	User        string        `json:"user"`
	Generations []*Generation `json:"generations"` // newest first
	// Own is nil in version 1.
	Own *Own `json:"own,omitempty"`
	// Update is the one that brought this generation, for the radio to pass on; or nil.
	Update []byte `json:"update,omitempty"`
	// Exposed says that the file could be read by any user of the machine.
	Exposed bool `json:"-"`
}

// Own is what a radio has for life.
type Own struct {
	Authority   []byte `json:"authority"`   // its Ed25519 public key
	Certificate []byte `json:"certificate"` // of this radio
	Seed        []byte `json:"seed"`        // of its signing and sealing keys
}

// Radio returns the number of the file's radio in its fleet, or 0 in version 1.
func (f *File) Radio() uint32 {
	if f.Own == nil {
		return 0
	}
	certificate, err := credential.ParseCertificate(f.Own.Certificate)
	if err != nil {
		return 0
	}
	return certificate.Radio
}

// IsRepeater reports whether the file is for a radio that only repeats, and so opens no traffic.
func (f *File) IsRepeater() bool { return f.Own != nil && f.Generations[0].Identity == nil }

// Generation is the keys of one rotation. A repeater's has only Repeaters, and the ID of Fleet.
type Generation struct {
	Number   uint32          `json:"number"`
	Identity *mikey.Identity `json:"identity"`
	// Fleet seals what belongs to no group: private signalling, presence and temporary groups.
	Fleet  secure.Key `json:"fleet"`
	Groups []GroupKey `json:"groups"`
	// Repeaters authenticates what repeaters and radios tell each other. It is nil in version 1.
	Repeaters []byte `json:"repeaters,omitempty"`
	// LeftOut are, in version 1, the users whose keys of this generation were lost.
	LeftOut []string `json:"left_out,omitempty"`
}

// GroupKey is a group's GMK.
type GroupKey struct {
	Group string `json:"group"`
	secure.Key
}

// Key returns a group's key, or for "" the fleet's.
func (g *Generation) Key(group string) (secure.Key, bool) {
	for _, k := range g.Groups {
		if k.Group == group {
			return k.Key, true
		}
	}
	return g.Fleet, group == "" && g.Fleet.Secret != nil
}

// Find returns the key with an ID, and its generation. Its Group is "" if it is the fleet's.
func (f *File) Find(id uint32) (*Generation, GroupKey) {
	for _, g := range f.Generations {
		if g.Fleet.ID == id && g.Fleet.Secret != nil {
			return g, GroupKey{Key: g.Fleet}
		}
		for _, k := range g.Groups {
			if k.ID == id {
				return g, k
			}
		}
	}
	return nil, GroupKey{}
}

// Load reads and checks a radio's keys.
func Load(path string) (*File, error) {
	var f File
	content, mode, err := readFile(path)
	if err != nil {
		return nil, err
	}
	if err := decode(path, content, radioFormat, &f); err != nil {
		return nil, err
	}
	if err := f.Check(); err != nil {
		return nil, fmt.Errorf("%s is damaged (%w); issue it again", path, err)
	}
	f.Exposed = mode&readableByOthers != 0
	return &f, nil
}

// Check says why the keys cannot be used, if they cannot. Load has done so for those that it returns.
func (f *File) Check() error {
	if len(f.Generations) == 0 || len(f.Generations) > maxGenerations || slices.Contains(f.Generations, nil) {
		return errors.New("it must hold one generation or two")
	}
	if f.Own != nil || f.Version == version2 {
		if err := f.checkOwn(); err != nil || f.IsRepeater() {
			return err
		}
	}
	for _, g := range f.Generations {
		if g.Identity == nil || g.Identity.User != f.User {
			return errors.New("it lacks the user's identity")
		}
		for _, k := range append([]GroupKey{{Key: g.Fleet}}, g.Groups...) {
			if len(k.Secret) != secretSize || len(k.Rand) != secretSize {
				return fmt.Errorf("%v has the wrong size", k.Key)
			}
		}
		if err := g.Identity.Check(); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) checkOwn() error {
	g := f.Generations[0]
	if f.Own == nil || len(f.Own.Seed) != seedSize || len(f.Generations) != 1 || len(g.Repeaters) != repeaterKeySize {
		return errors.New("it lacks the radio's own keys")
	}
	if g.Number == 0 {
		return errors.New("its generation has no number")
	}
	c, err := credential.ParseCertificate(f.Own.Certificate)
	isOwn := err == nil && c.User == f.User && c.IsRepeater == f.IsRepeater() && credential.NewSecrets(f.Own.Seed).Match(c)
	if !isOwn || !c.Verify(f.Own.Authority) {
		return errors.New("its certificate is not this radio's")
	}
	if f.Update == nil {
		return nil
	}
	if u, err := f.Own.verified(f.Update); err != nil || u.Generation != g.Number {
		return errors.New("its update is not that of its keys")
	}
	return nil
}

// Save writes the file for its owner alone.
func (f *File) Save(path string) error {
	content, err := encode(f)
	if err != nil {
		return err
	}
	return writeFile(path, content)
}
