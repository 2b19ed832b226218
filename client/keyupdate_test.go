package client_test

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// rotatedFleet is the first files of the users r0, r1 and so on, and the updates that follow them.
type rotatedFleet struct {
	files     []*keys.File
	repeaters []*keys.File
	updates   []*api.LoadKeys // to generation 2, 3 and 4, of which the first leaves r0 out
}

func newRotatedFleet(size int) *rotatedFleet {
	f, rf := newFleet(fmt.Sprint("of ", size)), &rotatedFleet{}
	for i := range size {
		rf.files = append(rf.files, f.issue(keys.Member{User: fmt.Sprint("r", i), Groups: []string{"all", "second"}}))
	}
	for i := range 3 {
		rf.repeaters = append(rf.repeaters, f.issue(keys.Member{User: fmt.Sprint("hill", i), Repeater: true}))
	}
	rf.updates = append(rf.updates, f.rotate("r0"))
	rf.updates = append(rf.updates, f.rotate())
	rf.updates = append(rf.updates, f.rotate())
	return rf
}

var (
	fleetOf8  = sync.OnceValue(func() *rotatedFleet { return newRotatedFleet(8) })
	fleetOf50 = sync.OnceValue(func() *rotatedFleet { return newRotatedFleet(50) })
)

func (rf *rotatedFleet) switchOn(n *net, count int, lines ...string) (radios []*radio) {
	for i, file := range rf.files[:count] {
		radios = append(radios, n.addWith(fmt.Sprint("r", i), file, lines...))
	}
	return radios
}

func allHave(generation uint32, radios []*radio) bool {
	return !slices.ContainsFunc(radios, func(r *radio) bool { return r.Status().KeyGeneration != generation })
}

// spreadTime waits for all of the radios to have a generation, and returns how long that took.
func (n *net) spreadTime(generation uint32, radios []*radio, limit time.Duration) time.Duration {
	n.t.Helper()
	start := n.Now()
	for !allHave(generation, radios) && n.Now()-start < limit {
		n.Run(50 * ms)
	}
	behind := slices.DeleteFunc(slices.Clone(radios), func(r *radio) bool { return r.Status().KeyGeneration == generation })
	n.check(len(behind) == 0, "after %v, %d of %d lack generation %d", limit, len(behind), len(radios), generation)
	return n.Now() - start
}

const spreadTarget = 10 * second

// spreadLayout switches on radios of a fleet, and returns those that an update given to the first must reach.
type spreadLayout func(n *net, rf *rotatedFleet) []*radio

func onAir(a air) spreadLayout {
	return func(n *net, rf *rotatedFleet) []*radio {
		n.useAir(a)
		return rf.switchOn(n, len(rf.files), "speaker='none'")[1:]
	}
}

// acrossRepeaters has three in a row between two radios. With no keys they take no part in the update.
func acrossRepeaters(haveKeys bool, loss float64) spreadLayout {
	return func(n *net, rf *rotatedFleet) []*radio {
		n.Default.Blocked = true
		row := []*radio{n.addWith("r1", rf.files[1])}
		for i, file := range rf.repeaters {
			if !haveKeys {
				file = nil
			}
			row = append(row, n.addWith(fmt.Sprint("hill", i), file, repeats))
		}
		row = append(row, n.addWith("r2", rf.files[2]))
		for i := range row[1:] {
			n.SetPath(row[i].Radio, row[i+1].Radio, sim.Path{Delay: ms, Loss: loss})
			n.SetPath(row[i+1].Radio, row[i].Radio, sim.Path{Delay: ms, Loss: loss})
		}
		return slices.DeleteFunc(row, func(r *radio) bool { return r.Settings.Keys == nil })
	}
}

var spreadLayouts = []struct {
	name   string
	layout spreadLayout
}{
	{"clean Wi-Fi", onAir(cleanAir)},
	{"multicast held", onAir(sleepingPhone)},
	{"30% of multicast lost", onAir(burstyLoss)},
	{"30% of everything lost", onAir(air{isWide: true, path: sim.Path{Loss: 0.3}})},
	{"no multicast", onAir(noMulticast)},
	{"three repeaters with keys, 10% lost on each hop", acrossRepeaters(withKeys, 0.1)},
	{"three repeaters with no keys, 10% lost on each hop", acrossRepeaters(withoutKeys, 0.1)},
}

func spreadTrial(t testing.TB, seed uint64, rf *rotatedFleet, layout spreadLayout, limit time.Duration) time.Duration {
	n := newNet(t, seed)
	n.quiet = true
	radios := layout(n, rf)
	n.Run(10 * second)
	radios[0].Do(rf.updates[0])
	return n.spreadTime(2, radios, limit)
}

