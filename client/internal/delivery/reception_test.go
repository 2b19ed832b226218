package delivery

import (
	"net/netip"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
)

func TestACopyLeadsMulticastOnlyWhileCopiesAreTheQuickerWay(t *testing.T) {
	m := &member{addr: netip.MustParseAddr("10.0.0.2"), takesPart: true}
	d := &Delivery{clock: &env.Clock{}, members: members{byAddr: map[netip.Addr]*member{m.addr: m}}}
	d.clock.Set(env.Instant{Mono: time.Minute})
	for range 2 {
		d.hearing.meter.addHold(time.Minute, 3*beaconInterval, speechWeight)
	}
	d.measureSpeech(m, link.Direct, link.Label{SSRC: 9, Sequence: 50})
	for sequence, want := range map[uint16]time.Duration{60: 3 * beaconInterval, 10: -800 * time.Millisecond} {
		d.measureSpeech(m, link.Copied, link.Label{SSRC: 9, Sequence: sequence})
		if got := d.Lead(m.addr, ""); got != want {
			t.Errorf("with multicast at 50 and copies at %d, the lead is %v", sequence, got)
		}
	}
}

func TestInALargeCrowdAFewStallsAreNoHold(t *testing.T) {
	for lateEvery, isHeld := range map[int]bool{2: true, 8: false} {
		meter := linkMeter{isInLargeCrowd: true}
		for i := range 100 {
			hold := time.Duration(0)
			if i%lateEvery == 0 {
				hold = beaconInterval
			}
			meter.addHold(time.Minute, hold, beaconWeight)
		}
		if got := meter.quality(time.Minute).hold; (got > 0) != isHeld {
			t.Errorf("with one beacon in %d late, the hold is %v", lateEvery, got)
		}
	}
}
