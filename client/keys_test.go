package client_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/monp"
)

func TestFeaturesWithKeys(t *testing.T) {
	t.Parallel()
	play(t, ourFleet.keyed(slices.Concat(privateFeatures, groupFeatures)))
}

func TestFeaturesWithVersion1Keys(t *testing.T) {
	t.Parallel()
	play(t, version1Fleet.keyed(slices.Concat(privateFeatures, groupFeatures)))
}

// tape records all that is sent, until stop is called.
func (n *net) tape() (stop func() []*sim.Packet) {
	var packets []*sim.Packet
	n.Sent = func(p *sim.Packet) { packets = append(packets, p) }
	return func() []*sim.Packet {
		n.Sent = n.record
		return packets
	}
}

// replay plays a tape to one radio at its own pace.
func (n *net) replay(tape []*sim.Packet, victim *radio) {
	for _, p := range tape {
		n.After(p.At-tape[0].At, func() { victim.Inject(p.Datagram) })
	}
	n.Run(tape[len(tape)-1].At - tape[0].At + 2*second)
}

// unmoved checks that, since the events were cleared, nothing but warnings has happened.
func (r *radio) unmoved(also ...api.EventType) {
	r.n.t.Helper()
	for _, e := range r.Events {
		expected := e.Type == api.HealthChanged || e.Type == api.PeerSeen || e.Type == api.PeerLost || (slices.Contains(also, e.Type) && e.Unconfirmed)
		r.n.check(expected, "%s was moved to %+v", r.name, e)
	}
	r.heard(nil)
}

func (r *radio) clear() {
	r.Events = nil
	r.Heard = nil
	r.seen = 0
}

// busyDay has alice do one of everything to bob.
func busyDay(alice *radio) {
	n := alice.n
	for _, r := range []api.Request{
		n.saying(0), &api.Text{Text: "a secret"}, &api.Alert{}, &api.Upgrade{To: api.Emergency}, &api.Alert{Cancel: true}, &api.Downgrade{},
		&api.GroupLeave{}, auto("bob"), n.saying(1), &api.Hangup{}, &api.RemoteCall{User: "bob", Target: "alice"},
	} {
		q := alice.start(r)
		n.await(q)
		n.Run(300 * ms)
	}
}

func wire(m monp.Message) []byte {
	b, _ := m.Marshal()
	return b
}

func TestProtection(t *testing.T) {
	t.Parallel()
	play(t, ourFleet.keyed(protection))
}

const obliging = "allow.remote_callers=['alice']\nanswer='auto'"

