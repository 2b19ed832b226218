package catchup

import (
	"encoding/binary"
	"slices"
)

// Told is the IDs of the latest items that the user has had, as the state holds them. It is never changed
// in place.
type Told []byte

const (
	idSize = 8
	// maxTold is well above what one radio keeps, since several may keep different ones.
	maxTold = 4 * maxItems
)

// Has reports whether an ID is among them.
func (t Told) Has(id ID) bool {
	for octets := range slices.Chunk(t, idSize) {
		if len(octets) == idSize && ID(binary.BigEndian.Uint64(octets)) == id {
			return true
		}
	}
	return false
}

// With returns them with one more, and without the oldest if they are then too many.
func (t Told) With(id ID) Told {
	count := len(t) / idSize
	kept := t[max(count-maxTold+1, 0)*idSize : count*idSize]
	return binary.BigEndian.AppendUint64(slices.Clip(kept), uint64(id))
}
