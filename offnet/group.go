package offnet

import (
	"cmp"
	"time"

	"github.com/mcptt/mcptt/offnet/monp"
)

// ---- States ----

// GroupState is a state of the basic group call machine (10.2.2.3).
type GroupState uint8

// The states.
const (
	S1 GroupState = iota + 1 // start-stop
	S2                       // waiting for a call announcement
	S3                       // part of an ongoing call
	S4                       // pending user action, without confirm indication
	S5                       // pending user action, with confirm indication
	S6                       // ignoring incoming call announcements
	S7                       // waiting for a call announcement after release
)

// ---- Type ----

// Group is the call machine of one group (10.2.2), with its call type machine (10.2.3).
type Group struct {
	machine
	group       string
	state       GroupState
	request     GroupRequest
	call        monp.Message  // the stored values, as the announcement that states them
	probed      bool          // The next announcement answers a probe.
	probeEvery  time.Duration // TFG3, or more after Prolong
	announcedAt time.Duration // when this radio last announced the call, for Advertise

	groupTypeState
}

// GroupRequest is a user's wish to be in a group's call.
type GroupRequest struct {
	// Type is that of the call to start: basic, imminent peril or emergency.
	Type monp.CallType
	// SDP describes the media of that call. A call that is running keeps its own.
	SDP string
	// Confirm asks those who join that call to say so.
	Confirm bool
	// These are for a user who may start a call of that type, but not make one so. A call that
	// is running is then joined as it is, in spite of UpgradeOnJoin.
	NoEmergencyUpgrade, NoImminentPerilUpgrade bool
}

// NewGroup returns a machine in S1.
func NewGroup(cfg *Config, group string) *Group {
	return &Group{machine: machine{cfg: cfg}, group: group, state: S1}
}

// State returns the present state.
func (g *Group) State() GroupState { return g.state }

// Call returns the stored call, as an announcement. It means nothing in S1, S2 and S7.
func (g *Group) Call() monp.Message { return g.call }

// ---- User inputs ----

// Start joins the group's call, or starts one if none answers.
func (g *Group) Start(now Now, request GroupRequest) Output {
	g.now = now
	g.request = request
	switch g.state {
	case S1, S7:
		g.enterS2()
	case S4, S5:
		g.accept()
	case S6:
		g.rejoin()
	}
	return g.finish()
}

func (g *Group) rejoin() {
	if g.has(OfferNextCall) {
		// The stored call may be over, and those who left it would ignore us.
		g.enterS2()
		return
	}
	g.enterS3(Joined)
}

// Proceed starts the call without waiting for TFG1. It is for a caller that knows that no member
// would answer the probes, and does nothing outside S2.
func (g *Group) Proceed(now Now) Output {
	g.now = now
	if g.state == S2 {
		g.originate()
	}
	return g.finish()
}

// Prolong starts TFG1 afresh, and longer by the given time, as an answer to the probes may be slow.
// The probes are spread over that, and so are no more. It does nothing outside S2.
func (g *Group) Prolong(now Now, by time.Duration) {
	g.now = now
	timers := g.cfg.Timers
	if g.state == S2 {
		g.start(tfg1, timers.TFG1+by)
		g.probeEvery = timers.TFG3 + by/max(timers.TFG1/timers.TFG3, 1)
	}
}

// Accept joins the call that waits in S4 or S5, or rejoins the one ignored in S6.
func (g *Group) Accept(now Now) Output {
	g.now = now
	g.request = GroupRequest{}
	switch g.state {
	case S4, S5, S6:
		g.accept()
	}
	return g.finish()
}

// Leave leaves or rejects the call. Nothing is sent: it goes on without us.
func (g *Group) Leave(now Now) Output {
	g.now = now
	switch g.state {
	case S2:
		g.enterS7()
		g.notifyEnd(ByUser, monp.Message{})
	case S3, S4, S5:
		g.leave(ByUser)
	}
	return g.finish()
}

// Defer turns down a waiting or ignored call for now: its next announcement offers it again.
func (g *Group) Defer() {
	switch g.state {
	case S4, S5, S6:
		g.enterS1()
	}
}

// ---- Receive ----

// Receive handles a message about this group from another radio.
func (g *Group) Receive(now Now, m monp.Message) Output {
	g.now = now
	if g.state != S3 && m.Type != monp.GroupAnnouncement {
		// Outside a call, only an announcement has a procedure.
		return g.finish()
	}
	switch g.state {
	case S1:
		g.offer(m)
	case S2:
		g.adopt(m)
		g.enterS3(Joined)
	case S3:
		g.receiveInS3(m)
	case S4, S5:
		if sameCall(m, g.call) || g.losesTo(m) {
			g.adopt(m)
		}
	case S6:
		g.receiveInS6(m)
	case S7:
		g.ignore(m)
	}
	return g.finish()
}

