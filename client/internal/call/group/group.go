package group

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Group is one group, and the machine of its call.
type Group struct {
	groups    *Groups
	settings  config.Group
	temporary bool
	machine   *offnet.Group

	call      *call.Call     // nil unless this radio is in it, or it rings
	dormant   link.Endpoints // of a call that was left for being idle, and is rejoined if it stirs
	early     earlyPackets
	standard  standardMember
	probing   probing
	hasRival  bool // Another call has been announced, which our next announcement answers.
	announcer announcer
	askers    askers
	// These are when this radio last announced the call, and last hastened that.
	announcedAt, hastenedAt time.Duration
}

// ID returns the group's URI.
func (g *Group) ID() string { return g.settings.ID }

// Settings returns those of a standing group, or the defaults.
func (g *Group) Settings() config.Group { return g.settings }

// IsTemporary reports whether it was made from a list of users.
func (g *Group) IsTemporary() bool { return g.temporary }

// Call returns the group's call if this radio is in it, or it rings, and else nil.
func (g *Group) Call() *call.Call { return g.call }

// Channel is where the group's signalling goes.
func (g *Group) Channel() netip.Addr {
	if g.temporary {
		return g.groups.settings.Network.Signalling
	}
	return g.settings.Address
}

// usualEndpoints is where the media of a call go if a radio with our settings starts it.
func (g *Group) usualEndpoints() link.Endpoints {
	return link.EndpointsAt(g.settings.Address, g.settings.Port)
}

func (g *Group) now() offnet.Now { return g.groups.clock.Stamp() }

// NewCall returns a call by which this radio starts the group's, or joins it.
func (g *Group) NewCall() *call.Call { return g.newCall(call.Draft{}) }

func (g *Group) newCall(draft call.Draft) *call.Call {
	draft.Kind = api.KindGroup
	draft.Group = g.ID()
	draft.Temporary = g.temporary
	draft.Priority = g.settings.Priority
	return g.groups.calls.NewCall(draft, control{g})
}

// CallForPress returns the call that a press for the group goes to. That may be a new one,
// which has been prepared.
func (g *Group) CallForPress() (*call.Call, error) {
	if c := cmp.Or(g.groups.calls.Find(g.isHeldBy), g.call); c != nil {
		return c, nil
	}
	c := g.NewCall()
	return c, g.groups.calls.Prepare(c, api.CallOptions{Floor: api.FloorMe})
}

// isHeldBy reports whether a press for the group goes to the broadcast c: to talk in our
// own, and to be denied in another's. That never holds up a user in emergency, a call that
// outranks it, or a press in progress.
func (g *Group) isHeldBy(c *call.Call) bool {
	if c.Kind() != api.KindBroadcast || !c.Line().IsOpen() {
		return false
	}
	reachesGroup := c.Group() == g.ID() || slices.Contains(c.Elements().Groups, g.ID())
	switch {
	case !reachesGroup, g.groups.store.InEmergency():
		return false
	case c.IsOutgoing():
		return true
	case g.call == nil:
		return c.Line().IsTaken() || g.groups.broadcasts.IsAlive(c)
	default:
		return c.Line().IsTaken() && !g.call.Outranks(c) && !g.call.Line().IsPressed()
	}
}

// Deadline is the machine's. For a temporary group whose call is over it is at once.
func (g *Group) Deadline() time.Duration {
	if g.temporary && g.machine.State() == offnet.S1 {
		return 0
	}
	return g.machine.Deadline()
}

// Advance runs the machine's timers, and forgets a call that is over.
func (g *Group) Advance() {
	g.apply(g.machine.Advance(g.now()))
	if g.machine.State() != offnet.S1 {
		return
	}
	g.dormant = link.Endpoints{}
	g.groups.link.Relisten()
	if g.temporary {
		g.groups.all = list.Without(g.groups.all, g)
	}
}

func (g *Group) receive(m monp.Message) {
	if g.wouldLowerUrgencyUnsigned(m) {
		if g.isOfOurCall(m) && !g.groups.settings.CallRemedies.Has(offnet.RepeatAnnouncements) { // the machine would obey it whatever its time
			return
		}
		m.ChangeTime = 0
	}
	if m.Type == monp.GroupAnnouncement && m.SDP != g.machine.Call().SDP {
		if _, usable := g.groups.negotiator.ReadGroup(m, g.settings.Address); !usable {
			return
		}
	}
	isRival := m.Type == monp.GroupAnnouncement && g.machine.State() == offnet.S3 && !g.isOfOurCall(m)
	out := g.machine.Receive(g.now(), m)
	if security.IsRepeatedEnd(m) {
		for i := range out.Notices {
			out.Notices[i].Message.Changer = ""
		}
	}
	g.apply(out)
	if m.Type == monp.GroupAnnouncement {
		g.hasRival = !g.isOfOurCall(m)
	}
	if isRival && !g.hasRival {
		g.passOnMerge()
	}
	if g.call != nil && g.call.IsRinging() {
		g.followWhileRinging()
	}
}

// wouldLowerUrgencyUnsigned finds an announcement that must not change the call's type. It is
// not signed, so with keys it cannot end an emergency or an imminent peril.
func (g *Group) wouldLowerUrgencyUnsigned(m monp.Message) bool {
	isUnsigned := g.groups.keyring.IsSealing() && m.Type == monp.GroupAnnouncement
	return isUnsigned && g.call != nil && call.UrgencyOf(m.CallType) < g.call.Urgency()
}

func (g *Group) isOfOurCall(m monp.Message) bool {
	ours := g.machine.Call()
	return m.CallID == ours.CallID && m.Originator == ours.Originator
}

// followWhileRinging keeps up with a call that changes before the user has answered, and joins
// one that has become an emergency.
func (g *Group) followWhileRinging() {
	m := g.machine.Call()
	g.call.NoteTypeChanged(call.UrgencyOf(m.CallType), m.Changer)
	if !g.call.RingsFirst(g.settings) {
		g.accept()
	}
}

func (g *Group) receiveEarly(d link.Datagram) {
	if g.groups.keepsEarlyMedia() {
		g.early.add(g.groups.clock.Now(), d)
	}
	if !g.dormant.Has(d.To) || g.machine.State() != offnet.S6 {
		return
	}
	g.dormant = link.Endpoints{}
	admitted := g.screen(g.machine.Call())
	if admitted {
		g.accept()
	}
}

func (g *Group) accept() { g.apply(g.machine.Accept(g.now())) }
