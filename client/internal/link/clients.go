package link

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/relay"
)

// This file is a repeater's knowledge of who needs what, after the relay sets of RFC 6621.

const (
	// silentClientLife is how long a radio that tells nothing is served after it was last heard, or
	// else for missedHearings intervals of its beacons, if that is longer.
	silentClientLife = 30 * time.Second
	// missedHearings is after how many of its intervals a Hearing notice is void.
	missedHearings = 4
	// With so many clients there may be others, and so everything is repeated.
	maxClients = 256
)

// client is a radio in range that takes frames. One from the first release, or on the far link
// of a repeater that joins two, does not tell what it hears, and so gets everything.
type client struct {
	addr      netip.Addr
	hearing   relay.Notice
	expires   time.Duration
	heardUsAt time.Duration // when it last said that it hears this repeater

	pausedAt time.Duration // when it was asked for no more speech; 0 if it was not
	pausedTo netip.AddrPort
	spokeAt  time.Duration // when something of its burst was last withheld
}

func (c *client) hasTold() bool { return c.hearing.Kind == relay.Hearing }

func (c *client) pace() *pace { return paceOf(c.hearing.Slow) }

func (c *client) hears(radio netip.Addr) bool {
	_, found := slices.BinarySearchFunc(c.hearing.Radios, radio, netip.Addr.Compare)
	return found
}

func (c *client) isServedBy(repeater netip.Addr) bool {
	return c.addr == repeater || slices.Contains(c.hearing.Repeaters, repeater)
}

// takesAll is true of a repeater, which may have others to pass it on to.
func (c *client) takesAll() bool { return len(c.hearing.Groups) == 0 }

func (c *client) wants(group netip.Addr) bool {
	return c.takesAll() || slices.Contains(c.hearing.Groups, group)
}

func (l *Link) clientAt(addr netip.Addr) *client { return l.repeating.byAddr[addr] }

// noteClient returns a radio that has been heard, or nil if it is not kept.
func (l *Link) noteClient(addr netip.Addr) *client {
	r := &l.repeating
	c := l.clientAt(addr)
	if c == nil {
		if !l.isSelective() || addr == l.Addr() || len(r.clients) == maxClients {
			return nil
		}
		c = &client{addr: addr}
		r.clients = append(r.clients, c)
		r.byAddr[addr] = c
	}
	if !c.hasTold() {
		c.expires = l.clock.Now() + max(silentClientLife, missedHearings*l.beaconIntervalOf(l.earshot.hosts[addr]))
	}
	return c
}

// noteSenders learns from a frame who is in range, and takes frames itself.
func (l *Link) noteSenders(frame relay.Frame, from netip.Addr) {
	l.noteClient(from)
	if from == frame.Origin {
		l.earshot.use(from).framedAt = l.clock.Now()
	} else if h := l.earshot.hosts[frame.Origin]; h != nil && l.clock.Within(h.multicastAt, l.heardLife(h)) {
		l.noteClient(frame.Origin)
	}
}

func (l *Link) noteHearing(from netip.Addr, hearing relay.Notice) {
	c := l.noteClient(from)
	if c == nil {
		return
	}
	before := *c
	slices.SortFunc(hearing.Radios, netip.Addr.Compare)
	c.hearing = hearing
	if c.isServedBy(l.Addr()) {
		c.heardUsAt = l.clock.Now()
	}
	c.expires = l.clock.Now() + missedHearings*intervalOf(hearing)
	for _, talker := range l.repeating.clients {
		speech := relay.Frame{Origin: talker.addr, To: talker.pausedTo}
		if talker.pausedAt != 0 && l.needs(c, speech) && !l.needs(&before, speech) {
			l.resume(talker)
		}
	}
	l.reconsiderWithheld()
}

func (l *Link) forgetOldClients() {
	r := &l.repeating
	isOld := func(c *client) bool { return c.expires <= l.clock.Now() }
	r.clients = slices.DeleteFunc(r.clients, isOld)
	maps.DeleteFunc(r.byAddr, func(_ netip.Addr, c *client) bool { return isOld(c) })
}

// inNeedOf returns those who would miss a frame that has come from the given host.
func (l *Link) inNeedOf(frame relay.Frame, from netip.Addr) (needy []*client) {
	for _, c := range l.repeating.clients {
		isServed := frame.Hops > 0 && c.isServedBy(from)
		if !isServed && l.needs(c, frame) {
			needy = append(needy, c)
		}
	}
	return needy
}

// needs reports whether a client wants a frame, and gets it only through a repeater such as this.
func (l *Link) needs(c *client, frame relay.Frame) bool {
	to := frame.To.Addr()
	switch {
	case c.addr == frame.Origin:
		return false
	case to.IsMulticast() && !c.hasTold():
		return true
	case c.hasTold() && !c.isServedBy(l.Addr()):
		return false
	case to.IsMulticast():
		return !c.hears(frame.Origin) && c.wants(to)
	case to == c.addr: // The origin sends nothing straight to a host that it does not hear.
		origin := l.clientAt(frame.Origin)
		return !c.hears(frame.Origin) || origin == nil || !origin.hears(to)
	default: // It may be a repeater on the way to a host that this one does not reach.
		addressee := l.clientAt(to)
		isReached := addressee != nil && (!addressee.hasTold() || l.takesUnicast(addressee))
		return !isReached && c.takesAll() && !c.hears(frame.Origin)
	}
}

// takesUnicast reports whether a frame for a client alone can be handed to it.
func (l *Link) takesUnicast(c *client) bool {
	return c != nil && l.clock.Within(c.heardUsAt, missedHearings*intervalOf(c.hearing))
}

// listeningTo returns the clients that want a group's frame, and hear this repeater.
func (l *Link) listeningTo(frame relay.Frame) []*client {
	return list.Filter(l.repeating.clients, func(c *client) bool {
		return c.addr != frame.Origin && c.isServedBy(l.Addr()) && c.wants(frame.To.Addr())
	})
}

// turnAmong returns how many repeaters come before this one, for the client that has fewest. The
// lower address goes first. Each works that out from the same notices, so those that are hidden
// from each other also keep apart. The frame's senders, and those lacking it, take no turn.
func (l *Link) turnAmong(needy, lacking []*client, senders ...netip.Addr) int {
	goesBefore := func(other netip.Addr) bool {
		lacksFrame := slices.ContainsFunc(lacking, func(c *client) bool { return c.addr == other })
		return other.Less(l.Addr()) && !slices.Contains(senders, other) && !lacksFrame
	}
	turn := maxThriftyRepeaters
	for _, c := range needy {
		before := len(list.Filter(c.hearing.Repeaters, goesBefore))
		if l.repeaters.at(c.addr) != nil && goesBefore(c.addr) {
			before++
		}
		turn = min(turn, before)
	}
	return turn
}
