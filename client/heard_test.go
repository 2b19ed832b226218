package client_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
)

// audience words one as "heard / missed / cannot say".
func audience(a api.Audience) string {
	var lists []string
	for _, users := range [][]string{a.HeardBy, a.MissedBy, a.CannotSay} {
		var names []string
		for _, user := range users {
			names = append(names, short(user))
		}
		lists = append(lists, strings.Join(names, " "))
	}
	return strings.Join(lists, "/")
}

// confirmed makes a burst, and returns who heard it. The answer, the event and the status must agree, within a second.
func (r *radio) confirmed(talk *api.Talk) api.Audience {
	r.n.t.Helper()
	r.seen = len(r.Events)
	result := r.n.succeeds(r.start(talk))
	released := r.sees(api.Event{Type: api.FloorReleased, Reason: "released"})
	e := r.sees(api.Event{Type: api.BurstConfirmed})
	agree := audience(e.Audience) == audience(result.Audience) && audience(r.Status().LastBurst.Audience) == audience(e.Audience)
	r.n.check(agree && e.Time.Sub(released.Time) < second, "%v after the burst, the event is %+v, and the answer %+v", e.Time.Sub(released.Time), e, result)
	return e.Audience
}

func (r *radio) isHeard(talk *api.Talk, want string) {
	r.n.t.Helper()
	got := audience(r.confirmed(talk))
	r.n.check(got == want, "%s is told %q, want %q", r.name, got, want)
}

func brief() *api.Talk { return &api.Talk{Milliseconds: 1000} }

// apart keeps radios from all the rest.
func (n *net) apart(radios ...*radio) {
	var side []*sim.Radio
	for _, r := range radios {
		side = append(side, r.Radio)
	}
	n.Partition(side)
}

var whoHeard = []scenario{
	{"all, and then one is behind a hill, and then lost", func(n *net) {
		alice, bob, _ := n.trio()
		n.add("dave", "groups=['other']")
		n.Run(second)
		alice.isHeard(brief(), "bob carol//")
		n.apart(bob)
		alice.isHeard(brief(), "carol/bob/")
		alice.saw(minute, api.Event{Type: api.PeerLost, User: uri("bob")})
		alice.isHeard(brief(), "carol/bob/")
		n.Run(30 * minute)
		alice.isHeard(brief(), "carol//")
	}},
	{"one who hears only the start, or the end", func(n *net) {
		alice, bob, carol := n.trio()
		n.Run(second)
		n.apart(bob)
		n.After(second, func() { n.apart(carol) })
		n.After(1900*ms, func() { n.Partition() })
		alice.isHeard(&api.Talk{Milliseconds: 2000}, "/bob carol/")
	}},
	{"one who has left the call, and one who lets it ring", func(n *net) {
		alice, bob := n.pair()
		n.add("carol", "[[group]]\nname='all'\nacknowledge=true")
		n.Run(second)
		alice.isHeard(brief(), "bob/carol/")
		bob.do(&api.GroupLeave{})
		alice.isHeard(brief(), "/bob carol/")
	}},
	{"one whose speaker plays a more important call", func(n *net) {
		alice, bob := n.add("alice"), n.add("bob", "[[group]]\nname='all'\n[[group]]\nname='command'\npriority=9")
		chief := n.add("chief", "groups=['command']")
		n.Run(second)
		chief.do(&api.Press{})
		alice.isHeard(brief(), "/bob/")
		chief.do(&api.Release{})
		bob.sees(api.Event{Type: api.BurstMissed, User: uri("alice")})
		alice.isHeard(brief(), "bob//")
	}},
	{"one whose speaker has failed", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		bob.Report("speaker", fmt.Errorf("unplugged"))
		alice.isHeard(brief(), "/bob/")
	}},
	{"private and temporary calls, and a broadcast", func(n *net) {
		alice, bob, carol := n.trio("groups=['all','second']")
		n.add("dave", "groups=['second']")
		n.Run(second)
		alice.isHeard(&api.Talk{To: "bob", Auto: true, Milliseconds: 500}, "bob//")
		n.apart(bob)
		alice.isHeard(&api.Talk{To: "bob", Milliseconds: 500}, "/bob/")
		n.Partition()
		alice.do(&api.Hangup{})
		temporary := alice.do(&api.GroupCall{Members: []string{"carol", "dave"}})
		alice.isHeard(&api.Talk{Call: temporary.Call, Milliseconds: 500}, "carol dave//")
		alice.do(&api.Hangup{Call: temporary.Call})
		n.Run(second)
		broadcast := carol.do(&api.GroupCall{Broadcast: true})
		carol.isHeard(&api.Talk{Call: broadcast.Call, Milliseconds: 500}, "alice bob//")
	}},
	{"across a repeater", func(n *net) {
		alice, hill := n.add("alice"), n.add("hill", repeats, "groups=['other']")
		n.chain(alice, hill, n.add("bob"))
		n.Run(5 * second)
		alice.isHeard(brief(), "bob//")
	}},
	{"a radio with the standard's timers cannot say", func(n *net) {
		alice := n.add("alice")
		n.add("bob", "timers='standard'")
		n.Run(second)
		alice.isHeard(brief(), "//bob")
	}},
}

func TestWhoHeard(t *testing.T) {
	t.Parallel()
	play(t, whoHeard)
	play(t, ourFleet.keyed(whoHeard))
}

func TestAStandardRadioIsNeverSaidToHaveMissed(t *testing.T) {
	n := newNet(t, 1)
	alice, standard := n.add("alice"), n.add("motorola", "network.extensions=false")
	standard.do(brief())
	n.check(standard.count(api.Event{Type: api.BurstConfirmed}) == 0, "it has asked who heard")
	n.apart(standard)
	alice.isHeard(brief(), "//motorola")
	n.Partition()
	alice.isHeard(&api.Talk{To: "motorola", Auto: true, Milliseconds: 500}, "//motorola")
}

func TestABurstThatNobodyHeardHasAToneOfItsOwn(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.add("alice", "tones=true"), n.add("bob")
	n.Run(second)
	soundsAfter := func() bool {
		alice.confirmed(brief())
		alice.Heard = nil
		n.Run(second)
		return pcm.Level(alice.Heard) > 100
	}
	n.check(!soundsAfter(), "there is a tone, though bob has heard")
	n.apart(bob)
	n.check(soundsAfter(), "there is no tone")
}

func TestWhoHeardIsTrueOnBadWiFi(t *testing.T) {
	t.Parallel()
	for name, a := range map[string]air{"held": sleepingPhone, "bursty loss": burstyLoss, "fades": outages, "no multicast": noMulticast} {
		n := eight(t, a, withKeys).inCall(1)
		for range 5 {
			got := n.radios[0].confirmed(&api.Talk{Milliseconds: 1500})
			n.check(len(got.HeardBy) == 7, "%s: %s", name, audience(got))
			n.Run(700 * ms)
		}
	}
}

func TestACrowdAnswersWithinASecond(t *testing.T) {
	t.Parallel()
	c := eight(t, sleepingPhone, withoutKeys)
	c.size = 60
	n := c.inCall(1)
	n.radios[7].Crash()
	got := n.radios[0].confirmed(brief())
	n.check(slices.Equal(got.MissedBy, []string{uri("r7")}) && len(got.HeardBy) == 58, "%s", audience(got))
}
