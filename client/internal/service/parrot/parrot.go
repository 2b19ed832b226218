// Package parrot says back each burst that is heard, so that a lone tester can judge both
// directions by ear. Only the local user can start it, and it never opens the microphone.
package parrot

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/ptt"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	pause = 300 * time.Millisecond // before it speaks
	// What starts this soon after the parrot has spoken may be another parrot.
	rest      = time.Second
	maxLength = 24 * time.Hour
)

// Deps is what a Parrot uses.
type Deps struct {
	Clock    *env.Clock
	Events   *env.Events
	Keyring  *security.Keyring
	Speaker  *voice.Speaker
	Recorder *voice.Recorder
	Calls    *call.Table
	PTT      *ptt.PTT
}

// Parrot does nothing until Run.
type Parrot struct {
	clock    *env.Clock
	keyring  *security.Keyring
	speaker  *voice.Speaker
	recorder *voice.Recorder
	calls    *call.Table
	ptt      *ptt.PTT

	ends       *env.Timer // nil unless it runs
	restsUntil time.Duration
	hearing    string // the ID of the call whose burst is to be said back
}

// New follows the events, from which it learns of each burst that is heard.
func New(d Deps) *Parrot {
	p := &Parrot{clock: d.Clock, keyring: d.Keyring, speaker: d.Speaker, recorder: d.Recorder, calls: d.Calls, ptt: d.PTT}
	d.Events.Observe(p.observe)
	return p
}

// Run answers when the time is up.
func (p *Parrot) Run(reply *env.Responder, r *api.Parrot) error {
	switch err := p.keyring.Require(security.FleetScope); {
	case err != nil:
		return err
	case r.Seconds < 1 || r.Seconds > int(maxLength.Seconds()):
		return env.Usage("a parrot runs for 1s to %v", maxLength)
	case p.ends != nil:
		return env.Refuse(env.Busy, "this radio is already a parrot")
	}
	p.speaker.SetDecoding(voice.DecodeAlways)
	reply.OnAbandon(p.stop)
	p.ends = p.clock.After(time.Duration(r.Seconds)*time.Second, func() {
		p.stop()
		reply.Done()
	})
	return nil
}

func (p *Parrot) stop() {
	p.ends.Stop()
	p.ends = nil
	p.speaker.SetDecoding(voice.DecodeAsSet)
}

func (p *Parrot) observe(e api.Event) {
	switch {
	case p.ends == nil:
	case e.Type == api.FloorReleased:
		p.restsUntil = p.clock.Now() + rest
	case e.Type == api.BurstStarted && p.clock.Now() >= p.restsUntil:
		p.hearing = e.Call
	case e.Type == api.BurstEnded && p.hearing == e.Call:
		id := p.hearing
		p.hearing = ""
		p.clock.After(pause, func() { p.sayBack(id) })
	}
}

// sayBack keeps out of urgent calls, and lets no voice cross from one call to another.
func (p *Parrot) sayBack(callID string) {
	c := p.calls.Find(func(c *call.Call) bool { return c.ID() == callID })
	sound, heardOn := p.recorder.Last()
	if c != nil && c.Urgency() == floor.Normal && c.Line().Burst() == nil && heardOn == c.Line() {
		_ = p.ptt.Talk(nil, &api.Talk{Call: callID, Sound: pcm.AppendBytes(nil, sound)}) // a refusal shows as a denial
	}
}
