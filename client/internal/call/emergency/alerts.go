// Package emergency raises and cancels the user's alert, shows those of others (TS 24.379 12.2),
// and takes the user's requests to change a call's type.
package emergency

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/group"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
)

const warnAlert = "alert"

// Where an access point holds multicast, an alert is acknowledged between these times. All at once, the
// acknowledgements would queue before the floor request and the first words of the user in emergency.
const soonestHeldAck, latestHeldAck = 150 * time.Millisecond, 600 * time.Millisecond

// Deps is what Alerts use.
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
	Position   *presence.Position
	CatchUp    *catchup.CatchUp
	Delivery   *delivery.Delivery
	Tones      *voice.Tones
	Calls      *call.Table
	Groups     *group.Groups
}

// Alerts holds the alert machine. The user's own alert is in the store, and outlasts a restart.
type Alerts struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	health     *env.Health
	store      *env.Store
	link       *link.Link
	keyring    *security.Keyring
	signalling *signalling.Signalling
	presence   *presence.Presence
	position   *presence.Position
	catchUp    *catchup.CatchUp
	delivery   *delivery.Delivery
	tones      *voice.Tones
	calls      *call.Table
	groups     *group.Groups

	machine     *offnet.Alerts
	unconfirmed []string // users whose alert has come only from a sender not proven live
	carried     []*carriedAlert
}

// NewAlerts also becomes the table's Alerter.
func NewAlerts(d Deps) *Alerts {
	as := &Alerts{
		settings: d.Settings, clock: d.Clock, events: d.Events, health: d.Health, store: d.Store, link: d.Link, keyring: d.Keyring,
		signalling: d.Signalling, position: d.Position, delivery: d.Delivery, tones: d.Tones, calls: d.Calls, groups: d.Groups,
		random: d.Random, presence: d.Presence, catchUp: d.CatchUp, machine: offnet.NewAlerts(d.Machines),
	}
	d.Calls.AlertThrough(as)
	d.Signalling.Handle(signalling.Alert, as.receive)
	d.Signalling.Handle(signalling.UnconfirmedAlert, as.receiveUnconfirmed)
	d.Position.OnMove(func() { as.machine.Move(as.position.XML()) })
	d.CatchUp.OnArrival(catchup.Alert, as.receiveCarried)
	d.CatchUp.OnRemoval(catchup.Alert, as.expireCarried)
	d.Events.Observe(as.keepCancel)
	if d.Store.State().CancelledAlert != "" {
		d.Clock.After(0, as.resumeCancel)
	}
	return as
}

// Standing lists the alerts, the user's own first.
func (as *Alerts) Standing() (alerts []api.AlertFrom) {
	if id := as.alertedGroup(); id != "" {
		alerts = append(alerts, api.AlertFrom{User: as.settings.ID, Group: id, Location: as.position.Current()})
	}
	for _, m := range as.machine.Others() {
		alerts = append(alerts, api.AlertFrom{
			User: m.Originator, Group: m.Group, Location: presence.LocationIn(m.Location), Unconfirmed: as.isUnconfirmed(m.Originator),
		})
	}
	for _, c := range as.carried {
		alerts = append(alerts, as.describeCarried(c))
	}
	return alerts
}

// Describe gives that list.
func (as *Alerts) Describe(s *api.Status) { s.Alerts = append(s.Alerts, as.Standing()...) }

// Deadline is the machine's.
func (as *Alerts) Deadline() time.Duration { return as.machine.Deadline() }

// Advance runs the machine's timers.
func (as *Alerts) Advance() { as.apply(as.machine.Advance(as.clock.Stamp())) }

func (as *Alerts) isUnconfirmed(user string) bool { return slices.Contains(as.unconfirmed, user) }

func (as *Alerts) receive(from signalling.Origin, m monp.Message) {
	if as.groups.ByID(m.Group) == nil {
		return
	}
	if m.Type == monp.Alert && as.isUnconfirmed(m.Originator) {
		as.unconfirmed = list.Without(as.unconfirmed, m.Originator)
		as.tell(offnet.Notice{Kind: offnet.AlertRaised, Message: m})
	}
	as.apply(as.machine.Receive(as.clock.Stamp(), m), from.Addr)
}

// receiveUnconfirmed takes an alert that may be a replay. It cannot disturb a confirmed one.
func (as *Alerts) receiveUnconfirmed(from signalling.Origin, m monp.Message) {
	listed := as.isHeard(m.Originator)
	if as.groups.ByID(m.Group) == nil || (listed && !as.isUnconfirmed(m.Originator)) {
		return
	}
	if !listed {
		as.unconfirmed = append(as.unconfirmed, m.Originator)
	}
	as.apply(as.machine.Receive(as.clock.Stamp(), m), from.Addr)
}

// apply carries out what the machine asks for. Any acknowledgement in that is for the askers.
func (as *Alerts) apply(out offnet.Output, askers ...netip.Addr) {
	for _, m := range out.Send {
		switch g := as.groups.ByID(m.Group); {
		case g == nil:
		case m.Type == monp.Alert:
			as.delivery.Hasten(func() { as.signalling.Send(m, g.Channel()) })
		case m.Type == monp.AlertAck && as.delivery.OwnHold() > 0:
			wait := soonestHeldAck + env.RandomWait(as.random, latestHeldAck-soonestHeldAck)
			as.clock.After(wait, func() { as.acknowledge(m, askers) })
		case m.Type == monp.AlertAck, m.Type == monp.AlertCancelAck:
			as.acknowledge(m, askers)
		default:
			as.signalling.Send(m, g.Channel())
		}
	}
	for _, n := range out.Notices {
		as.tell(n)
	}
}

func (as *Alerts) acknowledge(m monp.Message, askers []netip.Addr) {
	if g := as.groups.ByID(m.Group); g != nil {
		as.delivery.Answer(func() { as.signalling.Send(m, g.Channel()) }, askers...)
	}
}

func (as *Alerts) tell(n offnet.Notice) {
	m := n.Message
	e := api.Event{
		User: m.Originator, Group: m.Group, Organization: m.Organization, Location: presence.LocationIn(m.Location),
		Unconfirmed: as.isUnconfirmed(m.Originator),
	}
	switch n.Kind {
	case offnet.AlertRaised:
		e.Type = api.AlertUpdated
		wasCarried := as.takeOverCarried(m.Originator)
		if !wasCarried {
			e.Type = api.AlertRaised
			as.tones.Sound(tone.Emergency)
		}
	case offnet.AlertMoved:
		e.Type = api.AlertUpdated
	case offnet.Confirmed:
		e.Type, e.User = api.AlertAcknowledged, m.Sender
	default:
		as.unconfirmed = list.Without(as.unconfirmed, m.Originator)
		e.Type, e.Reason = api.AlertCancelled, string(env.Cancelled)
		if n.Cause == offnet.Unreachable { // an alert that falls silent is not one that is over
			e.Reason = string(env.PeerLost)
		}
	}
	as.events.Emit(e)
}
