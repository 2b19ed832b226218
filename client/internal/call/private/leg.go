package private

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// leg is one private call machine. It outlives its call, to finish the exchange.
type leg struct {
	calls   *Calls
	owner   *control // nil once the call has no more use for it
	machine *offnet.Private
	key     *security.CallKey // nil on an open radio
	unicast netip.Addr        // set if the request came by unicast, and so is served that way
	source  netip.Addr        // of the latest message
	began   time.Duration

	releaseElements string // the extension line of its REJECT, RELEASE or RELEASE ACK
	onReleaseAck    func()
}

func (l *leg) now() offnet.Now { return l.calls.clock.Stamp() }

func (l *leg) Deadline() time.Duration { return env.AtOnceIfSpent(l.machine.Deadline()) }

func (l *leg) Advance() {
	l.applyAs(presence.Retry, l.machine.Advance(l.now()))
	if l.machine.Deadline() == env.Never {
		l.calls.legs = list.Without(l.calls.legs, l)
	}
}

func (l *leg) receive(from signalling.Origin, m monp.Message) {
	l.source = from.Addr
	if m.Type == monp.PrivateReleaseAck && l.onReleaseAck != nil {
		l.onReleaseAck()
	}
	if m.Type == monp.PrivateSetup && l.machine.State() == offnet.P4 {
		if _, usable := l.calls.negotiator.ReadUnicast(m.SDP); !usable {
			l.apply(l.machine.RefuseUpgrade(m))
			return
		}
	}
	l.apply(l.machine.Receive(l.now(), m))
}

func (l *leg) detach(end call.Ending) {
	if end.Reason != env.Failed {
		l.releaseElements = ext.Elements{Reason: string(end.Reason), Target: end.Target}.String()
	}
	l.owner.legs = list.Without(l.owner.legs, l)
	l.owner = nil
}

// leave ends the leg from this side. Of Reject and Release, each does nothing where the other applies.
func (l *leg) leave(end call.Ending) {
	c := l.owner.call
	isRejection := !c.IsActive() && !c.IsOutgoing() && end.Target == ""
	if isRejection && l.calls.settings.Allow.HideReason {
		end.Reason = env.Failed
	}
	l.detach(end)
	l.apply(l.machine.Reject(l.now(), rejectReason(end.Reason)))
	l.apply(l.machine.Release(l.now()))
}

// fail is leave, for a leg whose loss may end the call.
func (l *leg) fail(end call.Ending) {
	p := l.owner
	l.leave(end)
	p.failure = end
	p.endIfNoLegs()
}

// apply carries out what the machine asks for.
func (l *leg) apply(out offnet.Output) { l.applyAs(presence.FirstTry, out) }

func (l *leg) applyAs(attempt presence.Attempt, out offnet.Output) {
	p := l.owner
	// A RELEASE that the machine sends by itself must already state why.
	if i := slices.IndexFunc(out.Notices, func(n offnet.Notice) bool { return n.Kind == offnet.Ended }); i >= 0 && p != nil {
		p.failure = l.endingOf(out.Notices[i])
		l.detach(p.failure)
	}
	for _, m := range out.Send {
		l.send(m, attempt)
	}
	for _, n := range out.Notices {
		if p != nil && !p.call.HasEnded() {
			p.onNotice(l, n)
		}
	}
}

func (l *leg) send(m monp.Message, attempt presence.Attempt) {
	if m.Type == monp.PrivateRelease || m.Type == monp.PrivateReleaseAck || m.Type == monp.PrivateReject {
		m.Extension = l.releaseElements
	}
	if l.key != nil && l.calls.callKeys.IsBusy() {
		l.persist(m.CallID)
	}
	if l.unicast.IsValid() {
		l.calls.signalling.SendInCall(l.key, m, l.unicast)
	} else {
		l.calls.signalling.SendInCall(l.key, m, l.calls.presence.RouteTo(l.machine.Peer(), attempt)...)
	}
}

func (l *leg) endingOf(n offnet.Notice) call.Ending {
	var standard env.Reason
	switch {
	case n.Cause == offnet.Refused:
		standard = env.Reason(n.Message.Reason.String())
	case n.Cause != offnet.ByPeer:
		return call.EndingFor(n.Cause)
	case l.owner.call.IsOutgoing():
		standard = env.ByTarget
	default:
		standard = env.ByOriginator
	}
	e := l.calls.signalling.Elements(n.Message.Extension)
	return call.Ending{Reason: cmp.Or(env.StatedReason(e.Reason), standard), Target: e.Target, ByPeer: true}
}

// rejectReason is the nearest that a standard REJECT can say.
func rejectReason(r env.Reason) monp.Reason {
	switch r {
	case env.Rejected, env.NotAuthorised, env.Forwarded:
		return monp.Rejected
	case env.MediaFailure:
		return monp.MediaFailure
	case env.Busy, env.Preemption:
		return monp.Busy
	case env.SecurityFailure:
		return monp.SecurityFailure
	default:
		return monp.Failed
	}
}
