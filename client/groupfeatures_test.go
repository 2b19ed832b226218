package client_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
)

var groupFeatures = []scenario{
	{"the elements of a request, and of a join", func(n *net) {
		alice, bob := n.pair("aliases=['medic']")
		alice.do(&api.Locate{Location: tower})
		alice.do(&api.GroupCall{Confirm: true, CallOptions: api.CallOptions{As: "medic", Priority: 4, Floor: api.FloorMe}})
		bob.sees(api.Event{Type: api.CallEstablished, Peer: uri("alice"), Alias: "medic", Priority: 4, Location: tower})
		bob.sees(api.Event{Type: api.FloorTaken, User: uri("alice")})
		alice.sees(api.Event{Type: api.CallJoined, User: uri("bob")})
		bob.do(&api.GroupLeave{})
		alice.do(&api.Release{})
		bob.do(&api.GroupCall{Listen: true, CallOptions: api.CallOptions{As: "medic", Priority: 9, Floor: api.FloorMe}})
		alice.sees(api.Event{Type: api.CallJoined, User: uri("bob"), Alias: "medic", Priority: 9})
		alice.sees(api.Event{Type: api.FloorTaken, User: uri("bob")})
	}},
	{"emergency and imminent peril take the floor", func(n *net) {
		alice := n.add("alice", "priority=200")
		bob := n.add("bob")
		carol := n.add("carol")
		alice.do(&api.Press{})
		bob.do(&api.GroupCall{ImminentPeril: true, CallOptions: withFloor})
		alice.saw(second, api.Event{Type: api.FloorReleased, Reason: "pre-empted"})
		carol.do(&api.GroupCall{CallOptions: api.CallOptions{Alert: true, Floor: api.FloorMe}})
		bob.saw(second, api.Event{Type: api.FloorReleased, Reason: "pre-empted"})
		n.Run(100 * ms)
		alert := api.Event{Type: api.AlertRaised, User: uri("carol")} // With keys it may come late, and first as unconfirmed.
		n.check(bob.count(alert)-bob.count(api.Event{Type: alert.Type, Unconfirmed: true}) == 1, "bob has no alert")
		alice.in(api.CallStatus{Type: api.Emergency, Talker: uri("carol")})
	}},
	{"authorisation", func(n *net) {
		alice := n.add("alice", "[allow]\nemergency_call=false\nemergency_upgrade=false\ncancel_emergency=false\nbroadcast=false\nregroup=false\nalert=false")
		bob := n.add("bob", "[[group]]\nname='all'\nallow_imminent_peril=false")
		bob.cannot(&api.GroupCall{ImminentPeril: true}, "not-authorised")
		bob.do(&api.GroupCall{CallOptions: urgent})
		for _, r := range []api.Request{
			&api.GroupCall{CallOptions: urgent}, &api.Upgrade{To: api.Emergency}, &api.Downgrade{}, &api.GroupCall{Broadcast: true},
			&api.GroupCall{Members: []string{"bob"}}, &api.Alert{},
		} {
			alice.cannot(r, "not-authorised")
		}
	}},
	{"an idle call ends and falls silent, and stirs again", func(n *net) {
		alice, bob := n.pair()
		alice.do(n.saying(0))
		n.Run(20 * second)
		carol := n.add("carol")
		carol.do(&api.GroupCall{})
		bob.saw(11*second, ended("idle"))
		bob.Heard = nil
		carol.do(n.saying(1))
		bob.heard(n.sentence(1))
		n.Run(90 * second)
		n.forget()
		n.Run(minute)
		for _, r := range n.radios {
			r.said("")
			r.in()
		}
	}},
	{"an emergency call stands by in silence", func(n *net) {
		alice, bob := n.pair()
		alice.do(&api.GroupCall{CallOptions: urgent})
		n.Run(10 * minute)
		bob.in(api.CallStatus{Type: api.Emergency})
		bob.do(&api.Downgrade{})
		alice.saw(second, ended("idle"))
	}},
	{"an emergency finds room among group calls", func(n *net) {
		alice, bob := n.add("alice", "groups=['a','b']"), n.add("bob", "groups=['a','b']\nlimits.group_calls=1")
		alice.do(&api.GroupCall{Group: "a"})
		alice.do(&api.GroupCall{Group: "b"})
		bob.in(api.CallStatus{Group: uri("a")})
		alice.do(&api.Upgrade{To: api.Emergency})
		bob.in(api.CallStatus{Group: uri("b"), Type: api.Emergency})
	}},
	{"group-broadcast", func(n *net) {
		alice := n.add("alice", "[[group]]\nname='everyone'\nincludes=['fire','police']")
		bob := n.add("bob", "groups=['fire']")
		carol := n.add("carol", "groups=['fire','police']")
		dave := n.add("dave", "groups=['medics']")
		alice.do(&api.GroupCall{Broadcast: true})
		n.Run(50 * ms)
		bob.in(api.CallStatus{Kind: api.KindBroadcast, Talker: uri("alice")})
		bob.cannot(&api.Press{}, "receive-only")
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
		carol.heard(n.sentence(0))
		dave.heard(nil)
		alice.do(&api.Hangup{})
		carol.in()
	}},
	{"temporary group", func(n *net) {
		alice, bob, carol := n.trio()
		dave := n.add("dave", "groups=['other']")
		alice.do(&api.GroupCall{Members: []string{"bob", "dave"}})
		dave.sees(api.Event{Type: api.CallEstablished, Members: []string{uri("alice"), uri("bob"), uri("dave")}})
		dave.do(n.saying(0))
		alice.heard(n.sentence(0))
		bob.heard(n.sentence(0))
		carol.heard(nil)
		carol.in()
		alice.do(&api.Hangup{})
		bob.in()
		n.Run(minute)
		n.check(bob.Status().Counters.Held == 0, "the group is still there")
	}},
	{"presence", func(n *net) {
		alice, bob := n.add("alice"), n.add("bob", "groups=['fire','all']\naliases=['medic']")
		bob.do(&api.Locate{Location: tower})
		bob.do(&api.Alert{})
		n.Run(500 * ms)
		want := api.Peer{ID: uri("bob"), Aliases: []string{"medic"}, Groups: []string{uri("fire"), uri("all")}, Emergency: true, Location: tower}
		n.check(len(alice.Peers()) == 1 && matches(alice.Peers()[0], want), "%+v", alice.Peers())
		n.check(len(bob.Peers()) == 1, "a newcomer waits for the next beacon")
		bob.Crash()
		alice.saw(20*second, api.Event{Type: api.PeerLost, User: uri("bob")})
	}},
	{"aliases, forwarding and an alert survive a crash", func(n *net) {
		alice, bob := n.pair()
		alice.do(&api.Alias{Name: "medic", On: true})
		alice.do(&api.Forward{When: api.ForwardAlways, Target: "bob"})
		alice.do(&api.Alert{})
		alice.Crash()
		bob.saw(35*second, api.Event{Type: api.AlertCancelled, Reason: "peer-lost"})
		alice.Start()
		bob.saw(second, api.Event{Type: api.AlertRaised})
		want := api.Status{Emergency: true, Aliases: []string{"medic"}, Forward: &api.Forward{When: api.ForwardAlways, Target: uri("bob")}}
		n.check(matches(alice.Status(), want), "%+v", alice.Status())
	}},
	{"texts are reported, and arrive once", func(n *net) {
		alice, bob, carol := n.trio()
		n.Run(second)
		n.Default = sim.Path{Delay: ms, Loss: 0.3, Duplicate: 0.3, Jitter: 30 * ms}
		for i := range 10 {
			result := alice.do(&api.Text{Text: fmt.Sprint("née ", i)})
			n.check(len(result.Delivered) == 2, "%+v", result)
		}
		alice.do(&api.Text{To: "bob", Text: "just you"})
		alice.cannot(&api.Text{To: "absent", Text: "hello?"}, "unreachable")
		alice.cannot(&api.Text{Text: strings.Repeat("x", api.MaxText+1)}, "usage")
		bob.sees(api.Event{Type: api.TextReceived, User: uri("alice"), Group: uri("all"), Text: "née 9"})
		received, delivered := api.Event{Type: api.TextReceived}, api.Event{Type: api.TextDelivered}
		n.check(bob.count(received) == 11 && carol.count(received) == 10 && alice.count(delivered) == 21, "%d, %d, %d",
			bob.count(received), carol.count(received), alice.count(delivered))
	}},
}

func TestGroupFeatures(t *testing.T) { play(t, groupFeatures) }

func TestBeaconsSlowDownInACrowd(t *testing.T) {
	n := newNet(t, 1, "speaker='none'")
	for i := range 150 {
		n.add(fmt.Sprint("r", i))
	}
	n.Run(minute)
	packets := 0
	n.Sent = func(*sim.Packet) { packets++ }
	n.Run(minute)
	n.check(packets <= 11*60 && len(n.radios[0].Peers()) == 149, "%d packets a minute, %d peers", packets, len(n.radios[0].Peers()))
}
