package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

func TestStatusAndPeersShowWhatWasHeardAndWhere(t *testing.T) {
	t.Parallel()
	h := newHost(t, "alice")
	radio := h.fakeRadio(troubledScene())
	contains(t, h.do("status"), "hana in fire, 318 m SE (152°)", "sent 3 min ago, carried by dave", "in fire 4 s ago, NOBODY HEARD",
		"bob in fire, 4.0 s long, 2 min ago", "mcptt replay --missed", "2 texts wait")
	contains(t, h.do("peers"), "TRUE BEARING", "340 m NE (47°)", "286 m SW (245°) (stale)", "12.0 km SE")
	radio.show(crowdedScene())
	contains(t, strings.Join(strings.Fields(h.do("status")), " "), "missed by unit00, unit05", "unit49 cannot say 10.88.0.99")
}

// picture keeps the screen, with its colours as escape sequences.
func (t terminal) picture(name string) {
	if *pictures != "" {
		if err := os.WriteFile(filepath.Join(*pictures, name+".ansi"), []byte(t.tmux("capture-pane", "-p", "-e", "-N")), 0o644); err != nil {
			t.t.Error(err)
		}
	}
}

func TestConsoleShowsWhatWasHeardAndWhere(t *testing.T) {
	t.Parallel()
	h := newHost(t, "alice")
	radio := h.fakeRadio(calmScene())
	console := h.console("")
	console.shows("✓ Last burst: heard by bob, carol, dave · gus cannot say", "bob is 340 m NE (47°)", "true north", "~286 m SW", "? gus",
		"sent 7 min ago, carried by carol: North bridge")
	console.picture("console-calm")

	radio.show(crowdedScene())
	console.shows("missed by unit00, unit05 +8 · heard by 40 · 1 cannot say", "✕ unit00", "✓ unit01")
	console.picture("console-crowd")
	console.types("w")
	console.shows("Missed by 10:", "unit45", "unit49", "No way to tell for 1: 10.88.0.99")
	console.picture("console-who")
	console.types("w")

	radio.show(troubledScene())
	console.shows("NOBODY HEARD", "2 MISSED: bob 2 min ago, dave 40 s ago", "hana in fire · 318 m SE (152°) · sent 3 min ago, carried by dave", "2 texts wait")
	console.picture("console-trouble")
	console.types("l")
	console.shows("replaying 7.0 s", "q quit")
	contains(t, radio.posted.String(), `replay {"missed":true}`)
	console.tmux("resize-window", "-x", "40", "-y", "12")
	console.shows("SOS hana 318 m SE 3 min ago", "NOBODY HEARD", "2 MISSED: bob 2 min ago +1", "[l] play")
	console.picture("console-small")
	radio.show(calmScene())
	console.tmux("resize-window", "-x", "48", "-y", "18")
	console.shows("heard by", "340 m NE ▂▄▆█", "closed")
	console.picture("console-narrow")
}

// show has the page read a scene in place of the radio's status and peers. Its other requests
// still go to the radio, and are noted in window.posted with the status of their answers.
func (b *browser) show(s scene) {
	encoded, err := json.Marshal(s)
	if err != nil {
		b.t.Fatal(err)
	}
	b.eval(fmt.Sprintf(`(window.scene = %s, window.posted ??= [], window.realFetch ??= fetch.bind(window), window.fetch = async (url, options) => {
		const madeUp = {"v1/status": scene.Status, "v1/peers": scene.Peers, "v1/history": scene.History}[url];
		if (madeUp) return Response.json(madeUp);
		const response = await realFetch(url, options);
		posted.push(url + " " + options.body + " " + response.headers.get("Content-Type"));
		return response;
	})`, encoded))
}

// reads is shows for words that the page keeps together with no-break spaces.
func (b *browser) reads(parts ...string) {
	b.t.Helper()
	for _, part := range parts {
		await(b.t, fmt.Sprintf("%q on the page", part), func() bool {
			return strings.Contains(strings.ReplaceAll(b.eval("document.body?.innerText"), "\u00a0", " "), part)
		})
	}
}

