package main

import (
	"encoding/xml"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/cmd/internal/lab"
	"github.com/mcptt/mcptt/transport/capture"
)

func inRepository(t testing.TB, path string) string {
	absolute, err := filepath.Abs(filepath.Join("..", "..", path))
	if err != nil {
		t.Fatal(err)
	}
	return absolute
}

func scenarioFile(t testing.TB, name string) string {
	return inRepository(t, "scripts/scenarios/"+name+".toml")
}

func (h *host) read(file string) string {
	h.t.Helper()
	content, err := os.ReadFile(h.path(file))
	if err != nil {
		h.t.Fatal(err)
	}
	return string(content)
}

// workbench is a host with no link, whose temporary files stay in its own folder.
func workbench(t testing.TB) *host {
	if t, isTest := t.(*testing.T); isTest {
		t.Parallel()
	}
	h := newHost(t, "bench")
	h.env = append(h.env, "TMPDIR="+h.dir)
	return h
}

// leftBehind lists the lab's processes and folders that still exist.
func (h *host) leftBehind() []string {
	left, _ := filepath.Glob(h.path("mcptt-lab*"))
	folders, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range folders {
		if dir, _ := os.Readlink(link); strings.HasPrefix(dir, h.path("mcptt-lab")) {
			left = append(left, link)
		}
	}
	return left
}

func TestEveryScenarioInTheSimulator(t *testing.T) {
	h := workbench(t)
	files, _ := filepath.Glob(scenarioFile(t, "*"))
	if len(files) < 10 {
		t.Fatal("scenarios: ", files)
	}
	for _, file := range files {
		h.do("lab run " + file)
	}
}

func TestScenariosOnRealDaemons(t *testing.T) {
	for _, name := range []string{
		"crowd-returns", "out-of-range", "carried-text", "partition", "keys",
		"repeater-hidden-pair", "repeater-chain", "repeater-ring", "repeater-two-links", "repeater-dies",
	} {
		t.Run(name, func(t *testing.T) {
			h := workbench(t)
			h.do("lab run --on netns " + scenarioFile(t, name))
			if left := h.leftBehind(); left != nil {
				t.Error("left behind: ", left)
			}
		})
	}
}

func TestAnExpectedListOfUsersMustBeWhole(t *testing.T) {
	h := workbench(t)
	h.write("list.toml", `version = 1
radio = [{ name = "alice" }, { name = "bob" }, { name = "carol" }]
step = [{ at = "1s", radio = "alice", do = "talk --for 1s" }]
expect = [
  { radio = "alice", event = "burst.confirmed", heard_by = "carol bob", missed_by = "" },
  { radio = "alice", event = "burst.confirmed", heard_by = "bob" },
  { radio = "alice", event = "burst.confirmed", heard_by = "bob dave" },
]`)
	contains(t, h.fails(1, "2 of 3 checks failed", "lab run list.toml --out out"), "list.toml:6")
}

func TestASeedRepeatsARun(t *testing.T) {
	h := workbench(t)
	capture := func(seed string) string {
		h.do("lab run --out out --seed " + seed + " " + scenarioFile(t, "bad-link"))
		return h.read("out/traffic.pcap")
	}
	if first := capture("1"); first != capture("1") || first == capture("2") {
		t.Error("the capture does not follow the seed")
	}
}

const falseScenario = `version = 1
radio = [{ name = "alice" }, { name = "bob" }]
step = [{ at = "0s", radio = "alice", do = "talk --file speech:reply" }]
expect = [
  { radio = "bob", heard = "speech:reply" },
  { radio = "alice", event = "floor.denied" },
]
`

func (h *host) runsFalseScenario(flags string) {
	h.t.Helper()
	h.write("false.toml", falseScenario)
	contains(h.t, h.fails(1, "1 of 2 checks failed", "lab run false.toml --out out "+flags), "false.toml:6", "alice had no floor.denied at all")
	var suite struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
	}
	if err := xml.Unmarshal([]byte(h.read("out/junit.xml")), &suite); err != nil || suite.Tests != 2 || suite.Failures != 1 {
		h.t.Errorf("JUnit: %+v, %v", suite, err)
	}
	if result := decode[lab.Result](h.t, h.read("out/result.json")); result.Passed || !result.Verdicts[0].Passed {
		h.t.Errorf("%+v", result.Verdicts)
	}
	contains(h.t, h.read("out/report.html"), "FAILED", "Floor Granted")
	contains(h.t, h.do("trace out/traffic.pcap"), "GROUP CALL PROBE")
}

