package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/internal/espeak"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	warnSpeech = "speech"
	// maxWaitingPhrases bounds those that wait for synthesis. The oldest are dropped.
	maxWaitingPhrases = 32
	// maxCachedSpeech, in samples, is about 1 MB.
	maxCachedSpeech = 30 * pcm.Rate
	// speechRest is for how long a synthesiser that has failed is left alone.
	speechRest = 30 * time.Second
)

// speech synthesises the UE's phrases, one at a time and the latest first. It belongs to the loop.
type speech struct {
	d    *daemon
	life context.Context

	waiting    []string // latest last
	running    string   // or ""
	cache      []spoken // latest used last
	restsUntil time.Duration
}

type spoken struct {
	phrase string
	sound  []int16
}

func (s *speech) start(life context.Context, d *daemon) {
	s.d = d
	s.life = life
}

// ask is for while an Output is applied.
func (s *speech) ask(phrase string) {
	sound := s.cached(phrase)
	switch {
	case sound != nil:
		s.keep(phrase, sound)
		s.answerSoon(phrase, sound)
	case s.d.clock.elapsed() < s.restsUntil:
		s.answerSoon(phrase, nil)
	case phrase != s.running:
		s.waiting = list.AppendBounded(list.Without(s.waiting, phrase), phrase, maxWaitingPhrases)
		s.startNext()
	}
}

func (s *speech) answerSoon(phrase string, sound []int16) {
	d := s.d
	d.followUps = append(d.followUps, func() *client.Output { return d.ue.Synthesised(d.now(), phrase, sound) })
}

func (s *speech) startNext() {
	if s.running != "" || len(s.waiting) == 0 {
		return
	}
	last := len(s.waiting) - 1
	phrase := s.waiting[last]
	s.waiting = s.waiting[:last]
	s.running = phrase
	s.d.workers.Go(func() {
		sound, err := espeak.Say(s.life, phrase)
		s.d.postDuring(s.life, func() { s.finish(phrase, sound, err) })
	})
}

func (s *speech) finish(phrase string, sound []int16, err error) {
	s.running = ""
	s.answerSoon(phrase, sound)
	var problem error
	switch {
	case err == nil:
		s.keep(phrase, sound)
	case errors.Is(err, espeak.ErrNotInstalled): // That is a choice, of which doctor tells.
		s.failWaiting()
	default:
		s.restsUntil = s.d.clock.elapsed() + speechRest
		s.failWaiting()
		problem = fmt.Errorf("prompts are tones for now, since %w; reinstall or remove it", err)
	}
	s.startNext()
	s.d.setProblem(warnSpeech, problem) // This also gives the UE the answers.
}

func (s *speech) failWaiting() {
	for _, phrase := range s.waiting {
		s.answerSoon(phrase, nil)
	}
	s.waiting = nil
}

// cached returns the sound of a phrase, or nil.
func (s *speech) cached(phrase string) []int16 {
	if i := slices.IndexFunc(s.cache, func(c spoken) bool { return c.phrase == phrase }); i >= 0 {
		return s.cache[i].sound
	}
	return nil
}

// keep caches a sound as the latest used, in place of those that were used longest ago.
func (s *speech) keep(phrase string, sound []int16) {
	s.cache = slices.DeleteFunc(s.cache, func(c spoken) bool { return c.phrase == phrase })
	s.cache = append(s.cache, spoken{phrase, sound})
	for s.cachedSamples() > maxCachedSpeech {
		s.cache = slices.Delete(s.cache, 0, 1)
	}
}

func (s *speech) cachedSamples() (samples int) {
	for _, c := range s.cache {
		samples += len(c.sound)
	}
	return samples
}
