package delivery

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file finds a member whose beacons come, but with whom no bundles pass, as behind a firewall
// that was set for the standard's ports. Silence is no proof, since it is also how a member objects.
// So one that is in doubt gets a poll about no group, which every radio answers.

const (
	// A check is so many polls, at this interval.
	checkPolls, checkInterval = 3, 150 * time.Millisecond
	// A member has failed after so many checks, each of which follows a beacon of its, and the last
	// by checkSpacing or more. It then gets one poll in each recheckSpacing.
	failedChecks                 = 3
	checkSpacing, recheckSpacing = 2 * time.Second, 15 * time.Second
	// An answer puts a member beyond doubt for so long.
	answerLife = 30 * time.Second

	warnNoUnicast = "no-unicast"
)

// checks is what is known of the way to one member and back.
type checks struct {
	sentAt     time.Duration // the first thing that calls for an answer, since the last answer; or 0
	answeredAt time.Duration
	checkedAt  time.Duration
	begun      int // since the last answer
	timer      *env.Timer
}

func (c *checks) noteSent(now time.Duration) { c.sentAt = cmp.Or(c.sentAt, now) }

func (c *checks) haveFailed() bool { return c.begun > failedChecks }

// checkIfInDoubt is for a member whose beacon has come.
func (d *Delivery) checkIfInDoubt(m *member) {
	c := &m.checks
	owesAnswer := c.sentAt != 0 && d.clock.Since(c.sentAt) > leaseTime
	hasNotGreeted := m.reception.ways.bundleAt == 0 && c.answeredAt == 0 && d.clock.Since(m.knownAt) > 2*m.interval
	owesGreeting := m.isGreeted && hasNotGreeted && !d.IsCrowd() // In a crowd nobody greets.
	isInDoubt := (owesAnswer || owesGreeting || c.begun > 0) && !d.clock.Within(c.answeredAt, answerLife)
	spacing := checkSpacing
	if c.haveFailed() {
		spacing = recheckSpacing
	}
	if !m.takesPart || !isInDoubt || d.clock.Within(c.checkedAt, spacing) {
		return
	}
	c.checkedAt = d.clock.Now()
	c.begun++
	polls := checkPolls
	if c.haveFailed() {
		polls = 1
		d.warnOfNoUnicast()
	}
	poll := ext.Elements{Kind: ext.Poll, Serial: d.random.Uint32()}
	c.timer = d.clock.Repeat(polls, checkInterval, func() { d.tellAs(doubled, m, security.FleetScope, poll) }, nil)
}

// noteAnswer is for a message which shows that a member has had a bundle of ours.
func (d *Delivery) noteAnswer(m *member) {
	hadFailed := m.checks.haveFailed()
	m.checks.timer.Stop()
	m.checks = checks{answeredAt: d.clock.Now()}
	if hadFailed {
		d.warnOfNoUnicast()
		d.replan()
	}
}

// warnOfNoUnicast names the first member that has failed, or ends the warning if none has.
func (d *Delivery) warnOfNoUnicast() {
	i := slices.IndexFunc(d.members.all, func(m *member) bool { return m.checks.haveFailed() })
	if i < 0 {
		d.link.Health().Clear(warnNoUnicast)
		return
	}
	d.link.Health().Raise(warnNoUnicast, env.Never, d.members.all[i].user+" is heard, but does not answer on UDP 8810, so presses wait and speech gets no help from unicast; "+
		"let that port through the firewall of both radios, and turn off client isolation on the access point; mcptt linktest shows whether it hears this radio at all")
}
