package floor

import (
	"time"

	"github.com/mcptt/mcptt/floor/mcpt"
)

// source is an SSRC or nothing, as every 32-bit value is a valid SSRC.
type source struct {
	ssrc uint32
	set  bool
}

func from(ssrc uint32) source { return source{ssrc: ssrc, set: true} }

const (
	// maxPeers is how many participants are remembered, so that invented SSRCs cost no memory.
	maxPeers = 8
	// copyWindow is how long a further Floor Release or Floor Granted from a participant
	// counts as a copy of its first.
	copyWindow = time.Second
)

// view is what a participant believes about who holds the floor.
type view struct {
	current   source        // the standard's "SSRC of the current arbitrator"
	candidate source        // granted the floor, and not yet heard
	talker    source        // whom the user is shown
	heardAt   time.Duration // the last sign of life from current or candidate

	peers  [maxPeers]peer // a ring
	oldest int            // the index of the peer to be forgotten next
}

// peer is what has been overheard of a participant.
type peer struct {
	source
	user     string
	gaveUp   bool // It has given up the floor, by Floor Release or Floor Granted.
	gaveUpAt time.Duration
	// What it had sent before that may come until trailsUntil by a slower way, and the repeats of its
	// Release until repeatsUntil.
	trailsUntil, repeatsUntil time.Duration
	askedAgain                bool // since it gave up
	// It is known to be without the floor until silentUntil, so a Release only withdraws a request.
	silentUntil time.Duration
}

// holds reports whether ssrc is the current arbitrator or the candidate.
func (v *view) holds(ssrc uint32) bool { return v.current == from(ssrc) || v.candidate == from(ssrc) }

func (v *view) isVacant() bool { return !v.current.set && !v.candidate.set }

// gaveUpWithin reports whether ssrc gave up the floor less than window ago.
func (v *view) gaveUpWithin(now time.Duration, ssrc uint32, window time.Duration) bool {
	known := v.find(from(ssrc))
	return known != nil && known.gaveUp && now-known.trailsUntil < window
}

// nameOf returns the user behind a source, or "" if none has been overheard.
func (v *view) nameOf(s source) string {
	if known := v.find(s); known != nil {
		return known.user
	}
	return ""
}

func (v *view) find(s source) *peer {
	for i := range v.peers {
		if s.set && v.peers[i].source == s {
			return &v.peers[i]
		}
	}
	return nil
}

// clear forgets who holds the floor, and keeps the peers.
func (v *view) clear() {
	v.current = source{}
	v.candidate = source{}
	v.talker = source{}
}

// confirm makes ssrc the current arbitrator. A change of arbitrator ends any hand-over.
func (v *view) confirm(now time.Duration, ssrc uint32) {
	if v.current != from(ssrc) {
		v.current = from(ssrc)
		v.candidate = source{}
	}
	v.heardAt = now
}

// follow makes ssrc the current arbitrator and the talker.
func (v *view) follow(now time.Duration, ssrc uint32) {
	v.confirm(now, ssrc)
	v.talker = from(ssrc)
	if known := v.find(v.talker); known != nil {
		known.gaveUp = false
	}
}

// recordSpeech is for RTP that trails no Floor Release.
func (v *view) recordSpeech(ssrc uint32) {
	if talker := v.find(from(ssrc)); talker != nil {
		talker.silentUntil = 0
	}
}

// expect makes the grantee the candidate and the talker.
func (v *view) expect(now time.Duration, grantee uint32) {
	v.candidate = from(grantee)
	v.talker = from(grantee)
	v.heardAt = now
}

// isOvertaken finds the repeat of a Floor Release whose sender has asked again by a quicker way.
func (v *view) isOvertaken(now time.Duration, m *mcpt.Message) bool {
	sender := v.find(from(m.SSRC))
	return m.Type == mcpt.Release && sender != nil && sender.askedAgain && now < sender.repeatsUntil
}

// recordClaim takes a Floor Taken that has come the quick way, on which little is out of order.
func (v *view) recordClaim(now time.Duration, ssrc uint32, reorder time.Duration) {
	if talker := v.findOrAdd(ssrc); talker.askedAgain || now-talker.gaveUpAt >= reorder {
		talker.gaveUp = false
	}
}

// endTrail is for a Floor Release that has come the slow way, and so after all that trails it.
func (v *view) endTrail(now time.Duration, ssrc uint32) {
	sender := v.findOrAdd(ssrc)
	sender.trailsUntil = min(sender.trailsUntil, now)
}

// overhear learns names from any message, in any state, and who has given up the floor. lead is that
// of ReceiveAhead.
func (v *view) overhear(now time.Duration, m *mcpt.Message, lead time.Duration) {
	switch m.Type {
	case mcpt.Request:
		v.recordRequest(now, m)
	case mcpt.Taken:
		talker := v.findOrAdd(m.SSRC)
		talker.user = m.User
		talker.silentUntil = 0
	case mcpt.Release:
		v.recordGivingUp(now, m.SSRC, lead)
	case mcpt.Granted:
		v.recordGivingUp(now, m.SSRC, lead)
		v.recordGrantee(m.Holder, m.User)
	}
}

// recordRequest lets what is still on its way from before a Floor Release go on trailing that.
func (v *view) recordRequest(now time.Duration, request *mcpt.Message) {
	requester := v.findOrAdd(request.SSRC)
	requester.user = request.User
	requester.askedAgain = true
	requester.silentUntil = now + copyWindow
	if now >= requester.trailsUntil {
		requester.gaveUp = false
	}
}

// recordGrantee notes a participant that has been granted the floor.
func (v *view) recordGrantee(ssrc uint32, user string) {
	grantee := v.findOrAdd(ssrc)
	grantee.user = user
	grantee.gaveUp = false
	grantee.silentUntil = 0
}

func (v *view) recordGivingUp(now time.Duration, ssrc uint32, lead time.Duration) {
	sender := v.findOrAdd(ssrc)
	isCopy := sender.gaveUp && !sender.askedAgain && now-sender.gaveUpAt <= copyWindow
	wasSilent := now < sender.silentUntil
	sender.silentUntil = now + copyWindow
	if isCopy {
		if lead <= 0 {
			v.endTrail(now, ssrc)
		}
		return
	}
	sender.gaveUp = true
	sender.gaveUpAt = now
	sender.repeatsUntil = now + lead
	sender.askedAgain = false
	if wasSilent {
		sender.trailsUntil = max(sender.trailsUntil, now+min(lead, 0))
	} else {
		sender.trailsUntil = now + lead
	}
}

// findOrAdd returns the peer with an SSRC. A new one takes the place of the oldest.
func (v *view) findOrAdd(ssrc uint32) *peer {
	if known := v.find(from(ssrc)); known != nil {
		return known
	}
	added := &v.peers[v.oldest]
	*added = peer{source: from(ssrc)}
	v.oldest = (v.oldest + 1) % maxPeers
	return added
}
