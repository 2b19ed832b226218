package heard

import (
	"math"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	// Speech may still be on its way for so long beyond the link's hold, as when it has been asked for
	// again. A listener looks at this interval meanwhile, and no longer than the talker waits.
	repairTime, lookInterval = 300 * time.Millisecond, 40 * time.Millisecond
	longestLook              = (rounds - 1) * roundTime
	// In a crowd, answers are spread over this for each radio in range, up to a time.
	fewAtOnce                  = 12
	answerShare, longestSpread = 2 * time.Millisecond, 2 * roundTime
	// So many responses are remembered, for the repeats of their questions.
	maxAnswering = 32
)

// response is this radio's to one question.
type response struct {
	group  string
	span   catchup.Span
	length time.Duration
	to     netip.Addr

	until   time.Duration
	timer   *env.Timer
	verdict ext.Kind // empty until it has been sent
}

func (c *Confirmations) answerSpread() time.Duration {
	return min(time.Duration(max(c.presence.Count()-fewAtOnce, 0))*answerShare, longestSpread)
}

func (c *Confirmations) receiveQuestion(from signalling.Origin, e ext.Elements) {
	r := &response{span: catchup.Span{SSRC: e.SSRC, First: uint16(e.Sequence), Count: int(min(e.Count, math.MaxUint16))}, to: from.Addr}
	r.length = time.Duration(e.Length) * time.Millisecond
	if len(e.Groups) > 0 {
		r.group = e.Groups[0]
	}
	if !r.span.IsWithinBounds() || !from.SpeaksFor(r.group) {
		return
	}
	if known := list.Find(c.answering, func(known *response) bool { return known.span == r.span && known.to == r.to }); known != nil {
		if known.verdict != "" && !from.Multicast { // The answer was lost.
			c.sendVerdict(known)
		}
		return
	}
	isInCall := c.lines.IsOpenIn(r.group)
	if !isInCall && from.Multicast && c.settings.Group(r.group) == nil && !c.wasHeard(r) {
		return
	}
	if isInCall {
		r.until = c.clock.Now() + c.link.Stretched(min(min(c.delivery.OwnHold(), link.LongestHold)+repairTime, longestLook))
	}
	if len(c.answering) == maxAnswering {
		c.answering[0].timer.Stop()
	}
	c.answering = list.AppendBounded(c.answering, r, maxAnswering)
	r.timer = c.clock.After(env.RandomWait(c.random, c.link.Stretched(c.answerSpread())), func() { c.look(r) })
}

// wasHeard is never true of a repeater or a feed to ATAK with no speaker. Nobody listens there, and a talker
// who is alone with one must be warned.
func (c *Confirmations) wasHeard(r *response) bool {
	return !c.isUnattended && c.tapes.Find(r.group, r.span).WasHeard(r.length)
}

func (c *Confirmations) look(r *response) {
	switch {
	case c.wasHeard(r):
		r.verdict = heardKind
	case c.clock.Now() < r.until:
		r.timer.Restart(lookInterval)
		return
	default:
		r.verdict = missedKind
	}
	c.sendVerdict(r)
}

func (c *Confirmations) sendVerdict(r *response) {
	c.signalling.TellGroup(r.group, ext.Elements{Kind: r.verdict, SSRC: r.span.SSRC, Sequence: uint32(r.span.First)}, r.to)
}
