package voice

import (
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/codec"
)

// Line is the voice side of one call.
type Line struct {
	lines   *Lines
	owner   Owner
	local   link.Endpoints // where its media arrive
	session *session       // while it is open
	burst   *Burst         // while this radio speaks, or waits to
}

// Media is what call control has agreed for a line.
type Media struct {
	Remote     link.Endpoints
	Send       codec.Format
	Play       []codec.Format
	PassOver   []uint8    // the payload types that hold no speech
	Role       floor.Role // of no account in a duplex call
	Protection security.Protection
}

// Call describes the line's call.
func (l *Line) Call() Call { return l.owner.Call() }

// Local returns where its media arrive.
func (l *Line) Local() link.Endpoints { return l.local }

// SetLocal changes that.
func (l *Line) SetLocal(at link.Endpoints) { l.local = at }

// Open starts floor control and RTP, and asks for the floor if a burst is waiting for that.
func (l *Line) Open(m Media) {
	call := l.Call()
	l.lines.delivery.Invite(delivery.Invitation{At: m.Remote, Group: call.Group, Others: call.Includes, Users: call.Members})
	l.session = newSession(l, m)
	l.lines.sessions = append(l.lines.sessions, l.session)
	l.session.joinFloor(m.Role)
	if l.burst != nil && !l.burst.IsTalking() {
		l.burst.Request()
	}
}

// Close ends them, if the line is open. What has been received is still played out.
func (l *Line) Close() {
	if l.session != nil {
		l.session.close()
		l.session = nil
	}
}

// IsOpen reports whether floor control and RTP run.
func (l *Line) IsOpen() bool { return l.session != nil }

// Remote returns where the media of an open line go.
func (l *Line) Remote() link.Endpoints { return l.session.remote }

// SetRemote changes that.
func (l *Line) SetRemote(to link.Endpoints) { l.session.remote = to }

// SentFormat returns the format that an open line sends.
func (l *Line) SentFormat() codec.Format { return l.session.format }

// SetReceived changes those that it plays, and the payload types that it passes over.
func (l *Line) SetReceived(play []codec.Format, passOver []uint8) {
	l.session.receiver.Formats, l.session.passOver = play, passOver
}

// Rerank tells floor control how urgent the call and this user are now.
func (l *Line) Rerank() {
	if l.session != nil {
		l.session.rerank()
	}
}

// IsTaken reports whether another radio has the floor.
func (l *Line) IsTaken() bool { return l.session != nil && l.session.taken }

// IsPressed reports whether the user presses here, or waits for the floor.
func (l *Line) IsPressed() bool { return l.burst != nil && l.burst.IsPressed() }

// IsQueued reports whether this radio has a place in the call's queue.
func (l *Line) IsQueued() bool { return l.burst != nil && l.burst.isQueued() }

// IsTalking reports whether this radio has the floor.
func (l *Line) IsTalking() bool { return l.burst != nil && l.burst.IsTalking() }

// Burst returns the line's burst, or nil.
func (l *Line) Burst() *Burst { return l.burst }

// BeginBurst returns that burst, or a new one that is still to be given its speech and to Request the floor.
func (l *Line) BeginBurst() *Burst {
	if l.burst == nil {
		l.burst = &Burst{line: l, speech: speech{until: env.Never}}
		l.lines.bursts = append(l.lines.bursts, l.burst)
	}
	return l.burst
}

// TakeBurstOf takes over the waiting burst, if any, of a call whose place this one takes.
func (l *Line) TakeBurstOf(other *Line) {
	if other.burst != nil {
		l.burst, other.burst = other.burst, nil
		l.burst.line = l
	}
}

// LiftImplicitHold closes a microphone that was opened with the call, and not by a press.
func (l *Line) LiftImplicitHold() {
	b := l.burst
	if b == nil || !b.holders.has(ImplicitSource) {
		return
	}
	b.holders.remove(ImplicitSource)
	if len(b.holders) == 0 {
		b.End(env.Cancelled)
	}
}

// Describe fills in the codec, the floor and the reception, if the line is open.
func (l *Line) Describe(status *api.CallStatus) {
	s, b := l.session, l.burst
	if s == nil {
		return
	}
	status.Codec = string(s.format.Name)
	status.Talker = s.talker
	status.Reception = s.receptions()
	switch {
	case l.IsTalking():
		status.Floor, status.Talker = "granted", l.lines.settings.ID
	case s.floor == nil:
	case s.floor.State() == floor.InQueue && b != nil:
		status.Floor, status.Position = "queued", b.position
	case b != nil:
		status.Floor = "requested"
	case s.taken:
		status.Floor = "taken"
	default:
		status.Floor = "idle"
	}
	if s.floor != nil {
		status.Queue = s.floor.Waiting()
	}
}

// Emit reports a small event within the call.
func (l *Line) Emit(e api.Event) {
	call := l.Call()
	e.Call, e.Group = call.ID, call.Group
	l.lines.events.Emit(e)
}
