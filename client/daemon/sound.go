package daemon

import (
	"context"
	"sync"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/sound"
	"github.com/mcptt/mcptt/media/audio"
)

const (
	warnSpeaker    = "speaker"
	warnUnderruns  = "speaker-underruns"
	warnSilentFile = "silent-file"
	// underrunNoticeTime is how long that warning stands after its cause was last seen.
	underrunNoticeTime = time.Minute
	// chunkBacklog is how many of the microphone's chunks may wait for the loop: half a second.
	chunkBacklog = 50
)

// soundDevices ties the microphone and the speaker to the loop.
type soundDevices struct {
	d          *daemon
	microphone *sound.Microphone // nil until start, like speaker
	speaker    *sound.Speaker
	// speakerWarmsUp says that it is a device, which is best opened as soon as a call begins.
	speakerWarmsUp bool

	captured chan chunk
	pull     chan struct{}
	pulled   chan bool // whether out is audible
	in       chunk
	out      [audio.Chunk]int16

	underrunNotice *time.Timer // belongs to the speaker's goroutine
	last           demand
}

type chunk struct {
	samples   [audio.Chunk]int16
	delivered time.Duration
}

// demand is what the UE last said of its need for sound.
type demand struct{ capture, playing, listening bool }

// start comes after the network, so that a second radio started by mistake does not
// empty the first one's recording.
func (s *soundDevices) start(life context.Context, d *daemon) error {
	s.d = d
	s.speakerWarmsUp = sound.IsDevice(d.settings.Speaker)
	s.captured = make(chan chunk, chunkBacklog)
	s.pull = make(chan struct{})
	s.pulled = make(chan bool, 1)
	microphone, err := s.newMicrophone()
	if err != nil {
		return err
	}
	d.report(warnSilentFile, microphone.Silence())
	speaker, err := sound.NewSpeaker(sound.SpeakerOptions{
		Spec: d.settings.Speaker, Buffer: d.settings.Audio.Buffer, Open: d.options.OpenSpeaker,
		Pull: s.fetch, Report: func(err error) { d.report(warnSpeaker, err) }, Underran: s.noticeUnderruns,
	})
	if err != nil {
		return err
	}
	s.microphone, s.speaker = microphone, speaker
	d.workers.Go(func() { microphone.Run(life) })
	d.workers.Go(func() { speaker.Run(life) })
	d.workers.Go(func() { microphone.Watch(life) })
	d.workers.Go(func() { speaker.Watch(life) })

	// Try both now, so that the first status is true. The warnings have the outcome. A program's
	// own device is left alone, since a trial would use up sound that is meant to be sent.
	var trials sync.WaitGroup
	if d.options.OpenMicrophone == nil {
		trials.Go(func() { _, _ = microphone.Try(life, 0) })
	}
	if d.options.OpenSpeaker == nil {
		trials.Go(func() { _, _ = speaker.Try(life, 0) })
	}
	trials.Wait()
	s.passOnDemand()
	return nil
}

func (s *soundDevices) newMicrophone() (*sound.Microphone, error) {
	report := func(err error) { s.d.report(client.WarnMicrophone, err) }
	if open := s.d.options.OpenMicrophone; open != nil {
		return sound.NewProgramMicrophone(open, s.deliver, report), nil
	}
	return sound.NewMicrophone(s.d.settings.Mic, s.deliver, report)
}

func (s *soundDevices) apply(out *client.Output) {
	s.last = demand{capture: out.Capture, playing: out.Playing, listening: out.InCall && !out.Talking}
	if s.speaker != nil {
		s.passOnDemand()
	}
}

func (s *soundDevices) passOnDemand() {
	s.microphone.Want(s.last.capture)
	s.speaker.Want(s.last.playing || (s.last.listening && s.speakerWarmsUp))
}

// deliver queues a chunk for capture. It is for the microphone's goroutine.
func (s *soundDevices) deliver(samples []int16) {
	select {
	case s.captured <- chunk{[audio.Chunk]int16(samples), s.d.clock.elapsed()}:
	default:
		s.d.network.inbox.Dropped.Add(1)
	}
}

func (s *soundDevices) capture(c chunk) {
	s.in = c
	s.d.apply(s.d.ue.Capture(s.d.now(), c.delivered, s.in.samples[:]))
}

// fetch has the loop call play. It is for the speaker's goroutine.
func (s *soundDevices) fetch(samples []int16) (audible bool) {
	select {
	case s.pull <- struct{}{}:
	case <-s.d.done:
		clear(samples)
		return false
	}
	audible = <-s.pulled
	copy(samples, s.out[:])
	return audible
}

func (s *soundDevices) play() {
	out, audible := s.d.ue.Play(s.d.now(), s.out[:])
	s.pulled <- audible
	s.d.apply(out)
}

func (s *soundDevices) noticeUnderruns(err error) {
	if s.underrunNotice != nil {
		s.underrunNotice.Stop()
	}
	s.d.report(warnUnderruns, err)
	s.underrunNotice = time.AfterFunc(underrunNoticeTime, func() { s.d.report(warnUnderruns, nil) })
}

// checkSound has the UE accept the request and start any tone, and then tries the devices. It is
// for other goroutines.
func (d *daemon) checkSound(ctx context.Context, request api.SoundCheck) (api.SoundReport, error) {
	if _, err := d.do(ctx, &request); err != nil {
		return api.SoundReport{}, err
	}
	return sound.Check(ctx, d.sound.microphone, d.sound.speaker, request)
}
