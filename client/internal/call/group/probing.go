package group

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file spares a new call its wait if every member says that none is running.

// probing is the search for a running call that comes before this radio starts one.
type probing struct {
	question   delivery.Question
	poll       *delivery.Poll // or nil
	hasYielded bool
}

// beginProbing is for a machine that has sent its first probe.
func (g *Group) beginProbing(urgency floor.Urgency) {
	gs := g.groups
	g.probing.poll.Stop()
	g.probing = probing{question: delivery.Question{Group: g.ID(), Port: monp.Port, Priority: uint8(urgency), Rank: rankOf(gs.link.Addr())}}
	g.probing.poll = gs.delivery.Poll(g.probing.question, func() { g.apply(g.machine.Proceed(g.now())) })
	g.machine.Prolong(g.now(), g.slowness())
}

// rankOf settles which of two radios that probe at once starts the call. A probe says nothing of its
// sender but the address.
func rankOf(addr netip.Addr) uint32 {
	octets := addr.As16()
	return binary.BigEndian.Uint32(octets[len(octets)-4:])
}

// announcer is who last announced the group's call in a copy, which may have overtaken multicast.
type announcer struct {
	addr netip.Addr
	at   time.Duration
}

func (g *Group) noteAnnouncer(from signalling.Origin, m monp.Message) {
	if m.Type == monp.GroupAnnouncement && from.Way == link.Copied {
		g.announcer = announcer{from.Addr, g.groups.clock.Now()}
	}
}

// isOvertaken finds a probe that was held back, and whose sender has since started the call. Every
// member would answer it.
func (g *Group) isOvertaken(from signalling.Origin, m monp.Message) bool {
	isHeldProbe := m.Type == monp.GroupProbe && from.Way != link.Copied && from.Addr == g.announcer.addr
	return isHeldProbe && g.groups.clock.Since(g.announcer.at) < g.groups.delivery.Hold(g.ID())*3/2
}

// noteRivalProbe is for where polls do not pass. The standard would have both start a call.
func (g *Group) noteRivalProbe(from netip.Addr) {
	rival := delivery.Question{Rank: rankOf(from)}
	if g.machine.State() == offnet.S2 && g.groups.delivery.TakesPart() && rival.Outranks(g.probing.question) {
		g.yield()
	}
}

// slowness is what a bad link adds to a probe and its answer, each of which may be held. An emergency
// does not wait for that, since its call wins any merge.
func (g *Group) slowness() time.Duration {
	if floor.Urgency(g.probing.question.Priority) == floor.Emergency {
		return 0
	}
	return max(2*g.groups.delivery.Hold(g.ID()), g.probing.poll.Patience())
}

// consent is this layer's vote on another radio's probe.
func (gs *Groups) consent(q delivery.Question) (consents bool) {
	g := gs.ByID(q.Group)
	if g == nil || q.Port != monp.Port {
		return true
	}
	switch state := g.machine.State(); {
	case state == offnet.S3:
		return false
	case state != offnet.S2:
		return true
	case q.Outranks(g.probing.question):
		g.yield()
		return true
	default:
		return false
	}
}

// yield leaves the call to a rival, and waits for longer than that one does.
func (g *Group) yield() {
	g.probing.poll.Stop()
	if !g.probing.hasYielded {
		g.probing.hasYielded = true
		g.machine.Prolong(g.now(), g.slowness()+g.groups.settings.Call.TFG1)
	}
}
