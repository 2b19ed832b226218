package client_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

var (
	runs      = flag.Uint64("runs", 300, "number of random runs")
	firstSeed = flag.Uint64("first", 0, "seed of the first of them")
	seed      = flag.Int64("seed", -1, "replay one random run, with its transcript")
)

// The invariants.
const (
	oneTalker       = "of two talkers, one stops within 100 ms"
	oneCall         = "1 s after a partition heals, there is one call and one talker"
	emergencyWins   = "an emergency press gets the floor"
	nobodyStuck     = "once the faults stop, a press is granted and heard by all"
	nothingLeft     = "when all calls have ended, nothing is left"
	grantsArePaired = "every grant ends in one release"
	textsOnce       = "each text comes once, and only to those entitled"
	textsCaughtUp   = "a group's text comes to every member, while any radio keeps it"
	burstsOnce      = "a burst is missed only by members, and never plays by itself"
)

// run is one random run: radios, faults and requests all come from its seed. Every
// tenth has keys, and every third is on Wi-Fi.
type run struct {
	*net
	random           *rand.Rand
	weather          sim.Path
	wifi             *sim.WiFi                       // if the link is that
	talking          map[*sim.Radio]map[string]*turn // by call ID
	arrived          map[speechAt]bool
	queued, queuedAt time.Duration // the longest that a packet has lately waited for the air, and when it came
	broken           []string
	requests         []*sim.Request
	texts            []*textTrail // by the number that is their text
}

// turn is one grant of the floor.
type turn struct {
	venue string // the group, or the two parties
	since time.Duration
	over  bool
}

func (r *run) require(ok bool, invariant, format string, args ...any) {
	if !ok {
		r.broken = append(r.broken, fmt.Sprintf("%s: at %v, ", invariant, r.Now())+fmt.Sprintf(format, args...))
	}
}

func pick[T any](r *run, choices ...T) T { return choices[r.random.IntN(len(choices))] }

func (r *run) toss() bool { return r.random.IntN(2) == 0 }

func (r *run) upTo(d time.Duration) time.Duration { return time.Duration(r.random.Int64N(int64(d))) }

func randomRun(t testing.TB, seed uint64, common ...string) *run {
	r := &run{net: newNet(t, seed, common...), random: rand.New(rand.NewPCG(seed, 1)), talking: map[*sim.Radio]map[string]*turn{}}
	r.quiet = !testing.Verbose()
	if seed%10 == 9 {
		r.fleet = ourFleet
	}
	r.weather = sim.Path{
		Delay: ms + r.upTo(10*ms), Jitter: r.upTo(30 * ms), Loss: 0.35 * r.random.Float64(), Burst: pick(r, 1., 1., 3., 6.), Duplicate: pick(r, 0, 0.05),
	}
	if seed%3 == 2 {
		r.wifi = new(drawWiFi(r.random, &r.weather))
		r.SetWiFi(sim.DefaultLink, *r.wifi)
	}
	for i := range 2 + r.random.IntN(19) {
		r.watch(r.add(fmt.Sprint("r", i), fmt.Sprintf(
			"speaker='none'\ngroups=%s\nqueue=%v\npriority=%d\nanswer='%s'\naliases=['%s']\nallow.remote_callers=['r0','r1']\ntimer.no_answer='2s'",
			pick(r, "['all']", "['all','second']"), r.random.IntN(3) < 2, pick(r, 0, 0, 0, 5, 255), pick(r, "auto", "manual"), pick(r, "medic", "driver"))))
	}
	r.Arrived, r.arrived = r.noteArrival, map[speechAt]bool{}
	r.Default = r.weather
	r.chaos()
	r.calmDown()
	r.emergencyUnderLoss()
	r.partitionAndHeal()
	r.everyoneHears()
	r.nothingLeft()
	r.allHaveTheTexts()
	return r
}

// drawWiFi also turns the weather's bursts of loss into fades. These runs speak G.711, which is cheap to
// compute, and at 2 Mbit/s takes the air that Opus does at 1.
func drawWiFi(random *rand.Rand, weather *sim.Path) sim.WiFi {
	weather.Fade = time.Duration(weather.Burst-1) * 10 * ms
	weather.Burst = 0
	weather.SparesUnicast = random.IntN(2) == 0
	wifi := sim.WiFi{AccessPoint: random.IntN(3) > 0, MulticastRate: []float64{2, 6}[random.IntN(2)]}
	if wifi.AccessPoint {
		wifi.Hold = []time.Duration{0, dtim / 3, dtim, dtim}[random.IntN(4)]
		wifi.NoMulticast = random.IntN(6) == 0
	}
	return wifi
}

