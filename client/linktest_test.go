package client_test

import (
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
)

func TestN8LinkTestTellsTheDirectionsApart(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	n.Run(second)
	sent := map[*sim.Radio]int{}
	n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
		sent[p.Sender]++
		return p.Sender == alice.Radio && sent[p.Sender]%3 == 0 || p.Sender == bob.Radio && sent[p.Sender]%10 == 0
	}
	links := alice.do(&api.LinkTest{Count: 600}).Links
	near := func(got, want int) bool { return max(got-want, want-got) <= 3 }
	n.check(len(links) == 1 && near(links[0].LossOut, 33) && near(links[0].LossBack, 10) && links[0].RoundTripMS > 0, "%+v", links)
	links = alice.do(&api.LinkTest{User: "nobody"}).Links
	n.check(len(links) == 1 && !links[0].Heard, "%+v", links)
}

func TestAParrotSaysItBackOnce(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.add("alice"), n.add("bob", "speaker='none'")
	parrot := bob.start(&api.Parrot{Seconds: 600})
	alice.do(n.saying(0))
	n.Run(4 * second)
	alice.heard(n.sentence(0))

	carol := n.add("carol")
	other := carol.start(&api.Parrot{Seconds: 600})
	alice.do(n.saying(1))
	n.Run(minute)
	echoes := bob.count(api.Event{Type: api.FloorGranted}) + carol.count(api.Event{Type: api.FloorGranted})
	n.check(echoes <= 4, "two parrots spoke %d times", echoes)

	parrot.Abandon()
	other.Abandon()
	alice.Heard = nil
	alice.do(n.saying(2))
	n.Run(4 * second)
	alice.heard(nil)
}
