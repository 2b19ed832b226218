package floor

import (
	"time"

	"github.com/mcptt/mcptt/floor/mcpt"
)

// This file is for a caller that knows more than floor control does: how late the link delivers,
// and who the participants are. One that calls none of it has the standard's waits.

// SetDelay says for how long the link may hold a message back. An idle floor is then won that much
// later, and a talker who yields to a rival asks again. A longer delay also lengthens the T201 that runs.
func (p *Participant) SetDelay(delay time.Duration) {
	before := p.requestInterval()
	p.delay = delay
	if p.running(t201) {
		p.due[t201] += max(p.requestInterval()-before, 0)
	}
}

// requestInterval is T201, with its share of the delay.
func (p *Participant) requestInterval() time.Duration {
	return p.cfg.Timers.T201 + p.delay/time.Duration(p.cfg.Timers.C201)
}

// Consent reports whether this radio has no objection to another's taking the floor at once. The
// arguments are those of that radio's Floor Request. To consent is to give way, so of two that ask
// each other only one can Proceed.
func (p *Participant) Consent(now time.Duration, ssrc uint32, priority uint8) (consents bool) {
	p.now = now
	switch p.state {
	case StartStop, Silence, HasNoPermission:
		return !p.talkerIsLive() || p.view.talker == from(ssrc) // One who asks has stopped, whatever is still on its way.
	case PendingRequest:
		if !p.losesContentionTo(&mcpt.Message{SSRC: ssrc, Priority: priority}) {
			return false
		}
		p.giveWay()
		return !p.talkerIsLive()
	default:
		return false
	}
}

// Proceed takes the floor without waiting, since every other participant has consented to the
// pending request. It does nothing if that has met a rival or a talker meanwhile.
func (p *Participant) Proceed(now time.Duration) Output {
	p.now = now
	if p.state == PendingRequest && !p.contested && !p.talkerIsLive() {
		p.takeFloor()
	}
	return p.finish()
}
