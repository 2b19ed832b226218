package client_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file measures delivery on the Wi-Fi medium. Time is virtual and the seeds are fixed, so the
// tests that use it are no timed tests.

const dtim = 307200 * time.Microsecond // three beacons, 100 TU apart

// air is a Wi-Fi link and its weather.
type air struct {
	wifi   sim.WiFi
	path   sim.Path
	isWide bool // It has room for everything, and so is no Wi-Fi.
}

var (
	cleanAir      = air{wifi: sim.WiFi{AccessPoint: true}}
	cleanAdHoc    = air{}
	sleepingPhone = air{wifi: sim.WiFi{AccessPoint: true, Hold: dtim}}
	burstyLoss    = air{wifi: sim.WiFi{AccessPoint: true}, path: sim.Path{Loss: 0.3, Fade: 60 * ms, SparesUnicast: true}}
	burstyForAll  = air{wifi: sim.WiFi{AccessPoint: true}, path: sim.Path{Loss: 0.3, Fade: 60 * ms}}
	multicastGaps = air{wifi: sim.WiFi{AccessPoint: true}, path: sim.Path{Fade: 150 * ms, FadeEvery: 500 * ms, SparesUnicast: true}}
	outages       = air{wifi: sim.WiFi{AccessPoint: true}, path: sim.Path{Fade: 200 * ms, FadeEvery: 2 * second}}
	noMulticast   = air{wifi: sim.WiFi{AccessPoint: true, NoMulticast: true}}
	narrowAir     = air{wifi: sim.WiFi{MulticastRate: 0.05, UnicastRate: 0.05}}
	unicastOnly   = air{wifi: sim.WiFi{AccessPoint: true, NoMulticast: true, NoBroadcast: true}}
)

func (n *net) useAir(a air) {
	if !a.isWide {
		n.SetWiFi(sim.DefaultLink, a.wifi)
	}
	n.Default = a.path
	n.Default.Delay = ms / 2 // through both hosts
}

// crew is the set-up of a trial.
type crew struct {
	t        testing.TB
	air      air
	size     int
	keyed    bool
	delivery config.Delivery
	lines    []string
}

const withKeys, withoutKeys = true, false

func eight(t testing.TB, a air, keyed bool) crew {
	return crew{t: t, air: a, size: 8, keyed: keyed, delivery: config.DeliveryAuto}
}

func (c crew) with(lines ...string) crew {
	c.lines = slices.Concat(c.lines, lines)
	return c
}

// switchOn starts the radios a tenth of a second apart. Only the second decodes what it hears.
func (c crew) switchOn(seed int) *net {
	n := newNet(c.t, uint64(seed), append([]string{fmt.Sprintf("codec='opus'\nnetwork.delivery='%s'\ntimer.T206='10m'", c.delivery)}, c.lines...)...)
	n.quiet = true
	n.useAir(c.air)
	if c.keyed {
		n.fleet = ourFleet
	}
	for i := range c.size {
		if i == 1 {
			n.add("r1")
		} else {
			n.add(fmt.Sprint("r", i), "speaker='none'")
		}
	}
	return n
}

// ready also gives them ten seconds. A crowd gets longer, since its beacons are further apart.
func (c crew) ready(seed int) *net {
	n := c.switchOn(seed)
	n.Run(max(10*second, time.Duration(c.size)*600*ms))
	return n
}

// inCall also puts them in a call, in which nobody has spoken.
func (c crew) inCall(seed int) *net {
	n := c.ready(seed)
	n.await(n.radios[0].Do(&api.GroupCall{}))
	n.Run(2 * second)
	return n
}

func granted(q *sim.Request) bool { return q.Result.Outcome == "granted" }

// contests is what came of presses on two radios 50 ms apart.
type contests struct{ both, neither, all int }

func (c contests) percent() float64 { return 100 * float64(c.both) / float64(c.all) }

// contest has a fresh crew for every 20 pairs of presses, which come at any phase of the beacons.
func (c crew) contest(count int) (result contests) {
	const perCrew = 20
	for seed := 0; result.all < count; seed++ {
		n, random := c.inCall(seed), rand.New(rand.NewPCG(uint64(seed), 2))
		for range min(perCrew, count-result.all) {
			order := random.Perm(c.size)
			result.add(n, n.radios[order[0]], n.radios[order[1]])
			n.Run(2*second + time.Duration(random.Int64N(int64(second))))
		}
	}
	return result
}

// contestForNewCall is contest for a group with no call.
func (c crew) contestForNewCall(count int) (result contests) {
	for seed := range count {
		n := c.ready(seed)
		n.Run(time.Duration(seed) * 37 * ms % second)
		result.add(n, n.radios[seed%c.size], n.radios[(seed+1)%c.size])
	}
	return result
}

