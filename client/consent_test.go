package client_test

import (
	"errors"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
)

func duplex(users ...string) *api.Call { return &api.Call{Targets: users, Duplex: true} }

// room has a sentence said near the radio, with no press.
func (r *radio) room(i int) []int16 {
	for _, other := range r.n.radios {
		other.Heard = nil
	}
	r.Speak(r.n.sentence(i))
	r.n.Run(2500 * ms)
	return r.n.sentence(i)
}

const micOpen, micClosed = true, false

func (r *radio) micIs(open bool) {
	r.n.t.Helper()
	r.n.Run(200 * ms)
	r.n.check(r.Status().Audio.MicOpen == open, "the microphone of %s is open: %v, in %+v", r.name, !open, r.Status().Calls)
}

var consenting = []scenario{
	{"a duplex call that is forwarded does not open the microphone", func(n *net) {
		alice, bob, carol := n.trio("allow.open_mic=true")
		bob.do(&api.Forward{When: api.ForwardAlways, Target: "carol"})
		alice.start(duplex("bob"))
		carol.answers()
		alice.micIs(micClosed)
		alice.do(&api.Answer{Call: "1"})
		alice.micIs(micOpen)
	}},
	{"nor does one that was placed with the floor", func(n *net) {
		alice, bob, carol := n.trio()
		bob.do(&api.Forward{When: api.ForwardAlways, Target: "carol"})
		alice.start(with(to("bob"), withFloor))
		carol.answers()
		alice.micIs(micClosed)
	}},
	{"nor one that is transferred", func(n *net) {
		alice, bob, carol := n.trio("allow.open_mic=true")
		alice.start(duplex("bob"))
		bob.answers()
		bob.do(&api.Transfer{Target: "carol"})
		carol.answers()
		alice.has(api.CallStatus{Peer: uri("carol"), Duplex: true, State: api.Active})
		alice.micIs(micClosed)
	}},
	{"nor one that a talk has answered", func(n *net) {
		alice, bob := n.pair()
		bob.start(duplex("alice"))
		alice.sees(api.Event{Type: api.CallIncoming})
		alice.do(&api.Talk{To: "bob", Milliseconds: 100})
		alice.in(active)
		alice.micIs(micClosed)
	}},
	{"a duplex call outlasts a link that bounces, sends that fail and a microphone that is unplugged", func(n *net) {
		alice, bob := n.pair()
		alice.start(duplex("bob"))
		bob.answers()
		for _, fault := range []func(error){
			func(err error) { alice.SetLink(err == nil) },
			func(err error) { alice.SendErr = err },
			func(err error) { alice.Report(client.WarnMicrophone, err) },
		} {
			fault(errors.New("broken"))
			n.Run(200 * ms)
			alice.micIs(micClosed)
			fault(nil)
			n.Run(second)
			bob.heard(alice.room(0))
		}
	}},
	{"one that is muted meanwhile stays so", func(n *net) {
		alice, bob := n.pair()
		alice.start(duplex("bob"))
		bob.answers()
		alice.SetLink(false)
		alice.do(&api.Release{})
		alice.SetLink(true)
		alice.micIs(micClosed)
		alice.do(&api.Press{})
		alice.do(&api.Release{})
		alice.micIs(micClosed)
	}},
	{"of two duplex calls, the one with PTT has the microphone", func(n *net) {
		alice, bob, carol := n.trio()
		alice.start(duplex("bob"))
		bob.answers()
		carol.start(duplex("alice"))
		n.Run(second)
		alice.do(&api.Answer{})
		n.Run(second)
		carol.heard(alice.room(0))
		bob.heard(nil)
		carol.do(&api.Hangup{})
		n.Run(second)
		bob.heard(alice.room(1))
	}},
	{"a routine call does not take the microphone from an emergency", func(n *net) {
		alice, bob, carol := n.trio("allow.open_mic=true")
		alice.start(with(duplex("bob"), urgent))
		bob.answers()
		alice.do(&api.Alert{})
		carol.do(&api.Call{Targets: []string{"alice"}, Auto: true, Duplex: true})
		n.Run(second)
		bob.heard(alice.room(0))
		carol.heard(nil)
	}},
	{"a floor that was asked for lapses if the user turns away before the answer", func(n *net) {
		alice, bob := n.pair()
		alice.start(with(to("bob"), withFloor))
		n.Run(second)
		alice.do(&api.Alert{})
		bob.answers()
		alice.micIs(micClosed)
	}},
	{"the release of a press that was cut off does not mute, and says so", func(n *net) {
		alice, bob := n.pair()
		alice.start(duplex("bob"))
		bob.answers()
		alice.do(&api.Press{})
		alice.SetLink(false)
		n.Run(200 * ms)
		alice.SetLink(true)
		n.Run(2 * second)
		n.check(alice.do(&api.Release{}).Warning != "", "she was not told")
		alice.micIs(micOpen)
		alice.do(&api.Release{})
		alice.micIs(micClosed)
	}},
	{"the end of a clip in a duplex call does not take the microphone from a press", func(n *net) {
		alice := n.add("alice", twoGroups)
		bob := n.add("bob")
		carol := n.add("carol", twoGroups)
		alice.start(duplex("bob"))
		bob.answers()
		alice.start(&api.Talk{To: "bob", Sound: make([]byte, 16000)})
		alice.do(&api.GroupSelect{Group: "second"})
		carol.heard(alice.speaks(0))
		bob.heard(nil)
	}},
	{"what is said for a sound check does not key VOX", func(n *net) {
		alice, bob := n.add("alice", "audio.vox=true"), n.add("bob")
		alice.do(&api.SoundCheck{Tone: true, Milliseconds: 3000})
		n.Run(2 * second)
		alice.room(0)
		bob.in()
		n.Run(2 * second)
		alice.room(0)
		bob.in(active)
	}},
	{"a remote call does not cut a burst", func(n *net) {
		alice, bob := n.add("alice", "answer='auto'"), n.add("bob", "allow.remote_callers=['alice']")
		bob.do(&api.Alert{})
		bob.do(&api.Press{})
		alice.do(&api.RemoteCall{User: "bob", Target: "alice"})
		n.Run(second)
		bob.in(api.CallStatus{Floor: "granted", Selected: true}, api.CallStatus{Floor: "idle"})
		bob.do(&api.Release{})
		bob.micIs(micClosed)
	}},
}

