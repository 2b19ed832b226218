package client

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
)

// private is the control of one private call. While it is being placed it may have
// several legs, each a standard call to one user; it ends up with one.
type private struct {
	u        *UE
	call     *call
	targets  []string // users called so far, or to be
	legs     []*leg
	remote   sdp.Description
	extended bool          // the peer has extensions
	heardAt  time.Duration // the peer's latest sign of life
	seeking  bool          // more targets may yet be found
	failure  ending        // of the latest leg to fail
}

// aim sets whom the call is for: users, an alias, or both, and then the users route it.
func (p *private) aim(targets []string) error {
	c := p.call
	p.targets, c.peer, c.request.ToAlias = nil, "", ""
	for _, target := range targets {
		full, err := p.u.resolve(target)
		alias, isAlias := strings.CutPrefix(full, "@")
		switch {
		case err != nil:
			return err
		case isAlias && c.request.ToAlias != "":
			return usage("a call can name only one alias")
		case isAlias:
			c.request.ToAlias = alias
		case full == p.u.cfg.ID:
			return refuse(failed, "%s is this radio itself", full)
		case !slices.Contains(p.targets, full):
			p.targets = append(p.targets, full)
		}
	}
	if len(targets) == 0 || len(targets) > maxTargets {
		return usage("a call needs from 1 to %d users", maxTargets)
	}
	if c.request.FirstToAnswer = len(p.targets) != 1; !c.request.FirstToAnswer {
		c.peer = p.targets[0]
	}
	return nil
}

func (p *private) start() {
	if !p.call.local.audio.IsValid() {
		p.call.local = p.u.privates.takePorts(p.call.duplex)
	}
	for _, user := range p.targets {
		p.dial(user)
	}
	if len(p.targets) == 0 {
		p.seek()
	}
	p.concludeIfHopeless()
}

func (p *private) dial(user string) {
	u, c := p.u, p.call
	if other := u.privates.with(user); other != nil && other != c {
		p.failure = ending{reason: busy}
		return
	}
	request := offnet.PrivateRequest{
		Callee: user, Mode: monp.Manual, Emergency: c.urgency == floor.Emergency,
		Present: u.presence.addressOf(user).IsValid() || u.cfg.Peer(user).Address.IsValid(),
	}
	if c.auto {
		request.Mode = monp.Automatic
	}
	elements := c.request
	if position, known := ext.ParsePosition(elements.Location); known { // this one has a standard element
		request.Location, elements.Location = position.XML(), ""
	}
	request.SDP = u.offerText(c.local, elements)
	machine, out := offnet.Dial(u.at(), &u.control, request)
	p.addLeg(machine).apply(out, false)
}

func (p *private) addLeg(machine *offnet.Private) *leg {
	l := &leg{u: p.u, owner: p, machine: machine}
	p.legs, p.u.privates.all = append(p.legs, l), append(p.u.privates.all, l)
	return l
}

func (p *private) accept() {
	format, _ := firstUsable(p.remote) // checked on arrival
	answer := p.u.describeMedia(p.call.local, []codec.Format{format}, ext.Elements{})
	p.extended = p.call.request.Understood
	p.remote.Formats = filter(p.remote.Formats, func(f sdp.Format) bool { return f.PayloadType == format.PayloadType })
	p.legs[0].apply(p.legs[0].machine.Accept(p.u.at(), answer.Marshal()), false)
}

// answered makes l the call's only leg.
func (p *private) answered(l *leg, accept monp.Message) {
	remote, usable := p.u.readMedia(accept.SDP, false)
	if !usable || remote.Floor.IsValid() == p.call.duplex {
		l.fail(ending{reason: mediaFailure})
		return
	}
	for _, other := range without(slices.Clone(p.legs), l) {
		other.leave(ending{reason: answeredElsewhere})
	}
	p.remote, p.extended, p.seeking = remote, p.u.wire.elements(remote.Extension).Understood, false
	p.call.peer = l.machine.Peer()
	p.call.establish(remote, true)
}

// concludeIfHopeless ends a call that has no leg left, unless a feature carries it on.
func (p *private) concludeIfHopeless() {
	if len(p.legs) > 0 || p.seeking || p.call.ended {
		return
	}
	end := cmp.Or(p.failure, ending{reason: unreachable})
	for _, hook := range p.u.hooks.divert {
		if hook(p.call, &end) {
			return
		}
	}
	p.call.end(end)
}

func (p *private) leave(end ending) {
	for _, l := range slices.Clone(p.legs) {
		l.leave(end)
	}
}

func (p *private) upgrade(floor.Urgency) {
	p.legs[0].apply(p.legs[0].machine.Upgrade(p.u.at(), p.u.position.xml()), false)
}