func (c *contests) add(n *net, one, other *radio) {
	first := one.Do(&api.Press{})
	n.Run(50 * ms)
	later := other.Do(&api.Press{})
	n.RunUntil(5*second, func() bool { return first.Done && later.Done })
	one.Do(&api.Release{})
	other.Do(&api.Release{})
	c.all++
	if granted(first) && granted(later) {
		c.both++
	} else if !granted(first) && !granted(later) {
		c.neither++
	}
}

// longSpeech is the recorded speech, over and over.
func (n *net) longSpeech(length time.Duration) *api.Talk {
	var sound []int16
	for i := 0; len(sound) < pcm.Samples(length); i++ {
		sound = append(sound, n.sentence(i%4)...)
	}
	return &api.Talk{Sound: pcm.AppendBytes(nil, sound[:pcm.Samples(length)])}
}

// speech is how one burst fared.
type speech struct {
	frames, concealed int             // at the listener; frames that it never played count as concealed
	delays            []time.Duration // from mouth to ear, for each second after the first
	airtime           float64         // per cent of the channel, of all that all radios sent meanwhile
	kilobits          float64         // a second, of the same as IP
}

func (s speech) concealedPercent() float64 { return 100 * float64(s.concealed) / float64(s.frames) }

func (n *net) airtime() (all time.Duration) {
	for _, r := range n.radios {
		all += r.Airtime()
	}
	return all
}

// speak has one radio say a burst, and measures it at another.
func (n *net) speak(talker, listener *radio, length time.Duration) (s speech) {
	const ipHeaders = 28
	start, airtime := n.Now(), n.airtime()
	octets := 0
	n.Sent = func(p *sim.Packet) { octets += ipHeaders + len(p.Payload) }
	talker.Events, listener.Events = nil, nil
	var heard []int16 // by the clock, from start
	listener.OnSound = func(chunk []int16) {
		heard = append(heard, make([]int16, max(pcm.Samples(n.Now()-start)-len(heard), 0))...)
		heard = append(heard, chunk...)
	}
	request := n.longSpeech(length)
	n.succeeds(talker.Do(request))
	s.airtime = 100 * float64(n.airtime()-airtime) / float64(n.Now()-start)
	s.kilobits = float64(8*octets) / 1000 / (n.Now() - start).Seconds()
	n.Run(2 * second)
	n.Sent, listener.OnSound = n.record, nil

	s.frames = int(length / pcm.FrameTime)
	played := 0
	for _, e := range listener.Events {
		if e.Type == api.BurstEnded {
			s.concealed += e.Reception.Concealed
			played += e.Reception.Packets + e.Reception.Lost
		}
	}
	s.concealed += max(s.frames-played*int(talker.Settings.Audio.PacketTime/pcm.FrameTime), 0)
	grant := slices.IndexFunc(talker.Events, func(e api.Event) bool { return e.Type == api.FloorGranted })
	s.delays = delaysOf(pcm.AppendSamples(nil, request.Sound), heard, talker.Events[grant].Time.Sub(sim.Epoch)-start)
	return s
}

// delaysOf finds each second of what was said in what was heard, by their loudness in each 5 ms.
// The saying began at the given time of the hearing.
func delaysOf(said, heard []int16, began time.Duration) (delays []time.Duration) {
	const step, perSecond = 5 * ms, 200
	loudness := func(sound []int16) (levels []float64) {
		for chunk := range slices.Chunk(sound, pcm.Samples(step)) {
			levels = append(levels, pcm.Level(chunk))
		}
		return levels
	}
	mouth, ear := loudness(said), append(loudness(heard), make([]float64, len(said)/pcm.Samples(step)+4*perSecond)...)
	for at := perSecond; at+perSecond <= len(mouth); at += perSecond {
		best, least := 0, math.Inf(1)
		for shift := range 2 * perSecond {
			distance := 0.0
			for i, level := range mouth[at : at+perSecond] {
				distance += math.Abs(level - ear[at+i+shift])
			}
			if distance < least {
				best, least = shift, distance
			}
		}
		delays = append(delays, time.Duration(best)*step-began)
	}
	return delays
}

// speeches adds up one burst from each of so many crews. The shares are means.
func (c crew) speeches(count int, length time.Duration) (all speech) {
	for seed := range count {
		n := c.inCall(seed)
		n.Run(time.Duration(seed) * 370 * ms)
		s := n.speak(n.radios[0], n.radios[1], length)
		all.frames += s.frames
		all.concealed += s.concealed
		all.delays = append(all.delays, s.delays...)
		all.airtime += s.airtime / float64(count)
		all.kilobits += s.kilobits / float64(count)
	}
	return all
}

