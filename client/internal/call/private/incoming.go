package private

import (
	"cmp"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
)

func (cs *Calls) receive(from signalling.Origin, m monp.Message) {
	if l := list.Find(cs.legs, func(l *leg) bool { return l.machine.Owns(m) }); l != nil {
		cs.callKeys.Admit(l.key, from, func() { l.receive(from, m) })
		return
	}
	isForUs := m.Callee == cs.settings.ID && m.Caller != cs.settings.ID && cs.settings.Designated
	switch {
	case m.Type == monp.PrivateRelease:
		cs.callKeys.Withdraw(from, m)
	case m.Type != monp.PrivateSetup || !isForUs:
	case len(cs.legs) >= maxLegs:
		cs.counters.Limited++
	case cs.keyring.IsKeyed():
		cs.callKeys.Open(from, m, func(key *security.CallKey) { cs.receiveSetup(setup{from, m, key}) })
	default:
		cs.receiveSetup(setup{from: from, message: m})
	}
}

// setup is the SETUP REQUEST of a new call.
type setup struct {
	from    signalling.Origin
	message monp.Message
	key     *security.CallKey // nil on an open radio, or if it has no good one
}

// receiveSetup first settles with any call that there is with the same peer. The standard has
// one machine for each peer, which ignores a second call. By our remedy glare has a winner, and
// a peer that has restarted replaces its old call.
func (cs *Calls) receiveSetup(s setup) {
	old := list.Find(cs.legs, func(l *leg) bool { return l.owner != nil && l.machine.Peer() == s.message.Caller })
	lacksKey := cs.keyring.IsKeyed() && s.key == nil // so it is refused, and may disturb nothing
	if old == nil || lacksKey {
		cs.offer(s, nil)
		return
	}
	isGlare := old.machine.State() == offnet.P2
	switch {
	case !cs.settings.CallRemedies.Has(offnet.KeepPeerInStep), isGlare && !old.machine.GivesWayTo(s.message):
	case isGlare && len(old.owner.legs) == 1:
		ours := old.owner.call
		old.leave(call.Ending{Reason: env.Replaced})
		cs.offer(s, ours)
	default:
		old.fail(call.Ending{Reason: env.Replaced})
		cs.offer(s, nil)
	}
}

// offer takes a new call. If the user was calling that peer too, in ours, it becomes that call.
func (cs *Calls) offer(s setup, ours *call.Call) {
	remote, usable := cs.negotiator.ReadPeer(s.message.SDP, s.message.Caller, s.from.Addr)
	p := cs.newIncoming(s, remote)
	c := p.call
	if ours != nil {
		c.Replace(ours)
	}
	if err := p.protect(s.key); err != nil {
		c.TurnDown(call.Ending{Reason: env.SecurityFailure})
		return
	}
	if !usable {
		c.TurnDown(call.Ending{Reason: env.MediaFailure})
		return
	}
	if refusal := cs.table.Screen(c); refusal != nil {
		c.TurnDown(*refusal)
		return
	}
	cs.assignPorts(c)
	if ours != nil || cs.settings.Answer == config.AnswerAuto || (c.AsksAuto() && cs.settings.Allow.AutoAnswer) {
		c.AnswerAutomatically()
		return
	}
	p.leg().apply(p.leg().machine.Ring(cs.clock.Stamp()))
	c.Ring()
}

func (cs *Calls) newIncoming(s setup, remote sdp.Description) *control {
	m := s.message
	elements := cs.signalling.Elements(remote.Extension)
	elements.Location = cmp.Or(m.Location, elements.Location)
	p := cs.newControl(call.Draft{
		Incoming: true, Peer: m.Caller, Urgency: call.UrgencyOf(m.CallType), Elements: elements,
		Duplex: !remote.Floor.IsValid(), Auto: m.Mode == monp.Automatic,
	})
	p.remote = remote
	l := p.addLeg(offnet.IncomingPrivate(cs.clock.Stamp(), cs.machines, m))
	l.key = s.key
	if !s.from.Multicast {
		l.unicast = s.from.Addr
	}
	return p
}
