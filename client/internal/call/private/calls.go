// Package private is the control of private calls (TS 24.379 11.2), with the extensions that are
// part of one: first to answer, forwarding, and signs of life.
//
// While a call is being placed it may have several legs, each a standard call to one user. It
// ends up with one.
package private

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	maxLegs    = 256 // counting those that linger after their call
	maxCallees = 16
	// Calls take their ports in turn, so that one call's stragglers never reach the next.
	portSlots = 80
)

// Deps is what Calls use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Counters   *api.Counters
	Store      *env.Store
	Machines   *offnet.Config
	Link       *link.Link
	Keyring    *security.Keyring
	CallKeys   *security.CallKeys
	Signalling *signalling.Signalling
	Presence   *presence.Presence
	Position   *presence.Position
	Lines      *voice.Lines
	Negotiator *offer.Negotiator
	Table      *call.Table
}

// Calls holds the legs of all private calls, and takes the messages and requests about them.
type Calls struct {
	settings   *config.Settings
	clock      *env.Clock
	counters   *api.Counters
	store      *env.Store
	machines   *offnet.Config
	link       *link.Link
	keyring    *security.Keyring
	callKeys   *security.CallKeys
	signalling *signalling.Signalling
	presence   *presence.Presence
	position   *presence.Position
	lines      *voice.Lines
	negotiator *offer.Negotiator
	table      *call.Table

	legs     []*leg
	lastSlot int
}

// New starts with no call.
func New(d Deps) *Calls {
	cs := &Calls{
		settings: d.Settings, clock: d.Clock, counters: d.Counters, store: d.Store, machines: d.Machines, link: d.Link,
		keyring: d.Keyring, callKeys: d.CallKeys, signalling: d.Signalling, presence: d.Presence, position: d.Position,
		lines: d.Lines, negotiator: d.Negotiator, table: d.Table,
	}
	d.Signalling.Handle(signalling.PrivateCall, cs.receive)
	d.Signalling.HandleExtension(ext.Beacon, cs.receiveBeacon)
	d.Signalling.HandleExtension(ext.Alive, cs.receiveSignOfLife)
	d.Signalling.HandleExtension(security.Keying, cs.receiveKeying)
	d.Keyring.OnChange(cs.endVoidCalls)
	d.Table.OnScreen(cs.forwardAlways)
	d.Table.OnRinging(cs.forwardIfUnanswered)
	return cs
}

func (cs *Calls) newControl(draft call.Draft) *control {
	draft.Kind = api.KindPrivate
	p := &control{calls: cs}
	p.call = cs.table.NewCall(draft, p)
	return p
}

// controlOf is for a call that IsPrivate.
func controlOf(c *call.Call) *control { return c.Control().(*control) }

// with returns the private call with a user, or nil.
func (cs *Calls) with(user string) *call.Call {
	return cs.table.Find(func(c *call.Call) bool { return c.IsPrivate() && c.Peer() == user })
}

// assignPorts gives a call the next ports that no other has.
func (cs *Calls) assignPorts(c *call.Call) {
	for {
		cs.lastSlot = (cs.lastSlot + 1) % portSlots
		at := link.EndpointsAt(cs.link.Addr(), cs.settings.Network.PrivatePort+link.PortsPerCall*cs.lastSlot)
		if c.IsDuplex() {
			at.Floor = netip.AddrPort{}
		}
		if cs.table.Find(func(other *call.Call) bool { return other.Line().Local().Audio == at.Audio }) == nil {
			c.Line().SetLocal(at)
			return
		}
	}
}

// FollowAddress is for a link that has come up, perhaps with another address.
func (cs *Calls) FollowAddress() {
	for _, c := range cs.table.Filter((*call.Call).IsPrivate) {
		c.Line().SetLocal(c.Line().Local().MovedTo(cs.link.Addr()))
	}
}

// ReceiveEarly takes media for a call that is not active yet. From the caller, they show that
// it has our ACCEPT.
func (cs *Calls) ReceiveEarly(d link.Datagram) {
	l := list.Find(cs.legs, func(l *leg) bool { return l.owner != nil && l.owner.call.Line().Local().Has(d.To) })
	if l != nil && d.From.Addr() == l.owner.remote.Audio.Addr() {
		l.apply(l.machine.Media(cs.clock.Stamp()))
		cs.lines.Receive(d)
	}
}

// Settled reports whether every RELEASE and REJECT has been delivered, or given up.
func (cs *Calls) Settled() bool {
	return !slices.ContainsFunc(cs.legs, func(l *leg) bool { return !l.machine.Settled() })
}

// Deadline returns the earliest of any leg.
func (cs *Calls) Deadline() time.Duration { return env.Earliest(cs.legs) }

// Advance serves that leg.
func (cs *Calls) Advance() { env.AdvanceSoonest(cs.legs) }

// Describe gives the rule for forwarding, and counts the legs.
func (cs *Calls) Describe(s *api.Status) {
	s.Counters.Held += len(cs.legs)
	if rule := cs.store.State().Forward; rule.When != "" {
		s.Forward = &rule
	}
}
