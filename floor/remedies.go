package floor

import (
	"time"

	"github.com/mcptt/mcptt/floor/mcpt"
)

// Remedies is a set of departures from the standard's state tables. Each uses only
// standard messages, so radios with and without them share a call. docs/conformance.md
// sets each beside the weakness that it cures.
type Remedies uint16

// The remedies.
const (
	// SurviveLostRelease repeats Floor Release, believes a new talker once the old one is
	// quiet, and lets no packet that trails a Release take the floor again.
	SurviveLostRelease Remedies = 1 << iota
	// RepeatTaken repeats Floor Taken, at once against loss and then slowly for late joiners.
	RepeatTaken
	// YieldToRival makes one of two talkers stop.
	YieldToRival
	// PlayHiddenTalker plays and reports a second talker that persists.
	PlayHiddenTalker
	// ProtectLiveTalker never takes the floor from a talker that was heard lately.
	ProtectLiveTalker
	// RebuildQueue asks again for a place in a queue that died with its arbitrator.
	RebuildQueue
	// SkipAbsentGrantee does not wait for a grantee that is absent or slow, and keeps a press
	// that is made during the hand-over.
	SkipAbsentGrantee
	// SendGrantedTwice sends the first Floor Granted of a hand-over twice.
	SendGrantedTwice
	// PutEmergencyFirst lets the request of a user in emergency outrank all others, and
	// outlast a Floor Deny.
	PutEmergencyFirst
	// KeepEarlyPackets keeps packets that arrive before their call's announcement. It is
	// for the caller to apply, who holds the sockets.
	KeepEarlyPackets
	// KeepEarlySpeech sends the speech that was captured while waiting for the floor. It is
	// for the caller to apply, who holds the speech.
	KeepEarlySpeech

	// AllRemedies is the set of them all.
	AllRemedies Remedies = 1<<iota - 1
)

// The same remedies by their codes, which number the weaknesses.
// There is no W5, as W3 cures that too.
const (
	W1  = SurviveLostRelease
	W2  = RepeatTaken
	W3  = YieldToRival
	W4  = PlayHiddenTalker
	W6  = ProtectLiveTalker
	W7  = RebuildQueue
	W8  = SkipAbsentGrantee
	W9  = SendGrantedTwice
	W10 = PutEmergencyFirst
	W11 = KeepEarlyPackets
	W12 = KeepEarlySpeech
)

// Has reports whether remedy is in the set.
func (r Remedies) Has(remedy Remedies) bool { return r&remedy != 0 }

func (p *Participant) has(remedy Remedies) bool { return p.cfg.Remedies.Has(remedy) }

// remedyState is what a Participant keeps only for the remedies.
type remedyState struct {
	copiesLeft int // of the Floor Release or Floor Taken that is being repeated

	rival      source // the other talker in a collision; unset if there are several
	yielded    bool   // The pending request follows a collision.
	rivalMetAt time.Duration

	hidden hiddenTalker

	offeredAt      time.Duration // when our queued request was granted
	queuedPriority uint8         // at which the arbitrator holds our request
	insistUntil    time.Duration // Never until the pending request is first refused
}

// ---- Remedies: SurviveLostRelease and RepeatTaken ----

// trailsRelease reports whether a packet from ssrc was sent before it gave up the floor.
func (p *Participant) trailsRelease(ssrc uint32) bool {
	return p.view.gaveUpWithin(p.now, ssrc, p.cfg.Timers.Reorder)
}

// talkerIsQuiet reports whether the talker may have sent a Floor Release that was lost.
func (p *Participant) talkerIsQuiet() bool { return p.now-p.view.heardAt >= p.cfg.Timers.Quiet }

// repeatRelease schedules the copies of a Floor Release that has just been sent.
func (p *Participant) repeatRelease() {
	if p.cfg.Timers.Copies > 1 {
		p.copiesLeft = p.cfg.Timers.Copies - 1
		p.start(copyTimer, p.cfg.Timers.Spacing)
	}
}

// repeatTaken schedules the Floor Takens of a new talker. Its own announcement counts as one.
func (p *Participant) repeatTaken(how claim) {
	p.copiesLeft = p.cfg.Timers.Copies
	if how == announced {
		p.copiesLeft--
	}
	p.scheduleCopy()
}

