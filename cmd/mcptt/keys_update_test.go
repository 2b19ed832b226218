package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/doctor"
	"github.com/mcptt/mcptt/cmd/internal/trace"
)

// These tests pass updates of the keys between running radios.

// anyFrame is a match for lan.drop.
const anyFrame = ""

// rotate returns the path of the update.
func (l *lan) rotate(flags ...string) string {
	l.t.Helper()
	path := l.path(fmt.Sprint("update", namespaces.Add(1)))
	l.do("keys rotate fleet --update "+path, flags...)
	return path
}

func awaitGeneration(generation uint32, radios ...*host) {
	for _, h := range radios {
		h.t.Helper()
		await(h.t, fmt.Sprintf("generation %d at %s", generation, h.name), func() bool { return h.status().KeyGeneration == generation })
	}
}

func (h *host) awaitPeer(peer *host, generation uint32) {
	h.t.Helper()
	await(h.t, fmt.Sprintf("%s to hear %s under generation %d", h.name, peer.name, generation), func() bool {
		return slices.ContainsFunc(h.peers(), func(p api.Peer) bool { return p.Address == peer.addr && p.KeyGeneration == generation })
	})
}

// texts shows that two radios share keys, in less time than speech takes.
func (h *host) texts(to *host, generation uint32) {
	h.t.Helper()
	h.awaitPeer(to, generation)
	words := fmt.Sprint("under generation ", generation)
	h.do("text --to "+to.name, words)
	contains(h.t, to.sees(api.TextReceived).Text, words)
}

func TestAnUpdateShutsOutALostRadio(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.keyedRadio("alice"), l.keyedRadio("bob")
	mallory := l.keyedRadio("mallory")
	l.do("keys issue fleet carol")
	alice.awaitPeer(bob, 1)
	update := l.rotate("--without", "mallory")
	contains(t, l.do("keys show "+update), "for 3 radios")
	contains(t, alice.do("keys load "+update), "loaded generation 2")
	if e := bob.sees(api.KeysUpdated); e.KeyGeneration != 2 {
		t.Errorf("%+v", e)
	}
	mallory.awaitWarning("left-out", "generation 2")
	contains(t, mallory.do("status"), "this radio was left out")
	mallory.diagnoses(1, "", "keys", doctor.Failed, "left out")
	mallory.fails(1, "left out", "talk --for 200ms")

	carol := l.radio("carol", "--keys", l.path("carol.keys")) // which was off meanwhile
	alice.awaitPeer(bob, 2)
	alice.awaitPeer(carol, 2)
	contains(t, bob.do("status --json"), `"key_generation":2`)
	contains(t, bob.do("status"), "keyed, generation 2")
	contains(t, alice.do("peers --json"), `"key_generation":2`)
	contains(t, alice.do("peers"), "KEYS")
	carol.hears(man, bob.says(man))
	mallory.heardNothing()
}

func TestAnUpdateSurvivesKill9(t *testing.T) {
	l := newLAN(t)
	const stateFlag = "--state-dir=state"
	alice, bob := l.keyedRadio("alice", stateFlag), l.keyedRadio("bob", stateFlag)
	mallory := l.keyedRadio("mallory", stateFlag)
	alice.do("keys load " + l.rotate("--without", "mallory"))
	contains(t, alice.read("state/state.json"), "key_update") // The reply has waited for the disk.
	radios := []*host{alice, bob, mallory}
	for _, h := range radios {
		await(t, "the disk of "+h.name, func() bool {
			state, _ := os.ReadFile(h.path("state/state.json"))
			return bytes.Contains(state, []byte("key_update"))
		})
	}
	l.drop(anyFrame) // so that nobody can bring it again
	for _, h := range radios {
		h.daemon.stop(syscall.SIGKILL)
		h.start(stateFlag, "--keys", l.path(h.name+".keys"))
	}
	if alice.status().KeyGeneration != 2 || bob.status().KeyGeneration != 2 || mallory.warning("left-out") == "" {
		t.Errorf("a radio went back:\n%+v\n%+v\n%+v", alice.status(), bob.status(), mallory.status())
	}
	l.run("nft", "flush", "ruleset")
	alice.texts(bob, 2)
}

