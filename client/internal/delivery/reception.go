package delivery

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file measures how this radio hears the others.

const (
	// usualInterval is that of the beacons of a radio that has not stated its own.
	usualInterval = 3 * time.Second
	// longestSilence is how long speech may be away by multicast, which is held, and in copies.
	longestSilence, longestUnicastSilence = link.LongestHold + 200*time.Millisecond, 600 * time.Millisecond
	// longestBeaconStep keeps a radio that has been away from counting as heavy loss.
	longestBeaconStep = 3
)

// ways is what has lately come, of one radio or of all.
type ways struct {
	multicastUntil, broadcastUntil time.Duration
	heardAt                        time.Duration
	firstBundleAt, bundleAt        time.Duration
}

// note takes each way to work for two and a half intervals of the sender's beacons.
func (w *ways) note(now, interval time.Duration, way link.Way, isMulticast bool) {
	w.heardAt = now
	until := now + interval*5/2
	switch way {
	case link.Direct, link.Repeated:
		if isMulticast {
			w.multicastUntil = max(w.multicastUntil, until)
		}
	case link.Broadcast:
		w.broadcastUntil = max(w.broadcastUntil, until)
		w.noteBundle(now)
	default:
		w.noteBundle(now)
	}
}

func (w *ways) noteBundle(now time.Duration) {
	w.firstBundleAt = cmp.Or(w.firstBundleAt, now)
	w.bundleAt = now
}

// isSettled reports whether multicast that is only held would have come by now.
func (w *ways) isSettled(now time.Duration) bool { return now-w.firstBundleAt > link.LongestHold }

// deafness needs something to have come where multicast has not. Silence alone is no sign.
func (w *ways) deafness(now time.Duration) deafness {
	if w.bundleAt <= w.multicastUntil {
		return hearsMulticast
	}
	return w.bestHeard(now)
}

func (w *ways) bestHeard(now time.Duration) deafness {
	switch {
	case now < w.multicastUntil:
		return hearsMulticast
	case now < w.broadcastUntil:
		return hearsBroadcast
	default:
		return hearsOnlyUnicast
	}
}

// hearing is how this radio hears all others.
type hearing struct {
	ways  ways
	meter linkMeter
}

// reception is how it hears one.
type reception struct {
	ways                     ways
	direct, repeated, copied speechMeter
	speechAt                 time.Duration // when its speech last came, by any way
	copiesLag                time.Duration // by which the last came after its multicast, as from a full queue
	beaconAt                 time.Duration
	transits                 []int32 // of its last beacons: our clock less its own, in milliseconds

	told     quality // in our last report
	toldAt   time.Duration
	reportAt time.Duration // when the next is due
}

// NoteArrival is for the link. What it sees has not been checked, so a forger can have this radio
// ask for copies, and no more.
func (d *Delivery) NoteArrival(datagram link.Datagram, lag time.Duration) {
	m, isMulticast := d.partnerAt(datagram.From.Addr()), datagram.To.Addr().IsMulticast()
	d.noteWay(m, datagram.Way, isMulticast)
	if m == nil || !isMulticast {
		return
	}
	if !link.IsSpeech(datagram.To, datagram.Payload) {
		d.reportDeafnessTo(m)
		return
	}
	if isForAll(datagram.Way) && lag > 0 {
		d.hearing.meter.addHold(d.clock.Now(), lag, speechWeight)
	}
	d.measureSpeech(m, datagram.Way, link.LabelOf(datagram.Payload))
	d.reportSpeechTo(m, datagram.Way)
}

// isForAll reports whether an access point would hold back a group's datagram that came this way.
func isForAll(way link.Way) bool { return way == link.Direct || way == link.Broadcast }

// noteWay takes a nil member for a sender that is not known.
func (d *Delivery) noteWay(m *member, way link.Way, isMulticast bool) {
	now, interval := d.clock.Now(), usualInterval
	if m != nil {
		interval = m.interval
		d.noteAlive(m)
		m.reception.ways.note(now, interval, way, isMulticast)
	}
	if way != link.Repeated { // which may have been broadcast, or come from another link
		d.hearing.ways.note(now, interval, way, isMulticast)
	}
}

func (d *Delivery) measureSpeech(m *member, way link.Way, packet link.Label) {
	r, now := &m.reception, d.clock.Now()
	switch way {
	case link.Direct:
		r.direct.count(now, packet, longestSilence)
		if r.direct.losses(now).percent >= severeLoss { // Less may be collisions, to which repeats would add.
			d.link.Doubt(m.addr)
		}
	case link.Repeated:
		r.repeated.count(now, packet, longestSilence)
	case link.Copied:
		r.copied.count(now, packet, longestUnicastSilence)
		r.copiesLag = r.direct.timeSince(now, packet)
	}
}

