package pcm

import (
	"bytes"
	"math"
	"os/exec"
	"slices"
	"testing"
	"time"
)

func sine(hertz float64, rate int) []int16 {
	sound := make([]int16, rate)
	for i := range sound {
		sound[i] = Clip(20000 * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate)))
	}
	return sound
}

func TestResamplerKeepsSpeechAndRejectsAliases(t *testing.T) {
	for _, c := range [][2]int{{48000, Rate}, {44100, Rate}, {22051, Rate}, {8000, Rate}, {Rate, 8000}, {Rate, 48000}, {Rate, 44100}} {
		from, to := c[0], c[1]
		convert := func(in []int16) (out []int16) {
			r := NewResampler(from, to)
			for piece := range slices.Chunk(in, 137) {
				out = r.Append(out, piece)
			}
			return r.Flush(out)
		}
		got, want := convert(sine(3000, from)), sine(3000, to)
		if len(got) != len(want) {
			t.Fatalf("%v: %d samples", c, len(got))
		}
		for i := range got {
			got[i] -= want[i]
		}
		if residue := Decibels(Level(got[200 : to-200])); residue > -60 {
			t.Errorf("%v: the error on 3 kHz is at %.0f dB", c, residue)
		}
		if from > to {
			if alias := Decibels(Level(convert(sine(0.52*float64(to), from))[200 : to-200])); alias > -70 {
				t.Errorf("%v: an alias at %.0f dB", c, alias)
			}
		}
	}
}

func TestG711AgreesWithFFmpeg(t *testing.T) {
	codes := make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for law, f := range map[string]struct {
		to   func(int16) byte
		from func(byte) int16
	}{"mulaw": {ToMuLaw, FromMuLaw}, "alaw": {ToALaw, FromALaw}} {
		cmd := exec.Command("ffmpeg", "-f", law, "-i", "-", "-f", "s16le", "-")
		cmd.Stdin = bytes.NewReader(codes)
		out, err := cmd.Output()
		if err != nil || len(out) != 512 {
			t.Fatalf("ffmpeg gave %d octets: %v", len(out), err)
		}
		for code, want := range AppendSamples(nil, out) {
			if got := f.from(byte(code)); got != want || f.from(f.to(want)) != want {
				t.Errorf("%s %#x: got %d, want %d", law, code, got, want)
			}
		}
		for _, extreme := range []int16{math.MinInt16, math.MaxInt16} {
			if got := f.from(f.to(extreme)); float64(got)/float64(extreme) < 0.97 {
				t.Errorf("%s: %d came back as %d", law, extreme, got)
			}
		}
	}
}

func TestAmplifierLimitsWithoutClipping(t *testing.T) {
	quiet, loud := Render(nil, Beep{440, time.Second}), sine(440, Rate)
	before := Level(quiet)
	a := NewAmplifier(12)
	a.Apply(quiet)
	a.Apply(loud)
	if gain := Level(quiet) / before; math.Abs(gain-3.98) > 0.01 {
		t.Errorf("gain %.2f", gain)
	}
	if crest := float64(slices.Max(loud)) / Level(loud); slices.Max(loud) > limiterCeiling || crest < 1.38 {
		t.Errorf("peak %d, crest factor %.2f: no longer a sine", slices.Max(loud), crest)
	}
}

func TestNotchRemovesItsToneAlone(t *testing.T) {
	loss := func(sound []int16) float64 {
		before, n := Level(sound), NewNotch(2000)
		n.Apply(sound)
		return Decibels(before) - Decibels(Level(sound))
	}
	if tone, voice := loss(Render(nil, Beep{2000, 80 * time.Millisecond})), loss(sine(1000, Rate)); tone < 40 || voice > 0.5 {
		t.Errorf("the tone lost %.1f dB and the voice %.1f", tone, voice)
	}
}

func TestSplicesDoNotClick(t *testing.T) {
	for want, splice := range map[int]func([]int16) []int16{-1: Shorten, 1: Lengthen} {
		out := splice(sine(170, Rate)[:Frame])
		if len(out) != Frame+want*94 {
			t.Errorf("%d samples", len(out))
		}
		for i := 1; i < len(out); i++ {
			if step := math.Abs(float64(out[i]) - float64(out[i-1])); step > 1400 {
				t.Fatalf("a step of %.0f at %d", step, i)
			}
		}
	}
}
