package voice

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/floor/mcpt"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file asks a talker again for the speech that a fade has taken.

const (
	// A gap is asked for so many times, at this interval, and the jitter buffer waits meanwhile.
	gapAsks, gapInterval = 4, 40 * time.Millisecond
	// Speech that stops with no Floor Release is asked for so many times, at this interval.
	silenceAsks, silenceInterval = 5, 100 * time.Millisecond
	// A Floor Release that comes this long after the last packet may follow some that were lost.
	lostTail = 2 * pcm.FrameTime
	// answerLife is how long after a request its packets are played.
	answerLife = time.Second
	// After so many requests in a row with no answer, the jitter buffer waits no more, and the next
	// is made only when answerLife is over.
	hopelessAsks = 3 * gapAsks
	// Speech is overdue when it has been away for longer than the first Floor Takens are repeated.
	overdue = 3 * silenceInterval
	// After so many reminders in a row with no speech, the talker is taken to have no room for this radio.
	unreachedReminders = 3

	warnNotReached = "not-reached"
)

// repair follows the latest talker.
type repair struct {
	talker netip.Addr
	ssrc   uint32

	hasSpeech bool // of this burst
	highest   uint16
	heardAt   time.Duration
	way       link.Way // by which the latest packet came

	gap, silence retry
	askedAt      time.Duration
	unanswered   int

	expectedAt    time.Duration // when the talker took the floor, or its speech last came
	vainReminders int           // since its speech last came
}

// retry is a request that is due, unless left is 0.
type retry struct {
	at   time.Duration
	left int
}

func (r retry) deadline() time.Duration {
	if r.left == 0 {
		return env.Never
	}
	return r.at
}

func (r *repair) deadline() time.Duration { return min(r.gap.deadline(), r.silence.deadline()) }

// expectSpeech is for a talker who has the floor, or has just been heard.
func (s *session) expectSpeech(ssrc uint32) {
	r := &s.repair
	if r.ssrc != ssrc {
		*r = repair{ssrc: ssrc}
	}
	r.talker = s.source
	r.expectedAt = s.now()
	patience := max(silenceInterval, 2*pcm.Duration(s.packetSize))
	if !s.private {
		patience += s.lines.delivery.Lateness(r.talker)
	}
	r.silence = retry{s.now() + patience, silenceAsks}
}

// noteSpeech takes a packet that is being played.
func (s *session) noteSpeech(p *media.Packet, way link.Way) {
	r := &s.repair
	switch {
	case way == link.Resent:
		r.unanswered = 0
	case s.taken || s.floor == nil:
		s.expectSpeech(p.SSRC)
		r.way = way
		r.vainReminders = 0
	default: // It trails a Floor Release.
		return
	}
	step := int16(p.SequenceNumber - r.highest)
	if r.hasSpeech && step > 1 {
		r.gap = retry{s.now(), gapAsks}
	}
	if !r.hasSpeech || step > 0 {
		r.hasSpeech = true
		r.highest = p.SequenceNumber
		r.heardAt = s.now()
	}
}

// noteReminder takes a floor message that has been acted on. The talker's repeat of Floor Taken shows
// that a fade is over, in which every request for its speech may have been lost.
func (s *session) noteReminder(m *mcpt.Message) {
	r := &s.repair
	isReminder := m.Type == mcpt.Taken && m.SSRC == r.ssrc && s.taken && !s.closed
	if !isReminder || s.way != link.Copied || s.now()-r.expectedAt < overdue {
		return
	}
	needsCopies := s.lines.delivery.NoteNoSpeech(s.source)
	r.vainReminders++
	if needsCopies && r.vainReminders >= unreachedReminders {
		s.lines.health.Notice(warnNotReached, "%s talks, and none of that reaches this radio: only unicast passes, and more listen than it can send copies to; "+
			"let multicast or broadcast through the access point, or split the group", cmp.Or(s.talker, "a radio"))
	}
}

// noteFloorFreed is for a talker who has finished.
func (s *session) noteFloorFreed() {
	r := &s.repair
	if r.silence.left > 0 && r.hasSpeech && s.now()-r.heardAt > lostTail {
		s.askForTheRest()
	}
	r.silence = retry{}
	r.hasSpeech = false
}

func (s *session) hasAskedFor(ssrc uint32) bool {
	r := &s.repair
	return r.ssrc == ssrc && r.askedAt != 0 && s.now()-r.askedAt < answerLife
}

func (s *session) advanceRepair() {
	r, now := &s.repair, s.now()
	if r.gap.deadline() <= now {
		r.gap = retry{now + gapInterval, r.gap.left - 1}
		s.askForGaps()
	}
	if r.silence.deadline() <= now {
		r.silence = retry{now + silenceInterval, r.silence.left - 1}
		if s.taken || s.floor == nil {
			s.askForTheRest()
		}
		if s.taken && r.silence.left == s.asksLeftWhenMissed() {
			s.lines.link.Miss(r.talker)
		}
	}
}

// asksLeftWhenMissed says when a silent talker is taken to have walked out of range. On a slow link her speech
// may queue for half a second behind two announcements, and a repeater that helped would then fill the link.
func (s *session) asksLeftWhenMissed() int {
	if s.lines.link.IsSlow() {
		return 0
	}
	return silenceAsks - 2
}

func (s *session) askForGaps() {
	r := &s.repair
	first, mask := s.receiver.Missing(r.ssrc)
	if mask == 0 || !s.mayAskAgain() {
		r.gap = retry{}
		return
	}
	if r.unanswered < hopelessAsks {
		s.receiver.Await(r.ssrc, s.now()+gapInterval)
	}
	s.askAgain(delivery.Wanted{SSRC: r.ssrc, First: first, Mask: mask})
}

func (s *session) askForTheRest() {
	r := &s.repair
	wanted := delivery.Wanted{SSRC: r.ssrc}
	if r.hasSpeech {
		wanted.First, wanted.Mask = r.highest+1, delivery.AllAfter
	}
	if s.mayAskAgain() {
		s.askAgain(wanted)
	}
}

func (s *session) mayAskAgain() bool {
	isHopeless := s.repair.unanswered >= hopelessAsks && s.hasAskedFor(s.repair.ssrc)
	return !s.closed && !isHopeless && s.lines.delivery.MayAskAgain(s.repair.talker, s.line.local.Audio)
}

func (s *session) askAgain(wanted delivery.Wanted) {
	s.repair.askedAt = s.now()
	s.repair.unanswered++
	s.lines.delivery.AskAgain(s.repair.talker, wanted)
}

// lead returns how far the latest packet may be ahead of its sender's multicast, which may be held.
func (s *session) lead() time.Duration {
	if s.way != link.Copied || s.private {
		return 0
	}
	return s.lines.delivery.Lead(s.source, s.call().Group)
}

// speechEnds returns when the last of a talker's speech will have come, now that floor control has moved on.
func (s *session) speechEnds() time.Duration {
	if s.repair.way == link.Copied {
		return s.now()
	}
	return s.now() + max(s.lead(), 0)
}
