package voice

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
)

// Recording is a burst that was heard. It converts to client.Recording.
type Recording struct {
	Time        time.Time // of its end
	Group, User string    // as the peers state them
	Sound       []int16   // at pcm.Rate
	Serial      uint64
}

// Recorder keeps the last burst for replay, and hands each to the driver if the settings ask for that.
type Recorder struct {
	settings *config.Settings
	clock    *env.Clock

	last      []int16
	lastLine  *Line
	replaying []int16     // what is left of a replay
	playback  Playback    // in its place, or nil
	fresh     []Recording // of this input
	serial    uint64      // of the last burst to begin
}

// NewRecorder returns an empty one.
func NewRecorder(settings *config.Settings, clock *env.Clock) *Recorder {
	return &Recorder{settings: settings, clock: clock}
}

// Last returns the last burst and the line on which it was heard. Its memory may be reused in a
// later input.
func (r *Recorder) Last() (sound []int16, on *Line) { return r.last, r.lastLine }

// Flush returns the recordings of this input.
func (r *Recorder) Flush() []Recording {
	fresh := r.fresh
	r.fresh = nil
	return fresh
}

// Hearing returns the bursts that have not ended, if the settings ask for recordings. Their sound
// is then only ever added to, so another goroutine may read it.
func (ls *Lines) Hearing() (parts []Recording) {
	if !ls.recorder.isOn() {
		return nil
	}
	for _, s := range ls.sessions {
		if h := &s.hearing; h.sounding {
			user := cmp.Or(s.talker, s.line.Call().Peer)
			parts = append(parts, ls.recorder.describe(s.line, user, h.serial, slices.Clip(h.sound)))
		}
	}
	return parts
}

func (r *Recorder) isOn() bool { return r.settings.Audio.Recordings != "" }

// begin returns the serial of a new burst.
func (r *Recorder) begin() uint64 {
	r.serial++
	return r.serial
}

func (r *Recorder) describe(on *Line, user string, serial uint64, sound []int16) Recording {
	return Recording{Time: r.clock.Wall(), Group: on.Call().Group, User: user, Sound: sound, Serial: serial}
}

// keep takes a burst with its memory, and returns memory that nothing needs, if there is any.
func (r *Recorder) keep(on *Line, user string, serial uint64, sound []int16) (spare []int16) {
	spare = r.last[:0]
	r.last, r.lastLine = sound, on
	if r.isOn() {
		r.fresh = append(r.fresh, r.describe(on, user, serial, sound))
		return nil
	}
	if r.isReplaying() {
		return nil
	}
	return spare
}

func (r *Recorder) replay(sound []int16) { r.replaying, r.playback = sound, nil }

func (r *Recorder) stopReplay() { r.replay(nil) }

func (r *Recorder) isReplaying() bool { return len(r.replaying) > 0 || r.playback != nil }

func (r *Recorder) mixInto(chunk []int16) (audible bool) {
	if r.playback == nil {
		return mixNext(chunk, &r.replaying)
	}
	goesOn := r.playback.MixInto(chunk)
	if !goesOn {
		r.playback = nil
	}
	return true
}
