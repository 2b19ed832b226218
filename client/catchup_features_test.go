package client_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
)

// This file is who heard, and catching up, together with other features.

var catchUpTogether = []scenario{
	{"an alert just after its user has walked away, whose radio then dies", func(n *net) {
		alice, bob, carol := n.trio()
		n.Run(5 * second)
		n.chain(alice, carol, bob)
		n.Run(second)
		alice.do(&api.Alert{})
		n.Run(2 * second)
		alice.Crash()
		bob.saw(catchUpTime-2*second, anAlert)
	}},
	{"an alert whose user has another radio in range", func(n *net) {
		alice, bob, carol := n.trio()
		n.add("alice")
		n.Run(2 * second)
		n.apart(alice, carol)
		alice.do(&api.Alert{})
		n.Run(minute)
		n.apart(alice)
		bob.saw(catchUpTime, anAlert)
	}},
	{"an alert that was cancelled alone is not shown when all meet", func(n *net) {
		alice, bob, carol := alertHeardBy(n)
		n.Partition([]*sim.Radio{alice.Radio}, []*sim.Radio{bob.Radio}, []*sim.Radio{carol.Radio})
		alice.do(&api.Alert{Cancel: true})
		n.Run(minute)
		n.apart(carol)
		n.Run(second)
		n.Partition()
		n.Run(minute)
		bob.hasHad(0, anAlert)
	}},
	{"a cancel outlasts its user's restart", func(n *net) {
		alice, bob, _ := alertHeardBy(n)
		n.apart(alice)
		bob.saw(catchUpTime, anAlert)
		alice.do(&api.Alert{Cancel: true})
		alice.Crash()
		alice.Start()
		n.Partition()
		bob.saw(catchUpTime, api.Event{Type: api.AlertCancelled, Reason: "cancelled"})
	}},
	{"a call that was left an hour ago excuses no burst", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		alice.do(brief())
		bob.do(&api.Hangup{})
		alice.do(&api.Hangup{})
		n.Run(time.Hour)
		n.apart(bob)
		alice.do(n.saying(0))
		n.Partition()
		bob.saw(catchUpTime, aMissed)
	}},
	{"a private text for a radio that keeps them for less time", func(n *net) {
		alice, bob := n.add("alice"), n.add("bob", "catch_up.texts='1m'")
		n.Run(2 * second)
		n.apart(bob)
		alice.sends(&api.Text{To: "bob", Text: strings.Repeat("x", api.MaxText)})
		n.Run(2 * minute)
		n.Partition()
		alice.saw(2*catchUpTime, api.Event{Type: api.TextDelivered})
		bob.hasHad(1, aText)
	}},
	{"a waiting text whose sender's calendar has stood still", func(n *net) {
		alice := n.add("alice")
		alice.sends(&api.Text{To: "bob", Text: "cross now"})
		alice.Crash()
		n.Run(10 * time.Hour)
		alice.DateError = -10 * time.Hour
		alice.Start()
		n.add("bob").saw(catchUpTime, api.Event{Type: api.TextReceived, Text: "[may be much older] cross now"})
	}},
	{"a temporary group's text is not said to be kept", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		group := alice.do(&api.GroupCall{Members: []string{"bob"}}).Group
		n.Run(second)
		n.apart(bob)
		err := n.await(alice.start(&api.Text{Group: group, Text: "here"})).Err
		n.check(err != nil && !strings.Contains(err.Error(), "30 min"), "%v", err)
	}},
	{"missed speech that a restart loses is warned of", func(n *net) {
		_, bob, _ := missedTwo(n)
		n.Partition()
		n.Run(6 * minute)
		bob.Crash()
		bob.Start()
		n.Run(second)
		n.check(bob.warns("missed-speech"), "it is gone in silence")
	}},
	{"a repeater with no speaker has not heard", func(n *net) {
		alice := n.add("alice")
		n.add("hill", repeats, "speaker='none'")
		n.Run(5 * second)
		n.check(alice.do(brief()).IsUnheard(), "she is not warned")
	}},
	{"a user has heard if either of his radios has", func(n *net) {
		alice, bob := n.pair()
		other := n.add("bob")
		n.SetPath(bob.Radio, alice.Radio, sim.Path{Delay: 20 * ms})
		n.Run(10 * second)
		alice.do(brief())
		other.do(&api.GroupLeave{})
		got := audience(alice.do(brief()).Audience)
		n.check(got == "bob//", "%s", got)
	}},
	{"all of a long burst counts", func(n *net) {
		alice, bob := n.add("alice", "timer.T206='2m'"), n.add("bob")
		n.add("carol")
		n.Run(2 * second)
		n.After(2*second, func() { n.apart(bob) })
		n.After(30*second, func() { n.Partition() })
		got := audience(alice.do(&api.Talk{Milliseconds: 45000}).Audience)
		n.check(got == "carol/bob/", "%s", got)
		alice.hasHad(1, api.Event{Type: api.BurstConfirmed})
	}},
}

func TestCatchingUpWithOtherFeatures(t *testing.T) {
	t.Parallel()
	play(t, catchUpTogether)
	play(t, ourFleet.keyed(catchUpTogether))
}

func TestATAKMarksACarriedAlertAsOld(t *testing.T) {
	n := newNet(t, 1)
	alice, _ := n.pair()
	alice.do(&api.Locate{Location: tower})
	alice.do(&api.Alert{})
	n.Run(second)
	alice.Crash()
	n.Run(25 * minute)
	stop := n.tape()
	n.add("base", withATAK)
	n.Run(catchUpTime)
	var alerts int
	for _, p := range stop() {
		if bytes.Contains(p.Payload, []byte("b-a-o")) {
			alerts++
			n.check(bytes.Contains(p.Payload, []byte("(last known position)")) && bytes.Contains(p.Payload, []byte("heard 25m")), "%s", p.Payload)
		}
	}
	n.check(alerts > 0, "none was sent")
}

func TestCatchingUpLeavesANarrowLinkToLiveSpeech(t *testing.T) {
	t.Parallel()
	const trials = 4
	var concealed float64
	for seed := range trials {
		n := eight(t, narrowAir, withKeys).with(narrowTimers).ready(seed + 1)
		n.Run(minute)
		n.apart(n.radios[:2]...)
		for range 3 {
			n.radios[0].do(n.saying(0))
			n.radios[0].sends(&api.Text{Text: "x"})
		}
		n.Partition()
		n.Run(12 * second)
		concealed += n.speak(n.radios[0], n.radios[1], 5*second).concealedPercent() / trials
	}
	if concealed > 3 {
		t.Errorf("%.1f%% is concealed", concealed)
	}
}
