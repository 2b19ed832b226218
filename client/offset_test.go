package client_test

import (
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

func TestPeersAndAlertsAreMeasuredFromHere(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	bob.do(&api.Locate{Location: &api.Location{Latitude: 47.001, Longitude: 8}})
	n.Run(4 * second)
	n.check(alice.Peers()[0].DistanceM == nil, "a distance from nowhere")

	alice.do(&api.Locate{Location: &api.Location{Latitude: 47, Longitude: 8}})
	bob.do(&api.Alert{})
	raised := alice.sees(api.Event{Type: api.AlertRaised})
	for _, o := range []api.Offset{raised.Offset, alice.Peers()[0].Offset, alice.Status().Alerts[0].Offset} {
		n.check(o.DistanceM != nil && *o.DistanceM == 111.2 && *o.BearingDeg == 0, "%+v", o)
	}
	own := bob.sees(api.Event{Type: api.AlertRaised})
	n.check(own.DistanceM == nil && bob.Status().Alerts[0].DistanceM == nil, "a distance to oneself")

	alice.do(&api.Locate{Location: &api.Location{Latitude: 47.003, Longitude: 8, Stale: true}})
	moved := alice.Status().Alerts[0]
	n.check(*moved.DistanceM == 222.4 && *moved.BearingDeg == 180 && moved.DistanceStale, "%+v", moved)
}

func TestLinkTestsInARowAreAllAnswered(t *testing.T) {
	n := newNet(t, 1)
	alice, _ := n.pair()
	n.Run(second)
	for round := range 8 {
		links := alice.do(&api.LinkTest{Count: 5}).Links
		n.check(len(links) == 1 && links[0].HearsUs && links[0].LossOut == 0, "round %d: %+v", round, links)
	}
}
