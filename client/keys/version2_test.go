package keys

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
)

const (
	aliceID, hillID, malloryID = "sip:alice@mcptt.local", "sip:hill@mcptt.local", "sip:mallory@mcptt.local"
	fireID, allID              = "sip:fire@mcptt.local", "sip:all@mcptt.local"

	noOverlap = false
)

func sample(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", name))) }

func sampleFile(name string) *File { return must(Load(filepath.Join("testdata", name))) }

func sampleAuthority() *Authority { return must(LoadAuthority("testdata/v2")) }

func succeeds(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func failsWith(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

// folderWith returns a new folder that holds one file.
func folderWith(t *testing.T, name string, content []byte) string {
	t.Helper()
	dir := t.TempDir()
	succeeds(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	return dir
}

func loadContent(t *testing.T, content []byte) (*File, error) {
	t.Helper()
	return Load(filepath.Join(folderWith(t, "keys", content), "keys"))
}

// sameKeys passes over the ECCSI key, which each issue draws anew.
func sameKeys(a, b *File) bool {
	derived := func(f *File) Generation {
		g := *f.Generations[0]
		g.Identity = nil
		return g
	}
	return a.User == b.User && reflect.DeepEqual(a.Own, b.Own) && reflect.DeepEqual(derived(a), derived(b))
}

// The samples in testdata are never rewritten: every release must read them, and lose nothing of them.
func TestVersion2OpensWhole(t *testing.T) {
	for name, want := range map[string]struct {
		user              string
		radio, generation uint32
		groups            int
	}{
		"v2/alice.keys": {aliceID, 1, 1, 2}, "v2/hill.keys": {hillID, 2, 1, 0},
		"v2/mallory.keys": {malloryID, 3, 1, 1}, "v2/alice-rotated.keys": {aliceID, 1, 2, 2},
	} {
		f := sampleFile(name)
		g := f.Generations[0]
		if f.User != want.user || f.Radio() != want.radio || g.Number != want.generation || len(g.Groups) != want.groups || f.IsRepeater() != (want.user == hillID) {
			t.Errorf("%s is of %s, radio %d, generation %d, in %v", name, f.User, f.Radio(), g.Number, g.Groups)
		}
		if !bytes.Equal(must(encode(f)), sample(name)) {
			t.Errorf("%s is written back otherwise", name)
		}
	}
	a := sampleAuthority()
	radios := []Radio{{Number: 1, User: aliceID}, {Number: 2, User: hillID}, {Number: 3, User: malloryID, LeftOut: true}, {Number: 4, User: aliceID}}
	if !slices.Equal(a.Radios(), radios) || !bytes.Equal(must(encode(a)), sample("v2/authority.json")) {
		t.Errorf("the authority is written back otherwise, or has the wrong radios: %v", a.Radios())
	}
	if !sameKeys(must(a.Reissue(1, rand.Reader)), sampleFile("v2/alice-rotated.keys")) {
		t.Error("the authority derives other keys than it did")
	}
	if u := must(ReadUpdate("testdata/v2/fleet.update")); u.Generation != 2 || u.Radios != 3 || !bytes.Equal(u.Octets, a.Update) {
		t.Errorf("the update is of generation %d, for %d radios", u.Generation, u.Radios)
	}
}

func TestAnUpdateGivesWhatANewFileWould(t *testing.T) {
	a := sampleAuthority()
	for _, name := range []string{"v2/alice.keys", "v2/hill.keys"} {
		old := sampleFile(name)
		next := must(old.Updated(sample("v2/fleet.update")))
		succeeds(t, next.Check())
		if !sameKeys(next, must(a.Reissue(old.Radio(), rand.Reader))) || !bytes.Equal(next.Update, a.Update) {
			t.Errorf("%s gets other keys than the authority's", name)
		}
		if bytes.Equal(next.Generations[0].Repeaters, old.Generations[0].Repeaters) || !bytes.Equal(must(encode(old)), sample(name)) {
			t.Errorf("%s keeps a key, or was changed in place", name)
		}
	}
}

func TestAnUpdateHoldsNoSecretInTheClear(t *testing.T) {
	update := sample("v2/fleet.update")
	g := must(sampleFile("v2/alice.keys").Updated(update)).Generations[0]
	for i, secret := range [][]byte{g.Fleet.Secret, g.Groups[0].Secret, g.Repeaters, g.Identity.SSK, g.Identity.RSK, []byte("alice"), []byte("fire")} {
		if bytes.Contains(update, secret) {
			t.Errorf("secret %d is in it", i)
		}
	}
}

func TestARepeaterHoldsNoKeyThatOpensTraffic(t *testing.T) {
	old := sampleFile("v2/hill.keys")
	for _, f := range []*File{old, must(old.Updated(sample("v2/fleet.update")))} {
		g := f.Generations[0]
		_, hasFleetKey := g.Key("")
		found, _ := f.Find(g.Fleet.ID)
		if hasFleetKey || found != nil || g.Identity != nil || len(g.Groups) > 0 {
			t.Errorf("generation %d holds %+v", g.Number, g)
		}
	}
}

func TestARadioThatMissedSeveralTakesTheLatest(t *testing.T) {
	a := sampleAuthority()
	must(a.Issue(Member{User: "alice", Groups: []string{"medics"}}, rand.Reader))
	for range 2 {
		succeeds(t, a.Rotate(nil, noOverlap, rand.Reader))
	}
	g := must(sampleFile("v2/alice.keys").Updated(a.Update)).Generations[0]
	if g.Number != 4 || len(g.Groups) != 1 || g.Groups[0].Group != "sip:medics@mcptt.local" {
		t.Errorf("generation %d, in %v", g.Number, g.Groups)
	}
	if _, err := sampleFile("v2/mallory.keys").Updated(a.Update); !errors.Is(err, ErrLeftOut) {
		t.Errorf("the radio that was left out before got %v", err)
	}
}

func TestUpdatesThatGiveNoKeys(t *testing.T) {
	update := sample("v2/fleet.update")
	stranger := must(NewAuthority("mcptt.local", rand.Reader))
	must(stranger.Issue(Member{User: "alice"}, rand.Reader))
	succeeds(t, stranger.Rotate(nil, noOverlap, rand.Reader))
	a := sampleAuthority()
	succeeds(t, a.Rotate(nil, noOverlap, rand.Reader))
	alice := sampleFile("v2/alice.keys")
	for name, c := range map[string]struct {
		file   *File
		update []byte
		want   error
	}{
		"the same":        {sampleFile("v2/alice-rotated.keys"), update, ErrNotNewer},
		"an older":        {must(alice.Updated(a.Update)), update, ErrNotNewer},
		"left out":        {sampleFile("v2/mallory.keys"), update, ErrLeftOut},
		"another fleet's": {alice, stranger.Update, credential.ErrNotSigned},
		"cut short":       {alice, update[:len(update)-1], credential.ErrMalformed},
		"a key file":      {alice, sample("v2/alice.keys"), ErrNotUpdate},
		"for version 1":   {sampleFile("v1/alice.keys"), update, ErrVersion1},
	} {
		if next, err := c.file.Updated(c.update); next != nil || !errors.Is(err, c.want) {
			t.Errorf("%s gave %v, want %v", name, err, c.want)
		}
	}
}

func TestOneOfAUsersRadiosIsLeftOut(t *testing.T) {
	a := must(NewAuthority("mcptt.local", rand.Reader))
	member := Member{User: "alice", Groups: []string{"fire"}}
	first := must(a.Issue(member, rand.Reader))
	second := must(a.IssueAnother(member, rand.Reader))
	again := must(a.Issue(member, rand.Reader))
	if second.Radio() != 2 || bytes.Equal(first.Own.Seed, second.Own.Seed) || !sameKeys(first, again) {
		t.Fatalf("the radios are %d, %d and %d", first.Radio(), second.Radio(), again.Radio())
	}
	succeeds(t, a.LeaveOut(1))
	succeeds(t, a.Rotate(nil, noOverlap, rand.Reader))
	_, firstErr := first.Updated(a.Update)
	_, secondErr := second.Updated(a.Update)
	if !errors.Is(firstErr, ErrLeftOut) || secondErr != nil || len(a.Members) != 1 {
		t.Errorf("got %v and %v, and the members are %v", firstErr, secondErr, a.Members)
	}
	for _, number := range []uint32{0, 1, 3} {
		failsWith(t, a.LeaveOut(number), "never issued keys, or is already left out")
		_, err := a.Reissue(number, rand.Reader)
		failsWith(t, err, "never issued keys, or is already left out")
	}
}

func TestALostUserLosesEveryRadioAndIsReplacedByANewOne(t *testing.T) {
	a := sampleAuthority()
	succeeds(t, a.Rotate([]string{"alice"}, noOverlap, rand.Reader))
	if u := must(credential.ParseUpdate(a.Update)); !slices.Equal(u.LeftOut, []uint32{1, 3, 4}) || u.Radios() != 1 {
		t.Errorf("%v are left out, and %d remain", u.LeftOut, u.Radios())
	}
	replacement := must(a.Issue(Member{User: "alice"}, rand.Reader))
	succeeds(t, replacement.Check())
	if replacement.Radio() != 5 || bytes.Equal(replacement.Own.Seed, sampleFile("v2/alice.keys").Own.Seed) {
		t.Errorf("the replacement is radio %d, or has the lost one's keys", replacement.Radio())
	}
}

func TestARefusalLeavesTheAuthorityAsItWas(t *testing.T) {
	a := sampleAuthority()
	for why, m := range map[string]Member{
		"open no group":     {User: "mast", Groups: []string{"fire"}, Repeater: true},
		"leave sip:alice":   {User: "alice", Repeater: true},
		"leave sip:hill":    {User: "hill"},
		"a temporary group": {User: "bob", Groups: []string{"regroup-0123abcd"}},
		"octets":            {User: strings.Repeat("x", credential.MaxUser)},
	} {
		_, err := a.Issue(m, rand.Reader)
		failsWith(t, err, why)
		_, err = a.IssueAnother(m, rand.Reader)
		failsWith(t, err, why)
	}
	failsWith(t, a.Rotate([]string{"alice", "mallory"}, noOverlap, rand.Reader), "already left out")
	failsWith(t, a.Upgrade(rand.Reader), "newest version already")
	if !bytes.Equal(must(encode(a)), sample("v2/authority.json")) {
		t.Error("it has changed")
	}
}

func TestUpgradeGivesEachMemberARadio(t *testing.T) {
	a := must(LoadAuthority("testdata/v1"))
	members := slices.Clone(a.Members)
	succeeds(t, a.Upgrade(rand.Reader))
	dir := t.TempDir()
	succeeds(t, a.Save(dir))
	a = must(LoadAuthority(dir))
	if a.Version != version2 || a.Generation() != 3 || len(a.Secrets) != 1 || !reflect.DeepEqual(a.Members, members) || len(a.Radios()) != len(members) {
		t.Fatalf("version %d, generation %d, of %v with %v", a.Version, a.Generation(), a.Members, a.Radios())
	}
	f := must(a.Reissue(1, rand.Reader))
	succeeds(t, f.Check())
	key, isHeld := f.Generations[0].Key(fireID)
	if shared, _ := sampleFile("v1/alice.keys").Find(key.ID); !isHeld || shared != nil {
		t.Error("the group's key is missing, or is one of version 1")
	}
	succeeds(t, a.Rotate(nil, noOverlap, rand.Reader))
	succeeds(t, must(f.Updated(a.Update)).Check())
}

func TestVersion1StaysVersion1(t *testing.T) {
	a := must(NewVersion1Authority("mcptt.local", rand.Reader))
	must(a.Issue(Member{User: "alice"}, rand.Reader))
	const overlap = true
	succeeds(t, a.Rotate(nil, overlap, rand.Reader))
	f := must(a.Issue(Member{User: "alice"}, rand.Reader))
	if f.Version != version1 || f.Radio() != 0 || len(f.Generations) != 2 {
		t.Errorf("version %d, radio %d, with %d generations", f.Version, f.Radio(), len(f.Generations))
	}
	written := string(must(encode(a))) + string(must(encode(f)))
	for _, field := range []string{"own", "update", "signing", "radios", "repeater", "repeaters"} {
		if strings.Contains(written, `"`+field+`"`) {
			t.Errorf("%q is written", field)
		}
	}
	_, anotherErr := a.IssueAnother(Member{User: "alice"}, rand.Reader)
	_, repeaterErr := a.Issue(Member{User: "hill", Repeater: true}, rand.Reader)
	_, reissueErr := a.Reissue(1, rand.Reader)
	for i, err := range []error{anotherErr, repeaterErr, reissueErr, a.LeaveOut(1)} {
		if !errors.Is(err, ErrVersion1) {
			t.Errorf("request %d gave %v", i, err)
		}
	}
}

func TestDamagedFilesOfVersion2(t *testing.T) {
	mallory := sampleFile("v2/mallory.keys")
	for name, c := range map[string]struct {
		damage func(*File)
		want   string
	}{
		"no own keys":           {func(f *File) { f.Own = nil }, "lacks the radio's own keys"},
		"a short seed":          {func(f *File) { f.Own.Seed = f.Own.Seed[1:] }, "lacks the radio's own keys"},
		"no repeaters' key":     {func(f *File) { f.Generations[0].Repeaters = nil }, "lacks the radio's own keys"},
		"two generations":       {func(f *File) { f.Generations = append(f.Generations, f.Generations[0]) }, "lacks the radio's own keys"},
		"another's seed":        {func(f *File) { f.Own.Seed = mallory.Own.Seed }, "not this radio's"},
		"another's own keys":    {func(f *File) { f.Own = mallory.Own }, "not this radio's"},
		"another authority":     {func(f *File) { f.Own.Authority[0]++ }, "not this radio's"},
		"no identity":           {func(f *File) { f.Generations[0].Identity = nil }, "not this radio's"},
		"no number":             {func(f *File) { f.Generations[0].Number, f.Update = 0, nil }, "has no number"},
		"a later number":        {func(f *File) { f.Generations[0].Number++ }, "its update is not"},
		"an update that is cut": {func(f *File) { f.Update = f.Update[:200] }, "its update is not"},
	} {
		t.Run(name, func(t *testing.T) {
			f := sampleFile("v2/alice-rotated.keys")
			c.damage(f)
			_, err := loadContent(t, must(encode(f)))
			failsWith(t, err, c.want)
		})
	}
}

func TestAFileOfAnotherKindIsNamed(t *testing.T) {
	for name, want := range map[string]string{"fleet.update": "is an update", "authority.json": "key authority", "locked/authority.json": "key authority"} {
		_, err := Load(filepath.Join("testdata/v2", name))
		failsWith(t, err, want)
	}
}

func TestDamagedAuthoritiesOfVersion2(t *testing.T) {
	for name, damage := range map[string]func(*Authority){
		"no signing key":       func(a *Authority) { a.Signing = nil },
		"no generation":        func(a *Authority) { a.Secrets = nil },
		"no generation number": func(a *Authority) { a.Secrets[0].Number = 0 },
		"a radio is deleted":   func(a *Authority) { a.Issued = a.Issued[1:] },
		"a member is deleted":  func(a *Authority) { a.Members = a.Members[1:] },
		"a radio's short seed": func(a *Authority) { a.Issued[0].Seed = a.Issued[0].Seed[1:] },
	} {
		t.Run(name, func(t *testing.T) {
			a := sampleAuthority()
			damage(a)
			_, err := LoadAuthority(folderWith(t, AuthorityFile, must(encode(a))))
			failsWith(t, err, "is damaged")
		})
	}
}

func TestEachKindOfFileHasItsOwnRemedy(t *testing.T) {
	spoil := func(name string) []byte {
		return bytes.Replace(sample(name), []byte(`"seed": "`), []byte(`"seed": "?`), 1)
	}
	for _, content := range [][]byte{nil, sample("v2/authority.json")[:500], spoil("v2/authority.json"), sample("v2/alice.keys")} {
		_, err := LoadAuthority(folderWith(t, AuthorityFile, content))
		failsWith(t, err, "restore it from a backup")
	}
	_, err := loadContent(t, spoil("v2/alice.keys"))
	failsWith(t, err, "is damaged; issue it again")
}

// A key file may be readable by its group, which is how a service gets it. An authority may not.
func TestWhichModesAreExposed(t *testing.T) {
	for mode, want := range map[os.FileMode]struct{ file, authority bool }{
		0o600: {}, 0o640: {authority: true}, 0o604: {file: true, authority: true},
	} {
		dir := folderWith(t, AuthorityFile, sample("v2/authority.json"))
		path := filepath.Join(folderWith(t, "keys", sample("v2/hill.keys")), "keys")
		succeeds(t, os.Chmod(filepath.Join(dir, AuthorityFile), mode))
		succeeds(t, os.Chmod(path, mode))
		f, a := must(Load(path)), must(LoadAuthority(dir))
		if f.Exposed != want.file || a.Exposed != want.authority {
			t.Errorf("with mode %o the file is exposed: %v, and the authority: %v", mode, f.Exposed, a.Exposed)
		}
		succeeds(t, a.Save(dir))
		if must(LoadAuthority(dir)).Exposed {
			t.Errorf("saving keeps the mode %o", mode)
		}
	}
}

func FuzzLoadVersion2(f *testing.F) {
	certificates := map[string]string{}
	for _, name := range []string{"v2/alice.keys", "v2/hill.keys", "v2/alice-rotated.keys"} {
		f.Add(sample(name))
		file := sampleFile(name)
		certificates[file.User] = string(file.Own.Certificate)
	}
	update := sample("v2/fleet.update")
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := loadContent(t, content)
		if err != nil || file.Own == nil {
			return
		}
		if certificates[file.User] != string(file.Own.Certificate) {
			t.Errorf("keys were accepted for %q, radio %d", file.User, file.Radio())
		}
		if _, err := file.Updated(update); err != nil && !errors.Is(err, ErrNotNewer) {
			t.Errorf("it was accepted, and its update gives %v", err)
		}
	})
}

func FuzzDecodeGeneration(f *testing.F) {
	alice := sampleFile("v2/alice.keys").Generations[0]
	for _, g := range []*Generation{alice, sampleFile("v2/hill.keys").Generations[0]} {
		f.Add(must(encodeGeneration(g)), must(encodeKMS(alice.Identity.KMS)))
	}
	f.Fuzz(func(t *testing.T, octets, common []byte) {
		var g Generation
		isWhole := g.decode(octets, common, aliceID)
		if !isWhole {
			return
		}
		if again := must(encodeGeneration(&g)); !bytes.Equal(again, octets) {
			t.Errorf("it is written again as %x", again)
		}
		if g.Identity != nil && !bytes.HasPrefix(common, must(encodeKMS(g.Identity.KMS))) {
			t.Errorf("the KMS is read as %+v", g.Identity.KMS)
		}
	})
}

// Whatever opens must bear every command, and open again after them.
func FuzzLoadAuthority(f *testing.F) {
	f.Add(sample("v1/authority.json"))
	f.Add(sample("v2/authority.json"))
	f.Fuzz(func(t *testing.T, content []byte) {
		dir := folderWith(t, AuthorityFile, content)
		a, err := LoadAuthority(dir)
		if err != nil {
			return
		}
		_, err = a.Issue(Member{User: aliceID, Groups: []string{allID}}, rand.Reader)
		if err == nil && a.Version == version1 {
			err = a.Upgrade(rand.Reader)
		}
		if err == nil {
			err = a.Rotate([]string{aliceID}, noOverlap, rand.Reader)
		}
		if err != nil {
			return
		}
		_, err = LoadAuthority(folderWith(t, AuthorityFile, must(encode(a))))
		succeeds(t, err)
		if !must(credential.ParseUpdate(a.Update)).Verify(credential.NewIssuer(a.Signing).Authority()) {
			t.Error("its update does not verify")
		}
	})
}

// Read takes datagrams from captures, with a file of either version, a repeater's, or none.
func FuzzRead(f *testing.F) {
	files := []*File{nil, sampleFile("v1/alice.keys"), sampleFile("v2/alice.keys"), sampleFile("v2/hill.keys")}
	update := must(credential.ParseUpdate(sample("v2/fleet.update")))
	f.Add([]byte{1, 2})
	f.Add(keywire.PieceOf(update, 0))
	f.Add((&keywire.Status{Generation: 1, Fetching: 2, Missing: []int{1}}).Octets())
	f.Add((&keywire.Pull{Index: 1}).Octets())
	f.Fuzz(func(t *testing.T, datagram []byte) {
		want, wantErr := files[0].Read(datagram)
		if wantErr == nil && want.Kind == "" && !bytes.Equal(want.Message, datagram) {
			t.Errorf("it is read as %+v", want)
		}
		for _, file := range files[1:] { // No datagram here is under a key that they hold.
			if got, err := file.Read(datagram); (err == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
				t.Errorf("%s reads %+v, %v", file.User, got, err)
			}
		}
	})
}