func (r *run) watch(radio *radio) {
	turns := map[string]*turn{}
	venues := map[string]string{}
	note := radio.OnEvent
	r.talking[radio.Radio] = turns
	radio.OnEvent = func(e api.Event) {
		note(e)
		r.watchCatchUp(radio, e)
		switch e.Type {
		case api.CallEstablished:
			venues[e.Call] = string(e.Kind) + e.Group
			if e.Kind == api.KindPrivate {
				venues[e.Call] = min(e.Peer, radio.Settings.ID) + max(e.Peer, radio.Settings.ID)
			}
		case api.FloorGranted:
			r.require(turns[e.Call] == nil, grantsArePaired, "%s was granted twice", radio.name)
			turns[e.Call] = &turn{venue: venues[e.Call], since: r.Now()}
		case api.FloorReleased:
			r.require(turns[e.Call] != nil, grantsArePaired, "%s released twice", radio.name)
			if turns[e.Call] != nil {
				turns[e.Call].over = true
				delete(turns, e.Call)
			}
		}
	}
}

func (r *run) turnIn(radio *sim.Radio, venue string) *turn {
	for _, t := range r.talking[radio] {
		if t.venue == venue {
			return t
		}
	}
	return nil
}

// speechAt is a packet of speech that has reached a radio.
type speechAt struct {
	to     *sim.Radio
	header [12]byte
}

// noteArrival looks at each packet of speech as it first comes, in a bundle or not. One that was asked
// for again is old, and comes after a loss that the asker knows of.
func (r *run) noteArrival(carrier *sim.Packet, to *sim.Radio) {
	r.noteQueueing(carrier)
	if carrier.To.Port() == monp.Port {
		return
	}
	copies, _ := relay.ParseBundle(nil, carrier.Payload)
	for i, p := range unbundled(carrier) {
		if describe(p) != "RTP" {
			continue
		}
		key := speechAt{to, [12]byte(p.Payload)}
		isResent := i < len(copies) && copies[i].Again
		if !r.arrived[key] && !isResent && len(r.talking[to]) > 0 {
			r.checkRivals(p, to)
		}
		r.arrived[key] = true
	}
}

// overload returns how long packets have lately waited on Wi-Fi that several talkers have filled, and
// else 0. No radio can act on what is still in a queue, so the bounds in time grow by that.
func (r *run) overload() time.Duration {
	if r.Now()-r.queuedAt > 2*second {
		return 0
	}
	return r.queued
}

func (r *run) noteQueueing(p *sim.Packet) {
	const usual = 200 * ms // for the weather, and for a clump of held multicast
	if r.wifi == nil {
		return
	}
	if waited := r.Now() - p.At - r.wifi.Hold; waited > max(usual, r.overload()) {
		r.queued, r.queuedAt = waited, r.Now()
	}
}

func (r *run) checkRivals(p *sim.Packet, to *sim.Radio) {
	venue := min(p.Sender.Settings.ID, to.Settings.ID) + max(p.Sender.Settings.ID, to.Settings.ID)
	for _, g := range to.Settings.Groups {
		if p.To.Addr() == g.Address && int(p.To.Port()) == g.Port {
			venue = "group" + g.ID
		} else if p.To.Addr().IsMulticast() && !strings.HasPrefix(venue, "group") {
			venue = "elsewhere"
		}
	}
	if theirs, ours := r.turnIn(p.Sender, venue), r.turnIn(to, venue); theirs != nil && ours != nil && theirs.since <= p.At {
		// With keys, a packet that cannot be shown to be fresh has not been heard.
		unfresh := func() uint64 { return to.Status().Counters.Unvouched + to.Status().Counters.Replayed }
		before, heard := unfresh(), false
		r.After(0, func() { heard = unfresh() == before })
		r.After(100*ms+2*r.overload(), func() {
			r.require(!heard || theirs.over || ours.over, oneTalker, "%s and %s both talk on", p.Sender.Settings.ID, to.Settings.ID)
		})
	}
}

func (r *run) restart(radio *radio) {
	radio.note("crashes")
	radio.Crash()
	r.forgetTexts(radio)
	for id, t := range r.talking[radio.Radio] {
		t.over = true
		delete(r.talking[radio.Radio], id)
	}
	r.After(r.upTo(2*second), func() {
		if !radio.On() {
			radio.Start()
		}
	})
}

func (r *run) someRadios() (some []*sim.Radio) {
	for _, radio := range r.radios {
		if r.random.IntN(2) == 0 {
			some = append(some, radio.Radio)
		}
	}
	return some
}

