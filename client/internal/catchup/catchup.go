package catchup

import (
	"math/rand/v2"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Deps is what CatchUp uses.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Counters   *api.Counters
	Link       *link.Link
	Keyring    *security.Keyring
	Sealer     *security.Sealer
	Signalling *signalling.Signalling
	Presence   *presence.Presence
	Lines      *voice.Lines
}

// CatchUp is the shelf, and both ends of fetching from another radio's.
type CatchUp struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	counters   *api.Counters
	link       *link.Link
	keyring    *security.Keyring
	sealer     *security.Sealer
	signalling *signalling.Signalling
	presence   *presence.Presence
	lines      *voice.Lines

	shelf    shelf
	digests  digests
	round    *round // nil unless another radio's shelf is being gone through
	exchange exchanger
	serving  env.Pace

	onArrival [kinds][]func(Arrival)
	onRemoval [kinds][]func(*Item)
	onWhole   func(*Item)
}

// New keeps the texts, alerts and descriptions of bursts that the radio hears.
func New(d Deps) *CatchUp {
	c := &CatchUp{
		settings: d.Settings, clock: d.Clock, random: d.Random, counters: d.Counters, link: d.Link, keyring: d.Keyring, sealer: d.Sealer,
		signalling: d.Signalling, presence: d.Presence, lines: d.Lines, onWhole: func(*Item) {},
	}
	if !c.Keeps(Text) && !c.Keeps(Burst) {
		return c
	}
	d.Signalling.Handle(signalling.ShortData, c.keepHeard)
	d.Signalling.Handle(signalling.Alert, c.keepHeard)
	d.Signalling.HandleExtension(security.Burst, func(from signalling.Origin, e ext.Elements) { c.keepHeard(from, MessageOf(e)) })
	d.Signalling.HandleExtension(ext.Beacon, c.receiveBeacon)
	d.Signalling.HandleExtension(askKind, c.serve)
	d.Signalling.HandleExtension(answerKind, c.receiveAnswer)
	d.Presence.AddToBeacon(c.addToBeacon)
	d.Presence.OnPeerChange(c.retrySpeech)
	d.Keyring.OnUpdate(c.dropDisowned)
	return c
}

// MessageOf returns the one that describes a burst, as signalling sends it.
func MessageOf(burst ext.Elements) monp.Message {
	return monp.Message{Type: monp.Extended, Extension: burst.String()}
}

// Keeps reports whether items of a kind are kept and fetched.
func (c *CatchUp) Keeps(kind Kind) bool { return c.Life(kind) > 0 }

// Life returns for how long they are. Signalling that is not sealed must not carry speech that was.
func (c *CatchUp) Life(kind Kind) time.Duration {
	switch {
	case !c.settings.Network.Extensions:
		return 0
	case kind != Burst:
		return c.settings.CatchUp.Texts
	case c.keyring.IsKeyed() && !c.keyring.IsSealing():
		return 0
	default:
		return c.settings.CatchUp.Speech
	}
}

// OnArrival adds something to call with each item of another radio's that is new here, or is an alert
// that is much fresher.
func (c *CatchUp) OnArrival(kind Kind, arrived func(Arrival)) {
	c.onArrival[kind] = append(c.onArrival[kind], arrived)
}

// OnRemoval adds something to call with each item that expires, or must make room.
func (c *CatchUp) OnRemoval(kind Kind, removed func(*Item)) {
	c.onRemoval[kind] = append(c.onRemoval[kind], removed)
}

// Has reports whether an item is on the shelf.
func (c *CatchUp) Has(id ID) bool { return c.shelf.find(id) != nil }

// KeepOwn keeps a message that this user sent at a time. It calls kept, now or in a later input, for
// each item that comes of it.
func (c *CatchUp) KeepOwn(m monp.Message, sentAt time.Duration, kept func(*Item)) {
	c.sealer.MakeRecords(m, sentAt, func(record security.Record, own security.Carried) {
		item := itemOf(record, &own)
		if item == nil || !c.Keeps(item.Kind) {
			return
		}
		item.BornAt = sentAt
		c.put(item)
		kept(item)
	})
}

// keepHeard takes a message as it is sent. What is for one user is kept only if its sender asks for that.
func (c *CatchUp) keepHeard(from signalling.Origin, m monp.Message) {
	author := security.AuthorOf(m, c.signalling.ElementsOf(m))
	item := itemOf(nil, &security.Carried{Message: m, Author: author})
	if item == nil || item.Scope == security.FleetScope || !c.Keeps(item.Kind) || !c.isIn(item.Scope) || !from.SpeaksFor(item.Scope) {
		return
	}
	item.record, item.BornAt = from.RecordOf(m), c.clock.Now()
	isNew := c.shelf.find(item.ID) == nil
	if len(item.record) > maxRecord || (!isNew && item.Kind != Alert) {
		return
	}
	c.put(item)
	if isNew {
		c.tell(Arrival{Item: item, Message: m})
	}
}

func (c *CatchUp) tell(a Arrival) {
	for _, arrived := range c.onArrival[a.Kind] {
		arrived(a)
	}
}

// isIn reports whether this radio is entitled to what belongs to a scope.
func (c *CatchUp) isIn(scope string) bool {
	return (scope == security.FleetScope || c.settings.Group(scope) != nil) && c.keyring.Require(scope) == nil
}

// Deadline returns when an item expires, or there is something to ask for.
func (c *CatchUp) Deadline() time.Duration {
	return min(c.shelf.sweepDeadline(), c.exchange.deadline())
}

// Advance sees to both.
func (c *CatchUp) Advance() {
	if c.shelf.sweepDeadline() <= c.clock.Now() {
		c.sweep()
	}
	if c.exchange.deadline() <= c.clock.Now() {
		c.advanceExchange()
	}
}
