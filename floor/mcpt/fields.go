package mcpt

import (
	"encoding/binary"
	"fmt"
	"slices"
)

type field struct {
	id    byte
	value []byte
}

// fieldList reads a missing or malformed field as zero, and the first of repeated ones.
type fieldList []field

func splitFields(b []byte) (fieldList, error) {
	fields := make(fieldList, 0, 8)
	for len(b) >= 4 {
		start, size := 2, int(b[1])
		if b[0] >= firstLongField {
			start, size = 3, int(binary.BigEndian.Uint16(b[1:]))
		}
		end := start + size
		if end > len(b) {
			return nil, fmt.Errorf("%w: field %d runs past the packet", ErrTruncated, b[0])
		}
		fields = append(fields, field{b[0], b[start:end]})
		b = b[(end+3)&^3:]
	}
	return fields, nil
}

func (l fieldList) value(id byte) []byte {
	if i := slices.IndexFunc(l, func(f field) bool { return f.id == id }); i >= 0 {
		return l[i].value
	}
	return nil
}

func (l fieldList) number(id byte) uint16 {
	if v := l.value(id); len(v) == 2 {
		return binary.BigEndian.Uint16(v)
	}
	return 0
}

func (l fieldList) ssrc() uint32 {
	if v := l.value(fieldSSRC); len(v) == 6 {
		return binary.BigEndian.Uint32(v)
	}
	return 0
}

func (l fieldList) entry(user string) Entry {
	info := l.number(fieldQueueInfo)
	return Entry{SSRC: l.ssrc(), User: user, Position: uint8(info >> 8), Priority: uint8(info)}
}

// cutEntries separates queue entries from the other fields. The SSRC field serves
// both the grantee and those queued, so in a list an entry is known by its shape:
// SSRC, Queued User ID, Queue Info. A lone entry may have its fields in any order.
func cutEntries(fields fieldList, list bool) (entries []Entry, rest fieldList) {
	if !list {
		if user := fields.value(fieldQueuedUser); user != nil {
			entries = append(entries, fields.entry(string(user)))
		}
		return entries, fields
	}
	for len(fields) > 0 {
		if len(fields) < 2 || fields[0].id != fieldSSRC || fields[1].id != fieldQueuedUser {
			rest, fields = append(rest, fields[0]), fields[1:]
			continue
		}
		n := 2
		if len(fields) > 2 && fields[2].id == fieldQueueInfo {
			n = 3
		}
		entries, fields = append(entries, fields[:n].entry(string(fields[1].value))), fields[n:]
	}
	return entries, rest
}
