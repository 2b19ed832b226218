package call

import (
	"net/netip"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/sdp"
)

// This file ties a call to its voice.Line.

// Entry is how this radio comes into a call.
type Entry uint8

// The entries.
const (
	Originated Entry = iota // it started the call, and nobody has been heard in it
	Joined
)

// lineOwner is a call as its line sees it.
type lineOwner struct{ call *Call }

func (o lineOwner) Call() voice.Call {
	c := o.call
	return voice.Call{
		ID: c.id, Kind: c.kind, Group: c.group, Peer: c.peer, Rank: c.rank(), Active: c.IsActive(), Outgoing: c.outgoing, Duplex: c.duplex,
		Remote: c.outgoing && c.elements.RemoteBy != "", HasPTT: c.table.router.hasPTT(c),
		Includes: c.elements.Groups, Members: c.elements.Members,
	}
}

func (o lineOwner) OwnUrgency() floor.Urgency { return o.call.ownUrgency() }

func (o lineOwner) MayKeepMicrophone() bool { return o.call == o.call.table.consent.openCall() }

func (o lineOwner) Notify(n voice.Notice) {
	c, t := o.call, o.call.table
	switch n {
	case voice.Sending:
		c.control.Advertise()
	case voice.Spoken:
		t.router.noteSpoken(c)
	case voice.Heard:
		t.router.noteHeard(c)
	case voice.FellIdle:
		c.End(Ending{Reason: env.Idle})
	case voice.Faulted:
		t.consent.noteFault(c)
	case voice.CodecFailed:
		if c.duplex { // an open microphone would only fail again
			t.consent.mute()
		}
	}
}

func (c *Call) openLine(remote sdp.Description, role floor.Role) {
	negotiator := c.table.negotiator
	played := offer.FormatsIn(remote)
	switch {
	case !c.IsPrivate():
		played = negotiator.GroupFormats(remote)
	case c.outgoing: // RFC 3264: the answerer sends with the numbers of our offer
		played = append(negotiator.OwnFormats(), played...)
	}
	c.line.Open(voice.Media{
		Remote: offer.EndpointsOf(remote), Send: negotiator.FormatToSend(remote), Play: played, PassOver: offer.TypesBesideSpeech(remote), Role: role,
		Protection: security.Protection{Private: c.streams.Outgoing, Group: c.group, Channel: c.channel()},
	})
}

func (c *Call) closeLine(why env.Reason) {
	if c.IsActive() {
		why = env.CallEnded
	}
	if b := c.line.Burst(); b != nil {
		b.End(why)
	}
	c.line.Close()
}

// RestartMedia moves an active group call to another SDP, with floor control begun afresh.
func (c *Call) RestartMedia(d sdp.Description) {
	c.line.SetLocal(offer.EndpointsOf(d))
	c.table.link.Relisten()
	c.line.Close()
	if b := c.line.Burst(); b != nil {
		b.Interrupt(env.Merged)
	}
	c.openLine(d, floor.Bystander)
}

// ReachesBeyondGroup reports whether the call invites users who are not in its group.
func (c *Call) ReachesBeyondGroup() bool { return len(c.elements.Groups)+len(c.elements.Members) > 0 }

// channel is where the signalling of a group call or broadcast reaches all who hear it.
func (c *Call) channel() netip.Addr {
	if c.ReachesBeyondGroup() || security.ScopeOf(c.group) == security.FleetScope {
		return c.table.settings.Network.Signalling
	}
	return c.line.Local().Audio.Addr()
}

// startingRole says how floor control starts. The callee that is given the floor keeps
// its microphone closed until its user presses.
func (c *Call) startingRole(entry Entry) floor.Role {
	originated := entry == Originated
	toCallee := c.IsPrivate() && c.elements.Floor == ext.FloorCallee && c.peerExtended
	switch {
	case originated && toCallee:
		return floor.Audience
	case originated && c.line.Burst() != nil, !originated && toCallee:
		return floor.Holder
	case originated, c.kind == api.KindGroup, c.IsPrivate() && c.elements.Floor == ext.FloorNone:
		return floor.Bystander
	default:
		return floor.Audience
	}
}

// Engage does what a burst of this call needs next: it places the call, answers it, or asks
// for the floor.
func (c *Call) Engage(b *voice.Burst) {
	switch {
	case c.IsNew():
		c.table.Place(c, nil)
	case c.IsRinging():
		c.answerBySpeaking()
		c.escalate()
	case c.line.IsOpen():
		if !b.IsBridged() {
			c.escalate()
		}
		b.Request()
	}
}

// answerBySpeaking takes a ringing call that the user speaks into. One burst in a group chooses nothing.
func (c *Call) answerBySpeaking() {
	if c.isPersonal() {
		c.TakeUp()
		return
	}
	c.byUser = true
	c.control.Accept()
}

// ClaimFloor presses PTT if a request wishes to start with the floor. If the microphone does
// not work, the floor is held in silence for a while, which leaves time to play a file.
func (c *Call) ClaimFloor(wish ext.Floor) {
	if wish != ext.FloorCaller || c.duplex || c.line.Burst() != nil {
		return
	}
	b := c.line.BeginBurst()
	if !c.table.health.Has(env.WarnMicrophone) {
		b.Hold(voice.ImplicitSource)
	}
	c.Engage(b)
}
