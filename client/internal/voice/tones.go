package voice

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/media/pcm"
)

// echoTime is how long a room may ring with what the speaker has played.
const echoTime = 250 * time.Millisecond

// announcementLife outlasts a burst that runs to the usual talk limit. A warning that comes late
// does less harm than one that never comes.
const announcementLife = 40 * time.Second

// Tones holds the sounds that the radio is making for its own user.
type Tones struct {
	settings *config.Settings
	clock    *env.Clock
	deaf     bool

	tone         []int16 // still to be sounded
	announcement []int16 // and after it
	echoUntil    time.Duration

	prompts   promptQueue
	announced *Prompt // the latest that Announce has made
}

// NewTones returns silent ones.
func NewTones(settings *config.Settings, clock *env.Clock) *Tones {
	return &Tones{settings: settings, clock: clock, deaf: isDeaf(settings), prompts: promptQueue{settings: settings, clock: clock}}
}

// AreOn reports whether tones and prompts are sounded at all.
func (ts *Tones) AreOn() bool { return ts.settings.Tones && !ts.deaf }

// Sound starts a tone in place of any other, if tones are on.
func (ts *Tones) Sound(t tone.Tone) {
	if !ts.AreOn() {
		return
	}
	ts.tone = pcm.Render(nil, t...)
	if t[0].Hertz == tone.TalkPitch {
		ts.echoUntil = ts.clock.Now() + t.Length() + echoTime
	}
}

// Announce is Sound for a tone that neither cuts another short, such as a siren, nor is lost
// to one. It waits for its turn, and only a later announcement takes its place.
// A move of PTT waits only for other tones. Anything else is a Prompt, which no microphone hears.
func (ts *Tones) Announce(t tone.Tone) {
	switch {
	case !ts.AreOn():
	case t.IsPTTMove():
		ts.announcement = pcm.Render(nil, t...)
	default:
		ts.Withdraw(ts.announced)
		ts.announced = &Prompt{Sound: pcm.Render(nil, t...), Rank: Outcome, Expires: ts.clock.Now() + announcementLife}
		ts.Queue(ts.announced)
	}
}

// Queue has a prompt played in its turn, if tones are on. The caller bounds how many it queues.
func (ts *Tones) Queue(p *Prompt) {
	if ts.AreOn() {
		ts.prompts.add(p)
	}
}

// Withdraw stops a prompt, which may be nil, waiting, playing or over.
func (ts *Tones) Withdraw(p *Prompt) { ts.prompts.remove(p) }

// Pending returns a copy of what is still to be sounded: the prompts, and then the tones.
func (ts *Tones) Pending() []int16 {
	return slices.Concat(ts.prompts.pending(), ts.tone, ts.announcement)
}

// soundCheck starts the tone of a sound check, even if tones are off.
func (ts *Tones) soundCheck() {
	if !ts.deaf {
		ts.tone = pcm.Render(nil, tone.Check...)
	}
}

func (ts *Tones) setDeaf(deaf bool) { ts.deaf = deaf }

func (ts *Tones) isSounding() bool { return len(ts.tone)+len(ts.announcement) > 0 }

// mayEcho reports whether the microphone may hear a tone at tone.TalkPitch.
func (ts *Tones) mayEcho() bool { return ts.clock.Now() < ts.echoUntil }

func (ts *Tones) mixInto(chunk []int16) (audible bool) {
	if len(ts.tone) > 0 {
		return mixNext(chunk, &ts.tone)
	}
	return mixNext(chunk, &ts.announcement)
}

// mixNext moves the start of a sound into chunk, and reports whether there was any.
func mixNext(chunk []int16, sound *[]int16) (audible bool) {
	n := min(len(*sound), len(chunk))
	pcm.Mix(chunk, (*sound)[:n])
	*sound = (*sound)[n:]
	return n > 0
}
