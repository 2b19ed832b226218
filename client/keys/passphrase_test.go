package keys

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/armor"
)

const samplePassphrase = "correct horse"

// cheaplyLocked is lock with the least work that scrypt allows.
func cheaplyLocked(t testing.TB, content []byte) []byte {
	recipient := must(age.NewScryptRecipient(samplePassphrase))
	recipient.SetWorkFactor(1)
	return armoured(t, must(io.ReadAll(must(age.EncryptReader(bytes.NewReader(content), recipient)))))
}

func armoured(t testing.TB, encrypted []byte) []byte {
	var locked bytes.Buffer
	w := armor.NewWriter(&locked)
	must(w.Write(encrypted))
	succeeds(t, w.Close())
	return locked.Bytes()
}

// unarmoured returns as much as can be read.
func unarmoured(locked []byte) []byte {
	encrypted, _ := io.ReadAll(armor.NewReader(bytes.NewReader(locked)))
	return encrypted
}

func TestTheLockedSampleOpensWhole(t *testing.T) {
	a := must(OpenAuthority("testdata/v2/locked", samplePassphrase))
	if !a.HasPassphrase() || a.Exposed || !bytes.Equal(must(encode(a)), sample("v2/authority.json")) {
		t.Errorf("it has a passphrase: %v, is exposed: %v, or holds something else", a.HasPassphrase(), a.Exposed)
	}
}

func TestAPassphraseStaysUntilItIsRemoved(t *testing.T) {
	plain := sample("v2/authority.json")
	dir := folderWith(t, AuthorityFile, cheaplyLocked(t, plain))
	a := must(OpenAuthority(dir, samplePassphrase))
	succeeds(t, a.Save(dir))
	saved := must(os.ReadFile(filepath.Join(dir, AuthorityFile)))
	identity := must(age.NewScryptIdentity(samplePassphrase))
	if got := must(io.ReadAll(must(age.Decrypt(bytes.NewReader(unarmoured(saved)), identity)))); !bytes.Equal(got, plain) {
		t.Error("age reads something else from it")
	}
	a.SetPassphrase("")
	succeeds(t, a.Save(dir))
	if must(OpenAuthority(dir, "not needed")).HasPassphrase() {
		t.Error("a passphrase that was not needed is kept")
	}
}

func TestWhyALockedAuthorityDoesNotOpen(t *testing.T) {
	locked := cheaplyLocked(t, sample("v2/authority.json"))
	dir := folderWith(t, AuthorityFile, locked)
	for passphrase, want := range map[string]error{"": ErrLocked, "Correct horse": ErrWrongPassphrase} {
		if _, err := OpenAuthority(dir, passphrase); !errors.Is(err, want) {
			t.Errorf("%q gave %v, want %v", passphrase, err, want)
		}
	}
	changed := unarmoured(locked)
	changed[len(changed)/2]++
	costly := strings.Replace(string(unarmoured(locked)), " 1\n", " 21\n", 1)
	for _, c := range []struct {
		content []byte
		want    string
	}{{locked[:len(locked)/2], "damaged"}, {armoured(t, changed), "damaged"}, {armoured(t, []byte(costly)), "work factor too large"}} {
		_, err := OpenAuthority(folderWith(t, AuthorityFile, c.content), samplePassphrase)
		failsWith(t, err, c.want)
	}
}

func TestALockedAuthoritySurvivesMailAndEditors(t *testing.T) {
	locked := string(cheaplyLocked(t, sample("v2/authority.json")))
	for _, lineEnd := range []string{"\r\n", "\r", "  \n", "\n    ", "\n\n"} {
		dir := folderWith(t, AuthorityFile, []byte(strings.ReplaceAll(locked, "\n", lineEnd)))
		if _, err := OpenAuthority(dir, samplePassphrase); err != nil {
			t.Errorf("lines that end in %q gave %v", lineEnd, err)
		}
	}
}

func FuzzUnlock(f *testing.F) {
	const plain = "the authority"
	f.Add(cheaplyLocked(f, []byte(plain)))
	takesSeconds := regexp.MustCompile(`-> scrypt \S+ (1\d|20)\n`)
	f.Fuzz(func(t *testing.T, locked []byte) {
		if takesSeconds.Match(unarmoured(trimLines(locked))) {
			return
		}
		if content, err := unlock(locked, samplePassphrase); err == nil && string(content) != plain {
			t.Errorf("it opens as %q", content)
		}
	})
}
