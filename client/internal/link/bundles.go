package link

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/media/relay"
)

// This file hands copies of datagrams straight to listeners, within a budget of airtime.

// Everyone is the address of a bundle for all on the link.
var Everyone = netip.AddrFrom4([4]byte{255, 255, 255, 255})

const (
	// A bundle takes no more copies once it would pass fullBundle octets, and none that is longer
	// than longestCopy, which leaves room for its header in the longest datagram that is read.
	fullBundle  = 1200
	longestCopy = 8000

	// Bundles may take this share of the air, and budgetDepth of it at once.
	budgetPercent = 40
	budgetDepth   = 240 * time.Millisecond
)

// cost is the airtime of a bundle, and of each octet in it.
type cost struct{ frame, octet time.Duration }

// These are of a slow but usual link: unicast at 24 Mbit/s to an access point and again from it,
// and broadcast at 1.
var (
	unicastCost   = cost{450 * time.Microsecond, 667 * time.Nanosecond}
	broadcastCost = cost{1100 * time.Microsecond, 8 * time.Microsecond}
)

// of returns what a copy of so many octets adds.
func (c cost) of(size int) time.Duration {
	const copyHeaderSize = 9
	return time.Duration(copyHeaderSize+size) * c.octet
}

// Courier is the layer that decides who gets copies.
type Courier interface {
	// Take sees each datagram that is about to be sent. It reports whether it has put that into a
	// bundle in place of its being sent as usual.
	Take(to netip.AddrPort, payload []byte) (taken bool)
	// NoteArrival sees each datagram that comes, by each way. lag is how long before it has come by
	// another, or 0.
	NoteArrival(d Datagram, lag time.Duration)
	// KeepHandling is as the Link's.
	KeepHandling() func(send func())
	// HasDeafNeighbour reports whether a radio in range is known to get no multicast.
	HasDeafNeighbour() bool
}

type bundle struct {
	via    netip.Addr
	place  int // among the input's other datagrams, where it was begun
	octets []byte
}

type bundles struct {
	open      []bundle // of this input; their memory is kept beyond its length
	paidUntil time.Duration
	parsed    []relay.Copy
}

// UseCourier has the link hear bundles, and names who fills its own.
func (l *Link) UseCourier(c Courier) { l.courier = c }

// Health returns the radio's warnings, to which the Courier adds those of the ways that it uses.
func (l *Link) Health() *env.Health { return l.health }

// KeepHandling is for a message that must wait for its signature. What it returns has the message sent
// later by the ways that the Courier would choose now.
func (l *Link) KeepHandling() func(send func()) {
	if l.courier == nil {
		return func(send func()) { send() }
	}
	return l.courier.KeepHandling()
}

// Carry puts a copy into the bundle that goes to a host, or to Everyone, as this input ends. It
// never leaves the link. Carry reports false if the budget has no room, of which speech may use
// only half, so that floor control always finds some.
func (l *Link) Carry(via netip.Addr, c relay.Copy) (carried bool) {
	if !l.up || len(c.Payload) > longestCopy {
		return false
	}
	b := l.bundles.withRoom(via, len(c.Payload))
	depth := budgetDepth
	if IsSpeech(c.To, c.Payload) {
		depth /= 2
	}
	price := unicastCost
	if via == Everyone {
		price = broadcastCost
	}
	airtime := price.of(len(c.Payload))
	if b == nil {
		airtime += price.frame
	}
	paid := l.bundles.pay(l.clock.Now(), airtime, depth)
	if !paid {
		l.counters.OverBudget++
		return false
	}
	if b == nil {
		b = l.bundles.add(via)
		b.place = len(l.outgoing)
	}
	b.octets = c.Append(b.octets)
	return true
}

// Affordable returns for how many listeners the budget holds a copy of so many octets in each
// interval: by themselves, and beside one for Everyone. It leaves a tenth for other messages.
func Affordable(size int, interval time.Duration) (alone, besideBroadcast int) {
	airtime := interval * budgetPercent / 100 * 9 / 10
	each := unicastCost.frame + unicastCost.of(size)
	left := airtime - broadcastCost.frame - broadcastCost.of(size)
	return int(airtime / each), max(int(left/each), 0)
}

func (bs *bundles) pay(now, airtime, depth time.Duration) (paid bool) {
	paidUntil := max(bs.paidUntil, now) + airtime*100/budgetPercent
	if paidUntil > now+depth*100/budgetPercent {
		return false
	}
	bs.paidUntil = paidUntil
	return true
}

// withRoom returns the latest bundle for a host if that can take so many more octets, and else nil.
func (bs *bundles) withRoom(via netip.Addr, size int) *bundle {
	for i := len(bs.open) - 1; i >= 0; i-- {
		if b := &bs.open[i]; b.via == via {
			if len(b.octets)+size > fullBundle {
				return nil
			}
			return b
		}
	}
	return nil
}

func (bs *bundles) add(via netip.Addr) *bundle {
	bs.open = slices.Grow(bs.open, 1)[:len(bs.open)+1]
	b := &bs.open[len(bs.open)-1]
	b.via = via
	b.octets = b.octets[:0]
	return b
}

// sendBundles puts each for one host ahead of the datagram with which it was begun. An access point
// sends multicast only once, and it would collide with bundles that were still on their way up.
func (l *Link) sendBundles() {
	moved := 0
	for _, b := range l.bundles.open {
		l.putOnLink(b.via, b.octets)
		l.counters.Copied++
		if l.up && b.via != Everyone {
			last := len(l.outgoing) - 1
			l.outgoing = slices.Insert(l.outgoing[:last], b.place+moved, l.outgoing[last])
			moved++
		}
	}
	l.bundles.open = l.bundles.open[:0]
}

// putOnLink sends to the relay port of a neighbour, or of Everyone.
func (l *Link) putOnLink(via netip.Addr, payload []byte) {
	l.put(Datagram{To: netip.AddrPortFrom(via, relay.Port), Payload: payload, OnLink: true})
}

// receiveBundle reports false for a datagram that is none.
func (l *Link) receiveBundle(carrier Datagram) (isBundle bool) {
	var err error
	l.bundles.parsed, err = relay.ParseBundle(l.bundles.parsed[:0], carrier.Payload)
	if err != nil {
		return false
	}
	if l.courier == nil || carrier.Far {
		return true
	}
	for _, c := range l.bundles.parsed {
		l.receiveCopy(c, carrier)
	}
	return true
}

func (l *Link) receiveCopy(c relay.Copy, carrier Datagram) {
	if !l.listensTo(c.To) || l.listening.plainAt(c.To) != nil {
		return
	}
	allowed := l.limiter.take(l.clock.Now(), carrier.From.Addr(), classOf(c.To))
	if !allowed {
		l.counters.Limited++
		return
	}
	d := Datagram{From: carrier.From, To: c.To, Payload: c.Payload, Way: Copied, Waited: carrier.Waited}
	switch {
	case carrier.To.Addr() == Everyone:
		d.Way = Broadcast
	case c.Again:
		d.Way = Resent
	}
	l.deliverOnce(d)
}
