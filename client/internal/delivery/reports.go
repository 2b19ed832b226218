package delivery

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file tells talkers how they are heard. Only what arrives sets a report off, so an idle
// radio sends none.

const (
	// firstReport is how long after a burst's start there is something to say.
	firstReport = 350 * time.Millisecond
	// A listener that gets copies reports at copiedInterval, which renews their lease.
	copiedInterval = 500 * time.Millisecond
	leaseTime      = copiedInterval * 5 / 2
	// Any other reports at usualReportInterval, or reportShare for each radio if that is longer, so
	// a crowd sends about ten a second in all.
	usualReportInterval = 5 * time.Second
	reportShare         = 100 * time.Millisecond
	// Bad news is told within newsShare for each radio, but no sooner than newsSpacing after the last.
	newsShare   = 5 * time.Millisecond
	newsSpacing = 200 * time.Millisecond
)

func (d *Delivery) forCrowd(share time.Duration) time.Duration {
	return time.Duration(len(d.members.all)) * share
}

// reportSpeechTo is called for each packet of a member's speech in a group.
func (d *Delivery) reportSpeechTo(m *member, way link.Way) {
	r, now := &m.reception, d.clock.Now()
	if !d.clock.Within(r.speechAt, longestSilence) {
		r.reportAt = max(r.reportAt, now+firstReport+env.RandomWait(d.random, d.firstSpread()))
	}
	r.speechAt = now
	if way == link.Copied && r.reportAt > now+copiedInterval {
		r.reportAt = max(now+env.RandomWait(d.random, copiedInterval/2), r.toldAt+copiedInterval)
	}
	q, known := d.qualityOf(m), r.told
	if d.IsCrowd() { // All would report the same hold, which their beacons have stated.
		known.hold = q.hold
	}
	if q.isWorseThan(known) && r.reportAt > now+newsSpacing+d.forCrowd(newsShare) {
		r.reportAt = max(now+env.RandomWait(d.random, d.forCrowd(newsShare)), r.toldAt+newsSpacing)
	}
	if now >= r.reportAt {
		d.report(m, q)
	}
}

// firstSpread keeps a crowd from reporting all at once.
func (d *Delivery) firstSpread() time.Duration {
	if !d.IsCrowd() {
		return reportShare
	}
	return d.forCrowd(reportShare)
}

// isWorseThan reports whether the talker would act otherwise for knowing.
func (q quality) isWorseThan(told quality) bool {
	startsLosing := !q.multicast.areSlight() && told.multicast.areSlight()
	return startsLosing || (q.wantsCopies() && !told.wantsCopies())
}

// reportDeafnessTo is for a member whose multicast does not come, though that of others does. Our
// beacons would not tell it.
func (d *Delivery) reportDeafnessTo(m *member) {
	r, now := &m.reception, d.clock.Now()
	isOnlyOne := d.deafnessTo(m) != hearsMulticast && d.hearing.ways.bestHeard(now) == hearsMulticast
	if isOnlyOne && !d.clock.Within(r.toldAt, reportLife/3) && r.ways.isSettled(now) {
		d.report(m, d.qualityOf(m))
	}
}

// NoteNoSpeech is for a talker who says, in a copy, that it still has the floor, while none of its
// speech comes. A fade may have outlasted this radio's lease, which a report renews. It reports whether
// nothing but copies could bring that speech.
func (d *Delivery) NoteNoSpeech(talker netip.Addr) (needsCopies bool) {
	m := d.partnerAt(talker)
	if m == nil {
		return false
	}
	q := d.qualityOf(m)
	if !d.clock.Within(m.reception.toldAt, newsSpacing) {
		d.report(m, q)
	}
	return q.deafness == hearsOnlyUnicast
}

func (d *Delivery) report(m *member, q quality) {
	r := &m.reception
	r.told = q
	r.toldAt = d.clock.Now()
	interval := max(usualReportInterval, d.forCrowd(reportShare))
	r.reportAt = r.toldAt + interval*3/4 + env.RandomWait(d.random, interval/2)
	send := func() {
		e := ext.Elements{Kind: ext.Report}
		q.addTo(&e)
		if d.clock.Within(r.copied.heardAt, longestRoundTrip/2) {
			e.SSRC, e.Sequence = r.copied.latest.SSRC, uint32(r.copied.latest.Sequence)
		}
		d.tell(m, security.FleetScope, e)
	}
	if q.isLate() && !d.clock.Within(r.copied.heardAt, leaseTime) { // What has set it off may be the first of a clump, with which it would collide.
		d.clock.After(q.hold/3, send)
	} else {
		send()
	}
}

func (d *Delivery) receiveReport(from signalling.Origin, e ext.Elements) {
	m := d.partnerAt(from.Addr)
	if m == nil {
		return
	}
	m.reported = qualityIn(&e)
	m.reportedAt = d.clock.Now()
	m.leaseEnds = m.reportedAt + leaseTime
	if e.SSRC != 0 {
		d.noteAnswer(m)
		d.noteEcho(link.Label{SSRC: e.SSRC, Sequence: uint16(e.Sequence)})
	}
	d.replan()
}
