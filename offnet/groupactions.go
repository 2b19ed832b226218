package offnet

import (
	"time"

	"github.com/mcptt/mcptt/offnet/monp"
)

// This file is what a Group does as it changes state.

func (g *Group) enterS1() {
	g.stopAll()
	g.state = S1
	g.call = monp.Message{}
	g.superseded = nil
}

// enterS2 looks for a running call (10.2.2.4.2.1).
func (g *Group) enterS2() {
	g.stopAll()
	g.probeEvery = g.cfg.Timers.TFG3
	g.probe()
	g.start(tfg1, g.cfg.Timers.TFG1)
	g.state = S2
}

// enterS3 makes this radio a member of the stored call. The notice is Originated or Joined.
func (g *Group) enterS3(notice NoticeKind) {
	g.state = S3
	g.probed = false
	g.announcedAt = g.now.Mono - g.cfg.Timers.Advertise // The first Advertise need not wait.
	g.startCallTimers()
	g.notify(notice, g.call)
	if g.has(UpgradeOnJoin) && g.request.mayUpgrade() {
		g.upgrade(g.request.Type)
	}
}

func (g *Group) enterS6() {
	g.stopAll()
	g.start(tfg5, g.cfg.Timers.TFG5)
	g.state = S6
}

// enterS7 stops probing. TFG1 runs on, as an answer may be on its way.
func (g *Group) enterS7() {
	g.stop(tfg3)
	g.state = S7
}

// originate starts a new call (10.2.2.4.3.1).
func (g *Group) originate() {
	g.adopt(monp.Message{
		Type: monp.GroupAnnouncement, Group: g.group, SDP: g.request.SDP, CallID: drawCallID(g.cfg),
		Refresh: uint16(g.cfg.Timers.Refresh.Milliseconds()), Originator: g.cfg.User, StartTime: g.now.UTC,
		CallType: g.request.Type, Changer: g.cfg.User, ChangeTime: g.now.UTC,
	})
	g.enterS3(Originated)
	first := g.call
	first.Confirm = g.request.Confirm
	g.announcedAt = g.now.Mono
	g.sendCopies(RepeatAnnouncements, first)
}

// offer puts an announced call to the user, in S4 or S5 (10.2.2.4.3.3).
func (g *Group) offer(m monp.Message) {
	g.stopAll()
	g.adopt(m)
	g.start(tfg4, g.cfg.Timers.TFG4)
	g.state = S4
	if m.Confirm {
		g.state = S5
	}
	g.notify(Incoming, g.call)
}

func (g *Group) accept() {
	if g.state == S5 {
		g.send(monp.Message{
			Type: monp.GroupAccept, CallID: g.call.CallID, CallType: g.call.CallType, Group: g.group, Sender: g.cfg.User,
		})
	}
	g.enterS3(Joined)
}

// ignore keeps track of an announced call that the user does not want.
func (g *Group) ignore(m monp.Message) {
	g.adopt(m)
	g.enterS6()
}

func (g *Group) leave(cause Cause) {
	g.enterS6()
	g.notifyEnd(cause, g.call)
}

// adopt stores an announced call, without what belongs to that one announcement.
func (g *Group) adopt(m monp.Message) {
	if !sameCall(m, g.call) {
		g.superseded = nil
	}
	m.Confirm = false
	m.ProbeResponse = false
	m.Extension = ""
	g.call = m
}

func (g *Group) startCallTimers() {
	g.stopAll()
	g.start(tfg6, g.remaining(g.cfg.Timers.TFG6, g.call.StartTime))
	g.announceLater()
	g.startTypeTimer()
}

// remaining returns what is left of limit, counted from a second on another radio's clock.
func (g *Group) remaining(limit time.Duration, since uint64) time.Duration {
	if g.has(TimeFromFirstSight) {
		return limit
	}
	if since >= g.now.UTC {
		return limit
	}
	// The cap keeps a date that is centuries out from overflowing a Duration.
	seconds := min(g.now.UTC-since, uint64(limit/time.Second)+1)
	return max(limit-time.Duration(seconds)*time.Second, 0)
}

func (g *Group) probe() {
	g.send(monp.Message{Type: monp.GroupProbe, Group: g.group})
	g.start(tfg3, g.probeEvery)
}

func (g *Group) announce() {
	m := g.call
	m.ProbeResponse = g.probed
	g.probed = false
	g.announcedAt = g.now.Mono
	g.send(m)
	g.announceLater()
}

const (
	// minRefresh keeps a refresh interval, which comes from a peer, from causing a flood.
	minRefresh = time.Second
	// probeAnswerWindow is the longest TFG2 after a probe (10.2.2.4.1.1.2).
	probeAnswerWindow = time.Second / 12
)

// announceLater starts the periodic TFG2: from two to four thirds of the refresh interval
// (10.2.2.4.1.1.1).
func (g *Group) announceLater() {
	refresh := max(time.Duration(g.call.Refresh)*time.Millisecond, minRefresh)
	thirds := 2 + 2*g.cfg.Rand.Float64()
	g.start(tfg2, time.Duration(float64(refresh)*thirds/3))
}

// announceSoon starts the TFG2 that follows a probe. The first member to answer silences
// the others.
func (g *Group) announceSoon() {
	if g.timeLeft(tfg2) > probeAnswerWindow {
		g.start(tfg2, g.drawDelay(probeAnswerWindow))
	}
}
