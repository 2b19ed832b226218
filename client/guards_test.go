package client_test

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Each scenario here has one guard, and nothing else, between an input and its harm.

var stranger = netip.MustParseAddr("10.0.7.7")

// receives hands a radio a message from a stranger, by unicast.
func (r *radio) receives(m monp.Message) {
	r.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, monp.Port), To: netip.AddrPortFrom(r.Addr(), monp.Port), Payload: wire(m)})
	r.n.Run(10 * ms)
}

// only keeps the packets that one radio sent, and that describe names so.
func only(tape []*sim.Packet, sender *radio, what string) []*sim.Packet {
	return slices.DeleteFunc(slices.Clone(tape), func(p *sim.Packet) bool { return p.Sender != sender.Radio || describe(p) != what })
}

func TestGuards(t *testing.T) {
	t.Parallel()
	play(t, []scenario{
		{"an announcement cannot move a group's speech to another address", func(n *net) {
			stop := n.tape()
			alice := n.add("alice")
			alice.do(&api.GroupCall{})
			announcement := n.first(stop(), monp.GroupAnnouncement)
			alice.Crash()
			moved := announcement
			moved.SDP = strings.ReplaceAll(moved.SDP, alice.Settings.Groups[0].Address.String(), "239.1.2.3")

			bob := n.add("bob")
			bob.receives(moved)
			bob.in()
			n.check(bob.warns("group-address"), "bob was not told")
			bob.receives(announcement)
			bob.in(active)
		}},
		{"a private call takes media from its peer alone", func(n *net) {
			alice, bob := n.pair()
			alice.do(auto("bob"))
			n.lose("RTP")
			stop := n.tape()
			alice.do(&api.Press{})
			n.Run(second)
			speech := only(stop(), alice, "RTP")
			for _, p := range speech {
				p.From = netip.AddrPortFrom(stranger, p.From.Port())
			}
			n.replay(speech, bob)
			n.check(len(speech) > 0 && len(bob.Heard) == 0, "bob played %d samples of a stranger's", len(bob.Heard))
		}},
		{"while the user talks, another call is silent unless it is more urgent", func(n *net) {
			alice, bob := n.pair("groups=['all','fire']")
			alice.do(&api.Press{})
			saying := n.saying(0)
			saying.Group = "fire"
			bob.do(saying)
			alice.heard(nil)
			alice.Heard = nil
			bob.do(&api.GroupCall{Group: "fire", ImminentPeril: true})
			bob.do(saying)
			alice.heard(n.sentence(0))
		}},
		{"leaving the queue is no denial, and does not sound like one", func(n *net) {
			alice, bob := n.pair("queue=true\ntones=true")
			bob.do(&api.Press{})
			alice.do(&api.Press{})
			n.Run(second)
			alice.Heard = nil
			alice.do(&api.Release{})
			alice.heard(nil)
		}},
		{"a parrot keeps out of an emergency", func(n *net) {
			alice, bob := n.pair()
			bob.start(&api.Parrot{Seconds: 60})
			alice.do(&api.GroupCall{CallOptions: urgent})
			alice.do(n.saying(0))
			n.Run(3 * second)
			alice.heard(nil)
			alice.do(&api.Downgrade{})
			alice.do(n.saying(0))
			n.Run(3 * second)
			alice.heard(n.sentence(0))
		}},
		{"a message of an unknown type is not a malformed one", func(n *net) {
			alice := n.add("alice")
			alice.Inject(client.Datagram{From: outsider, To: signallingChannel, Payload: []byte{0x7E, 0, 0}})
			n.check(matches(alice.Status().Counters, api.Counters{Unknown: 1}, "Malformed"), "%+v", alice.Status().Counters)
		}},
		{"the first frame does not wait for sound from before the press", func(n *net) {
			alice, bob := n.pair("audio.mic_standby=true")
			bob.start(duplex("alice"))
			alice.answers()
			alice.do(&api.Release{})
			for range 20 { // at each phase of the microphone's deliveries
				n.Run(201 * ms)
				stop := n.tape()
				alice.start(&api.Press{})
				n.Run(20 * ms)
				n.check(len(only(stop(), alice, "RTP")) == 1, "no packet has left")
				alice.start(&api.Release{})
			}
		}},
		{"a press is denied if even one of its requests may not have left", func(n *net) {
			alice, _ := n.pair()
			alice.do(&api.GroupCall{})
			n.Run(10 * second)
			alice.SendErr = errors.New("no buffer space")
			n.After(5*ms, func() { alice.SendErr = nil })
			alice.cannot(&api.Press{}, "link-down")
			n.Run(second)
			n.check(alice.count(api.Event{Type: api.FloorGranted}) == 0, "silence granted it")
		}},
	})
}

func TestGuardsOfKeys(t *testing.T) {
	t.Parallel()
	play(t, version1Fleet.keyed([]scenario{
		{"an envelope that is still fresh is taken only once", func(n *net) {
			alice, bob := n.pair()
			n.Run(5 * second) // so that the greetings are over
			stop := n.tape()
			alice.do(&api.Alias{Name: "medic", On: true})
			held := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.Sender != alice.Radio })
			alice.do(&api.Alias{Name: "medic"})
			n.Run(second)
			for _, p := range held {
				bob.Inject(p.Datagram)
			}
			n.check(len(held) > 0 && bob.Status().Counters.Replayed == uint64(len(held)), "of %d: %+v", len(held), bob.Status().Counters)
			n.check(len(bob.Peers()[0].Aliases) == 0, "bob believed it again")
		}},
		{"the key of one group says nothing in another", func(n *net) {
			bob, mallory := n.add("bob", "groups=['all','command']"), n.add("mallory")
			for _, scope := range []string{uri("all"), ""} {
				n.forge(mallory, bob, scope, wire(monp.Message{Type: monp.Alert, Group: uri("command"), Originator: uri("mallory")}))
			}
			n.check(len(bob.Status().Alerts) == 0 && bob.Status().Counters.Forged == 2, "%+v", bob.Status())
		}},
		{"an alert under the old keys is shown while its sender is proven again", func(n *net) {
			n.fleet = newVersion1Fleet("guards")
			outdated := n.add("carol")
			outdated.Crash()
			n.fleet.rotate()
			alice, bob := n.pair()
			n.Run(5 * second)
			bob.do(auto("alice")) // which proves him under the new keys
			bob.do(&api.Hangup{})
			n.SetPath(alice.Radio, bob.Radio, sim.Path{Blocked: true})
			outdated.Start() // so bob turns to the old keys, under which alice wants a signed proof
			n.Run(5 * second)
			bob.do(&api.Alert{})
			alice.sees(api.Event{Type: api.AlertRaised, Unconfirmed: true})
		}},
		{"a talker's word does not cover her earlier speech", func(n *net) {
			alice, bob := n.pair()
			stop := n.tape()
			alice.do(n.saying(0))
			earlier := only(stop(), alice, "RTP")
			bob.Start()
			bob.Heard = nil
			n.lose("RTP") // so that SRTP's own window has seen nothing later
			alice.do(&api.Press{})
			n.Run(600 * ms)
			bob.in(api.CallStatus{Talker: uri("alice")})
			n.replay(earlier, bob)
			bob.heard(nil)
			n.check(bob.Status().Counters.Replayed == uint64(len(earlier)), "of %d: %+v", len(earlier), bob.Status().Counters)
		}},
	}))
}
