package floor

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/floor/mcpt"
)

// ---- Receive: floor messages ----

// Receive handles a floor message from another radio.
func (p *Participant) Receive(now time.Duration, m mcpt.Message) Output {
	return p.ReceiveAhead(now, m, 0)
}

// ReceiveAhead is Receive for a message that has come by a quicker way, and may be ahead of its
// sender's earlier packets by as much as lead. Those may trail a Floor Release that much longer.
// A negative lead is for one that has come behind its sender's later packets.
func (p *Participant) ReceiveAhead(now time.Duration, m mcpt.Message, lead time.Duration) Output {
	p.now = now
	if lead <= 0 && p.view.isOvertaken(now, &m) {
		p.view.endTrail(now, m.SSRC)
		return Output{}
	}
	p.view.overhear(now, &m, lead)
	if lead > 0 && m.Type == mcpt.Taken {
		p.view.recordClaim(now, m.SSRC, p.cfg.Timers.Reorder)
	}
	if p.has(SurviveLostRelease) && m.Type == mcpt.Taken && p.trailsRelease(m.SSRC) {
		return Output{}
	}
	switch p.state {
	case StartStop, Silence:
		p.receiveInSilence(&m)
	case HasNoPermission:
		p.receiveInHasNoPermission(&m)
	case PendingRequest:
		p.receiveInPendingRequest(&m)
	case HasPermission:
		p.receiveInHasPermission(&m)
	case PendingGranted:
		p.receiveInPendingGranted(&m)
	case InQueue:
		p.receiveInQueue(&m)
	}
	return p.finish()
}

// receiveInSilence is 'O: silence' (7.2.3.3), and 'Start-stop' (7.2.3.2) after T230.
func (p *Participant) receiveInSilence(m *mcpt.Message) {
	answersIdleRequests := p.cfg.Kind == Private && p.state == Silence
	switch {
	case m.Type == mcpt.Taken:
		p.listenTo(m.SSRC)
	case p.grantsOther(m):
		p.view.expect(p.now, m.Holder)
		p.enterHasNoPermission()
	case m.Type == mcpt.Request && answersIdleRequests:
		p.enterPendingGranted(p.entryFor(m))
	case p.has(SkipAbsentGrantee) && p.grantsMe(m):
		p.declineGrant()
	}
}

// receiveInHasNoPermission is 'O: has no permission' (7.2.3.4).
func (p *Participant) receiveInHasNoPermission(m *mcpt.Message) {
	switch {
	case p.grantsOther(m) && p.mayArbitrate(m.SSRC):
		p.view.confirm(p.now, m.SSRC)
		p.awaitGrantee(m.Holder)
	case p.freesFloor(m):
		p.enterSilence()
	case p.has(SurviveLostRelease) && m.Type == mcpt.Taken && p.mayArbitrate(m.SSRC):
		p.hearTalker(m.SSRC)
	case p.has(SkipAbsentGrantee) && p.grantsMe(m):
		p.declineGrant()
	}
}

// receiveInPendingRequest is 'O: pending request' (7.2.3.6).
func (p *Participant) receiveInPendingRequest(m *mcpt.Message) {
	switch {
	case m.Type == mcpt.Request && p.losesContentionTo(m):
		p.giveWay()
	case m.Type == mcpt.Taken:
		p.view.follow(p.now, m.SSRC)
		p.giveWay()
	case p.isDecision(m):
		p.view.confirm(p.now, m.SSRC)
		p.obeyInPendingRequest(m)
	case p.has(SurviveLostRelease) && p.freesFloor(m):
		p.view.clear()
	}
}

func (p *Participant) obeyInPendingRequest(decision *mcpt.Message) {
	switch {
	case p.grantsMe(decision):
		p.adoptQueue(decision.Queue)
		p.enterHasPermission(unannounced)
	case p.grantsOther(decision):
		p.awaitGrantee(decision.Holder)
		p.giveWay()
	case p.deniesMe(decision):
		p.requestDenied(decision)
	case p.placesMe(decision):
		p.requestQueued(decision.Queue[0])
	}
}

func (p *Participant) requestDenied(denial *mcpt.Message) {
	isHandingOver := p.view.gaveUpWithin(p.now, denial.SSRC, copyWindow)
	switch {
	case p.has(PutEmergencyFirst) && p.inEmergency() && p.mayInsist():
		// During a hand-over, even an emergency is denied.
		p.insist()
	case p.has(SkipAbsentGrantee) && isHandingOver && p.priority() > 0 && p.mayInsist():
		// Only the grantee can say whether this request pre-empts her.
		p.insist()
	case p.has(YieldToRival) && p.yielded && p.mayInsist():
		// The Deny may date from before the rival stopped.
		p.insist()
	default:
		p.deny(reasonFor(denial.Cause))
		p.enterHasNoPermission()
	}
}

