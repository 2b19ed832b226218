package client_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
)

// These tests count packets and virtual time, and so are no timed tests.

// switchedOff returns radios that have never heard each other.
func (n *net) switchedOff(count int, jobTime time.Duration) []*radio {
	n.quiet = true
	for i := range count {
		r := n.add(fmt.Sprint("r", i))
		r.Crash()
		r.JobTime = jobTime
	}
	return n.radios
}

// startTogether switches them on within a second.
func (n *net) startTogether() { n.startWithin(second) }

func (n *net) startWithin(spread time.Duration) {
	for i, r := range n.radios {
		n.After(time.Duration(i)*spread/time.Duration(len(n.radios)), r.Start)
	}
}

// crowdStart is how radios are switched on together.
type crowdStart struct {
	air    air
	spread time.Duration
}

var crowdStarts = map[string]crowdStart{
	"within a second":         {air{isWide: true}, second},
	"at once, on Wi-Fi":       {cleanAir, 0},
	"at once, multicast held": {sleepingPhone, 0},
}

// startTime is that in which radios should come to know each other.
const startTime = 20 * second

// datagrams returns how many radios send in it.
func (s crowdStart) datagrams(t testing.TB, f *fleet, seed uint64, size int) int {
	sent, took := s.run(t, f, seed, size)
	if took > startTime {
		t.Errorf("%d radios take %v to know each other", size, took)
	}
	return sent
}

// run goes on for longer if they do not, and also returns when they first did.
func (s crowdStart) run(t testing.TB, f *fleet, seed uint64, size int) (sent int, took time.Duration) {
	n := newNet(t, seed)
	n.fleet = f
	n.switchedOff(size, 0)
	n.useAir(s.air)
	n.Sent = func(*sim.Packet) { sent++ }
	n.startWithin(s.spread)
	start := n.Now()
	for took < minute && slices.ContainsFunc(n.radios, func(r *radio) bool { return !r.On() || r.Status().Peers < size-1 }) {
		n.Run(500 * ms)
		took = n.Now() - start
	}
	n.Run(max(startTime-took, 0))
	for _, r := range n.radios {
		n.check(r.Status().Peers == size-1, "%s knows %d peers of %d", r.name, r.Status().Peers, size-1)
	}
	return sent, took
}

func TestTenTimesTheRadiosSendAtMostFifteenTimesThePackets(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"within a second", "at once, on Wi-Fi"} {
		for _, size := range []int{2, 5} { // BenchmarkKeyedStart goes on to 200.
			few, many := 0, 0
			for seed := range uint64(10 / size) {
				few += crowdStarts[name].datagrams(t, ourFleet, seed, size)
				many += crowdStarts[name].datagrams(t, ourFleet, seed, 10*size)
			}
			if many > 15*few {
				t.Errorf("%s, %d radios send %d, and %d send %d", name, size, few, 10*size, many)
			}
		}
	}
}

// slowStart has one of 50 slow boards talk at a time after the first was switched on, and returns when the
// last began to hear that, counted from the same start.
func slowStart(t testing.TB, seed uint64, a air, pressAt time.Duration) time.Duration {
	n := newNet(t, seed)
	n.fleet = ourFleet
	radios := n.switchedOff(50, 150*ms)
	n.useAir(a)
	start, talker := n.Now(), radios[1]
	n.startTogether()
	n.Run(pressAt)
	talker.MicFile = slices.Concat(n.sentence(0), n.sentence(1), n.sentence(2), n.sentence(3))
	talker.Do(&api.Press{})
	isDeaf := func(r *radio) bool { return r != talker && len(r.Heard) == 0 }
	n.RunUntil(20*second, func() bool { return !slices.ContainsFunc(radios, isDeaf) })
	return n.Now() - start
}

var wideAir = air{isWide: true}

func TestFiftySlowBoardsAllHearWithinFiveSeconds(t *testing.T) {
	t.Parallel()
	for _, a := range []air{wideAir, cleanAir} {
		for _, pressAt := range []time.Duration{second, 2 * second, 3 * second} {
			if took := slowStart(t, 1, a, pressAt); took > 5*second {
				t.Errorf("%+v, with a press at %v: %v", a, pressAt, took)
			}
		}
	}
}

func BenchmarkKeyedStart(b *testing.B) {
	const trials = 10
	for _, name := range slices.Sorted(maps.Keys(crowdStarts)) {
		sizes := []int{2, 5, 20, 50}
		if crowdStarts[name].air.isWide {
			sizes = append(sizes, 200)
		}
		for _, size := range sizes {
			b.Run(fmt.Sprint(name, "/", size, " radios"), func(b *testing.B) {
				for unit, f := range map[string]*fleet{"open": nil, "keyed": ourFleet} {
					sent, slowest := 0, time.Duration(0)
					for seed := range uint64(trials) {
						datagrams, took := crowdStarts[name].run(b, f, seed, size)
						sent += datagrams
						slowest = max(slowest, took)
					}
					b.ReportMetric(slowest.Seconds(), unit+"-worst-s")
					b.ReportMetric(float64(sent)/trials, unit+"-datagrams")
				}
			})
		}
	}
	b.Run("50 slow boards", func(b *testing.B) {
		var times []time.Duration
		for seed := range uint64(trials) {
			times = append(times, slowStart(b, seed, cleanAir, 2*second))
		}
		b.ReportMetric(slices.Max(times).Seconds(), "worst-s")
	})
}