func TestAFalseExpectationFails(t *testing.T) {
	for _, backend := range []string{"sim", "netns", "loopback"} {
		t.Run(backend, func(t *testing.T) { workbench(t).runsFalseScenario("--on " + backend) })
	}
}

func (h *host) sshd(keys string) {
	h.t.Helper()
	if err := os.MkdirAll("/run/sshd", 0o755); err != nil {
		h.t.Fatal(err)
	}
	p := h.spawn("/usr/sbin/sshd", "-D", "-e", "-f", h.write("sshd_config", fmt.Sprintf(
		"Port 2222\nHostKey %s\nAuthorizedKeysFile %[1]s.pub\nStrictModes no\nPidFile none\nPermitRootLogin prohibit-password\n", keys)))
	await(h.t, "sshd", func() bool { return strings.Contains(p.stderr.String(), "listening") })
}

func TestScenarioOverSSH(t *testing.T) {
	l := newLAN(t)
	desk, inventory := l.add("desk"), "version = 1\n"
	desk.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "id")
	for _, h := range []*host{l.add("first"), l.add("second")} {
		h.sshd(desk.path("id"))
		inventory += fmt.Sprintf("[[host]]\nssh = %q\niface = 'eth0'\noptions = ['-F', 'none', '-p', '2222', '-i', %q, "+
			"'-o', 'StrictHostKeyChecking=no', '-o', 'UserKnownHostsFile=/dev/null']\n", h.addr, desk.path("id"))
	}
	desk.write("hosts.toml", inventory)
	before, _ := filepath.Glob("/tmp/mcptt-lab-*")
	desk.runsFalseScenario("--on ssh --hosts hosts.toml")
	desk.do("lab run --on ssh --hosts hosts.toml " + scenarioFile(t, "two-hosts"))
	if after, _ := filepath.Glob("/tmp/mcptt-lab-*"); !slices.Equal(before, after) {
		t.Error("left on the hosts: ", after)
	}
	desk.fails(1, "loss", "lab run --on ssh --hosts hosts.toml "+scenarioFile(t, "bad-link"))
	desk.fails(1, "has no host for carol", "lab run --on ssh --hosts hosts.toml "+scenarioFile(t, "group-call"))
}

func TestCtrlCLeavesNothingOfTheLab(t *testing.T) {
	h := workbench(t)
	p := h.begin("lab run --on netns " + scenarioFile(t, "group-call"))
	await(t, "the first step", func() bool { return strings.Contains(p.stderr.String(), "alice: talk") })
	if len(h.leftBehind()) < 3 {
		t.Fatal("the running lab cannot be seen")
	}
	if code := p.stop(syscall.SIGINT); code != 1 || h.leftBehind() != nil {
		t.Errorf("exit %d, leaving %v", code, h.leftBehind())
	}
}

func TestMistakesInAScenario(t *testing.T) {
	h := workbench(t)
	const start = "[[radio]]\nname = 'alice'\n"
	for rest, want := range map[string]string{
		"prority = 3":                                          "s.toml:3: unknown key \"prority\"; did you mean priority?",
		"[[step]]\nat = '1s'\nradio = 'alcie'":                 "s.toml:5",
		"[[step]]\nat = '1s'\nradio = 'alice'\ndo = 'tlak'":    "did you mean talk",
		"[[step]]\nat = '1s'\nradio = 'alice'\ndo = 'daemon'":  "does not operate a radio",
		"[[expect]]\nevent = 'floor.grantd'":                   "floor.granted",
		"[[expect]]\nradio = 'alice'":                          "needs exactly one of",
		"[link]\nloss = '130%'":                                "not a share",
		"[[radio]]\nname = '../bob'":                           "cannot name a radio",
		"[[radio]]\nname = 'r'\ncount = 1000000":               "s.toml:5",
		"[[expect]]\nradio = 'alice'\nheard = 'nowhere.wav'\n": "nowhere.wav",
	} {
		h.fails(1, want, "lab run "+h.write("s.toml", start+rest))
	}
}

