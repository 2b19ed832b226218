package main

import (
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/cmd/internal/trace"
)

func TestTraceReadsEveryKindOfCapture(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob", "--pcap", "own.pcap")
	stops := []func() string{bob.capture("eth0"), bob.capture("eth0", "-P"), bob.capture("any"), bob.capture("any", "-y", "LINUX_SLL2")}
	bob.hears(man, alice.says(man))
	alice.do("text --to bob", "\x1b[2J<script>")
	files := []string{"own.pcap"}
	for _, stop := range stops {
		files = append(files, stop())
	}
	bob.daemon.stop(syscall.SIGTERM)
	for _, file := range files {
		flow := bob.do("trace " + file)
		contains(t, flow, "GROUP CALL PROBE", "GROUP CALL ANNOUNCEMENT", "Floor Release", `\x1b[2J<script>`)
		if !regexp.MustCompile(`alice .* 15\d packets in`).MatchString(flow) {
			t.Errorf("%s shows no speech:\n%s", file, flow)
		}
	}
	contains(t, bob.run("tshark", "-r", "own.pcap"), "8809")

	whole := decode[[]trace.Line](t, bob.do("trace --json own.pcap"))
	content := bob.read("own.pcap")
	cut := bob.begin("trace --json " + bob.write("cut.pcap", content[:len(content)/2|1]))
	if lines := decode[[]trace.Line](t, bob.expect(cut, 0)); len(lines) == 0 || len(lines) >= len(whole) {
		t.Errorf("%d lines of %d", len(lines), len(whole))
	}
	contains(t, cut.stderr.String(), "read as far as it goes")
	bob.do("trace own.pcap --html chart.html")
	if page := bob.read("chart.html"); strings.Contains(page, "<script>") || !strings.Contains(page, "&lt;script&gt;") {
		t.Error("a peer's text is not shown as text")
	}
	bob.fails(1, "heard.wav", "trace heard.wav")
}

func TestTraceOpensProtectedTrafficOnlyWithKeys(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.keyedRadio("alice"), l.keyedRadio("bob", "--pcap", "own.pcap")
	bob.hears(man, alice.says(man))
	bob.hears(woman, alice.says(woman, "--to", "bob", "--auto"))
	bob.daemon.stop(syscall.SIGTERM)
	if shut := bob.do("trace own.pcap"); strings.Contains(shut+bob.read("own.pcap"), "alice") {
		t.Errorf("the capture names the talker:\n%s", shut)
	}
	contains(t, bob.do("trace own.pcap --keys "+l.path("bob.keys")), "alice", "GROUP CALL ANNOUNCEMENT", "PRIVATE CALL SETUP REQUEST", "Floor Release")
}
