package delivery

import (
	"math"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file asks for speech that was lost, and sends it again, as the generic NACK of RFC 4585 does.

const (
	// resendLife is the age past which a listener's jitter buffer would not wait for a packet.
	resendLife = 560 * time.Millisecond
	// resendSpacing is the least time between two requests of one member that are served.
	resendSpacing = 15 * time.Millisecond
	maskBits      = 32
)

// Wanted is some packets of a stream.
type Wanted struct {
	SSRC  uint32
	First uint16
	// Mask has a bit for each sequence number from First. With none, it is the whole latest burst.
	Mask uint32
}

// AllAfter is the Mask for First and whatever has followed it.
const AllAfter = math.MaxUint32

func (w Wanted) has(packet link.Label) bool {
	offset := packet.Sequence - w.First
	return w.Mask == 0 || (offset < maskBits && w.Mask&(1<<offset) != 0)
}

// history is the latest packets of our speech, in all calls.
type history struct {
	packets [64]sentPacket // a ring
	next    int
}

type sentPacket struct {
	relay.Copy
	label  link.Label
	sentAt time.Duration
}

func (h *history) add(now time.Duration, c relay.Copy) {
	p := &h.packets[h.next]
	c.Again = true
	c.Payload = append(p.Payload[:0], c.Payload...)
	*p = sentPacket{c, link.LabelOf(c.Payload), now}
	h.next = (h.next + 1) % len(h.packets)
}

// sentAt returns when a packet was sent or, if it has been forgotten, a later one of its stream.
func (h *history) sentAt(packet link.Label) (at time.Duration, found bool) {
	for i := range h.packets {
		p := &h.packets[(h.next+i)%len(h.packets)]
		if p.sentAt != 0 && p.label.SSRC == packet.SSRC && int16(p.label.Sequence-packet.Sequence) >= 0 {
			return p.sentAt, true
		}
	}
	return 0, false
}

// Lateness returns how long a talker's speech may be away with none of it lost.
func (d *Delivery) Lateness(talker netip.Addr) time.Duration {
	if m := d.partnerAt(talker); m != nil && d.clock.Within(m.reception.copied.heardAt, longestUnicastSilence) {
		return 0
	}
	return d.OwnHold()
}

// MayAskAgain reports whether the talker at an address can be asked for speech that went to an
// endpoint. In a crowd only those who get copies may, or one fade would have all ask at once. Nor is
// multicast that is only held asked for, if the talker would not send copies for that.
func (d *Delivery) MayAskAgain(talker netip.Addr, at netip.AddrPort) bool {
	m := d.partnerAt(talker)
	switch {
	case m == nil || d.link.IsOutOfRange(talker):
		return false
	case !at.Addr().IsMulticast() || d.clock.Within(m.reception.copied.heardAt, leaseTime):
		return true
	default:
		a := d.audienceAt(at)
		return len(a.inRange) <= maxCopied && (d.OwnHold() == 0 || !a.leansOnMulticast)
	}
}

// AskAgain asks such a talker for packets. They come by link.Resent.
func (d *Delivery) AskAgain(talker netip.Addr, w Wanted) {
	if m := d.partnerAt(talker); m != nil {
		d.tell(m, security.FleetScope, ext.Elements{Kind: ext.Resend, SSRC: w.SSRC, Sequence: uint32(w.First), Mask: w.Mask})
	}
}

func (d *Delivery) receiveResend(from signalling.Origin, e ext.Elements) {
	m := d.partnerAt(from.Addr)
	if m == nil || d.clock.Within(m.resentAt, resendSpacing) || d.isRestrained() {
		return
	}
	m.resentAt = d.clock.Now()
	wanted := Wanted{SSRC: e.SSRC, First: uint16(e.Sequence), Mask: e.Mask}
	found := d.lookUp(wanted, m.addr)
	for _, p := range found {
		d.link.Carry(m.addr, p.Copy)
	}
	hasStopped := wanted.Mask == 0 || wanted.Mask == AllAfter
	if hasStopped && len(found) > 0 {
		m.missedAt = d.clock.Now()
		m.leaseEnds = m.missedAt + leaseTime
		d.replan()
	}
}

// lookUp finds only what was sent to a group, or to the asker.
func (d *Delivery) lookUp(w Wanted, asker netip.Addr) (found []*sentPacket) {
	h := &d.spoken
	for i := range h.packets {
		p := &h.packets[(h.next+i)%len(h.packets)]
		wasForAsker := p.To.Addr().IsMulticast() || p.To.Addr() == asker
		if !wasForAsker || !d.clock.Within(p.sentAt, resendLife) || p.label.SSRC != w.SSRC || !w.has(p.label) {
			continue
		}
		if w.Mask == 0 && p.label.StartsBurst {
			found = found[:0]
		}
		found = append(found, p)
	}
	return found
}
