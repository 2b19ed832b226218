package client_test

import (
	"fmt"
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

// These are of repeaters among radios with slow timers.

const narrowTimers, wifiTimers = "timers='narrow'", "timers='wifi'"

func TestARepeaterThatNobodyNeedsLeavesANarrowLinkUsable(t *testing.T) {
	for i, size := range []int{2, 4, 8, 8, 8, 8, 8, 8} {
		c := eight(t, narrowAir, withoutKeys).with(narrowTimers)
		c.size = size
		n := c.ready(max(i-1, 1))
		n.add("hill", repeats)
		n.Run(2 * minute)
		n.radios[0].do(&api.GroupCall{})
		n.Run(2 * second)
		s := n.speak(n.radios[0], n.radios[1], 20*second)
		n.check(s.kilobits <= 20 && s.concealedPercent() < 2, "%d radios: %.1f kbit/s, %.0f%% concealed", size, s.kilobits, s.concealedPercent())
	}
}

// With multicastAlone a radio tells a repeater nothing, as one of the first release does.
func TestARepeaterServesRadiosOfOtherProfiles(t *testing.T) {
	for _, keyed := range []bool{false, true} {
		for _, lines := range [][3]string{
			{narrowTimers, narrowTimers, narrowTimers},
			{narrowTimers, wifiTimers, narrowTimers},
			{wifiTimers, narrowTimers, wifiTimers},
			{narrowTimers, narrowTimers, wifiTimers},
			{wifiTimers, wifiTimers, narrowTimers},
			{narrowTimers, narrowTimers, multicastAlone},
		} {
			t.Run(fmt.Sprint(keyed, lines), func(t *testing.T) {
				n := newNet(t, 1)
				if keyed {
					n.fleet = ourFleet
				}
				alice := n.add("alice", lines[0])
				n.add("hill", lines[1], repeats)
				bob := n.add("bob", lines[2])
				n.Run(minute)
				n.After(4*second, func() { n.hide(alice, bob) })
				alice.do(&api.Talk{Milliseconds: 10000})
				n.Run(3 * second)
				n.check(bob.packetsHeard() >= 425, "walking out of range, bob heard %d packets of 500", bob.packetsHeard())
				for i := range 8 {
					talker, listener := n.radios[i%2*2], n.radios[2-i%2*2]
					n.Run(17 * second)
					before := listener.packetsHeard()
					talker.do(&api.Talk{Milliseconds: 1000})
					n.Run(2 * second)
					n.check(listener.packetsHeard()-before >= 50, "%s heard %d packets of 50", listener.name, listener.packetsHeard()-before)
				}
				for _, r := range []*radio{alice, bob} {
					n.check(r.count(api.Event{Type: api.RepeaterLost}) == 0, "%s lost the repeater", r.name)
				}
			})
		}
	}
}
