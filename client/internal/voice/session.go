package voice

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
)

// session is the floor control and RTP of one line. After the line has closed it lingers, to
// play out what it has received and to repeat its Floor Release.
type session struct {
	lines   *Lines
	line    *Line
	private bool
	opened  time.Duration
	closed  bool

	remote     link.Endpoints
	channel    netip.Addr // where signalling reaches all who hear a group's call
	ssrc       uint32
	format     codec.Format // that this radio sends
	packetSize int          // in samples
	sender     *media.Sender
	protector  *security.Protector

	floor    *floor.Participant // nil in a duplex call
	taken    bool               // by another radio
	talker   string             // if known
	lastSent lastSent
	poll     *delivery.Poll // of a pending request, or nil

	receiver  media.Receiver
	passOver  []uint8    // payload types
	source    netip.Addr // of the latest packet
	way       link.Way   // by which that came
	probation probation
	repair    repair
	hearing   hearing
	proven    provenTalkers
}

// initialSequenceBits leaves the top bit of the first sequence number clear. An SRTP receiver
// that misses the first packets then still has the rollover counter right (RFC 3711 3.3.1).
const initialSequenceBits = 15

func newSession(l *Line, m Media) *session {
	ls := l.lines
	s := &session{
		lines: ls, line: l, private: l.Call().Kind == api.KindPrivate, opened: ls.clock.Now(),
		remote: m.Remote, channel: m.Protection.Channel, ssrc: ls.random.Uint32(), format: m.Send,
		receiver: media.Receiver{Formats: m.Play, Link: &ls.jitter, Deaf: ls.deaf}, passOver: m.PassOver,
	}
	s.packetSize = pcm.Frame
	if m.Send.Name == codec.Opus {
		s.packetSize = max(pcm.Samples(ls.settings.Audio.PacketTime), pcm.Frame)
	}
	redundancy := ls.settings.Audio.Redundancy
	if !ls.settings.Network.Extensions || s.packetSize > pcm.Frame {
		redundancy = 0
	}
	s.sender = media.NewSender(media.SenderConfig{
		Format: m.Send, Tuning: ls.settings.Audio.Tuning, Redundancy: redundancy,
		SSRC: s.ssrc, Timestamp: ls.random.Uint32(), Sequence: uint16(ls.random.Uint32() >> (32 - initialSequenceBits)),
	})
	s.protector = ls.streams.NewProtector(m.Protection, s.ssrc, s.sender)
	return s
}

func (s *session) now() time.Duration { return s.lines.clock.Now() }

func (s *session) call() Call { return s.line.Call() }

func (s *session) close() {
	s.closed = true
	s.repair = repair{}
	if s.floor != nil {
		s.apply(s.floor.Cancel(s.now()))
	}
	s.receiver.End(s.now())
}

// isSettled reports whether floor control has nothing more to repeat.
func (s *session) isSettled() bool { return s.floor == nil || s.floor.Settled() }

func (s *session) floorRuns() bool { return s.floor != nil && (!s.closed || !s.floor.Settled()) }

// isIdle reports whether the call should end for want of talk. An emergency stands by
// in silence, and a broadcast is for its originator to end.
func (s *session) isIdle() bool {
	if s.closed || s.floor == nil || s.floor.State() != floor.StartStop || !s.lines.settings.Radio.EndIdle {
		return false
	}
	call := s.line.Call()
	return call.Rank.Urgency == floor.Normal && (call.Kind != api.KindBroadcast || call.Outgoing)
}

func (s *session) Deadline() time.Duration {
	deadline := min(s.receiver.Deadline(), s.repair.deadline())
	if s.floorRuns() {
		deadline = min(deadline, s.floor.Deadline())
	}
	switch {
	case s.closed:
		return env.AtOnceIfSpent(deadline)
	case s.isIdle():
		return 0
	default:
		return deadline
	}
}

func (s *session) Advance() {
	if s.floorRuns() {
		s.apply(s.floor.Advance(s.now()))
	}
	s.advanceRepair()
	for _, stats := range s.receiver.Advance(s.now()) {
		s.endHeardBurst(stats)
	}
	if s.isIdle() {
		s.line.owner.Notify(FellIdle)
	}
	if s.closed && s.receiver.Deadline() == env.Never && s.isSettled() {
		s.lines.sessions = list.Without(s.lines.sessions, s)
	}
}

func (s *session) receive(d link.Datagram) {
	switch {
	case s.private && d.Sender == "" && d.From.Addr() != s.remote.Audio.Addr():
		s.lines.counters.Unknown++
	case d.To == s.line.local.Audio:
		s.receiveRTP(d)
	default:
		s.receiveFloor(d)
	}
}

const warnSSRC = "duplicate-ssrc"

func (s *session) warnOfDuplicateSSRC() {
	s.lines.health.Notice(warnSSRC, "%s uses this radio's SSRC in the call with %s; leave and join again", s.source, s.line.Call().Name())
}
