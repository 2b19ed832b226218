package catchup

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/media"
)

// This file keeps the last half minute or so of each call's packets, until their talker has said which
// of them make a burst.

const (
	tapeLife = 30 * time.Second // after its last packet
	maxTapes = 16
	// A tape is full at so many packets or octets. The longest burst then takes under half of them.
	tapePackets, tapeOctets = 512, 48 << 10

	// A burst counts as heard unless more than a tenth of it is lacking, or longestGap at a stretch. So many
	// packets may be lacking of any that has twice as many, as they are its tail or come before the line opens.
	lackingShare, lackingAnyway = 10, 3
	longestGap                  = 400 * time.Millisecond
)

// Span is some packets of one RTP stream.
type Span struct {
	SSRC  uint32
	First uint16
	Count int
}

// Tapes holds those of other radios, and this one's own.
type Tapes struct {
	clock   *env.Clock
	speaker *voice.Speaker
	tapes   []*tape // oldest first
}

type tape struct {
	ssrc    uint32
	group   string
	heardAt time.Duration
	highest uint16
	packets []tapedPacket
	octets  []byte
}

type tapedPacket struct {
	sequence   uint16
	wasSounded bool
	start, end int32
}

// NewTapes taps the lines.
func NewTapes(clock *env.Clock, lines *voice.Lines, speaker *voice.Speaker) *Tapes {
	ts := &Tapes{clock: clock, speaker: speaker}
	lines.Tap(ts.tap)
	return ts
}

func (ts *Tapes) tap(s voice.Speech) {
	call, p := s.Line.Call(), s.Packet
	if call.Duplex {
		return
	}
	t := ts.tapeFor(p.SSRC, call.Group)
	wasSounded := s.Own || ts.speaker.WouldSound(s.Line)
	skipped := int(int16(p.SequenceNumber-t.highest)) - 1
	if len(t.packets) == 0 {
		skipped = media.MaxRedundancy
	}
	for n := min(skipped, media.MaxRedundancy); n > 0; n-- {
		t.add(p.SequenceNumber-uint16(n), p.Earlier(n), wasSounded)
	}
	if skipped >= 0 {
		t.highest = p.SequenceNumber
	}
	t.add(p.SequenceNumber, p.Payload, wasSounded)
	t.heardAt = ts.clock.Now()
}

func (t *tape) add(sequence uint16, payload []byte, wasSounded bool) {
	if len(payload) == 0 {
		return
	}
	start := len(t.octets)
	t.octets = append(t.octets, payload...)
	t.packets = append(t.packets, tapedPacket{sequence, wasSounded, int32(start), int32(len(t.octets))})
}

func (t *tape) isFull() bool { return len(t.packets) >= tapePackets || len(t.octets) >= tapeOctets }

// tapeFor reuses the memory of one that it drops, so that speech goes on without allocating.
func (ts *Tapes) tapeFor(ssrc uint32, group string) *tape {
	for _, t := range slices.Backward(ts.tapes) {
		if t.ssrc == ssrc && t.group == group && !t.isFull() && ts.clock.Since(t.heardAt) < tapeLife {
			return t
		}
	}
	t := &tape{}
	if oldest := ts.oldest(); oldest != nil && (len(ts.tapes) == maxTapes || ts.clock.Since(oldest.heardAt) > tapeLife+voice.LongestStretch) {
		t = oldest
		ts.tapes = list.Without(ts.tapes, t)
	}
	*t = tape{ssrc: ssrc, group: group, packets: t.packets[:0], octets: t.octets[:0]}
	ts.tapes = append(ts.tapes, t)
	return t
}

func (ts *Tapes) oldest() (oldest *tape) {
	for _, t := range ts.tapes {
		if oldest == nil || t.heardAt < oldest.heardAt {
			oldest = t
		}
	}
	return oldest
}

// Taped is what the tapes have of a Span.
type Taped struct {
	// Payloads is nil where one is lacking. They are valid only in this input.
	Payloads [][]byte
	sounded  []bool
}

// Find takes the group of the call, which is empty for a private one. Count must be within bounds.
func (ts *Tapes) Find(group string, span Span) Taped {
	found := Taped{Payloads: make([][]byte, span.Count), sounded: make([]bool, span.Count)}
	for _, t := range ts.tapes {
		if t.ssrc != span.SSRC || t.group != group {
			continue
		}
		for _, p := range t.packets {
			if i := int(p.sequence - span.First); i < span.Count {
				found.Payloads[i] = t.octets[p.start:p.end]
				found.sounded[i] = found.sounded[i] || p.wasSounded
			}
		}
	}
	return found
}

// IsWithinBounds reports whether a span that a peer has named could be that of a burst.
func (s Span) IsWithinBounds() bool { return s.Count > 0 && s.Count <= maxPayloads }

// WasHeard reports whether the user has heard all of a burst of some length, or nearly.
func (t Taped) WasHeard(length time.Duration) bool {
	count := len(t.sounded)
	var lacking, gap int
	for _, wasSounded := range t.sounded {
		gap++
		if wasSounded {
			gap = 0
		} else {
			lacking++
		}
		if time.Duration(gap)*length > longestGap*time.Duration(count) {
			return false
		}
	}
	return lacking <= max(count/lackingShare, min(lackingAnyway, count/2))
}
