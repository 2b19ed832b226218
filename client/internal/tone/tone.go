// Package tone holds the sounds that a radio makes for its own user.
package tone

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/media/pcm"
)

// Tone is a row of beeps.
type Tone []pcm.Beep

// TalkPitch, in hertz, is that of every tone that sounds while the user speaks, so that the
// microphone path can remove them.
const TalkPitch = 2000

// The tones, which docs/audio.md describes to the user.
var (
	Permit    = Tone{beep(TalkPitch, 90)}
	Warning   = Tone{beep(TalkPitch, 70), beep(0, 50), beep(TalkPitch, 70), beep(0, 50), beep(TalkPitch, 70)}
	Deny      = Tone{beep(400, 180), beep(300, 260)}
	Queued    = Tone{beep(700, 100), beep(0, 60), beep(700, 100)}
	Ring      = Tone{beep(880, 150), beep(1100, 150), beep(880, 150), beep(1100, 300)}
	Emergency = Tone{beep(1400, 110), beep(950, 110), beep(1400, 110), beep(950, 110), beep(1400, 110)}
	Text      = Tone{beep(1300, 80), beep(1650, 120)}
	PTTTaken  = Tone{beep(600, 70), beep(800, 70), beep(1000, 70)}
	PTTBack   = Tone{beep(1000, 70), beep(800, 70), beep(600, 70)}
	Unheard   = Tone{beep(500, 90), beep(0, 70), beep(500, 90), beep(0, 70), beep(330, 260)}
	Check     = Tone{beep(523, 300), beep(659, 300), beep(784, 400)}
)

// These stand for the prompts where there is no speech.
var (
	OutOfRange     = Tone{beep(1200, 200), beep(0, 60), beep(600, 500)}
	BackInRange    = Tone{beep(600, 200), beep(0, 60), beep(1200, 500)}
	Missed         = Tone{beep(1650, 80), beep(1300, 120), beep(0, 120), beep(1650, 80), beep(1300, 120)}
	NothingMissed  = Tone{beep(330, 400)}
	TemporaryGroup = Tone{beep(groupPitch, 110), beep(1500, 110), beep(groupPitch, 110)}
)

// groupPitch, in hertz, is that of the beeps that count a group's place.
const groupPitch = 1050

// Group counts out a place in the list of groups, from 1: a long beep for each five, and then a
// short one for each that is left.
func Group(place int) Tone {
	const perLongBeep = 5
	long := slices.Repeat(Tone{beep(groupPitch, 450), beep(0, 150)}, place/perLongBeep)
	short := slices.Repeat(Tone{beep(groupPitch, 110), beep(0, 150)}, place%perLongBeep)
	return slices.Concat(long, short)
}

// IsPTTMove reports whether the tone says that PTT has moved. The user must hear that at once,
// above all when the move opens the microphone.
func (t Tone) IsPTTMove() bool { return slices.Equal(t, PTTTaken) || slices.Equal(t, PTTBack) }

func beep(hertz float64, milliseconds time.Duration) pcm.Beep {
	return pcm.Beep{Hertz: hertz, Length: milliseconds * time.Millisecond}
}

// Length returns how long the tone lasts.
func (t Tone) Length() (length time.Duration) {
	for _, b := range t {
		length += b.Length
	}
	return length
}