// checkLayout holds, at each size of screen, that labels are apart, and the talk button and its verdict in view.
func (b *browser) checkLayout(name string) {
	b.t.Helper()
	const faults = `(() => {
		dispatchEvent(new Event("resize"));
		scrollTo(0, 0);
		const box = (e) => e.getBoundingClientRect(), labels = [...document.querySelectorAll("#plot .label")];
		const cover = (a, b) => a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
		const covered = labels.filter((a) => labels.some((b) => a !== b && cover(box(a), box(b)))).map((e) => e.textContent);
		const unseen = ["ptt", "heard"].filter((id) => box(document.getElementById(id)).bottom > innerHeight);
		return [...covered, ...unseen, ...(document.documentElement.scrollWidth > innerWidth ? ["too wide"] : [])];
	})() + "."`
	for _, size := range [][2]int{{480, 320}, {800, 480}, {1280, 720}, {360, 720}} {
		b.resize(size[0], size[1])
		if found := b.eval(faults); found != "." {
			b.t.Errorf("%s at %v: %s", name, size, found)
		}
		b.picture(fmt.Sprintf("panel-%s-%d", name, size[0]))
		b.eval(`document.getElementById("team").scrollIntoView()`)
		b.picture(fmt.Sprintf("panel-%s-%d-team", name, size[0]))
	}
}

func TestPanelShowsWhatWasHeardAndWhere(t *testing.T) {
	l := newLAN(t)
	alice := l.radio("alice", "--panel", "8080")
	b := alice.browser()
	b.open(strings.TrimSpace(alice.do("panel")))
	b.reads("This radio has no position")
	alice.do("location 47.3769 8.5417")
	l.radio("bob")
	b.reads("No other radio gives its position")

	b.show(calmScene())
	alice.daemon.stop(syscall.SIGTERM) // The page reads the history only when it connects.
	alice.start("--panel", "8080")
	b.reads("Heard by 3: bob, carol, dave", "gus cannot say", "340 m NE (47°)", "frank 12.0 km", "erin (stale)", "No position: gus", "400 m",
		"Arrived 7 min late, carried by carol")
	b.checkLayout("calm")
	b.tap("#zoom-in")
	b.reads("bob 340 m")
	b.tap("#zoom-fit")

	b.show(crowdedScene())
	b.reads("Missed by 10: unit00, unit05, unit10 +7", "heard by 40", "SOS unit07")
	b.checkLayout("crowd")
	b.tap("#heard")
	b.reads("Missed by (10)", "unit48, unit49", "cannot say (1)")
	b.picture("panel-who")
	b.tap("#audience-close")

	b.show(troubledScene())
	b.reads("NOBODY HEARD", "Play 2 missed", "bob 2 min ago, dave 40 s ago", "318 m SE (152°)", "sent 3 min ago, carried by dave", "SOS hana (3 min ago)", "2 texts wait")
	b.checkLayout("trouble")
	b.tap("#missed")
	await(t, "the radio's own answer", func() bool { return strings.Contains(b.eval("posted"), `v1/replay {"missed":true} application/json`) })

	busy := troubledScene()
	busy.Status.Calls = []api.CallStatus{
		{ID: "1", Kind: api.KindGroup, Type: api.Basic, State: api.Active, Selected: true, Group: uris("fire")[0], Floor: "granted"},
		{ID: "2", Kind: api.KindPrivate, Type: api.Basic, State: api.Ringing, Peer: uris("carol")[0]},
	}
	busy.Status.Missed = nil
	b.show(busy)
	b.reads("ON AIR", "carol is calling")
	if strings.Contains(b.eval("document.body.innerText"), "NOBODY HEARD") {
		t.Error("an old verdict shows during a new burst")
	}
	b.checkLayout("busy")

	marked := calmScene()
	marked.Peers = []api.Peer{peerAt("<img/src=x>", 10, 10)}
	marked.Status.LastBurst.Audience = api.Audience{HeardBy: uris(), CannotSay: uris("<img/src=x>")}
	b.show(marked)
	b.reads("Not confirmed", "<img/src=x> cannot say")
	if b.eval(`document.querySelectorAll("img").length`) != "0" {
		t.Error("a name became markup")
	}
}