func (p *Participant) requestQueued(place mcpt.Entry) {
	p.queuedPriority = place.Priority
	if p.has(PutEmergencyFirst) && p.placeIsOutdated() && p.mayInsist() {
		p.insist()
		return
	}
	p.enterQueued(place.Position)
}

// receiveInHasPermission is 'O: has permission' (7.2.3.5).
func (p *Participant) receiveInHasPermission(m *mcpt.Message) {
	switch {
	case m.Type == mcpt.Request:
		p.noteNotTalking(m.SSRC)
		p.arbitrate(m)
	case m.Type == mcpt.Release:
		p.noteNotTalking(m.SSRC)
		p.queue.remove(m.User)
	case m.Type == mcpt.PositionRequest:
		p.send(p.positionInfo(p.cfg.User, m))
	case p.has(YieldToRival) && p.claimsFloor(m):
		p.meetRival(m.SSRC)
	}
}

// arbitrate is the talker's answer to a Floor Request.
func (p *Participant) arbitrate(request *mcpt.Message) {
	switch {
	case p.cfg.Kind == Broadcast:
		p.send(p.denial(request, mcpt.ReceiveOnly))
	case p.isPreemptedBy(request):
		p.stopTalking(Preempted)
		p.enterPendingGranted(p.entryFor(request))
	case !p.mayQueue(request):
		p.send(p.denial(request, mcpt.AnotherHasPermission))
	case p.queue.holds(request.User), p.queue.hasRoom(p.cfg.QueueSize, request.User):
		p.queue.add(p.entryFor(request))
		p.send(p.positionInfo(request.User, request))
	default:
		p.send(p.denial(request, mcpt.QueueFull))
	}
}

// mayQueue reports whether both ends queue, and the request is as urgent as the call.
func (p *Participant) mayQueue(request *mcpt.Message) bool {
	bothQueue := p.cfg.QueueSize != 0 && request.Indicator&mcpt.Queueing != 0
	return bothQueue && urgencyOf(request) >= p.callUrgency
}

// receiveInPendingGranted is 'O: pending granted' (7.2.3.7).
func (p *Participant) receiveInPendingGranted(m *mcpt.Message) {
	fromGrantee := m.User == p.grant.User
	switch {
	case m.Type == mcpt.Request && fromGrantee:
		// The grantee has missed its grant (7.2.3.7.8 and .10).
		p.send(p.grant)
	case p.has(PutEmergencyFirst) && p.overtakesGrantee(m):
		p.enterPendingGranted(p.entryFor(m))
	case m.Type == mcpt.Request:
		p.send(p.denial(m, mcpt.AnotherHasPermission))
	case p.has(SkipAbsentGrantee) && m.Type == mcpt.Release && fromGrantee:
		p.passFloorOn()
	case m.Type == mcpt.Release:
		p.queue.remove(m.User)
	case p.has(SkipAbsentGrantee) && m.Type == mcpt.Taken:
		p.listenTo(m.SSRC)
	}
	if p.has(SkipAbsentGrantee) {
		p.resumePress()
	}
}

// receiveInQueue is 'O: queued' (7.2.3.8).
func (p *Participant) receiveInQueue(m *mcpt.Message) {
	switch {
	case p.isDecision(m):
		p.view.confirm(p.now, m.SSRC)
		p.obeyInQueue(m)
	case p.has(RebuildQueue) && p.freesFloor(m) && !p.Offered():
		p.view.clear()
		p.requeue()
	}
}

func (p *Participant) obeyInQueue(decision *mcpt.Message) {
	switch {
	case p.grantsMe(decision):
		p.adoptQueue(decision.Queue)
		p.acceptOrOffer()
	case p.grantsOther(decision):
		p.awaitGrantee(decision.Holder)
		p.findPlaceIn(decision.Queue)
	case p.deniesMe(decision):
		p.deny(reasonFor(decision.Cause))
		p.enterHasNoPermission()
	case p.placesMe(decision):
		p.learnPosition(decision.Queue[0].Position)
	}
}

// acceptOrOffer takes up a grant at once if PTT is down, and else gives the user T233 to press.
func (p *Participant) acceptOrOffer() {
	switch {
	case p.pressed:
		p.enterHasPermission(unannounced)
	case !p.Offered():
		p.offeredAt = p.now
		p.stop(t203, requeueTimer)
		p.start(t233, p.cfg.Timers.T233)
		p.tell(Event{Kind: Offered})
	}
}

