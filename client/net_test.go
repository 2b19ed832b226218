package client_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/floor/mcpt"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/media/wav"
	"github.com/mcptt/mcptt/offnet/monp"
)

var update = flag.Bool("update", false, "rewrite the transcripts in testdata")

const ms, second, minute = time.Millisecond, time.Second, time.Minute

func uri(name string) string { return "sip:" + name + "@mcptt.local" }

// net is a simulated link that writes down the standard messages and the events.
type net struct {
	*sim.World
	t      testing.TB
	common []string // settings of every radio
	fleet  *fleet   // if set, gives each new radio its keys
	radios []*radio
	log    strings.Builder
	quiet  bool // keeps no log, for speed
}

type radio struct {
	*sim.Radio
	n    *net
	name string
	seen int // events before this one have been looked at
	sent []string
}

type scenario struct {
	name string
	play func(n *net)
}

func newNet(t testing.TB, seed uint64, common ...string) *net {
	n := &net{World: sim.New(seed), t: t, common: common}
	n.Sent = n.record
	return n
}

func (n *net) record(p *sim.Packet) {
	if n.quiet {
		return
	}
	if what := describe(p); what != "" && what != "RTP" {
		r := n.radios[slices.Index(n.Radios(), p.Sender)]
		r.sent = append(r.sent, what)
		r.note("  -> " + what)
	}
}

// describe names a standard message, or RTP.
func describe(p *sim.Packet) string {
	if p.To.Port() == monp.Port {
		if m, err := monp.Parse(p.Payload); err == nil && m.Type < monp.DataCarrier {
			return strings.NewReplacer("GROUP CALL ", "", "GROUP EMERGENCY ", "", "PRIVATE CALL ", "", "PRIVATE EMERGENCY CALL ", "",
				" REQUEST", "", "ANNOUNCEMENT", "ANN").Replace(m.Type.String())
		}
		return ""
	}
	if p.To.Port() == relay.Port {
		return ""
	}
	if p.To.Port()%4 == 2 {
		return mcpt.Type(p.Payload[0] & 31).String()
	}
	return "RTP"
}

// play runs each scenario on a link of its own. One that -run leaves out has only its heading in the transcript.
func play(t *testing.T, scenarios []scenario, common ...string) (transcript string) {
	for _, sc := range scenarios {
		transcript += "== " + sc.name + "\n"
		t.Run(sc.name, func(t *testing.T) {
			n := newNet(t, 1, common...)
			sc.play(n)
			transcript += n.log.String() + "\n"
			if t.Failed() {
				t.Log("\n" + n.log.String())
			}
		})
	}
	return transcript
}

