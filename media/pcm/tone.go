package pcm

import (
	"math"
	"time"
)

// Beep is one note of a tone. A frequency of 0 is a rest.
type Beep struct {
	Hertz  float64
	Length time.Duration
}

const (
	beepAmplitude = 5000
	beepRamp      = Rate / 40 // soft edges keep a beep narrow enough for a Notch
)

// Render appends the beeps, one after another.
func Render(dst []int16, beeps ...Beep) []int16 {
	for _, b := range beeps {
		n := Samples(b.Length)
		for i := range n {
			edge := math.Sin(math.Pi / 2 * min(1, float64(min(i, n-i))/beepRamp))
			dst = append(dst, Clip(beepAmplitude*edge*edge*math.Sin(2*math.Pi*b.Hertz*float64(i)/Rate)))
		}
	}
	return dst
}

// Notch removes one frequency, so that a tone which leaks from the speaker into the
// microphone is not transmitted. It is two second-order sections in series.
type Notch struct {
	b0, b1, a2 float64
	state      [2][2]float64
}

// NewNotch removes a band a few hundred hertz wide.
func NewNotch(hertz float64) Notch {
	const halfWidth = 120 // hertz
	alpha := math.Tan(2 * math.Pi * halfWidth / Rate)
	return Notch{b0: 1 / (1 + alpha), b1: -2 * math.Cos(2*math.Pi*hertz/Rate) / (1 + alpha), a2: (1 - alpha) / (1 + alpha)}
}

// Apply filters samples in place.
func (n *Notch) Apply(samples []int16) {
	for i, s := range samples {
		v := float64(s)
		for section := range n.state {
			z := &n.state[section]
			out := n.b0*v + z[0]
			z[0], z[1] = n.b1*(v-out)+z[1], n.b0*v-n.a2*out
			v = out
		}
		samples[i] = Clip(v)
	}
}
