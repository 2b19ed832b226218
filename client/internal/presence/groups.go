package presence

import (
	"net/netip"
	"slices"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is what beacons say of groups.

// addGroups lists our groups in a beacon. It gives their addresses only if one is not the derived one.
func (p *Presence) addGroups(beacon *ext.Elements) {
	groups := p.settings.Groups[:min(len(p.settings.Groups), ext.MaxList)]
	isCustom := slices.ContainsFunc(groups, func(g config.Group) bool { return endpointOf(g) != endpointOf(config.DerivedGroup(g.ID)) })
	for _, g := range groups {
		beacon.Groups = append(beacon.Groups, g.ID)
		if isCustom {
			beacon.Addresses = append(beacon.Addresses, endpointOf(g).String())
		}
		if p.keyring.Require(g.ID) != nil {
			beacon.Keyless = append(beacon.Keyless, g.ID)
		}
	}
}

func endpointOf(g config.Group) netip.AddrPort { return netip.AddrPortFrom(g.Address, uint16(g.Port)) }

// StatesUses reports whether a beacon says what its sender uses. One from the first release has
// only the IDs of its groups.
func StatesUses(beacon *ext.Elements) bool { return beacon.Codec != "" }

// EndpointIn returns the address and speech port that a beacon's sender has for a group. It is
// unset if the beacon does not say.
func EndpointIn(beacon *ext.Elements, group string) netip.AddrPort {
	switch i := slices.Index(beacon.Groups, group); {
	case i < 0 || !StatesUses(beacon):
		return netip.AddrPort{}
	case i < len(beacon.Addresses):
		at, _ := netip.ParseAddrPort(beacon.Addresses[i])
		return at
	default:
		return endpointOf(config.DerivedGroup(group))
	}
}

// isIn reports whether a beacon lists the group, and nothing that it says keeps its sender from our calls there.
func isIn(beacon *ext.Elements, group string, ours *config.Group) bool {
	if !slices.Contains(beacon.Groups, group) || slices.Contains(beacon.Keyless, group) {
		return false
	}
	at := EndpointIn(beacon, group)
	return ours == nil || !at.IsValid() || at.Addr() == ours.Address
}

// MayBeIn is true if a beacon's sender can take part in a group of ours, or has more groups than it lists.
func MayBeIn(beacon *ext.Elements, ours *config.Group) bool {
	return isIn(beacon, ours.ID, ours) || len(beacon.Groups) == ext.MaxList
}

// MembersOf returns the users in range who can take part in a group, in order.
func (p *Presence) MembersOf(group string) []string {
	ours := p.settings.Group(group)
	return p.matching(func(known *peer) bool { return isIn(&known.beacon, group, ours) })
}

// MayHaveMember is true if there is such a user, or one with more groups than a beacon lists.
func (p *Presence) MayHaveMember(group string) bool {
	ours := p.settings.Group(group)
	for _, known := range p.peers {
		if isIn(&known.beacon, group, ours) || len(known.beacon.Groups) == ext.MaxList {
			return true
		}
	}
	return false
}

// GroupsInRange returns every group that a peer lists, in order.
func (p *Presence) GroupsInRange() (groups []string) {
	for _, known := range p.peers {
		groups = append(groups, known.beacon.Groups...)
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

// Beacon returns a peer's latest, which is not to be changed, or nil.
func (p *Presence) Beacon(user string) *ext.Elements {
	if known := p.peers[userID(user)]; known != nil {
		return &known.beacon
	}
	return nil
}

// OnPeerChange adds something to call when a peer comes or goes, or changes what it uses.
func (p *Presence) OnPeerChange(changed func(user string)) {
	p.onPeerChange = append(p.onPeerChange, changed)
}

func (p *Presence) tellOfChange(user string) {
	for _, changed := range p.onPeerChange {
		changed(user)
	}
}

func usesTheSame(a, b *ext.Elements) bool {
	sameGroups := slices.Equal(a.Groups, b.Groups) && slices.Equal(a.Addresses, b.Addresses) && slices.Equal(a.Keyless, b.Keyless)
	return sameGroups && a.Codec == b.Codec && slices.Equal(a.Lacks, b.Lacks) && a.Key == b.Key && a.Confirms == b.Confirms
}
