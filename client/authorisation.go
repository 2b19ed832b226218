package client

import (
	"cmp"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
)

// withAuthorisation checks, at both ends, what a server would have: that this user may
// place such a call in that mode, and may receive one from that caller.
func withAuthorisation(u *UE) {
	allow := &u.cfg.Allow
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, _ api.CallOptions) error {
		p, ok := c.control.(*private)
		if !ok {
			return permit(c.kind != api.KindBroadcast || allow.Broadcast, "allow.broadcast")
		}
		mode := permit(allow.ManualCall, "allow.manual_call")
		if c.auto {
			mode = permit(allow.AutoCall, "allow.auto_call")
		}
		return cmp.Or(permit(allow.PrivateCall, "allow.private_call"), mode, u.mayCall(p.targets...))
	})
	u.hooks.screen = append(u.hooks.screen, func(c *call) *ending {
		if isPrivate(c) && !config.Lists(allow.Callers, c.peer) {
			return &ending{reason: notAuthorised}
		}
		return nil
	})
}

func (u *UE) mayCall(users ...string) error {
	for _, user := range users {
		if !config.Lists(u.cfg.Allow.Callees, user) {
			return permit(false, "allow.callees")
		}
	}
	return nil
}
