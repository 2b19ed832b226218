package client_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// These tests are of key files in the first release's format.

// forge seals a message as any holder of the group's key can, and answers the challenge.
func (n *net) forge(insider, victim *radio, group string, body []byte) {
	key, _ := insider.Settings.Keys.Generations[0].Key(group)
	epoch := secure.Epoch{byte(n.Now() / second)}
	serial := uint64(0)
	from := netip.MustParseAddrPort("10.0.7.7:8809")
	send := func(body []byte) {
		serial++
		sealed, _ := key.Seal(secure.Envelope{Epoch: epoch, Serial: serial, Uptime: n.Now(), Body: body})
		victim.Inject(client.Datagram{From: from, To: netip.AddrPortFrom(victim.Addr(), monp.Port), Payload: sealed})
	}
	n.Sent = func(p *sim.Packet) {
		opened, _ := key.Open(p.Payload)
		m, _ := monp.Parse(opened.Body)
		if e, _ := ext.Parse(m.Extension); p.To == from && e.Kind == ext.Challenge {
			n.After(ms, func() {
				send(wire(monp.Message{Type: monp.Extended, Extension: ext.Elements{Kind: ext.Proof, From: "x", Nonce: e.Nonce}.String()}))
			})
		}
	}
	send(body)
	n.Run(6 * second)
}

func TestProtectionOfVersion1(t *testing.T) {
	t.Parallel()
	play(t, version1Fleet.keyed(protection))
	play(t, version1Fleet.keyed([]scenario{
		{"a member cannot end another's emergency, or open a microphone, in another's name", func(n *net) {
			alice := n.add("alice")
			bob := n.add("bob", obliging)
			mallory := n.add("mallory")
			stop := n.tape()
			alice.do(&api.GroupCall{CallOptions: api.CallOptions{Alert: true}})
			var call monp.Message
			for _, p := range stop() {
				key, _ := mallory.Settings.Keys.Generations[0].Key(uri("all"))
				opened, _ := key.Open(p.Payload)
				if m, _ := monp.Parse(opened.Body); m.Type == monp.GroupAnnouncement {
					call = m
				}
			}
			n.forge(mallory, bob, uri("all"), wire(monp.Message{Type: monp.Alert, Group: uri("all"), Originator: uri("ghost")}))
			n.check(!bob.Status().Alerts[0].Unconfirmed && !bob.Status().Alerts[1].Unconfirmed, "the forger does not work")
			bob.clear()
			end, basic := call, call
			end.Type = monp.GroupEmergencyEnd
			end.ChangeTime = call.ChangeTime + 9
			basic.CallType = monp.BasicGroupCall
			basic.ChangeTime = call.ChangeTime + 9
			remote := monp.Message{Type: monp.Extended, Extension: ext.Elements{Kind: ext.RemoteCall, From: uri("alice"), To: uri("bob"), Target: uri("mallory")}.String()}
			n.forge(mallory, bob, "", wire(remote))
			for _, m := range []monp.Message{end, basic, {Type: monp.AlertCancel, Group: uri("all"), Originator: uri("alice"), Sender: uri("alice")}} {
				n.forge(mallory, bob, uri("all"), wire(m))
			}
			bob.Events = slices.DeleteFunc(bob.Events, func(e api.Event) bool { return e.User == uri("ghost") })
			bob.unmoved()

			impostor := n.add("carol")
			impostor.Settings.ID = uri("alice") // with carol's identity keys
			impostor.Start()
			impostor.cannot(&api.RemoteCall{User: "bob", Target: "mallory"}, "unreachable")
			n.await(impostor.start(auto("bob")))
			n.check(bob.count(api.Event{Kind: api.KindPrivate})+bob.count(api.Event{Type: api.CallRemote}) == 0, "bob believed it")
		}},
		{"rotation", func(n *net) {
			n.fleet = newVersion1Fleet("rotated")
			alice := n.add("alice")
			bob := n.add("bob")
			mallory := n.add("mallory")
			n.fleet.rotate(uri("mallory"))
			n.visit(alice)
			n.check(alice.warns("old-keys"), "not told of the overlap")
			for _, call := range []api.Request{&api.GroupCall{}, auto("bob")} {
				alice.do(call)
				alice.do(n.saying(0))
				bob.heard(n.sentence(0))
				bob.do(n.saying(1))
				alice.heard(n.sentence(1))
			}
			alice.do(&api.Hangup{})

			n.visit(bob)
			n.Run(5 * minute)
			for _, r := range n.radios {
				r.clear()
			}
			busyDay(mallory)
			alice.unmoved()
			bob.unmoved()
			mallory.clear()
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			n.check(len(mallory.Heard) == 0 && !alice.warns("old-keys"), "the lost radio still hears")
		}},
	}))
}
