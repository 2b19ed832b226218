package security

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file says when, and by what way, challenges and proofs go.

// urgency says whether anyone is waiting. Each has rounds of its own.
type urgency uint8

const (
	routine urgency = iota // a beacon or a receipt
	urgent
	urgencies
)

func urgencyOf(e *envelope) urgency {
	isBackground := e.elements.Kind == ext.Beacon || e.elements.Kind == ext.Report || e.elements.Kind == Burst
	if isBackground || isReceipt(e.message) {
		return routine
	}
	return urgent
}

// roundTiming is that of one urgency.
type roundTiming struct {
	spacing time.Duration // between rounds, at the least
	share   time.Duration // what each sender in range adds to that
	credit  time.Duration // by which rounds may run ahead
	retry   time.Duration // the first wait for a proof, which outlasts the prover's own spacing
	few     int           // A round for so few goes to each by unicast.
}

var roundTimings = [urgencies]roundTiming{
	routine: {spacing: 600 * time.Millisecond, share: 20 * time.Millisecond, credit: 300 * time.Millisecond, retry: 900 * time.Millisecond, few: 1},
	urgent:  {spacing: 50 * time.Millisecond, credit: 200 * time.Millisecond, retry: 60 * time.Millisecond, few: 2},
}

const (
	// Among so few senders a routine round goes at once. Each further one adds gatheringShare to the
	// time within which it is drawn.
	smallCrowd     = 4
	gatheringShare = 20 * time.Millisecond
	// A round that goes by multicast also goes by unicast to so many of those with whom that has failed.
	maxRepeatedByUnicast = 8
)

// rounds runs one function for all that has gathered since it last did.
type rounds struct {
	pace  env.Pace
	timer *env.Timer // nil unless one is planned
	at    time.Duration
}

func (r *rounds) isPlanned() bool { return r.timer != nil }

// plan has a round run at a time, or as soon after as the pace allows, unless one comes sooner.
func (r *rounds) plan(clock *env.Clock, u urgency, at time.Duration, round func()) {
	at = max(at, r.pace.ReadyAt(roundTimings[u].credit), clock.Now())
	if r.isPlanned() && r.at <= at {
		return
	}
	r.stop()
	r.at = at
	r.timer = clock.After(at-clock.Now(), func() {
		r.timer = nil
		round()
	})
}

func (r *rounds) stop() {
	r.timer.Stop()
	r.timer = nil
}

// crowd counts the senders that have been heard lately, and the askers that have not.
func (c *certified) crowd() int {
	const lately = time.Minute
	if !c.clock.Within(c.countedAt, gatheringShare) {
		c.countedAt = c.clock.Now()
		c.counted = 0
		for _, s := range c.senders.known {
			if c.clock.Within(s.usedAt, lately) {
				c.counted++
			}
		}
	}
	return max(c.counted, len(c.prover.lanes[routine].askers))
}

func (c *certified) spacing(u urgency) time.Duration {
	t := roundTimings[u]
	return c.link.Stretched(t.spacing + time.Duration(c.crowd())*t.share)
}

// drawSpacing keeps apart the routine rounds of radios that have started together, which on Wi-Fi
// would collide each time.
func (c *certified) drawSpacing(u urgency) time.Duration {
	spacing := c.spacing(u)
	if u == urgent {
		return spacing
	}
	return spacing/2 + env.RandomWait(c.random, spacing)
}

// gatheringTime draws how long a round waits for more, which also keeps a crowd's rounds apart.
func (c *certified) gatheringTime(u urgency) time.Duration {
	if u == urgent || c.crowd() <= smallCrowd {
		return 0
	}
	return env.RandomWait(c.random, c.link.Stretched(time.Duration(c.crowd()-smallCrowd)*gatheringShare))
}

// retryTime grows with each try. A routine one also leaves the prover time for its own rounds.
func (c *certified) retryTime(u urgency, tries int) time.Duration {
	const growth, mostSteps = 1.25, 16
	first := roundTimings[u].retry
	if u == routine {
		first += time.Duration(max(c.crowd()-smallCrowd, 0)) * (roundTimings[u].share + gatheringShare)
	}
	return c.link.Stretched(time.Duration(float64(first) * math.Pow(growth, float64(min(tries-1, mostSteps)))))
}

// reach returns where a round goes that is for all those addresses.
func (c *certified) reach(u urgency, all, repeated []netip.Addr) []netip.Addr {
	if len(all) <= roundTimings[u].few {
		return slices.Compact(all)
	}
	c.random.Shuffle(len(repeated), func(i, j int) { repeated[i], repeated[j] = repeated[j], repeated[i] })
	return append([]netip.Addr{c.settings.Network.Signalling}, repeated[:min(len(repeated), maxRepeatedByUnicast)]...)
}