// sendCopy repeats Floor Taken while we talk, and Floor Release after.
func (p *Participant) sendCopy() {
	if p.state == HasPermission {
		p.send(p.taken())
	} else {
		p.send(p.message(mcpt.Release))
	}
	p.copiesLeft--
	p.scheduleCopy()
}

func (p *Participant) scheduleCopy() {
	switch {
	case p.copiesLeft > 0:
		p.start(copyTimer, p.cfg.Timers.Spacing)
	case p.state == HasPermission:
		p.start(copyTimer, p.cfg.Timers.Reminder)
	}
}

// ---- Remedies: YieldToRival ----

// claimsFloor reports whether the sender of m says that it has the floor.
func (p *Participant) claimsFloor(m *mcpt.Message) bool {
	grantsItself := p.grantsOther(m) && m.Holder == m.SSRC
	return m.Type == mcpt.Taken || grantsItself
}

// meetRival handles a second talker, whom the standard ignores. RTP names only an SSRC,
// so both ends rank on that. The lower stops at once. The higher gives it a moment to,
// and then yields as well, as the other may be deaf or lack the remedy.
func (p *Participant) meetRival(ssrc uint32) {
	switch {
	case ssrc >= p.cfg.SSRC:
		p.rival = from(ssrc)
		mayHaveStopped := p.delay > 0 // since it sent what the link has held back
		if mayHaveStopped || (p.has(PutEmergencyFirst) && p.inEmergency()) {
			p.yieldAndAskAgain()
			return
		}
		p.yield()
	case !p.running(yieldTimer):
		// A Floor Request that its claim has overtaken may have stopped the wait.
		isSameClaim := p.rival == from(ssrc) && p.now-p.rivalMetAt < p.cfg.Timers.Yield/2
		if !isSameClaim {
			p.rival, p.rivalMetAt = from(ssrc), p.now
		}
		p.send(p.taken())
		p.start(yieldTimer, p.rivalMetAt+p.cfg.Timers.Yield-p.now)
	case p.rival != from(ssrc):
		p.rival = source{}
	}
}

// noteNotTalking ends the wait for a rival that has shown itself to be without the floor.
func (p *Participant) noteNotTalking(ssrc uint32) {
	if p.has(YieldToRival) && p.rival == from(ssrc) {
		p.stop(yieldTimer)
	}
}

// yield stops talking, and listens to the rival.
func (p *Participant) yield() {
	p.stopTalking(Collision)
	p.sendRelease()
	p.view.clear()
	if p.rival.set {
		p.view.follow(p.now, p.rival.ssrc)
	}
	p.enterHasNoPermission()
}

// yieldAndAskAgain yields, and requests the floor if PTT is still down. That wins the floor
// back if the rival has stopped after all, and pre-empts it if we outrank it.
func (p *Participant) yieldAndAskAgain() {
	wasPressed := p.pressed
	p.yield()
	if wasPressed {
		p.enterPendingRequest()
		p.pressed = true
		p.yielded = true
	}
}

// ---- Remedies: PlayHiddenTalker ----

// hiddenTalker is a stream of RTP from other than the talker.
type hiddenTalker struct {
	source
	firstHeard, lastHeard time.Duration
	reported              bool
}

// trackHiddenTalker handles RTP from other than the talker. If it goes on for longer than
// YieldToRival needs, the two cannot hear each other, and both are played.
func (p *Participant) trackHiddenTalker(ssrc uint32) (play bool) {
	hidden := &p.hidden
	guard := p.cfg.Timers.Guard
	if !hidden.set || p.now-hidden.lastHeard > guard {
		*hidden = hiddenTalker{source: from(ssrc), firstHeard: p.now}
	}
	if hidden.ssrc != ssrc {
		return false
	}
	hidden.lastHeard = p.now
	if p.now-hidden.firstHeard < guard {
		return false
	}
	if !hidden.reported {
		hidden.reported = true
		p.tell(Event{Kind: Conflict, SSRC: ssrc, User: p.view.nameOf(hidden.source)})
	}
	return true
}

// ---- Remedies: ProtectLiveTalker ----

