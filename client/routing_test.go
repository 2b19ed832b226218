package client_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/monp"
)

// pttTarget names the group or the peer that a press would reach.
func pttTarget(s api.Status) string {
	for _, c := range s.Calls {
		if c.Selected && c.Kind == api.KindPrivate {
			return c.Peer
		} else if c.Selected {
			return c.Group
		}
	}
	return s.Groups[slices.IndexFunc(s.Groups, func(g api.Group) bool { return g.Selected })].ID
}

func (r *radio) pttGoesTo(name string) {
	r.n.t.Helper()
	got := pttTarget(r.Status())
	r.n.check(got == uri(name), "PTT at %s goes to %s, want %s", r.name, got, name)
}

// speaks says a sentence with PTT held.
func (r *radio) speaks(i int) []int16 {
	r.n.t.Helper()
	r.Speak(r.n.sentence(i))
	r.do(&api.Press{})
	r.n.Run(2500 * ms)
	r.do(&api.Release{})
	return r.n.sentence(i)
}

const twoGroups = "groups=['all','second']"

var outsider, signallingChannel = netip.MustParseAddrPort("10.0.9.9:8809"), netip.MustParseAddrPort("239.255.88.9:8809")

var routing = []scenario{
	{"a routine call leaves PTT with a user in emergency", func(n *net) {
		alice, bob, carol := n.trio()
		alice.do(&api.GroupCall{CallOptions: api.CallOptions{Alert: true}})
		bob.do(auto("alice"))
		carol.heard(alice.speaks(0))
	}},
	{"a move that waited for the end of a press is told", func(n *net) {
		alice, bob, carol := n.trio()
		carol.do(&api.GroupCall{})
		bob.do(auto("alice"))
		alice.do(&api.Press{})
		carol.do(&api.Upgrade{To: api.Emergency})
		alice.pttGoesTo("bob")
		alice.do(&api.Release{})
		alice.sees(api.Event{Type: api.PTTMoved, Group: uri("all"), Reason: "talkback-over"})
	}},
	{"PTT follows the user's own call through a transfer", func(n *net) {
		alice := n.add("alice")
		bob := n.add("bob")
		medic := n.add("medic")
		alice.do(with(auto("bob"), urgent))
		bob.do(&api.Transfer{Target: "medic"})
		medic.answers()
		alice.sees(api.Event{Type: api.PTTMoved, Peer: uri("medic"), Reason: "answered"})
		n.Run(15 * second)
		medic.heard(alice.speaks(0))
		bob.heard(nil)
	}},
	{"one burst into a group's ringing call does not choose it", func(n *net) {
		alice, bob := n.add("alice", "[[group]]\nname='all'\n[[group]]\nname='second'\nacknowledge=true"), n.add("bob", twoGroups)
		bob.do(&api.GroupCall{Group: "second"})
		alice.in(api.CallStatus{State: api.Ringing})
		alice.do(&api.Talk{Group: "second", Milliseconds: 100})
		alice.in(active)
		alice.pttGoesTo("all")
	}},
	{"an emergency call upgrades the call that there is with that peer", func(n *net) {
		alice, bob := n.pair()
		bob.do(auto("alice"))
		alice.do(with(to("bob"), api.CallOptions{Alert: true}))
		bob.in(api.CallStatus{ID: "1", Type: api.Emergency})
		n.check(alice.Status().Emergency && bob.count(api.Event{Type: api.AlertRaised}) == 1, "there is no alert")
		alice.pttGoesTo("bob")
	}},
	{"or that still rings there, as does an upgrade", func(n *net) {
		alice, bob := n.pair()
		for _, raise := range []api.Request{with(to("bob"), urgent), &api.Upgrade{To: api.Emergency}} {
			placed := alice.start(to("bob"))
			bob.sees(api.Event{Type: api.CallIncoming, CallType: api.Basic})
			alice.start(raise)
			bob.sees(api.Event{Type: api.CallIncoming, CallType: api.Emergency})
			bob.do(&api.Answer{})
			n.succeeds(placed)
			bob.in(api.CallStatus{Type: api.Emergency, State: api.Active})
			alice.do(&api.Hangup{})
			alice.do(&api.Alert{Cancel: true})
		}
	}},
	{"and takes the place of one that rings here", func(n *net) {
		alice, bob := n.pair()
		bob.start(to("alice"))
		alice.sees(api.Event{Type: api.CallIncoming})
		alice.do(with(auto("bob"), urgent))
		alice.in(api.CallStatus{Type: api.Emergency, State: api.Active})
		bob.in(api.CallStatus{Type: api.Emergency, State: api.Active})
	}},
	{"a queued user asks again on an imminent peril, or on an alert after letting go", func(n *net) {
		alice, bob := n.pair("queue=true\nkeep_queued=true")
		bob.do(&api.Press{})
		alice.do(&api.Press{})
		alice.do(&api.Upgrade{To: api.ImminentPeril})
		alice.sees(api.Event{Type: api.FloorGranted})
		alice.do(&api.Release{})
		alice.do(&api.Downgrade{})
		bob.do(&api.Press{})
		n.check(alice.do(&api.Press{}).Outcome == "queued", "she is not queued")
		alice.do(&api.Release{})
		alice.do(&api.Alert{})
		alice.sees(api.Event{Type: api.FloorGranted})
	}},
	{"an alert that names no group finds one that allows it", func(n *net) {
		alice, _ := n.pair("[[group]]\nname='chat'\nallow_alert=false\n[[group]]\nname='rescue'")
		alice.pttGoesTo("chat")
		alice.cannot(&api.Alert{Group: "chat"}, "not-authorised")
		alice.do(&api.Alert{})
		alice.pttGoesTo("rescue")
	}},
	{"an emergency call, a temporary group and a transfer leave PTT with an alerted group", func(n *net) {
		alice, bob, carol := n.trio()
		alice.do(auto("bob"))
		alice.do(&api.Alert{})
		bob.do(&api.Transfer{Target: "carol"})
		carol.answers()
		carol.do(&api.GroupCall{Members: []string{"alice"}})
		bob.do(with(auto("alice"), urgent))
		bob.do(n.saying(0))
		alice.pttGoesTo("all")
		n.check(len(alice.Status().Calls) == 3, "alice is in %+v", alice.Status().Calls)
	}},
	{"an alert takes PTT to its group until the user chooses otherwise", func(n *net) {
		alice, bob := n.pair(twoGroups)
		alice.do(auto("bob"))
		alice.do(&api.Alert{Group: "second"})
		alice.sees(api.Event{Type: api.GroupSelected, Group: uri("second")})
		alice.pttGoesTo("second")
		alice.Start()
		alice.pttGoesTo("second")
		alice.do(&api.GroupSelect{Group: "all"})
		alice.SetLink(true) // which sends the alert again
		alice.pttGoesTo("all")
		n.Run(10 * second)
		alice.do(auto("bob"))
		alice.pttGoesTo("bob")
		bob.in(api.CallStatus{Type: api.Emergency})
	}},
	{"a call that was placed before the alert does not take PTT when it is answered", func(n *net) {
		alice, bob := n.pair()
		alice.start(to("bob"))
		n.Run(second)
		alice.do(&api.Alert{})
		bob.answers()
		alice.has(active, "Selected")
	}},
	{"no call takes PTT during a press, or at its end", func(n *net) {
		alice, bob, _ := n.trio()
		alice.do(&api.Press{})
		bob.do(with(auto("alice"), urgent))
		n.check(alice.do(&api.Press{Source: "headset"}).Group == uri("all"), "the second button went elsewhere")
		alice.do(&api.Release{})
		alice.do(&api.Release{Source: "headset"})
		alice.pttGoesTo("all")
		bob.do(&api.Talk{Milliseconds: 100})
		alice.sees(api.Event{Type: api.PTTMoved, Peer: uri("bob"), Reason: "incoming-call"})
	}},
	{"nor by ending the call that is pressed in, to make room", func(n *net) {
		alice, bob, carol := n.trio("limits.private_calls=1")
		alice.do(auto("bob"))
		alice.do(&api.Press{})
		carol.do(with(auto("alice"), api.CallOptions{Priority: 9}))
		alice.has(api.CallStatus{Peer: uri("bob"), Floor: "granted", Selected: true})
		bob.in(active)
	}},
	{"no call takes PTT from one that outranks it", func(n *net) {
		alice, bob, carol := n.trio()
		carol.do(&api.GroupCall{CallOptions: urgent})
		bob.do(auto("alice"))
		alice.pttGoesTo("all")
		bob.do(&api.GroupCall{Broadcast: true, CallOptions: withFloor})
		n.Run(second)
		n.check(alice.do(&api.Press{}).Outcome == "granted", "a broadcast held up a press in the emergency call")
	}},
	{"PTT comes back when the group's call becomes an emergency", func(n *net) {
		alice, bob, carol := n.trio()
		carol.do(&api.GroupCall{})
		bob.do(auto("alice"))
		alice.pttGoesTo("bob")
		carol.do(&api.Upgrade{To: api.Emergency})
		alice.pttGoesTo("all")
	}},
	{"a call that becomes an emergency takes PTT as a new one would", func(n *net) {
		alice, bob := n.pair()
		bob.do(auto("alice"))
		alice.do(&api.GroupSelect{Group: "all"})
		bob.do(&api.Talk{Milliseconds: 100})
		alice.pttGoesTo("all")
		bob.do(&api.Upgrade{To: api.Emergency})
		n.Run(second)
		alice.pttGoesTo("bob")
	}},
	{"an unanswered call keeps PTT for a while after its last speech, and each move sounds", func(n *net) {
		alice, bob := n.add("alice", "tones=true"), n.add("bob")
		toneSounds := func() {
			n.t.Helper()
			n.Run(second)
			n.check(pcm.Level(alice.Heard) > 500, "there was no tone")
			alice.Heard = nil
		}
		bob.do(auto("alice"))
		alice.sees(api.Event{Type: api.PTTMoved, Peer: uri("bob"), Reason: "incoming-call"}, "Group")
		toneSounds()
		for _, talker := range []*radio{bob, alice} {
			n.Run(8 * second)
			talker.do(&api.Talk{Milliseconds: 100})
		}
		n.Run(9 * second)
		alice.pttGoesTo("bob")
		alice.Heard = nil
		alice.sees(api.Event{Type: api.PTTMoved, Group: uri("all"), Reason: "talkback-over"}, "Call", "Peer")
		toneSounds()
		alice.do(&api.Answer{Call: "1"})
		n.Run(minute)
		alice.pttGoesTo("bob")
		bob.do(&api.Hangup{})
		alice.sees(api.Event{Type: api.PTTMoved, Group: uri("all"), Reason: "call-ended"})
		toneSounds()
		n.check(alice.count(api.Event{Type: api.PTTMoved}) == 3 && bob.count(api.Event{Type: api.PTTMoved}) == 0, "a user's own choice was announced")
	}},
	{"the silence of an open microphone is not speech", func(n *net) {
		alice, bob := n.pair()
		bob.do(&api.Call{Targets: []string{"alice"}, Auto: true, Duplex: true})
		n.Run(11 * second)
		alice.pttGoesTo("all")
		bob.Speak(n.sentence(0))
		n.Run(2 * second)
		alice.pttGoesTo("bob")
	}},
	{"a ringing group call that becomes an emergency is joined", func(n *net) {
		alice, bob := n.add("alice"), n.add("bob", "[[group]]\nname='all'\nacknowledge=true")
		alice.do(&api.GroupCall{})
		n.Run(2 * second)
		alice.do(&api.Upgrade{To: api.ImminentPeril})
		bob.in(api.CallStatus{State: api.Ringing, Type: api.ImminentPeril})
		alice.do(&api.Upgrade{To: api.Emergency})
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
	}},
	{"a user in emergency who presses in a ringing call makes it one", func(n *net) {
		alice, bob := n.add("alice"), n.add("bob", "[[group]]\nname='all'\nacknowledge=true")
		alice.do(&api.GroupCall{})
		bob.do(&api.Alert{})
		bob.do(&api.Press{})
		alice.in(api.CallStatus{Type: api.Emergency, Talker: uri("bob")})
	}},
	{"a queued user's emergency press pre-empts", func(n *net) {
		alice, bob := n.pair("queue=true\nkeep_queued=true")
		bob.do(&api.Press{})
		alice.do(&api.Press{})
		alice.do(&api.Release{})
		alice.do(&api.Alert{})
		n.check(alice.do(&api.Press{}).Outcome == "granted", "alice is in %+v", alice.Status().Calls)
	}},
	{"so does the press that she holds as she raises the alert", func(n *net) {
		alice, bob := n.pair("queue=true")
		bob.do(&api.Press{})
		alice.do(&api.Press{})
		alice.do(&api.Alert{})
		alice.sees(api.Event{Type: api.FloorGranted})
		bob.in(api.CallStatus{Type: api.Emergency, Floor: "taken"})
	}},
	{"behind another emergency, she goes to the head of the queue", func(n *net) {
		alice, bob, carol := n.trio("queue=true")
		bob.do(&api.Press{})
		carol.do(&api.Press{})
		alice.do(&api.Press{})
		bob.do(&api.Alert{})
		alice.do(&api.Alert{})
		n.Run(second)
		bob.in(api.CallStatus{Type: api.Emergency, Queue: []string{uri("alice"), uri("carol")}})
	}},
	{"an alert and its press pass a full list of requests", func(n *net) {
		alice, _ := n.pair()
		for range 200 {
			alice.start(&api.Text{To: "nobody", Text: "?"})
		}
		alice.cannot(&api.Press{}, "overloaded")
		alice.do(&api.Alert{})
		n.succeeds(alice.start(&api.Press{}))
	}},
}