func (r *run) chaos() {
	for end := r.Now() + 15*second; r.Now() < end; r.Run(pick(r, 0, ms, r.upTo(100*ms), r.upTo(500*ms))) {
		one, other := pick(r, r.radios...), pick(r, r.radios...)
		switch r.random.IntN(30) {
		case 0:
			r.restart(one)
		case 1:
			r.Partition(r.someRadios())
			r.After(r.upTo(4*second), func() { r.Partition() })
		case 2:
			r.SetPath(one.Radio, other.Radio, sim.Path{Blocked: true})
		case 3:
			one.DateError = pick[time.Duration](r, -56, -1, 1, 4) * 365 * 24 * time.Hour
		case 4:
			one.SetLink(false)
			r.After(r.upTo(second), func() { one.SetLink(true) })
		case 5:
			if len(r.requests) > 0 {
				pick(r, r.requests...).Abandon()
			}
		default:
			r.requests = append(r.requests, one.start(r.request(other.name)))
		}
	}
	r.Run(4 * second)
}

func (r *run) request(other string) api.Request {
	group, target := pick(r, "", "all", "second"), pick(r, other, other, "@medic")
	options := api.CallOptions{Floor: pick(r, api.FloorNone, api.FloorMe, api.FloorThem), Emergency: r.random.IntN(8) == 0, Priority: pick(r, 0, 0, 9)}
	if r.random.IntN(2) == 0 {
		return pick[api.Request](r, &api.Press{Group: group}, &api.Release{}, &api.Talk{Group: group, Milliseconds: 1 + r.random.IntN(2000)}, &api.Answer{})
	}
	return pick[api.Request](r,
		&api.Call{Targets: []string{target}, Auto: r.toss(), CallOptions: options},
		&api.Call{Targets: []string{target, pick(r, r.radios...).name}, Duplex: r.toss()},
		&api.Talk{To: other, Auto: true, Sound: make([]byte, 16000)},
		&api.GroupCall{Group: group, CallOptions: options}, &api.GroupCall{Group: group, ImminentPeril: true, Confirm: true},
		&api.GroupCall{Group: group, Broadcast: true, CallOptions: withFloor}, &api.GroupCall{Members: []string{other, "r0"}, CallOptions: withFloor},
		&api.GroupLeave{Group: group}, &api.GroupSelect{Group: group}, &api.Hangup{}, &api.Reject{},
		&api.Upgrade{To: pick(r, api.Emergency, api.ImminentPeril)}, &api.Downgrade{}, &api.Alert{Cancel: r.toss()},
		&api.Transfer{Target: target}, &api.Forward{When: pick(r, api.ForwardAlways, api.ForwardNoAnswer, api.ForwardNow), Target: target},
		&api.RemoteCall{User: other, Target: pick(r, "all", "r0")}, r.newText(pick(r, "", other)), &api.Alias{Name: "medic", On: true},
	)
}

func (r *run) clearWeather() { r.Default.Loss = 0 }

func (r *run) isMain(c api.CallStatus) bool { return c.Kind == api.KindGroup && c.Group == uri("all") }

// calmDown stops the faults, and has each user let go and end what it started. The call
// of the main group stays as the chaos left it, and no listener leaves a broadcast.
func (r *run) calmDown() {
	r.clearWeather()
	r.ResetPaths()
	for _, q := range r.requests {
		q.Abandon()
	}
	for range 2 { // a transfer or a remote call may start one more
		for _, radio := range r.radios {
			radio.start(&api.Release{})
			radio.start(&api.Alert{Cancel: true})
			for _, c := range radio.Status().Calls {
				if !r.isMain(c) && (c.Kind != api.KindBroadcast || c.Outgoing) {
					radio.start(&api.Hangup{Call: c.ID})
				}
			}
		}
		r.Run(4 * second)
	}
}

func (r *run) hasFloor(radio *radio) bool { return r.turnIn(radio.Radio, "group"+uri("all")) != nil }

func (r *run) two() (one, other *radio) {
	order := r.random.Perm(len(r.radios))
	return r.radios[order[0]], r.radios[order[1]]
}

func (r *run) emergencyUnderLoss() {
	talker, victim := r.two()
	talker.start(&api.Press{Group: "all"})
	r.Run(second)
	r.require(r.hasFloor(talker), nobodyStuck, "%s was not granted the floor", talker.name)
	r.Default = r.weather
	if r.random.IntN(4) == 0 {
		r.SetPath(talker.Radio, victim.Radio, sim.Path{Blocked: true})
	}
	victim.start(&api.Alert{})
	victim.start(&api.Press{Group: "all"})
	won := r.RunUntil(3*second, func() bool { return r.hasFloor(victim) && !r.hasFloor(talker) })
	r.require(won, emergencyWins, "%s did not get it from %s", victim.name, talker.name)
	r.calmDown()
}

