package client

import (
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/offnet/ext"
)

// withJoinNotice carries the elements of a group join. A radio that joins a running call
// sends no SDP for them to ride in, so they go in a message of their own.
func withJoinNotice(u *UE) {
	type notice struct {
		from   string
		serial uint32
	}
	var seen recent[notice]
	u.onMessage(ext.Joining, func(from origin, e ext.Elements) {
		if len(e.Groups) != 1 || !from.speaksFor(e.Groups[0]) {
			return
		}
		if g := u.groups.byID(e.Groups[0]); g != nil && g.call != nil && seen.add(notice{e.From, e.Serial}) {
			g.call.honour(e.Priority)
			g.call.emit(api.Event{
				Type: api.CallJoined, User: e.From, Alias: e.Alias, Priority: g.call.priority, Location: locationIn(e.Location), Alert: e.Alert,
			})
		}
	})
}

func (u *UE) announceJoin(c *call, request ext.Elements) {
	e := ext.Elements{
		Kind: ext.Joining, Serial: u.random.Uint32(), Groups: []string{c.group},
		Alias: request.Alias, Priority: request.Priority, Location: request.Location, Alert: request.Alert,
	}
	channel := u.groups.byID(c.group).channel()
	u.repeat(u.cfg.Call.Copies, u.cfg.Call.Spacing, func() { u.wire.tellGroup(c.group, e, channel) }, nil)
}
