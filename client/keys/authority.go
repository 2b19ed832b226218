package keys

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/spelling"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/transport/secure"
)

// AuthorityFile is the name of an authority within its folder.
const AuthorityFile = "authority.json"

// Sizes in octets.
const (
	seedSize  = credential.SeedSize
	keyIDSize = 4
)

// Authority can derive every key of a fleet. It belongs on a machine that stays at home.
type Authority struct {
	header
	Fleet   string    `json:"fleet"` // a random name
	Domain  string    `json:"domain"`
	Members []Member  `json:"members"`
	Secrets []secrets `json:"generations"` // newest first

	// These are empty in version 1.
	Signing []byte        `json:"signing,omitempty"` // the seed of the key that signs certificates and updates
	Issued  []issuedRadio `json:"radios,omitempty"`  // which Radios describes
	// Update gives the newest generation to the radios that remain. It is nil until the first Rotate.
	Update []byte `json:"update,omitempty"`

	// Exposed says that others than its owner could read the file, and that it had no passphrase.
	Exposed bool `json:"-"`

	passphrase string
}

// Member is a user who has been issued keys.
type Member struct {
	User   string   `json:"user"`
	Groups []string `json:"groups"`
	// Repeater says that it only repeats, and so gets no key that opens any traffic.
	Repeater bool `json:"repeater,omitempty"`
}

type secrets struct {
	Number  uint32       `json:"number"`
	KMS     mikey.KMS    `json:"kms"`
	Master  mikey.Master `json:"master"`
	Seed    []byte       `json:"seed"` // of the fleet's key and every group's
	LeftOut []string     `json:"left_out,omitempty"`
}

// NewAuthority starts a fleet whose short names are completed by domain.
func NewAuthority(domain string, random io.Reader) (*Authority, error) {
	a, err := newAuthority(version2, domain, random)
	if err != nil {
		return nil, err
	}
	a.Signing, err = drawSeed(random)
	return a, err
}

func newAuthority(version int, domain string, random io.Reader) (*Authority, error) {
	var name [4]byte
	_, err := io.ReadFull(random, name[:])
	a := &Authority{header: header{authorityFormat, version}, Fleet: fmt.Sprintf("%x", name), Domain: domain}
	return a, errors.Join(err, a.addGeneration(1, random))
}

func drawSeed(random io.Reader) ([]byte, error) {
	seed := make([]byte, seedSize)
	_, err := io.ReadFull(random, seed)
	return seed, err
}

func (a *Authority) addGeneration(number uint32, random io.Reader) error {
	seed, seedErr := drawSeed(random)
	kms, master, err := mikey.NewKMS(fmt.Sprintf("kms%d.%s.%s", number, a.Fleet, a.Domain), random)
	a.Secrets = append([]secrets{{Number: number, KMS: kms, Master: master, Seed: seed}}, a.Secrets...)
	return errors.Join(seedErr, err)
}

func (a *Authority) replaceGeneration(random io.Reader) error {
	err := a.addGeneration(a.Generation()+1, random)
	a.Secrets = a.Secrets[:1]
	return err
}

// Generation returns the number of the newest.
func (a *Authority) Generation() uint32 { return a.Secrets[0].Number }

// Rotate makes a new generation, and its Update, which the lost users' radios do not get. overlap is
// for version 1, whose files then go on holding the last generation too, so that radios not yet
// visited can still be reached.
func (a *Authority) Rotate(lost []string, overlap bool, random io.Reader) error {
	lost = slices.Clone(lost)
	for i, user := range lost {
		if id, err := spelling.URI(user, a.Domain); err == nil && !a.isMember(user) {
			lost[i] = id
		}
		if !a.isMember(lost[i]) {
			return fmt.Errorf("%s was never issued keys, or is already left out", user)
		}
	}
	if a.Version == version1 {
		return a.rotateVersion1(lost, overlap, random)
	}
	for _, r := range a.Radios() {
		if slices.Contains(lost, r.User) && !r.LeftOut {
			_ = a.LeaveOut(r.Number) // It remains until now.
		}
	}
	if err := a.replaceGeneration(random); err != nil {
		return err
	}
	return a.makeUpdate(random)
}

func (a *Authority) isMember(user string) bool { return a.member(user).User != "" }

// member is empty for a user who is none.
func (a *Authority) member(user string) Member {
	if i := slices.IndexFunc(a.Members, func(m Member) bool { return m.User == user }); i >= 0 {
		return a.Members[i]
	}
	return Member{}
}

func (a *Authority) record(m Member) {
	a.Members = append(slices.DeleteFunc(a.Members, func(old Member) bool { return old.User == m.User }), m)
}

