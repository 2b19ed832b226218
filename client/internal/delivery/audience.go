package delivery

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/list"
)

const (
	// audienceLife is how long one is used before it is worked out again.
	audienceLife = 250 * time.Millisecond
	maxAudiences = 32
	// askedLife is how long a member gets copies for having asked for speech that stopped coming.
	// Its reports have taken over by then.
	askedLife = 1500 * time.Millisecond
	// incumbency, in the units of quality.badness, keeps copies with a member who is getting them.
	incumbency = 10
)

// need is what a listener lacks by multicast alone, least first.
type need uint8

const (
	needsNothing need = iota
	needsNews         // the first of each message, at once
	needsAll
)

// audience is who may be listening at one endpoint.
type audience struct {
	at      netip.AddrPort
	madeAt  time.Duration
	inRange []listener // who can be sent copies: by need, and then the worst placed first
	// isClean says that each is known to take part, and to lose hardly any speech.
	isClean bool
	// leansOnMulticast says that some listener could get no copies of speech.
	leansOnMulticast bool
	hearsBroadcast   bool // this radio does, so those who have fallen silent may too
	packetSize       int  // of the longest in the latest burst
}

type listener struct {
	*member
	deafness deafness
	need     need
	badness  int
}

// inNeed returns those whose need is at least so great.
func (a *audience) inNeed(least need) []listener {
	end := slices.IndexFunc(a.inRange, func(l listener) bool { return l.need < least })
	if end < 0 {
		return a.inRange
	}
	return a.inRange[:end]
}

// onlyByUnicast counts those in need whom nothing else reaches. They come first.
func (a *audience) onlyByUnicast() int {
	return list.Count(a.inNeed(needsAll), func(l listener) bool { return l.deafness == hearsOnlyUnicast })
}

func (d *Delivery) replan() {
	for _, a := range d.audiences {
		a.madeAt = 0
	}
}

func (d *Delivery) audienceAt(at netip.AddrPort) *audience {
	a := list.Find(d.audiences, func(a *audience) bool { return a.at == at })
	if a == nil {
		a = &audience{at: at}
		d.audiences = list.AppendBounded(d.audiences, a, maxAudiences)
	}
	if !d.clock.Within(a.madeAt, audienceLife) {
		d.plan(a)
	}
	return a
}

func (d *Delivery) plan(a *audience) {
	invited := d.invitedAt(a.at)
	hasStranger := slices.ContainsFunc(d.strangers, func(s stranger) bool { return invited.hasGroup(s.group) })
	*a = audience{at: a.at, madeAt: d.clock.Now(), inRange: a.inRange[:0], packetSize: a.packetSize}
	a.hearsBroadcast = d.hearing.ways.bestHeard(a.madeAt) == hearsBroadcast
	var count, clean, partners int
	for _, m := range d.current() {
		if !invited.has(m) {
			continue
		}
		count++
		if d.losesLittle(m) {
			clean++
		}
		if m.takesPart && !m.checks.haveFailed() {
			partners++
		}
		if m.takesPart && !d.link.IsOutOfRange(m.addr) {
			a.inRange = append(a.inRange, listener{member: m})
		}
	}
	a.isClean = count > 0 && clean == count && !hasStranger
	room, _ := d.affordable(a)
	a.leansOnMulticast = hasStranger || partners < count || len(a.inRange) > room
	for i, l := range a.inRange {
		a.inRange[i] = d.listenerOf(l.member, a.leansOnMulticast)
	}
	slices.SortStableFunc(a.inRange, func(x, y listener) int { return cmp.Or(cmp.Compare(y.need, x.need), y.badness-x.badness) })
	if !a.hearsBroadcast && a.onlyByUnicast() > maxCopied { // Redundancy would take the place of whole listeners.
		a.isClean = true
	}
}

// needsBroadcast reports whether so many copies, for the first of those in need that isServed, would
// leave out one whom only broadcast reaches.
func (a *audience) needsBroadcast(copies int, isServed func(listener) bool) bool {
	for _, l := range a.inRange {
		switch {
		case copies > 0 && l.need > needsNothing && isServed(l):
			copies--
		case l.deafness == hearsBroadcast, l.deafness == hearsOnlyUnicast && a.hearsBroadcast:
			return true
		}
	}
	return false
}

// listenerOf gives speech on a link that holds multicast only for severe loss, if others lean on that
// multicast. Copies on their way up to an access point collide with a tenth or more of what it has held.
func (d *Delivery) listenerOf(m *member, othersLean bool) listener {
	q := d.qualityAt(m)
	l := listener{member: m, deafness: q.deafness, badness: q.badness()}
	if d.clock.Within(m.copiedAt, leaseTime) {
		l.badness += incumbency
	}
	isLosing := (q.isLossy() || d.clock.Within(m.missedAt, askedLife)) && q.unicastHelps()
	if q.isLate() && othersLean {
		isLosing = isLosing && q.multicast.percent >= severeLoss
	}
	switch {
	case m.isAway, m.checks.haveFailed() && q.deafness != hearsOnlyUnicast:
	case d.settings.Network.Delivery == config.DeliveryUnicast, q.deafness != hearsMulticast, isLosing, q.isLate() && !othersLean:
		l.need = needsAll
	case q.isLate():
		l.need = needsNews
	}
	return l
}

func (d *Delivery) losesLittle(m *member) bool {
	if d.hearsOnlyUnicast(m) { // One that has reported no loss may get no copies, which longer packets would not help.
		return m.reported.unicast.areSlight()
	}
	if !m.takesPart || !d.clock.Within(m.reportedAt, reportLife) {
		return false
	}
	copiesSuffice := d.clock.Within(m.copiedAt, audienceLife) && m.reported.unicast.areSlight()
	return m.reported.multicast.areSlight() || copiesSuffice
}

// IsWellHeard reports whether all who listen at a group's endpoint are known to get its speech, so
// that nothing need be repeated against loss.
func (d *Delivery) IsWellHeard(at netip.AddrPort) bool {
	return at.Addr().IsMulticast() && len(d.members.all) > 0 && d.audienceAt(at).isClean
}