func TestAnUpdateSpreadsWithinTenSeconds(t *testing.T) {
	t.Parallel()
	for _, c := range spreadLayouts {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(5) {
				spreadTrial(t, seed, fleetOf8(), c.layout, spreadTarget)
			}
			spreadTrial(t, 0, fleetOf50(), c.layout, spreadTarget)
		})
	}
}

func BenchmarkKeyUpdate(b *testing.B) {
	const trials = 20
	for _, rf := range []*rotatedFleet{fleetOf8(), fleetOf50()} {
		for _, c := range spreadLayouts {
			b.Run(fmt.Sprint(len(rf.files), " radios/", c.name), func(b *testing.B) {
				var times []time.Duration
				for seed := range uint64(trials) {
					times = append(times, spreadTrial(b, seed, rf, c.layout, minute))
				}
				slices.Sort(times)
				b.ReportMetric(times[trials/2].Seconds(), "median-s")
				b.ReportMetric(times[trials-1].Seconds(), "worst-s")
				b.ReportMetric(float64(len(rf.updates[0].Update)), "octets")
			})
		}
	}
}

func (r *radio) generationOf(user string) uint32 {
	i := slices.IndexFunc(r.Peers(), func(p api.Peer) bool { return p.ID == uri(user) })
	if i < 0 {
		return 0
	}
	return r.Peers()[i].KeyGeneration
}

// withFour gives a scenario the radio that will be left out, and three that remain.
func withFour(play func(n *net, lost, alice, bob, carol *radio), lines ...string) func(*net) {
	return func(n *net) {
		r := fleetOf8().switchOn(n, 4, lines...)
		n.Run(2 * second)
		play(n, r[0], r[1], r[2], r[3])
	}
}

func shutsOut(n *net, lost, alice, bob, carol *radio) {
	n.check(alice.generationOf("r2") == 1, "%+v", alice.Peers())
	result := alice.do(fleetOf8().updates[0])
	n.spreadTime(2, []*radio{bob, carol}, spreadTarget)
	bob.sees(api.Event{Type: api.KeysUpdated, KeyGeneration: 2})
	n.Run(6 * second)
	n.check(result.KeyGeneration == 2 && alice.generationOf("r2") == 2 && alice.generationOf("r0") < 2, "%+v, %+v", result, alice.Peers())
	n.check(lost.warns("left-out") && lost.Status().KeyGeneration == 1, "%+v", lost.Status())
	lost.cannot(&api.Press{}, "security-failure")
	alice.do(n.saying(0))
	bob.heard(n.sentence(0))
	lost.heard(nil)
	lost.Start()
	n.Run(minute)
	n.check(lost.warns("left-out") && len(alice.Status().Warnings) == 0, "%+v, %+v", lost.Status().Warnings, alice.Status().Warnings)
}

