package link

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/media/relay"
)

// This file tells a fleet's own repeaters and radios from outsiders, by a key that opens no traffic.
// Those without it are still used and served, but cannot take the place of one that has it.

const (
	// A host that has sent a good tag is believed to have the key for so many of its intervals.
	provenIntervals = 10
	// A recording cannot be told from a restart, so after either a host's notices are void for so many.
	voidIntervals = 4
	// One in so many of a repeater's beacons is sent tagged too. The first release reads only the other kind.
	taggedBeaconEvery = 4
)

// standing is how far a beacon or a notice is believed.
type standing uint8

const (
	unproven standing = iota // as on an open radio
	proven
	void    // It has the key, and may be a recording. What its sender has said before is void too.
	ignored // It is not from whom it claims to be, or has come before.
)

type tags struct {
	key              []byte // nil unless this radio has it
	instance, serial uint32
	beacons          int
	hosts            map[netip.Addr]*taggingHost // only those that have sent a good tag
	onOtherKey       func(Datagram)
}

type taggingHost struct {
	instance, serial uint32
	heardAt          time.Duration
	beaconAt         time.Duration // 0 unless it is a repeater
	changedAt        time.Duration // its instance; 0 if it never has
	isSlow           bool          // as its Hearing notices say
}

func (h *taggingHost) interval() time.Duration { return paceOf(h.isSlow).hearingInterval }

// UseRepeaterKey has this radio tag its beacons and notices with a key, or for nil no longer.
func (l *Link) UseRepeaterKey(key []byte) {
	l.tags.key = key
	l.tags.instance = l.repeaters.ids.Uint32()
	l.tags.beacons = 0
	l.tags.hosts = map[netip.Addr]*taggingHost{}
}

// OnOtherRepeaterKey sets what is called with a datagram whose tag is wrong. Its sender's keys, or
// this radio's, may be behind.
func (l *Link) OnOtherRepeaterKey(heard func(Datagram)) { l.tags.onOtherKey = heard }

func (t *tags) tagOf(tagged *relay.Tagged, from netip.Addr) []byte {
	addr := from.As16()
	h := hmac.New(sha256.New, t.key)
	h.Write(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(addr[:], tagged.Instance), tagged.Serial))
	h.Write(tagged.Inner)
	return h.Sum(nil)[:len(tagged.Tag)]
}

// tagged returns a beacon or a notice as it is to be sent.
func (l *Link) tagged(inner []byte) []byte {
	t := &l.tags
	if t.key == nil {
		return inner
	}
	t.serial++
	tagged := relay.Tagged{Instance: t.instance, Serial: t.serial, Inner: inner}
	copy(tagged.Tag[:], t.tagOf(&tagged, l.Addr()))
	return tagged.Append(nil)
}

func (l *Link) sendNotice(via netip.Addr, n relay.Notice) { l.putOnLink(via, l.tagged(n.Append(nil))) }

func (l *Link) sendTaggedBeacon(beacon []byte) {
	if l.tags.key != nil && l.tags.beacons%taggedBeaconEvery == 0 {
		l.putForAll(l.tagged(beacon))
	}
	l.tags.beacons++
}

// untag returns the beacon or notice in a datagram, and how far that is believed.
func (l *Link) untag(d Datagram) (inner []byte, s standing) {
	t, from := &l.tags, d.From.Addr()
	tagged, err := relay.ParseTagged(d.Payload)
	switch {
	case err != nil:
		return d.Payload, l.standingWithNoTag(from)
	case t.key == nil:
		return tagged.Inner, unproven
	case !hmac.Equal(tagged.Tag[:], t.tagOf(&tagged, from)):
		t.onOtherKey(d)
		return tagged.Inner, l.standingWithNoTag(from)
	default:
		return tagged.Inner, l.noteTag(from, &tagged)
	}
}

func (l *Link) standingWithNoTag(from netip.Addr) standing {
	if l.isProven(from) {
		return ignored
	}
	return unproven
}

func (l *Link) noteTag(from netip.Addr, tagged *relay.Tagged) standing {
	h := l.tags.hosts[from]
	switch {
	case h == nil:
		if len(l.tags.hosts) >= maxAddresses {
			clear(l.tags.hosts)
		}
		h = &taggingHost{}
		l.tags.hosts[from] = h
	case h.instance != tagged.Instance:
		h.changedAt = l.clock.Now()
	case tagged.Serial <= h.serial:
		return ignored
	}
	h.instance = tagged.Instance
	h.serial = tagged.Serial
	h.heardAt = l.clock.Now()
	if _, isBeacon := relay.ParseBeacon(tagged.Inner); isBeacon {
		h.beaconAt = l.clock.Now()
	}
	notice, err := relay.ParseNotice(tagged.Inner)
	isHearing := err == nil && notice.Kind == relay.Hearing
	h.isSlow = h.isSlow || (isHearing && notice.Slow) // A recording must not shorten the time for which it is void.
	if l.clock.Within(h.changedAt, voidIntervals*h.interval()) {
		return void
	}
	if isHearing {
		h.isSlow = notice.Slow
	}
	return proven
}

// isProven reports whether a host has lately shown that it has the key.
func (l *Link) isProven(addr netip.Addr) bool {
	h := l.tags.hosts[addr]
	return h != nil && l.clock.Within(h.heardAt, provenIntervals*h.interval())
}

// isProvenRepeater also needs a tagged beacon, since anyone can send a plain one from a member's address.
func (l *Link) isProvenRepeater(addr netip.Addr) bool {
	h := l.tags.hosts[addr]
	return h != nil && l.clock.Within(h.beaconAt, provenIntervals*h.interval())
}

// isTrusted reports whether a repeater's word counts in full: it has the key, or this radio has none.
func (l *Link) isTrusted(addr netip.Addr) bool { return l.tags.key == nil || l.isProvenRepeater(addr) }
