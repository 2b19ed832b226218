package voice

import (
	"errors"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
)

// This file is a session's speech on the wire.

// probationTime is how long after junk a session stays on its guard.
const probationTime = 2 * time.Second

// probation keeps junk that happens to look like RTP from taking the floor. While junk is
// arriving, a new source counts only from its second packet, as in RFC 3550 A.1.
type probation struct {
	until   time.Duration
	sources list.Recent[uint32]
}

func (p *probation) noteJunk(now time.Duration) { p.until = now + probationTime }

// admit takes a packet from a source that has not talked in the call.
func (p *probation) admit(now time.Duration, ssrc uint32) (believed bool) {
	if now >= p.until {
		return true
	}
	isFirst := p.sources.Add(ssrc)
	return !isFirst
}

func (s *session) receiveRTP(d link.Datagram) {
	ls, p := s.lines, &s.lines.packet
	if err := p.Parse(d.Payload); err != nil {
		ls.counters.Malformed++
		s.probation.noteJunk(s.now())
		return
	}
	believed := s.admit(p)
	if !believed {
		ls.counters.Unknown++
		return
	}
	s.source, s.way = d.From.Addr(), d.Way
	ls.link.NoteHeard()
	if p.SSRC == s.ssrc {
		s.warnOfDuplicateSSRC()
		return
	}
	s.noteSender(p.SSRC, d.Sender)
	if d.Way == link.Resent { // It is old, and says nothing of who has the floor now.
		if s.hasAskedFor(p.SSRC) {
			s.play(p)
		}
		return
	}
	if s.floor != nil {
		if s.line.IsTalking() { // It is a rival.
			s.followDelay()
		}
		out, play := s.floor.Media(s.now(), p.SSRC)
		s.apply(out)
		if !play || s.closed {
			return
		}
		if d.Sender != "" {
			s.correctTalker(p.SSRC, d.Sender)
		}
		s.line.owner.Notify(Heard)
	}
	if s.passesOver(p) {
		s.receiver.PassOver(s.now(), p)
		return
	}
	s.play(p)
}

func (s *session) plays(p *media.Packet) bool {
	return slices.ContainsFunc(s.receiver.Formats, func(f codec.Format) bool { return f.PayloadType == p.PayloadType })
}

func (s *session) passesOver(p *media.Packet) bool { return slices.Contains(s.passOver, p.PayloadType) }

func (s *session) admit(p *media.Packet) (believed bool) {
	if !s.plays(p) && !s.passesOver(p) {
		s.probation.noteJunk(s.now())
	}
	if s.hearing.knows(p.SSRC) {
		return true
	}
	return s.probation.admit(s.now(), p.SSRC)
}

func (s *session) play(p *media.Packet) {
	ls := s.lines
	s.tap(p)
	s.noteSpeech(p, s.way)
	switch err := s.receiver.Push(s.now(), p); {
	case err == nil:
	case errors.Is(err, media.ErrPayloadType):
		ls.counters.Unknown++
		ls.health.Notice(env.WarnPayloadType, "%s sends an %v, so it cannot be heard", s.source, err)
	case errors.Is(err, media.ErrCrowded):
		ls.counters.Limited++
	default:
		ls.health.Notice(env.WarnCodec, "%v", err)
	}
}

func (s *session) tap(p *media.Packet) {
	for _, tap := range s.lines.taps {
		tap(Speech{Line: s.line, Packet: p, Formats: s.receiver.Formats, Own: p.SSRC == s.ssrc})
	}
}

// sendRTP sends a packet of the line's burst. One from a bridge is also played, since this
// radio's user has not heard it.
func (s *session) sendRTP(packet []byte, from source) {
	s.protector.Send(s.remote.Audio, packet, security.Speech)
	if len(s.lines.taps) == 0 && from != fromBridge {
		return
	}
	p := &s.lines.packet
	if err := p.Parse(packet); err != nil {
		return
	}
	s.tap(p)
	if from == fromBridge {
		s.hearing.name(s.ssrc, s.lines.settings.ID)
		_ = s.receiver.Push(s.now(), p) // it is in one of the call's formats
	}
}