// findPlaceIn reads our new place from the queue that travels in a Floor Granted.
func (p *Participant) findPlaceIn(entries []mcpt.Entry) {
	i := slices.IndexFunc(entries, func(e mcpt.Entry) bool { return e.User == p.cfg.User })
	switch {
	case i >= 0:
		p.reportPosition(uint8(min(i+1, mcpt.NotQueued)))
	case p.has(RebuildQueue):
		p.requeue()
	}
}

// learnPosition handles a Floor Queue Position Info about our queued request.
func (p *Participant) learnPosition(position uint8) {
	if p.running(t204) {
		// The user asked, and is owed the answer even if it is the same.
		p.position = positionUnreported
	}
	p.stop(t204)
	p.reportPosition(position)
	if p.has(RebuildQueue) && position == mcpt.NotQueued {
		p.requeue()
	}
}

// ---- Receive: RTP ----

// Media handles the arrival of RTP from another radio, and says whether to play it.
func (p *Participant) Media(now time.Duration, ssrc uint32) (out Output, play bool) {
	p.now = now
	if p.has(SurviveLostRelease) && p.trailsRelease(ssrc) {
		return Output{}, true
	}
	p.view.recordSpeech(ssrc)
	switch p.state {
	case StartStop, Silence:
		p.listenTo(ssrc)
		play = true
	case HasNoPermission:
		play = p.mediaInHasNoPermission(ssrc)
	case PendingRequest:
		play = p.mediaInPendingRequest(ssrc)
	case HasPermission:
		if p.has(YieldToRival) {
			p.meetRival(ssrc)
		}
	case PendingGranted:
		play = p.mediaInPendingGranted(ssrc)
	case InQueue:
		play = p.mediaInQueue(ssrc)
	}
	return p.finish(), play
}

func (p *Participant) mediaInHasNoPermission(ssrc uint32) (play bool) {
	switch {
	case !p.view.current.set, p.mayArbitrate(ssrc):
		p.hearTalker(ssrc)
		return true
	case p.has(PlayHiddenTalker):
		return p.trackHiddenTalker(ssrc)
	default:
		return false
	}
}

func (p *Participant) mediaInPendingRequest(ssrc uint32) (play bool) {
	if !p.mayArbitrate(ssrc) {
		return false
	}
	p.hearTalker(ssrc)
	p.c201 = 1
	return true
}

func (p *Participant) mediaInPendingGranted(ssrc uint32) (play bool) {
	switch {
	case p.has(SkipAbsentGrantee):
		// Whoever talks has the floor, be it the grantee or not.
		p.listenTo(ssrc)
		p.resumePress()
		return true
	case ssrc == p.grant.Holder:
		p.listenTo(ssrc)
		return true
	default:
		return false
	}
}

func (p *Participant) mediaInQueue(ssrc uint32) (play bool) {
	if !p.mayArbitrate(ssrc) {
		return false
	}
	inheritsQueue := p.view.holds(ssrc)
	p.hearTalker(ssrc)
	if p.has(RebuildQueue) && !inheritsQueue {
		p.requeue()
	}
	return true
}

// ---- Receive: questions about what has arrived ----

// mayArbitrate reports whether to believe that ssrc speaks for the floor.
func (p *Participant) mayArbitrate(ssrc uint32) bool {
	switch {
	case p.view.holds(ssrc), p.view.isVacant():
		return true
	case p.cfg.Kind == Private:
		// There is one peer, whose Floor Granted may carry our own SSRC.
		return true
	case p.has(SurviveLostRelease):
		return p.talkerIsQuiet()
	default:
		return false
	}
}

// isDecision reports whether m is the arbitrator's word on a request: a grant to anyone, or
// an answer to ours.
func (p *Participant) isDecision(m *mcpt.Message) bool {
	concernsUs := m.Type == mcpt.Granted || p.deniesMe(m) || p.placesMe(m)
	return concernsUs && p.mayArbitrate(m.SSRC)
}

// freesFloor reports whether m is the arbitrator's Floor Release, and not a requester's.
func (p *Participant) freesFloor(m *mcpt.Message) bool {
	return m.Type == mcpt.Release && p.view.holds(m.SSRC)
}

func (p *Participant) grantsMe(m *mcpt.Message) bool {
	return m.Type == mcpt.Granted && m.User == p.cfg.User
}

func (p *Participant) grantsOther(m *mcpt.Message) bool {
	return m.Type == mcpt.Granted && m.User != p.cfg.User
}

func (p *Participant) deniesMe(m *mcpt.Message) bool {
	return m.Type == mcpt.Deny && m.User == p.cfg.User
}

func (p *Participant) placesMe(m *mcpt.Message) bool {
	return m.Type == mcpt.PositionInfo && len(m.Queue) > 0 && m.Queue[0].User == p.cfg.User
}