func (g *Group) receiveInS3(m monp.Message) {
	switch {
	case m.Type == monp.GroupAnnouncement && sameCall(m, g.call):
		g.receiveOwnCall(m)
	case m.Type == monp.GroupAnnouncement:
		g.receiveRivalCall(m)
	case m.Type == monp.GroupProbe && !g.probed:
		g.probed = true
		g.announceSoon()
	case m.Type == monp.GroupAccept && m.CallID == g.call.CallID:
		g.notify(Confirmed, m)
	case m.Type == monp.GroupEmergencyEnd, m.Type == monp.GroupImminentPerilEnd:
		g.receiveTypeEnd(m)
	}
}

// receiveOwnCall handles another member's announcement. If that says all that ours would
// have, ours is put off (10.2.2.4.4.2).
func (g *Group) receiveOwnCall(m monp.Message) {
	g.receiveAnnouncedType(m)
	sameValues := m.StartTime == g.call.StartTime && stampOf(m) == stampOf(g.call)
	probeUnanswered := g.probed && !m.ProbeResponse
	if sameValues && !probeUnanswered {
		g.probed = false
		g.announceLater()
	}
}

// receiveRivalCall handles the announcement of another call in the group (10.2.2.4.6.1).
func (g *Group) receiveRivalCall(m monp.Message) {
	switch {
	case g.losesTo(m):
		g.mergeInto(m)
	case g.has(MergeAtOnce):
		g.announceSoon()
	}
}

// losesTo reports whether the stored call must merge into m's. The more urgent call wins,
// then the older, then the lower ID (10.2.2.4.6.1).
func (g *Group) losesTo(m monp.Message) bool {
	order := cmp.Or(
		cmp.Compare(g.call.CallType.Urgency(), m.CallType.Urgency()),
		cmp.Compare(m.StartTime, g.call.StartTime),
		cmp.Compare(m.CallID, g.call.CallID),
	)
	if g.has(MergeAtOnce) && order == 0 {
		// In the standard, calls that are equal in all three never merge.
		return m.Originator < g.call.Originator
	}
	return order < 0
}

func (g *Group) mergeInto(m monp.Message) {
	typeChanges := m.CallType != g.call.CallType
	g.adopt(m)
	g.startCallTimers()
	g.notify(Redescribed, g.call)
	if typeChanges {
		g.notify(TypeChanged, g.call)
	}
}

func (g *Group) receiveInS6(m monp.Message) {
	if g.has(OfferNextCall) && g.isWorthOffering(m) {
		g.offer(m)
		return
	}
	g.ignore(m)
}

// ---- Timers ----

// Advance runs the timers that are due.
func (g *Group) Advance(now Now) Output { return g.advance(now, g.expire) }

func (g *Group) expire(id timerID) {
	switch id {
	case tfg1:
		g.expireTFG1()
	case tfg2:
		g.announce()
	case tfg3:
		g.probe()
	case tfg4:
		g.leave(NoAnswer)
	case tfg5:
		g.enterS1()
	case tfg6:
		g.leave(TimeLimit)
	case tfgEnd:
		g.sendTypeEnd()
	case tfgType:
		g.expireType()
	}
}

// expireTFG1 handles probes that nobody has answered.
func (g *Group) expireTFG1() {
	switch g.state {
	case S2:
		g.originate()
	case S7:
		g.enterS1()
	}
}

// ---- Remedies ----

// Advertise announces the call unless that was done lately. A talker calls it often,
// so that a rival call merges, and a radio in no call joins, while the words matter.
// It does nothing without MergeAtOnce.
func (g *Group) Advertise(now Now) Output {
	g.now = now
	due := now.Mono-g.announcedAt >= g.cfg.Timers.Advertise
	if g.has(MergeAtOnce) && g.state == S3 && due {
		g.announce()
	}
	return g.finish()
}

// isWorthOffering reports whether m announces more than the user has left: another call,
// or an upgrade. OfferNextCall asks it.
func (g *Group) isWorthOffering(m monp.Message) bool {
	switch {
	case !sameCall(m, g.call):
		return true
	case g.has(IgnoreStaleType) && g.isStale(m):
		return false
	default:
		return moreUrgent(m.CallType, g.call.CallType)
	}
}

// mayUpgrade reports whether UpgradeOnJoin may raise a running call to the type asked for.
func (r GroupRequest) mayUpgrade() bool {
	if r.Type == monp.EmergencyGroupCall {
		return !r.NoEmergencyUpgrade
	}
	return !r.NoImminentPerilUpgrade
}
