package audio

import (
	"cmp"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/media/pcm"
)

// A sound card has no server to smooth over a late wake-up.
const minALSABuffer = 40 * time.Millisecond

// alsaFormats are tried in turn. ALSA's own resampling is refused, as its default is linear.
var alsaFormats = [...]struct{ rate, channels int }{
	{pcm.Rate, 1}, {48000, 1}, {48000, 2}, {pcm.Rate, 2}, {44100, 1}, {44100, 2}, {32000, 1}, {32000, 2}, {8000, 1}, {8000, 2},
}

type alsaDevice struct {
	handle    uintptr
	direction Direction
	channels  int
	resampler *pcm.Resampler
	native    []int16 // interleaved, at the device's rate
	mono      []int16
	due       time.Time // when the chunks passed so far will have taken their time
	chunks    int
}

func openALSA(name string, direction Direction, buffer time.Duration) (*alsaDevice, error) {
	if err := loadALSA(); err != nil {
		return nil, err
	}
	d, stream := &alsaDevice{direction: direction}, int32(sndStreamPlayback)
	if direction == Input {
		stream = sndStreamCapture
	}
	if code := snd.open(&d.handle, cmp.Or(name, "default"), stream, sndNonblock); code < 0 {
		return nil, alsaError(code)
	}
	latency := uint32(max(buffer, minALSABuffer).Microseconds())
	var code int32
	for _, f := range alsaFormats {
		if code = snd.setParams(d.handle, sndFormatS16LE, sndAccessInterleaved, uint32(f.channels), uint32(f.rate), 0, latency); code < 0 {
			continue
		}
		d.channels, d.resampler = f.channels, pcm.NewResampler(pcm.Rate, f.rate)
		if direction == Input {
			d.native, d.resampler = make([]int16, f.channels*f.rate/100), pcm.NewResampler(f.rate, pcm.Rate)
			snd.start(d.handle) // a failure shows at the first read
		}
		return d, nil
	}
	d.Close()
	return nil, fmt.Errorf("it takes no 16-bit mono or stereo format (%w); try its plughw name", alsaError(code))
}

func (d *alsaDevice) Read(chunk []int16) error {
	d.keepTime()
	for len(d.mono) < len(chunk) {
		frames, err := d.transfer(snd.readi, d.native)
		if err != nil {
			return err
		}
		if d.channels == 2 {
			for i := range frames {
				d.native[i] = d.native[2*i]/2 + d.native[2*i+1]/2
			}
		}
		d.mono = d.resampler.Append(d.mono, d.native[:frames])
	}
	d.mono = pcm.Drop(d.mono, copy(chunk, d.mono))
	return nil
}

func (d *alsaDevice) Await() error {
	d.keepTime()
	return d.wait()
}

func (d *alsaDevice) Write(chunk []int16) error {
	d.mono, d.native = d.resampler.Append(d.mono[:0], chunk), d.native[:0]
	for _, s := range d.mono {
		for range d.channels {
			d.native = append(d.native, s)
		}
	}
	for rest := d.native; len(rest) > 0; {
		frames, err := d.transfer(snd.writei, rest)
		if err != nil {
			return err
		}
		rest = rest[frames*d.channels:]
	}
	return nil
}

// transfer reads or writes at least one frame.
func (d *alsaDevice) transfer(move func(uintptr, *int16, uint) int, samples []int16) (frames int, err error) {
	for deadline := time.Now().Add(patience(d.chunks)); err == nil; {
		switch frames = move(d.handle, &samples[0], uint(len(samples)/d.channels)); {
		case frames > 0:
			return frames, nil
		case time.Now().After(deadline):
			err = errStalled
		case frames == 0, frames == -int(unix.EAGAIN):
			err = d.wait()
		default:
			err = d.recover(int32(frames))
		}
	}
	return 0, err
}

func (d *alsaDevice) wait() error {
	switch code := snd.wait(d.handle, int32(patience(d.chunks).Milliseconds())); {
	case code == 0:
		return errStalled
	case code < 0:
		return d.recover(code)
	default:
		return nil
	}
}

// recover restarts the stream after an overrun, an underrun or a suspend.
func (d *alsaDevice) recover(code int32) error {
	if code = snd.recover(d.handle, code, 1); code < 0 {
		return alsaError(code)
	}
	if d.direction == Input {
		snd.start(d.handle)
	}
	return nil
}

// keepTime paces a plug-in that has no clock, such as null or file. It allows a real
// card to run 1% fast, and to fill or drain its buffer at once.
func (d *alsaDevice) keepTime() {
	const credit = 100 * time.Millisecond
	d.chunks++
	if now := time.Now(); d.due.Before(now) {
		d.due = now
	}
	d.due = d.due.Add(ChunkTime * 99 / 100)
	time.Sleep(time.Until(d.due) - credit)
}

func (d *alsaDevice) Close() { snd.close(d.handle) }
