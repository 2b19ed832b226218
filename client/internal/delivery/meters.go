package delivery

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file has the instruments. None allocates, since speech passes them.

// tally counts packets.
type tally struct {
	expected, received int
	gap                int // the most that were lost in a row
}

// add takes a packet whose number is step above the highest before it.
func (t *tally) add(step int) {
	t.expected += max(step, 0)
	t.received++
	t.gap = max(t.gap, step-1)
}

func (t tally) lost() int { return max(t.expected-t.received, 0) }

func (t tally) plus(other tally) tally {
	return tally{t.expected + other.expected, t.received + other.received, max(t.gap, other.gap)}
}

// losses rounds up, so that 0% means none. It counts at least so many as expected, so that the
// first few do not decide.
func (t tally) losses(least int) losses {
	if t.lost() == 0 {
		return losses{}
	}
	expected := max(t.expected, least)
	return losses{percent: (100*t.lost() + expected - 1) / expected, gap: t.gap}
}

const (
	// A speechMeter covers between one and two of these, in packets: 5 to 10 s.
	meterSpan = 250
	leastSpan = 100
	// meterLife is how long its figures stand with no more speech.
	meterLife = 30 * time.Second
	// A longer step, in packets, is a new start.
	longestStep = 75
)

// speechMeter follows one talker's packets, as they come by one way.
type speechMeter struct {
	latest        link.Label
	heardAt       time.Duration
	current, past tally
}

// count takes a packet. A gap is not counted across a silence of the given length, since the
// talker may have had nothing to send this way.
func (sm *speechMeter) count(now time.Duration, packet link.Label, silence time.Duration) {
	if now-sm.heardAt > meterLife {
		*sm = speechMeter{}
	}
	if sm.current.expected >= meterSpan {
		sm.past = sm.current
		sm.current = tally{}
	}
	step := int(int16(packet.Sequence - sm.latest.Sequence))
	continues := sm.heardAt != 0 && packet.SSRC == sm.latest.SSRC && now-sm.heardAt <= silence && max(step, -step) <= longestStep
	if !continues {
		step = 1
	}
	if step != 0 {
		sm.current.add(step)
	}
	if step > 0 {
		sm.latest = packet
	}
	sm.heardAt = now
}

// timeSince returns how much speech that was sent after a packet has lately come.
func (sm *speechMeter) timeSince(now time.Duration, packet link.Label) time.Duration {
	if now-sm.heardAt > longestSilence || packet.SSRC != sm.latest.SSRC {
		return 0
	}
	return time.Duration(max(int16(sm.latest.Sequence-packet.Sequence), 0)) * pcm.FrameTime
}

func (sm *speechMeter) losses(now time.Duration) losses {
	if now-sm.heardAt > meterLife {
		return losses{}
	}
	return sm.current.plus(sm.past).losses(leastSpan)
}

// linkSpan is the longest that one of a link meter's two windows lasts.
const linkSpan = 20 * time.Second

// windows holds a measure for the present and for the time before.
type windows[T any] struct {
	current, past T
	turnsAt       time.Duration
}

func (w *windows[T]) turn(now time.Duration) {
	*w = windows[T]{past: w.current, turnsAt: now + linkSpan}
}

func (w *windows[T]) age(now time.Duration) {
	switch {
	case now >= w.turnsAt+linkSpan:
		*w = windows[T]{turnsAt: now + linkSpan}
	case now >= w.turnsAt:
		w.turn(now)
	}
}

// linkMeter measures the multicast of all radios together.
type linkMeter struct {
	beacons windows[tally]
	holds   windows[holds]
	weight  int // of all the holds since the link came up, as far as settledWeight

	isInLargeCrowd bool

	// peak is the longest hold that has lately been measured, and peakAt when it last was.
	peak, peakAt time.Duration
}

// A window of holds is full after a second of speech, or 15 beacons, so that a moment's congestion
// is soon forgotten.
const (
	fullWeight                 = 150
	speechWeight, beaconWeight = 3, 10
	// After settledWeight, the measure needs no help from other radios.
	settledWeight = 3 * fullWeight
	// peakLife is how long the hold takes to fall by one beacon of the access point. A window often
	// lacks a packet that was held for the whole of it, and an access point does not change its period.
	peakLife = 30 * time.Second
)

type holds struct {
	longest, second time.Duration
	weight          int
	noticed         int // the weight of those that were noticeable
}

func (h *holds) add(hold time.Duration) {
	h.second = max(h.second, min(h.longest, hold))
	h.longest = max(h.longest, hold)
}

// addHold takes how long one packet was held.
func (lm *linkMeter) addHold(now, hold time.Duration, weight int) {
	lm.holds.age(now)
	if lm.holds.current.weight >= fullWeight {
		lm.holds.turn(now)
	}
	lm.holds.current.add(hold)
	lm.holds.current.weight += weight
	if hold >= noticeableHold {
		lm.holds.current.noticed += weight
	}
	lm.weight = min(lm.weight+weight, settledWeight)
	if measured := lm.measuredHold(); measured == 0 || measured >= lm.fallenPeak(now) {
		lm.peak = measured
		lm.peakAt = now
	}
}

func (lm *linkMeter) isSettled() bool { return lm.weight == settledWeight }

func (lm *linkMeter) fallenPeak(now time.Duration) time.Duration {
	return lm.peak - (now-lm.peakAt)/peakLife*beaconInterval
}

// measuredHold passes over the one longest, which may be a stall.
func (lm *linkMeter) measuredHold() time.Duration {
	both := lm.holds.current
	both.add(lm.holds.past.longest)
	both.add(lm.holds.past.second)
	if both.second < noticeableHold || lm.seesOnlyStalls() {
		return 0
	}
	return wholeBeacons(min(both.longest, both.second+beaconInterval))
}

// seesOnlyStalls is true in a large crowd if few packets are late. Some of so many hosts are always slow to
// send, whereas an access point holds at least half of all multicast noticeably.
func (lm *linkMeter) seesOnlyStalls() bool {
	current, past := lm.holds.current, lm.holds.past
	return lm.isInLargeCrowd && 4*(current.noticed+past.noticed) < current.weight+past.weight
}

// addBeacon takes one whose serial is step above its sender's last.
func (lm *linkMeter) addBeacon(now time.Duration, step int) {
	lm.beacons.age(now)
	lm.beacons.current.add(step)
}

// beaconInterval is that of nearly every access point, 100 TU. It holds multicast for some number of them.
const beaconInterval = 102400 * time.Microsecond

// wholeBeacons rounds up, since a few packets seldom show the whole hold. The last of a clump
// comes a little after it.
func wholeBeacons(hold time.Duration) time.Duration {
	const clumpTime = 30 * time.Millisecond
	return min((hold-clumpTime).Truncate(beaconInterval)+beaconInterval, link.LongestHold)
}

// quality passes over a single lost beacon, which may be a collision. Its hold falls slowly, but ends at once.
func (lm *linkMeter) quality(now time.Duration) (q quality) {
	lm.holds.age(now)
	lm.beacons.age(now)
	if measured := lm.measuredHold(); measured > 0 {
		q.hold = max(measured, lm.fallenPeak(now))
	}
	if beacons := lm.beacons.current.plus(lm.beacons.past); beacons.lost() > 1 {
		q.multicast.percent = beacons.losses(0).percent
	}
	return q
}