// talkerIsLive reports whether silence from the talker may be a mere gap in its speech.
func (p *Participant) talkerIsLive() bool {
	return !p.view.isVacant() && p.now-p.view.heardAt < p.cfg.Timers.Guard
}

// ---- Remedies: RebuildQueue ----

// requeue arranges to ask again, as the queue that held us is gone. Each waits its turn,
// one request window for each place ahead, so the old order returns.
func (p *Participant) requeue() {
	if p.running(requeueTimer) {
		return
	}
	window := time.Duration(p.cfg.Timers.C201+1) * p.cfg.Timers.T201
	placesAhead := max(p.position-1, 0)
	p.start(requeueTimer, time.Duration(placesAhead)*window)
}

// ---- Remedies: SkipAbsentGrantee ----

// declineGrant answers a Floor Granted that we no longer want, so that the granter moves on.
func (p *Participant) declineGrant() { p.send(p.message(mcpt.Release)) }

// offerIsStale reports whether the granter has sent its last Floor Granted, and so may have
// moved on.
func (p *Participant) offerIsStale() bool {
	repeatedFor := time.Duration(p.cfg.Timers.C205-1) * p.cfg.Timers.T205
	return p.Offered() && p.now-p.offeredAt > repeatedFor
}

// resumePress follows an input in PendingGranted. If that ended the hand-over, a press made
// meanwhile is put to whoever arbitrates now.
func (p *Participant) resumePress() {
	handOverEnded := p.state == Silence || p.state == HasNoPermission
	if handOverEnded && p.pressed {
		p.enterPendingRequest()
	}
}

// ---- Remedies: PutEmergencyFirst ----

// Everyone in an emergency call states the same call type, so the user who is in trouble
// stands out by priority.
const (
	emergencyPriority     = 255 // the highest that a message can state
	imminentPerilPriority = emergencyPriority - 1
)

// inEmergency reports whether this user is in emergency, whatever the call's type.
func (p *Participant) inEmergency() bool { return p.ownUrgency == Emergency }

// raiseToOwnUrgency returns the priority that this user's need calls for.
func (p *Participant) raiseToOwnUrgency(priority uint8) uint8 {
	switch p.ownUrgency {
	case Emergency:
		return emergencyPriority
	case ImminentPeril:
		return max(priority, imminentPerilPriority)
	default:
		return priority
	}
}

// isEmergencyClaim reports whether the requester says that it is in emergency.
func isEmergencyClaim(request *mcpt.Message) bool {
	return urgencyOf(request) == Emergency && request.Priority == emergencyPriority
}

// overtakesGrantee reports whether m is an emergency request, and the grantee has had every
// Floor Granted that it is owed.
func (p *Participant) overtakesGrantee(m *mcpt.Message) bool {
	return m.Type == mcpt.Request && isEmergencyClaim(m) && p.running(t233)
}

// outgrewQueue reports whether this user has come into emergency, or imminent peril, since its
// request was queued. The standard would leave it waiting behind an ordinary talker.
func (p *Participant) outgrewQueue() bool {
	return p.ownUrgency != Normal && p.queuedPriority < p.priority()
}

// mayPreemptFromQueue reports whether a fresh request could fare better than the queued one.
// In an emergency it always could, as the talker's own emergency may be over.
func (p *Participant) mayPreemptFromQueue() bool { return p.outgrewQueue() || p.inEmergency() }

// placeIsOutdated reports whether the place just given answers a request from before this
// user's need arose, and the pending request is one that insists.
func (p *Participant) placeIsOutdated() bool {
	insistent := p.inEmergency() || p.yielded
	return insistent && p.outgrewQueue()
}

// insistDeadline is Insist after the pending request was first refused, which may be now.
func (p *Participant) insistDeadline() time.Duration {
	return min(p.insistUntil, p.now+p.cfg.Timers.Insist)
}

func (p *Participant) mayInsist() bool { return p.now < p.insistDeadline() }

// insist goes on requesting in spite of a refusal. That still shows that there is an
// arbitrator, so the count towards taking the floor starts again.
func (p *Participant) insist() {
	p.insistUntil = p.insistDeadline()
	p.c201 = 1
}
