package voice

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/floor/mcpt"
)

// This file ties a session to its floor participant.

const warnHidden = "hidden-talker"

func (s *session) joinFloor(role floor.Role) {
	call := s.line.Call()
	if call.Duplex {
		return
	}
	var out floor.Output
	s.floor, out = floor.Join(s.now(), s.floorConfig(call.Kind), role, call.Rank.Urgency, s.line.owner.OwnUrgency())
	s.apply(out)
}

func (s *session) floorConfig(kind api.Kind) floor.Config {
	settings := s.lines.settings
	cfg := floor.Config{
		User: settings.ID, SSRC: s.ssrc, Priority: uint8(settings.Priority), Timers: settings.Floor, Remedies: settings.FloorRemedies,
		Ceiling: func(user string) uint8 {
			return uint8(min(settings.Allow.FloorPriority, settings.Peer(user).MaxPriority))
		},
	}
	if settings.Queue {
		cfg.QueueSize = settings.Limits.Queue
	}
	switch kind {
	case api.KindPrivate:
		cfg.Kind, cfg.Timers.T230 = floor.Private, settings.Radio.PrivateIdle
	case api.KindBroadcast:
		cfg.Kind = floor.Broadcast
	}
	return cfg
}

func (s *session) rerank() {
	if s.floor != nil {
		s.floor.SetUrgency(s.line.Call().Rank.Urgency, s.line.owner.OwnUrgency())
	}
}

func (s *session) receiveFloor(d link.Datagram) {
	messages, err := mcpt.Parse(d.Payload)
	if errors.Is(err, mcpt.ErrUnknownType) {
		s.lines.counters.Unknown++
	} else if err != nil {
		s.lines.counters.Malformed++
	}
	if len(messages) > 0 && !s.private {
		s.lines.delivery.NoteSender(s.call().Group, d.From.Addr())
		s.followDelay()
	}
	for _, m := range messages {
		s.source, s.way = d.From.Addr(), d.Way
		switch {
		case s.closed:
		case isInOthersName(&m, d.Sender) && !s.private:
			s.lines.counters.Forged++
		case m.SSRC == s.ssrc && !s.private: // a private peer may put our SSRC in its Granted
			s.warnOfDuplicateSSRC()
		default:
			s.noteSender(m.SSRC, d.Sender)
			s.apply(s.floor.ReceiveAhead(s.now(), m, s.lead()))
			s.noteReminder(&m)
		}
	}
}

// apply carries out what the participant asks for.
func (s *session) apply(out floor.Output) {
	isNewRequest := slices.ContainsFunc(out.Events, func(e floor.Event) bool { return e.Kind == floor.Requested })
	for i := range out.Send {
		s.sendFloor(&out.Send[i], isNewRequest)
	}
	if s.poll != nil && s.floor.State() != floor.PendingRequest {
		s.poll.Stop()
		s.poll = nil
		s.followDelay()
	}
	for _, e := range out.Events {
		if !s.closed {
			s.onFloor(e)
		}
	}
}

func (s *session) onFloor(e floor.Event) {
	switch e.Kind {
	case floor.Inactive: // isIdle sees the state
	case floor.Taken:
		s.showTalker(e)
	case floor.Idle:
		s.clearTalker()
		s.line.Emit(api.Event{Type: api.FloorIdle})
	case floor.Conflict:
		e.User = s.nameOf(e)
		s.hearing.name(e.SSRC, e.User)
		s.lines.health.Notice(warnHidden, "%s and %s talk at once, so they cannot hear each other; a repeater would join them",
			cmp.Or(s.talker, "one radio"), cmp.Or(e.User, "another"))
	case floor.Granted: // which can come with no press, to a callee that is given the floor
		s.clearTalker()
		s.line.BeginBurst().onFloor(e)
	default:
		if s.line.burst != nil {
			s.line.burst.onFloor(e)
		}
	}
}

func (s *session) clearTalker() {
	s.noteFloorFreed()
	s.receiver.End(s.speechEnds())
	s.taken, s.talker = false, ""
}

func (s *session) showTalker(e floor.Event) {
	e.User = s.nameOf(e)
	s.receiver.EndOthers(s.speechEnds(), e.SSRC)
	s.expectSpeech(e.SSRC)
	s.nameTalker(e.SSRC, e.User)
}
