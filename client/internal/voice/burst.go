package voice

import (
	"cmp"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/pcm"
)

// phase is where a burst stands with floor control.
//
//	requesting ──▶ talking ──▶ (ended)
//	  │    ▲─────────┘ ▲       back when the floor must be won again
//	  └──▶ waiting ────┘
type phase uint8

const (
	// requesting expects a verdict in a moment, so what is said meanwhile is kept.
	requesting phase = iota
	// waiting is in the queue, or for a call that rings. Nothing is kept until the grant.
	waiting
	// talking has the floor, and sends.
	talking
)

// Burst is this radio's turn to speak in one call, from the press to the last packet. Three
// things change apart from each other: its phase, who holds PTT, and the source and stage of
// its speech.
type Burst struct {
	line *Line

	phase    phase
	position int        // in the queue, from 1; 0 if it has none
	patience *env.Timer // for a verdict

	ending env.Reason // once it is over

	holders holders
	speech  speech
	pacing  pacing
	stretch stretch

	// The requests that it is to answer.
	presses  []*env.Responder // with the verdict
	releases []*env.Responder // when the last packet has gone
	talk     *talk            // likewise, or nil
}

// Line returns the line that it is spoken into.
func (b *Burst) Line() *Line { return b.line }

// IsOver reports whether it has ended.
func (b *Burst) IsOver() bool { return b.line.burst != b }

// Ending returns why it ended, or "" if it has not.
func (b *Burst) Ending() env.Reason { return b.ending }

// IsTalking reports whether it is being sent.
func (b *Burst) IsTalking() bool { return b.phase == talking }

// HasFloor is IsTalking in a call with floor control, where nobody else then talks.
func (b *Burst) HasFloor() bool {
	return b.IsTalking() && b.line.IsOpen() && b.line.session.floor != nil
}

// IsWaiting reports whether it is queued, or its call rings.
func (b *Burst) IsWaiting() bool { return b.phase == waiting }

// isQueued is false once the floor has been offered.
func (b *Burst) isQueued() bool {
	s := b.line.session
	return s != nil && s.floor != nil && s.floor.State() == floor.InQueue && !s.floor.Offered()
}

func (b *Burst) now() time.Duration { return b.line.lines.clock.Now() }

func (b *Burst) settings() *config.Settings { return b.line.lines.settings }

func (b *Burst) microphone() *Microphone { return b.line.lines.microphone }

func (b *Burst) sound(t tone.Tone) { b.line.lines.tones.Sound(t) }

// Request asks for the floor of an open line. A duplex call needs no asking.
func (b *Burst) Request() {
	s := b.line.session
	if s.floor == nil {
		if !b.IsTalking() {
			b.startTalking()
		}
		return
	}
	if !b.IsTalking() && b.position == 0 {
		b.expectVerdict()
	}
	s.rerank()
	s.followDelay()
	s.apply(s.floor.Press(b.now()))
}

// AskPosition asks the talker for our place in the queue, and answers with that.
func (b *Burst) AskPosition(reply *env.Responder) {
	s := b.line.session
	b.presses = append(b.presses, reply)
	s.apply(s.floor.AskPosition(b.now()))
}

// expectVerdict bounds a request, which a talker who cannot hear us would prolong for ever.
func (b *Burst) expectVerdict() {
	b.patience.Stop()
	b.patience = b.line.lines.clock.After(b.settings().Radio.Request, func() { b.End(env.NoVerdict) })
}

func (b *Burst) onFloor(e floor.Event) {
	switch e.Kind {
	case floor.Requested:
		b.position = 0
		b.expectVerdict()
		b.line.Emit(api.Event{Type: api.FloorRequested})
	case floor.Queued:
		b.position = cmp.Or(e.Position, b.position, 1)
		b.line.Emit(api.Event{Type: api.FloorQueued, Position: e.Position})
		b.answerPresses("queued")
		if !b.IsWaiting() {
			b.sound(tone.Queued)
		}
		b.Wait()
	case floor.Offered:
		b.line.Emit(api.Event{Type: api.FloorOffered})
		b.sound(tone.Permit)
	case floor.Granted:
		b.line.Emit(api.Event{Type: api.FloorGranted})
		if !b.IsBridged() {
			b.sound(tone.Permit)
		}
		b.startTalking()
	case floor.TimeWarning:
		b.line.Emit(api.Event{Type: api.FloorWarning, Seconds: b.settings().Floor.T207.Seconds()})
		b.sound(tone.Warning)
	default: // Denied or Released
		if b.line.session.floor.State() == floor.PendingRequest {
			b.Interrupt(env.Reason(e.Reason))
		} else {
			b.End(env.Reason(e.Reason))
		}
	}
}

