package link

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/media/relay"
)

// This file keeps track of who is heard without a repeater, and tells the repeaters.

const (
	// A host that has been heard only through repeaters so many times, or for a third longer than it
	// counts as heard, is out of range.
	walkedAway   = 5
	maxAddresses = 4096

	// A radio counts as heard for this share for each radio at least, since a crowd's beacons come
	// less often. A repeater does for so many intervals of its own.
	heardLifeShare        = 250 * time.Millisecond
	missedRepeaterBeacons = 5
	// The interval and the spacing of Hearing notices grow by a share for each radio in them.
	hearingIntervalShare, hearingSpacingShare = 100 * time.Millisecond, 25 * time.Millisecond
	// In a crowd, a correction goes within this for each radio.
	correctionShare              = 3 * time.Millisecond
	maxToldRadios, maxToldGroups = 256, 32

	// Once something of a radio's has been missed, it does not count as heard for doubtLife, or until
	// so many of its datagrams have come after all. Until one has, the doubt stands.
	doubtLife, doubtEnders = 5 * time.Second, 10
)

type earshot struct {
	hosts       map[netip.Addr]*neighbour
	told        relay.Notice // our last Hearing
	toldAt      time.Duration
	correctedAt time.Duration
	tellAt      time.Duration // when the next is due, or Never
}

// neighbour holds when each thing last happened, or 0.
type neighbour struct {
	directAt    time.Duration // anything came from it without a repeater
	multicastAt time.Duration // its multicast did
	framedAt    time.Duration // it handed this radio, as a repeater, a frame of its own
	doubtedAt   time.Duration

	beaconInterval time.Duration // as it has stated, or 0

	sinceDoubt   int // its multicast datagrams that have come directly since doubtedAt
	repeatedOnly int // its datagrams that have come through a repeater, since any came directly
	turn         int // of the repeater that last carried our signalling to it
}

// use returns a host, which it adds if that is new.
func (e *earshot) use(addr netip.Addr) *neighbour {
	h := e.hosts[addr]
	if h == nil {
		if len(e.hosts) >= maxAddresses {
			clear(e.hosts)
		}
		h = &neighbour{}
		e.hosts[addr] = h
	}
	return h
}

func (l *Link) noteDirect(d Datagram) {
	h := l.earshot.use(d.From.Addr())
	h.directAt = l.clock.Now()
	h.repeatedOnly = 0
	if (d.Way == Direct || d.Way == Broadcast) && d.To.Addr().IsMulticast() {
		h.multicastAt = l.clock.Now()
		h.sinceDoubt++
	}
}

// noteRepeatedOnly is for a datagram whose direct twin has not come, or not yet.
func (l *Link) noteRepeatedOnly(origin netip.Addr) {
	h := l.earshot.use(origin)
	h.repeatedOnly++
	if h.repeatedOnly == walkedAway {
		l.Miss(origin)
	} else if h.repeatedOnly > walkedAway {
		l.Doubt(origin)
	}
}

// IsOutOfRange reports whether a host has lately been heard only through repeaters.
func (l *Link) IsOutOfRange(addr netip.Addr) bool {
	h := l.earshot.hosts[addr]
	return l.UsesRepeaters() && h != nil && (h.repeatedOnly >= walkedAway || !l.clock.Within(h.directAt, l.heardLife(h)*4/3))
}

// Doubt says that too much of a radio's multicast is lost, so that a repeater should help.
func (l *Link) Doubt(addr netip.Addr) {
	if h := l.earshot.hosts[addr]; h != nil {
		h.doubtedAt = l.clock.Now()
		h.sinceDoubt = 0
	}
}

func (l *Link) isDoubted(h *neighbour) bool {
	isSilentSince := h.doubtedAt != 0 && h.sinceDoubt == 0
	return isSilentSince || (l.clock.Within(h.doubtedAt, doubtLife) && h.sinceDoubt < doubtEnders)
}

// Miss says that a radio which should be heard now is not, so that a repeater should help at once.
// Unless it is one of a crowd, this radio tells them by unicast. A broadcast would collide with the
// radio that it no longer hears.
func (l *Link) Miss(addr netip.Addr) {
	const crowd = 32
	e := &l.earshot
	l.Doubt(addr)
	switch {
	case len(l.repeaters.known) == 0 || l.clock.Within(e.correctedAt, l.pace().hearingSpacing):
	case len(e.told.Radios) < crowd:
		e.correctedAt = l.clock.Now()
		l.greetRepeaters()
	default:
		e.correctedAt = l.clock.Now()
		l.tellHearingWithin(time.Duration(len(e.told.Radios)) * correctionShare)
	}
}

