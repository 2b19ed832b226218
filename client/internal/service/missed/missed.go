// Package missed finds the bursts that the user has not heard, has them fetched, and plays them when she
// asks. It also describes this radio's own bursts, so that others can do the same.
package missed

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
)

const (
	// A burst is judged so long after its end, beyond the link's hold, when no more of it will come.
	settlingTime = 600 * time.Millisecond
	// What was cut off sooner than this, as by a rival talker, is no message.
	shortestFragment = time.Second
	// What is said in a call that the user has left is not missed, until that has been quiet for so long.
	declinedLife = 30 * time.Second
	// The state is written for each burst, but no more often than this in the long run.
	storeInterval, storeCredit = 10 * time.Second, 30 * time.Second

	warnLost = "missed-speech"
)

// Deps is what Bursts use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Events     *env.Events
	Health     *env.Health
	Store      *env.Store
	Signalling *signalling.Signalling
	Delivery   *delivery.Delivery
	Lines      *voice.Lines
	Speaker    *voice.Speaker
	Tapes      *catchup.Tapes
	CatchUp    *catchup.CatchUp
}

// Bursts follows those of the radio's standing groups.
type Bursts struct {
	settings   *config.Settings
	clock      *env.Clock
	events     *env.Events
	health     *env.Health
	store      *env.Store
	signalling *signalling.Signalling
	delivery   *delivery.Delivery
	speaker    *voice.Speaker
	tapes      *catchup.Tapes
	catchUp    *catchup.CatchUp

	heard      catchup.Told
	storePace  env.Pace
	storeTimer *env.Timer // nil unless the state is behind
	declined   []*declinedCall
}

// declinedCall is one that the user has left.
type declinedCall struct {
	group   string
	heardAt time.Duration // when she left, or its last burst ended
}

// New does nothing unless CatchUp keeps bursts.
func New(d Deps) *Bursts {
	b := &Bursts{
		settings: d.Settings, clock: d.Clock, events: d.Events, health: d.Health, store: d.Store, signalling: d.Signalling, delivery: d.Delivery,
		speaker: d.Speaker, tapes: d.Tapes, catchUp: d.CatchUp, heard: d.Store.State().HeardBursts,
	}
	if d.CatchUp.Keeps(catchup.Burst) {
		d.Lines.OnSpoken(b.describe)
		d.Events.Observe(b.followCalls)
		d.CatchUp.OnArrival(catchup.Burst, b.receive)
		d.CatchUp.OnWhole(b.announce)
		d.CatchUp.OnRemoval(catchup.Burst, b.warnIfMissed)
	}
	if d.Store.State().UnplayedBursts > 0 {
		d.Clock.After(0, b.warnOfRestart)
	}
	return b
}

// describe tells the group of a burst of this radio's, and keeps it.
func (b *Bursts) describe(spoken *voice.SpokenBurst) {
	group := spoken.Call.Group
	if b.settings.Group(group) == nil || (spoken.IsCutOff && spoken.Length < shortestFragment) {
		return
	}
	payloads := b.tapes.Find(group, catchup.Span{SSRC: spoken.SSRC, First: spoken.First, Count: spoken.Count}).Payloads
	for i, payload := range payloads {
		if payload == nil { // Many other talkers at once have taken the tapes.
			return
		}
		payloads[i] = slices.Clone(payload) // It may be signed in a later input.
	}
	description := catchup.Describe(spoken, b.settings.ID, payloads)
	send := func() { b.signalling.TellGroup(group, description, spoken.Channel) }
	if b.delivery.OwnHold() > 0 { // It is in no hurry, and copies would delay the next talker.
		b.delivery.Answer(send)
	} else {
		send()
	}
	b.catchUp.KeepOwn(catchup.MessageOf(description), b.clock.Now(), func(burst *catchup.Item) { b.catchUp.Carry(burst, payloads) })
}

