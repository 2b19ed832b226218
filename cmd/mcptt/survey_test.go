package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestASurveyFollowsAPeerOutOfRange(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob")
	alice.do("location 47.001 8")
	bob.do("location 47 8")
	await(t, "the distance", func() bool { return strings.Contains(alice.do("peers"), "111 m S (180°)") })
	logs := func(words string) {
		await(t, words, func() bool {
			log, _ := os.ReadFile(alice.path("walk.csv"))
			return strings.Contains(string(log), words)
		})
	}
	walk := alice.begin("linktest --survey walk.csv --every 4s")
	logs("47.001000,8.000000,,0,sip:bob@mcptt.local,answered,0,")
	if err := walk.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	bob.daemon.stop(syscall.SIGTERM)
	alice.do("location 47.004 8")
	logs("lost,100,,,,,47.000000,8.000000,,1,444.8,180,1")
	alice.ip("link set eth0 down")
	logs("no-link,100")
	walk.stop(syscall.SIGINT)
	contains(t, alice.expect(walk, 0), "bob  0% lost", "bob  lost  445 m S (180°) (stale)", "walk.html")
	page := readText(t, alice.dir, "walk.html")
	contains(t, page, "Loss along the track", "<td>111 m<td>445 m")

	alice.fails(1, "exists already", "linktest --survey walk.csv")
	contains(t, alice.do("linktest --survey short.csv --for 1s --json"), `"state":"no-link"`, `"page":"short.html"`)
	alice.daemon.stop(syscall.SIGTERM)
	alice.run("rm", "walk.html")
	alice.do("linktest --plot walk.csv")
	remade := readText(t, alice.dir, "walk.html")
	if remade != page {
		t.Error("the page was not made again")
	}
}

func TestASurveyThatCannotBeginLeavesNoFile(t *testing.T) {
	t.Parallel()
	h := newHost(t, "alice")
	h.fails(1, "no radio is running", "linktest --survey walk.csv --socket none.sock")
	h.fails(1, "no such file", "linktest --plot walk.csv")
	h.fails(2, "at least 4s", "linktest --survey walk.csv --every 1s")
	h.fails(2, "--for", "linktest --survey walk.csv --for -1s")
	h.fails(2, "name of a file", "linktest --survey=")
	h.fails(2, "only for --survey", "linktest --every 10s")
	h.fails(2, "parrot", "linktest --survey walk.csv --parrot")
}
