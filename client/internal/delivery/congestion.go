package delivery

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
)

// The budget is of one radio, on a link of the usual speed. Where several talk at once, or unicast is
// slow, their copies can still fill the channel. That shows as a queue which does not drain, so the
// talker times each report against the copy that it names, and if need be falls back on multicast.

const (
	// The link is congested if so many round trips in a row have been too long, over slowSpan or more.
	// All who waited behind one clump of held multicast report within less.
	longestRoundTrip = 100 * time.Millisecond
	slowRoundTrips   = 3
	slowSpan         = 150 * time.Millisecond
	// If none of several listeners reports for so long it may be, or they may be in a fade. Copies then
	// stop for long enough that late reports can tell which.
	briefRestraint   = 2 * time.Second
	reportPatience   = copiedInterval * 7 / 4
	severalListeners = 3
	// A restraint lasts from the first of these to the second, doubling each time that it is needed again.
	firstRestraint, longestRestraint = 20 * time.Second, 5 * time.Minute
)

type congestion struct {
	slow             int           // round trips in a row
	slowFrom, slowAt time.Duration // when the first and the last of those ended
	echoedAt         time.Duration // when a report last named a copy, or there was nothing to report on
	copiedAt         time.Duration // when speech was last copied to several

	restraint           time.Duration // the length of the last
	endsAt, briefEndsAt time.Duration
}

// isRestrained reports whether speech is to go by multicast alone.
func (d *Delivery) isRestrained() bool {
	return d.clock.Now() < max(d.congestion.endsAt, d.congestion.briefEndsAt)
}

// noteCopies takes the number of listeners who have got a packet of speech.
func (d *Delivery) noteCopies(count int) {
	c, now := &d.congestion, d.clock.Now()
	if count < severalListeners {
		return
	}
	if !d.clock.Within(c.copiedAt, longestUnicastSilence) {
		c.echoedAt = now
	}
	c.copiedAt = now
	if now-c.echoedAt > reportPatience {
		c.briefEndsAt = now + briefRestraint
		d.replan()
	}
}

// noteEcho takes the latest copy that a listener had got when it reported.
func (d *Delivery) noteEcho(packet link.Label) {
	c, now := &d.congestion, d.clock.Now()
	sentAt, isOurs := d.spoken.sentAt(packet)
	if !isOurs {
		return
	}
	c.echoedAt = now
	if now-sentAt <= longestRoundTrip {
		c.slow = 0
		return
	}
	if c.slow == 0 || !d.clock.Within(c.slowAt, firstRestraint) {
		c.slow = 0
		c.slowFrom = now
	}
	c.slow++
	c.slowAt = now
	if c.slow >= slowRoundTrips && now-c.slowFrom >= slowSpan {
		d.restrain()
	}
}

func (d *Delivery) restrain() {
	c, now := &d.congestion, d.clock.Now()
	c.slow = 0
	switch {
	case now < c.endsAt:
		return
	case c.restraint == 0 || now > c.endsAt+longestRestraint:
		c.restraint = firstRestraint
	default:
		c.restraint = min(2*c.restraint, longestRestraint)
	}
	c.endsAt = now + c.restraint + env.RandomWait(d.random, c.restraint/2) // so that talkers do not try again together
	d.replan()
}
