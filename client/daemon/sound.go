package daemon

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/wav"
)

const (
	warnSpeaker = "speaker"
	// deviceRetry is between attempts to open a device that has failed.
	deviceRetry = 1500 * time.Millisecond
	// speakerLinger keeps a speaker open after its last sound, to let that out.
	speakerLinger = 500 * time.Millisecond
)

// sound runs the microphone and the speaker, each only while the UE wants it.
type sound struct {
	d            *daemon
	mic, speaker audio.Spec
	captured     chan chunk
	pull         chan struct{}
	pulled       chan bool // whether out is audible
	in           chunk
	out          [audio.Chunk]int16

	micWanted, speakerWanted demand
	clocked                  bool // the speaker is not a device, so it has nothing to warm up
}

type chunk struct {
	samples   [audio.Chunk]int16
	delivered time.Duration
}

// demand is a flag that the loop sets and a device's goroutine waits on.
type demand struct {
	on     atomic.Bool
	raised chan struct{}
}

func (w *demand) set(on bool) {
	if w.on.Swap(on) != on && on {
		nudge(w.raised)
	}
}

// await returns true when the flag is set, or false when life ends.
func (w *demand) await(life context.Context) bool {
	for !w.on.Load() {
		select {
		case <-w.raised:
		case <-life.Done():
			return false
		}
	}
	return life.Err() == nil
}

func (s *sound) prepare(d *daemon) {
	s.d, s.captured, s.pull, s.pulled = d, make(chan chunk, 50), make(chan struct{}), make(chan bool, 1)
	s.micWanted.raised, s.speakerWanted.raised = make(chan struct{}, 1), make(chan struct{}, 1)
}

// start comes after the network, so that a second radio started by mistake does not
// empty the first one's recording.
func (s *sound) start(life context.Context) (err error) {
	d := s.d
	mic, speaker, buffer := d.settings.Mic, d.settings.Speaker, d.settings.Audio.Buffer
	s.mic, s.speaker = mic, speaker

	openMic := func() (audio.Microphone, error) { return audio.OpenMicrophone(mic, buffer) }
	if mic.Driver == audio.WAV || mic.Driver == audio.None {
		var file []int16
		if mic.Driver == audio.WAV {
			if file, err = wav.ReadFile(mic.Name, api.MaxSound); err != nil {
				return fmt.Errorf("the microphone's file cannot be used: %w; check --mic", err)
			}
		}
		openMic = func() (audio.Microphone, error) { return audio.NewPlayer(file), nil }
	}
	openSpeaker := func() (audio.Speaker, error) { return audio.OpenSpeaker(speaker, buffer) }
	var recording *wav.Writer
	if s.clocked = speaker.Driver == audio.WAV || speaker.Driver == audio.None; s.clocked {
		openSpeaker = func() (audio.Speaker, error) { return audio.NewVoid(), nil }
	}
	if speaker.Driver == audio.WAV {
		if recording, err = wav.Create(speaker.Name); err != nil {
			return fmt.Errorf("the speaker's file cannot be written: %w; check --speaker", err)
		}
	}

	micFault, speakerFault := &fault{d: d, code: client.WarnMicrophone, direction: audio.Input}, &fault{d: d, code: warnSpeaker, direction: audio.Output}
	// Try both now, so that the first status is true.
	micFault.note(probe(openMic))
	speakerFault.note(probe(openSpeaker))
	d.workers.Go(func() { s.runMicrophone(life, openMic, micFault) })
	d.workers.Go(func() { s.runSpeaker(life, openSpeaker, recording, speakerFault) })
	return nil
}

func probe[D interface{ Close() }](open func() (D, error)) error {
	device, err := open()
	if err == nil {
		device.Close()
	}
	return err
}

// fault keeps a device's health warning true.
type fault struct {
	d         *daemon
	code      string
	direction audio.Direction
	text      string // of the standing warning's cause
}

func (f *fault) note(err error) {
	if err == nil && f.text != "" {
		f.text = ""
		f.d.report(f.code, nil)
	} else if err != nil && f.text != err.Error() {
		if f.text == "" { // at once, as listing the devices may take a while
			f.d.report(f.code, err)
		}
		f.text = err.Error()
		f.d.report(f.code, fmt.Errorf("%w; %s", err, audio.Alternatives(f.direction)))
	}
}

func (s *sound) apply(out *client.Output) {
	s.micWanted.set(out.Capture)
	s.speakerWanted.set(out.Playing || out.InCall && !out.Talking && !s.clocked)
}

func (s *sound) capture(c chunk) {
	s.in = c
	s.d.apply(s.d.ue.Capture(s.d.now(), c.delivered, s.in.samples[:]))
}

func (s *sound) play() {
	out, audible := s.d.ue.Play(s.d.now(), s.out[:])
	s.pulled <- audible
	s.d.apply(out)
}

func (s *sound) runMicrophone(life context.Context, open func() (audio.Microphone, error), f *fault) {
	var c chunk
	for {
		if f.text != "" && !sleep(life, deviceRetry) || f.text == "" && !s.micWanted.await(life) {
			return
		}
		mic, err := open()
		if f.note(err); err != nil {
			continue
		}
		for s.micWanted.on.Load() && life.Err() == nil {
			if err = mic.Read(c.samples[:]); err != nil {
				f.note(fmt.Errorf("the microphone %s has failed: %w", s.mic, err))
				break
			}
			c.delivered = time.Since(s.d.started)
			select {
			case s.captured <- c:
			default:
				s.d.network.inbox.Dropped.Add(1)
			}
		}
		mic.Close()
	}
}

func (s *sound) runSpeaker(life context.Context, open func() (audio.Speaker, error), recording *wav.Writer, f *fault) {
	if recording != nil {
		defer recording.Close()
	}
	for {
		if f.text != "" && !s.clocked {
			// Until the next attempt, sound is drawn off into nothing, and can be replayed.
			retry, cancel := context.WithTimeout(life, deviceRetry)
			for s.speakerWanted.await(retry) {
				_ = s.feed(retry, audio.NewVoid(), nil, f) // it cannot fail
			}
			cancel()
		} else {
			s.speakerWanted.await(life)
		}
		if life.Err() != nil {
			return
		}
		speaker, err := open()
		if !s.clocked {
			f.note(err)
		}
		if err != nil {
			continue
		}
		if err := s.feed(life, speaker, recording, f); err != nil {
			f.note(fmt.Errorf("the speaker %s has failed: %w", s.speaker, err))
		}
		speaker.Close()
	}
}

// feed plays for as long as there is demand.
func (s *sound) feed(ctx context.Context, speaker audio.Speaker, recording *wav.Writer, f *fault) error {
	for wantedAt := time.Now(); ctx.Err() == nil && time.Since(wantedAt) < speakerLinger; {
		if s.speakerWanted.on.Load() {
			wantedAt = time.Now()
		} else if s.clocked {
			break
		}
		if err := speaker.Await(); err != nil {
			return err
		}
		select {
		case s.pull <- struct{}{}:
		case <-s.d.done:
			<-ctx.Done()
			return nil
		}
		if audible := <-s.pulled; audible && recording != nil {
			f.note(recording.Write(s.out[:]))
		}
		if err := speaker.Write(s.out[:]); err != nil {
			return err
		}
	}
	return nil
}
