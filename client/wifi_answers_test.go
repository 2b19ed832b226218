package client_test

import (
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
)

// These hold that the answers to a group's message grow no faster than the group.

// datagramsOf counts those of one standard message, with its copies, that are sent while something happens.
func (n *net) datagramsOf(what string, happen func()) (count int) {
	n.Sent = func(carrier *sim.Packet) {
		for _, p := range unbundled(carrier) {
			if describe(p) == what {
				count++
			}
		}
	}
	happen()
	n.Run(3 * second)
	n.Sent = n.record
	return count
}

func TestAnAnswerIsCopiedOnlyToWhoAsked(t *testing.T) {
	for _, a := range []air{sleepingPhone, noMulticast, unicastOnly} {
		c := eight(t, a, withoutKeys).with("peers=['r0=10.0.0.1']")
		c.size = 13
		n := c.ready(1)
		alice, others := n.radios[2], c.size-1
		for _, step := range []struct {
			request api.Request
			answer  string
		}{{&api.GroupCall{Confirm: true}, "ACCEPT"}, {&api.Alert{}, "ALERT ACK"}, {&api.Alert{Cancel: true}, "ALERT CANCEL ACK"}} {
			count := n.datagramsOf(step.answer, func() { alice.Do(step.request) })
			n.check(count >= others && count <= 2*others, "%d of %s on %+v", count, step.answer, a.wifi)
		}
		joined, acknowledged := alice.count(api.Event{Type: api.CallJoined}), alice.count(api.Event{Type: api.AlertAcknowledged})
		n.check(joined == others && acknowledged == others, "she knows that %d joined and %d acknowledged", joined, acknowledged)
	}
}

func TestAnswersToAProbeGrowNoFasterThanTheGroup(t *testing.T) {
	for _, a := range []air{cleanAir, sleepingPhone, noMulticast} {
		for _, size := range []int{8, 13, 20, 50} {
			c := eight(t, a, withoutKeys)
			c.size = size
			n := c.inCall(1)
			late := n.radios[4]
			late.Start()
			n.Run(second)
			count := n.datagramsOf("ANN", func() { late.Do(&api.GroupCall{}) })
			n.check(count <= 3*size, "%d announcements among %d on %+v", count, size, a.wifi)
			late.has(api.CallStatus{Peer: uri("r0")})
		}
	}
}

func TestAnAlertDelaysNeitherItsPressNorItsSpeech(t *testing.T) {
	openAndKeyed(t, sleepingPhone, func(t *testing.T, c crew) {
		c.size = 13
		for seed := range 8 {
			n := c.inCall(seed)
			alice, talker := n.radios[12], n.radios[3]
			talker.Do(n.longSpeech(6 * second))
			n.Run(2 * second)
			start := n.Now()
			alice.Do(&api.Alert{})
			n.succeeds(alice.Do(&api.Press{}))
			n.check(n.Now()-start < 150*ms, "the press takes %v", n.Now()-start)
			n.Run(4 * second)
			n.check(alice.paths()[api.PathUnicast] == 12 && talker.paths()[api.PathUnicast] == 12, "%v and %v", alice.paths(), talker.paths())
		}
	})
}
