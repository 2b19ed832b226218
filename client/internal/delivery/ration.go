package delivery

import (
	"net/netip"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file shares the budget for speech among an audience, and so knows the path to each listener.

const (
	warnLeftOut = "listeners-left-out"
	leftOutText = "some listeners get none of this radio's speech: only unicast reaches them, and they are more than it can send copies to; " +
		"mcptt peers shows them with the path none; let multicast or broadcast through the access point, or split the group"

	// The floor control of so many who get no speech takes as much air as the speech of one.
	leftOutPerCopy = 6
)

// ration is how one packet of speech is shared out.
type ration struct {
	copies       int // for any who need them
	lastResort   int // as many for those whom nothing else reaches
	broadcasts   bool
	wouldCollide bool // Copies would, with the broadcast that is held.
}

// ration reckons only with the listeners in need that isServed.
func (d *Delivery) ration(a *audience, isServed func(listener) bool) ration {
	alone, besideBroadcast := d.affordable(a)
	if a.needsBroadcast(alone, isServed) {
		return ration{copies: besideBroadcast, lastResort: maxCopied, broadcasts: true, wouldCollide: a.leansOnMulticast && d.OwnHold() > 0}
	}
	most, _ := d.withinBudget(a)
	leftOut := max(min(a.onlyByUnicast(), maxByUnicast)-most, 0)
	most -= leftOut / leftOutPerCopy
	return ration{copies: min(alone, most), lastResort: most}
}

// admits reports whether a listener gets a copy, after so many others have.
func (r ration) admits(l listener, copies int) bool {
	hasRoom := copies < r.copies && (!r.wouldCollide || l.deafness != hearsBroadcast)
	hasNoOtherWay := l.deafness == hearsOnlyUnicast && copies < r.lastResort
	return hasRoom || hasNoOtherWay
}

func (r ration) pathWithNoCopy(deafness deafness) api.Path {
	switch {
	case deafness == hearsMulticast:
		return api.PathMulticast
	case deafness == hearsBroadcast, r.broadcasts:
		return api.PathBroadcast
	default:
		return api.PathNone
	}
}

func (d *Delivery) withinBudget(a *audience) (alone, besideBroadcast int) {
	return link.Affordable(a.packetSize, max(d.settings.Audio.PacketTime, pcm.FrameTime))
}

// affordable returns how many can get copies who could also do without.
func (d *Delivery) affordable(a *audience) (alone, besideBroadcast int) {
	if d.isRestrained() {
		return 0, 0
	}
	alone, besideBroadcast = d.withinBudget(a)
	return min(alone, maxCopied), min(besideBroadcast, maxCopied)
}

// pathTo says how our speech would reach a member, in the first group that it shares with us.
func (d *Delivery) pathTo(m *member) api.Path {
	at := netip.AddrPortFrom(d.settings.Network.Signalling, monp.Port)
	if len(m.groups) > 0 {
		at = netip.AddrPortFrom(m.groups[0].Address, uint16(m.groups[0].Port))
	}
	a, deafness := d.audienceAt(at), d.qualityAt(m).deafness
	plan, copies := d.ration(a, anyone), 0
	if len(m.groups) == 0 { // It would be in a temporary group, with fewer others than all in range.
		plan.lastResort = len(a.inRange)
	}
	for _, l := range a.inNeed(needsAll) {
		if !plan.admits(l, copies) {
			continue
		}
		if l.member == m && !m.checks.haveFailed() {
			return api.PathUnicast
		}
		copies++
	}
	return plan.pathWithNoCopy(deafness)
}
