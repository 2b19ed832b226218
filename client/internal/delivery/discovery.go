package delivery

import (
	"net/netip"
	"slices"

	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file carries the signalling channel, and so the beacons, where multicast does not.

const (
	// maxByUnicast is how many radios are sent each beacon by unicast, and how many are sought. All
	// together then take the square of that, which is a seventh of the air.
	maxByUnicast = 24
	leadTries    = 3 // beacons
)

// lead is an address at which another radio says that there is one.
type lead struct {
	addr  netip.Addr
	tries int // that are left
}

func (d *Delivery) addToBeacon(e *ext.Elements) {
	d.handling = handling{kind: beacon}
	e.Clock = d.beaconClock()
	d.overallQuality().addTo(e)
	all := d.current()
	if !slices.ContainsFunc(all, d.hearsOnlyUnicast) {
		return
	}
	for i := range min(len(all), ext.MaxList) { // Those of a longer list take turns.
		if m := all[(int(e.Serial%uint32(len(all)))*ext.MaxList+i)%len(all)]; m.takesPart {
			e.Near = append(e.Near, m.addr.String())
		}
	}
}

func (d *Delivery) hearsOnlyUnicast(m *member) bool {
	return m.takesPart && d.qualityAt(m).deafness == hearsOnlyUnicast
}

// noteLeads heeds a member only if we hear nothing else of it, and so may be missing others.
func (d *Delivery) noteLeads(from *member, near []string) {
	if len(near) == 0 || from.reception.ways.bestHeard(d.clock.Now()) != hearsOnlyUnicast {
		return
	}
	for _, text := range near {
		addr, _ := netip.ParseAddr(text)
		isKnown := d.members.byAddr[addr] != nil || slices.ContainsFunc(d.leads, func(l *lead) bool { return l.addr == addr })
		if isHost(addr) && addr != d.link.Addr() && !isKnown && len(d.leads)+len(d.members.all) < maxByUnicast {
			d.leads = append(d.leads, &lead{addr, leadTries})
		}
	}
}

// HasDeafNeighbour is for the link too, whose repeater then broadcasts.
func (d *Delivery) HasDeafNeighbour() bool {
	a := d.audienceAt(netip.AddrPortFrom(d.settings.Network.Signalling, monp.Port))
	return slices.ContainsFunc(a.inRange, func(l listener) bool { return l.deafness != hearsMulticast })
}

// copyChannel broadcasts if any radio may need that, and goes by unicast to those who may not
// hear even that.
func (d *Delivery) copyChannel(c relay.Copy) {
	isBeacon := d.handling.kind == beacon
	d.handling = handling{}
	isCutOff := d.hearing.ways.bestHeard(d.clock.Now()) != hearsMulticast
	a := d.audienceAt(c.To)
	if isCutOff || d.HasDeafNeighbour() {
		d.link.Carry(link.Everyone, c)
	}
	// A greeting shows a radio whether it misses our multicast, and has ARP done before a press. Each costs
	// a broadcast for that, so a newcomer first waits to see whether it is in a crowd.
	mayGreet := isBeacon && len(a.inRange) <= maxCopied && d.clock.Since(d.upAt) >= link.LongestHold
	for _, l := range a.inRange[:min(len(a.inRange), maxByUnicast)] {
		greets := mayGreet && !l.isGreeted
		if greets || l.deafness == hearsOnlyUnicast {
			d.link.Carry(l.addr, c)
		}
		l.isGreeted = l.isGreeted || greets
	}
	if isBeacon {
		d.followLeads(c)
	}
	if isBeacon && d.hearing.ways.bestHeard(d.clock.Now()) == hearsOnlyUnicast {
		d.tryConfiguredPeers(c)
	}
}

func (d *Delivery) followLeads(beacon relay.Copy) {
	d.leads = slices.DeleteFunc(d.leads, func(l *lead) bool { return l.tries == 0 || d.members.byAddr[l.addr] != nil })
	for _, l := range d.leads {
		l.tries--
		d.link.Carry(l.addr, beacon)
	}
}

func (d *Delivery) tryConfiguredPeers(beacon relay.Copy) {
	tried := 0
	for _, peer := range d.settings.Peers {
		if isHost(peer.Address) && peer.Address != d.link.Addr() && d.members.byAddr[peer.Address] == nil && tried < maxByUnicast {
			tried++
			d.link.Carry(peer.Address, beacon)
		}
	}
}
