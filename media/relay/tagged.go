package relay

import (
	"encoding/binary"
	"slices"
)

const (
	taggedType = 0xEA
	// These are the offsets of its fields.
	instanceAt, serialAt, tagAt, innerAt = 1, 5, 9, 17
)

// Tagged is a beacon or a Notice from a holder of a fleet's key for repeaters:
//
//	| 0xEA | instance:4 | serial:4 | tag:8 | beacon or notice |
type Tagged struct {
	Instance uint32 // drawn at each start of its sender
	Serial   uint32 // counts the tagged datagrams of an instance
	Tag      [innerAt - tagAt]byte
	Inner    []byte
}

// Append appends its octets.
func (t *Tagged) Append(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint32(append(dst, taggedType), t.Instance)
	return slices.Concat(binary.BigEndian.AppendUint32(dst, t.Serial), t.Tag[:], t.Inner)
}

// ParseTagged returns one that points into the datagram. It does not check the tag.
func ParseTagged(datagram []byte) (Tagged, error) {
	if len(datagram) <= innerAt || datagram[0] != taggedType {
		return Tagged{}, ErrMalformed
	}
	t := Tagged{Instance: binary.BigEndian.Uint32(datagram[instanceAt:]), Serial: binary.BigEndian.Uint32(datagram[serialAt:]), Inner: datagram[innerAt:]}
	copy(t.Tag[:], datagram[tagAt:])
	return t, nil
}
