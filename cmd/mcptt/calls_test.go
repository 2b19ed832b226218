package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
)

var all = config.DerivedGroup("sip:all@mcptt.local")

func TestGroupAndPrivateCallsCarrySpeechBothWays(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	for _, h := range []*host{alice, bob} {
		h.run("sysctl", "-w", "net.ipv4.ip_local_port_range=40000 60000") // tshark takes a port near 33434 for a traceroute.
		h.start()
	}
	carol := l.radio("carol", "--group", "other")
	stop := bob.capture("eth0")
	bob.hears(man, alice.says(man))
	alice.hears(woman, bob.says(woman))

	call := alice.begin("call bob")
	bob.sees(api.CallIncoming)
	bob.do("answer")
	contains(t, alice.expect(call, 0), "established with bob")
	bob.hears(woman, alice.says(woman))
	alice.hears(man, bob.says(man, "--to", "alice"))
	bob.do("hangup")
	if e := alice.sees(api.CallEnded); e.Reason != "target-requested" || e.Peer != "sip:bob@mcptt.local" {
		t.Errorf("%+v", e)
	}
	carol.heardNothing()

	file := stop()
	tshark := func(args ...string) string {
		return bob.run("tshark", append([]string{
			"-r", file, "-d", fmt.Sprintf("udp.port==%d,rtp", all.Port), "-d", fmt.Sprintf("udp.port==%d,rtcp", all.Port+2),
			"-d", "udp.port==8824,rtp", "-d", "udp.port==8826,rtcp", "-d", "rtp.pt==111,opus",
		}, args...)...)
	}
	if complaints := tshark("-Y", "(rtp || rtcp) && (_ws.expert || _ws.malformed || ip.ttl != 255 || ip.dsfield.dscp != 46)"); complaints != "" {
		t.Errorf("tshark complains of:\n%s", complaints)
	}
	summary := tshark("-Y", "rtp || rtcp")
	contains(t, summary, "Floor Request", "Floor Granted", "Floor Taken", "Floor Release")
	if strings.Count(summary, "OPUS") < 600 {
		t.Errorf("tshark saw:\n%.2000s", summary)
	}
}

func TestNoFlagsAndNoSoundCard(t *testing.T) {
	l := newLAN(t)
	plain, bob := l.add("plain"), l.radio("bob")
	plain.env = append(plain.env, "ALSA_CONFIG_PATH="+plain.write("empty.conf", ""))
	plain.launch()
	await(t, "the link", func() bool { return plain.status().Link.Up })
	bob.hears(man, plain.says(man))
	plain.fails(1, "cannot open the microphone default", "ptt press")
	contains(t, plain.do("status"), "protection  open", "use wav:FILE or none")
}

func TestContestedFloor(t *testing.T) {
	l := newLAN(t)
	alice := l.radio("alice", "--queue")
	bob := l.radio("bob", "--queue")
	carol := l.radio("carol", "--priority", "9")
	alice.do("ptt press")
	contains(t, bob.do("ptt press --json"), `"outcome":"queued"`, `"position":1`)
	alice.do("ptt release")
	bob.sees(api.FloorGranted)
	carol.do("ptt press")
	if e := bob.sees(api.FloorReleased); e.Reason != "pre-empted" {
		t.Errorf("%+v", e)
	}
	alice.fails(1, "the floor was denied: sip:carol@mcptt.local is talking", "talk --file "+man)
}

func TestN1GroupsOnOnePort(t *testing.T) {
	l := newLAN(t)
	both := l.add("both")
	file := both.write("radio.toml", "[[group]]\nname='a'\nport=9100\n[[group]]\nname='b'\nport=9100")
	both.start("--config", file)
	onlyB := l.radio("onlyB", "--config", file, "--group", "b")
	onlyB.do("group call b")
	both.hears(man, l.radio("onlyA", "--config", file, "--group", "a").says(man))
	onlyB.heardNothing()
	if calls := both.status().Calls; len(calls) != 2 || calls[0].Reception != nil {
		t.Errorf("%+v", calls)
	}
}

func TestN2PacketsKeepToTheChosenLink(t *testing.T) {
	l, uplink := newLAN(t), newBridge(t)
	alice, bob := l.add("alice"), l.radio("bob")
	uplink.plug(alice, "wan0", "10.99.0.1")
	for _, route := range []string{"default", "224.0.0.0/4", bob.addr} {
		alice.ip("route add " + route + " dev wan0")
	}
	await(t, "the uplink", func() bool { return strings.Contains(alice.run("ip", "link", "show", "wan0"), "state UP") })
	alice.fails(1, "eth0 (10.88.0.1), wan0 (10.99.0.1); choose one with --iface", "daemon")
	alice.run("nft", "table ip t { chain out { type filter hook postrouting priority 0; oifname wan0 counter; }; }")
	alice.start("--iface", "eth0")
	alice.do("talk --for 200ms")
	bob.sees(api.BurstEnded)
	bob.hears(man, alice.says(man, "--to", "bob", "--auto"))
	contains(t, alice.run("nft", "list", "ruleset"), "counter packets 0 ")
}

func TestSIGTERMReleasesTheFloorAndTheCalls(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob")
	alice.do("call bob --auto")
	alice.do("ptt press --group all")
	bob.sees(api.FloorTaken)
	if code := alice.daemon.stop(syscall.SIGTERM); code != 0 {
		t.Errorf("exit %d", code)
	}
	if e := bob.sees(api.CallEnded); e.Reason != "shutdown" {
		t.Errorf("%+v", e)
	}
	await(t, "a free floor", func() bool { return bob.status().Calls[0].Floor == "idle" })
	alice.sees(api.FloorReleased)
	alice.fails(1, "start one with: mcptt daemon", "status")
}

