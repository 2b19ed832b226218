package prompts_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/layertest"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/service/prompts"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	ms, second = time.Millisecond, time.Second
	// phraseTime is the length of every phrase that the test's synthesiser makes.
	phraseTime = 500 * ms
)

// radio runs the service with a synthesiser whose sound is a phrase's number, and a listener.
type radio struct {
	*layertest.Voice
	phrases *env.Phrases
	peers   int
	changer string

	synthesise func(phrase string)
	asked      []string
	words      []string // each phrase that was heard to its end
	sound      []int16  // all that was audible
	run        []int16  // the chunks of the phrase that is being heard, one sample of each
}

func (r *radio) Count() int                { return r.peers }
func (r *radio) TypeChanger(string) string { return r.changer }

func newRadio(t *testing.T, lines ...string) *radio {
	return newRadioWith(t, &env.Phrases{Available: true}, lines...)
}

func newRadioWith(t *testing.T, phrases *env.Phrases, lines ...string) *radio {
	e := layertest.NewEnv(t, "me", append(lines, "groups=['fire','north_ridge','救援']")...)
	r := &radio{Voice: layertest.NewVoice(layertest.NewNetwork(e, layertest.Host(1))), phrases: phrases}
	r.synthesise = r.answer
	e.Timed = append(e.Timed, prompts.New(prompts.Deps{
		Settings: e.Settings, Clock: e.Clock, Events: e.Events, Health: e.Health, Requests: e.Requests, Phrases: phrases,
		Link: r.Link, Presence: r, Tones: r.Tones, Groups: r,
	}))
	r.wait(second)
	return r
}

func (r *radio) answer(phrase string) {
	number := int16(slices.Index(r.asked, phrase) + 1)
	r.phrases.Deliver(phrase, slices.Repeat([]int16{number}, pcm.Samples(phraseTime)))
}

func (r *radio) wait(d time.Duration) {
	for range d / audio.ChunkTime {
		for _, phrase := range r.phrases.Flush() {
			r.asked = append(r.asked, phrase)
			r.synthesise(phrase)
		}
		r.Run(audio.ChunkTime)
		if r.Speaker.IsPlaying() {
			r.listen()
		}
	}
}

func (r *radio) listen() {
	chunk := make([]int16, audio.Chunk)
	audible := r.Speaker.Play(chunk)
	if !audible {
		return
	}
	r.sound = append(r.sound, chunk...)
	isPhrase := chunk[0] > 0 && slices.Min(chunk) == slices.Max(chunk)
	if !isPhrase {
		return
	}
	if !slices.Contains(r.run, chunk[0]) {
		r.run = nil
	}
	r.run = append(r.run, chunk[0])
	if len(r.run) == int(phraseTime/audio.ChunkTime) {
		r.words = append(r.words, r.asked[chunk[0]-1])
		r.run = nil
	}
}

// says checks the phrases that are heard by the end of a wait, since it was last called.
func (r *radio) says(within time.Duration, want ...string) {
	r.T.Helper()
	r.wait(within)
	layertest.Equal(r.T, "the words", strings.Join(r.words, "; "), strings.Join(want, "; "))
	r.words, r.sound = nil, nil
}

// sounds is says for tones.
func (r *radio) sounds(within time.Duration, want ...pcm.Beep) {
	r.T.Helper()
	r.wait(within)
	if !slices.Equal(r.sound, pcm.Render(nil, want...)) {
		r.T.Errorf("heard %v of sound, which is not %v", pcm.Duration(len(r.sound)), want)
	}
	r.sound = nil
}

func (r *radio) selects(group string) {
	r.Events.Emit(api.Event{Type: api.GroupSelected, Group: layertest.URI(group)})
}

func (r *radio) alerts(user string) {
	r.Events.Emit(api.Event{Type: api.AlertRaised, User: layertest.URI(user)})
}

func (r *radio) meetPeer() {
	r.peers = 1
	r.Link.NoteHeard()
}

func (r *radio) loseLink() { r.Link.SetState(link.State{Err: errors.New("no carrier")}) }

func (r *radio) regainLink() { r.Link.SetState(link.State{Addr: layertest.Host(1)}) }

// refuse has a request for missed speech fail.
func (r *radio) refuse(why env.Reason) {
	env.Handle(r.Requests, func(*env.Responder, *api.Replay) error { return env.Refuse(why, "no") })
	r.Requests.Start(0, &api.Replay{Missed: true})
	r.Requests.Flush()
}
