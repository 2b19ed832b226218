package group

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/spelling"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
)

// This file makes temporary groups from lists of users. Such a group's call is a standard one,
// announced on the signalling channel with its members in the SDP. It is disbanded when the
// user who made it leaves.

const maxTemporaryGroups = 16

// regroup makes a group that the radio lists only once its call starts.
func (gs *Groups) regroup(names []string) (g *Group, members []string, err error) {
	settings := gs.settings
	if err := cmp.Or(env.NeedExtensions(settings, "a temporary group"), env.Permit(settings.Allow.Regroup, "allow.regroup")); err != nil {
		return nil, nil, err
	}
	members = []string{settings.ID}
	for _, name := range names {
		user, err := gs.presence.ResolveUser(name)
		if err != nil {
			return nil, nil, err
		}
		if !slices.Contains(members, user) {
			members = append(members, user)
		}
		if len(members) > ext.MaxList {
			return nil, nil, env.Usage("a temporary group can have %d members", ext.MaxList)
		}
	}
	id := spelling.TemporaryGroup(gs.random.Uint32(), settings.Domain)
	return gs.newTemporaryGroup(id), members, nil
}

func (gs *Groups) newTemporaryGroup(id string) *Group {
	g := gs.newGroup(config.DerivedGroup(id))
	g.temporary = true
	return g
}

// acceptInvitation lists the group of an announcement that names this user, and else returns nil.
func (gs *Groups) acceptInvitation(m monp.Message) *Group {
	if m.Type != monp.GroupAnnouncement || len(gs.all) >= len(gs.settings.Groups)+maxTemporaryGroups {
		return nil
	}
	if _, invited := gs.readInvitation(m); !invited {
		return nil
	}
	g := gs.newTemporaryGroup(m.Group)
	gs.all = append(gs.all, g)
	gs.link.Relisten()
	return g
}

// readInvitation reports whether a call in a group that is not ours is for this radio anyway:
// it names this user, or is a broadcast that includes one of our groups.
func (gs *Groups) readInvitation(m monp.Message) (d sdp.Description, invited bool) {
	if !gs.settings.Network.Extensions || !strings.Contains(m.SDP, "x-mcptt") {
		return d, false
	}
	d, usable := gs.negotiator.ReadMulticast(m.SDP)
	elements := gs.signalling.Elements(d.Extension)
	isOurs := func(id string) bool { return gs.settings.Group(id) != nil }
	includesOurGroup := m.Type == monp.GroupBroadcast && slices.ContainsFunc(elements.Groups, isOurs)
	return d, usable && (includesOurGroup || slices.Contains(elements.Members, gs.settings.ID))
}

func (gs *Groups) disbandIfOurs(c *call.Call, end call.Ending) {
	g, isGroup := c.Control().(control)
	isDeliberate := end.Reason == env.Left || end.Reason == env.Shutdown
	if isGroup && g.temporary && c.Peer() == gs.settings.ID && isDeliberate {
		disband := ext.Elements{Kind: ext.Disband, Groups: []string{g.ID()}}
		gs.sendCopies(func() { gs.signalling.Tell(disband, g.Channel()) })
	}
}

func (gs *Groups) receiveDisband(_ signalling.Origin, e ext.Elements) {
	for _, id := range e.Groups {
		if g := gs.ByID(id); g != nil && g.temporary && g.call != nil && g.call.Peer() == e.From {
			g.call.End(call.Ending{Reason: env.ByOriginator})
		}
	}
}

// sendCopies repeats a message that nobody acknowledges.
func (gs *Groups) sendCopies(send func()) {
	gs.clock.Repeat(gs.settings.Call.Copies, gs.settings.Call.Spacing, send, nil)
}
