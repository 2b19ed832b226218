package client_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/journal"
	"github.com/mcptt/mcptt/client/sim"
)

// catchUpTime is the target for texts and alerts.
const catchUpTime = 10 * second

var aText = api.Event{Type: api.TextReceived}

// hasAge checks an event's age, to within what the link's delay may hide.
func (n *net) hasAge(e api.Event, sentAt time.Duration) {
	n.t.Helper()
	want := (e.Time.Sub(sim.Epoch) - sentAt).Seconds()
	n.check(math.Abs(e.AgeSeconds-want) < 0.3, "its age is %.1f s, want %.1f", e.AgeSeconds, want)
}

// sends returns when it has sent a text, whether or not that is delivered.
func (r *radio) sends(text *api.Text) (at time.Duration) {
	at = r.n.Now()
	r.n.await(r.start(text))
	return at
}

func (r *radio) hasHad(count int, want api.Event) {
	r.n.t.Helper()
	r.n.check(r.count(want) == count, "%s has had %d of %s %q, want %d", r.name, r.count(want), want.Type, want.Text, count)
}

var textsCatchUp = []scenario{
	{"behind a hill, with a date that is decades out", func(n *net) {
		alice, bob, _ := n.trio()
		bob.DateError = -30 * 365 * 24 * time.Hour
		n.Run(second)
		n.apart(bob)
		sentAt := alice.sends(&api.Text{Text: "evacuate now"})
		n.Run(5 * minute)
		n.Partition()
		n.hasAge(bob.saw(catchUpTime, api.Event{Type: api.TextReceived, User: uri("alice"), Group: uri("all"), Text: "evacuate now"}), sentAt)
		alice.saw(catchUpTime, api.Event{Type: api.TextDelivered, User: uri("bob")})
		n.Run(40 * minute)
		bob.hasHad(1, aText)
	}},
	{"carried by a third, then a fourth, who never met the sender", func(n *net) {
		alice, carol := n.pair()
		n.Run(second)
		sentAt := alice.sends(&api.Text{Text: "bridge closed"})
		alice.Crash()
		n.Run(10 * minute)
		dave := n.add("dave")
		dave.saw(catchUpTime, api.Event{Type: api.TextReceived, By: carol.Settings.ID})
		carol.Crash()
		n.Run(10 * minute)
		erin := n.add("erin")
		n.hasAge(erin.saw(catchUpTime, api.Event{Type: api.TextReceived, User: uri("alice"), By: uri("dave")}), sentAt)
		n.Run(10 * minute)
		late := n.add("frank")
		n.Run(minute)
		late.hasHad(0, aText)
	}},
	{"a restart brings only what is new", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		alice.sends(&api.Text{Text: "first"})
		bob.sends(&api.Text{Text: "his own"})
		bob.Crash()
		alice.sends(&api.Text{Text: "second"})
		for range 2 {
			bob.Start()
			n.Run(catchUpTime)
		}
		bob.hasHad(1, api.Event{Type: api.TextReceived, Text: "second"})
		bob.hasHad(2, aText)
	}},
	{"a hundred, long and short, in their order", func(n *net) {
		alice, _ := n.pair()
		n.Run(second)
		for i := range 100 {
			alice.sends(&api.Text{Text: fmt.Sprint(i, strings.Repeat("x", 990*(i%10/9)))})
		}
		carol, start := n.add("carol"), n.Now()
		for i := range 100 {
			text := carol.saw(catchUpTime, aText).Text
			n.check(strings.TrimRight(text, "x") == fmt.Sprint(i), "text %d is %.9q", i, text)
		}
		n.check(n.Now()-start < catchUpTime, "it took %v", n.Now()-start)
	}},
	{"only of its own groups", func(n *net) {
		alice, _ := n.pair("groups=['all','command']")
		n.Run(second)
		alice.sends(&api.Text{Group: "command", Text: "secret"})
		alice.sends(&api.Text{Group: "all", Text: "open"})
		carol := n.add("carol")
		n.Run(minute)
		carol.hasHad(1, api.Event{Type: api.TextReceived, Text: "open"})
		carol.hasHad(1, aText)
	}},
	{"a private text and its receipt are carried both ways", func(n *net) {
		alice, bob, carol := n.trio()
		n.Run(2 * second)
		n.apart(bob)
		sentAt := n.Now()
		alice.cannot(&api.Text{To: "bob", Text: "come back"}, "unreachable")
		n.Run(catchUpTime)
		n.check(alice.Status().WaitingTexts == 1, "it does not wait")
		n.apart(alice)
		n.hasAge(bob.saw(catchUpTime, api.Event{Type: api.TextReceived, User: uri("alice"), Text: "come back", By: uri("carol")}, "Group"), sentAt)
		n.Run(catchUpTime)
		n.apart(bob)
		delivered := alice.saw(catchUpTime, api.Event{Type: api.TextDelivered, User: uri("bob"), Text: "come back"})
		n.hasAge(delivered, sentAt)
		n.check(journal.Keeps(delivered), "the history would not show it")
		n.Partition()
		n.Run(40 * minute)
		n.check(alice.Status().WaitingTexts == 0, "it still waits")
		alice.hasHad(1, api.Event{Type: api.TextDelivered})
		alice.hasHad(0, api.Event{Type: api.TextExpired})
		bob.hasHad(1, aText)
		carol.hasHad(0, aText)
	}},
	{"a private text waits across a restart, for one who has never been met", func(n *net) {
		alice := n.add("alice")
		sentAt := alice.sends(&api.Text{To: "bob", Text: "welcome"})
		alice.Crash()
		n.Run(minute)
		alice.Start()
		n.Run(minute)
		e := n.add("bob").saw(catchUpTime, api.Event{Type: api.TextReceived, Text: "welcome"})
		n.check(math.Abs(e.AgeSeconds-(n.Now()-sentAt).Seconds()) < 1.5, "its age is %v s", e.AgeSeconds)
		alice.saw(catchUpTime, api.Event{Type: api.TextDelivered, User: uri("bob")})
	}},
	{"a private text expires, and says so", func(n *net) {
		alice := n.add("alice", "catch_up.texts='2m'")
		alice.sends(&api.Text{To: "bob", Text: "hello?"})
		alice.saw(2*minute, api.Event{Type: api.TextExpired, User: uri("bob"), Text: "hello?"})
		bob := n.add("bob")
		n.Run(minute)
		bob.hasHad(0, aText)
	}},
	{"a private text waits for a radio that does not fetch", func(n *net) {
		alice := n.add("alice")
		alice.sends(&api.Text{To: "bob", Text: "hello"})
		n.Run(minute)
		text := n.add("bob", "timers='standard'").saw(catchUpTime, aText).Text
		n.check(strings.HasPrefix(text, "[sent 1m") && strings.HasSuffix(text, "s ago] hello"), "it reads %q", text)
		alice.sees(api.Event{Type: api.TextDelivered, User: uri("bob")})
	}},
	{"across a repeater", func(n *net) {
		alice, hill := n.add("alice"), n.add("hill", repeats, "groups=['other']")
		alice.sends(&api.Text{Text: "over the hill"})
		bob := n.add("bob")
		n.chain(alice, hill, bob)
		bob.saw(catchUpTime, aText)
	}},
}

