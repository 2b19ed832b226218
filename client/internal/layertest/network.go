package layertest

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Network is the layers from link to delivery, on a link that is up. No beacon goes until
// Presence.Start.
type Network struct {
	*Env
	Link       *link.Link
	Keyring    *security.Keyring
	Sealer     *security.Sealer
	Streams    *security.Streams
	Signalling *signalling.Signalling
	Position   *presence.Position
	Presence   *presence.Presence
	Delivery   *delivery.Delivery

	// Media is what has come up out of Streams. It expects them at the Endpoints, for the first group.
	Media []link.Datagram
}

// Endpoints are where the media of tests go.
var Endpoints = link.EndpointsAt(netip.AddrFrom4([4]byte{239, 192, 0, 1}), 9000)

// Host returns the nth address of the link.
func Host(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, n}) }

// NewNetwork builds on e, whose settings hold any keys by now.
func NewNetwork(e *Env, addr netip.Addr) *Network {
	n := &Network{Env: e}
	n.Link = link.New(link.Deps{Settings: e.Settings, Clock: e.Clock, Random: e.Random, Events: e.Events, Health: e.Health, Counters: e.Counters})
	n.Keyring = security.NewKeyring(security.KeyringDeps{Settings: e.Settings, Clock: e.Clock, Health: e.Health, Counters: e.Counters, Store: e.Store, Link: n.Link})
	deps := security.Deps{
		Settings: e.Settings, Clock: e.Clock, Random: e.Random, Jobs: e.Jobs, Health: e.Health, Counters: e.Counters, Link: n.Link, Keyring: n.Keyring,
	}
	n.Sealer = security.NewSealer(deps)
	n.Streams = security.NewStreams(deps, n.Sealer)
	n.Signalling = signalling.New(signalling.Deps{
		Settings: e.Settings, Health: e.Health, Counters: e.Counters, Link: n.Link, Keyring: n.Keyring, Sealer: n.Sealer,
	})
	n.Position = presence.NewPosition(e.Settings)
	n.Presence = presence.New(presence.Deps{
		Settings: e.Settings, Clock: e.Clock, Random: e.Random, Events: e.Events, Health: e.Health, Counters: e.Counters, Store: e.Store,
		Keyring: n.Keyring, Streams: n.Streams, Signalling: n.Signalling, Position: n.Position,
	})
	n.Delivery = delivery.New(delivery.Deps{
		Settings: e.Settings, Clock: e.Clock, Random: e.Random, Link: n.Link, Signalling: n.Signalling, Presence: n.Presence,
	})
	n.Link.DeliverTo(n)
	n.Streams.DeliverTo(n)
	n.Link.SetState(link.State{Addr: addr})
	e.Timed = append(e.Timed, n.Link, n.Presence)
	return n
}

// AppendEndpoints is for the Link.
func (n *Network) AppendEndpoints(list []netip.AddrPort) []netip.AddrPort {
	return Endpoints.AppendTo(list)
}

// Receive is for the Link.
func (n *Network) Receive(d link.Datagram) {
	if d.To.Port() == monp.Port {
		n.Signalling.Receive(d)
	} else {
		n.Streams.Receive(d)
	}
}

// EndpointAt is for Streams.
func (n *Network) EndpointAt(at netip.AddrPort) (e security.Endpoint, expected bool) {
	return security.Endpoint{Flow: security.FlowAt(at, Endpoints), Group: n.Settings.Groups[0].ID}, Endpoints.Has(at)
}

// ReceiveMedia is for Streams.
func (n *Network) ReceiveMedia(d link.Datagram) {
	d.Payload = slices.Clone(d.Payload)
	n.Media = append(n.Media, d)
}

// Sent returns the datagrams since it was last called, as another radio would receive them.
func (n *Network) Sent() (sent []link.Datagram) {
	for _, d := range n.Link.Flush() {
		d.From, d.Payload = netip.AddrPortFrom(n.Link.Addr(), d.To.Port()), slices.Clone(d.Payload)
		sent = append(sent, d)
	}
	return sent
}

// Hear takes datagrams from the link, and runs what is then due.
func (n *Network) Hear(datagrams ...link.Datagram) {
	for _, d := range datagrams {
		n.Link.Receive(d)
	}
	n.Run(0)
}

// Exchange lets time pass for two radios that hear each other, 10 ms at a time.
func Exchange(a, b *Network, d time.Duration) {
	const step = 10 * time.Millisecond
	for range d / step {
		a.Run(step)
		b.Run(step)
		b.Hear(a.Sent()...)
		a.Hear(b.Sent()...)
	}
}
