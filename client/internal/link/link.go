// Package link is where every datagram enters and leaves the UE. It knows whether the link
// works, bounds each sender's rate, and carries datagrams through repeaters and in bundles, so
// that the layers above see each one once, whichever ways it came. It reads no message.
package link

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Datagram is a UDP datagram.
type Datagram struct {
	From, To netip.AddrPort // From is unset on one that is to be sent
	Payload  []byte
	Far      bool          // on the second link of a repeater that joins two
	OnLink   bool          // It is to be sent to a neighbour, and never to a router.
	Way      Way           // by which it came
	Waited   time.Duration // in this host, since it came
	// Sender is the user who has proven to send these media, once they are open; or "".
	Sender string
}

// State is the state of the network link, as the driver reports it. It converts from client.Link.
type State struct {
	Iface string     // the interface's name
	Addr  netip.Addr // this radio's, on it
	Err   error      // why it is down; nil if it is up
	// Standby says that it is down by choice, which is no fault.
	Standby bool
}

// Receiver is the layers above.
type Receiver interface {
	// Receive takes the one copy of a datagram, whichever way it came.
	Receive(d Datagram)
	// AppendEndpoints adds those that must be listened to. It is asked after Relisten.
	AppendEndpoints(list []netip.AddrPort) []netip.AddrPort
}

// Deps is what a Link uses.
type Deps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Random   *rand.Rand
	Events   *env.Events
	Health   *env.Health
	Counters *api.Counters
}

// Link is the radio's one network link. It is down until SetState.
type Link struct {
	settings *config.Settings
	clock    *env.Clock
	random   *rand.Rand
	events   *env.Events
	health   *env.Health
	counters *api.Counters
	receiver Receiver
	courier  Courier // nil unless this radio sends and takes bundles

	state    State
	up       bool
	stopping bool
	heardAt  time.Duration // of the latest sign of another radio; 0 if none
	signs    uint64        // counts those

	limiter   limiter
	listening listening
	failures  failures
	twins     twins
	bundles   bundles
	earshot   earshot
	repeaters repeaters
	repeating repeating
	tags      tags

	outgoing []Datagram // of this input
	arena    []byte     // holds their payloads
}

// New returns a link that is to be given a Receiver before any datagram.
func New(d Deps) *Link {
	return &Link{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, health: d.Health, counters: d.Counters,
		state: State{Iface: d.Settings.Iface}, earshot: earshot{hosts: map[netip.Addr]*neighbour{}, tellAt: env.Never},
		repeaters: newRepeaters(d.Random), tags: tags{onOtherKey: func(Datagram) {}},
		repeating: repeating{beaconAt: env.Never, byAddr: map[netip.Addr]*client{}, withheld: withheld{noticeAt: env.Never}},
	}
}

// DeliverTo names the layers above.
func (l *Link) DeliverTo(r Receiver) { l.receiver = r }

// SetState says that the link has come up, changed or gone down.
func (l *Link) SetState(state State) {
	l.state = state
	l.up = state.Err == nil
	l.listening.forget()
	if l.up || state.Standby {
		l.health.Clear(env.WarnLink)
	} else {
		l.health.Raise(env.WarnLink, env.Never, state.Err.Error())
	}
	if l.up && l.isRepeater() {
		l.repeating.beaconAt = l.clock.Now()
	}
}

// Stop says that the radio is shutting down. It still sends, but is no longer Ready.
func (l *Link) Stop() {
	l.stopping = true
	l.repeating.beaconAt = env.Never
}

// IsStopping reports whether Stop has been called.
func (l *Link) IsStopping() bool { return l.stopping }

// IsUp reports whether datagrams can be sent.
func (l *Link) IsUp() bool { return l.up }

// IsSlow is true where floor control has been told that a round trip is long.
func (l *Link) IsSlow() bool {
	const slowRequests = 100 * time.Millisecond
	return l.settings.Floor.T201 >= slowRequests
}

// Addr returns this radio's address.
func (l *Link) Addr() netip.Addr { return l.state.Addr }

// Ready returns why the user cannot start anything that must be sent, or nil.
func (l *Link) Ready() error {
	switch {
	case l.stopping:
		return env.Refuse(env.Shutdown, "the radio is shutting down")
	case l.up:
		return nil
	case l.state.Standby:
		return env.Refuse(env.LinkDown, "%v", l.state.Err)
	case l.state.Err != nil:
		return env.Refuse(env.LinkDown, "the link is down: %v", l.state.Err)
	default:
		return env.Refuse(env.LinkDown, "the link is not up yet")
	}
}

