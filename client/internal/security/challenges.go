package security

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
)

// This file asks senders for their proofs. One challenge names all who are due, so a crowd that
// starts together sends a few each, and not one for each pair.

const (
	// A nonce is sent for between these times, and taken back for nonceLife.
	shortestNonceUse, nonceUse = 500 * time.Millisecond, 10 * time.Second
	nonceLife                  = 3 * nonceUse

	// Each envelope that is held pays for so many tries, so a recording is hardly amplified.
	triesPerEnvelope = 3
	// queryLife, and a few rounds, is how long they wait. It covers the round trip of any link
	// that can carry a call.
	queryLife = 10 * time.Second
	// maxNamed is how many epochs fit one challenge, in an Ethernet frame.
	maxNamed = 512
)

type challenger struct {
	nonces []drawnNonce // newest last
	lanes  [urgencies]challengeLane
}

type drawnNonce struct {
	keywire.Nonce
	at time.Duration
}

type challengeLane struct {
	rounds
	queries []*query
}

// query is the wait for one sender's proof.
type query struct {
	sender          *sender
	addr            netip.Addr
	cameByMulticast bool // Its sender's last envelope did.
	tries, paid     int
	beganAt         time.Duration
	dueAt, until    time.Duration
}

func (q *query) nextAt() time.Duration {
	if q.tries >= q.paid {
		return q.until
	}
	return min(q.dueAt, q.until)
}

// doubtsMulticast reports whether a try should also go by unicast. In a crowd a routine one is most
// likely lost to a collision, which is lost to all, and then unicast from each would make that worse.
func (q *query) doubtsMulticast(u urgency) bool {
	const patience = 4 // tries
	return q.tries >= patience || (q.tries > 0 && (u == urgent || !q.cameByMulticast))
}

func (s *sender) isChallenged() bool { return s.queries != [urgencies]*query{} }

// earliestNonce returns since when one must have been drawn, for a proof from s to count. A proof
// sets the age of all that follows, so one that is shown again must not move what is known.
func (s *sender) earliestNonce() time.Duration {
	if s == nil || !s.isLive {
		return 0
	}
	earliest := env.Never
	for _, q := range s.queries {
		if q != nil {
			earliest = min(earliest, q.beganAt)
		}
	}
	return earliest
}

// challenge asks the sender of an envelope that is held.
func (c *certified) challenge(s *sender, e *envelope) {
	u, now := urgencyOf(e), c.clock.Now()
	lane, q := &c.challenger.lanes[u], s.queries[u]
	if q == nil {
		if len(lane.queries) >= 2*c.settings.Limits.Peers {
			c.counters.Limited += uint64(len(c.takeHeld(s)))
			return
		}
		q = &query{sender: s, beganAt: now, dueAt: now + c.gatheringTime(u), until: now + queryLife + 4*c.spacing(routine)}
		s.queries[u] = q
		lane.queries = append(lane.queries, q)
	}
	q.addr = e.origin.Addr
	q.cameByMulticast = e.origin.Multicast && e.origin.Way != link.Copied
	q.paid += triesPerEnvelope
	c.planChallenge(u, q.nextAt())
}

func (c *certified) planChallenge(u urgency, at time.Duration) {
	c.challenger.lanes[u].plan(c.clock, u, at, func() { c.sendChallenge(u) })
}

func (c *certified) endChallenge(s *sender) {
	for u, q := range s.queries {
		c.endQuery(urgency(u), q)
	}
}

func (c *certified) endQuery(u urgency, q *query) {
	if q == nil {
		return
	}
	lane := &c.challenger.lanes[u]
	q.sender.queries[u] = nil
	lane.queries = list.Without(lane.queries, q)
	if len(lane.queries) == 0 {
		lane.stop()
	}
}

// sendChallenge is one round.
func (c *certified) sendChallenge(u urgency) {
	lane, now := &c.challenger.lanes[u], c.clock.Now()
	for _, q := range list.Filter(lane.queries, func(q *query) bool { return q.until <= now }) {
		c.giveUp(u, q)
	}
	// Those that are new ride along, even if they were to gather for longer.
	due := list.Filter(lane.queries, func(q *query) bool { return q.nextAt() <= now || q.tries == 0 })
	due = due[:min(len(due), maxNamed)]
	if len(due) > 0 {
		c.ask(u, due)
		lane.pace.Spend(now, c.drawSpacing(u))
	}
	next := env.Never
	for _, q := range lane.queries {
		next = min(next, q.nextAt())
	}
	if next != env.Never {
		c.planChallenge(u, next)
	}
}

func (c *certified) ask(u urgency, due []*query) {
	challenge := keywire.Challenge{IsUrgent: u == urgent}
	var all, repeated []netip.Addr
	var since time.Duration
	scatter := c.gatheringTime(u)
	for _, q := range due {
		since = max(since, q.sender.earliestNonce())
		challenge.Epochs = append(challenge.Epochs, keywire.Prefix(q.sender.epoch[:]))
		all = append(all, q.addr)
		if q.doubtsMulticast(u) {
			repeated = append(repeated, q.addr)
		}
		q.tries++
		q.dueAt = c.clock.Now() + c.retryTime(u, q.tries) + scatter
	}
	challenge.Nonce = c.nonce(since)
	challenge.IsRepeat = len(repeated) > 0
	c.sendContent(FleetScope, challenge.Octets(), c.reach(u, all, repeated)...)
}

func (c *certified) giveUp(u urgency, q *query) {
	const persistent = 3 // envelopes
	s := q.sender
	c.endQuery(u, q)
	if s.isChallenged() {
		return
	}
	c.counters.Replayed += uint64(len(c.takeHeld(s)))
	if !s.isLive && q.paid >= persistent*triesPerEnvelope {
		c.warnOfSilence(q.addr)
	}
}

// nonce returns the one to send. It has been drawn since a time, unless they would then change too fast.
func (c *certified) nonce(since time.Duration) keywire.Nonce {
	nonces := c.challenger.nonces
	if len(nonces) > 0 {
		latest := nonces[len(nonces)-1]
		age := c.clock.Since(latest.at)
		if age < shortestNonceUse || (age < nonceUse && latest.at >= since) {
			return latest.Nonce
		}
	}
	fresh := drawnNonce{at: c.clock.Now()}
	env.Fill(c.random, fresh.Nonce[:])
	nonces = slices.DeleteFunc(nonces, func(old drawnNonce) bool { return c.clock.Since(old.at) >= nonceLife })
	c.challenger.nonces = append(nonces, fresh)
	return fresh.Nonce
}

func (c *certified) isOurNonce(nonce keywire.Nonce, since time.Duration) bool {
	return slices.ContainsFunc(c.challenger.nonces, func(ours drawnNonce) bool {
		return ours.Nonce == nonce && ours.at >= since && c.clock.Since(ours.at) < nonceLife
	})
}
