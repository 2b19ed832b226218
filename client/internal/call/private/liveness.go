package private

import (
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// Radios with extensions send signs of life in a private call. So a call ends when its peer has
// vanished, and follows one whose address has changed. The serial of such a message is its
// sender's speech port, which tells this call from the last.

// signsOfLife is how many are sent within the time that ends a call.
const signsOfLife = 8

func (p *control) keepAlive() {
	clock, limit := p.calls.clock, p.calls.settings.Radio.PeerLost
	p.heardAt = clock.Now()
	var tick *env.Timer
	tick = clock.After(limit/signsOfLife, func() {
		tick.Restart(limit / signsOfLife)
		if clock.Since(p.heardAt) >= limit {
			p.call.End(call.Ending{Reason: env.PeerLost})
		} else {
			p.calls.sendSignOfLife(p.call)
		}
	})
	p.call.StopAtEnd(tick)
}

// SendSignsOfLife is for a link that has come up, so that the peers learn this radio's address at once.
func (cs *Calls) SendSignsOfLife() {
	for _, c := range cs.table.Filter(func(c *call.Call) bool { return c.IsPrivate() && c.IsActive() }) {
		cs.sendSignOfLife(c)
	}
}

func (cs *Calls) sendSignOfLife(c *call.Call) {
	alive := ext.Elements{Kind: ext.Alive, To: c.Peer(), Serial: uint32(c.Line().Local().Audio.Port())}
	cs.signalling.TellInCall(controlOf(c).leg().key, alive, cs.presence.RouteTo(c.Peer(), presence.Retry)...)
}

func (cs *Calls) receiveSignOfLife(from signalling.Origin, e ext.Elements) {
	c := cs.with(e.From)
	if c == nil || !c.Line().IsOpen() {
		return
	}
	p := controlOf(c)
	cs.callKeys.Admit(p.leg().key, from, func() {
		remote := c.Line().Remote()
		if e.Serial != uint32(remote.Audio.Port()) {
			return
		}
		p.heardAt = cs.clock.Now()
		// In the first release's envelopes a false repeater can change the address.
		mayBeFalse := from.Way == link.Repeated && cs.keyring.IsKeyed() && !cs.keyring.IsCertified() && !cs.link.IsOutOfRange(remote.Audio.Addr())
		if !mayBeFalse {
			c.Line().SetRemote(remote.MovedTo(from.Addr))
		}
	})
}
