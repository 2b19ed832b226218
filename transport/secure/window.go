package secure

// windowSize is how far out of order envelopes may arrive.
const windowSize = 512

// Window remembers which of an epoch's serial numbers have been seen.
type Window struct {
	highest uint64
	seen    [windowSize / 64]uint64
}

// Accept reports whether serial is new, and not too old to tell.
func (w *Window) Accept(serial uint64) bool {
	if serial < w.highest && w.highest-serial >= windowSize {
		return false
	}
	for steps := 0; w.highest < serial && steps < windowSize; steps++ {
		w.highest++
		w.seen[w.highest%windowSize/64] &^= 1 << (w.highest % 64)
	}
	w.highest = max(w.highest, serial)
	word, bit := &w.seen[serial%windowSize/64], uint64(1)<<(serial%64)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}
