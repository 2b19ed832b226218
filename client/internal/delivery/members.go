package delivery

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	sweepInterval = time.Second
	maxStrangers  = 64
	// formerLife is how long after a member has gone its messages may still come. Any later are
	// those of another radio at its address.
	formerLife = 3 * link.LongestHold
	maxFormer  = 64
)

// member is a radio that sends beacons. It is known by its address, since a user may have several.
type member struct {
	addr      netip.Addr
	user      string
	instance  uint32
	serial    uint32        // of its latest beacon
	interval  time.Duration // of those
	knownAt   time.Duration
	expires   time.Duration
	takesPart bool            // One from the first release does not.
	groups    []*config.Group // those of ours that it is in
	listed    []string        // all that its beacon names

	// How it hears us.
	stated     quality // of all radios, in its beacon
	reported   quality // of this one
	reportedAt time.Duration
	missedAt   time.Duration // when it last had to ask for speech that had stopped coming
	resentAt   time.Duration
	leaseEnds  time.Duration // after which it gets no copies of speech
	copiedAt   time.Duration // when it last got one
	repliedTo  uint32        // the serial of the last poll of its that we answered
	isGreeted  bool
	isAway     bool // It has left a poll unanswered, and nothing has come from it since.

	checks    checks
	reception reception // how we hear it
}

func (m *member) isIn(group string) bool {
	return slices.ContainsFunc(m.groups, func(g *config.Group) bool { return g.ID == group })
}

type members struct {
	all     []*member // in the order that they came
	byAddr  map[netip.Addr]*member
	byRun   map[uint32]*member // by instance
	former  []departure
	sweptAt time.Duration
}

type departure struct {
	addr netip.Addr
	at   time.Duration
}

func (d *Delivery) hasJustLeft(addr netip.Addr) bool {
	return slices.ContainsFunc(d.members.former, func(f departure) bool { return f.addr == addr && d.clock.Within(f.at, formerLife) })
}

func (d *Delivery) remove(match func(*member) bool) {
	ms := &d.members
	before := len(ms.all)
	ms.all = slices.DeleteFunc(ms.all, func(m *member) bool {
		isGone := match(m)
		if isGone {
			delete(ms.byAddr, m.addr)
			delete(ms.byRun, m.instance)
			m.checks.timer.Stop()
			ms.former = list.AppendBounded(ms.former, departure{m.addr, d.clock.Now()}, maxFormer)
		}
		return isGone
	})
	if len(ms.all) < before && d.link.Health().Has(warnNoUnicast) {
		d.warnOfNoUnicast()
	}
}

// current returns the members, less those that have fallen silent.
func (d *Delivery) current() []*member {
	if now := d.clock.Now(); now-d.members.sweptAt >= sweepInterval {
		d.members.sweptAt = now
		d.remove(func(m *member) bool { return m.expires <= now })
	}
	return d.members.all
}

// IsCrowd reports whether more radios are in range than could all get copies of speech.
func (d *Delivery) IsCrowd() bool { return len(d.members.all) > maxCopied }

func (d *Delivery) membersOf(group string) []*member {
	return list.Filter(d.current(), func(m *member) bool { return m.isIn(group) })
}

// partnerAt returns the member at an address if it takes part, and else nil.
func (d *Delivery) partnerAt(addr netip.Addr) *member {
	if m := d.members.byAddr[addr]; m != nil && m.takesPart {
		return m
	}
	return nil
}

func (d *Delivery) receiveBeacon(from signalling.Origin, beacon ext.Elements) {
	m := d.members.byAddr[from.Addr]
	isKnown := m != nil && m.instance == beacon.Instance
	switch {
	case !isHost(from.Addr) || from.Addr == d.link.Addr():
	case isKnown && beacon.Serial <= m.serial:
	case beacon.Interval == 0: // a goodbye
		d.remove(func(other *member) bool { return isKnown && other == m })
		d.replan()
	case isKnown:
		d.update(m, from, &beacon)
	default:
		d.add(from, &beacon)
	}
}

func isHost(addr netip.Addr) bool {
	return addr.Is4() && !addr.IsMulticast() && !addr.IsUnspecified() && addr != link.Everyone
}

// add also drops what the radio was before a restart, or at another address.
func (d *Delivery) add(from signalling.Origin, beacon *ext.Elements) {
	if restarted, moved := d.members.byAddr[from.Addr], d.members.byRun[beacon.Instance]; restarted != nil || moved != nil {
		d.remove(func(old *member) bool { return old == restarted || old == moved })
	}
	if len(d.current()) >= d.settings.Limits.Peers {
		return
	}
	m := &member{addr: from.Addr, instance: beacon.Instance, serial: beacon.Serial - 1, knownAt: d.clock.Now()}
	d.members.all = append(d.members.all, m)
	d.members.byAddr[m.addr] = m
	d.members.byRun[m.instance] = m
	d.strangers = slices.DeleteFunc(d.strangers, func(s stranger) bool { return s.addr == m.addr })
	d.update(m, from, beacon)
	d.noteWay(m, from.Way, from.Multicast)
}

func (d *Delivery) update(m *member, from signalling.Origin, beacon *ext.Elements) {
	if !from.WasHeld {
		d.measureBeacon(m, from, beacon)
	}
	m.serial = beacon.Serial
	m.user = beacon.From
	m.listed = beacon.Groups
	m.interval = presence.IntervalOf(beacon)
	m.expires = d.clock.Now() + presence.LifeOf(beacon)
	m.takesPart = beacon.Clock != 0
	m.stated = qualityIn(beacon)
	m.reported.hold = m.stated.hold
	m.groups = m.groups[:0]
	for i := range d.settings.Groups {
		if g := &d.settings.Groups[i]; presence.MayBeIn(beacon, g) {
			m.groups = append(m.groups, g)
		}
	}
	d.noteLeads(m, beacon.Near)
	d.checkIfInDoubt(m)
	d.replan()
}

func (d *Delivery) noteAlive(m *member) {
	if m.isAway {
		m.isAway = false
		m.leaseEnds = d.clock.Now() + leaseTime
		d.replan()
	}
}

// stranger is a radio that has been heard in a group, and sends no beacons. It knows only the
// standard, and may listen in silence for hours, so it is never forgotten.
type stranger struct {
	group string
	addr  netip.Addr
}

// NoteSender says who has sent a standard message in a group.
func (d *Delivery) NoteSender(group string, from netip.Addr) {
	s := stranger{group, from}
	if d.members.byAddr[from] != nil || slices.Contains(d.strangers, s) || d.hasJustLeft(from) {
		return
	}
	if d.TakesPart() && d.settings.Group(group) != nil {
		d.strangers = list.AppendBounded(d.strangers, s, maxStrangers)
		d.replan()
	}
}

func (d *Delivery) hasStranger(group string) bool {
	return slices.ContainsFunc(d.strangers, func(s stranger) bool { return s.group == group })
}

// reportLife is how long a report outranks what a beacon says.
const reportLife = 30 * time.Second

// qualityAt returns how a member hears this radio. If we get none of its multicast, it is taken to
// get none of ours.
func (d *Delivery) qualityAt(m *member) quality {
	q := m.stated
	if d.clock.Within(m.reportedAt, reportLife) {
		q = m.reported
	}
	q.deafness = max(q.deafness, m.stated.deafness, d.deafnessTo(m))
	return q
}