// talkScenario has alice talk by multicast from 2 s to 6 s of 10, behind the lines that are put before it.
const talkScenario = `
duration = "10s"
defaults = { codec = "pcmu", network.delivery = "multicast", catch_up.confirm = false }
radio = [{ name = "bob" }, { name = "alice" }, { name = "carol" }]
step = [{ at = "2s", radio = "alice", do = "talk --for 4s" }]
`

func (h *host) simulate(scenario string) lab.Result {
	h.t.Helper()
	return decode[lab.Result](h.t, h.do("lab run --json --out out "+h.write("s.toml", scenario)))
}

func TestTheLabReportsAirtime(t *testing.T) {
	h := workbench(t)
	result := h.simulate("wifi.mode = 'ad-hoc'" + talkScenario)
	// Each packet is multicast, which waits 120 µs, has a preamble of 192, and takes 8 for each octet.
	const headers = 66 // octets
	var overall, busiest float64
	byRadio := map[netip.Addr]float64{}
	err := capture.Read(strings.NewReader(h.read("out/traffic.pcap")), func(p capture.Packet) {
		percent := 100 * float64(120+192+8*(headers+len(p.Payload))) / 1e6 // of a second
		at := p.Time.Sub(result.Start).Seconds()
		if at >= 0 {
			overall += percent / result.Seconds
			byRadio[p.From.Addr()] += percent / result.Seconds
		}
		if from := result.Airtime.BusiestFrom; from <= at && at < from+1 {
			busiest += percent
		}
	})
	all, alice := result.Airtime, result.Radios[1].Airtime
	const twoFrames = 0.7 // percent of a second; they may be sent in one, and be on the air in the next
	if err != nil || math.Abs(all.Percent-overall) > 0.001 || math.Abs(all.BusiestPercent-busiest) > twoFrames || busiest < 2*overall {
		t.Errorf("the channel has %+v, and the capture %.3f%% and %.3f%%; %v", all, overall, busiest, err)
	}
	for _, radio := range result.Radios {
		if want := byRadio[radio.Address]; math.Abs(radio.Airtime.Percent-want) > 0.001 {
			t.Errorf("%s has %+v, and the capture %.3f%%", radio.Name, radio.Airtime, want)
		}
	}
	shown := func(percent float64) string { return fmt.Sprintf("%.1f%%", percent) }
	contains(t, h.read("out/report.html"), "Airtime", shown(all.Percent), shown(all.BusiestPercent), shown(alice.Percent))
	contains(t, h.do("lab run s.toml"), "airtime", shown(all.Percent)+" overall", shown(all.BusiestPercent)+" in the second from", "  alice")

	h.simulate(talkScenario)
	plain := h.do("lab run s.toml") + h.read("out/result.json") + h.read("out/report.html")
	if strings.Contains(plain, "Airtime") || strings.Contains(plain, `"airtime"`) || strings.Contains(plain, "overall") {
		t.Error("airtime is shown with no Wi-Fi")
	}
	contains(t, h.do("lab run "+h.write("s.toml", "wifi.mode = 'ad-hoc'\nduration = '1ms'\nradio = [{ name = 'r', count = 11 }]")), "and 3 more")
}

func TestAScenarioMeetsItsMedium(t *testing.T) {
	h := workbench(t)
	const expect = "expect = [{ radio = 'bob', event = 'burst.started' }, { kpi = 'mouth-to-ear' }]"
	for lines, failure := range map[string]string{
		"wifi = { mode = 'access-point', broadcast = false }":              "",
		"wifi = { mode = 'access-point', hold = '1s' }":                    "1 of 2 checks failed",
		"wifi = { mode = 'access-point', multicast = false }":              "bob had no burst.started",
		"link = { fade = '1m', fade_every = '1h', multicast_only = true }": "bob had no burst.started",
	} {
		run := "lab run " + h.write("s.toml", lines+talkScenario+expect)
		if failure == "" {
			h.do(run)
		} else {
			h.fails(1, failure, run)
		}
	}
}

func TestOnlyTheNamedLinkIsWiFi(t *testing.T) {
	result := workbench(t).simulate("wifi = { mode = 'ad-hoc', iface = 'air' }" + strings.Replace(talkScenario, `"alice" }`, `"alice", iface = "air" }`, 1))
	if bob, alice := result.Radios[0].Airtime, result.Radios[1].Airtime; bob.Percent != 0 || alice.Percent == 0 {
		t.Errorf("bob took %+v, and alice %+v", bob, alice)
	}
}

