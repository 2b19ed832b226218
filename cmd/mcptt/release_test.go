package main

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

// These tests run the last release beside today's build.

// releasedSource returns the folder that scripts/released has made.
func releasedSource(t testing.TB) string {
	t.Helper()
	folder := os.Getenv(releaseVariable)
	if folder == "" {
		t.Fatal("the last release could not be built: run scripts/released")
	}
	return folder
}

// released makes the host run the last release from now on.
func (h *host) released() *host {
	h.program = filepath.Join(releasedSource(h.t), "bin/mcptt")
	return h
}

// upgrade stops the radio, and makes the host run today's build from now on.
func (h *host) upgrade() {
	h.t.Helper()
	_ = h.daemon.Process.Signal(syscall.SIGTERM) // expect has the outcome
	h.expect(h.daemon, 0)
	h.program = binary
}

func TestWhatTheReleaseStoredOpens(t *testing.T) {
	l := newLAN(t)
	l.released().do("keys init fleet")
	for _, name := range []string{"alice", "bob"} {
		l.do("keys issue fleet " + name + " --group all --group fire")
	}
	l.do("keys rotate fleet")
	flags := func(name string) []string {
		return []string{"--keys", l.path("fleet/generation-2/" + name + ".keys"), "--group", "all", "--group", "fire", "--panel", "8080"}
	}
	alice, bob := l.add("alice").released(), l.add("bob").released()
	alice.do("config init")
	alice.start(flags("alice")...)
	bob.start(flags("bob")...)
	bob.do("text --to alice", "water at the ford")
	alice.sees(api.TextReceived)
	for _, command := range []string{"alias on medic", "forward always bob", "group select fire", "alert"} {
		alice.do(command)
	}
	alice.sees(api.AlertAcknowledged)
	stored, panel := alice.status(), alice.do("panel")
	history := strings.TrimSuffix(strings.TrimSpace(alice.do("history --json")), "]")
	contains(t, history, "water at the ford", "alert.raised")

	alice.upgrade()
	alice.do("config check")
	alice.start(flags("alice")...)
	opened := alice.status()
	kept := func(s api.Status) api.Status {
		i := slices.IndexFunc(s.Groups, func(g api.Group) bool { return g.Selected })
		return api.Status{Emergency: s.Emergency, Aliases: s.Aliases, Forward: s.Forward, Groups: []api.Group{{ID: s.Groups[i].ID}}}
	}
	if !stored.Emergency || len(stored.Aliases) != 1 || !reflect.DeepEqual(kept(opened), kept(stored)) {
		t.Errorf("stored %+v\nopened %+v", kept(stored), kept(opened))
	}
	contains(t, alice.do("history --json"), strings.TrimSpace(history))
	contains(t, alice.do("panel"), panel)
	bob.hears(man, alice.says(man))

	l.program = binary
	l.do("keys issue fleet carol --group fire") // by today's build, from the old authority, for an old radio
	carol := l.add("carol").released().start("--keys", l.path("carol.keys"), "--group", "fire")
	bob.hears(woman, carol.says(woman, "--to", "bob", "--auto"))
}

func TestTheReleaseSharesCalls(t *testing.T) {
	for _, protection := range []string{"open", "keyed"} {
		t.Run(protection, func(t *testing.T) {
			l := newLAN(t)
			l.released().do("keys init fleet")
			older, newer := l.add("older").released(), l.add("newer")
			for _, h := range []*host{older, newer} {
				var flags []string
				if protection == "keyed" {
					l.do("keys issue fleet " + h.name + " --group all")
					flags = []string{"--keys", l.path(h.name + ".keys")}
				}
				h.start(flags...)
			}
			reaches(older, newer)
			reaches(newer, older)
		})
	}
}

func TestTheReleaseTakesOnlyKeysThatAreMadeForIt(t *testing.T) {
	l := newLAN(t)
	l.do("keys init fleet --first-release")
	l.do("keys issue fleet older")
	older, newer := l.add("older").released().start("--keys", l.path("older.keys")), l.keyedRadio("newer")
	older.hears(man, newer.says(man))

	l.do("keys upgrade fleet")
	l.released().fails(1, "upgrade it", "keys show fleet/generation-2/older.keys")
	l.fails(1, "upgrade it", "keys issue fleet carol")
	l.do("keys issue fleet/version-1 carol")
}

// reaches has one radio start each kind of call, and the other answer in it.
func reaches(caller, callee *host) {
	caller.t.Helper()
	callee.hears(man, caller.says(man))
	caller.hears(woman, callee.says(woman))

	calling := caller.begin("call " + callee.name)
	callee.sees(api.CallIncoming)
	callee.do("answer")
	caller.expect(calling, 0)
	callee.hears(man, caller.says(man))
	caller.hears(woman, callee.says(woman))
	caller.do("hangup")
	callee.sees(api.CallEnded)

	caller.do("text --to "+callee.name, "on my way")
	contains(caller.t, callee.sees(api.TextReceived).Text, "on my way")

	caller.do("alert")
	callee.sees(api.AlertRaised)
	caller.do("talk --for 200ms")
	contains(caller.t, string(callee.sees(api.CallChanged).CallType), "emergency")
	callee.sees(api.BurstEnded)
	caller.do("alert cancel")
	callee.sees(api.AlertCancelled)
	caller.do("group leave")
	callee.do("group leave")
}
