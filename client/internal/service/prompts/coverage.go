package prompts

import (
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
)

const (
	outOfRangeWords  = "out of range"
	backInRangeWords = "back in range"

	// lossHold is how long a loss must last. That rides out a roam between access points, a peer's
	// restart, and the wait for a beacon after a suspend.
	lossHold = 4 * time.Second
	// recentSign is how lately a radio that sends no beacons must have been heard to count.
	recentSign = lossHold / 2
	// A return must last for returnHold. After a loss that came within flapWindow of the last
	// return, it must last for flapHold, which is longer than one stray beacon keeps a peer listed.
	returnHold, flapHold = time.Second, 30 * time.Second
	flapWindow           = time.Minute
	// coverageLife is long, since the news stays true until the next takes its place.
	coverageLife = time.Hour
)

// reach is what the radio makes of its range.
type reach uint8

const (
	unstarted reach = iota // the link has not been up since the start, or since standby
	inRange                // or alone, with nobody lost
	outOfRange
)

// coverage tells when the radio has lost its last peer or its link, and when it has them again.
// It takes a peer for lost when presence does, since a shorter silence is common on a lossy link.
type coverage struct {
	announcer *announcer
	settings  *config.Settings
	clock     *env.Clock
	health    *env.Health
	link      *link.Link
	peers     Peers

	seen       signs
	upAt       time.Duration // when the link last came up
	hadPeer    bool          // since the start, or since standby
	reach      reach
	turnsAt    time.Duration // when reach changes, if the signs stay; 0 if they agree with it
	returnedAt time.Duration
	isFlapping bool
	latest     *message
}

// signs are the facts that are judged. The zero value is a radio that is off the air by choice.
type signs struct {
	isUp, hasFailed bool // of the link
	hasPeer         bool
	hasHeard        bool // any radio, since the link came up
}

func (c *coverage) look() signs {
	if c.link.IsStopping() || !c.settings.Tones {
		return signs{}
	}
	if !c.link.IsUp() {
		return signs{hasFailed: c.health.Has(env.WarnLink)}
	}
	hasHeard := c.seen.isUp && c.link.HeardWithin(c.clock.Since(c.upAt))
	return signs{isUp: true, hasPeer: c.peers.Count() > 0, hasHeard: hasHeard}
}

func (c *coverage) deadline() time.Duration {
	switch {
	case c.look() != c.seen:
		return c.clock.Now()
	case c.turnsAt != 0:
		return c.turnsAt
	default:
		return env.Never
	}
}

func (c *coverage) advance() {
	c.note(c.look())
	now := c.clock.Now()
	switch {
	case !c.isContradicted():
		c.turnsAt = 0
	case c.turnsAt == 0:
		c.turnsAt = now + c.hold()
	case now < c.turnsAt:
	case c.reach == outOfRange:
		c.returnedAt = now
		c.turn(inRange, backInRangeWords, tone.BackInRange)
	case c.seen.isUp && c.link.HeardWithin(recentSign):
		c.turnsAt = now + lossHold
	default:
		c.isFlapping = c.clock.Within(c.returnedAt, flapWindow)
		c.turn(outOfRange, outOfRangeWords, tone.OutOfRange)
	}
}

func (c *coverage) note(s signs) {
	if s.isUp && !c.seen.isUp {
		c.upAt = c.clock.Now()
	}
	c.seen = s
	c.hadPeer = c.hadPeer || (s.hasPeer && s.hasHeard)
	switch {
	case s == signs{}:
		c.reach = unstarted
		c.hadPeer = false
		c.announcer.withdraw(c.latest)
		c.latest = nil
	case s.isUp && c.reach == unstarted:
		c.reach = inRange
	}
}

// isContradicted reports whether the signs speak against the present reach.
func (c *coverage) isContradicted() bool {
	isLost := !c.seen.isUp || (c.hadPeer && !c.seen.hasPeer)
	switch c.reach {
	case inRange:
		return isLost
	case outOfRange: // A radio confined to the standard reads no beacons, so it has only its link to go by.
		return !isLost && (c.seen.hasHeard || !c.settings.Network.Extensions)
	default:
		return false
	}
}

func (c *coverage) hold() time.Duration {
	switch {
	case c.reach == inRange:
		return lossHold
	case c.isFlapping:
		return flapHold
	default:
		return returnHold
	}
}

// turn says nothing if the user has not heard of the turn before, which this one undoes.
func (c *coverage) turn(to reach, words string, fallback tone.Tone) {
	c.reach, c.turnsAt = to, 0
	c.announcer.withdraw(c.latest)
	if c.latest != nil && !c.latest.hasBegun() {
		c.latest = nil
		return
	}
	c.latest = c.announcer.say(message{words: words, tone: fallback, rank: voice.News, life: coverageLife})
}