// checkWithheld corrects the repeaters if they have withheld what this radio has not heard.
func (l *Link) checkWithheld(flows []relay.Flow) {
	for _, flow := range flows {
		h := l.earshot.hosts[flow.Origin]
		wasHeard := h != nil && l.clock.Within(h.directAt, l.pace().withheldAge())
		if flow.Origin != l.Addr() && l.listensTo(flow.To) && !wasHeard {
			l.Miss(flow.Origin)
		}
	}
}

func (l *Link) tellHearingIfDue() {
	e := &l.earshot
	spacing := l.pace().hearingSpacing + time.Duration(len(e.told.Radios))*hearingSpacingShare
	if !l.isThrifty() || e.tellAt != env.Never || l.clock.Within(e.toldAt, spacing) {
		return
	}
	hearing := l.hearing()
	isSame := slices.Equal(hearing.Repeaters, e.told.Repeaters) && slices.Equal(hearing.Radios, e.told.Radios)
	if !isSame || !l.clock.Within(e.toldAt, intervalOf(e.told)) {
		l.tellHearingWithin(spacing)
	}
}

// tellHearingWithin draws the moment, since all who hear one repeater would collide.
func (l *Link) tellHearingWithin(limit time.Duration) {
	if l.isThrifty() {
		l.earshot.tellAt = min(l.earshot.tellAt, l.clock.Now()+env.RandomWait(l.random, limit))
	}
}

// greetRepeater tells one by unicast, which is retried.
func (l *Link) greetRepeater(addr netip.Addr) {
	if l.isThrifty() {
		l.sendNotice(addr, l.hearing())
	}
}

func intervalOf(hearing relay.Notice) time.Duration {
	return max(paceOf(hearing.Slow).hearingInterval, time.Duration(len(hearing.Radios))*hearingIntervalShare)
}

// tellGroupsIfChanged is for when this radio listens to other endpoints. A broadcast would collide
// with the hidden radio whose call is the cause.
func (l *Link) tellGroupsIfChanged() {
	groups := l.wantedGroups()
	if slices.Equal(groups, l.earshot.told.Groups) {
		return
	}
	l.earshot.told.Groups = groups
	l.greetRepeaters()
}

func (l *Link) greetRepeaters() {
	for _, known := range l.repeaters.known {
		l.greetRepeater(known.addr)
	}
}

func (l *Link) tellHearing() {
	e := &l.earshot
	e.tellAt = env.Never
	if !l.isThrifty() || len(l.repeaters.known) == 0 {
		return
	}
	e.told = l.hearing()
	e.toldAt = l.clock.Now()
	l.sendNotice(Everyone, e.told)
}

func (l *Link) hearing() relay.Notice {
	n := relay.Notice{Kind: relay.Hearing, Slow: l.IsSlow(), Groups: l.wantedGroups()}
	for _, known := range l.repeaters.known {
		if l.clock.Within(known.heardAt, missedRepeaterBeacons*l.pace().repeaterInterval) {
			n.Repeaters = append(n.Repeaters, known.addr)
		}
	}
	for addr, h := range l.earshot.hosts {
		life := max(l.heardLife(h), time.Duration(len(l.earshot.told.Radios))*heardLifeShare)
		// A repeater can pass on only what it is handed in frames.
		getsAll := l.clock.Within(h.multicastAt, life) && (!l.isRepeater() || l.clock.Within(h.framedAt, life))
		if getsAll && !l.isDoubted(h) && addr.Is4() {
			n.Radios = append(n.Radios, addr)
		}
	}
	slices.SortFunc(n.Radios, netip.Addr.Compare)
	n.Radios = n.Radios[:min(len(n.Radios), maxToldRadios)]
	return n
}

// wantedGroups returns nil, which stands for all, in a repeater and if they are too many.
func (l *Link) wantedGroups() (groups []netip.Addr) {
	for _, at := range l.listening.current {
		if at.Addr().IsMulticast() {
			groups = append(groups, at.Addr())
		}
	}
	groups = slices.Compact(groups)
	if l.isRepeater() || len(groups) > maxToldGroups {
		return nil
	}
	return groups
}
