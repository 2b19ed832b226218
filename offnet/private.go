package offnet

import (
	"cmp"
	"time"

	"github.com/mcptt/mcptt/offnet/monp"
)

// ---- States ----

// PrivateState is a state of the private call machine (11.2.2.3).
type PrivateState uint8

// The states.
const (
	P0 PrivateState = iota // start-stop
	P1                     // ignoring the same call ID
	P2                     // waiting for the call response
	P3                     // waiting for the release response
	P4                     // part of an ongoing call
	P5                     // pending
)

// ---- Type ----

// Private is the machine of one private call (11.2.2), with its call type machine (11.2.3).
// It is spent once it is back in P0.
type Private struct {
	machine
	state          PrivateState
	id             uint16
	caller, callee string
	emergency      bool
	localSDP       string // our offer or answer; empty until the called user accepts
	calleePresent  bool   // This is PrivateRequest.Present.
	calleeRinging  bool   // A RINGING has arrived.

	repeated monp.Message // what TFP1, TFP3, TFP4 or TFP6 sends again; one runs at a time
	sent     int          // CFP1, CFP3, CFP4 or CFP6
	reply    monp.Message // our latest answer to the SETUP REQUEST
}

// PrivateRequest describes a call to place.
type PrivateRequest struct {
	// Callee is the MCPTT ID of the user to call.
	Callee string
	// Mode says whether the callee's radio is to answer by itself.
	Mode monp.Mode
	// Emergency makes it an emergency call from the start.
	Emergency bool
	// SDP is the offer, which must not be empty.
	SDP string
	// Location is sent as the User location element, unless it is empty.
	Location string
	// Present says that the callee is believed to be in range. A manual call then waits
	// TFP2 even with no RINGING, which a standard callee sends only once.
	Present bool
}

// Dial places a call (11.2.2.4.2.1).
func Dial(now Now, cfg *Config, r PrivateRequest) (*Private, Output) {
	p := &Private{
		machine: machine{cfg: cfg, now: now}, state: P2, id: drawCallID(cfg),
		caller: cfg.User, callee: r.Callee, emergency: r.Emergency, localSDP: r.SDP, calleePresent: r.Present,
	}
	p.sendSetup(r.Mode, r.Location)
	return p, p.finish()
}

// IncomingPrivate holds a new SETUP REQUEST in P5, for Ring, Accept or Reject.
func IncomingPrivate(now Now, cfg *Config, m monp.Message) *Private {
	p := &Private{
		machine: machine{cfg: cfg, now: now}, state: P5, id: m.CallID,
		caller: m.Caller, callee: m.Callee, emergency: m.CallType == monp.EmergencyPrivateCall,
	}
	p.start(tfp2, cfg.Timers.TFP2)
	return p
}

// State returns the present state.
func (p *Private) State() PrivateState { return p.state }

// Peer returns the other user.
func (p *Private) Peer() string {
	if p.caller == p.cfg.User {
		return p.callee
	}
	return p.caller
}

// Owns reports whether m is about this call. An upgrade may swap caller and callee.
func (p *Private) Owns(m monp.Message) bool {
	sameRoles := m.Caller == p.caller && m.Callee == p.callee
	swappedRoles := m.Caller == p.callee && m.Callee == p.caller
	return m.CallID == p.id && (sameRoles || swappedRoles)
}

// Settled reports whether the peer has been told all that it needs to know.
func (p *Private) Settled() bool { return p.state != P3 && p.machine.Settled() }

// awaitsUser and awaitsAck are the two halves of P5: before and after our ACCEPT.
func (p *Private) awaitsUser() bool { return p.state == P5 && p.localSDP == "" }

func (p *Private) awaitsAck() bool { return p.state == P5 && p.localSDP != "" }

// ---- User inputs ----

// Ring tells the caller that the user is being alerted.
func (p *Private) Ring(now Now) Output {
	p.now = now
	if p.awaitsUser() {
		p.reply = p.message(monp.PrivateRinging)
		p.send(p.reply)
	}
	return p.finish()
}

// Accept answers the call. The SDP must not be empty.
func (p *Private) Accept(now Now, sdp string) Output {
	p.now = now
	if p.awaitsUser() {
		p.localSDP = sdp
		p.reply = p.message(monp.PrivateAccept)
		p.stop(tfp2)
		p.sendUntilAnswered(tfp4, p.reply)
	}
	return p.finish()
}

// Reject declines the call.
func (p *Private) Reject(now Now, reason monp.Reason) Output {
	p.now = now
	if p.awaitsUser() {
		p.reject(ByUser, reason)
	}
	return p.finish()
}

// Release cancels the call or hangs up. The call is over for the user at once, while
// the machine goes on to tell the peer.
func (p *Private) Release(now Now) Output {
	p.now = now
	switch {
	case p.awaitsUser():
		p.reject(ByUser, monp.Rejected)
	case p.state == P2, p.state == P4, p.awaitsAck():
		p.enterP3(ByUser)
	}
	return p.finish()
}

