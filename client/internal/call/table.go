package call

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/voice"
)

// Deps is what a Table uses.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Events     *env.Events
	Health     *env.Health
	Store      *env.Store
	Link       *link.Link
	Keyring    *security.Keyring
	Position   *presence.Position
	Lines      *voice.Lines
	Microphone *voice.Microphone
	Tones      *voice.Tones
	Negotiator *offer.Negotiator
}

// Alerter is the part above that raises the user's alert, which a call can ask for.
type Alerter interface {
	// IsAlerting reports whether the user's alert is being sent.
	IsAlerting() bool
	// MayAlertFor checks that the user may raise an alert with the call.
	MayAlertFor(c *Call) error
	// AlertFor raises it, unless one is raised already.
	AlertFor(c *Call)
}

// Table lists the radio's calls, and lets each new one in.
type Table struct {
	settings   *config.Settings
	clock      *env.Clock
	events     *env.Events
	health     *env.Health
	store      *env.Store
	link       *link.Link
	keyring    *security.Keyring
	position   *presence.Position
	lines      *voice.Lines
	microphone *voice.Microphone
	tones      *voice.Tones
	negotiator *offer.Negotiator
	alerter    Alerter

	calls   callList
	serial  int // of the last call to be numbered
	router  *Router
	consent *Consent

	onPrepare []preparation
	onScreen  []func(c *Call) *Ending
	onRinging []func(c *Call)
	onEnded   []func(c *Call, end Ending)
}

// callList is the calls that have been placed or screened, and have not ended.
type callList struct {
	all []*Call // oldest first
}

func (l *callList) add(c *Call) { l.all = append(l.all, c) }

func (l *callList) remove(c *Call) { l.all = list.Without(l.all, c) }

// inGroup returns a group's call, as against any broadcast in it, or nil.
func (l *callList) inGroup(id string) *Call {
	return list.Find(l.all, func(c *Call) bool { return c.kind == api.KindGroup && c.group == id })
}

// NewTable returns an empty one, which is to be given an Alerter before any call.
func NewTable(d Deps) *Table {
	t := &Table{
		settings: d.Settings, clock: d.Clock, events: d.Events, health: d.Health, store: d.Store, link: d.Link, keyring: d.Keyring,
		position: d.Position, lines: d.Lines, microphone: d.Microphone, tones: d.Tones, negotiator: d.Negotiator,
	}
	t.router = newRouter(d, &t.calls)
	t.consent = newConsent(d, &t.calls, t.router)
	return t
}

// AlertThrough names the Alerter.
func (t *Table) AlertThrough(a Alerter) { t.alerter = a }

// Router returns the owner of where PTT goes.
func (t *Table) Router() *Router { return t.router }

// Consent returns the owner of the open microphone.
func (t *Table) Consent() *Consent { return t.consent }

// OnPrepare adds a check of each call that this radio is about to place or join. It may Annotate the call.
func (t *Table) OnPrepare(prepare func(c *Call, options api.CallOptions) error) {
	t.onPrepare = append(t.onPrepare, prepare)
}

// OnScreen adds a look at each incoming call that the settings allow. It returns nil, or how
// the call is turned down.
func (t *Table) OnScreen(screen func(c *Call) *Ending) { t.onScreen = append(t.onScreen, screen) }

// OnRinging adds something to call when a call begins to ring here.
func (t *Table) OnRinging(ringing func(c *Call)) { t.onRinging = append(t.onRinging, ringing) }

// OnEnded adds something to call when a call has ended, and the user has been told.
func (t *Table) OnEnded(ended func(c *Call, end Ending)) { t.onEnded = append(t.onEnded, ended) }

// Count returns how many calls there are, in any state.
func (t *Table) Count() int { return len(t.calls.all) }

// Find returns the oldest call that matches, or nil.
func (t *Table) Find(match func(*Call) bool) *Call { return list.Find(t.calls.all, match) }

// Filter returns the calls that match, oldest first. Calls may end while they are visited.
func (t *Table) Filter(match func(*Call) bool) []*Call { return list.Filter(t.calls.all, match) }

// Choose returns the call with the given ID or, with none given, the only one that applies.
// what describes those that do, as in "ringing call".
func (t *Table) Choose(id, what string, applies func(*Call) bool) (*Call, error) {
	candidates := t.Filter(func(c *Call) bool { return applies(c) && (id == "" || id == c.id) })
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case id != "":
		return nil, env.Refuse(env.NoCall, "there is no %s with the ID %.20q; `mcptt status` lists the calls", what, id)
	case len(candidates) == 0:
		return nil, env.Refuse(env.NoCall, "there is no %s", what)
	}
	var choices []string
	for _, c := range candidates {
		choices = append(choices, fmt.Sprintf("--call %s (%s)", c.id, c.Name()))
	}
	return nil, env.Refuse(env.Ambiguous, "there is more than one %s; choose with %s", what, strings.Join(choices, " or "))
}

// AppendEndpoints adds those at which the calls' media arrive.
func (t *Table) AppendEndpoints(endpoints []netip.AddrPort) []netip.AddrPort {
	for _, c := range t.calls.all {
		endpoints = c.line.Local().AppendTo(endpoints)
	}
	return endpoints
}

// EndpointAt says how the media of the call at an address are protected, if there is such a call.
func (t *Table) EndpointAt(at netip.AddrPort) (e security.Endpoint, expected bool) {
	c := t.Find(func(c *Call) bool { return c.line.Local().Has(at) })
	if c == nil {
		return e, false
	}
	e = security.Endpoint{Flow: security.FlowAt(at, c.line.Local()), Group: c.group, IsPrivate: c.IsPrivate(), Private: c.streams.Incoming, Peer: c.Peer()}
	return e, true
}

// Stop ends every call.
func (t *Table) Stop() { t.endAll(env.Shutdown, func(*Call) bool { return true }) }

// EndUnkeyed ends the calls whose keys an update has taken away.
func (t *Table) EndUnkeyed() {
	t.endAll(env.SecurityFailure, func(c *Call) bool { return t.keyring.Require(c.group) != nil })
}

// LoseLink ends the calls that are being set up. Active ones outlast it.
func (t *Table) LoseLink() {
	t.endAll(env.LinkDown, func(c *Call) bool { return c.state == api.Calling })
}

// DenyProbes ends the group calls and broadcasts that are being set up, after a send has failed.
// Their set-up takes silence for consent, while that of a private call is repeated until answered.
func (t *Table) DenyProbes() {
	t.endAll(env.LinkDown, func(c *Call) bool { return c.state == api.Calling && !c.IsPrivate() })
}

// LoseEndpoint ends the calls whose media cannot be received.
func (t *Table) LoseEndpoint(at netip.AddrPort) {
	t.endAll(env.MediaFailure, func(c *Call) bool { return c.line.Local().Has(at) })
}

func (t *Table) endAll(why env.Reason, match func(*Call) bool) {
	for _, c := range t.Filter(match) {
		c.End(Ending{Reason: why})
	}
}

// Settle moves PTT, and opens or closes the microphone, to match what has happened. It is for
// the end of each input, and of each timer.
func (t *Table) Settle() {
	t.router.settle()
	t.consent.settle()
}

// Deadline returns when Settle may decide otherwise, though nothing else has happened.
func (t *Table) Deadline() time.Duration { return min(t.router.deadline(), t.consent.deadline()) }

// Advance moves PTT back from a call that has borrowed it.
func (t *Table) Advance() { t.router.settle() }