func TestWherePTTGoes(t *testing.T) {
	t.Parallel()
	play(t, routing)
}

func TestWherePTTGoesWithKeys(t *testing.T) {
	t.Parallel()
	play(t, ourFleet.keyed(routing))
}

func TestAnSDPCannotSendSpeechElsewhere(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	far := netip.MustParseAddr("192.0.2.9")
	n.Sent = func(p *sim.Packet) { n.check(p.To.Addr() != far, "%s went to the address in the SDP", describe(p)) }
	offer := "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=audio 5004 RTP/AVP 0\r\n"
	for _, kind := range []monp.Type{monp.PrivateSetup, monp.PrivateAcceptAck} {
		m := monp.Message{Type: kind, CallID: 1, Caller: uri("x"), Callee: uri("alice"), Mode: monp.Automatic, CallType: monp.PrivateCall, SDP: offer}
		alice.Inject(client.Datagram{From: outsider, To: signallingChannel, Payload: wire(m)})
	}
	alice.sees(api.Event{Type: api.PTTMoved, Peer: uri("x")})
	alice.do(&api.Talk{Milliseconds: 100})
	n.Run(11 * second)
	bob.heard(alice.speaks(0))
}

func TestNewMakesDoWithSettingsThatLackAGroup(t *testing.T) {
	s := settings(t, "id='a'")
	s.Groups = nil
	if got := client.New(client.Config{Settings: s}).Status(); pttTarget(got) != uri("all") || s.Groups != nil || len(got.Warnings) > 0 {
		t.Errorf("%+v", got)
	}
	if got := client.New(client.Config{}).Status(); len(got.Warnings) != 1 {
		t.Errorf("with no settings: %+v", got)
	}
}