func TestKeyUpdates(t *testing.T) {
	t.Parallel()
	updates := fleetOf8().updates
	play(t, []scenario{
		{"the radio that is left out says so, and peers shows the generations", withFour(shutsOut)},
		{"also without sealing", withFour(shutsOut, "seal=false")},
		{"a radio that missed several catches up when it returns", withFour(func(n *net, _, alice, bob, carol *radio) {
			n.Partition([]*sim.Radio{bob.Radio})
			carol.Crash()
			for _, update := range updates {
				alice.do(update)
				n.Run(5 * minute)
			}
			n.Partition()
			n.spreadTime(4, []*radio{bob}, spreadTarget)
			alice.Crash()
			carol.Start()
			n.spreadTime(4, []*radio{carol}, spreadTarget)
			carol.do(auto("r2"))
			carol.do(n.saying(0))
			bob.heard(n.sentence(0))
		})},
		{"a radio with no update yet learns of one from a newcomer's file", func(n *net) {
			n.fleet = newFleet("replaced")
			alice, bob := n.pair()
			lost := n.add("carol")
			n.Drop = func(p *sim.Packet, to *sim.Radio) bool { return to == lost.Radio && keywire.IsSpread(p.Payload) }
			n.fleet.rotate("carol")
			replacement := n.add("carol")
			n.spreadTime(2, []*radio{alice, bob}, spreadTarget)
			n.Run(minute)
			alice.do(n.saying(0))
			replacement.heard(n.sentence(0))
			lost.heard(nil)
			alice.do(&api.Text{To: "carol", Text: "welcome back"})
			alice.do(auto("carol"))
			replacement.in(api.CallStatus{}, api.CallStatus{})
			n.check(alice.warns("old-keys") && lost.count(api.Event{Type: api.TextReceived}) == 0, "%+v", alice.Status().Warnings)
		}},
		{"it outlasts a power cut, and nothing makes a radio go back", withFour(func(n *net, _, alice, _, _ *radio) {
			n.Partition([]*sim.Radio{alice.Radio})
			alice.do(updates[1])
			alice.Start()
			alice.cannot(updates[0], "security-failure")
			alice.do(updates[1])
			n.check(alice.Status().KeyGeneration == 3, "%+v", alice.Status())
		})},
		{"a damaged update is refused", withFour(func(n *net, _, alice, _, _ *radio) {
			for i := 0; i < len(updates[0].Update); i += 23 {
				damaged := slices.Clone(updates[0].Update)
				damaged[i] ^= 1
				alice.cannot(&api.LoadKeys{Update: damaged}, "security-failure")
			}
			alice.cannot(&api.LoadKeys{}, "security-failure")
			n.check(alice.Status().KeyGeneration == 1, "%+v", alice.Status())
		})},
		{"a talker is heard through it, and a private call goes on", withFour(func(n *net, _, alice, bob, carol *radio) {
			alice.do(&api.Press{})
			n.Run(second)
			carol.do(updates[0])
			n.Run(3 * second)
			alice.do(&api.Release{})
			n.Run(second)
			n.check(bob.packetsHeard() >= 180, "bob heard %d packets of 200", bob.packetsHeard())
			alice.do(auto("r2"))
			carol.do(updates[1])
			n.Run(minute)
			bob.Heard = nil
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			n.check(bob.count(api.Event{Type: api.CallEnded, Kind: api.KindPrivate}) == 0, "the call ended")
		})},
		{"a private call with the lost radio ends, and no new one is keyed to it", withFour(func(n *net, lost, alice, _, _ *radio) {
			n.Drop = func(p *sim.Packet, _ *sim.Radio) bool { return keywire.IsSpread(p.Payload) }
			alice.do(auto("r0"))
			alice.do(updates[0])
			alice.sees(api.Event{Type: api.CallEnded, Reason: "security-failure"})
			lost.do(&api.Hangup{})
			lost.clear()
			n.check(n.await(alice.start(auto("r0"))).Err != nil, "the call was set up")
			lost.unmoved()
		})},
		{"an alert outlasts it", withFour(func(n *net, _, alice, bob, carol *radio) {
			alice.do(&api.Alert{})
			carol.do(updates[0])
			n.Run(2 * minute)
			n.check(len(bob.Status().Alerts) == 1 && bob.count(api.Event{Type: api.AlertCancelled}) == 0, "%+v", bob.Status().Alerts)
			alice.do(&api.Alert{Cancel: true})
			bob.sees(api.Event{Type: api.AlertCancelled})
		})},
		{"false pieces and false word of newer keys do not hold it up", withFour(func(n *net, _, alice, bob, carol *radio) {
			fleet := credential.Authority(alice.Settings.Keys.Own.Authority).Fleet()
			status := keywire.Status{Fleet: fleet, Generation: 9}
			piece := keywire.PieceOf(must(credential.ParseUpdate(updates[2].Update)), 0)
			piece[50] ^= 1 // in the signature
			for tick := range 400 {
				n.After(time.Duration(tick)*25*ms, func() {
					for _, payload := range [][]byte{status.Octets(), piece} {
						bob.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, monp.Port), To: signallingChannel, Payload: payload})
					}
				})
			}
			n.Run(second)
			alice.do(updates[0])
			n.spreadTime(2, []*radio{bob, carol}, 5*second)
		})},
		{"it falls silent once all have it", withFour(func(n *net, _, alice, _, _ *radio) {
			alice.do(updates[0])
			n.Run(minute)
			stop := n.tape()
			n.Run(5 * minute)
			for _, p := range stop() {
				n.check(!keywire.IsSpread(p.Payload) || p.To.Port() == relay.Port, "%x is still sent", p.Payload[0])
			}
		})},
	})
}

func TestAnUpdateCrossesANarrowLink(t *testing.T) {
	n := newNet(t, 1)
	n.useAir(narrowAir)
	radios := fleetOf8().switchOn(n, 8, narrowTimers)[1:]
	n.Run(minute)
	radios[0].do(fleetOf8().updates[0])
	n.spreadTime(2, radios, spreadTarget)
	n.Run(30 * second)
	radios[1].do(&api.Text{Text: "new keys"})
	radios[2].saw(10*second, api.Event{Type: api.TextReceived})
}
