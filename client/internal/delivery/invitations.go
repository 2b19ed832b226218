package delivery

import (
	"net/netip"
	"slices"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file knows whom an endpoint is for.

// Invitation is whom a call is for, and where its media go.
type Invitation struct {
	At    link.Endpoints
	Group string
	// Others are the further groups that a broadcast includes, and Users the members of a temporary group.
	Others, Users []string
}

// Invite is for a call whose media begin. Without that, an endpoint that is no standing group's own is
// taken to be for everyone. It keeps the lists.
func (d *Delivery) Invite(call Invitation) {
	if !d.TakesPart() || !call.At.Audio.Addr().IsMulticast() {
		return
	}
	d.invitations = slices.DeleteFunc(d.invitations, func(old Invitation) bool { return old.At == call.At })
	d.invitations = list.AppendBounded(d.invitations, call, maxAudiences)
	d.replan()
}

// invited is whom one endpoint is for.
type invited struct {
	settings   *config.Settings
	at         netip.AddrPort
	isStanding bool        // It is the own of one or more groups of the settings.
	call       *Invitation // or nil
}

func (d *Delivery) invitedAt(at netip.AddrPort) invited {
	in := invited{settings: d.settings, at: at}
	in.isStanding = slices.ContainsFunc(d.settings.Groups, func(g config.Group) bool { return in.isOwnedBy(&g) })
	if i := slices.IndexFunc(d.invitations, func(call Invitation) bool { return call.At.Has(at) }); i >= 0 {
		in.call = &d.invitations[i]
	}
	return in
}

func (in invited) isOwnedBy(g *config.Group) bool {
	port := int(in.at.Port())
	return in.at.Addr() == g.Address && (port == monp.Port || (port >= g.Port && port < g.Port+link.PortsPerCall))
}

// hasGroup takes a group of the settings.
func (in invited) hasGroup(id string) bool {
	isCalled := in.call != nil && (in.call.Group == id || slices.Contains(in.call.Others, id))
	return isCalled || in.isOwnedBy(in.settings.Group(id))
}

func (in invited) has(m *member) bool {
	switch {
	case in.isStanding:
		return slices.ContainsFunc(m.groups, in.isOwnedBy)
	case in.call == nil:
		return true
	case len(in.call.Users) > 0:
		return slices.Contains(in.call.Users, m.user)
	default:
		return in.call.mayInclude(m.listed)
	}
}

// mayInclude takes the groups that a beacon lists, which need not be ours, and may not be all.
func (call *Invitation) mayInclude(listed []string) bool {
	isCalled := func(id string) bool { return id == call.Group || slices.Contains(call.Others, id) }
	return len(listed) == ext.MaxList || slices.ContainsFunc(listed, isCalled)
}
