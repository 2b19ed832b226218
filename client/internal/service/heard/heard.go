// Package heard tells a talker who heard each burst. Her radio names the packets that it has sent, and
// each listener's says whether it has played them.
//
//	ask.go       the talker's side
//	answer.go    the listener's
//	audience.go  who should have heard, and who cannot say
package heard

import (
	"math/rand/v2"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/offnet/ext"
)

// The kinds of message.
const spokenKind, heardKind, missedKind ext.Kind = "spoken", "heard", "missed"

// Deps is what Confirmations use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Events     *env.Events
	Link       *link.Link
	Signalling *signalling.Signalling
	Presence   *presence.Presence
	Delivery   *delivery.Delivery
	Lines      *voice.Lines
	Tones      *voice.Tones
	Tapes      *catchup.Tapes
}

// Confirmations is both sides.
type Confirmations struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	link       *link.Link
	signalling *signalling.Signalling
	presence   *presence.Presence
	delivery   *delivery.Delivery
	lines      *voice.Lines
	tones      *voice.Tones
	tapes      *catchup.Tapes

	isUnattended bool

	asking     []*rollCall
	unfinished *rollCall // about the last stretch of a burst that goes on, or nil
	answering  []*response
	roster     roster

	last        *api.SentBurst // or nil
	lastEndedAt time.Duration
}

// New asks after each burst of this radio's, and answers others.
func New(d Deps) *Confirmations {
	c := &Confirmations{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, link: d.Link, signalling: d.Signalling, presence: d.Presence,
		delivery: d.Delivery, lines: d.Lines, tones: d.Tones, tapes: d.Tapes, roster: roster{members: map[userID]*member{}},
	}
	c.isUnattended = d.Settings.Speaker.Driver == audio.None && (d.Settings.Relay != "" || d.Settings.Network.ATAK.IsValid())
	d.Lines.OnSpoken(c.ask)
	d.Signalling.HandleExtension(spokenKind, c.receiveQuestion)
	d.Signalling.HandleExtension(heardKind, c.receiveAnswer)
	d.Signalling.HandleExtension(missedKind, c.receiveAnswer)
	d.Signalling.Handle(signalling.GroupCall, c.noteStandard)
	d.Events.Observe(c.noteTalker)
	d.Presence.OnPeerChange(c.notePeer)
	d.Presence.AddToBeacon(func(beacon *ext.Elements) { beacon.Confirms = true })
	return c
}

// Describe gives the last burst.
func (c *Confirmations) Describe(s *api.Status) {
	if c.last != nil {
		last := *c.last
		last.AgeSeconds = env.Seconds(c.clock.Since(c.lastEndedAt))
		s.LastBurst = &last
	}
}
