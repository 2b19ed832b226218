package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

var pictures = flag.String("pictures", "", "folder that gets screenshots of the panel")

// browser is headless Chromium, driven through the DevTools protocol on a pipe.
type browser struct {
	t               testing.TB
	commands        *os.File
	answers         *bufio.Reader
	id              int
	target, session string
}

type devToolsResult struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value string }
}

func (h *host) browser() *browser {
	theirCommands, commands, _ := os.Pipe()
	answers, theirAnswers, err := os.Pipe()
	if err != nil {
		h.t.Fatal(err)
	}
	flags := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update " +
		"--disable-sync --hide-scrollbars --remote-debugging-pipe --user-data-dir=profile")
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	h.inherited = []*os.File{theirCommands, theirAnswers}
	p := h.spawn("chromium", flags...)
	h.inherited = nil
	theirCommands.Close()
	theirAnswers.Close()
	_ = answers.SetDeadline(time.Now().Add(3 * time.Minute))
	h.t.Cleanup(func() {
		commands.Close() // at which it leaves in good order
		p.exitCode()
		answers.Close()
	})
	return &browser{t: h.t, commands: commands, answers: bufio.NewReader(answers)}
}

func (b *browser) call(method, params string, args ...any) devToolsResult {
	b.t.Helper()
	b.id++
	session := ""
	if !strings.HasPrefix(method, "Target.") {
		session = fmt.Sprintf(`"sessionId":%q,`, b.session)
	}
	fmt.Fprintf(b.commands, `{"id":%d,%s"method":%q,"params":{%s}}`+"\x00", b.id, session, method, fmt.Sprintf(params, args...))
	for {
		message, err := b.answers.ReadString(0)
		if err != nil {
			b.t.Fatal(method, ": ", err)
		}
		answer := decode[struct {
			ID     int
			Result devToolsResult
			Error  json.RawMessage
		}](b.t, strings.TrimSuffix(message, "\x00"))
		if answer.Error != nil {
			b.t.Fatalf("%s: %s", method, answer.Error)
		} else if answer.ID == b.id {
			return answer.Result
		}
	}
}

func (b *browser) open(url string) {
	b.target = b.call("Target.createTarget", `"url":%q`, url).TargetID
	b.session = b.call("Target.attachToTarget", `"targetId":%q,"flatten":true`, b.target).SessionID
	b.resize(390, 780)
}

func (b *browser) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", `"width":%d,"height":%d,"deviceScaleFactor":1,"mobile":false`, width, height)
}

func (b *browser) eval(script string) string {
	return b.call("Runtime.evaluate", `"expression":%q`, "String("+script+")").Result.Value
}

func (b *browser) shows(text string) {
	b.t.Helper()
	await(b.t, fmt.Sprintf("%q on the page", text), func() bool { return strings.Contains(b.eval("document.body?.innerText"), text) })
}

func (b *browser) mouse(kind, selector string) {
	b.t.Helper()
	at := b.eval(fmt.Sprintf(`(e => { e.scrollIntoView({block: "nearest"}); const r = e.getBoundingClientRect();`+
		`return '"x":' + (r.x + r.width/2) + ',"y":' + (r.y + r.height/2) })(document.querySelector(%q))`, selector))
	b.call("Input.dispatchMouseEvent", `"type":%q,"button":"left","clickCount":1,%s`, kind, at)
}

func (b *browser) tap(selector string) {
	b.t.Helper()
	b.mouse("mousePressed", selector)
	b.mouse("mouseReleased", selector)
}

func (b *browser) picture(name string) {
	if *pictures != "" {
		if err := os.WriteFile(filepath.Join(*pictures, name+".png"), b.call("Page.captureScreenshot", "").Data, 0o644); err != nil {
			b.t.Error(err)
		}
	}
}

func TestPanel(t *testing.T) {
	l := newLAN(t)
	alice := l.radio("alice", "--panel", "8080", "--group", "fire", "--group", "command", "--mic", "wav:"+man)
	bob := l.radio("bob", "--group", "fire")
	l.radio("carol", "--group", "fire")
	bob.fails(1, "--panel", "panel")
	url, b := strings.TrimSpace(alice.do("panel")), alice.browser()
	b.open("http://127.0.0.1:8080/#wrong")
	b.shows("Open the address")
	b.open(url)
	b.shows("HOLD TO TALK")
	b.shows("carol")
	b.picture("idle")
	released := func() {
		t.Helper()
		if e := alice.sees(api.FloorReleased); e.Reason != "released" {
			t.Errorf("%+v", e)
		}
	}

	b.mouse("mousePressed", "#ptt")
	b.shows("ON AIR")
	bob.sees(api.BurstStarted)
	b.picture("talking")
	b.mouse("mouseReleased", "#ptt")
	released()

	bob.sees(api.FloorIdle)
	bob.do("ptt press")
	b.shows("is talking in fire")
	b.mouse("mousePressed", "#ptt")
	b.shows("NOT ON AIR")
	b.picture("refused")
	b.mouse("mouseReleased", "#ptt")
	bob.do("text", "North bridge is closed, take the river road")
	bob.do("location 47.3769 8.5417")
	bob.do("alert")
	b.shows("EMERGENCY: bob at 47.37")
	b.picture("emergency")
	b.resize(1100, 620)
	b.picture("desktop")
	bob.do("ptt release")
	bob.do("alert cancel")

	const markup = `<img src=x onerror="document.title='owned'"><b>bold</b>`
	bob.do("text --to alice", markup)
	b.shows(markup)
	b.tap("#text")
	b.call("Input.insertText", `"text":"on my way"`)
	b.tap("#compose button")
	if e := bob.sees(api.TextReceived); e.Text != "on my way" || b.eval("document.images.length") != "0" {
		t.Errorf("%+v, or a text became markup", e)
	}

	call := bob.begin("call alice")
	b.shows("bob is calling")
	b.picture("ringing")
	b.tap("[data-route=answer]")
	bob.expect(call, 0)
	b.shows("Private call with bob")
	b.tap("[data-route=hangup]")
	alice.sees(api.CallEnded)
	await(t, "the banner to go", func() bool { return b.eval(`document.querySelector("[data-route=hangup]")`) == "null" })

	b.tap("#emergency")
	b.shows("Send emergency alert")
	if alice.status().Emergency {
		t.Error("one tap raised an alert")
	}
	b.tap("#confirm")
	b.shows("YOU ARE IN EMERGENCY")
	b.tap("#groups button:last-child")
	b.shows("to command")

	b.mouse("mousePressed", "#ptt")
	alice.sees(api.FloorGranted)
	b.call("Target.closeTarget", `"targetId":%q`, b.target)
	released()
}
