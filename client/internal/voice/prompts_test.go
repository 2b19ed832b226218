package voice_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/internal/layertest"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
)

// room is a radio whose microphone hears its speaker, late.
type room struct {
	*radio
	heard    []int16
	underWay []int16 // from the speaker to the microphone
}

func newRoom(t *testing.T) *room {
	r := &room{radio: newRadio(t, "alice"), underWay: make([]int16, pcm.Samples(200*ms))}
	r.Settings.Tones = true
	return r
}

func (r *room) wait(d time.Duration) {
	for range d / audio.ChunkTime {
		r.Run(audio.ChunkTime)
		chunk := make([]int16, audio.Chunk)
		if r.Speaker.IsPlaying() {
			audible := r.Speaker.Play(chunk)
			if audible {
				r.heard = append(r.heard, chunk...)
			}
		}
		r.underWay = append(r.underWay, chunk...)
		r.Microphone.Capture(r.Clock.Now(), r.underWay[:audio.Chunk])
		r.underWay = r.underWay[audio.Chunk:]
	}
}

// queue has a prompt of one second played, all of whose samples are first.
func (r *room) queue(life time.Duration) {
	r.Tones.Queue(&voice.Prompt{Sound: slices.Repeat([]int16{first}, pcm.Rate), IsSpeech: true, Expires: r.Clock.Now() + life})
}

func (r *room) promptHeard() time.Duration {
	others := slices.DeleteFunc(slices.Clone(r.heard), func(sample int16) bool { return sample != first })
	return pcm.Duration(len(others)).Round(10 * ms)
}

func TestAPressStopsAPromptAndSendsNoneOfIt(t *testing.T) {
	r := newRoom(t)
	line, _ := r.open(9000, floor.Bystander)
	r.queue(time.Minute)
	r.wait(400 * ms)
	r.press(line, "button")
	r.wait(2 * time.Second)
	layertest.Equal(t, "heard by the release", r.promptHeard(), 400*ms)
	layertest.Assert(t, r.spoken(9000, 0) > time.Second, "the burst is sent")
	r.Lines.LetGo("button", nil)
	r.wait(2 * time.Second)
	layertest.Equal(t, "heard in all", r.promptHeard(), 1400*ms)
	layertest.Equal(t, "sent of the prompt", r.spoken(9000, first), 0)
	last, _ := r.Recorder.Last()
	layertest.Equal(t, "kept for replay", len(last), 0)
}

func TestAPromptThatHasWaitedTooLongIsDropped(t *testing.T) {
	r := newRoom(t)
	line, _ := r.open(9000, floor.Bystander)
	r.press(line, "button")
	r.queue(time.Second)
	r.wait(2 * time.Second)
	r.Lines.LetGo("button", nil)
	r.wait(2 * time.Second)
	layertest.Equal(t, "heard", r.promptHeard(), 0)
	layertest.Assert(t, !r.Speaker.IsPlaying(), "the speaker may close")
}

func TestTheToneOfAnUnheardBurstWaitsForTheNextPressToEnd(t *testing.T) {
	r := newRoom(t)
	line, _ := r.open(9000, floor.Bystander)
	r.press(line, "button")
	r.wait(time.Second)
	r.heard = nil
	r.Tones.Announce(tone.Unheard)
	r.wait(time.Second)
	layertest.Equal(t, "samples heard during the press", len(r.heard), 0)
	r.Lines.LetGo("button", nil)
	r.wait(2 * time.Second)
	layertest.Assert(t, slices.Equal(r.heard, pcm.Render(nil, tone.Unheard...)), "it is heard after it")
}

func TestAPromptAndAnnouncementsAreEachHeardWhole(t *testing.T) {
	r := newRoom(t)
	r.queue(time.Minute)
	r.wait(500 * ms)
	r.Tones.Announce(tone.Unheard)
	r.Tones.Announce(tone.PTTBack)
	r.wait(3 * time.Second)
	half := slices.Repeat([]int16{first}, pcm.Rate/2)
	want := slices.Concat(half, pcm.Render(nil, tone.PTTBack...), half, pcm.Render(nil, tone.Unheard...))
	layertest.Assert(t, slices.Equal(r.heard, want), "the move of PTT breaks in, and the other tone follows")
}
