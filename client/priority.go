package client

import (
	"math"

	"github.com/mcptt/mcptt/client/api"
)

// withPriority carries a call's requested priority, which each radio caps by its own policy.
func withPriority(u *UE) {
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, options api.CallOptions) error {
		if options.Priority < 0 || options.Priority > math.MaxUint8 {
			return usage("a priority is from 0 to 255")
		}
		c.request.Priority = uint32(min(options.Priority, u.cfg.Allow.CallPriority))
		c.honour(c.request.Priority)
		return nil
	})
	u.hooks.screen = append(u.hooks.screen, func(c *call) *ending {
		c.honour(c.request.Priority)
		return nil
	})
	u.hooks.describe = append(u.hooks.describe, func(c *call, e *api.Event) { e.Priority = c.priority })
}

func (c *call) honour(requested uint32) {
	c.priority = max(c.priority, int(min(requested, uint32(c.u.cfg.Allow.CallPriority))))
}
