package client_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/relay"
)

// These are of links that pass nothing but unicast, and of those that pass no copies.

const givenOnePeer = "peers=['r0=10.0.0.1']"

// packetsHeard adds up the bursts that have ended.
func (r *radio) packetsHeard() (packets int) {
	for _, e := range r.Events {
		if e.Type == api.BurstEnded {
			packets += e.Reception.Packets
		}
	}
	return packets
}

func (r *radio) peer(other *radio) api.Peer {
	peers := r.Peers()
	return peers[slices.IndexFunc(peers, func(p api.Peer) bool { return p.ID == other.Settings.ID })]
}

func TestWithUnicastAloneSpeechReturnsAfterAFade(t *testing.T) {
	openAndKeyed(t, unicastOnly, func(t *testing.T, c crew) {
		for _, size := range []int{3, 14} {
			for fade := 800 * ms; fade <= 2400*ms; fade += 400 * ms {
				c.size = size
				n := c.with(givenOnePeer).inCall(1)
				alice, bob := n.radios[0], n.radios[1]
				n.After(2300*ms, func() { n.hide(alice, bob) })
				n.After(2300*ms+fade, n.ResetPaths)
				n.succeeds(alice.Do(&api.Talk{Milliseconds: 8000}))
				n.Run(2 * second)
				missed := 8*second - time.Duration(bob.packetsHeard())*20*ms
				n.check(missed < fade+second, "among %d, a fade of %v takes %v", c.size, fade, missed)
			}
		}
	})
}

func TestWithUnicastAloneEachListenerHearsAllOrIsWarned(t *testing.T) {
	openAndKeyed(t, unicastOnly, func(t *testing.T, c crew) {
		for _, size := range []int{13, 14, 25} {
			c.size = size
			n := c.with(givenOnePeer).inCall(1)
			n.Run(20 * second)
			alice := n.radios[0]
			n.succeeds(alice.Do(n.longSpeech(8 * second)))
			n.Run(second)
			served := 0
			for _, r := range n.radios[1:] {
				path, hearsAll := alice.peer(r).Path, r.packetsHeard() >= 396
				if hearsAll {
					served++
				}
				isTold := path == api.PathNone && r.warns("not-reached")
				n.check(hearsAll == (path == api.PathUnicast) && hearsAll != isTold, "%s of %d got %d by %s: %v", r.name, size, r.packetsHeard(), path, r.Status().Warnings)
			}
			n.check(served >= 12 && (size != 14 || served == 13), "%d of %d are served", served, size)
			n.check(alice.warns("listeners-left-out") == (served < size-1), "%d of %d are served: %v", served, size, alice.Status().Warnings)
		}
	})
}

func TestOnlyThoseWhomACallIsForGetItsCopies(t *testing.T) {
	for _, a := range []air{unicastOnly, sleepingPhone} {
		for _, request := range []*api.GroupCall{{Members: []string{"bob"}}, {Members: []string{"bob"}, Broadcast: true}, {Broadcast: true}} {
			c := eight(t, a, withoutKeys).with(givenOnePeer)
			c.size = 18
			n := c.switchOn(1)
			alice, bob := n.pair("groups=['pair']")
			n.Run(20 * second)
			id := alice.do(request).Call
			n.Run(second)
			sent := n.datagramsOf("RTP", func() { n.succeeds(alice.Do(&api.Talk{Call: id, Milliseconds: 2000})) })
			got := bob.packetsHeard()
			n.check(got >= 100 && sent == 2*got, "bob got %d packets, in %d datagrams, of %+v on %+v", got, sent, request, a.wifi)
		}
	}
}

func TestABlockedRelayPortIsNamed(t *testing.T) {
	namesPort := func(r *radio) bool {
		return slices.ContainsFunc(r.Status().Warnings, func(w api.Warning) bool { return strings.Contains(w.Text, fmt.Sprint("UDP ", relay.Port)) })
	}
	openAndKeyed(t, sleepingPhone, func(t *testing.T, c crew) {
		n := c.ready(1)
		alice := n.radios[0]
		n.Drop = func(p *sim.Packet, to *sim.Radio) bool {
			return p.To.Port() == relay.Port && to.Settings.ID == uri("bob")
		}
		bob := n.add("bob")
		n.Run(20 * second)
		n.check(namesPort(bob), "before anyone talks, bob has %v", bob.Status().Warnings)
		alice.do(&api.Talk{Milliseconds: 2000})
		n.Run(20 * second)
		n.check(namesPort(alice) && alice.peer(bob).Path == api.PathMulticast, "%v by %s", alice.Status().Warnings, alice.peer(bob).Path)
		n.check(alice.peer(bob).Quality.NoUnicast && !alice.peer(n.radios[1]).Quality.NoUnicast, "%+v", alice.peer(bob).Quality)
		n.check(bob.paths()[api.PathUnicast] == 0, "%v", bob.paths())

		n.Drop = nil
		n.Run(25 * second)
		n.check(!namesPort(alice) && !namesPort(bob) && alice.peer(bob).Path == api.PathUnicast, "once it is open: %v, %v", alice.Status().Warnings, bob.Status().Warnings)
	})
}

func TestNeitherRefusalsNorLossLookLikeABlockedPort(t *testing.T) {
	for _, a := range []air{sleepingPhone, burstyForAll, outages} {
		n := eight(t, a, withoutKeys).inCall(1)
		n.radios[7].Crash()
		var result contests
		for i := range 14 {
			result.add(n, n.radios[i%7], n.radios[(i+1)%7])
			n.Run(4 * second)
		}
		for _, r := range n.radios[:7] {
			n.check(r.count(api.Event{Code: "no-unicast"}) == 0, "%s was warned on %+v", r.name, a)
		}
	}
}
