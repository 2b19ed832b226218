package delivery

import (
	"net/netip"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file decides who gets a copy of each datagram.

const (
	// maxCopied is how many listeners can get copies of speech within the link's budget. Only those
	// whom nothing else reaches get more, if the packets are short.
	maxCopied = 12
	// maxPolled is how many can get a copy of one message at once.
	maxPolled = 64
)

// Take is for the link too.
func (d *Delivery) Take(to netip.AddrPort, payload []byte) (taken bool) {
	c := relay.Copy{To: to, Payload: payload}
	isSpeech := link.IsSpeech(to, payload)
	if isSpeech && len(d.members.all) > 0 {
		d.spoken.add(d.clock.Now(), c)
	}
	switch {
	case d.handling.kind == bundled:
		d.link.Carry(to.Addr(), c)
		return true
	case d.handling.kind == doubled:
		isAfforded := d.link.Carry(to.Addr(), c)
		if isAfforded {
			d.link.SendThroughRepeaters(to, payload)
		}
		return true
	case !to.Addr().IsMulticast():
	case isSpeech:
		d.copySpeech(c)
	case d.handling.kind == answer:
		d.copyAnswer(c)
	case to == netip.AddrPortFrom(d.settings.Network.Signalling, monp.Port) && d.handling.kind != hastened:
		d.copyChannel(c)
	default:
		d.copyControl(c)
	}
	return false
}

// copySpeech serves a listener only while it reports, since Wi-Fi would try each copy for one that
// has gone seven times. It serves no more than it can serve in full: a listener who got some packets
// at once and the rest late would hear worse than one who got them all late.
func (d *Delivery) copySpeech(c relay.Copy) {
	a, now := d.audienceAt(c.To), d.clock.Now()
	if link.LabelOf(c.Payload).StartsBurst {
		a.packetSize = 0
		for _, l := range a.inRange {
			l.leaseEnds = now + leaseTime
		}
	}
	a.packetSize = max(a.packetSize, len(c.Payload))
	hasLease := func(l listener) bool { return now < l.leaseEnds }
	plan := d.ration(a, hasLease)
	if plan.broadcasts {
		d.link.Carry(link.Everyone, c)
	}
	copies := 0
	for _, l := range a.inNeed(needsAll) {
		switch {
		case !hasLease(l):
		case plan.admits(l, copies):
			copies++
			l.copiedAt = now
			l.checks.noteSent(now)
			d.link.Carry(l.addr, c)
		case plan.pathWithNoCopy(l.deafness) == api.PathNone:
			d.link.Health().Restate(warnLeftOut, leftOutText)
		}
	}
	d.noteCopies(copies)
}

func (d *Delivery) copyControl(c relay.Copy) {
	a := d.audienceAt(c.To)
	count := min(len(a.inNeed(needsAll)), maxCopied)
	switch {
	case d.handling.kind != hastened && d.isRestrained():
		count = min(a.onlyByUnicast(), count)
	case d.handling.kind != hastened:
	case len(a.inRange) <= maxCopied:
		count = len(a.inRange)
	case len(a.inRange) <= maxPolled:
		count = len(a.inNeed(needsNews))
	}
	if !a.hearsBroadcast { // Even those who get no speech must know who has the floor.
		count = max(count, min(a.onlyByUnicast(), maxByUnicast))
	}
	for _, l := range a.inRange[:count] {
		d.link.Carry(l.addr, c)
	}
	if count < len(a.inRange) && a.needsBroadcast(count, anyone) {
		d.link.Carry(link.Everyone, c)
	}
}

func (d *Delivery) copyAnswer(c relay.Copy) {
	for _, asker := range d.handling.askers {
		if d.wantsAnswerCopied(asker) {
			d.link.Carry(asker, c)
		}
	}
}

// wantsAnswerCopied is true of a radio that is not known yet if there is no multicast, since it has
// then asked in a bundle.
func (d *Delivery) wantsAnswerCopied(asker netip.Addr) bool {
	switch m := d.members.byAddr[asker]; {
	case !isHost(asker) || d.link.IsOutOfRange(asker):
		return false
	case m == nil:
		return d.hearing.ways.deafness(d.clock.Now()) != hearsMulticast
	default:
		return m.takesPart && (!d.IsCrowd() || d.qualityAt(m).wantsCopies())
	}
}

func anyone(listener) bool { return true }
