package client_test

import (
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
)

// This file is an update that comes amid other features.

func TestAGroupFromAnUpdateIsNamed(t *testing.T) {
	n, f := newNet(t, 1), newFleet("regrouped")
	file := f.issue(keys.Member{User: "alice", Groups: []string{"fire"}})
	alice := n.addWith("alice", file, "groups=['fire']")
	f.issue(keys.Member{User: "alice", Groups: []string{"medics"}})
	alice.do(f.rotate())
	n.check(alice.warns("new-group") && alice.warns("no-group-key"), "she warns %+v", alice.Status().Warnings)
	alice.Settings = n.settingsOf("alice", []string{"groups=['medics']"})
	alice.Settings.Keys = file
	alice.Start()
	alice.do(&api.Alert{})
	n.check(!alice.warns("new-group") && !alice.warns("no-group-key"), "she warns %+v", alice.Status().Warnings)
}

func TestAnAlertOutlastsTheLossOfItsGroup(t *testing.T) {
	n := newNet(t, 1)
	n.fleet = newFleet("alert moved")
	alice, bob := n.pair("groups=['fire','all']")
	alice.do(&api.Alert{})
	n.fleet.issue(keys.Member{User: "alice", Groups: []string{"all"}})
	bob.do(n.fleet.rotate())
	n.Run(2 * minute)
	n.check(len(bob.Status().Alerts) == 1, "bob shows %+v; alice shows %+v, and warns only %+v", bob.Status().Alerts, alice.Status().Alerts, alice.Status().Warnings)
}

// MIKEY-SAKKE names a user, and not which of her radios has the call's key.
func TestWithoutSealingAnUpdateEndsPrivateCalls(t *testing.T) {
	withFour(func(n *net, _, alice, bob, carol *radio) {
		alice.do(auto("r2"))
		carol.do(fleetOf8().updates[0])
		bob.saw(spreadTarget, api.Event{Type: api.CallEnded})
		n.Run(spreadTarget)
		alice.do(auto("r2"))
	}, "seal=false")(newNet(t, 1))
}

func TestWhatAReturningRadioSendsUnderOldKeysArrives(t *testing.T) {
	returning := func(t *testing.T, play func(n *net, alice, bob *radio)) {
		withFour(func(n *net, _, alice, bob, _ *radio) {
			n.Partition([]*sim.Radio{bob.Radio})
			alice.do(fleetOf8().updates[0])
			n.Run(minute)
			n.Partition()
			play(n, alice, bob)
		})(newNet(t, 1))
	}
	t.Run("an alert", func(t *testing.T) {
		returning(t, func(n *net, alice, bob *radio) {
			bob.do(&api.Alert{})
			n.spreadTime(2, []*radio{bob}, spreadTarget)
			start := n.Now()
			alice.saw(minute, api.Event{Type: api.AlertRaised})
			n.check(n.Now()-start < second, "the alert comes %v after the keys", n.Now()-start)
		})
	})
	for name, r := range map[string]api.Request{"a text": &api.Text{Text: "x"}, "a private text": &api.Text{To: "r1", Text: "x"}, "an emergency call": with(auto("r1"), urgent)} {
		t.Run(name, func(t *testing.T) {
			returning(t, func(n *net, _, bob *radio) {
				q := n.await(bob.start(r))
				n.check(q.Err == nil, "%v", q.Err)
			})
		})
	}
}

func everyRequest() []api.Request {
	return append(api.Requests(),
		&api.Talk{Milliseconds: 200}, &api.Talk{To: "r2", Auto: true, Milliseconds: 200}, to("r2"), to("r2", "r3"), to("@chief"), with(auto("r2"), urgent),
		&api.GroupCall{Members: []string{"r2"}}, &api.GroupCall{Broadcast: true}, &api.GroupCall{CallOptions: api.CallOptions{Alert: true}},
		&api.Text{Text: "x"}, &api.Text{To: "r2", Text: "x"}, &api.RemoteCall{User: "r2", Target: "all"}, &api.Alias{Name: "chief", On: true},
		&api.Forward{When: api.ForwardAlways, Target: "r2"}, &api.LinkTest{User: "r2"}, &api.Parrot{Seconds: 1}, &api.Locate{Location: tower}, &api.Alert{Cancel: true})
}

func TestARadioWithNoVoiceRefusesToUseIt(t *testing.T) {
	for _, seal := range []string{"seal=true", "seal=false"} {
		withFour(func(n *net, lost, alice, _, _ *radio) {
			hill := n.addWith("hill0", fleetOf8().repeaters[0], repeats, seal)
			alice.do(fleetOf8().updates[0])
			n.Run(10 * second)
			for _, r := range []*radio{lost, hill} {
				for _, request := range everyRequest() {
					n.await(r.start(request))
				}
				for _, request := range []api.Request{&api.Press{}, to("r2"), &api.Text{Text: "x"}, &api.Alert{}, &api.LinkTest{}, &api.Parrot{Seconds: 1}} {
					r.cannot(request, "security-failure")
				}
			}
		}, seal)(newNet(t, 1))
	}
}