func TestAnUpdateThatCannotBeStoredIsFetchedAgain(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.keyedRadio("alice"), l.add("bob")
	l.do("keys issue fleet bob")
	disk := bob.path("disk")
	if err := errors.Join(os.Mkdir(disk, 0o700), syscall.Mount("tmpfs", disk, "tmpfs", syscall.MS_RDONLY, "")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	flags := []string{"--keys", l.path("bob.keys"), "--state-dir", disk}
	bob.start(flags...)
	alice.do("keys load " + l.rotate())
	awaitGeneration(2, bob)
	bob.awaitWarning("disk", "read-only")

	bob.daemon.stop(syscall.SIGKILL)
	l.drop(anyFrame)
	bob.start(flags...)
	if generation := bob.status().KeyGeneration; generation != 1 {
		t.Fatalf("it starts with generation %d", generation)
	}
	l.run("nft", "flush", "ruleset")
	bob.texts(alice, 2)
}

func TestBadUpdatesAreRefusedWithTheReason(t *testing.T) {
	l := newLAN(t)
	alice, open := l.keyedRadio("alice"), l.radio("open")
	older, newer := l.rotate(), l.rotate()
	for range 2 {
		contains(t, alice.do("keys load "+newer), "loaded generation 3")
	}
	for _, command := range []string{"init other", "issue other alice -o other.keys", "rotate other", "rotate other", "rotate other --update other.update"} {
		l.do("keys " + command)
	}
	l.do("keys rotate fleet --update next")
	next := l.read("next")
	const megabyte = 1 << 20
	for path, why := range map[string]string{
		older:                              "of generation 2, and this radio has 3 already",
		l.path("other.update"):             "this fleet's authority did not sign it",
		l.write("cut", next[:len(next)/2]): "damaged or cut short",
		l.write("changed", next[:200]+"changed"+next[207:]):    "damaged or cut short",
		l.write("large", next+strings.Repeat("x", 9*megabyte)): "larger than any update",
		l.write("empty", ""): "not a key update; make one with: mcptt keys rotate",
		l.path("alice.keys"): "not a key update; make one with: mcptt keys rotate",
		l.path("absent"):     "no such file",
	} {
		alice.fails(1, why, "keys load "+path)
	}
	for why, update := range map[string][]byte{"cut short": []byte(next[:len(next)/2]), "not a key update": nil, "damaged": []byte(next + strings.Repeat("x", megabyte))} {
		_, err := alice.api().Do(context.Background(), &api.LoadKeys{Update: update})
		contains(t, fmt.Sprint(err), why)
	}
	if generation := alice.status().KeyGeneration; generation != 3 {
		t.Errorf("it has generation %d", generation)
	}
	open.fails(1, "has no keys to update", "keys load "+newer)
	l.fails(1, "is an update, and no key file", "daemon --keys "+newer)
}

func TestAnUpdateCrossesARepeaterThatHearsNothing(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	l.dropBetween(alice, bob)
	l.do("keys init fleet")
	contains(t, l.do("keys issue fleet hill --repeater"), "open no traffic", "--relay IFACE")
	hill := l.radio("hill", "--keys", l.path("hill.keys"), "--relay", "eth0")
	for _, h := range []*host{alice, bob} {
		l.do("keys issue fleet " + h.name)
		h.start("--keys", l.path(h.name+".keys"))
	}
	alice.texts(bob, 1)
	alice.do("keys load " + l.rotate())
	awaitGeneration(2, hill, bob)
	alice.awaitPeer(bob, 2)
	bob.hears(man, alice.says(man))
	hill.heardNothing()
}

func TestOneOfAUsersRadiosIsShutOut(t *testing.T) {
	l := newLAN(t)
	lost, bob := l.keyedRadio("alice"), l.keyedRadio("bob")
	contains(t, l.do("keys issue fleet alice --another"), "alice#3.keys")
	kept := l.radio("alice", "--keys", l.path("alice#3.keys"))
	contains(t, l.do("keys show fleet"), "alice in all (radio 1, 3)")
	loading := lost.begin("keys load " + l.rotate("--without-radio", "1"))
	lost.expect(loading, 0)
	contains(t, loading.stderr.String(), "leaves this very radio out")
	contains(t, l.do("keys show fleet"), "alice in all (radio 3)", "alice (radio 1)")
	lost.awaitWarning("left-out", "")
	kept.texts(bob, 2)
	l.fails(1, "has no radio 1", "keys issue fleet alice --radio 1")
}

func TestAnUpgradedFleetTakesUpdates(t *testing.T) {
	l := newLAN(t)
	if err := os.CopyFS(l.path("fleet"), os.DirFS(inRepository(t, "client/keys/testdata/v1"))); err != nil {
		t.Fatal(err)
	}
	contains(t, l.warnings("keys issue fleet bob --group fire"), "members can pose as each other", "mcptt keys upgrade")
	l.fails(1, "mcptt keys upgrade fleet", "keys rotate fleet --update update")
	l.fails(1, "version 1", "keys issue fleet bob --another")
	alice, bob := l.radio("alice", "--keys", l.path("fleet/alice.keys")), l.radio("bob", "--keys", l.path("bob.keys"))
	bob.texts(alice, 2)

	contains(t, l.do("keys upgrade fleet"), "fleet/generation-3", "alice in fire (radio 1)", "bob in fire (radio 2)")
	l.fails(1, "newest version already", "keys upgrade fleet")
	contains(t, l.do("keys show fleet/version-1 --json"), `"version":1`, `"generations":[2,1]`)
	update := l.rotate()
	alice.fails(1, "version 1, which takes no updates", "keys load "+update)
	for _, h := range []*host{alice, bob} {
		h.daemon.stop(syscall.SIGTERM)
		h.start("--keys", l.path("fleet/generation-3/"+h.name+".keys"))
	}
	alice.do("keys load " + update)
	bob.texts(alice, 4)
}

func TestTraceReadsTheMessagesOfKeys(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.keyedRadio("alice", "--pcap", "own.pcap"), l.keyedRadio("bob")
	l.do("keys issue fleet carol")
	alice.texts(bob, 1)
	alice.do("talk --for 200ms")
	bob.sees(api.BurstEnded)
	alice.do("alert")
	bob.sees(api.AlertRaised)
	alice.do("keys load " + l.rotate())
	alice.awaitPeer(bob, 2)
	alice.daemon.stop(syscall.SIGTERM)

	shut := alice.do("trace own.pcap --all")
	contains(t, shut, "KEY STATUS", "KEY UPDATE", "generation 2, piece 1 of", "SEALED")
	contains(t, alice.do("trace own.pcap"), "KEY UPDATE")
	contains(t, alice.do("trace own.pcap --keys "+l.path("bob.keys")), "under generation 1")
	member := alice.do("trace own.pcap --all --keys " + l.path("carol.keys"))
	contains(t, member, "CHALLENGE", "PROOF", "STREAM", "PRIVATE TEXT", "sealed to radio 2", "signed")
	if strings.Contains(shut+member, "under generation 1") {
		t.Error("a private text is read with another's keys")
	}
	lines := decode[[]trace.Line](t, alice.do("trace own.pcap --all --json --keys "+l.path("bob.keys")))
	if countOf(lines, "MALFORMED") > 0 {
		t.Errorf("%+v", lines)
	}
}
