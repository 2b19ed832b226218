package main

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

// terminal is a program in tmux.
type terminal struct{ *host }

func (h *host) console(environment string) terminal {
	return h.terminal("exec env " + environment + " " + binary + " console")
}

func (h *host) terminal(shellCommand string) terminal {
	t := terminal{h}
	server := h.spawn("tmux", "-u", "-D", "-f", "/dev/null", "-S", "tmux.sock")
	await(h.t, "tmux", func() bool { return h.spawn("tmux", "-N", "-S", "tmux.sock", "show", "-s").exitCode() == 0 })
	h.t.Cleanup(func() { server.stop(syscall.SIGTERM) })
	t.tmux("new-session", "-d", "-x", "80", "-y", "24", shellCommand)
	return t
}

func (t terminal) tmux(args ...string) string {
	t.t.Helper()
	return t.run("tmux", append([]string{"-u", "-S", "tmux.sock"}, args...)...)
}

func (t terminal) types(keys ...string) { t.tmux(append([]string{"send-keys"}, keys...)...) }

func (t terminal) shows(parts ...string) {
	t.t.Helper()
	var screen string
	defer func() {
		if t.t.Failed() {
			t.t.Log(screen)
		}
	}()
	for _, part := range parts {
		await(t.t, fmt.Sprintf("%q on the screen", part), func() bool {
			screen = t.tmux("capture-pane", "-p")
			return strings.Contains(screen, part)
		})
	}
}

func TestConsoleOperatesTheRadio(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice", "--group", "all", "--group", "other"), l.radio("bob")
	console := alice.console("")
	console.shows("alice", "eth0 "+alice.addr, "▸ all", "▸ bob", "SPACE toggles", "q quit")

	console.types("Space", "Space", "Space") // as a held key repeats
	console.shows("ON AIR to all")
	bob.sees(api.BurstStarted)
	time.Sleep(time.Second) // a fresh press is one that follows a pause
	console.types("Space")
	bob.sees(api.FloorIdle)

	bob.do("ptt press")
	console.shows("bob is talking in all")
	bob.do("ptt release")
	bob.do("text --to alice", "\x1b[2J\x1b]0;title\aboo")
	console.shows(`\x1b[2J\x1b]0;title\aboo`)
	console.types("t", "on", "Space", "my", "Space", "wayy", "BSpace", "Enter")
	if e := bob.sees(api.TextReceived); e.Text != "on my way" {
		t.Errorf("%+v", e)
	}

	call := bob.begin("call alice")
	console.shows("RINGING: private call with bob")
	console.types("a")
	bob.expect(call, 0)
	console.types("h")
	bob.sees(api.CallEnded)
	console.types("c")
	bob.sees(api.CallIncoming)
	bob.do("reject")

	bob.do("alert")
	console.shows("EMERGENCY: bob in all")
	console.types("e", "n", "g")
	console.shows("▸ other")
	if alice.status().Emergency {
		t.Error("an alert was raised without a yes")
	}
	console.types("e", "y")
	console.shows("YOU ARE IN EMERGENCY")
}

func TestConsoleSurvivesRestartsAndResizes(t *testing.T) {
	alice := newLAN(t).radio("alice")
	console := alice.console("NO_COLOR=1")
	console.shows("READY")
	alice.daemon.stop(syscall.SIGKILL)
	console.shows("NO RADIO")
	if screen := console.tmux("capture-pane", "-p", "-e"); strings.Contains(screen, "[31m") || strings.Contains(screen, "[38;") {
		t.Errorf("colour in %q", screen)
	}
	alice.start()
	for _, size := range [][2]int{{3, 2}, {120, 40}, {40, 12}} {
		console.tmux("resize-window", "-x", fmt.Sprint(size[0]), "-y", fmt.Sprint(size[1]))
		if size[0] > 3 {
			console.shows("╭"+strings.Repeat("─", size[0]-2)+"╮", "READY", "next group")
		}
	}
}

// The sequences are those of the kitty keyboard protocol.
func TestB1ConsoleHoldsWhereReleasesAreReported(t *testing.T) {
	alice := newLAN(t).radio("alice")
	console := alice.console("")
	console.shows("SPACE toggles")
	console.types("-l", "\x1b[?27u")
	console.shows("hold SPACE to talk")
	console.types("-l", "\x1b[32;1:1u\x1b[32;1:2u")
	console.shows("ON AIR")
	for _, letGo := range [][]string{{"send-keys", "-l", "\x1b[32;1:3u"}, {"kill-session"}} {
		console.tmux(letGo...)
		if e := alice.sees(api.FloorReleased); e.Reason != "released" {
			t.Errorf("%+v", e)
		}
		if letGo[0] == "send-keys" {
			console.types("-l", "\x1b[32;1:1u")
			alice.sees(api.FloorGranted)
		}
	}
}
