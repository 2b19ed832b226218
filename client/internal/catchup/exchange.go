package catchup

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file asks one radio one thing at a time, and keeps all who do so within one share of the air.

const (
	// Catching up may take this share of the air: all that fetch together, and each that serves.
	budgetPercent = 20
	// A radio that has asked so many in a row says that it is behind. Until the others can have said so
	// too, it takes all in range to be, up to a number.
	behindAfter    = 4
	headcountTime  = time.Second
	mostPresumed   = 32
	behindCalmTime = 2 * time.Second
	// A question is sent so many times, and each waits longer by this.
	tries     = 4
	retryStep = 250 * time.Millisecond
)

// sizing is the attachment of a full answer, in octets, and the airtime of that with its question.
type sizing struct {
	answer  int
	airtime time.Duration
	// credit is how many questions may go at once after a silence, so that a few texts never wait.
	credit time.Duration
}

// These are reckoned for 24 Mbit/s to an access point and again from it, and for 50 kbit/s.
var usualSizing, slowSizing = sizing{1150, 2 * time.Millisecond, 4}, sizing{450, 140 * time.Millisecond, 1}

func (c *CatchUp) sizing() sizing {
	if c.link.IsSlow() {
		return slowSizing
	}
	return usualSizing
}

// spacing is the time between exchanges that have the whole budget.
func (s sizing) spacing() time.Duration { return s.airtime * 100 / budgetPercent }

type exchanger struct {
	isAwake bool
	wakeAt  time.Duration
	pending *exchange // or nil
	pace    env.Pace

	askedAt  time.Duration
	inARow   int
	isBehind bool
	behindAt time.Duration
}

// exchange is a question that waits for its answer.
type exchange struct {
	question
	user, scope string
	serial      uint32
	addr        netip.Addr
	tries       int
	retryAt     time.Duration
	// done takes nil if none comes.
	done func(*answer)
}

func (x *exchanger) deadline() time.Duration {
	if !x.isAwake {
		return env.Never
	}
	return x.wakeAt
}

// wake has the radio look for something to ask, as this input ends.
func (c *CatchUp) wake() { c.wakeAt(c.clock.Now()) }

func (c *CatchUp) wakeAt(t time.Duration) {
	x := &c.exchange
	x.wakeAt = min(x.deadline(), t)
	x.isAwake = x.wakeAt != env.Never
}

func (c *CatchUp) advanceExchange() {
	x, now := &c.exchange, c.clock.Now()
	x.isAwake = false
	c.noteCalm()
	if x.pending == nil {
		x.pending = c.nextExchange()
	}
	p := x.pending
	if p == nil {
		return
	}
	if readyAt := max(p.retryAt, x.pace.ReadyAt(c.sizing().credit*c.ownSpacing())); now < readyAt {
		c.wakeAt(readyAt)
		return
	}
	p.addr = c.presence.AddrOf(p.user)
	isInTheWay := p.subject == forPayloads && c.lines.IsLive()
	switch {
	case isInTheWay:
		x.pending = nil
		c.wake()
	case c.link.IsSlow() && c.lines.IsLive(): // There even a listing would delay speech.
		c.wakeAt(now + busyWait)
	case p.tries == tries || !p.addr.IsValid():
		c.endExchange(nil)
	default:
		c.ask(p)
	}
}

// nextExchange puts records before speech. With nothing to ask now, it arranges to be woken.
func (c *CatchUp) nextExchange() *exchange {
	if x := c.nextOfRound(); x != nil || c.round != nil {
		return x
	}
	return c.nextForSpeech()
}

func (c *CatchUp) ask(p *exchange) {
	x, now := &c.exchange, c.clock.Now()
	if p.tries == 0 {
		p.serial = c.random.Uint32() | 1
	}
	p.tries++
	p.retryAt = now + c.link.Stretched(time.Duration(p.tries)*retryStep)
	c.noteAsking()
	x.pace.Spend(now, c.ownSpacing())
	c.tellIn(p.scope, ext.Elements{Kind: askKind, Serial: p.serial, Attachment: p.octets()}, p.addr)
	c.wakeAt(p.retryAt)
}

func (c *CatchUp) tellIn(scope string, e ext.Elements, to netip.Addr) {
	if scope != security.FleetScope && e.Kind == askKind {
		e.Groups = []string{scope}
	}
	c.signalling.TellGroup(scope, e, to)
}

func (c *CatchUp) receiveAnswer(from signalling.Origin, e ext.Elements) {
	p := c.exchange.pending
	if p == nil || p.tries == 0 || e.Serial != p.serial || from.Addr != p.addr || !from.SpeaksFor(p.scope) {
		return
	}
	a, ok := parseAnswer(e.Attachment)
	if !ok || a.subject != p.subject {
		c.counters.Malformed++
		return
	}
	c.endExchange(&a)
}

func (c *CatchUp) endExchange(a *answer) {
	p := c.exchange.pending
	c.exchange.pending = nil
	p.done(a)
	c.wake()
}

// ownSpacing shares the budget among those who are behind.
func (c *CatchUp) ownSpacing() time.Duration {
	x := &c.exchange
	others := len(c.presence.Matching(func(beacon *ext.Elements) bool { return beacon.Behind }))
	if !x.isBehind || c.clock.Since(x.behindAt) < c.link.Stretched(headcountTime) {
		others = max(others, min(c.presence.Count(), mostPresumed))
	}
	return c.sizing().spacing() * time.Duration(others+1)
}

func (c *CatchUp) noteAsking() {
	x := &c.exchange
	x.inARow++
	x.askedAt = c.clock.Now()
	if x.inARow >= behindAfter && !x.isBehind {
		x.isBehind, x.behindAt = true, c.clock.Now()
		c.presence.Announce()
	}
}

// noteCalm lets the next beacon say that this radio is no longer behind.
func (c *CatchUp) noteCalm() {
	x := &c.exchange
	calmAt := x.askedAt + c.link.Stretched(behindCalmTime)
	switch {
	case x.inARow == 0 || x.pending != nil:
	case c.clock.Now() < calmAt:
		c.wakeAt(calmAt)
	default:
		x.inARow, x.isBehind = 0, false
	}
}
