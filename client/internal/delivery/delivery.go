// Package delivery gets a group's traffic to its members on links whose multicast is late, lossy or
// absent, as Wi-Fi's is (RFC 9119). The multicast always goes as the standard has it. Beside that,
// radios that know each other by their beacons help each other by unicast:
//
//	members.go    who they are, and how each hears us
//	reception.go  how we hear them; reports.go tells them
//	copies.go     who gets a copy of what is sent, as handling.go asks; congestion.go limits that
//	audience.go   who listens at an endpoint, of those in invitations.go; ration.go shares speech among them
//	checks.go     whether bundles pass at all
//	resends.go    speech that is asked for again
//	polls.go      the question that spares a press its wait
//	discovery.go  finding each other with no multicast
//
// docs/delivery.md has the rules for users, and docs/extensions.md the messages.
package delivery

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/ext"
)

// Deps is what Delivery uses.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Link       *link.Link
	Signalling *signalling.Signalling
	Presence   *presence.Presence
}

// Delivery is the link's Courier. In a radio that takes no part it knows no members, and so has
// every caller do as the standard says.
type Delivery struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	link       *link.Link
	signalling *signalling.Signalling

	members     members
	strangers   []stranger
	hearing     hearing
	audiences   []*audience
	invitations []Invitation
	handling    handling // of what is being sent
	spoken      history
	congestion  congestion
	polls       []*Poll
	voters      []func(Question) (consents bool)
	leads       []*lead
	upAt        time.Duration // when the link came up
}

// New attaches it to the link, unless the settings confine this radio to multicast.
func New(deps Deps) *Delivery {
	d := &Delivery{
		settings: deps.Settings, clock: deps.Clock, random: deps.Random, link: deps.Link, signalling: deps.Signalling,
		members: members{byAddr: map[netip.Addr]*member{}, byRun: map[uint32]*member{}},
	}
	deps.Signalling.HandleExtension(ext.Beacon, func(from signalling.Origin, beacon ext.Elements) { // Repeaters need that in any case.
		deps.Link.NoteBeaconInterval(from.Addr, presence.IntervalOf(&beacon))
	})
	if !d.TakesPart() {
		return d
	}
	deps.Link.UseCourier(d)
	deps.Presence.AddToBeacon(d.addToBeacon)
	deps.Signalling.HandleExtension(ext.Beacon, d.receiveBeacon)
	deps.Signalling.HandleExtension(ext.Report, d.receiveReport)
	deps.Signalling.HandleExtension(ext.Resend, d.receiveResend)
	deps.Signalling.HandleExtension(ext.Poll, d.receivePoll)
	deps.Signalling.HandleExtension(ext.Clear, d.receiveClear)
	return d
}

// TakesPart reports whether this radio does. It does not on a link that needs long packets, which has no room for copies.
func (d *Delivery) TakesPart() bool {
	network, isNarrow := &d.settings.Network, d.settings.Audio.PacketTime > pcm.FrameTime
	return network.Extensions && (network.Delivery == config.DeliveryUnicast || (network.Delivery == config.DeliveryAuto && !isNarrow))
}

// Start is for a link that has come up.
func (d *Delivery) Start() {
	d.upAt = d.clock.Now()
	d.hearing.meter.weight = 0
}

// tell sends a member a message: in a bundle, and so within the budget and on the link, unless it
// must cross a repeater.
func (d *Delivery) tell(m *member, group string, e ext.Elements) { d.tellAs(bundled, m, group, e) }

// reply answers by way of the repeaters too what has come that way, or comes again. That we hear a
// member does not show that it hears us.
func (d *Delivery) reply(m *member, from signalling.Origin, group string, e ext.Elements) {
	if from.Way == link.Repeated || m.repliedTo == e.Serial {
		d.tellAs(doubled, m, group, e)
	} else {
		d.tell(m, group, e)
	}
	m.repliedTo = e.Serial
}

func (d *Delivery) tellAs(kind handlingKind, m *member, group string, e ext.Elements) {
	if d.link.IsOutOfRange(m.addr) {
		kind = routine
	}
	d.sendAs(handling{kind: kind}, func() { d.signalling.TellGroup(group, e, m.addr) })
}

// Describe says how this radio hears the others.
func (d *Delivery) Describe(s *api.Status) {
	s.Link.Delivery = string(config.DeliveryMulticast)
	if !d.TakesPart() {
		return
	}
	s.Link.Delivery = string(d.settings.Network.Delivery)
	if len(d.members.all) > 0 {
		q := d.overallQuality()
		q.deafness = d.hearing.ways.deafness(d.clock.Now()) // Silence may only mean that they have gone.
		s.Link.Quality = q.described()
	}
}

// DescribePeer fills in the path to a peer, and its quality.
func (d *Delivery) DescribePeer(peer *api.Peer) {
	addr, _ := netip.ParseAddr(peer.Address)
	m := d.members.byAddr[addr]
	peer.Path = api.PathMulticast
	if m != nil && m.takesPart {
		peer.Quality = d.qualityAt(m).described()
		peer.Quality.NoUnicast = m.checks.haveFailed()
		peer.Path = d.pathTo(m)
	}
	if d.link.IsOutOfRange(addr) {
		peer.Path = api.PathRepeater
	}
}
