package voice

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/media/pcm"
)

// levelDecay is how much of the level that is shown remains after each delivery of sound.
const levelDecay = 0.9

// Microphone gives each sample to at most one burst.
type Microphone struct {
	settings *config.Settings
	clock    *env.Clock
	tones    *Tones

	holder    *Burst
	previous  *Burst        // that held it, and may be owed the last of its speech
	lastLine  *Line         // of the latest holder
	freeAt    time.Duration // when the last holder let go
	listeners []func(samples []int16)

	amplify pcm.Amplifier
	notch   pcm.Notch
	level   float64
	blanked []int16 // reused by withoutPrompt
}

// NewMicrophone returns one that is closed. It takes the tones out of the user's speech.
func NewMicrophone(settings *config.Settings, clock *env.Clock, tones *Tones) *Microphone {
	return &Microphone{
		settings: settings, clock: clock, tones: tones,
		amplify: pcm.NewAmplifier(settings.Audio.Gain), notch: pcm.NewNotch(tone.TalkPitch),
	}
}

// Holder returns the burst for which the microphone is open, or nil.
func (m *Microphone) Holder() *Burst { return m.holder }

// IsOpen reports whether there is one.
func (m *Microphone) IsOpen() bool { return m.holder != nil }

// IsWanted reports whether the driver is to capture.
func (m *Microphone) IsWanted() bool {
	return m.isInUse() || len(m.listeners) > 0 || m.settings.Audio.MicStandby
}

// Monitor keeps the driver capturing, and has a service hear all of it. Nothing is sent for that.
func (m *Microphone) Monitor(hear func(samples []int16)) { m.listeners = append(m.listeners, hear) }

// AddOnset gives the holder, if there is one, sound from just before its press.
func (m *Microphone) AddOnset(samples []int16) {
	if m.holder != nil {
		m.holder.Feed(samples)
	}
}

// Capture takes sound that the device had all delivered by the given time. It alters samples.
func (m *Microphone) Capture(delivered time.Duration, samples []int16) {
	m.amplify.Apply(samples)
	if m.tones.mayEcho() {
		m.notch.Apply(samples)
	}
	m.level = max(pcm.Level(samples), levelDecay*m.level)
	speech := m.withoutPrompt(delivered, samples)
	for _, b := range [...]*Burst{m.previous, m.holder} {
		if b != nil {
			b.capture(delivered, speech)
		}
	}
	for _, hear := range m.listeners {
		hear(samples)
	}
}

// withoutPrompt returns samples, or silence in their place if they may hold the end of a prompt.
// A press stops a prompt, but not what has left for the speaker, and no filter can take out words.
func (m *Microphone) withoutPrompt(delivered time.Duration, samples []int16) []int16 {
	if !m.tones.prompts.mayEchoAt(delivered - pcm.Duration(len(samples))) {
		return samples
	}
	m.blanked = append(m.blanked[:0], make([]int16, len(samples))...)
	return m.blanked
}

// isInUse reports whether any burst still takes sound from the microphone.
func (m *Microphone) isInUse() bool { return m.holder != nil || m.previous != nil }

// Describe fills in the device, whether it is open, and its level.
func (m *Microphone) Describe(s *api.Status) {
	s.Audio.Mic = m.settings.Mic.String()
	s.Audio.MicOpen = m.IsOpen()
	s.Audio.LevelDB = pcm.Decibels(0)
	if m.IsWanted() {
		s.Audio.LevelDB = float64(int(pcm.Decibels(m.level)))
	}
}

func (m *Microphone) serves(b *Burst) bool { return b == m.holder || b == m.previous }

// giveTo opens the microphone for b. A device delivers sound late, by an unknown part of the
// tail time. So when the microphone changes calls, that much goes to neither.
func (m *Microphone) giveTo(b *Burst) {
	if m.holder == b {
		return
	}
	now := m.clock.Now()
	if old := m.holder; old != nil {
		old.surrender()
		m.previous = old
		m.freeAt = min(now, old.capturesUntil())
	}
	from := now
	if m.lastLine != nil && m.lastLine != b.Line() {
		from = max(now, m.freeAt+m.settings.Radio.Tail)
	}
	b.captureFrom(from)
	m.holder, m.lastLine = b, b.Line()
	m.tones.prompts.interrupt()
	if m.previous == b {
		m.previous = nil
	}
}

// drop says that b needs no more sound.
func (m *Microphone) drop(b *Burst) {
	if m.previous == b {
		m.previous = nil
	}
	if m.holder == b {
		m.holder = nil
		m.tones.prompts.interrupt() // so that the pause before a prompt counts from now
		m.freeAt = min(m.clock.Now(), b.capturesUntil()-m.settings.Radio.Tail)
	}
}
