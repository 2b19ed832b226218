package prompts_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/layertest"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/tone"
)

func TestOfQuickSelectionsOnlyTheLastIsSpoken(t *testing.T) {
	r := newRadio(t)
	r.selects("fire")
	r.wait(200 * ms)
	r.selects("north_ridge")
	r.says(phraseTime, "north ridge")
	r.says(5 * second)
	r.selects("救援")
	r.says(second, "group 3")
	r.selects("regroup-0000beef")
	r.says(second, "temporary group")
}

func TestASelectionInterruptsNewsWhichThenStartsAgain(t *testing.T) {
	r := newRadio(t)
	r.Events.Emit(api.Event{Type: api.BurstMissed})
	r.wait(200 * ms)
	r.selects("fire")
	r.says(phraseTime, "fire")
	r.says(second, "missed message")
}

func TestAGroupIsNotNamedOnceACallHasTakenPTT(t *testing.T) {
	r := newRadio(t)
	r.selects("fire")
	r.Events.Emit(api.Event{Type: api.PTTMoved, Call: "1"})
	r.says(second)
}

func TestTonesStandInForWords(t *testing.T) {
	plain := newRadioWith(t, &env.Phrases{})
	plain.selects("north_ridge")
	plain.sounds(tone.Group(2).Length(), tone.Group(2)...)
	layertest.Equal(t, "phrases asked of a driver that has no speech", len(plain.asked), 0)

	failing := newRadio(t)
	failing.synthesise = func(phrase string) { failing.phrases.Deliver(phrase, nil) }
	failing.Events.Emit(api.Event{Type: api.BurstMissed})
	failing.sounds(tone.Missed.Length(), tone.Missed...)

	slow := newRadio(t)
	slow.synthesise = func(string) {}
	slow.selects("fire")
	slow.sounds(second, tone.Group(1)...)
	slow.alerts("bob")
	slow.answer("fire")
	slow.says(4 * second)
	slow.answer("emergency, bob") // No tone can give a name, so that is still wanted.
	slow.says(second, "emergency, bob")
}

func TestWithTonesOffNothingIsSaidOrSynthesised(t *testing.T) {
	r := newRadio(t, "tones=false")
	r.selects("fire")
	r.alerts("bob")
	r.loseLink()
	r.sounds(10 * second)
	layertest.Equal(t, "phrases asked for", len(r.asked), 0)
}

func TestRangeFollowsTheLastPeer(t *testing.T) {
	r := newRadio(t)
	r.says(time.Minute)
	r.meetPeer()
	r.says(10 * second)
	r.peers = 0
	r.says(3 * second)
	r.meetPeer()
	r.says(10 * second)
	r.peers = 0
	r.says(5*second, "out of range")
	r.says(time.Minute)
	r.meetPeer()
	r.says(2*second, "back in range")
}

func TestARadioWithNoBeaconsKeepsUsInRangeWhileItIsHeard(t *testing.T) {
	r := newRadio(t)
	r.meetPeer()
	r.wait(second)
	r.peers = 0
	for range 10 {
		r.Link.NoteHeard()
		r.says(second)
	}
	r.says(9*second, "out of range")
}

func TestALinkThatReturnsToNobodyIsNotBackInRange(t *testing.T) {
	r := newRadio(t)
	r.meetPeer()
	r.wait(second)
	r.loseLink()
	r.says(5*second, "out of range")
	r.regainLink()
	r.says(5 * second)
	r.meetPeer()
	r.says(2*second, "back in range")

	standard := newRadio(t, "network.extensions=false")
	standard.loseLink()
	standard.says(5*second, "out of range")
	standard.regainLink()
	standard.says(2*second, "back in range")
}

func TestAFlappingLinkDoesNotChatter(t *testing.T) {
	r := newRadio(t)
	flap := func() {
		r.loseLink()
		r.wait(6 * second)
		r.regainLink()
		r.wait(100 * ms)
		r.meetPeer()
		r.wait(6 * second)
	}
	for range 10 {
		flap()
	}
	r.says(0, "out of range", "back in range", "out of range")
	r.says(30*second, "back in range")
}

func TestStandbyIsNoLossOfRange(t *testing.T) {
	r := newRadio(t)
	r.meetPeer()
	r.wait(second)
	r.Link.SetState(link.State{Err: errors.New("standby"), Standby: true})
	r.peers = 0
	r.says(30 * second)
	r.regainLink()
	r.says(30 * second)
}

func TestALossThatWasNeverToldIsNotTakenBack(t *testing.T) {
	r := newRadio(t)
	r.meetPeer()
	r.wait(second)
	r.peers = 0
	r.Tones.Sound(tone.Tone{{Length: 8 * second}})
	r.wait(5 * second)
	r.meetPeer()
	r.says(10 * second)
}

