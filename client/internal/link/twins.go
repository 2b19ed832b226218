package link

import (
	"hash/fnv"
	"time"
)

// Way is how a datagram came.
type Way uint8

// The ways.
const (
	Direct    Way = iota // as it was sent
	Repeated             // in a repeater's frame
	Copied               // in its sender's bundle for this radio
	Broadcast            // in its sender's bundle for all
	Resent               // in a bundle for this radio, which had asked for it
)

const (
	// LongestHold is the most that multicast is expected to be held back.
	LongestHold = time.Second
	// pairingTime is how long after a datagram its twin may come.
	pairingTime = LongestHold + 200*time.Millisecond
	// repeaterPairingTime is that between a direct and a repeated one: two clumps of power saving.
	repeaterPairingTime = 700 * time.Millisecond
	// copyPairingTime is that for a copy, which is never held. It is short since only some of a
	// message's identical repeats are copied, and the next copy may be of a new press.
	copyPairingTime = 150 * time.Millisecond
)

// twins pairs the copies of a datagram that come by different ways. A datagram has no ID, and the
// protocols repeat theirs unchanged, so each arrival pairs with at most one of each other way: a
// message that is sent three times is still heard three times.
type twins struct {
	recent [512]sighting // a ring
	next   int
}

type sighting struct {
	hash   uint64
	at     time.Duration
	waited time.Duration // in this host, before that
	first  Way
	ways   uint8 // a bit for each by which it has come; 0 if the slot is unused
}

// pair notes a datagram. If it has come before by another way, lag is how much earlier that reached this host.
func (t *twins) pair(now time.Duration, d Datagram) (lag time.Duration, isFirst bool) {
	hash, isSpeech := hashOf(d), IsSpeech(d.To, d.Payload)
	var twin *sighting
	for back := 1; back <= len(t.recent); back++ {
		s := &t.recent[(t.next-back+len(t.recent))%len(t.recent)]
		if s.ways == 0 || now-s.at > pairingTime {
			break
		}
		if s.hash == hash && s.pairsWith(now, d.Way, isSpeech) {
			twin = s
		}
	}
	if twin != nil {
		twin.ways |= 1 << d.Way
		return max((now-d.Waited)-(twin.at-twin.waited), 0), false
	}
	t.recent[t.next] = sighting{hash: hash, at: now, waited: d.Waited, first: d.Way, ways: 1 << d.Way}
	t.next = (t.next + 1) % len(t.recent)
	return 0, true
}

func (s *sighting) pairsWith(now time.Duration, way Way, isSpeech bool) bool {
	isNewWay := s.ways&(1<<way) == 0
	switch {
	case isSpeech: // which is never sent twice unchanged
		return isNewWay || way != Direct
	case way == Copied:
		return isNewWay && now-s.at <= copyPairingTime
	case s.first == Copied:
		return isNewWay
	default:
		return isNewWay && now-s.at <= repeaterPairingTime
	}
}

func hashOf(d Datagram) uint64 {
	source, destination := d.From.Addr().As16(), d.To.Addr().As16()
	h := fnv.New64a()
	h.Write(source[:])
	h.Write(destination[:])
	h.Write(d.Payload)
	return h.Sum64() + uint64(d.To.Port())
}
