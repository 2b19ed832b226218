package client

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	findCopies   = 12
	findInterval = 150 * time.Millisecond
)

// withFirstToAnswer offers one call to several users, or to all holders of an alias.
// Each gets a standard call of its own, and the caller, who alone sends the ACCEPT ACK,
// keeps the first to accept. So exactly one gets the call, whatever is lost.
func withFirstToAnswer(u *UE) {
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, _ api.CallOptions) error {
		if c.request.ToAlias != "" {
			return u.needExtensions("calling an alias")
		}
		return nil
	})
	u.hooks.describe = append(u.hooks.describe, func(c *call, e *api.Event) { e.FirstToAnswer = c.request.FirstToAnswer })
	u.onMessage(ext.Find, func(_ origin, e ext.Elements) {
		if u.cfg.Designated && slices.Contains(u.aliases(), e.ToAlias) {
			u.presence.changed()
		}
	})
	u.onMessage(ext.Beacon, func(_ origin, beacon ext.Elements) {
		for _, c := range slices.Clone(u.calls.all) {
			if p, ok := c.control.(*private); ok && p.seeking && beacon.Interval > 0 && slices.Contains(beacon.Aliases, c.request.ToAlias) {
				p.found(beacon.From)
			}
		}
	})
}

// seek asks who holds the alias now, since the beacons heard earlier may be out of date.
func (p *private) seek() {
	u, c := p.u, p.call
	p.seeking = true
	c.keep(u.repeat(findCopies, findInterval, func() {
		if p.seeking {
			u.wire.tell(ext.Elements{Kind: ext.Find, ToAlias: c.request.ToAlias}, u.cfg.Network.Signalling)
		}
	}, func() {
		p.seeking = false
		p.concludeIfHopeless()
	}))
}

func (p *private) found(user string) {
	if user != p.u.cfg.ID && len(p.targets) < maxTargets && !slices.Contains(p.targets, user) && p.u.mayCall(user) == nil {
		p.targets = append(p.targets, user)
		p.dial(user)
	}
}