func (r *run) partitionAndHeal() {
	one, other := r.two()
	r.Partition(append(slices.DeleteFunc(r.someRadios(), func(s *sim.Radio) bool { return s == other.Radio }), one.Radio))
	for _, radio := range r.radios {
		radio.start(&api.GroupLeave{Group: "all"})
	}
	r.Run(200 * ms)
	r.Default = r.weather
	for _, radio := range []*radio{one, other} {
		radio.start(&api.Press{Group: "all"})
		r.Run(r.upTo(1500 * ms))
	}
	r.Run(second)
	switch r.random.IntN(3) { // both talk on, or one does, or one starts later
	case 0:
		one.start(&api.Release{})
		r.RunUntil(2*second, func() bool { return !r.hasFloor(one) }) // What it said while it waited is still to be sent.
		r.Run(200 * ms)
		defer one.start(&api.Release{})
	case 1:
		one.start(&api.Release{})
		other.start(&api.Release{})
		r.Run(2 * second)
		r.After(0, func() { one.start(&api.Press{Group: "all"}) })
	}
	r.clearWeather()
	r.Partition()
	r.RunUntil(second, func() bool { return r.hasFloor(one) || r.hasFloor(other) })
	r.Run(second)
	r.Run(2 * r.overload())

	var originators, talkers []string
	for _, radio := range r.radios {
		calls := radio.Status().Calls
		originators = append(originators, "none")
		if i := slices.IndexFunc(calls, r.isMain); i >= 0 {
			originators[len(originators)-1] = calls[i].Peer
		}
		if r.hasFloor(radio) {
			talkers = append(talkers, radio.name)
		}
	}
	r.require(len(slices.Compact(originators)) == 1 && len(talkers) == 1, oneCall, "calls of %v, talkers %v", originators, talkers)
	r.calmDown()
}

func (r *run) everyoneHears() {
	r.Run(pick(r, 0, 25*second, 40*second, 90*second)) // the call is running, idle, or forgotten
	talker := pick(r, r.radios...)
	for _, radio := range r.radios {
		radio.Events = nil
	}
	talk := talker.start(&api.Talk{Group: "all", Sound: make([]byte, 32000)})
	r.Run(3 * second)
	r.require(talk.Done && talk.Err == nil, nobodyStuck, "%s: %v", talker.name, talk.Err)
	for _, radio := range r.radios {
		heard := slices.ContainsFunc(radio.Events, func(e api.Event) bool {
			return e.Type == api.BurstEnded && e.User == talker.Settings.ID && r.isWhole(e.Reception)
		})
		r.require(heard || radio == talker, nobodyStuck, "%s did not hear %s: %+v", radio.name, talker.name, radio.Status().Calls)
	}
}

// isWhole judges a burst of 50 packets and its tail. On Wi-Fi some collide with no fault, and must be made good.
func (r *run) isWhole(got *api.Reception) bool {
	return got.Packets >= 50 || (r.wifi != nil && got.Packets+got.Repaired >= 50)
}

func (r *run) nothingLeft() {
	for _, radio := range r.radios {
		radio.start(&api.GroupLeave{Group: "all"})
	}
	r.Run(70 * second)
	for _, radio := range r.radios {
		s := radio.Status()
		r.require(s.Counters.Held == 0 && len(s.Alerts) == 0, nothingLeft, "%s holds %d things, in %+v", radio.name, s.Counters.Held, s.Calls)
		r.require(len(r.talking[radio.Radio]) == 0, grantsArePaired, "%s never released", radio.name)
	}
}

func TestRandomRuns(t *testing.T) {
	if *seed >= 0 {
		r := randomRun(t, uint64(*seed))
		t.Logf("%+v %+v\n%s", r.weather, r.wifi, r.log.String())
		if r.broken != nil {
			t.Error(strings.Join(r.broken, "\n"))
		}
		return
	}
	const workers = 4
	for worker := range uint64(workers) {
		t.Run(fmt.Sprint(worker), func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed + worker; seed < *firstSeed+*runs; seed += workers {
				if r := randomRun(t, seed); r.broken != nil {
					t.Errorf("%s\nreplay with: go test ./client -v -run TestRandomRuns -seed %d", r.broken[0], seed)
				}
			}
		})
	}
}

func TestEachInvariantNeedsItsRemedy(t *testing.T) {
	for invariant, remedy := range map[string]string{oneTalker: "W3", oneCall: "R5", emergencyWins: "W10", nobodyStuck: "R7", nothingLeft: "R10"} {
		t.Run(remedy, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(100) {
				if slices.ContainsFunc(randomRun(t, seed, "remedies_off=['"+remedy+"']").broken, func(b string) bool { return strings.HasPrefix(b, invariant) }) {
					return
				}
			}
			t.Errorf("without %s, it still holds that %s", remedy, invariant)
		})
	}
}

func TestOneSeedGivesOneRun(t *testing.T) {
	history := func(seed uint64) (all string) {
		for _, radio := range randomRun(t, seed).radios {
			all += fmt.Sprintln(radio.Status().Counters, len(radio.Events), radio.Events[len(radio.Events)-1].Time)
		}
		return all
	}
	if first := history(7); first != history(7) || first == history(8) {
		t.Error("a run does not follow from its seed alone")
	}
}
