package env

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/offnet"
)

// Never is the deadline of a part with nothing to wait for.
const Never = offnet.Never

// maxUTC is half the range of MONP's 40-bit times (TS 24.379 15.2.14), so that any date fits,
// with room to count on from it.
const maxUTC = 1 << 39

// Instant is the time of an input. It converts from client.Clock.
type Instant struct {
	Mono time.Duration // since any fixed moment, suspend included; runs every timer
	Wall time.Time     // only stamps events and messages, and may jump
}

// Clock holds the time of the input in hand, and runs the waits that belong to no protocol
// machine. The zero value is ready for Set.
type Clock struct {
	now     Instant
	running bool
	started time.Duration
	timers  []*Timer // soonest first, and of equals the first started
}

// Set begins an input.
func (c *Clock) Set(now Instant) {
	c.now = now
	if !c.running {
		c.running = true
		c.started = now.Mono
	}
}

// Now returns the monotonic time.
func (c *Clock) Now() time.Duration { return c.now.Mono }

// Since returns how long ago a monotonic time was.
func (c *Clock) Since(then time.Duration) time.Duration { return c.now.Mono - then }

// Within reports whether a monotonic time was less than limit ago. It takes 0 for never.
func (c *Clock) Within(then, limit time.Duration) bool { return then != 0 && c.Since(then) < limit }

// Wall returns the date, which may be wrong by decades.
func (c *Clock) Wall() time.Time { return c.now.Wall }

// Started returns the monotonic time of the first input.
func (c *Clock) Started() time.Duration { return c.started }

// Stamp returns the time as call control takes it.
func (c *Clock) Stamp() offnet.Now {
	return offnet.Now{Mono: c.now.Mono, UTC: uint64(min(max(c.now.Wall.Unix(), 0), maxUTC))}
}

// After calls fire once d has passed.
func (c *Clock) After(d time.Duration, fire func()) *Timer {
	t := &Timer{clock: c, fire: fire}
	t.Restart(d)
	return t
}

// Repeat calls send as this input ends and then at each interval, times in all. It calls
// giveUp, unless that is nil, one interval after the last.
func (c *Clock) Repeat(times int, interval time.Duration, send, giveUp func()) *Timer {
	var t *Timer
	t = c.After(0, func() {
		times--
		if times >= 0 {
			t.Restart(interval)
			send()
		} else if giveUp != nil {
			giveUp()
		}
	})
	return t
}

// Deadline returns when the next timer is due.
func (c *Clock) Deadline() time.Duration {
	if len(c.timers) == 0 {
		return Never
	}
	return c.timers[0].due
}

// Advance fires that timer.
func (c *Clock) Advance() {
	t := c.timers[0]
	t.Stop()
	t.fire()
}

// Describe counts the running timers.
func (c *Clock) Describe(s *api.Status) { s.Counters.Held += len(c.timers) }

// Timer is a wait that a Clock runs.
type Timer struct {
	clock *Clock
	due   time.Duration
	fire  func()
}

// Restart has the timer fire after d, whether it is running, stopped or spent.
func (t *Timer) Restart(d time.Duration) {
	t.Stop()
	t.due = t.clock.Now() + d
	i, _ := slices.BinarySearchFunc(t.clock.timers, t.due, func(other *Timer, due time.Duration) int {
		if other.due <= due {
			return -1
		}
		return 1
	})
	t.clock.timers = slices.Insert(t.clock.timers, i, t)
}

// Stop may be called on a timer that is nil, stopped or spent.
func (t *Timer) Stop() {
	if t != nil {
		t.clock.timers = list.Without(t.clock.timers, t)
	}
}

// Seconds returns an age as the API gives it: to a tenth, and never 0, which would leave it out.
func Seconds(age time.Duration) float64 {
	const tenth = 100 * time.Millisecond
	return float64(max(age.Round(tenth)/tenth, 1)) / 10
}
