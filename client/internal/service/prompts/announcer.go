package prompts

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/media/pcm"
)

// How long words are waited for. A button must be answered at once, and news can wait a
// little. A message that has no tone waits for all its life.
const (
	answerPatience = 400 * time.Millisecond
	newsPatience   = 1500 * time.Millisecond
)

// message is one thing to be told.
type message struct {
	words string
	tone  tone.Tone // in place of the words; nil if only they will do
	rank  voice.PromptRank
	life  time.Duration // after which it is not worth starting

	prompt     voice.Prompt
	wordsDueAt time.Duration
}

// Deadline returns when its words are waited for no longer.
func (m *message) Deadline() time.Duration { return m.wordsDueAt }

// hasBegun is false for a nil message.
func (m *message) hasBegun() bool { return m != nil && m.prompt.HasBegun() }

func (m *message) patience() time.Duration {
	switch {
	case m.tone == nil:
		return m.life
	case m.rank == voice.Answer:
		return answerPatience
	default:
		return newsPatience
	}
}

// announcer turns messages into sound.
type announcer struct {
	clock   *env.Clock
	phrases *env.Phrases
	tones   *voice.Tones

	unvoiced []*message // whose words have been asked for
}

func (a *announcer) speaks() bool { return a.phrases.Available && a.tones.AreOn() }

// prepare has the driver synthesise phrases, the last first, before they are needed.
func (a *announcer) prepare(phrases ...string) {
	if !a.speaks() {
		return
	}
	for _, phrase := range phrases {
		a.phrases.Ask(phrase)
	}
}

// say returns a handle for withdraw.
func (a *announcer) say(m message) *message {
	m.prompt = voice.Prompt{Rank: m.rank, Expires: a.clock.Now() + m.life}
	if !a.speaks() {
		a.queue(&m, nil)
		return &m
	}
	m.wordsDueAt = a.clock.Now() + m.patience()
	a.unvoiced = append(a.unvoiced, &m)
	a.phrases.Ask(m.words)
	return &m
}

// withdraw takes a message at any stage, or nil.
func (a *announcer) withdraw(m *message) {
	if m != nil {
		a.unvoiced = list.Without(a.unvoiced, m)
		a.tones.Withdraw(&m.prompt)
	}
}

// queue hands on a message with its spoken words, or if there are none, its tone.
func (a *announcer) queue(m *message, spoken []int16) {
	a.unvoiced = list.Without(a.unvoiced, m)
	switch {
	case len(spoken) > 0:
		m.prompt.Sound = spoken
		m.prompt.IsSpeech = true
	case m.tone != nil:
		m.prompt.Sound = pcm.Render(nil, m.tone...)
	default:
		return
	}
	a.tones.Queue(&m.prompt)
}

func (a *announcer) takeSound(phrase string, sound []int16) {
	for _, m := range list.Filter(a.unvoiced, func(m *message) bool { return m.words == phrase }) {
		a.queue(m, sound)
	}
}

func (a *announcer) deadline() time.Duration { return env.Earliest(a.unvoiced) }

func (a *announcer) advance() {
	if m, deadline := env.Soonest(a.unvoiced); deadline <= a.clock.Now() {
		a.queue(m, nil)
	}
}
