package client_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/floor"
)

// A mixed run gives every radio any settings, and has each do anything at any moment, with
// faults. Where the other random runs ask whether a group recovers, these hold each radio to
// the rules of docs/ptt.md at every step.

var scriptFile = flag.String("script", "", "play this script of a mixed run, with its transcript")

type mixedRun struct {
	*net
	watchers  []*watcher
	invariant string // the first to be broken
	complaint string
	judged    int           // stretches of speech that were traced to a consent
	faultyTo  time.Duration // when the last fault ended, or will
}

func (r *mixedRun) breach(invariant, format string, args ...any) {
	if r.invariant == "" {
		r.invariant, r.complaint = invariant, fmt.Sprintf("at %v, ", r.Now())+fmt.Sprintf(format, args...)
	}
}

// mixedKeys are the files of all radios that a script may name, and an update that leaves none out.
type mixedKeys struct {
	files  map[string]*keys.File
	update []byte
}

var mixedFleet = sync.OnceValue(func() mixedKeys {
	f, files := newFleet("mixed"), map[string]*keys.File{}
	for _, name := range []string{"r0", "r1", "r2", "r3", "r4"} {
		files[name] = f.issue(keys.Member{User: name, Groups: []string{"all", "second", "everyone"}})
	}
	return mixedKeys{files, f.rotate().Update}
})

const logged, unlogged = true, false

func playScript(t testing.TB, s script, verbose bool) *mixedRun {
	r := &mixedRun{net: newNet(t, s.seed)}
	r.quiet = !verbose
	if s.weather != (sim.Path{}) {
		r.Default, r.faultyTo = s.weather, forEver
	}
	if s.wifi != nil {
		r.SetWiFi(sim.DefaultLink, *s.wifi)
	}
	for _, name := range s.radios() {
		detach := r.addWatched(name, s)
		defer detach()
	}
	end := mixedTime
	for _, st := range s.steps {
		w := r.watchers[slices.Index(s.radios(), st.radio)]
		r.After(st.at, func() { w.take(st) })
		end = st.at + 4*second
	}
	r.RunUntil(end, func() bool { return r.invariant != "" })
	return r
}

// addWatched leaves out any line of settings that does not go with those before it.
func (r *mixedRun) addWatched(name string, s script) (detach func()) {
	base := "id='" + name + "'\ntones=false\ncodec='pcmu'\nspeaker='none'"
	entries, _ := tomlfile.Parse("script", []byte(base))
	built, _ := config.Build("", entries)
	for _, set := range s.settings {
		if set.radio != name || (s.keyed && strings.Contains(set.line, "extensions")) {
			continue
		}
		table := strings.NewReplacer("group.", "[[group]]\nname='all'\n", "peer.", "[[peer]]\nname='r0'\n", "tones=", "speaker='default'\ntones=")
		more, err := tomlfile.Parse("script", []byte(table.Replace(set.line)))
		if err != nil {
			r.t.Fatal(err)
		}
		amended, err := config.Build("", slices.Concat(entries, more))
		if err == nil {
			entries, built = slices.Concat(entries, more), amended
		}
	}
	if s.keyed {
		built.Keys = mixedFleet().files[name]
	}
	w := &watcher{radio: &radio{n: r.net, name: name}, run: r}
	w.forget()
	w.spy.Speech = w.hear
	detach = w.spy.Attach(built)
	r.radios, r.watchers = append(r.radios, w.radio), append(r.watchers, w)
	w.Radio = r.Add(built)
	w.OnEvent, w.OnOutput = w.noteInLog, w.see
	w.OnSound = func([]int16) { w.Heard = w.Heard[:0] }
	w.Speak(spokenClock())
	w.status = w.Status()
	return detach
}