var anAlert = api.Event{Type: api.AlertRaised, User: uri("alice")}

// alertHeardBy has alice raise one while bob is out of range.
func alertHeardBy(n *net) (alice, bob, carol *radio) {
	alice, bob, carol = n.trio()
	n.Run(2 * second)
	n.apart(bob)
	alice.do(&api.Locate{Location: tower})
	alice.do(&api.Alert{})
	n.Run(minute)
	return alice, bob, carol
}

var alertsCatchUp = []scenario{
	{"carried, then heard, then cancelled", func(n *net) {
		alice, bob, _ := alertHeardBy(n)
		n.apart(alice)
		n.Run(minute)
		e := bob.sees(api.Event{Type: api.AlertRaised, User: uri("alice"), By: uri("carol")}, "Unconfirmed")
		n.check(e.Location != nil && len(bob.Status().Alerts) == 1 && bob.Status().Alerts[0].AgeSeconds >= 55, "%+v, and now %+v", e, bob.Status().Alerts)
		n.Partition()
		n.Run(catchUpTime)
		n.check(len(bob.Status().Alerts) == 1 && bob.Status().Alerts[0].By == "", "%+v", bob.Status().Alerts)
		alice.do(&api.Alert{Cancel: true})
		n.Run(2 * minute)
		n.check(len(bob.Status().Alerts) == 0, "%+v", bob.Status().Alerts)
		bob.hasHad(1, anAlert)
	}},
	{"a cancel that nobody heard is carried too, and so is the next alert", func(n *net) {
		alice, bob, _ := alertHeardBy(n)
		n.apart(alice)
		bob.saw(catchUpTime, anAlert)
		alice.do(&api.Alert{Cancel: true})
		for _, next := range []api.EventType{api.AlertCancelled, api.AlertRaised} {
			n.Run(catchUpTime)
			n.apart(bob)
			n.Run(catchUpTime)
			n.apart(alice)
			bob.saw(catchUpTime, api.Event{Type: next, User: uri("alice")})
			alice.do(&api.Alert{})
		}
	}},
	{"one that was cancelled meanwhile is not shown", func(n *net) {
		alice, bob, _ := alertHeardBy(n)
		alice.do(&api.Alert{Cancel: true})
		n.apart(alice)
		n.Run(minute)
		bob.hasHad(0, anAlert)
	}},
	{"one that has lapsed here comes again from a radio that still hears it", func(n *net) {
		alice, bob, carol := n.trio()
		n.Run(second)
		alice.do(&api.Alert{})
		n.Run(second)
		n.apart(bob)
		bob.saw(minute, api.Event{Type: api.AlertCancelled, Reason: "peer-lost"})
		n.Run(catchUpTime)
		n.Partition()
		n.chain(alice, carol, bob)
		bob.saw(catchUpTime, api.Event{Type: api.AlertRaised, By: uri("carol")})
		moved := *tower
		moved.Latitude++
		alice.do(&api.Locate{Location: &moved})
		bob.saw(2*minute, api.Event{Type: api.AlertUpdated, By: uri("carol")})
		n.Run(time.Hour)
		n.check(len(bob.Status().Alerts) == 1, "an hour later he shows %+v", bob.Status().Alerts)
	}},
	{"one whose user is never heard again expires", func(n *net) {
		alice, bob, _ := alertHeardBy(n)
		alice.Crash()
		n.Partition()
		bob.saw(catchUpTime, anAlert)
		bob.saw(30*minute, api.Event{Type: api.AlertCancelled, Reason: "peer-lost"})
	}},
}

func TestTextsAndAlertsCatchUp(t *testing.T) {
	t.Parallel()
	for _, scenarios := range [][]scenario{textsCatchUp, alertsCatchUp} {
		play(t, scenarios, "speaker='none'")
		play(t, ourFleet.keyed(scenarios), "speaker='none'")
	}
}

func TestTextsCatchUpWithOlderOrNoSealing(t *testing.T) {
	t.Parallel()
	play(t, version1Fleet.keyed(textsCatchUp[:3]))
	play(t, ourFleet.keyed(textsCatchUp[:3]), "seal=false")
}

func TestTextsCatchUpOnBadLinks(t *testing.T) {
	t.Parallel()
	for name, a := range map[string]air{"held": sleepingPhone, "30% lost": burstyForAll, "no multicast": noMulticast} {
		n := eight(t, a, withKeys).ready(1)
		bob := n.radios[1]
		n.apart(bob)
		for i := range 10 {
			n.radios[2+i%6].sends(&api.Text{Text: fmt.Sprint(i)})
		}
		n.Partition()
		n.Run(catchUpTime)
		n.check(bob.count(aText) == 10, "%s: %d have come", name, bob.count(aText))
	}
}
