package voice

import (
	"math"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	// A recording has no ear waiting on it, so it can afford never to run dry.
	recordingMargin = 80 * time.Millisecond
	// The range of the volume, in decibels.
	minVolume, maxVolume = -60, 24
	// soundCheckLead covers the tone, and the opening of both devices, before a check listens.
	soundCheckLead = 2500 * time.Millisecond
	// maxSoundCheck bounds how long a check of the microphone listens.
	maxSoundCheck = 10 * time.Second
)

// isDeaf reports whether nothing would use the sound of calls.
func isDeaf(settings *config.Settings) bool {
	return settings.Speaker.Driver == audio.None && settings.Audio.Recordings == ""
}

func jitterMargin(settings *config.Settings) time.Duration {
	if driver := settings.Speaker.Driver; driver == audio.WAV || driver == audio.None {
		return max(settings.Audio.JitterMargin, recordingMargin)
	}
	return settings.Audio.JitterMargin
}

// Speaker decides what is heard.
type Speaker struct {
	settings   *config.Settings
	clock      *env.Clock
	lines      *Lines
	microphone *Microphone
	tones      *Tones
	recorder   *Recorder

	deaf         bool
	volume       float64 // decibels
	amplify      pcm.Amplifier
	audibleAt    time.Duration // 0 if it never was
	checkedUntil time.Duration // what the user says before then is for a sound check
}

// NewSpeaker plays the lines that were made with the same Deps.
func NewSpeaker(d Deps, lines *Lines) *Speaker {
	sp := &Speaker{settings: d.Settings, clock: d.Clock, lines: lines, microphone: d.Microphone, tones: d.Tones, recorder: d.Recorder}
	sp.SetDecoding(DecodeAsSet)
	sp.setVolume(d.Settings.Audio.Volume)
	return sp
}

// IsPlaying reports whether Play has, or is about to have, sound.
func (sp *Speaker) IsPlaying() bool {
	return sp.tones.isSounding() || sp.recorder.isReplaying() || sp.lines.isPlaying() || sp.hasPrompt()
}

// Play fills chunk with what is to be sounded next, and reports whether that is more than silence.
func (sp *Speaker) Play(chunk []int16) (audible bool) {
	clear(chunk)
	speaks := sp.lines.play(chunk, sp.choose())
	if speaks {
		sp.recorder.stopReplay()
	}
	sp.yieldPlayback()
	replays := sp.recorder.mixInto(chunk)
	if speaks || replays {
		sp.tones.prompts.interrupt()
	}
	prompts := sp.mixPrompt(chunk)
	sounds := sp.tones.mixInto(chunk)
	if !speaks && !replays && !prompts && !sounds {
		return false
	}
	sp.amplify.Apply(chunk)
	sp.audibleAt = sp.clock.Now()
	return true
}

// choose returns the one session that is heard, or nil.
func (sp *Speaker) choose() (best *session) {
	for s, line := range sp.lines.playing {
		if !sp.isMuted(line) && (best == nil || isHeardBefore(line.Call(), best.call())) {
			best = s
		}
	}
	return best
}

// isMuted reports whether the user speaks into another call, where the microphone would carry
// this one. A more urgent call, and any emergency, is heard all the same.
func (sp *Speaker) isMuted(l *Line) bool {
	speaking := sp.microphone.Holder()
	if speaking == nil || !speaking.IsTalking() || speaking.Line() == l {
		return false
	}
	urgency := l.Call().Rank.Urgency
	return urgency != floor.Emergency && urgency <= speaking.Line().Call().Rank.Urgency
}

func isHeardBefore(a, b Call) bool {
	if a.Rank != b.Rank {
		return a.Rank.Outranks(b.Rank)
	}
	return precedenceOf(a) > precedenceOf(b)
}

// precedence orders calls of equal rank.
type precedence uint8

const (
	otherGroup precedence = iota
	groupWithPTT
	privateCall
	broadcast
)

func precedenceOf(c Call) precedence {
	switch {
	case c.Kind == api.KindBroadcast:
		return broadcast
	case c.Kind == api.KindPrivate:
		return privateCall
	case c.HasPTT:
		return groupWithPTT
	default:
		return otherGroup
	}
}

// MayEcho reports whether the microphone may be hearing the speaker.
func (sp *Speaker) MayEcho() bool {
	return sp.clock.Within(sp.audibleAt, echoTime) || sp.tones.prompts.mayEchoAt(sp.clock.Now())
}

// IsChecking reports whether what the user says now is for a sound check.
func (sp *Speaker) IsChecking() bool { return sp.clock.Now() < sp.checkedUntil }

// Decoding says when the sound of calls is decoded.
type Decoding uint8

// The choices.
const (
	DecodeAsSet  Decoding = iota // only if there is a speaker, or recordings are kept
	DecodeAlways                 // for a service that uses the sound
)

// SetDecoding also decides whether there are tones and replays.
func (sp *Speaker) SetDecoding(d Decoding) {
	sp.deaf = d == DecodeAsSet && isDeaf(sp.settings)
	sp.tones.setDeaf(sp.deaf)
	sp.lines.setDeaf(sp.deaf)
}

// SetVolume sets the gain of all that is played.
func (sp *Speaker) SetVolume(reply *env.Responder, r *api.Volume) error {
	if math.IsNaN(r.Decibels) || r.Decibels < minVolume || r.Decibels > maxVolume {
		return env.Usage("the volume is from %d to %d dB", minVolume, maxVolume)
	}
	sp.setVolume(r.Decibels)
	reply.Done()
	return nil
}

func (sp *Speaker) setVolume(decibels float64) {
	sp.volume, sp.amplify = decibels, pcm.NewAmplifier(decibels)
}

// Replay plays the last burst again, until live speech comes.
func (sp *Speaker) Replay(reply *env.Responder, _ *api.Replay) error {
	sound, _ := sp.recorder.Last()
	if later := sp.lines.unrecorded(); len(later) > 0 {
		sound = later
	}
	switch {
	case sp.deaf:
		return env.Refuse(env.NothingHeard, "there is nothing to replay on: the speaker is none")
	case len(sound) == 0:
		return env.Refuse(env.NothingHeard, "nothing has been heard yet")
	}
	sp.recorder.replay(sound)
	reply.Succeed(api.Result{Outcome: "replaying", Seconds: pcm.Duration(len(sound)).Seconds()})
	return nil
}

// CheckSound starts the tone of a sound check. The rest is the driver's.
func (sp *Speaker) CheckSound(reply *env.Responder, r *api.SoundCheck) error {
	if r.Milliseconds < 0 || int64(r.Milliseconds) > maxSoundCheck.Milliseconds() {
		return env.Usage("a sound check listens for up to %d milliseconds", maxSoundCheck.Milliseconds())
	}
	if r.Tone && (sp.IsPlaying() || sp.microphone.IsOpen()) {
		return env.Refuse(env.Busy, "the radio is in use, so no tone was played; try again when nobody talks")
	}
	if r.Tone {
		sp.tones.soundCheck()
	}
	if r.Milliseconds > 0 {
		sp.checkedUntil = sp.clock.Now() + soundCheckLead + time.Duration(r.Milliseconds)*time.Millisecond
	}
	reply.Done()
	return nil
}

// Describe fills in the device and the volume.
func (sp *Speaker) Describe(s *api.Status) {
	s.Audio.Speaker, s.Audio.Volume = sp.settings.Speaker.String(), sp.volume
}
