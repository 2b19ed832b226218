package client

import (
	"time"

	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/pcm"
)

// tone is a sound that the radio makes for its own user.
type tone []pcm.Beep

const (
	// The tones that sound while the user speaks share one pitch, which the microphone
	// path removes for as long as the room may still ring with it.
	talkPitch = 2000
	echoTime  = 250 * time.Millisecond

	ringInterval = 3 * time.Second
)

func beep(hertz float64, milliseconds time.Duration) pcm.Beep {
	return pcm.Beep{Hertz: hertz, Length: milliseconds * time.Millisecond}
}

var (
	permitTone    = tone{beep(talkPitch, 90)}
	warningTone   = tone{beep(talkPitch, 70), beep(0, 50), beep(talkPitch, 70), beep(0, 50), beep(talkPitch, 70)}
	denyTone      = tone{beep(400, 180), beep(300, 260)}
	queuedTone    = tone{beep(700, 100), beep(0, 60), beep(700, 100)}
	ringTone      = tone{beep(880, 150), beep(1100, 150), beep(880, 150), beep(1100, 300)}
	emergencyTone = tone{beep(1400, 110), beep(950, 110), beep(1400, 110), beep(950, 110), beep(1400, 110)}
	textTone      = tone{beep(1300, 80), beep(1650, 120)}
)

func (sp *speaker) sound(t tone) {
	if !sp.u.cfg.Tones || sp.deaf {
		return
	}
	if sp.tone = pcm.Render(nil, t...); t[0].Hertz == talkPitch {
		sp.u.ptt.notchUntil = sp.u.now + pcm.Duration(len(sp.tone)) + echoTime
	}
}

func (sp *speaker) ringFor(c *call) {
	c.keep(sp.u.repeat(int(time.Hour/ringInterval), ringInterval, func() {
		switch {
		case !isRinging(c), sp.u.ptt.live != nil: // not into an open microphone
		case c.urgency == floor.Emergency:
			sp.sound(emergencyTone)
		default:
			sp.sound(ringTone)
		}
	}, nil))
}
