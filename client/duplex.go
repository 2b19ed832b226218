package client

import (
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/offnet/ext"
)

// withDuplex runs private calls without floor control. The microphone stays open only
// for a user who placed or answered the call by hand, or whose settings allow it.
func withDuplex(u *UE) {
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, _ api.CallOptions) error {
		if c.duplex && c.request.Floor != ext.FloorNone {
			return usage("a duplex call has no floor to give")
		}
		return nil
	})
	u.hooks.describe = append(u.hooks.describe, func(c *call, e *api.Event) { e.Duplex = c.duplex })
	u.hooks.established = append(u.hooks.established, func(c *call) {
		c.openMic = c.duplex && (c.asked || u.cfg.Allow.OpenMic)
		u.resumeDuplex()
	})
}

// resumeDuplex gives a free microphone to the latest call that keeps it open.
func (u *UE) resumeDuplex() {
	if u.ptt.live != nil || u.wire.ready() != nil || u.health.get(WarnMicrophone) != nil {
		return
	}
	for _, c := range slices.Backward(u.calls.all) {
		if c.openMic && !c.ended {
			u.ptt.engage(c, (*burst).listen)
			return
		}
	}
}