func (p *private) downgrade() { p.legs[0].apply(p.legs[0].machine.Downgrade(p.u.at()), false) }

func (*private) advertise() {}

// leg is one private call machine. It outlives its call, to finish the exchange.
type leg struct {
	u        *UE
	owner    *private // nil once the call has no more use for it
	machine  *offnet.Private
	unicast  netip.Addr // set if the request came by unicast, and so is served that way
	farewell string     // the extension line of its REJECT, RELEASE or RELEASE ACK
	released func()     // called when the peer acknowledges our RELEASE
}

func (l *leg) deadline() time.Duration { return spentOr(l.machine.Deadline()) }

func (l *leg) advance() {
	if l.apply(l.machine.Advance(l.u.at()), true); l.machine.Deadline() == Never {
		l.u.privates.all = without(l.u.privates.all, l)
	}
}

func (l *leg) receive(m monp.Message) {
	if m.Type == monp.PrivateReleaseAck && l.released != nil {
		l.released()
	}
	if m.Type == monp.PrivateSetup && l.machine.State() == offnet.P4 {
		if _, usable := l.u.readMedia(m.SDP, false); !usable {
			l.apply(l.machine.RefuseUpgrade(m), false)
			return
		}
	}
	l.apply(l.machine.Receive(l.u.at(), m), false)
}

func (l *leg) detach(end ending) {
	if end.reason != failed {
		l.farewell = ext.Elements{Reason: string(end.reason), Target: end.target}.String()
	}
	l.owner.legs, l.owner = without(l.owner.legs, l), nil
}

// leave ends the leg from this side.
func (l *leg) leave(end ending) {
	if l.u.cfg.Allow.HideReason && l.owner.call.state != api.Active && !l.owner.call.outgoing && end.target == "" {
		end.reason = failed
	}
	l.detach(end)
	l.apply(l.machine.Reject(l.u.at(), end.reason.rejectReason()), false) // each does nothing
	l.apply(l.machine.Release(l.u.at()), false)                           // where the other applies
}

// fail is leave, for a leg whose loss may end the call.
func (l *leg) fail(end ending) {
	p := l.owner
	l.leave(end)
	p.failure = end
	p.concludeIfHopeless()
}

func (l *leg) apply(out offnet.Output, retry bool) {
	p := l.owner
	if i := slices.IndexFunc(out.Notices, func(n offnet.Notice) bool { return n.Kind == offnet.Ended }); i >= 0 && p != nil {
		p.failure = l.endingOf(out.Notices[i])
		l.detach(p.failure)
	}
	for _, m := range out.Send {
		if m.Type == monp.PrivateRelease || m.Type == monp.PrivateReleaseAck || m.Type == monp.PrivateReject {
			m.Extension = l.farewell
		}
		if l.unicast.IsValid() {
			l.u.wire.signal(m, l.unicast)
		} else {
			l.u.wire.signal(m, l.u.wire.toUser(l.machine.Peer(), retry)...)
		}
	}
	for _, n := range out.Notices {
		if p != nil && !p.call.ended {
			p.notice(l, n)
		}
	}
}

func (p *private) notice(l *leg, n offnet.Notice) {
	c := p.call
	switch n.Kind {
	case offnet.Ringing:
		c.state = api.Ringing
		p.u.ptt.mustWait(c)
		c.emit(api.Event{Type: api.CallRinging, Peer: l.machine.Peer()})
	case offnet.Originated:
		p.answered(l, n.Message)
	case offnet.Joined:
		c.establish(p.remote, false)
	case offnet.Redescribed:
		// Ours repeats its first SDP, which a change of address may have outdated.
		if d, usable := p.u.readMedia(n.Message.SDP, false); usable && !p.extended {
			c.session.remote = endpointsOf(d)
		}
	case offnet.TypeChanged:
		if n.Message.Location != "" {
			c.request.Location = n.Message.Location
		}
		c.setUrgency(urgencyOf(n.Message.CallType), n.Message.Caller)
	default:
		p.concludeIfHopeless()
	}
}

func (l *leg) endingOf(n offnet.Notice) ending {
	if n.Cause != offnet.ByPeer && n.Cause != offnet.Refused {
		return ending{reason: reasonFor(n.Cause)}
	}
	standard := byOriginator
	if n.Cause == offnet.Refused {
		standard = reason(n.Message.Reason.String())
	} else if l.owner.call.outgoing {
		standard = byTarget
	}
	e := l.u.wire.elements(n.Message.Extension)
	return ending{reason: cmp.Or(statedReason(e.Reason), standard), target: e.Target, byPeer: true}
}
