package voice

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file tells services what this radio has said.

// LongestStretch is the most speech in one SpokenBurst, give or take a packet. It is more than the usual talk limit.
const LongestStretch = 40 * time.Second

// SpokenBurst is speech that has been sent in a call with floor control: a whole burst, or as much as
// came before the floor was lost, or LongestStretch.
type SpokenBurst struct {
	Call Call
	// Channel is where signalling reaches all who may have heard it.
	Channel netip.Addr
	Format  codec.Format
	SSRC    uint32
	First   uint16 // the sequence number
	Count   int    // of packets
	Length  time.Duration

	GoesOn    bool // The same burst does, with no break.
	IsCutOff  bool // It has ended against the user's will.
	IsBridged bool

	// Reply is the Talk's, or nil. It is answered with Result, unless a service takes it and leaves nil.
	Reply  *env.Responder
	Result api.Result
}

// stretch is what a burst has sent since the last SpokenBurst.
type stretch struct {
	session *session
	first   uint16
	count   int
}

func (s *stretch) length() time.Duration { return pcm.Duration(s.count * s.session.packetSize) }

// OnSpoken adds something to call with each.
func (ls *Lines) OnSpoken(spoken func(*SpokenBurst)) { ls.onSpoken = append(ls.onSpoken, spoken) }

// IsLive reports whether anyone talks in any call, or this radio asks to.
func (ls *Lines) IsLive() bool {
	return len(ls.bursts) > 0 || slices.ContainsFunc(ls.sessions, func(s *session) bool { return !s.closed && (s.taken || s.floor == nil) })
}

// IsOpenIn reports whether this radio is in a call of a group, or for "" in a private one.
func (ls *Lines) IsOpenIn(group string) bool {
	return slices.ContainsFunc(ls.sessions, func(s *session) bool { return !s.closed && s.call().Group == group })
}

// addToStretch takes the packet that has just gone.
func (b *Burst) addToStretch(s *session) {
	if s.floor == nil {
		return
	}
	if b.stretch.count > 0 && b.stretch.length() >= LongestStretch {
		spoken := b.takeStretch()
		spoken.GoesOn = true
		b.tell(spoken)
	}
	if b.stretch.count == 0 {
		b.stretch = stretch{session: s, first: s.sender.Sequence() - 1}
	}
	b.stretch.count++
}

// endStretch also sees to the answer of a Talk that has been sent, if there is one.
func (b *Burst) endStretch(why env.Reason, reply *env.Responder) {
	result := b.result("sent")
	if b.stretch.count > 0 {
		spoken := b.takeStretch()
		spoken.IsCutOff = why != Released
		spoken.Reply, spoken.Result = reply, result
		b.tell(spoken)
		reply = spoken.Reply
	}
	reply.Succeed(result)
}

func (b *Burst) takeStretch() *SpokenBurst {
	st, s := b.stretch, b.stretch.session
	b.stretch = stretch{}
	spoken := &SpokenBurst{
		Call: b.line.Call(), Channel: s.channel, Format: s.format, SSRC: s.ssrc, First: st.first, Count: st.count, Length: st.length(),
		IsBridged: b.IsBridged(),
	}
	if s.private {
		spoken.Channel = s.remote.Audio.Addr()
	}
	return spoken
}

func (b *Burst) tell(spoken *SpokenBurst) {
	for _, observer := range b.line.lines.onSpoken {
		observer(spoken)
	}
}
