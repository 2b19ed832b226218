package voice

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
)

// Deps is what Lines use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Events     *env.Events
	Health     *env.Health
	Counters   *api.Counters
	Link       *link.Link
	Streams    *security.Streams
	Presence   *presence.Presence
	Delivery   *delivery.Delivery
	Microphone *Microphone
	Tones      *Tones
	Recorder   *Recorder
}

// Lines holds the sessions and the bursts of all calls, and runs their timers.
type Lines struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	health     *env.Health
	counters   *api.Counters
	link       *link.Link
	streams    *security.Streams
	presence   *presence.Presence
	delivery   *delivery.Delivery
	microphone *Microphone
	tones      *Tones
	recorder   *Recorder

	sessions []*session // with those that linger after their call
	bursts   []*Burst
	taps     []func(Speech)
	onSpoken []func(*SpokenBurst)

	jitter  media.Link   // what the jitter buffers have learnt of the link
	deaf    bool         // nothing would use the sound, so none is decoded
	scratch []int16      // for the sound of one session
	packet  media.Packet // reused for each one that is parsed
}

// Speech is an RTP packet that is being played or sent, in the clear. It is valid only while a
// tap has it.
type Speech struct {
	Line    *Line
	Packet  *media.Packet
	Formats []codec.Format // of the call
	Own     bool           // this radio sends it
}

// NewLines starts with no line.
func NewLines(d Deps) *Lines {
	ls := &Lines{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, health: d.Health, counters: d.Counters,
		link: d.Link, streams: d.Streams, presence: d.Presence, microphone: d.Microphone, tones: d.Tones, recorder: d.Recorder,
		jitter: media.Link{Margin: jitterMargin(d.Settings)}, deaf: isDeaf(d.Settings), delivery: d.Delivery,
	}
	d.Delivery.OnQuestion(ls.consent)
	return ls
}

// NewLine returns the line of a new call.
func (ls *Lines) NewLine(owner Owner) *Line { return &Line{lines: ls, owner: owner} }

// Tap has a service see the speech of every call.
func (ls *Lines) Tap(tap func(Speech)) { ls.taps = append(ls.taps, tap) }

// Receive takes speech or floor control in the clear, and reports whether it was for a line
// that is open.
func (ls *Lines) Receive(d link.Datagram) (taken bool) {
	s := list.Find(ls.sessions, func(s *session) bool { return !s.closed && s.line.local.Has(d.To) })
	if s != nil {
		s.receive(d)
	}
	return s != nil
}

// Bursts returns the bursts that match, oldest first.
func (ls *Lines) Bursts(match func(*Burst) bool) []*Burst { return list.Filter(ls.bursts, match) }

// IsPressed reports whether the user presses, or waits for the floor, in any call.
func (ls *Lines) IsPressed() bool { return slices.ContainsFunc(ls.bursts, (*Burst).IsPressed) }

// IsHeldBy reports whether a source holds PTT in any call.
func (ls *Lines) IsHeldBy(source string) bool {
	return slices.ContainsFunc(ls.bursts, func(b *Burst) bool { return b.holders.has(source) })
}

// LetGo lifts a source from PTT in every call, and reports whether a burst will answer the
// request when the last of its speech has gone.
func (ls *Lines) LetGo(source string, reply *env.Responder) (answersLater bool) {
	for _, b := range slices.Clone(ls.bursts) {
		if !b.holders.has(source) && !b.holders.has(ImplicitSource) {
			continue
		}
		b.letGo(source)
		if !b.IsOver() && b.speech.isClosing() {
			b.releases = append(b.releases, reply)
			answersLater = true
		}
	}
	return answersLater
}

// DenyRequests ends each burst that does not have the floor yet. Silence counts as consent, so
// a request that may not have left must not be granted.
func (ls *Lines) DenyRequests() {
	ls.fault(env.LinkDown, func(b *Burst) bool { return !b.IsTalking() })
}

// LoseLink ends every burst.
func (ls *Lines) LoseLink() { ls.fault(env.LinkDown, func(*Burst) bool { return true }) }

// LoseMicrophone ends the burst that has it.
func (ls *Lines) LoseMicrophone() {
	ls.fault(env.NoMicrophone, func(b *Burst) bool { return b == ls.microphone.Holder() })
}

func (ls *Lines) fault(why env.Reason, match func(*Burst) bool) {
	for _, b := range ls.Bursts(match) {
		b.line.owner.Notify(Faulted)
		b.End(why)
	}
}

// Rerank tells floor control, in every call, how urgent the call and this user are now.
func (ls *Lines) Rerank() {
	for _, s := range ls.sessions {
		s.rerank()
	}
}

// Settled reports whether every Floor Release has been repeated.
func (ls *Lines) Settled() bool {
	return !slices.ContainsFunc(ls.sessions, func(s *session) bool { return !s.isSettled() })
}

// Deadline returns the earliest of any session or burst.
func (ls *Lines) Deadline() time.Duration {
	return min(env.Earliest(ls.sessions), env.Earliest(ls.bursts))
}

// Advance serves a session that is due, and then a burst.
func (ls *Lines) Advance() {
	if s, deadline := env.Soonest(ls.sessions); deadline <= ls.clock.Now() {
		s.Advance()
	}
	if b, deadline := env.Soonest(ls.bursts); deadline <= ls.clock.Now() {
		b.advance()
	}
}

// Describe counts the sessions and bursts.
func (ls *Lines) Describe(s *api.Status) { s.Counters.Held += len(ls.sessions) + len(ls.bursts) }

// playing yields the sessions that have sound, each with its line.
func (ls *Lines) playing(yield func(*session, *Line) bool) {
	for _, s := range ls.sessions {
		if s.receiver.Playing() && !yield(s, s.line) {
			return
		}
	}
}

func (ls *Lines) isPlaying() bool {
	return slices.ContainsFunc(ls.sessions, func(s *session) bool { return s.receiver.Playing() })
}

// play copies the next sound of one session into chunk. The others keep time, and are recorded.
func (ls *Lines) play(chunk []int16, chosen *session) (audible bool) {
	ls.scratch = slices.Grow(ls.scratch[:0], len(chunk))[:len(chunk)]
	for _, s := range ls.sessions {
		clear(ls.scratch)
		pulled := s.pull(ls.scratch)
		if pulled && s == chosen {
			copy(chunk, ls.scratch)
			audible = true
		}
	}
	return audible
}

// unrecorded returns the latest burst that has been played out, and is recorded a moment later.
func (ls *Lines) unrecorded() (sound []int16) {
	for _, s := range ls.sessions {
		if later := s.unrecorded(); len(later) > 0 {
			sound = later
		}
	}
	return sound
}

func (ls *Lines) setDeaf(deaf bool) {
	ls.deaf = deaf
	for _, s := range ls.sessions {
		s.receiver.Deaf = deaf
	}
}