func (w *watcher) take(st step) {
	requests := append(api.Requests(), new(api.SoundCheck))
	i := slices.IndexFunc(requests, func(r api.Request) bool { return r.Route() == st.what })
	if i < 0 {
		w.suffer(st)
		return
	}
	err := json.Unmarshal([]byte(st.with), requests[i])
	if err != nil {
		w.n.t.Fatal(err)
	}
	if load, is := requests[i].(*api.LoadKeys); is {
		load.Update = mixedFleet().update
		w.run.faultyTo = max(w.run.faultyTo, w.n.Now()+second) // while it spreads
	}
	if w.On() {
		w.make(requests[i])
	}
}

func (w *watcher) make(request api.Request) {
	given := len(w.consents)
	if alert, is := request.(*api.Alert); is && !alert.Cancel {
		w.alerted = ""
	}
	w.making = request
	w.byUser = true
	w.actedAt = w.n.Now()
	q := w.start(request)
	w.making, w.byUser = nil, false
	w.requests = append(w.requests, q)
	if len(w.consents) > given && w.consents[given].kind == byTalk {
		w.consents[given].done = func() bool { return q.Done }
	}
	if q.Err != nil {
		return
	}
	switch r := request.(type) {
	case *api.Alert:
		w.alerted = q.Result.Group
		if !r.Cancel {
			w.checkTarget(w.status)
		}
	case *api.Press:
		w.lastPress = w.consents[given]
		w.expectEmergencyGrant()
	}
}

// expectEmergencyGrant follows up a press in a group's call, by a user in emergency who may make
// that call one. Only a fault, the user herself, a radio that keeps to the bare standard or
// another emergency may then keep her from the floor.
func (w *watcher) expectEmergencyGrant() {
	const patience, recovery = 2 * second, 6 * second
	group := w.Settings.Group(w.lastPress.group)
	pressedAt := w.n.Now()
	allow := &w.Settings.Allow
	if !w.status.Emergency || group == nil || !group.AllowEmergency || !allow.EmergencyCall || !allow.EmergencyUpgrade {
		return
	}
	made := len(w.requests)
	talks := func(r *watcher) bool { return r.talkedIn[group.ID] >= pressedAt }
	w.n.After(patience, func() {
		excused := w.run.faultyTo > 0 && w.run.faultyTo+recovery > pressedAt
		for _, other := range w.run.watchers {
			bare := !other.Settings.FloorRemedies.Has(floor.PutEmergencyFirst)
			excused = excused || bare || (other != w && other.emergencyAt >= pressedAt && talks(other))
		}
		w.require(talks(w) || excused || len(w.requests) > made || w.actedAt > pressedAt, emergencyIsHeard, "it is in %+v", w.status.Calls)
	})
}

func (w *watcher) suffer(st step) {
	length, err := time.ParseDuration(st.with)
	if err != nil {
		w.n.t.Fatal(err)
	}
	w.note(st.what + " " + st.with)
	broken := errors.New("broken")
	var mend func()
	switch st.what {
	case abandon:
		w.abandonOldest()
		return
	case crash:
		w.Crash()
		w.forget()
		mend = func() {
			if !w.On() {
				w.Start()
			}
		}
	case linkDown:
		w.SetLink(false)
		mend = func() { w.SetLink(true) }
	case sendsFail:
		w.SendErr = broken
		mend = func() { w.SendErr = nil }
	case micUnplugged:
		w.reportMicrophone(broken)
		mend = func() { w.reportMicrophone(nil) }
	case outOfRange:
		w.n.Partition([]*sim.Radio{w.Radio})
		mend = func() { w.n.Partition() }
	case wrongDate:
		w.DateError = (length - second) * 24 * 3600 * 365 * 50
		return
	default:
		w.n.t.Fatalf("%q is no route and no fault", st.what)
	}
	w.run.faultyTo = max(w.run.faultyTo, w.n.Now()+length)
	w.n.After(length, mend)
}

func (w *watcher) reportMicrophone(err error) {
	if w.On() {
		w.Report(client.WarnMicrophone, err)
	}
}

func (w *watcher) abandonOldest() {
	i := slices.IndexFunc(w.requests, func(q *sim.Request) bool { return !q.Done })
	if i >= 0 {
		w.byUser = true
		w.actedAt = w.n.Now()
		w.lastPress = nil // it may be the press that goes
		w.requests[i].Abandon()
		w.byUser = false
	}
}