// Wait says that the burst will not be sent soon, so its speech is not kept. One whose user has
// finished speaking ends.
func (b *Burst) Wait() {
	b.patience.Stop()
	b.phase = waiting
	b.speech.backlog = nil
	if b.speech.isClosing() {
		b.End(env.Cancelled)
	}
}

func (b *Burst) startTalking() {
	s, settings := b.line.session, b.settings()
	b.patience.Stop()
	b.phase = talking
	b.position = 0
	if err := s.sender.Begin(b.now() - pcm.Duration(len(b.speech.backlog))); err != nil {
		b.line.lines.health.Notice(env.WarnCodec, "%v", err)
		b.End(env.MediaFailure)
		return
	}
	if !s.private && settings.FloorRemedies.Has(floor.KeepEarlyPackets) {
		b.pacing.sendAt = s.opened + firstPacketHold
	}
	switch {
	case b.speech.stage == complete:
		b.pad()
	case b.IsSayingClip():
		b.say(b.speech.source, b.speech.clip)
	case !b.microphone().serves(b) && !b.IsBridged(): // granted to a user who is not pressing
		b.say(fromSilence, make([]int16, pcm.Samples(settings.Radio.Reserve)))
	}
	b.timeTalk()
	b.answerPresses("granted")
}

// Interrupt stops sending while the floor is asked for again.
func (b *Burst) Interrupt(why env.Reason) {
	if b.IsTalking() {
		b.phase = requesting
		b.line.Emit(api.Event{Type: api.FloorReleased, Reason: string(why)})
		b.endStretch(why, nil)
	}
}

// Released is the reason of a burst that was sent to its end.
const Released = env.Reason(floor.ByUser)

// End finishes the burst, whatever has not been sent, and gives up the floor.
func (b *Burst) End(why env.Reason) {
	if b.IsOver() {
		return
	}
	b.ending = why
	line := b.line
	line.burst = nil
	line.lines.bursts = list.Without(line.lines.bursts, b)
	b.microphone().drop(b)
	b.patience.Stop()
	sent := b.takeSentTalk(why)
	b.reportEnd(why)
	if s := line.session; s != nil {
		s.sender.End()
		if s.floor != nil {
			s.apply(s.floor.Cancel(b.now()))
		}
	}
	b.endStretch(why, sent)
	if why == env.MediaFailure {
		line.owner.Notify(CodecFailed)
	}
}

// reportEnd tells the user, and answers every request that waits.
func (b *Burst) reportEnd(why env.Reason) {
	switch {
	case b.line.Call().Duplex: // which has no floor to report on
	case b.IsTalking():
		b.line.Emit(api.Event{Type: api.FloorReleased, Reason: string(why)})
	default:
		b.line.Emit(api.Event{Type: api.FloorDenied, Reason: string(why)})
	}
	isExpected := why == Released || why == env.Cancelled || why == env.CallEnded
	if !isExpected && !b.IsBridged() {
		b.sound(tone.Deny)
	}
	for _, press := range b.presses {
		press.Fail(b.failure(why))
	}
	b.endTalk(why)
	b.answerReleases()
}

// RepeatVerdict answers a press that has changed nothing.
func (b *Burst) RepeatVerdict() {
	if b.IsTalking() {
		b.answerPresses("granted")
	} else if b.isQueued() {
		b.answerPresses("queued")
	}
}

func (b *Burst) answerPresses(outcome string) {
	for _, press := range b.presses {
		press.Succeed(b.result(outcome))
	}
	b.presses = nil
}

func (b *Burst) answerReleases() {
	for _, release := range b.releases {
		release.Succeed(b.result("released"))
	}
	b.releases = nil
}

func (b *Burst) result(outcome string) api.Result {
	r := b.line.Call().Result(outcome)
	r.Position, r.Seconds = b.position, b.pacing.seconds()
	return r
}

func (b *Burst) failure(why env.Reason) error {
	call, explanation := b.line.Call(), why.Explain()
	switch {
	case b.IsTalking():
		return env.Refuse(why, "cut off after %.1f s: %s", b.pacing.seconds(), explanation)
	case !call.Active:
		return call.SetUpFailure(why)
	case why == env.Busy && b.line.IsOpen():
		explanation = cmp.Or(b.line.session.talker, "someone else") + " is talking"
	}
	return env.Refuse(why, "the floor was denied: %s", explanation)
}