// ---- Receive ----

// Receive handles a message that the machine Owns.
func (p *Private) Receive(now Now, m monp.Message) Output {
	p.now = now
	switch p.state {
	case P1:
		p.receiveInP1(m)
	case P2:
		p.receiveInP2(m)
	case P3:
		p.receiveInP3(m)
	case P4:
		p.receiveInP4(m)
	case P5:
		p.receiveInP5(m)
	}
	return p.finish()
}

func (p *Private) receiveInP1(m monp.Message) {
	switch {
	case m.Type == monp.PrivateRelease:
		p.send(p.message(monp.PrivateReleaseAck))
	case p.has(KeepPeerInStep) && m.Type == monp.PrivateSetup && p.reply.Type == monp.PrivateReject:
		p.send(p.reply)
	}
}

func (p *Private) receiveInP2(m monp.Message) {
	switch {
	case m.Type == monp.PrivateRinging:
		p.receiveRinging(m)
	case m.Type == monp.PrivateReject:
		p.end(Refused, m)
	case m.Type == monp.PrivateAccept:
		p.send(p.message(monp.PrivateAcceptAck))
		p.enterP4(Originated, m)
	case p.has(KeepPeerInStep) && m.Type == monp.PrivateRelease:
		// The callee answered and gave up, and we heard only the latter.
		p.obeyRelease(m)
	}
}

func (p *Private) receiveRinging(m monp.Message) {
	if !p.calleeRinging {
		p.calleeRinging = true
		p.notify(Ringing, m)
	}
	if p.has(KeepPeerInStep) && p.running(tfp1) {
		// The standard goes on repeating a SETUP REQUEST that has plainly arrived.
		p.stop(tfp1)
		p.start(tfp2, p.cfg.Timers.TFP2)
	}
}

func (p *Private) receiveInP3(m monp.Message) {
	switch {
	case m.Type == monp.PrivateReleaseAck:
		p.enterP1()
	case p.has(KeepPeerInStep) && m.Type == monp.PrivateRelease:
		// Both users hung up at once.
		p.send(p.message(monp.PrivateReleaseAck))
		p.enterP1()
	}
}

func (p *Private) receiveInP4(m monp.Message) {
	if m.Type == monp.PrivateRelease {
		p.obeyRelease(m)
		return
	}
	p.receiveInQ1OrQ2(m)
}

func (p *Private) receiveInP5(m monp.Message) {
	switch {
	case m.Type == monp.PrivateRelease:
		p.obeyRelease(m)
	case m.Type == monp.PrivateAcceptAck && p.awaitsAck():
		p.enterP4(Joined, m)
	case p.has(KeepPeerInStep) && m.Type == monp.PrivateSetup:
		p.answerFurtherSetup(m)
	}
}

// Media handles RTP from the caller, which stands in for a lost ACCEPT ACK.
func (p *Private) Media(now Now) Output {
	p.now = now
	if p.awaitsAck() {
		p.enterP4(Joined, monp.Message{})
	}
	return p.finish()
}

// ---- Timers ----

// Advance runs the timers that are due.
func (p *Private) Advance(now Now) Output { return p.advance(now, p.expire) }

func (p *Private) expire(id timerID) {
	switch id {
	case tfp1, tfp3, tfp4, tfp6:
		p.sendOrStopTrying(id)
	case tfp2:
		p.expireTFP2()
	case tfp5:
		p.giveUp(TimeLimit)
	case tfp7:
		p.enterP0()
	case tfp8:
		p.enterQ1(monp.Message{})
	}
}

// expireTFP2 handles a called user who has not answered, at either end.
func (p *Private) expireTFP2() {
	if p.state == P5 {
		p.reject(NoAnswer, monp.Failed)
		return
	}
	p.giveUp(NoAnswer)
}

// sendOrStopTrying sends the repeated message, unless its counter is at the limit.
func (p *Private) sendOrStopTrying(id timerID) {
	interval, limit := p.cfg.Timers.repeatsOf(id)
	if p.sent >= limit {
		p.stopTrying()
		return
	}
	p.sent++
	p.send(p.repeated)
	p.start(id, interval)
}

// repeatsOf returns the value of TFP1, TFP3, TFP4 or TFP6, and the limit of its counter.
func (t *Timers) repeatsOf(id timerID) (interval time.Duration, limit int) {
	switch id {
	case tfp3:
		return t.TFP3, t.CFP3
	case tfp4:
		return t.TFP4, t.CFP4
	case tfp6:
		return t.TFP6, t.CFP6
	default:
		return t.TFP1, t.CFP1
	}
}

