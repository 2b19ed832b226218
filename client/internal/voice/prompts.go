package voice

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file is when a prompt may be played, and which goes first.

// promptPause parts a prompt from the sound before it, and lets a quick reply come first.
const promptPause = 250 * time.Millisecond

// PromptRank orders the prompts that wait. The highest goes first, and of equals the oldest.
type PromptRank uint8

// The ranks.
const (
	News      PromptRank = iota
	Outcome              // of what the user did a moment ago
	Emergency            // of another user
	Answer               // to a button; it alone interrupts another prompt
)

// Prompt is a sound for this radio's user alone. It is played only while no microphone is open
// and nothing else is heard. One that is interrupted starts again afterwards.
type Prompt struct {
	Sound []int16 // never changed
	// IsSpeech lets it go on where a tone broke in, so that a ring cannot keep it from its end.
	// A count of beeps would be misread that way.
	IsSpeech bool
	Rank     PromptRank
	Expires  time.Duration // it does not start after this

	played   int // samples
	hasBegun bool
}

// HasBegun reports whether the user has heard any of it.
func (p *Prompt) HasBegun() bool { return p.hasBegun }

// promptQueue holds the prompts that have not been played to their end.
type promptQueue struct {
	settings *config.Settings
	clock    *env.Clock

	waiting   []*Prompt     // in order; only the first may be partly played
	startsAt  time.Duration // nothing is played before this
	echoUntil time.Duration
}

func (q *promptQueue) isStale(p *Prompt) bool {
	if p.played > 0 {
		return q.clock.Now() >= p.Expires+pcm.Duration(len(p.Sound))
	}
	return q.clock.Now() >= p.Expires
}

func (q *promptQueue) hasFresh() bool {
	return slices.ContainsFunc(q.waiting, func(p *Prompt) bool { return !q.isStale(p) })
}

func (q *promptQueue) dropStale() { q.waiting = slices.DeleteFunc(q.waiting, q.isStale) }

func (q *promptQueue) add(p *Prompt) {
	q.dropStale()
	if p.Rank == Answer {
		q.rewind()
	}
	place := slices.IndexFunc(q.waiting, func(other *Prompt) bool { return other.played == 0 && other.Rank < p.Rank })
	if place < 0 {
		place = len(q.waiting)
	}
	q.waiting = slices.Insert(q.waiting, place, p)
}

func (q *promptQueue) remove(p *Prompt) { q.waiting = list.Without(q.waiting, p) }

// rewind has a prompt that is partly played wait again, behind any of a higher rank.
func (q *promptQueue) rewind() {
	if len(q.waiting) == 0 || q.waiting[0].played == 0 {
		return
	}
	q.waiting[0].played = 0
	slices.SortStableFunc(q.waiting, func(a, b *Prompt) int { return int(b.Rank) - int(a.Rank) })
}

func (q *promptQueue) pause() { q.startsAt = q.clock.Now() + promptPause }

// interrupt is for speech, the user's or another's.
func (q *promptQueue) interrupt() {
	q.rewind()
	q.pause()
}

// yieldToTone is interrupt for a tone.
func (q *promptQueue) yieldToTone() {
	if len(q.waiting) > 0 && !q.waiting[0].IsSpeech {
		q.rewind()
	}
	q.pause()
}

func (q *promptQueue) mixInto(chunk []int16) (audible bool) {
	q.dropStale()
	if len(q.waiting) == 0 || q.clock.Now() < q.startsAt {
		return false
	}
	p := q.waiting[0]
	rest := p.Sound[p.played:]
	audible = mixNext(chunk, &rest)
	p.played = len(p.Sound) - len(rest)
	p.hasBegun = true
	q.echoUntil = q.clock.Now() + q.settings.Audio.Buffer + echoTime
	if len(rest) == 0 {
		q.remove(p)
		q.pause()
	}
	return audible
}

// mayEchoAt reports whether what the microphone delivers at that time may hold some of a prompt.
func (q *promptQueue) mayEchoAt(t time.Duration) bool { return q.echoUntil > 0 && t < q.echoUntil }

func (q *promptQueue) pending() (sound []int16) {
	for _, p := range q.waiting {
		if !q.isStale(p) {
			sound = append(sound, p.Sound[p.played:]...)
		}
	}
	return sound
}

// holdsPrompts reports whether the microphone is in use, or another radio has the floor or is heard.
func (sp *Speaker) holdsPrompts() bool {
	hasTalker := func(s *session) bool { return s.taken && !s.closed }
	return sp.microphone.isInUse() || sp.lines.isPlaying() || slices.ContainsFunc(sp.lines.sessions, hasTalker)
}

// hasPrompt reports whether one is about to be played.
func (sp *Speaker) hasPrompt() bool { return sp.tones.prompts.hasFresh() && !sp.holdsPrompts() }

// mixPrompt comes before the tones are mixed, so that it sees the last chunk of one.
func (sp *Speaker) mixPrompt(chunk []int16) (audible bool) {
	prompts := &sp.tones.prompts
	switch {
	case sp.holdsPrompts(), sp.IsChecking():
		prompts.interrupt()
	case sp.tones.isSounding():
		prompts.yieldToTone()
	}
	return prompts.mixInto(chunk)
}