func golden(t *testing.T, transcript string) {
	path := filepath.Join("testdata", strings.TrimPrefix(t.Name(), "Test")+".txt")
	if *update {
		if err := os.WriteFile(path, []byte(transcript), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, _ := os.ReadFile(path)
	wanted, got := strings.Split(string(want), "== "), strings.Split(transcript, "== ")
	if len(wanted) != len(got) {
		t.Fatalf("%s has %d scenarios, and the test has %d (-update rewrites it)", path, len(wanted)-1, len(got)-1)
	}
	for i, section := range got {
		leftOut := strings.Count(section, "\n") == 1 && strings.HasPrefix(wanted[i], section)
		if section != wanted[i] && !leftOut {
			t.Errorf("transcript differs from %s (-update rewrites it):\n%s", path, section)
		}
	}
}

func settings(t testing.TB, lines ...string) *config.Settings {
	var entries []tomlfile.Entry
	for _, text := range lines {
		parsed, err := tomlfile.Parse("test", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		entries = append(entries, parsed...)
	}
	s, err := config.Build("", entries)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// add switches on a radio with the given lines of TOML.
func (n *net) add(name string, lines ...string) *radio {
	s := n.settingsOf(name, lines)
	if n.fleet != nil {
		s.Keys = n.fleet.keysFor(s)
	}
	return n.switchOn(name, s)
}

// addWith is add with the given keys, which need not be the user's.
func (n *net) addWith(name string, file *keys.File, lines ...string) *radio {
	s := n.settingsOf(name, lines)
	s.Keys = file
	return n.switchOn(name, s)
}

func (n *net) settingsOf(name string, lines []string) *config.Settings {
	return settings(n.t, slices.Concat([]string{"id='" + name + "'\ntones=false\ncodec='pcmu'"}, n.common, lines)...)
}

func (n *net) switchOn(name string, s *config.Settings) *radio {
	r := &radio{n: n, name: name}
	n.radios = append(n.radios, r)
	r.Radio = n.Add(s)
	r.OnEvent = r.noteInLog
	n.Run(100 * ms)
	return r
}

func (r *radio) noteInLog(e api.Event) {
	if !r.n.quiet && !strings.HasPrefix(string(e.Type), "peer.") && !strings.HasPrefix(string(e.Type), "burst.") {
		r.note(strings.Join(strings.Fields(fmt.Sprint("is told ", e.Type, " ", e.CallType, " ", short(e.User), " ", e.Reason, " ", e.Code)), " "))
	}
}

func short(id string) string {
	return strings.TrimSuffix(strings.TrimPrefix(id, "sip:"), "@mcptt.local")
}

func (n *net) pair(lines ...string) (alice, bob *radio) {
	return n.add("alice", lines...), n.add("bob", lines...)
}

func (n *net) trio(lines ...string) (alice, bob, carol *radio) {
	return n.add("alice", lines...), n.add("bob", lines...), n.add("carol", lines...)
}

func (n *net) lose(what ...string) {
	n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
		return slices.ContainsFunc(unbundled(p), func(p *sim.Packet) bool { return slices.Contains(what, describe(p)) })
	}
}

// unbundled returns the packets that a bundle holds, or else the packet itself.
func unbundled(p *sim.Packet) (packets []*sim.Packet) {
	copies, err := relay.ParseBundle(nil, p.Payload)
	if p.To.Port() != relay.Port || err != nil {
		return []*sim.Packet{p}
	}
	for _, c := range copies {
		inner := *p
		inner.To, inner.Payload = c.To, c.Payload
		packets = append(packets, &inner)
	}
	return packets
}

// multicastAlone is for a test of how a radio copes with no help from unicast.
const multicastAlone = "network.delivery='multicast'"

func (n *net) check(ok bool, format string, args ...any) {
	n.t.Helper()
	if !ok {
		n.t.Errorf("at %v: "+format, append([]any{n.Now()}, args...)...)
	}
}

func (r *radio) note(text string) {
	fmt.Fprintf(&r.n.log, "%7d ms  %-6s %s\n", r.n.Now()/ms, r.name, text)
}

// start makes a request without waiting for it.
func (r *radio) start(request api.Request) *sim.Request {
	fields, _ := json.Marshal(request)
	r.note(strings.TrimSuffix(fmt.Sprintf("does %s %.70s", request.Route(), fields), " {}"))
	return r.Do(request)
}

func (n *net) await(q *sim.Request) *sim.Request {
	n.t.Helper()
	if !n.RunUntil(2*minute, func() bool { return q.Done }) {
		n.t.Fatalf("a request was never answered:\n%s", n.log.String())
	}
	return q
}

func (n *net) succeeds(q *sim.Request) api.Result {
	n.t.Helper()
	if n.await(q).Err != nil {
		n.t.Fatalf("%v\n%s", q.Err, n.log.String())
	}
	return q.Result
}

func (n *net) fails(q *sim.Request, code string) {
	n.t.Helper()
	var refusal *api.Error
	n.check(errors.As(n.await(q).Err, &refusal) && refusal.Code == code, "got %+v, %v; want a failure with %q", q.Result, q.Err, code)
}

// do makes a request that must succeed, and lets its effects arrive.
func (r *radio) do(request api.Request) api.Result {
	r.n.t.Helper()
	result := r.n.succeeds(r.start(request))
	r.n.Run(10 * ms)
	return result
}

func (r *radio) cannot(request api.Request, code string) {
	r.n.t.Helper()
	r.n.fails(r.start(request), code)
}

// matches compares the fields that are set in want, and those named in also, which are to be
// false or empty.
func matches[T any](got, want T, also ...string) bool {
	g, w := reflect.ValueOf(got), reflect.ValueOf(want)
	for _, name := range also {
		field := g.FieldByName(name) // one that does not exist panics below
		if !field.IsZero() && (field.Kind() != reflect.Slice || field.Len() > 0) {
			return false
		}
	}
	for i := range w.NumField() {
		if !w.Field(i).IsZero() && !reflect.DeepEqual(g.Field(i).Interface(), w.Field(i).Interface()) {
			return false
		}
	}
	return true
}

// promptly is how long an event may take, unless a test says that it is due later.
const promptly = 2 * second

// sees waits for the next event that has the fields set in want, and lacks those named.
func (r *radio) sees(want api.Event, lacks ...string) api.Event {
	r.n.t.Helper()
	return r.saw(promptly, want, lacks...)
}

// saw is sees with a time of its own.
func (r *radio) saw(within time.Duration, want api.Event, lacks ...string) api.Event {
	r.n.t.Helper()
	found := r.n.RunUntil(within, func() bool {
		for r.seen < len(r.Events) {
			r.seen++
			if matches(r.Events[r.seen-1], want, lacks...) {
				return true
			}
		}
		return false
	})
	if !found {
		wanted, _ := json.Marshal(want)
		r.n.t.Fatalf("within %v, %s did not see %s without %v\n%.6000s", within, r.name, wanted, lacks, r.n.log.String())
	}
	return r.Events[r.seen-1]
}

func (r *radio) count(want api.Event) (n int) {
	for _, e := range r.Events {
		if matches(e, want) {
			n++
		}
	}
	return n
}

// in checks the radio's calls, in order, by the fields that are set.
func (r *radio) in(want ...api.CallStatus) {
	r.n.t.Helper()
	got := r.Status().Calls
	same := slices.EqualFunc(got, want, func(g, w api.CallStatus) bool { return matches(g, w) })
	r.n.check(same, "%s is in %+v, want %+v", r.name, got, want)
}

// has checks that one of the radio's calls has the fields set in want, and lacks those named.
func (r *radio) has(want api.CallStatus, lacks ...string) {
	r.n.t.Helper()
	got := r.Status().Calls
	found := slices.ContainsFunc(got, func(c api.CallStatus) bool { return matches(c, want, lacks...) })
	r.n.check(found, "%s is in %+v, want %+v without %v", r.name, got, want, lacks)
}

func (r *radio) warns(code string) bool {
	return slices.ContainsFunc(r.Status().Warnings, func(w api.Warning) bool { return w.Code == code })
}

// said checks the standard messages sent since it was last called.
func (r *radio) said(want string) {
	r.n.t.Helper()
	r.n.check(strings.Join(r.sent, ", ") == want, "%s had sent %q, want %q", r.name, strings.Join(r.sent, ", "), want)
	r.sent = nil
}

var recorded = sync.OnceValues(func() ([]int16, error) { return wav.ReadFile("/usr/share/codec2/raw/speech_orig_16k.wav", minute) })

// sentence returns one of four stretches of recorded speech, of 2.5 s.
func (n *net) sentence(i int) []int16 {
	sound, err := recorded()
	if err != nil {
		n.t.Fatalf("%v (install codec2-examples)", err)
	}
	const length = 5 * pcm.Rate / 2
	return sound[i*length:][:length]
}

func (n *net) saying(i int) *api.Talk { return &api.Talk{Sound: pcm.AppendBytes(nil, n.sentence(i))} }

// heard checks what was played since it was last called.
func (r *radio) heard(said []int16) {
	r.n.t.Helper()
	r.n.Run(second)
	if said == nil {
		r.n.check(pcm.Level(r.Heard) < 10, "%s heard %v of sound", r.name, pcm.Duration(len(r.Heard)))
	} else {
		score := pcm.Compare(said, r.Heard).Score
		r.n.check(score > 0.85 && len(r.Heard) < len(said)+2*pcm.Rate, "%s heard %v, with a likeness of %.2f", r.name, pcm.Duration(len(r.Heard)), score)
	}
	r.Heard = nil
}

func to(users ...string) *api.Call { return &api.Call{Targets: users} }

func auto(users ...string) *api.Call { return &api.Call{Targets: users, Auto: true} }

func with(c *api.Call, options api.CallOptions) *api.Call {
	c.CallOptions = options
	return c
}

var (
	active    = api.CallStatus{State: api.Active}
	urgent    = api.CallOptions{Emergency: true}
	withFloor = api.CallOptions{Floor: api.FloorMe}
)