func TestABatchOfMissedSpeechIsToldOnce(t *testing.T) {
	r := newRadio(t)
	for range 5 {
		r.Events.Emit(api.Event{Type: api.BurstMissed})
		r.wait(4 * second)
	}
	r.says(15*second, "missed message")
	r.Events.Emit(api.Event{Type: api.BurstMissed})
	r.Events.Emit(api.Event{Type: api.BurstReplayed})
	r.says(second)
	r.Events.Emit(api.Event{Type: api.BurstMissed})
	r.says(second, "missed message")
}

func TestARefusalToPlayIsHeard(t *testing.T) {
	for why, want := range map[env.Reason]string{env.NothingHeard: "no missed messages", env.Busy: "cannot play now"} {
		r := newRadio(t)
		r.refuse(why)
		r.says(second, want)
	}
	plain := newRadioWith(t, &env.Phrases{})
	plain.refuse(env.NothingHeard)
	plain.sounds(second, tone.NothingMissed...)
}

func TestWhoIsInEmergency(t *testing.T) {
	bob, me := layertest.URI("bob"), layertest.URI("me")
	alert := api.Event{Type: api.AlertRaised, User: bob}
	doubtful := api.Event{Type: api.AlertRaised, User: bob, Unconfirmed: true}
	ringing := api.Event{Type: api.CallIncoming, Call: "1", Kind: api.KindPrivate, CallType: api.Emergency, Peer: bob}
	answered := api.Event{Type: api.CallEstablished, Call: "1", Kind: api.KindPrivate, CallType: api.Emergency, Peer: bob}
	downgraded := api.Event{Type: api.CallChanged, Call: "1", CallType: api.Basic, User: me}
	cancelled := api.Event{Type: api.AlertCancelled, User: bob, Reason: string(env.Cancelled)}
	const named = "emergency, bob"
	for name, c := range map[string]struct {
		events         []api.Event
		atOnce, spaced string // what is said if the events come together, and if they come apart
	}{
		"an alert with a call": {[]api.Event{alert, ringing, answered}, named, named},
		"one's own":            {[]api.Event{{Type: api.AlertRaised, User: me}, {Type: api.CallEstablished, CallType: api.Emergency, Peer: bob, Outgoing: true}}, "", ""},
		"an ordinary call":     {[]api.Event{{Type: api.CallIncoming, CallType: api.Basic, Peer: bob}}, "", ""},
		"an upgrade":           {[]api.Event{{Type: api.CallChanged, CallType: api.Emergency, User: bob}}, named, named},
		"a downgrade":          {[]api.Event{ringing, downgraded}, "", named},
		"the alert stands":     {[]api.Event{alert, ringing, downgraded}, named, named},
		"a second call":        {[]api.Event{ringing, {Type: api.CallEnded, Call: "1"}, ringing}, named, named + "; " + named},
		"a second alert":       {[]api.Event{alert, cancelled, alert}, named, named + "; " + named},
		"a confirmation":       {[]api.Event{doubtful, alert}, named, "unconfirmed " + named + "; " + named},
	} {
		for gap, want := range map[time.Duration]string{0: c.atOnce, 2 * second: c.spaced} {
			t.Run(fmt.Sprint(name, " ", gap), func(t *testing.T) {
				r := newRadio(t)
				for _, e := range c.events {
					r.Events.Emit(e)
					r.wait(gap)
				}
				r.says(3*second, want)
			})
		}
	}
}

func TestALateComerIsToldWhoUpgradedTheCall(t *testing.T) {
	r := newRadio(t)
	r.changer = layertest.URI("carol")
	r.Events.Emit(api.Event{Type: api.CallEstablished, Kind: api.KindGroup, CallType: api.Emergency, Peer: layertest.URI("bob")})
	r.says(second, "emergency, carol")
}

func TestACarriedAlertHasItsAgeAndFollowsTheSiren(t *testing.T) {
	r := newRadio(t)
	r.Events.Emit(api.Event{Type: api.AlertRaised, User: layertest.URI("bob"), AgeSeconds: 310})
	r.Tones.Sound(tone.Emergency)
	r.sounds(tone.Emergency.Length(), tone.Emergency...)
	r.says(second, "emergency, bob, 5 minutes ago")
}

func TestAPeersNameIsOnlyWords(t *testing.T) {
	for name, want := range map[string]string{
		"--help <b>[[h'aI]]\x01%20x": "help b h aI x",
		strings.Repeat("é", 100):     strings.Repeat("é", 32),
		"...":                        "unknown user",
	} {
		r := newRadio(t)
		r.alerts(name)
		r.says(second, "emergency, "+want)
	}
}

func TestACrowdsEmergenciesAreBounded(t *testing.T) {
	r := newRadio(t)
	var want []string
	for i := range 50 {
		r.Events.Emit(api.Event{Type: api.AlertRaised, User: layertest.URI(fmt.Sprint("r", i)), Unconfirmed: true})
		want = append(want, fmt.Sprint("unconfirmed emergency, r", i))
	}
	r.alerts("bob")
	r.says(time.Minute, slices.Concat(want[1:8], []string{"more emergencies", "emergency, bob"})...)
}
