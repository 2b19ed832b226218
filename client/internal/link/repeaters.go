package link

import (
	"hash/maphash"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file is a radio's use of the repeaters that it hears.

const (
	// A radio uses every repeater that it hears, up to this many, so one that dies leaves no gap.
	// It can afford more if they tell it when they need no speech.
	maxRepeaters, maxThriftyRepeaters = 4, 8

	warnRepeaters = "repeaters"
)

type repeaters struct {
	known    []*repeater
	ids      *rand.Rand // of our frames, which nobody may be able to guess
	seen     relay.Seen // by digestOf
	seed     maphash.Seed
	scratch  []byte
	onGained func()
	gainedAt time.Duration // when that was last called
}

func newRepeaters(random *rand.Rand) repeaters {
	var seed [32]byte
	env.Fill(random, seed[:8])
	return repeaters{ids: rand.New(rand.NewChaCha8(seed)), seed: maphash.MakeSeed(), onGained: func() {}}
}

// digestOf covers all of a frame but its hops, so a false one with the same ID does not count as it.
func (rs *repeaters) digestOf(f *relay.Frame) uint64 {
	type content struct {
		id, payload uint64
		origin      netip.Addr
		to          netip.AddrPort
	}
	return maphash.Comparable(rs.seed, content{f.ID, maphash.Bytes(rs.seed, f.Payload), f.Origin, f.To})
}

type repeater struct {
	api.Repeater
	addr        netip.Addr
	heardAt     time.Duration
	life        time.Duration // after its last beacon
	pausedUntil time.Duration
}

func (r *repeater) Deadline() time.Duration { return r.heardAt + r.life }

func (rs *repeaters) at(addr netip.Addr) *repeater {
	return list.Find(rs.known, func(known *repeater) bool { return known.addr == addr })
}

// OnRepeaterGained sets what is called when a new repeater may have brought radios into range.
func (l *Link) OnRepeaterGained(gained func()) { l.repeaters.onGained = gained }

// UsesRepeaters reports whether what is sent may reach radios that are out of range.
func (l *Link) UsesRepeaters() bool { return len(l.repeaters.known) > 0 || l.joinsTwoLinks() }

// isThrifty reports whether this radio does its part in having only what is needed repeated.
func (l *Link) isThrifty() bool {
	return l.settings.Network.Extensions && l.settings.Network.Delivery != config.DeliveryMulticast
}

func (l *Link) relayChannel() netip.AddrPort {
	return netip.AddrPortFrom(l.settings.Network.Signalling, relay.Port)
}

func (l *Link) noteRepeater(addr netip.Addr, name []byte) {
	rs, limit := &l.repeaters, maxRepeaters
	if l.isThrifty() {
		limit = maxThriftyRepeaters
	}
	if known := rs.at(addr); known != nil {
		known.heardAt = l.clock.Now()
		l.tellHearingIfDue()
		return
	}
	// Those that have the key have places of their own.
	alike := list.Count(rs.known, func(known *repeater) bool { return l.isProvenRepeater(known.addr) == l.isProvenRepeater(addr) })
	if alike >= limit {
		if l.settings.Keys != nil && !l.isProvenRepeater(addr) {
			l.health.Notice(warnRepeaters, "more repeaters with no key are in range than can be used, and any may be false; give the true ones keys with: mcptt keys issue --repeater")
		}
		return
	}
	gained := api.Repeater{ID: strings.ToValidUTF8(string(name), "?"), Address: addr.String()}
	rs.known = append(rs.known, &repeater{Repeater: gained, addr: addr, heardAt: l.clock.Now(), life: l.pace().repeaterLife})
	l.events.Emit(api.Event{Type: api.RepeaterGained, User: gained.ID, Address: gained.Address})
	l.greetRepeater(addr)
	if !l.isThrifty() || !l.clock.Within(rs.gainedAt, l.pace().repeaterInterval) { // Those that are found together share a greeting.
		rs.gainedAt = l.clock.Now()
		rs.onGained()
	}
}

func (l *Link) loseRepeater(lost *repeater) {
	l.repeaters.known = list.Without(l.repeaters.known, lost)
	l.events.Emit(api.Event{Type: api.RepeaterLost, User: lost.ID, Address: lost.Address})
}

// sendToRepeaters hands each a copy by unicast, which Wi-Fi sends fast and retransmits.
func (l *Link) sendToRepeaters(to netip.AddrPort, payload []byte) {
	rs := &l.repeaters
	frame := relay.Frame{ID: rs.ids.Uint64(), Origin: l.Addr(), To: to, Payload: payload}
	rs.seen.Add(rs.digestOf(&frame))
	rs.scratch = frame.Append(rs.scratch[:0])
	mayPause := isGroupSpeech(frame)
	for _, known := range l.repeatersFor(to) {
		if !mayPause || l.clock.Now() >= known.pausedUntil {
			l.putOnLink(known.addr, rs.scratch)
		}
	}
	if l.joinsTwoLinks() {
		l.put(Datagram{To: l.relayChannel(), Payload: rs.scratch, Far: true})
	}
}

// repeatersFor returns just one for signalling to a host that has just been heard, and most likely
// hears us. If it does not, the protocol's repeats try the others.
func (l *Link) repeatersFor(to netip.AddrPort) []*repeater {
	known, h := l.repeaters.known, l.earshot.hosts[to.Addr()]
	if !l.isThrifty() || len(known) == 0 || to.Port() != monp.Port || h == nil || !l.clock.Within(h.directAt, l.heardLife(h)) {
		return known
	}
	h.turn = (h.turn + 1) % len(known)
	return known[h.turn:][:1]
}

func isGroupSpeech(f relay.Frame) bool { return f.To.Addr().IsMulticast() && IsSpeech(f.To, f.Payload) }

// receiveRelay takes whatever comes to the relay port.
func (l *Link) receiveRelay(d Datagram) {
	if frame, err := relay.ParseFrame(d.Payload); err == nil {
		l.receiveFrame(frame, d)
		return
	}
	isBundle := l.receiveBundle(d)
	if isBundle {
		return
	}
	inner, standing := l.untag(d)
	name, isBeacon := relay.ParseBeacon(inner)
	switch notice, err := relay.ParseNotice(inner); {
	case !isBeacon && err != nil:
		l.counters.Malformed++
	case d.Far: // Those on the far link hear whatever we send there.
	case isBeacon:
		l.noteClient(d.From.Addr())
		l.noteRepeater(d.From.Addr(), name)
	case standing == void:
		l.forgetNotices(d.From.Addr())
	case standing != ignored && l.isThrifty():
		l.receiveNotice(d.From.Addr(), notice)
	}
}

// forgetNotices has everything repeated for a host, and handed to it. The host has sent a good tag.
func (l *Link) forgetNotices(from netip.Addr) {
	if known := l.repeaters.at(from); known != nil {
		known.pausedUntil = 0
	}
	l.noteHearing(from, relay.Notice{Slow: l.tags.hosts[from].isSlow})
}

func (l *Link) receiveNotice(from netip.Addr, n relay.Notice) {
	switch known := l.repeaters.at(from); {
	case n.Kind == relay.Hearing:
		l.noteHearing(from, n)
	case known == nil:
	case n.Kind == relay.Withheld:
		l.checkWithheld(n.Flows)
	case n.Kind == relay.Pause:
		known.pausedUntil = l.clock.Now() + l.pace().pauseLife
	case n.Kind == relay.Resume:
		known.pausedUntil = 0
	}
}

func (l *Link) receiveFrame(frame relay.Frame, carrier Datagram) {
	isNew := l.repeaters.seen.Add(l.repeaters.digestOf(&frame))
	if l.isRepeater() {
		l.considerRepeating(frame, carrier, isNew)
	}
	hasRepeater := l.isRepeater() || l.UsesRepeaters()
	if !isNew || !hasRepeater || !l.listensTo(frame.To) || frame.Origin == l.Addr() {
		return
	}
	l.earshot.use(frame.Origin)
	origin, signs := netip.AddrPortFrom(frame.Origin, carrier.From.Port()), l.signs
	isFirst := l.deliverOnce(Datagram{From: origin, To: frame.To, Payload: frame.Payload, Way: Repeated, Waited: carrier.Waited})
	// A false repeater could otherwise make a radio in range seem out of it, with junk in its name.
	isBelieved := l.isTrusted(carrier.From.Addr()) || l.signs != signs
	if isFirst && isBelieved && l.isThrifty() {
		l.noteRepeatedOnly(frame.Origin)
	}
}
