package client_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/keys"
)

// fleet issues key files, with the same keys in every run, and each only once.
type fleet struct {
	sync.Mutex
	name      string
	authority *keys.Authority
	issued    map[string]*keys.File
}

func newFleet(name string) *fleet { return fleetOf(name, keys.NewAuthority) }

func newVersion1Fleet(name string) *fleet { return fleetOf(name, keys.NewVersion1Authority) }

func fleetOf(name string, newAuthority func(string, io.Reader) (*keys.Authority, error)) *fleet {
	f := &fleet{name: name, issued: map[string]*keys.File{}}
	f.authority = must(newAuthority("mcptt.local", f.random("authority")))
	return f
}

// These are shared by all tests, and so never rotated.
var ourFleet, version1Fleet = newFleet("ours"), newVersion1Fleet("version 1")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (f *fleet) random(purpose string) io.Reader {
	return rand.NewChaCha8(sha256.Sum256([]byte(f.name + purpose)))
}

// keysFor gives a repeater the keys of a user, which repeat as well.
func (f *fleet) keysFor(s *config.Settings) *keys.File {
	m := keys.Member{User: s.ID, Groups: []string{uri("everyone")}} // of the group-broadcast
	for _, g := range s.Groups {
		m.Groups = append(m.Groups, g.ID)
	}
	return f.issue(m)
}

func (f *fleet) issue(m keys.Member) *keys.File {
	f.Lock()
	defer f.Unlock()
	name := fmt.Sprint(m, f.authority.Generation())
	if f.issued[name] == nil {
		f.issued[name] = must(f.authority.Issue(m, f.random(name)))
	}
	return f.issued[name]
}

// rotate returns the request that loads the update. In version 1 there is none, and the generations overlap.
func (f *fleet) rotate(lost ...string) *api.LoadKeys {
	const overlap = true
	if err := f.authority.Rotate(lost, overlap, f.random(fmt.Sprint("after ", f.authority.Generation()))); err != nil {
		panic(err)
	}
	return &api.LoadKeys{Update: f.authority.Update}
}

func (f *fleet) keyed(scenarios []scenario) (all []scenario) {
	for _, sc := range scenarios {
		all = append(all, scenario{sc.name, func(n *net) {
			n.fleet = f
			sc.play(n)
		}})
	}
	return all
}

// visit restarts a radio with its newest file.
func (n *net) visit(r *radio) {
	r.Settings.Keys = n.fleet.keysFor(r.Settings)
	r.Start()
	n.Run(500 * ms)
}