// protection is what keys of either version give.
var protection = []scenario{
	{"nothing on the wire is legible", func(n *net) {
		stop := n.tape()
		alice, bob := n.pair(obliging)
		busyDay(alice)
		bob.sees(api.Event{Type: api.CallRemote})
		for _, p := range stop() {
			for _, word := range []string{"alice", "sip:", "secret", "MCPT", "\xff\xff\xff\xff\xff\xff"} {
				n.check(!bytes.Contains(p.Payload, []byte(word)), "%q is in a packet to %v", word, p.To)
			}
		}
	}},
	{"an open radio, another fleet and another group can neither hear nor be heard", func(n *net) {
		alice, bob := n.pair(obliging)
		ours := n.fleet
		n.fleet = nil
		open := n.add("alice")
		n.fleet = newFleet("another")
		stranger := n.add("alice")
		busyDay(open)
		busyDay(stranger)
		bob.unmoved()
		n.check(bob.warns("unprotected-traffic") && bob.warns("wrong-key") && bob.Status().Counters.Unprotected > 0, "%+v", bob.Status())

		n.fleet = ours
		other := n.add("carol", "groups=['other']")
		other.Settings.Groups = bob.Settings.Groups
		other.Start()
		other.cannot(&api.Press{}, "security-failure")
		for _, r := range []*radio{open, stranger, other} {
			r.clear()
		}
		alice.do(n.saying(0))
		alice.do(&api.Text{Text: "hello"})
		alice.do(&api.Alert{})
		other.unmoved()
		n.check(len(open.Heard)+len(stranger.Heard)+open.count(api.Event{Type: api.AlertRaised}) == 0, "outsiders heard it")
	}},
	{"altered packets have no effect", func(n *net) {
		alice, bob := n.pair(obliging)
		n.Run(second)
		bob.clear()
		n.Arrived = func(p *sim.Packet, _ *sim.Radio) { p.Payload[len(p.Payload)/2] ^= 1 }
		busyDay(alice)
		bob.unmoved()
		n.check(bob.Status().Counters.Forged > 100, "%+v", bob.Status().Counters)
	}},
	{"a replay has no effect, whoever has restarted", func(n *net) {
		stop := n.tape()
		alice, bob := n.pair(obliging)
		busyDay(alice)
		tape := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.Sender != alice.Radio })
		alice.do(&api.Hangup{})
		n.Run(minute)
		for _, restart := range [][]*radio{{}, {bob}, {alice}, {alice, bob}} {
			for _, r := range restart {
				r.Start()
			}
			n.Run(100 * ms)
			bob.clear()
			n.replay(tape, bob)
			n.Run(30 * second)
			bob.unmoved(api.AlertRaised, api.AlertCancelled)
		}
	}},
	{"recorded speech does not play into the running call after a restart", func(n *net) {
		alice, bob := n.pair()
		stop := n.tape()
		alice.do(n.saying(0))
		tape := stop()
		bob.Start()
		bob.Heard = nil
		alice.do(&api.Press{})
		n.Run(600 * ms)
		bob.in(api.CallStatus{Talker: uri("alice")})
		n.replay(tape, bob)
		bob.heard(nil)
	}},
	{"speech that was never heard cannot be delivered late", func(n *net) {
		alice, bob := n.pair()
		alice.do(&api.Talk{Milliseconds: 100})
		n.Partition([]*sim.Radio{alice.Radio})
		stop := n.tape()
		alice.do(n.saying(0))
		n.Run(3 * second)
		bob.clear()
		n.replay(stop(), bob)
		bob.unmoved()
	}},
	{"an alert is shown before its sender is proven", func(n *net) {
		n.Default.Blocked = true
		alice, bob := n.pair()
		n.SetPath(alice.Radio, bob.Radio, sim.Path{Delay: ms})
		alice.do(&api.Alert{})
		bob.saw(0, api.Event{Type: api.AlertRaised, Unconfirmed: true})
		n.Default.Blocked = false
		n.check(!bob.saw(6*second, api.Event{Type: api.AlertRaised}).Unconfirmed && !bob.Status().Alerts[0].Unconfirmed, "never confirmed")
	}},
	{"a slow peer, wrong dates and late entry", func(n *net) {
		alice, bob := n.pair()
		bob.JobTime, bob.DateError = 700*ms, -56*365*24*time.Hour // three jobs: 2.1 s
		alice.do(auto("bob"))
		alice.do(&api.Press{Group: "all"})
		n.Run(5 * second)
		carol := n.add("carol")
		carol.Start()
		carol.start(&api.GroupCall{Listen: true})
		n.check(n.RunUntil(350*ms, func() bool { return len(carol.Heard) > 0 }), "late entry is late")
	}},
	{"no SSRC repeats across crashes", func(n *net) {
		alice, seen := n.add("alice"), map[string]int{}
		for life := range 20 {
			n.Sent = func(p *sim.Packet) {
				if describe(p) == "RTP" {
					ssrc := string(p.Payload[8:12])
					n.check(seen[ssrc] == 0 || seen[ssrc] == life+1, "an SSRC came again")
					seen[ssrc] = life + 1
				}
			}
			alice.do(&api.Talk{Milliseconds: 40})
			alice.Start()
		}
		n.check(len(seen) == 20, "%d streams", len(seen))
	}},
	{"without sealing, speech is still protected and a stripped key is refused", func(n *net) {
		alice, bob := n.pair("seal=false\nallow.remote_callers=['alice']")
		n.fleet = nil
		open := n.add("carol")
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
		n.check(pcm.Compare(n.sentence(0), open.Heard).Score < 0.5, "the open radio heard it")
		bob.clear()
		open.do(n.saying(1))
		bob.heard(nil)
		open.cannot(auto("bob"), "security-failure")
		alice.cannot(&api.RemoteCall{User: "bob", Target: "alice"}, "not-authorised")
		alice.do(auto("bob"))
		alice.do(n.saying(2))
		bob.heard(n.sentence(2))
		alice.do(&api.Hangup{})
		n.Arrived = func(p *sim.Packet, _ *sim.Radio) {
			p.Payload = bytes.Replace(p.Payload, []byte("key-mgmt"), []byte("stripped"), 1)
		}
		alice.cannot(auto("bob"), "security-failure")
	}},
}
