package client

import (
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// withGroupBroadcast lets a broadcast to one group reach the groups that it includes.
// It is one call with one stream, so a member of several of them hears it once.
func withGroupBroadcast(u *UE) {
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, _ api.CallOptions) error {
		b, ok := c.control.(*broadcast)
		if !ok || len(b.group.Includes) == 0 {
			return nil
		}
		if len(b.group.Includes) > ext.MaxList {
			return refuse(failed, "%s includes more groups than the limit of %d", c.group, ext.MaxList)
		}
		c.request.Groups, c.request.Floor = b.group.Includes, ext.FloorCaller
		return u.needExtensions("a group-broadcast")
	})
	u.hooks.invited = append(u.hooks.invited, func(m monp.Message, request ext.Elements) bool {
		return m.Type == monp.GroupBroadcast && slices.ContainsFunc(request.Groups, func(id string) bool { return u.cfg.Group(id) != nil })
	})
}
