package group

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file says who needs a copy of each message that a group's machine sends.

// maxAskers is how many get a copy of one answer. Any more ask again.
const maxAskers = 8

// askers is who waits for an answer that every member may give.
type askers struct {
	ofCall   []netip.Addr // They have probed, or announced another call, which our next announcement answers.
	ofAccept netip.Addr
}

// noteAsker is for a message that the machine is about to get.
func (g *Group) noteAsker(from netip.Addr, m monp.Message) {
	a, isAnnouncement := &g.askers, m.Type == monp.GroupAnnouncement
	if isAnnouncement && m.Confirm {
		a.ofAccept = from
	}
	switch {
	case g.machine.State() != offnet.S3, isAnnouncement && g.isOfOurCall(m) && m.ProbeResponse:
		a.ofCall = nil
	case m.Type == monp.GroupProbe, isAnnouncement && !g.isOfOurCall(m):
		a.ofCall = list.AppendBounded(list.Without(a.ofCall, from), from, maxAskers)
	}
}

// send has every member told at once of what this radio has done, and in a small group of the call
// into which a rival must merge. In a crowd too many would tell that together.
func (g *Group) send(m monp.Message, notices []offnet.Notice) {
	delivery := g.groups.delivery
	send := func() { g.groups.signalling.Send(m, g.Channel()) }
	isOurDoing := func(n offnet.Notice) bool { return n.Kind == offnet.Originated || n.Kind == offnet.TypeChanged }
	switch {
	case m.Type == monp.GroupAccept:
		delivery.Answer(send, g.askers.ofAccept)
	case m.Type != monp.GroupAnnouncement:
		send()
	case slices.ContainsFunc(notices, isOurDoing), g.hasRival && !delivery.IsCrowd():
		g.hastenedAt = g.groups.clock.Now()
		delivery.Hasten(send)
	case m.ProbeResponse, g.hasRival:
		delivery.Answer(send, g.askers.ofCall...)
	case !g.leavesAnnouncingToTalker():
		send()
	}
	if m.Type == monp.GroupAnnouncement {
		g.announcedAt = g.groups.clock.Now()
		g.hasRival = false
		g.askers.ofCall = nil
	}
}

// passOnMerge is for a call that has just merged into another. In a crowd that one's announcement is
// copied only to the radio whose own provoked it, which therefore tells the rest.
func (g *Group) passOnMerge() {
	const answerTime = time.Second
	if g.groups.delivery.IsCrowd() && g.groups.clock.Within(g.announcedAt, answerTime) {
		g.groups.delivery.Hasten(func() { g.groups.signalling.Send(g.machine.Call(), g.Channel()) })
	}
}

// leavesAnnouncingToTalker is true on a slow link while another talks, whose radio announces the call.
// If one of those is lost, the listeners' would hold up her speech for half a second.
func (g *Group) leavesAnnouncingToTalker() bool {
	const copiesTime = 3 * time.Second // in which what was hastened is repeated
	isListening := g.call != nil && g.call.Line().IsTaken() && !g.call.Line().IsTalking()
	return g.groups.link.IsSlow() && isListening && !g.groups.clock.Within(g.hastenedAt, copiesTime)
}