// stopTrying handles a message that went unanswered as often as it may be sent.
func (p *Private) stopTrying() {
	userMayAnswer := p.calleeRinging || p.repeated.Mode == monp.Manual
	switch {
	case p.state == P3:
		p.enterP1()
	case p.has(KeepPeerInStep) && p.calleeSeemsAbsent():
		p.giveUp(Unreachable)
	case p.state == P2 && userMayAnswer:
		p.start(tfp2, p.cfg.Timers.TFP2)
	default:
		p.giveUp(Unreachable)
	}
}

// ---- Actions ----

func (p *Private) enterP0() {
	p.stopAll()
	p.state = P0
}

func (p *Private) enterP1() {
	p.stopAll()
	p.start(tfp7, p.cfg.Timers.TFP7)
	p.state = P1
}

// enterP3 ends the call for the user, and tells the peer.
func (p *Private) enterP3(cause Cause) {
	p.stopAll()
	p.state = P3
	p.sendUntilAnswered(tfp3, p.message(monp.PrivateRelease))
	p.notifyEnd(cause, monp.Message{})
}

// enterP4 starts the call, in Q1 or Q2. The notice is Originated or Joined.
func (p *Private) enterP4(notice NoticeKind, m monp.Message) {
	p.stopAll()
	p.start(tfp5, p.cfg.Timers.TFP5)
	if p.emergency {
		p.start(tfp8, p.cfg.Timers.TFP8)
	}
	p.state = P4
	p.notify(notice, m)
}

// end ends the call for the user, and sends nothing.
func (p *Private) end(cause Cause, m monp.Message) {
	p.enterP1()
	p.notifyEnd(cause, m)
}

func (p *Private) reject(cause Cause, reason monp.Reason) {
	p.reply = p.message(monp.PrivateReject)
	p.reply.Reason = reason
	p.end(cause, monp.Message{})
	p.sendCopies(KeepPeerInStep, p.reply)
}

// giveUp ends the call for a local cause, of which the standard does not tell the peer.
func (p *Private) giveUp(cause Cause) {
	if p.has(KeepPeerInStep) {
		p.enterP3(cause)
		return
	}
	p.end(cause, monp.Message{})
}

func (p *Private) obeyRelease(m monp.Message) {
	p.send(p.message(monp.PrivateReleaseAck))
	p.end(ByPeer, m)
}

func (p *Private) sendSetup(mode monp.Mode, location string) {
	m := p.message(monp.PrivateSetup)
	m.Mode = mode
	m.CallType = p.CallType()
	m.Location = location
	p.sendUntilAnswered(tfp1, m)
}

// sendUntilAnswered sends m now and at each expiry of a timer, in place of any other message
// that was being repeated.
func (p *Private) sendUntilAnswered(id timerID, m monp.Message) {
	p.stop(tfp1, tfp3, tfp4, tfp6)
	p.repeated = m
	p.sent = 0
	p.sendOrStopTrying(id)
}

// message returns a message of this call, filled from the stored values.
func (p *Private) message(t monp.Type) monp.Message {
	m := monp.Message{Type: t, CallID: p.id, Caller: p.caller, Callee: p.callee}
	if t == monp.PrivateSetup || t == monp.PrivateAccept {
		m.SDP = p.localSDP
	}
	return m
}

// ---- Remedies ----

// Persist starts the count of SETUP REQUESTs or ACCEPTs afresh, if this is the call with that ID. It is
// for a peer that has them, and needs time for the call's key.
func (p *Private) Persist(callID uint16) {
	if callID == p.id && (p.state == P2 || p.awaitsAck()) {
		p.sent = 0
	}
}

// GivesWayTo settles glare: it reports whether our unanswered call loses to the
// peer's simultaneous one. The peer reaches the opposite verdict. Without KeepPeerInStep,
// neither gives way.
func (p *Private) GivesWayTo(m monp.Message) bool {
	order := cmp.Or(
		cmp.Compare(p.CallType().Urgency(), m.CallType.Urgency()),
		cmp.Compare(m.CallID, p.id),
		cmp.Compare(m.Caller, p.cfg.User),
	)
	return p.has(KeepPeerInStep) && order < 0
}

// answerFurtherSetup handles a SETUP REQUEST in P5, which the standard discards.
func (p *Private) answerFurtherSetup(m monp.Message) {
	hasReplied := p.reply.Type != 0
	switch {
	case p.awaitsAck() && moreUrgent(m.CallType, p.CallType()):
		// An upgrade has overtaken the ACCEPT ACK.
		p.enterP4(Joined, monp.Message{})
		p.receiveInP4(m)
	case hasReplied:
		p.send(p.reply)
	}
}

// calleeSeemsAbsent reports whether nothing suggests that the callee is in range. With
// KeepPeerInStep each SETUP REQUEST draws a RINGING, so there is then no use in waiting TFP2.
func (p *Private) calleeSeemsAbsent() bool {
	return p.state == P2 && !p.calleeRinging && !p.calleePresent
}
