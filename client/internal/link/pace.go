package link

import (
	"net/netip"
	"time"
)

// This file has the times of repeating that follow the timer profile. A link may hold radios of
// both paces, so a time that judges another radio's silence goes by that radio's pace.

type pace struct {
	// A radio's beacons come at beaconInterval, unless it has stated another.
	beaconInterval time.Duration
	// A repeater sends its own at repeaterInterval, and is lost repeaterLife after the last. The
	// first release waits for 3 s, which must be long enough for two to be missed.
	repeaterInterval, repeaterLife time.Duration
	// A Hearing notice goes at hearingInterval, and after a change as soon as hearingSpacing allows.
	hearingInterval, hearingSpacing time.Duration
	// A Withheld notice follows the first frame by withheldDelay, in which that has come directly too,
	// and the last notice by withheldSpacing.
	withheldDelay, withheldSpacing time.Duration
	// pauseLife is how long a talker obeys a Pause, and pauseSpacing the least time between two for it.
	pauseLife, pauseSpacing time.Duration
	// reminderGap is longer than any between a talker's announcements and Floor Takens.
	reminderGap time.Duration
}

var (
	usualPace = pace{
		beaconInterval:   3 * time.Second,
		repeaterInterval: 400 * time.Millisecond, repeaterLife: 3 * time.Second,
		hearingInterval: 3 * time.Second, hearingSpacing: 100 * time.Millisecond,
		withheldDelay: 50 * time.Millisecond, withheldSpacing: 300 * time.Millisecond,
		pauseLife: 3 * time.Second, pauseSpacing: 100 * time.Millisecond,
		reminderGap: 600 * time.Millisecond,
	}
	slowPace = pace{
		beaconInterval:   20 * time.Second,
		repeaterInterval: 900 * time.Millisecond, repeaterLife: 7 * time.Second,
		hearingInterval: 20 * time.Second, hearingSpacing: time.Second,
		withheldDelay: 250 * time.Millisecond, withheldSpacing: time.Second,
		pauseLife: 10 * time.Second, pauseSpacing: 500 * time.Millisecond,
		reminderGap: 5500 * time.Millisecond,
	}
)

func paceOf(isSlow bool) *pace {
	if isSlow {
		return &slowPace
	}
	return &usualPace
}

// pace is this radio's own.
func (l *Link) pace() *pace { return paceOf(l.IsSlow()) }

// withheldAge is the longest ago that a flow in a Withheld notice was sent.
func (p *pace) withheldAge() time.Duration { return p.withheldSpacing + 2*p.withheldDelay }

// NoteBeaconInterval says how long a host may be silent, and still be in range.
func (l *Link) NoteBeaconInterval(addr netip.Addr, interval time.Duration) {
	const longest = 30 * time.Second // that is believed
	if h := l.earshot.hosts[addr]; h != nil {
		h.beaconInterval = min(interval, longest)
	}
}

// beaconIntervalOf takes nil for a host that is not known. It is never shorter than the usual one.
func (l *Link) beaconIntervalOf(h *neighbour) time.Duration {
	if h == nil || h.beaconInterval == 0 {
		return l.pace().beaconInterval
	}
	return max(h.beaconInterval, usualPace.beaconInterval)
}

// heardLife is how long a host counts as heard: two and a half intervals of its beacons.
func (l *Link) heardLife(h *neighbour) time.Duration { return l.beaconIntervalOf(h) * 5 / 2 }

// Stretched returns a wait for an answer as it is on this link: longer on one of some tens of kbit/s.
func (l *Link) Stretched(wait time.Duration) time.Duration {
	const slowLinkFactor = 4
	if l.IsSlow() {
		return wait * slowLinkFactor
	}
	return wait
}