func TestALeftOutRadioSaysSoWithNoLink(t *testing.T) {
	n := newNet(t, 1)
	lost := n.addWith("r0", fleetOf8().files[0])
	lost.do(fleetOf8().updates[0])
	lost.SetLink(false)
	lost.Start()
	n.Run(second)
	n.check(lost.warns("left-out") && !lost.Status().Link.Up, "its status is %+v", lost.Status())
}

// Nothing panics, and all works afterwards, at whatever moment of a request the keys change.
func TestAnUpdateAtAnyMoment(t *testing.T) {
	t.Parallel()
	for _, lines := range []string{"seal=true", "seal=false", narrowTimers} {
		for i, request := range everyRequest() {
			delay := time.Duration(i%3) * 22 * ms
			n := newNet(t, uint64(i))
			r := fleetOf8().switchOn(n, 4, lines, "speaker='none'")
			n.Run(2 * second)
			for _, each := range r {
				each.JobTime = 10 * ms
			}
			r[0].Do(request)
			r[1].Do(request)
			n.Run(delay)
			r[int(delay/ms)%4].Do(fleetOf8().updates[0])
			n.Run(12 * second)
			q := n.await(r[1].start(&api.Text{To: "r2", Text: "after"}))
			n.check(q.Err == nil && r[0].warns("left-out") && len(r[0].Status().Calls) == 0, "%s, %s %+v, %v: %v; the lost radio is in %+v", lines, request.Route(), request, delay, q.Err, r[0].Status().Calls)
		}
	}
}

func TestAnUpdateAmidFeatures(t *testing.T) {
	update := func(n *net, by *radio) {
		by.do(fleetOf8().updates[0])
		n.Run(3 * second)
	}
	talksOn := func(call *api.GroupCall) func(*net) {
		return withFour(func(n *net, lost, alice, bob, carol *radio) {
			alice.do(call)
			update(n, carol)
			bob.clear()
			lost.clear()
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			lost.heard(nil)
			n.check(bob.count(api.Event{Type: api.BurstEnded, User: uri("r1")}) == 1, "the talker is not named")
		})
	}
	play(t, []scenario{
		{"emergency", talksOn(&api.GroupCall{CallOptions: urgent})},
		{"broadcast", talksOn(&api.GroupCall{Broadcast: true, Listen: true})},
		{"temporary", talksOn(&api.GroupCall{Members: []string{"r0", "r2"}})},
		{"queue", withFour(func(n *net, lost, alice, bob, carol *radio) {
			alice.do(&api.Press{})
			n.Run(second)
			lost.start(&api.Press{})
			n.Run(second)
			bob.start(&api.Press{})
			n.Run(second)
			update(n, carol)
			alice.do(&api.Release{})
			carol.saw(10*second, api.Event{Type: api.FloorTaken, User: uri("r2")})
		}, "queue=true")},
		{"ringing, first to answer, transfer", withFour(func(n *net, _, alice, bob, carol *radio) {
			q := alice.start(to("r0", "r2"))
			n.Run(second)
			update(n, carol)
			bob.do(&api.Answer{})
			n.succeeds(q)
			bob.do(&api.Transfer{Target: "r3"})
			n.Run(second)
			carol.do(&api.Answer{})
			alice.do(n.saying(0))
			carol.heard(n.sentence(0))
		})},
		{"forward to an alias", withFour(func(n *net, lost, alice, bob, carol *radio) {
			lost.do(&api.Alias{Name: "chief", On: true})
			carol.do(&api.Alias{Name: "chief", On: true})
			q := alice.start(to("r2"))
			n.Run(second)
			update(n, carol)
			bob.do(&api.Forward{When: api.ForwardNow, Target: "@chief"})
			n.Run(second)
			carol.do(&api.Answer{})
			n.succeeds(q)
		})},
		{"a repeater that is behind", func(n *net) {
			rf := fleetOf8()
			alice := n.addWith("r1", rf.files[1])
			hill := n.addWith("hill0", rf.repeaters[0], repeats)
			bob := n.addWith("r2", rf.files[2])
			n.chain(alice, hill, bob)
			n.Run(5 * second)
			hill.Crash()
			alice.do(rf.updates[2])
			n.Run(minute)
			hill.Start()
			n.spreadTime(4, []*radio{hill, bob}, spreadTarget)
			n.Run(second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
		}},
		{"two radios of one user", func(n *net) {
			n.fleet = newFleet("two of one")
			alice, bob := n.pair()
			other := n.addWith("bob", must(n.fleet.authority.IssueAnother(keys.Member{User: "bob", Groups: []string{"all"}}, n.fleet.random("2"))), "designated=false")
			n.Run(3 * second)
			alice.do(&api.Text{To: "bob", Text: "both"})
			other.sees(api.Event{Type: api.TextReceived})
			alice.do(auto("bob"))
			_ = n.fleet.authority.LeaveOut(3)
			alice.do(n.fleet.rotate())
			n.Run(10 * second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			n.check(other.warns("left-out"), "it does not say so")
		}},
	})
}