func percentile(times []time.Duration, p int) time.Duration {
	return slices.Sorted(slices.Values(times))[(len(times)-1)*p/100]
}

// waits returns the times from a press to its grant: in a group with no call, and then in that call.
func (c crew) waits(count int) (forCall, forFloor []time.Duration) {
	for seed := range count {
		n := c.ready(seed)
		press := func(r *radio) time.Duration {
			start := n.Now()
			n.succeeds(r.Do(&api.Press{}))
			wait := n.Now() - start
			n.Run(300 * ms)
			r.Do(&api.Release{})
			n.Run(second)
			return wait
		}
		forCall = append(forCall, press(n.radios[seed%c.size]))
		forFloor = append(forFloor, press(n.radios[(seed+1)%c.size]))
	}
	return forCall, forFloor
}

// findEachOther returns how long after the last was switched on every radio lists all the others.
func (c crew) findEachOther(seed int) (n *net, took time.Duration, found bool) {
	n = c.switchOn(seed)
	start := n.Now() - 100*ms
	for !found && n.Now()-start < 30*second {
		found = !slices.ContainsFunc(n.radios, func(r *radio) bool { return r.Status().Peers < c.size-1 })
		took = n.Now() - start
		n.Run(50 * ms)
	}
	return n, took, found
}

const hiddenPair, inEarshot = true, false

// amongRepeaters adds six repeaters that hear everyone. If hidden, r0 and r1 do not hear each other.
// It gives them a minute, since with keys their start fills the air, which is then remembered as loss.
func (c crew) amongRepeaters(seed int, hidden bool) (n *net, repeaters []*radio) {
	n = c.switchOn(seed)
	for i := range 6 {
		repeaters = append(repeaters, n.add(fmt.Sprint("hill", i), repeats, "speaker='none'"))
	}
	if hidden {
		n.hide(n.radios[0], n.radios[1])
	}
	n.Run(minute)
	n.await(n.radios[0].Do(&api.GroupCall{}))
	n.Run(2 * second)
	return n, repeaters
}

func (n *net) hide(one, other *radio) {
	n.SetPath(one.Radio, other.Radio, sim.Path{Blocked: true})
	n.SetPath(other.Radio, one.Radio, sim.Path{Blocked: true})
}

// takeOver returns the longest time for which r1 gets none of a burst from r0, in which something happens.
func (n *net) takeOver(after time.Duration, happen func()) (longest time.Duration) {
	talker, listener := n.radios[0], n.radios[1]
	var last time.Duration
	packets := 0
	listener.OnOutput = func(*client.Output) {
		calls := listener.Status().Calls
		if len(calls) == 0 || len(calls[0].Reception) == 0 || calls[0].Reception[0].Packets == packets {
			return
		}
		packets = calls[0].Reception[0].Packets
		longest = max(longest, n.Now()-cmp.Or(last, n.Now()))
		last = n.Now()
	}
	n.After(after, happen)
	releases := talker.count(api.Event{Type: api.FloorReleased})
	talk := talker.Do(&api.Talk{Milliseconds: int((after + 4*second) / ms)})
	n.RunUntil(minute, func() bool { return talker.count(api.Event{Type: api.FloorReleased}) > releases })
	longest = max(longest, n.Now()-last)
	listener.OnOutput = nil
	n.succeeds(talk) // That waits to learn who heard.
	return longest
}

// feedback counts the bundles that listeners send: from a press to just after its grant, and in
// each second of the burst.
func (c crew) feedback() (answers int, reports float64) {
	const length = 20 * second
	n := c.inCall(1)
	talker := n.radios[0]
	count := 0
	n.Sent = func(p *sim.Packet) {
		if p.Sender != talker.Radio && p.To.Addr() == talker.Addr() {
			count++
		}
	}
	n.succeeds(talker.Do(&api.Press{}))
	n.Run(100 * ms)
	answers, count = count, 0
	n.Run(length)
	return answers, float64(count) / length.Seconds()
}

// bystanderLoss adds a radio with a line of settings, and returns the per cent of a burst's packets
// that it loses. With multicastAlone it sends and reads what the first release does.
func (c crew) bystanderLoss(line string, crews int) (percent float64) {
	for seed := range crews {
		n := c.inCall(seed)
		bystander := n.add("old", line, "speaker='none'")
		n.await(bystander.Do(&api.Talk{Milliseconds: 500}))
		n.Run(3 * second)
		bystander.Events = nil
		n.succeeds(n.radios[0].Do(n.longSpeech(20 * second)))
		percent += bystander.sees(api.Event{Type: api.BurstEnded}).Reception.LossPercent / float64(crews)
		n.check(bystander.Status().Counters.Malformed == 0, "%+v", bystander.Status().Counters)
	}
	return percent
}