// completed returns a member with full URIs, or why it cannot be one.
func (a *Authority) completed(m Member) (Member, error) {
	var ids []string
	for _, name := range append([]string{m.User}, m.Groups...) {
		id, err := spelling.URI(name, a.Domain)
		if err != nil {
			return m, err
		}
		ids = append(ids, id)
	}
	m.User = ids[0]
	m.Groups = append(m.Groups[:0:0], ids[1:]...)
	switch {
	case slices.ContainsFunc(m.Groups, spelling.IsTemporaryGroup):
		return m, errors.New("a name that is \"regroup-\" and eight hexadecimal digits is a temporary group's, which the whole fleet can hear; choose another")
	case m.Repeater && len(m.Groups) > 0:
		return m, errors.New("a repeater's keys open no group")
	case a.isMember(m.User) && a.member(m.User).Repeater != m.Repeater:
		return m, fmt.Errorf("one name cannot be both a user's and a repeater's; leave %s out first, or choose another", m.User)
	default:
		return m, nil
	}
}

// Issue makes the file of a member's radio, and records the member. A user who has a radio gets the
// same one's keys again, and one who was left out those of a new radio. Short names are completed
// by the Domain.
func (a *Authority) Issue(m Member, random io.Reader) (*File, error) {
	m, err := a.completed(m)
	if err != nil {
		return nil, err
	}
	if a.Version == version1 {
		return a.issueVersion1(m, random)
	}
	r := a.firstRadioOf(m.User)
	if r == nil {
		return a.issueNew(m, random)
	}
	a.record(m)
	return a.fileFor(r, m, random)
}

func (s *secrets) generationFor(m Member, random io.Reader) (*Generation, error) {
	identity, err := s.Master.Issue(s.KMS, m.User, random)
	g := &Generation{Number: s.Number, Identity: identity, Fleet: s.key("fleet"), LeftOut: s.LeftOut}
	for _, group := range m.Groups {
		g.Groups = append(g.Groups, GroupKey{group, s.key("group " + group)})
	}
	return g, err
}

func (s *secrets) derive(name string, size int) []byte {
	b, _ := hkdf.Key(sha256.New, s.Seed, nil, name, size) // It fails only for a far greater size.
	return b
}

func (s *secrets) key(name string) secure.Key {
	b := s.derive(name, keyIDSize+2*secretSize)
	// The top four bits of a GMK's ID are zero.
	return secure.Key{ID: binary.BigEndian.Uint32(b) >> 4, Secret: b[keyIDSize:][:secretSize], Rand: b[keyIDSize+secretSize:]}
}

// LoadAuthority reads the authority in dir, if that has no passphrase.
func LoadAuthority(dir string) (*Authority, error) { return OpenAuthority(dir, "") }

// OpenAuthority reads the authority in dir. It fails with ErrLocked if that needs a passphrase and is
// given "", and ignores one that is not needed.
func OpenAuthority(dir, passphrase string) (*Authority, error) {
	const readableByAnother = 0o044
	var a Authority
	path := filepath.Join(dir, AuthorityFile)
	content, mode, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no key authority; make one with: mcptt keys init %[1]s", dir)
	}
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, fmt.Errorf("%s is no folder; give the folder that holds %s", dir, AuthorityFile)
	}
	if err != nil {
		return nil, err
	}
	if isLocked(content) {
		a.passphrase = passphrase
		content, err = unlock(content, passphrase)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be opened: %w", path, err)
	}
	if err := decode(path, content, authorityFormat, &a); err != nil {
		return nil, err
	}
	if !a.isWhole() {
		return nil, fmt.Errorf("%s is damaged; %s", path, remedyFor(authorityFormat))
	}
	a.Exposed = mode&readableByAnother != 0 && !a.HasPassphrase()
	return &a, nil
}

func (a *Authority) isWhole() bool {
	for i, r := range a.Issued {
		if len(r.Seed) != seedSize || r.Number != uint32(i)+1 || (!r.LeftOut && !a.isMember(r.User)) {
			return false
		}
	}
	hasDamagedGeneration := slices.ContainsFunc(a.Secrets, func(s secrets) bool { return len(s.Seed) != seedSize || s.Number == 0 })
	return len(a.Secrets) > 0 && !hasDamagedGeneration && (a.Version == version1 || len(a.Signing) == seedSize)
}

// Save writes the authority into dir, for its owner alone.
func (a *Authority) Save(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	content, err := encode(a)
	if err == nil && a.HasPassphrase() {
		content, err = lock(content, a.passphrase)
	}
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, AuthorityFile), content)
}