// measureBeacon learns of the link before anyone has spoken. Beacons leave at random times, so
// their transits spread over as long as multicast is held.
func (d *Delivery) measureBeacon(m *member, from signalling.Origin, beacon *ext.Elements) {
	const (
		keptTransits = 4
		clockJump    = 3 * link.LongestHold / 2 // as after a suspend
	)
	r, way := &m.reception, from.Way
	d.hearing.meter.isInLargeCrowd = len(d.members.all) > maxPolled
	if way == link.Direct || way == link.Repeated {
		d.hearing.meter.addBeacon(d.clock.Now(), int(min(beacon.Serial-m.serial, longestBeaconStep)))
	}
	if beacon.Clock == 0 || way == link.Repeated {
		return
	}
	transit := int32(d.beaconClock()-beacon.Clock) - int32(from.Waited.Milliseconds())
	if len(r.transits) > 0 {
		spread := time.Duration(transit-slices.Min(r.transits)) * time.Millisecond
		// One that is quicker than a recent one shows as much, but of the past. A crowd has beacons enough without that.
		if d.clock.Within(r.beaconAt, 2*usualInterval) && !d.IsCrowd() {
			spread = spread.Abs()
		}
		if spread.Abs() > clockJump {
			r.transits = r.transits[:0]
		} else if isForAll(way) {
			d.hearing.meter.addHold(d.clock.Now(), spread, beaconWeight)
		}
	}
	if len(r.transits) == keptTransits {
		r.transits = slices.Delete(r.transits, 0, 1)
	}
	r.transits = append(r.transits, transit)
	r.beaconAt = d.clock.Now()
}

// beaconClock wraps, and is never 0.
func (d *Delivery) beaconClock() uint32 {
	return max(uint32(d.clock.Since(d.clock.Started()).Milliseconds()), 1)
}

// overallQuality is how this radio hears the others. Held multicast may not have come in its first second.
func (d *Delivery) overallQuality() quality {
	q := d.hearing.meter.quality(d.clock.Now())
	if d.clock.Since(d.upAt) >= link.LongestHold {
		q.deafness = d.hearing.ways.bestHeard(d.clock.Now())
	}
	return q
}

// deafnessTo is what of a member's does not reach this radio. In a crowd it is no more than what of
// nobody's does: some of so many are always missed by chance, and help for each would cause more misses.
func (d *Delivery) deafnessTo(m *member) deafness {
	now := d.clock.Now()
	deafness := m.reception.ways.deafness(now)
	if d.IsCrowd() {
		return min(deafness, d.hearing.ways.bestHeard(now))
	}
	return deafness
}

// qualityOf is how this radio hears a member.
func (d *Delivery) qualityOf(m *member) quality {
	r, now := &m.reception, d.clock.Now()
	q := quality{deafness: d.deafnessTo(m), hold: d.hearing.meter.quality(now).hold, unicast: r.copied.losses(now)}
	q.multicast.percent = allLost
	for _, meter := range [...]*speechMeter{&r.direct, &r.repeated} {
		if got := meter.losses(now); d.clock.Within(meter.heardAt, longestSilence) && got.percent < q.multicast.percent {
			q.multicast = got
		}
	}
	return q
}

// Hold returns how long multicast in a group may be held back. It is 0 on a link that is prompt. A
// radio that has seen no hold itself, and may be new, takes the members' word. In a crowd some member's
// word is always out of date, so it takes that of most, and only until it has beacons enough of its own.
func (d *Delivery) Hold(group string) (hold time.Duration) {
	own := d.OwnHold()
	switch {
	case (own > 0 || d.IsCrowd()) && d.hearing.meter.isSettled():
		return own
	case own > 0 || d.IsCrowd():
		return max(own, d.medianHold())
	}
	for _, m := range d.current() {
		if m.reported.hold > hold && m.isIn(group) {
			hold = m.reported.hold
		}
	}
	return hold
}

// medianHold is that of what the members state, to the nearest beacon of the access point.
func (d *Delivery) medianHold() time.Duration {
	var stating [link.LongestHold/beaconInterval + 2]int // by the number of beacons
	partners := 0
	for _, m := range d.current() {
		if m.takesPart {
			stating[m.reported.hold.Round(beaconInterval)/beaconInterval]++
			partners++
		}
	}
	soFar := 0
	for beacons, count := range stating {
		soFar += count
		if 2*soFar > partners {
			return min(time.Duration(beacons)*beaconInterval, link.LongestHold)
		}
	}
	return 0
}

// Lead returns how far a copy from a radio may be ahead of its multicast in a group. It is negative
// while its copies are behind.
func (d *Delivery) Lead(from netip.Addr, group string) time.Duration {
	if m := d.partnerAt(from); m != nil && m.reception.copiesLag > 0 && d.clock.Within(m.reception.copied.heardAt, link.LongestHold) {
		return -m.reception.copiesLag
	}
	return d.Hold(group)
}

// OwnHold is that of the multicast which reaches this radio.
func (d *Delivery) OwnHold() time.Duration { return d.hearing.meter.quality(d.clock.Now()).hold }