// NoteHeard says that a datagram has proved to be another radio's.
func (l *Link) NoteHeard() {
	l.heardAt = l.clock.Now()
	l.signs++
}

// HeardWithin reports whether one has lately.
func (l *Link) HeardWithin(d time.Duration) bool {
	return l.heardAt != 0 && l.clock.Since(l.heardAt) <= d
}

// Receive takes a datagram from the driver.
func (l *Link) Receive(d Datagram) {
	l.counters.Received++
	if !l.up {
		return
	}
	allowed := l.limiter.take(l.clock.Now(), d.From.Addr(), classOf(d.To))
	plain := l.listening.plainAt(d.To)
	switch {
	case !allowed:
		l.counters.Limited++
	case d.To.Port() == relay.Port:
		l.receiveRelay(d)
	case d.Far: // only what repeaters send counts there
	case plain != nil:
		plain.receive(d)
	default:
		l.deliverOnce(d)
	}
}

// deliverOnce passes a datagram up, unless it has come already by another way.
func (l *Link) deliverOnce(d Datagram) (isFirst bool) {
	if l.courier == nil && !l.isRepeater() && !l.UsesRepeaters() {
		l.deliver(d)
		return true
	}
	if d.Way != Repeated {
		l.noteDirect(d)
	}
	lag, isFirst := l.twins.pair(l.clock.Now(), d)
	if l.courier != nil {
		l.courier.NoteArrival(d, lag)
	}
	if isFirst {
		l.deliver(d)
	}
	return isFirst
}

// Send sends a datagram on the link, and through any repeaters.
func (l *Link) Send(to netip.AddrPort, payload []byte) {
	if !l.up {
		return
	}
	if l.courier != nil {
		taken := l.courier.Take(to, payload)
		if taken {
			return
		}
	}
	if l.UsesRepeaters() {
		l.sendToRepeaters(to, payload)
		// One for a host out of range would wait in the kernel for an answer to ARP, and hold up the rest.
		if l.IsOutOfRange(to.Addr()) {
			return
		}
	}
	l.put(Datagram{To: to, Payload: payload})
}

// SendThroughRepeaters is for a Courier that has taken a datagram, which then goes by no other way.
func (l *Link) SendThroughRepeaters(to netip.AddrPort, payload []byte) {
	if l.UsesRepeaters() {
		l.sendToRepeaters(to, payload)
	}
}

// SendSignalling sends to the MONP port of each address that is valid.
func (l *Link) SendSignalling(payload []byte, to []netip.Addr) {
	for _, addr := range to {
		if addr.IsValid() {
			l.Send(netip.AddrPortFrom(addr, monp.Port), payload)
		}
	}
}

// SendPlain sends a datagram that is outside MCPTT, and so is not repeated.
func (l *Link) SendPlain(to netip.AddrPort, payload []byte) {
	l.put(Datagram{To: to, Payload: payload})
}

// put copies a datagram, so the caller may reuse its payload.
func (l *Link) put(d Datagram) {
	if !l.up {
		return
	}
	start := len(l.arena)
	l.arena = append(l.arena, d.Payload...)
	d.Payload = l.arena[start:]
	l.outgoing = append(l.outgoing, d)
	l.counters.Sent++
}

// Flush returns the datagrams of this input. The next reuses their memory.
func (l *Link) Flush() []Datagram {
	l.sendBundles()
	outgoing := l.outgoing
	l.outgoing = outgoing[:0]
	l.arena = l.arena[:0]
	return outgoing
}

// Deadline returns when a repeater is lost, or there is something to send.
func (l *Link) Deadline() time.Duration {
	return min(env.Earliest(l.repeaters.known), l.earshot.tellAt, l.repeating.deadline())
}

// Advance does one of those that is due.
func (l *Link) Advance() {
	switch lost, expiry := env.Soonest(l.repeaters.known); {
	case expiry <= l.clock.Now():
		l.loseRepeater(lost)
	case l.earshot.tellAt <= l.clock.Now():
		l.tellHearing()
	default:
		l.advanceRepeating()
	}
}

// Describe fills in the link and its repeaters.
func (l *Link) Describe(s *api.Status) {
	s.Link = api.Link{Iface: l.state.Iface, Up: l.up, Standby: l.state.Standby}
	if l.up {
		s.Link.Addr = l.state.Addr.String()
	}
	s.Relay = l.settings.Relay
	s.Repeaters = []api.Repeater{}
	for _, known := range l.repeaters.known {
		described := known.Repeater
		described.Keyed = l.isProvenRepeater(known.addr)
		s.Repeaters = append(s.Repeaters, described)
	}
}
