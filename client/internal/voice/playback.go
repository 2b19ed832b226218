package voice

import "github.com/mcptt/mcptt/client/internal/env"

// Playback is stored speech that a service plays for the user.
type Playback interface {
	// MixInto adds the next sound to a chunk, and reports false once there is none.
	MixInto(chunk []int16) (goesOn bool)
}

// PlayBack starts one in place of any replay. Live speech ends it, and so does the opening of the
// microphone for a burst, which would put it on the air.
func (sp *Speaker) PlayBack(p Playback) error {
	switch {
	case sp.deaf:
		return env.Refuse(env.NothingHeard, "there is nothing to replay on: the speaker is none")
	case sp.microphone.Holder() != nil || sp.lines.isPlaying():
		return env.Refuse(env.Busy, "someone is talking; try again when that is over")
	}
	sp.recorder.stopReplay()
	sp.recorder.playback = p
	return nil
}

// WouldSound reports whether the user would hear a line's speech now. A radio with no speaker counts
// as hearing all.
func (sp *Speaker) WouldSound(l *Line) bool {
	if sp.deaf {
		return true
	}
	chosen := sp.choose()
	isDrowned := chosen != nil && chosen.line != l && !isHeardBefore(l.Call(), chosen.call())
	return !sp.isMuted(l) && !isDrowned && !sp.lines.health.Has(warnSpeaker)
}

// warnSpeaker is the driver's, for a device that has failed.
const warnSpeaker = "speaker"

// yieldPlayback is for each chunk that is played.
func (sp *Speaker) yieldPlayback() {
	if sp.microphone.Holder() != nil {
		sp.recorder.playback = nil
	}
}
