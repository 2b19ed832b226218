package private

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/sdp"
	"github.com/mcptt/mcptt/transport/secure"
)

// control is the call.Control of one private call.
type control struct {
	calls   *Calls
	call    *call.Call
	legs    []*leg
	remote  sdp.Description
	heardAt time.Duration // the peer's latest sign of life

	// These matter while it is being placed.
	callees     []string    // called so far, or to be
	seeking     bool        // more may yet be found
	keysAwaited int         // legs whose key is being drawn
	failure     call.Ending // of the latest leg to fail
}

// leg returns the one leg of a call that is incoming or active.
func (p *control) leg() *leg { return p.legs[0] }

func (p *control) now() offnet.Now { return p.calls.clock.Stamp() }

func (p *control) addLeg(machine *offnet.Private) *leg {
	l := &leg{calls: p.calls, owner: p, machine: machine, began: p.calls.clock.Now()}
	p.legs = append(p.legs, l)
	p.calls.legs = append(p.calls.legs, l)
	return l
}

func (p *control) Start(c *call.Call) {
	if !c.Line().Local().Audio.IsValid() { // one that has been forwarded keeps its ports
		p.calls.assignPorts(c)
	}
	for _, user := range p.callees {
		p.dial(user)
	}
	if len(p.callees) == 0 {
		p.seekAlias()
	}
	p.endIfNoLegs()
}

func (p *control) Accept() {
	format, _ := offer.FirstUsable(p.remote) // checked on arrival
	answer := p.calls.negotiator.Describe(p.call.Line().Local(), []codec.Format{format}, ext.Elements{})
	answer.Queueing = answer.Queueing && p.remote.Queueing // only if it was offered (TS 24.380 14.6.2)
	p.call.SetPeerHasExtensions(p.call.Elements().Understood)
	kept := append(offer.TypesBesideSpeech(p.remote), format.PayloadType)
	p.remote.Formats = list.Filter(p.remote.Formats, func(f sdp.Format) bool { return slices.Contains(kept, f.PayloadType) })
	p.leg().apply(p.leg().machine.Accept(p.now(), answer.Marshal()))
}

func (p *control) Leave(end call.Ending) {
	for _, l := range slices.Clone(p.legs) {
		l.leave(end)
	}
}

// Upgrade calls afresh those who have not answered, since the standard changes only a running call.
func (p *control) Upgrade(to floor.Urgency) {
	c := p.call
	if c.IsActive() {
		p.leg().apply(p.leg().machine.Upgrade(p.now(), p.calls.position.XML()))
		return
	}
	if c.Urgency() == to {
		return
	}
	c.NoteCallingAgain()
	c.NoteTypeChanged(to, p.calls.settings.ID)
	for _, l := range slices.Clone(p.legs) {
		l.leave(call.Ending{Reason: env.Replaced})
		p.dial(l.machine.Peer())
	}
}

func (p *control) Downgrade() { p.leg().apply(p.leg().machine.Downgrade(p.now())) }

func (*control) ChangedByUser() bool { return false }
func (*control) Advertise()          {}

// protect sets up the call's SRTP. On a radio with keys, a call without a key fails.
func (p *control) protect(key *security.CallKey) error {
	if !p.calls.keyring.IsKeyed() {
		return nil
	}
	if key == nil {
		return secure.ErrUnprotected
	}
	streams, err := key.Streams(p.call.IsOutgoing())
	p.call.SetStreams(streams)
	return err
}

func (p *control) establish(entry call.Entry) {
	p.call.Establish(p.remote, entry)
	if p.call.PeerHasExtensions() {
		p.keepAlive()
	}
}

// endIfNoLegs ends a call that has no leg and expects none, unless it has been forwarded.
func (p *control) endIfNoLegs() {
	expectsLeg := p.seeking || (p.keysAwaited > 0 && !p.call.IsActive())
	if len(p.legs) > 0 || expectsLeg || p.call.HasEnded() {
		return
	}
	end := cmp.Or(p.failure, call.Ending{Reason: env.Unreachable})
	if p.isForwardedBy(end) {
		p.followForwarding(end)
	} else {
		p.call.End(end)
	}
}

func (p *control) onNotice(l *leg, n offnet.Notice) {
	c := p.call
	switch n.Kind {
	case offnet.Ringing:
		c.NoteRingingAt(l.machine.Peer())
	case offnet.Originated:
		p.answered(l, n.Message)
	case offnet.Joined:
		p.establish(call.Joined)
	case offnet.Redescribed:
		// A radio like ours repeats its first SDP, which a change of address may have outdated.
		if d, usable := p.calls.negotiator.ReadPeer(n.Message.SDP, c.Peer(), l.source); usable && !c.PeerHasExtensions() {
			c.Line().SetRemote(offer.EndpointsOf(d))
		}
	case offnet.TypeChanged:
		c.Annotate(func(e *ext.Elements) { e.Location = cmp.Or(n.Message.Location, e.Location) })
		c.NoteTypeChanged(call.UrgencyOf(n.Message.CallType), n.Message.Caller)
	default:
		p.endIfNoLegs()
	}
}

// EndAndConfirm ends an active private call, and calls confirmed when the peer acknowledges that.
func EndAndConfirm(c *call.Call, end call.Ending, confirmed func()) {
	controlOf(c).leg().onReleaseAck = confirmed
	c.End(end)
}
