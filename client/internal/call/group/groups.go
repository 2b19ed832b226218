// Package group holds the radio's groups, standing and temporary, and is the control of their
// calls (TS 24.379 10.2).
package group

import (
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/broadcast"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/spelling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Deps is what Groups use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Events     *env.Events
	Health     *env.Health
	Store      *env.Store
	Machines   *offnet.Config
	Link       *link.Link
	Keyring    *security.Keyring
	Signalling *signalling.Signalling
	Presence   *presence.Presence
	Delivery   *delivery.Delivery
	Lines      *voice.Lines
	Tones      *voice.Tones
	Negotiator *offer.Negotiator
	Calls      *call.Table
	Broadcasts *broadcast.Broadcasts
}

// Groups lists the groups, and takes the messages and requests about them.
type Groups struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	health     *env.Health
	store      *env.Store
	machines   *offnet.Config
	link       *link.Link
	keyring    *security.Keyring
	signalling *signalling.Signalling
	presence   *presence.Presence
	delivery   *delivery.Delivery
	lines      *voice.Lines
	tones      *voice.Tones
	negotiator *offer.Negotiator
	calls      *call.Table
	broadcasts *broadcast.Broadcasts

	all         []*Group // those of the settings first
	unheard     *Group   // that the warning of nobody in range is about
	joinNotices list.Recent[joinNotice]
}

// New starts with the groups of the settings.
func New(d Deps) *Groups {
	gs := &Groups{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, health: d.Health, store: d.Store, machines: d.Machines,
		link: d.Link, keyring: d.Keyring, signalling: d.Signalling, presence: d.Presence, lines: d.Lines, tones: d.Tones,
		negotiator: d.Negotiator, calls: d.Calls, broadcasts: d.Broadcasts, delivery: d.Delivery,
	}
	for _, settings := range d.Settings.Groups {
		gs.all = append(gs.all, gs.newGroup(settings))
	}
	d.Signalling.Handle(signalling.GroupCall, gs.receive)
	d.Signalling.Handle(signalling.Broadcast, gs.receiveBroadcast)
	d.Signalling.HandleExtension(ext.Joining, gs.receiveJoinNotice)
	d.Signalling.HandleExtension(ext.Disband, gs.receiveDisband)
	d.Presence.OnPeerChange(func(string) { gs.clearIfHeard() })
	d.Delivery.OnQuestion(gs.consent)
	d.Calls.OnEnded(gs.disbandIfOurs)
	return gs
}

func (gs *Groups) newGroup(settings config.Group) *Group {
	return &Group{groups: gs, settings: settings, machine: offnet.NewGroup(gs.machines, settings.ID)}
}

// ByID returns a group that this radio is in, or nil.
func (gs *Groups) ByID(id string) *Group {
	return list.Find(gs.all, func(g *Group) bool { return g.ID() == id })
}

// Standing returns the groups of the settings, in order.
func (gs *Groups) Standing() []*Group {
	return list.Filter(gs.all, func(g *Group) bool { return !g.temporary })
}

// Selected returns the standing group that the user has selected.
func (gs *Groups) Selected() *Group { return gs.ByID(gs.calls.Router().Group()) }

// Named returns the group that the user means. No name means the selected one. A short
// name may differ from that of one group by case, accents, spaces or domain.
func (gs *Groups) Named(name string) (*Group, error) {
	if name == "" {
		return gs.Selected(), nil
	}
	id, err := gs.settings.URI(name)
	if err != nil {
		return nil, err
	}
	if g := gs.ByID(id); g != nil {
		return g, nil
	}
	var ids []string
	for _, g := range gs.all {
		ids = append(ids, g.ID())
	}
	if matches := spelling.Matching(name, ids); len(matches) == 1 && !strings.Contains(name, ":") {
		return gs.ByID(matches[0]), nil
	}
	return nil, env.Refuse(env.NoGroup, "this radio is not in the group %s, only in %s; start it with --group %s", id, strings.Join(ids, ", "), name)
}

func (gs *Groups) receive(from signalling.Origin, m monp.Message) {
	g := gs.ByID(m.Group)
	if g == nil {
		g = gs.acceptInvitation(m)
	}
	if g == nil || g.isOvertaken(from, m) {
		return
	}
	g.noteAnnouncer(from, m)
	g.noteAsker(from.Addr, m)
	g.receive(m)
	g.noteSender(from.Addr)
	gs.delivery.NoteSender(g.ID(), from.Addr)
	if m.Type == monp.GroupProbe {
		g.noteRivalProbe(from.Addr)
	}
}

func (gs *Groups) receiveBroadcast(_ signalling.Origin, m monp.Message) {
	known := gs.broadcasts.Receive(m)
	if known || m.Type != monp.GroupBroadcast || gs.broadcasts.IsFull() {
		return
	}
	if g := gs.ByID(m.Group); g != nil {
		gs.broadcasts.Offer(m, g.settings)
	} else if d, invited := gs.readInvitation(m); invited {
		gs.broadcasts.Offer(m, config.Group{ID: m.Group, Address: d.Audio.Addr()})
	}
}

// AppendEndpoints adds those of each group's signalling, and those at which its media may
// come before its call.
func (gs *Groups) AppendEndpoints(endpoints []netip.AddrPort) []netip.AddrPort {
	for _, g := range gs.all {
		endpoints = append(endpoints, netip.AddrPortFrom(g.Channel(), monp.Port))
		endpoints = g.dormant.AppendTo(endpoints)
		if gs.keepsEarlyMedia() {
			endpoints = g.usualEndpoints().AppendTo(endpoints)
		}
	}
	return endpoints
}

func (gs *Groups) keepsEarlyMedia() bool {
	return gs.settings.FloorRemedies.Has(floor.KeepEarlyPackets)
}

func (gs *Groups) listeningAt(at netip.AddrPort) *Group {
	return list.Find(gs.all, func(g *Group) bool { return g.usualEndpoints().Has(at) || g.dormant.Has(at) })
}

// EndpointAt says how media that belong to no call are protected, if any group expects them.
func (gs *Groups) EndpointAt(at netip.AddrPort) (e security.Endpoint, expected bool) {
	g := gs.listeningAt(at)
	if g == nil {
		return e, false
	}
	e = security.Endpoint{Flow: security.Speech, Group: g.ID()}
	if at == g.usualEndpoints().Floor || at == g.dormant.Floor {
		e.Flow = security.FloorControl
	}
	return e, true
}

// ReceiveEarly takes media that belong to no call that this radio is in.
func (gs *Groups) ReceiveEarly(d link.Datagram) {
	if g := gs.listeningAt(d.To); g != nil {
		g.receiveEarly(d)
	}
}

// Deadline returns the earliest of any group.
func (gs *Groups) Deadline() time.Duration { return env.Earliest(gs.all) }

// Advance serves that group.
func (gs *Groups) Advance() { env.AdvanceSoonest(gs.all) }

// Describe lists the standing groups, and counts the machines that run.
func (gs *Groups) Describe(s *api.Status) {
	for _, g := range gs.all {
		if !g.temporary {
			s.Groups = append(s.Groups, api.Group{ID: g.ID(), Address: g.settings.Address.String(), Selected: g.ID() == gs.calls.Router().Group()})
		}
		if g.Deadline() != env.Never {
			s.Counters.Held++
		}
	}
}
