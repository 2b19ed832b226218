package keys

import (
	"bytes"
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// The samples in testdata are never rewritten: every release must read them, and
// derive the same keys from the authority.
func TestVersion1Opens(t *testing.T) {
	stored := must(Load("testdata/v1/alice.keys"))
	authority := must(LoadAuthority("testdata/v1"))
	fresh := must(authority.Issue(authority.Members[0], rand.Reader))
	if err := fresh.Check(); err != nil || stored.User != "sip:alice@mcptt.local" || len(stored.Generations) != 2 || stored.Generations[1].LeftOut[0] != "sip:mallory@mcptt.local" {
		t.Fatalf("%+v, %v", stored, err)
	}
	for i, g := range stored.Generations {
		for _, group := range []string{"", "sip:fire@mcptt.local"} {
			was, held := g.Key(group)
			if now, _ := fresh.Generations[i].Key(group); !held || now.ID != was.ID || !bytes.Equal(now.Secret, was.Secret) || !bytes.Equal(now.Rand, was.Rand) {
				t.Errorf("generation %d has another key for %q", g.Number, group)
			}
		}
	}
}

func TestALostRadiosReplacementGetsNoOldKeys(t *testing.T) {
	f := must(must(LoadAuthority("testdata/v1")).Issue(Member{User: "sip:mallory@mcptt.local"}, rand.Reader))
	if len(f.Generations) != 1 || f.Generations[0].Number != 2 {
		t.Errorf("%+v", f.Generations)
	}
}

func TestBadFiles(t *testing.T) {
	good := string(must(os.ReadFile("testdata/v1/alice.keys")))
	path := filepath.Join(t.TempDir(), "keys")
	for content, want := range map[string]string{
		"": "not a key file", good[:900]: "cut short",
		strings.Replace(good, `"version": 1`, `"version": 3`, 1):   "upgrade it",
		strings.ReplaceAll(good, "alice", "carol"):                 "not issued to sip:carol",
		strings.Replace(good, `"secret": "`, `"secret": "AAAA`, 1): "wrong size",
		string(must(os.ReadFile("testdata/v1/authority.json"))):    "holds an mcptt key authority",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/v1/alice.keys")))
	f.Fuzz(func(t *testing.T, content []byte) {
		path := filepath.Join(t.TempDir(), "keys")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		if file, err := Load(path); err == nil && file.User != "sip:alice@mcptt.local" {
			t.Errorf("keys were accepted for %q", file.User)
		}
	})
}

func TestShortNamesAreCompletedByTheDomain(t *testing.T) {
	a, err := NewAuthority("example.org", rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	file, err := a.Issue(Member{User: "alice", Groups: []string{"Team Alpha"}}, rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	if _, held := file.Generations[0].Key("sip:Team%20Alpha@example.org"); !held || file.User != "sip:alice@example.org" {
		t.Errorf("%s has the keys %v", file.User, file.Generations[0].Groups)
	}
	const overlap = true
	if err := a.Rotate([]string{"alice"}, overlap, rand.Reader); err != nil || len(a.Members) > 0 {
		t.Errorf("%v, and the members are %v", err, a.Members)
	}
}
