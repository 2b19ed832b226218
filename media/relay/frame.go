// Package relay is the wire format and the memory of repeating. A radio that hears a
// repeater sends it a copy of each datagram, in a numbered Frame. The repeater passes
// the frame on without looking inside, so it needs no keys and no list of groups, and
// the numbers tell a loop from the protocol's own identical repeats. A Notice keeps a repeater from
// repeating what nobody needs, and a Copy is a datagram that goes to a listener with no repeater.
package relay

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

const (
	// Port is the UDP port of frames and beacons.
	Port = 8810
	// MaxHops is how many repeaters a frame may cross.
	MaxHops = 8
	// HeaderSize is what a frame adds, in octets.
	HeaderSize = 1 + 1 + 8 + 4 + 4 + 2

	frameType  = 0xE3
	beaconType = 0xE4
	maxName    = 255 // octets, in a beacon
)

// These are the offsets of a frame's fields.
const (
	hopsAt        = 1
	idAt          = 2
	originAt      = 10
	destinationAt = 14
	portAt        = 18
)

// ErrMalformed is the error for a datagram that is not what it was to be parsed as.
var ErrMalformed = errors.New("malformed relay frame")

// Frame is a datagram on its way through repeaters:
//
//	| 0xE3 | hops | ID:8 | origin:4 | destination:4 | port:2 | payload |
type Frame struct {
	Hops    uint8          // repeaters crossed so far
	ID      uint64         // drawn for each datagram of the origin
	Origin  netip.Addr     // of the radio that first sent the datagram
	To      netip.AddrPort // where that radio sent it
	Payload []byte         // the datagram itself
}

// Append appends the frame's octets. Its addresses must be IPv4.
func (f *Frame) Append(dst []byte) []byte {
	origin, to := f.Origin.As4(), f.To.Addr().As4()
	dst = append(dst, frameType, f.Hops)
	dst = binary.BigEndian.AppendUint64(dst, f.ID)
	dst = append(dst, origin[:]...)
	dst = append(dst, to[:]...)
	dst = binary.BigEndian.AppendUint16(dst, f.To.Port())
	return append(dst, f.Payload...)
}

// ParseFrame returns a frame that points into the datagram.
func ParseFrame(datagram []byte) (Frame, error) {
	if len(datagram) < HeaderSize || datagram[0] != frameType {
		return Frame{}, ErrMalformed
	}
	f := Frame{
		Hops:    datagram[hopsAt],
		ID:      binary.BigEndian.Uint64(datagram[idAt:]),
		Origin:  netip.AddrFrom4([4]byte(datagram[originAt:])),
		To:      netip.AddrPortFrom(netip.AddrFrom4([4]byte(datagram[destinationAt:])), binary.BigEndian.Uint16(datagram[portAt:])),
		Payload: datagram[HeaderSize:],
	}
	isNested := f.To.Port() == Port
	isFromHost := !f.Origin.IsMulticast() && !f.Origin.IsUnspecified()
	if f.Hops > MaxHops || isNested || !isFromHost {
		return Frame{}, ErrMalformed
	}
	return f, nil
}