func TestMistakesInTheMedium(t *testing.T) {
	h := workbench(t)
	const link = "link = { fade = '1s', fade_every = '2s' }\n"
	for lines, want := range map[string]string{
		"wifi.hold = '1s'":                                 `s.toml:1: wifi needs mode = "access-point" or "ad-hoc"`,
		"wifi.mode = 'mesh'":                               "not one of access-point, ad-hoc",
		"wifi.holds = '1s'":                                "did you mean hold?",
		"wfii.mode = 'ad-hoc'":                             "did you mean wifi?",
		"wifi = { mode = 'access-point', hold = 307 }":     "not a duration with its unit",
		"wifi = { mode = 'ad-hoc', hold = '1s' }":          "hold is an access point's doing",
		"wifi = { mode = 'ad-hoc', multicast = false }":    "multicast is an access point's doing",
		"wifi = { mode = 'ad-hoc', multicast_rate = 0 }":   "in Mbit/s, those are 1, 2, 5.5, 6",
		"wifi = { mode = 'ad-hoc', unicast_rate = nan }":   "not a rate of 802.11g",
		"wifi = { mode = 'ad-hoc', iface = 'wlan0' }":      `no radio is on the link "wlan0"; they are on lan`,
		"wifi.mode = 'ad-hoc'\ndefaults.iface = 'wlan0'":   "wifi needs its iface",
		"link.fade = '1s'":                                 "s.toml:1: fade needs fade_every",
		"link.fade-every = '1s'":                           "fade_every needs the length of each",
		"link.fade = '-1s'":                                "is not from 0s",
		"link.multicast_only = true":                       "needs a loss or a fade",
		"link = { fade = '1s', loss = 0.1, burst = 3 }":    "burst and fade both",
		link + "step = [{ at = '1s', fade_every = '1s' }]": "s.toml:2: a fade of 1s in every 1s never ends",
		link + "path = [{ to = 'alice', fade = '1m' }]":    "s.toml:2: a fade of 1m0s in every 2s never ends",
	} {
		h.fails(1, want, "lab run "+h.write("s.toml", lines+"\nradio = [{ name = 'alice' }]"))
	}
}

func TestOnlyTheSimulatorHasTheMedium(t *testing.T) {
	h := workbench(t)
	for lines, key := range map[string]string{
		"wifi.mode = 'ad-hoc'":                                      "wifi",
		"link = { loss = 0.1, fade = '1s' }":                        "fade",
		"path = [{ to = 'alice', fade_every = '2s', fade = '1s' }]": "fade_every",
		"step = [{ at = '1s', loss = 0.1, Multicast-Only = true }]": "Multicast-Only",
	} {
		h.write("s.toml", lines+"\nradio = [{ name = 'alice' }]")
		for _, backend := range []string{"netns", "loopback", "ssh"} {
			h.fails(1, "s.toml:1: "+key+" cannot be applied on "+backend, "lab run s.toml --on "+backend)
		}
	}
}

func TestS6AScenarioSavedOnWindows(t *testing.T) {
	h := workbench(t)
	text := "\ufeff" + strings.NewReplacer("\n", "\r\n", "bob", "Jose\u0301", "floor.denied", "floor.granted").Replace(falseScenario)
	var wide []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	plain := h.do("lab run " + h.write("s.toml", text))
	converted := h.do("lab run " + h.write("s.toml", string(wide)))
	if plain != converted {
		t.Error("UTF-16 reads differently")
	}
}

func TestTheDemo(t *testing.T) {
	contains(t, workbench(t).do("demo"), "waiting at position 1", "Recordings:")
}

func FuzzScenario(f *testing.F) {
	f.Add([]byte(falseScenario))
	f.Add(demoScenario)
	f.Add([]byte("wifi = { mode = 'access-point', hold = '307ms' }\nlink = { fade = '1s', fade_every = '2s', multicast_only = true }" + talkScenario))
	f.Fuzz(func(t *testing.T, content []byte) {
		entries, err := tomlfile.Parse("s.toml", content)
		if err == nil && !strings.Contains(string(content), "/") { // keep it off the machine's files
			if scenario, err := lab.Parse("s.toml", entries, requestFor); (scenario == nil) == (err == nil) {
				t.Error(scenario, err)
			}
		}
	})
}