func TestSlowBoardsSettleWhenOneBringsAnUpdate(t *testing.T) {
	t.Parallel()
	n := newNet(t, 1)
	n.quiet = true
	n.Default.Blocked = true
	radios := fleetOf50().switchOn(n, 31)
	radios[1].do(fleetOf50().updates[0])
	for _, r := range radios {
		r.Crash()
		r.JobTime = 150 * ms
	}
	n.Default = sim.Path{Delay: 2 * ms}
	n.startTogether()
	n.spreadTime(2, radios[1:], spreadTarget)
	radios[1].do(n.saying(0))
	n.Run(second)
	for _, r := range radios[2:] {
		n.check(len(r.Heard) > 2*pcm.Rate, "%s heard %v", r.name, pcm.Duration(len(r.Heard)))
	}
	radios[2].do(with(auto("r3"), urgent))
}

func TestKeysWorkOverALongRoundTrip(t *testing.T) {
	t.Parallel()
	for _, f := range []*fleet{nil, ourFleet, version1Fleet} {
		for _, c := range []struct {
			repeaters int
			path      sim.Path
		}{
			{1, sim.Path{Clump: 300 * ms}}, {2, sim.Path{Clump: 300 * ms}}, {3, sim.Path{Clump: 200 * ms}}, {5, sim.Path{Clump: 100 * ms}},
			{0, sim.Path{Delay: 600 * ms}}, {0, sim.Path{Delay: 1400 * ms}},
		} {
			n := newNet(t, 1)
			n.Default.Blocked = true
			n.fleet = f
			alice, bob := n.pair()
			n.fleet = nil
			row := []*radio{alice}
			for i := range c.repeaters {
				row = append(row, n.add(fmt.Sprint("hill", i), repeats))
			}
			row = append(row, bob)
			c.path.Delay += ms
			for i := range row[1:] {
				n.SetPath(row[i].Radio, row[i+1].Radio, c.path)
				n.SetPath(row[i+1].Radio, row[i].Radio, c.path)
			}
			n.Run(minute)
			alice.do(n.saying(0))
			alice.start(&api.Text{Text: "to all"})
			alice.start(&api.Text{To: "bob", Text: "to bob"})
			n.Run(5 * second)
			texts := bob.count(api.Event{Type: api.TextReceived})
			n.check(texts == 2 && len(bob.Heard) > 2*pcm.Rate, "keyed %v, %+v: %d texts, %v of sound", f != nil, c, texts, pcm.Duration(len(bob.Heard)))
		}
	}
}

func TestASlowEndDoesNotFailAPrivateCall(t *testing.T) {
	t.Parallel()
	for _, f := range []*fleet{ourFleet, version1Fleet} {
		for _, call := range []*api.Call{auto("bob"), with(auto("bob"), urgent), to("bob")} {
			for slow := range 2 {
				n := newNet(t, 1)
				n.fleet = f
				alice, _ := n.pair("answer='auto'")
				alice.do(auto("bob"))
				alice.do(&api.Hangup{})
				n.Run(10 * second)
				n.radios[slow].JobTime = 4 * second
				q := n.await(alice.start(call))
				n.check(q.Err == nil, "%s, %s is slow, %+v: %v", f.name, n.radios[slow].name, call, q.Err)
			}
		}
	}
}

func TestALateEntryUnderLossIsLittleLaterWithKeys(t *testing.T) {
	t.Parallel()
	const trials = 30
	worst := map[*fleet]time.Duration{}
	for _, f := range []*fleet{nil, ourFleet} {
		for seed := range uint64(trials) {
			n := newNet(t, seed)
			n.fleet = f
			alice, bob := n.pair()
			bob.Crash()
			n.Default.Loss = 0.3
			alice.MicFile = slices.Concat(n.sentence(0), n.sentence(1), n.sentence(2))
			alice.do(&api.Press{})
			n.Run(second)
			bob.Start()
			start := n.Now()
			n.RunUntil(6*second, func() bool { return len(bob.Heard) > 0 })
			worst[f] = max(worst[f], n.Now()-start)
		}
	}
	if worst[ourFleet] > worst[nil]+second {
		t.Errorf("at worst %v open, and %v with keys", worst[nil], worst[ourFleet])
	}
}