func TestB1AKilledClientLetsGo(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob")
	released := func() {
		t.Helper()
		if e := alice.sees(api.FloorReleased); e.Reason != "released" {
			t.Errorf("%+v", e)
		}
		bob.sees(api.FloorIdle)
	}
	talk := alice.begin("talk")
	bob.sees(api.FloorTaken)
	talk.stop(syscall.SIGKILL)
	released()

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if result, err := alice.api().Hold(ctx, &api.Press{}); err != nil || result.Outcome != "granted" {
		t.Fatal(result, err)
	}
	cancel()
	released()
}

func TestJunkIsCountedAndDropped(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob")
	alice.do("group call")
	bob.sees(api.CallEstablished)
	conn := l.add("noise").socket()
	for _, port := range []int{8809, all.Port, all.Port + 2} {
		for _, junk := range []string{"", "\x02\x00", "\x77hello, radio", "\x80\xcc\xff\xff"} {
			if _, err := conn.WriteToUDP([]byte(junk), net.UDPAddrFromAddrPort(netip.AddrPortFrom(all.Address, uint16(port)))); err != nil {
				t.Fatal(err)
			}
		}
	}
	await(t, "the count", func() bool { n := bob.status().Counters; return n.Malformed+n.Unknown == 12 })
	bob.hears(man, alice.says(man))
}

func TestStateAndHistorySurviveKill9(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.radio("alice"), l.radio("bob")
	bob.do("text --to alice", "meet \x1b[2Jat \u009b5")
	call := bob.begin("call alice")
	alice.sees(api.CallIncoming)
	call.stop(syscall.SIGINT)
	alice.sees(api.CallEnded)
	alice.do("history")
	for _, words := range []string{"alias on medic", "forward no-answer bob", "location -33.8568 151.2153", "alert"} {
		alice.do(words)
	}
	alice.daemon.stop(syscall.SIGKILL)
	alice.start()
	contains(t, alice.do("status"), "IN EMERGENCY", "medic", "no-answer to bob")
	history := alice.do("history") + alice.do("history --json")
	contains(t, history, `bob: meet \x1b[2Jat \u009b5`, "missed private call with bob")
	if strings.ContainsAny(history, "\x1b\u009b") {
		t.Errorf("an escape got through: %q", history)
	}
	await(t, "the news", func() bool { return strings.Contains(bob.do("peers"), "EMERGENCY") })
	contains(t, bob.do("status"), "ALERT")
}

func TestS3VoiceWorksWithAFullDisk(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.radio("bob")
	disk := alice.path("disk")
	if err := errors.Join(os.Mkdir(disk, 0o700), syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=16k")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	filler := alice.write("disk/filler", strings.Repeat("x", 16<<10))
	alice.start("--state-dir", disk)
	alice.do("alert")
	await(t, "the warning", func() bool { return strings.Contains(alice.warning("disk"), "no space left") })
	bob.hears(man, alice.says(man))
	if err := os.Remove(filler); err != nil {
		t.Fatal(err)
	}
	await(t, "recovery", func() bool { return alice.warning("disk") == "" })
	contains(t, alice.run("cat", disk+"/state.json"), `"emergency":true`)
}

func TestMistakesGetOneLineWithTheFix(t *testing.T) {
	l := newLAN(t)
	h := l.radio("alice")
	if info, err := os.Stat(h.path("mcptt.sock")); err != nil || info.Mode().Perm() != 0o660 {
		t.Errorf("the socket: %v, %v", info.Mode(), err)
	}
	const other = "daemon --socket other.sock --iface lo --speaker none "
	for words, why := range map[string]string{
		"daemon":                     "another radio is using it; choose another with --socket",
		"daemon --socket other.sock": "10.88.0.1:8809 is in use; stop the other program",
		other + "--config no.toml":   "no.toml: no such file or directory; check --config",
		other + "--mic wav:no.wav":   "no.wav: no such file or directory; check --mic",
		other + "--config " + h.write("bad.toml", "\n\nprioritty = 3"): "bad.toml:3: unknown key \"prioritty\"; did you mean priority?",
		"talk --file " + h.write("notes.wav", "not sound"):             "notes.wav: not a WAV file",
		"talk --group nope --for 1s":                                   "start it with --group nope",
		"answer":                                                       "there is no ringing call",
	} {
		if said := h.fails(1, why, words); strings.Count(said, "\n") != 1 {
			t.Errorf("%s said:\n%s", words, said)
		}
	}
	for words, why := range map[string]string{
		"tlak": "did you mean talk", "group": "needs a command", "call": "wrong number of arguments", "talk --wat": "unknown flag",
		"daemon --timers slow": "not one of wifi, fast, standard, narrow", "call bob --floor us": "me, them, none", "location 91 0": "-90 to 90",
		"group call --floor them": "only a private call",
	} {
		h.fails(2, why, words)
	}
	if len(h.status().Calls) != 0 {
		t.Error("a mistake started a call")
	}
	contains(t, h.do("completion bash"), "__start_mcptt")
	contains(t, h.do("__complete group select", ""), "all\n")
	contains(t, h.do("version --json"), `"platform":"linux/`)
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var check func(cmd *cobra.Command)
	check = func(cmd *cobra.Command) {
		if !cmd.Hidden && !strings.Contains(cmd.Example, "mcptt ") {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, child := range cmd.Commands() {
			check(child)
		}
	}
	check(new(env).root())
}
