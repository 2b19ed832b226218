package pcm

import "time"

// Activity tells speech from the steady noise behind it, by level alone.
type Activity struct {
	noise, peak float64
}

const (
	inaudible = 100  // a Level, about -50 dB
	noiseRise = 0.7  // a second: the noise estimate climbs by 6 dB
	peakFall  = 0.35 // a second: the peak estimate sinks by 3 dB
)

// Measure takes the next stretch of sound. It returns its level, and the levels of
// the noise and of the loudest speech lately.
func (a *Activity) Measure(samples []int16) (level, noise, peak float64) {
	level = Level(samples)
	seconds := float64(Duration(len(samples))) / float64(time.Second)
	if a.noise == 0 {
		a.noise = level
	}
	a.noise = max(min(a.noise*(1+noiseRise*seconds), (a.noise+level)/2), 1)
	a.peak = max(a.peak*(1-peakFall*seconds), level)
	return level, a.noise, a.peak
}

// IsPause takes the next stretch of sound, and reports whether nobody would miss it.
func (a *Activity) IsPause(samples []int16) bool {
	level, noise, peak := a.Measure(samples)
	return level < inaudible && level < max(peak/6, inaudible/5) || level < 2*noise && level < peak/6
}