func TestWhenTheMicrophoneOpens(t *testing.T) {
	t.Parallel()
	play(t, consenting)
}

func TestWhenTheMicrophoneOpensWithKeys(t *testing.T) {
	t.Parallel()
	play(t, ourFleet.keyed(consenting))
}

func TestARemoteCallLeavesTheMicrophoneToTheUsersOwn(t *testing.T) {
	t.Parallel()
	begin := func(n *net) (alice, carol, dave *radio) {
		alice = n.add("alice", "allow.remote_callers=['carol']")
		carol = n.add("carol")
		dave = n.add("dave")
		carol.do(&api.RemoteCall{User: "alice", Target: "carol"})
		return alice, carol, dave
	}
	play(t, ourFleet.keyed([]scenario{
		{"that is placed while it runs", func(n *net) {
			alice, carol, dave := begin(n)
			carol.answers()
			carol.heard(alice.room(0))
			alice.start(duplex("dave"))
			dave.answers()
			n.Run(second)
			dave.heard(alice.room(1))
			carol.heard(nil)
		}},
		{"or while it rings", func(n *net) {
			alice, carol, dave := begin(n)
			alice.start(duplex("dave"))
			dave.answers()
			carol.answers()
			dave.heard(alice.room(1))
			carol.heard(nil)
		}},
	}))
}

func TestCrossedCallsOpenTheMicrophoneOnlyIfBothAreDuplex(t *testing.T) {
	for name, c := range map[string]struct {
		ours *api.Call
		open bool
	}{"plain": {to("bob"), false}, "with the floor": {with(to("bob"), withFloor), false}, "duplex": {duplex("bob"), true}} {
		lost := 0
		for seed := range uint64(10) {
			n := newNet(t, seed)
			alice, bob := n.pair("allow.open_mic=true")
			alice.start(c.ours)
			bob.start(duplex("alice"))
			n.Run(second)
			if call := alice.Status().Calls[0]; !call.Outgoing {
				lost++
				alice.has(api.CallStatus{Duplex: true, Selected: true})
				alice.micIs(c.open)
			} else if !call.Duplex {
				bob.micIs(micClosed)
			}
		}
		if lost == 0 {
			t.Errorf("%s: bob's call never won", name)
		}
	}
}