func (b *Bursts) followCalls(e api.Event) {
	isDeclined := e.Type == api.CallEnded && (e.Reason == string(env.Left) || e.Reason == string(env.Rejected))
	if isDeclined || e.Type == api.CallIncoming || e.Type == api.CallEstablished {
		b.declined = list.Without(b.declined, b.declinedIn(e.Group))
	}
	if isDeclined && b.settings.Group(e.Group) != nil {
		b.declined = append(b.declined, &declinedCall{e.Group, b.clock.Now()})
	}
}

func (b *Bursts) declinedIn(group string) *declinedCall {
	return list.Find(b.declined, func(d *declinedCall) bool { return d.group == group })
}

func (b *Bursts) receive(a catchup.Arrival) {
	if a.Author == b.settings.ID || b.heard.Has(a.ID) {
		return
	}
	settledAt := a.BornAt + b.delivery.OwnHold() + settlingTime
	b.clock.After(max(settledAt-b.clock.Now(), 0), func() { b.judge(a) })
}

func (b *Bursts) judge(a catchup.Arrival) {
	declined := b.declinedIn(a.Scope)
	isDeclined := declined != nil && a.Carrier == "" && a.BornAt-a.Speech.Length < declined.heardAt+declinedLife
	switch taped := b.tapes.Find(a.Scope, a.Speech.Span); {
	case taped.WasHeard(a.Speech.Length):
		b.noteHeard(a.ID)
		b.catchUp.Carry(a.Item, taped.Payloads)
	case isDeclined:
		declined.heardAt = max(declined.heardAt, a.BornAt)
		b.noteHeard(a.ID)
	default:
		b.catchUp.Miss(a.Item, taped.Payloads, a.Carrier)
	}
}

func (b *Bursts) noteHeard(id catchup.ID) {
	b.heard = b.heard.With(id)
	b.storeSoon()
}

func (b *Bursts) storeSoon() {
	if b.storeTimer == nil {
		b.storeTimer = b.clock.After(max(b.storePace.ReadyAt(storeCredit)-b.clock.Now(), 0), b.Stop)
	}
}

// Stop stores which bursts have been heard, and how many wait, if that is due.
func (b *Bursts) Stop() {
	if b.storeTimer == nil {
		return
	}
	b.storeTimer.Stop()
	b.storeTimer = nil
	b.storePace.Spend(b.clock.Now(), storeInterval)
	b.store.UpdateQuietly(func(s *env.State) { s.HeardBursts, s.UnplayedBursts = b.heard, len(b.catchUp.Missed()) })
}

func (b *Bursts) announce(burst *catchup.Item) {
	b.emit(api.BurstMissed, burst)
	b.storeSoon()
}

// warnOfRestart is for missed speech that an earlier run had in memory.
func (b *Bursts) warnOfRestart() {
	b.health.Notice(warnLost, "missed messages that were not played have been lost in a restart or a reload (%d); those of the last %v are fetched again",
		b.store.State().UnplayedBursts, b.catchUp.Life(catchup.Burst))
	b.storeSoon()
}

func (b *Bursts) emit(t api.EventType, burst *catchup.Item) {
	m := b.summaryOf(burst)
	b.events.Emit(api.Event{Type: t, User: m.User, Group: m.Group, Seconds: m.Seconds, AgeSeconds: m.AgeSeconds})
}

func (b *Bursts) summaryOf(burst *catchup.Item) api.MissedBurst {
	return api.MissedBurst{User: burst.Author, Group: burst.Scope, Seconds: burst.Speech.Length.Seconds(), AgeSeconds: env.Seconds(b.clock.Since(burst.BornAt))}
}

func (b *Bursts) warnIfMissed(burst *catchup.Item) {
	switch {
	case !catchup.IsMissed(burst):
	case burst.Speech.IsWhole():
		b.storeSoon()
		b.health.Notice(warnLost, "a missed message from %s has been dropped unplayed, for want of room or with its keys", burst.Author)
	default:
		b.health.Notice(warnLost, "a message from %s was missed, and could not be fetched in time; ask for it again", burst.Author)
	}
}

// Describe lists those that wait to be played.
func (b *Bursts) Describe(s *api.Status) {
	for _, burst := range b.catchUp.Missed() {
		s.Missed = append(s.Missed, b.summaryOf(burst))
	}
}