func TestMixedRuns(t *testing.T) {
	if *scriptFile != "" {
		r := playScript(t, readScript(t, *scriptFile), logged)
		t.Log("\n" + r.log.String())
		if r.invariant != "" {
			t.Errorf("broken: %s\n%s", r.invariant, r.complaint)
		}
		return
	}
	const workers = 4
	for worker := range uint64(workers) {
		t.Run(fmt.Sprint(worker), func(t *testing.T) {
			t.Parallel()
			judged := 0
			for seed := *firstSeed + worker; seed < *firstSeed+*runs; seed += workers {
				s := drawScript(seed)
				r := playScript(t, s, unlogged)
				judged += r.judged
				if r.invariant != "" {
					s = s.shrink(func(s script) bool { return playScript(t, s, unlogged).invariant == r.invariant })
					t.Fatalf("broken: %s\n%s\nSave this, and replay it with: go test ./client -v -run TestMixedRuns -script FILE\n%s",
						r.invariant, playScript(t, s, unlogged).complaint, s)
				}
			}
			if judged == 0 && *runs >= 100 {
				t.Error("no speech was traced to the microphone")
			}
		})
	}
}

func readScript(t *testing.T, path string) script {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	s, err := parseScript(string(text))
	if err != nil {
		t.Fatal(path, err)
	}
	return s
}

func TestScriptsThatOnceFailed(t *testing.T) {
	paths, _ := filepath.Glob("testdata/mixed/*.script")
	if len(paths) == 0 {
		t.Fatal("there are none")
	}
	for _, path := range paths {
		if r := playScript(t, readScript(t, path), unlogged); r.invariant != "" {
			t.Errorf("%s: %s\n%s", path, r.invariant, r.complaint)
		}
	}
}

func TestAFailureShrinksToWhatCausesIt(t *testing.T) {
	alerts := func(s script) bool {
		return slices.ContainsFunc(playScript(t, s, unlogged).watchers, func(w *watcher) bool { return w.count(api.Event{Type: api.AlertAcknowledged}) > 0 })
	}
	short := drawScript(3).shrink(alerts)
	again, err := parseScript(short.String())
	if err != nil || len(short.steps)+len(short.settings) != 2 || short.weather != (sim.Path{}) || !alerts(again) {
		t.Errorf("%v\n%s", err, short)
	}
}

func TestMixedRunsDrawEveryCommandAndSetting(t *testing.T) {
	var drawn strings.Builder
	for seed := range uint64(100) {
		drawn.WriteString(drawScript(seed).String())
	}
	for _, request := range api.Requests() {
		if !strings.Contains(drawn.String(), " "+request.Route()+" ") {
			t.Errorf("%s is never drawn", request.Route())
		}
	}
	// These are the daemon's alone, must agree between radios, or would spoil the clock in the speech.
	const left = ` version id domain groups peers iface addr standby stay_awake position mic keys seal socket panel state_dir pcap pcap_received
		standby_target standby_interval
		network.signalling network.ttl network.dscp network.rejoin audio.gain audio.bitrate audio.complexity audio.octet_align audio.buffer
		audio.vox_level audio.vox_hang audio.recordings_mib limits.history_kib group.name group.address group.port group.bridge_codec
		group.bridge_clear peer.name`
	manual, err := os.ReadFile("../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	table := ""
	for _, match := range regexp.MustCompile("(?m)^## `\\[+(\\w+)|^\\| `(\\w+)` ").FindAllStringSubmatch(string(manual), -1) {
		table = cmp.Or(match[1], table)
		key := strings.TrimPrefix(table+"."+match[2], ".")
		isDrawn := slices.ContainsFunc(unusual, func(line string) bool { return strings.HasPrefix(line, key+"=") })
		byProfile := table == "timer" || table == "controls"
		if match[2] != "" && !isDrawn && !byProfile && !slices.Contains(strings.Fields(left), key) {
			t.Errorf("the setting %s is never drawn", key)
		}
	}
}
