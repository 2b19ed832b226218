package group

import (
	"fmt"
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
)

// This file is between a group's call and its machine: what the call asks, and what the machine says.

var callTypes = [...]monp.CallType{
	floor.Normal: monp.BasicGroupCall, floor.ImminentPeril: monp.ImminentPerilGroupCall, floor.Emergency: monp.EmergencyGroupCall,
}

// control is a Group as the call.Control of its call.
type control struct{ *Group }

func (g control) Start(c *call.Call) {
	gs := g.groups
	if !slices.Contains(gs.all, g.Group) { // a temporary group that this user has just made
		gs.all = append(gs.all, g.Group)
	}
	g.call = c
	g.apply(g.machine.Start(g.now(), offnet.GroupRequest{
		Type: callTypes[c.Urgency()], SDP: gs.negotiator.DescribeGroup(g.usualEndpoints(), c.Elements()),
		Confirm:                c.AsksConfirmation() || gs.settings.Confirm,
		NoEmergencyUpgrade:     c.MayUpgrade(floor.Emergency) != nil,
		NoImminentPerilUpgrade: c.MayUpgrade(floor.ImminentPeril) != nil,
	}))
	if g.machine.State() == offnet.S2 && g.groups.delivery.TakesPart() {
		g.beginProbing(c.Urgency())
	}
}

func (g control) Accept() { g.accept() }

func (g control) Leave(end call.Ending) {
	if end.Reason == env.Idle {
		g.dormant = g.call.Line().Local()
	}
	g.call, g.early = nil, nil
	g.apply(g.machine.Leave(g.now()))
	if end.Reason == env.Preemption || end.Reason == env.LinkDown {
		g.machine.Defer()
	}
}

func (g control) Upgrade(to floor.Urgency) {
	if g.call.State() == api.Calling {
		g.call.SetUrgency(max(g.call.Urgency(), to))
	}
	g.apply(g.machine.Upgrade(g.now(), callTypes[to]))
}

func (g control) Downgrade()          { g.apply(g.machine.Downgrade(g.now())) }
func (g control) Advertise()          { g.apply(g.machine.Advertise(g.now())) }
func (g control) ChangedByUser() bool { return g.machine.Call().Changer == g.groups.settings.ID }

// apply carries out what the machine asks for.
func (g *Group) apply(out offnet.Output) {
	for _, m := range out.Send {
		g.send(m, out.Notices)
	}
	if g.machine.State() != offnet.S2 {
		g.probing.poll.Stop()
	}
	for _, n := range out.Notices {
		if n.Kind == offnet.Incoming {
			g.offer(n.Message)
		} else if g.call != nil {
			g.onNotice(n)
		}
	}
}

func (g *Group) onNotice(n offnet.Notice) {
	switch n.Kind {
	case offnet.Originated, offnet.Joined:
		g.enter(n.Message, call.EntryOf(n.Kind))
	case offnet.Redescribed:
		g.merge(n.Message)
	case offnet.TypeChanged:
		g.call.NoteTypeChanged(call.UrgencyOf(n.Message.CallType), n.Message.Changer)
	case offnet.Confirmed:
		if g.call.Peer() == g.groups.settings.ID {
			g.call.Line().Emit(api.Event{Type: api.CallJoined, User: n.Message.Sender})
		}
	case offnet.Ended:
		g.call.End(call.EndingFor(n.Cause))
	}
}

// offer takes a call that another radio has announced.
func (g *Group) offer(announcement monp.Message) {
	admitted := g.screen(announcement)
	switch {
	case !admitted:
	case g.call.RingsFirst(g.settings):
		g.call.Ring()
	default:
		g.accept()
	}
}

// screen lists an announced call if it may go on. One that may not is offered again later.
func (g *Group) screen(announcement monp.Message) (admitted bool) {
	d, _ := sdp.Parse(announcement.SDP) // receive has checked it
	c := g.newCall(call.Draft{
		Incoming: true, Peer: announcement.Originator, Urgency: call.UrgencyOf(announcement.CallType), Elements: g.groups.signalling.Elements(d.Extension),
	})
	if refusal := g.groups.calls.Screen(c); refusal != nil {
		g.machine.Defer()
		return false
	}
	g.call = c
	return true
}

// enter establishes the call that an announcement, ours or another's, describes.
func (g *Group) enter(announcement monp.Message, entry call.Entry) {
	c, urgency := g.call, call.UrgencyOf(announcement.CallType)
	if c.IsOutgoing() {
		g.tellOfOtherType(urgency)
	}
	d, _ := sdp.Parse(announcement.SDP)
	c.SetPeer(announcement.Originator)
	c.SetUrgency(urgency)
	c.Line().SetLocal(offer.EndpointsOf(d))
	g.dormant = link.Endpoints{}

	// Packets that came first show that the floor is taken, and hold the first words.
	early := g.takeEarlyPackets()
	if len(early) > 0 {
		c.Establish(d, call.Joined)
	} else {
		c.Establish(d, entry)
	}
	for _, p := range early {
		g.groups.lines.Receive(p.Datagram)
	}
	if c.IsOutgoing() && entry == call.Joined && !c.HasEnded() {
		g.sendJoinNotice(c.Elements())
	}
}

// tellOfOtherType is for a user who asked for one type of call, and may find another running.
func (g *Group) tellOfOtherType(running floor.Urgency) {
	wanted := g.call.Urgency()
	switch {
	case wanted > running:
		if warning := noUpgradeWarning(g.call, wanted); warning != "" {
			g.call.WarnWaiting(warning)
		}
	case wanted < running && running == floor.Emergency:
		g.groups.tones.Sound(tone.Emergency)
	}
}

// noUpgradeWarning tells one who asked for an urgent call why she is in a lesser one. It is ""
// if she may upgrade it.
func noUpgradeWarning(c *call.Call, wanted floor.Urgency) string {
	err := c.MayUpgrade(wanted)
	if err == nil {
		return ""
	}
	return fmt.Sprintf("the group's call was running, and has not been made %s: %v", call.TypeOf(wanted), err)
}

// takeEarlyPackets leaves out those that would only delay what is being said now, to a user who joins late.
func (g *Group) takeEarlyPackets() earlyPackets {
	age := earlyTime
	if g.call.IsByUser() {
		age = g.groups.settings.Floor.Quiet / 2
	}
	early := g.early.since(g.groups.clock.Now() - age)
	g.early = nil
	return early
}

// merge moves to the call that won. The standard restarts floor control, which cuts the talker
// off. If the media are the same, and two talkers can settle who stops, it carries on.
func (g *Group) merge(announcement monp.Message) {
	c, line := g.call, g.call.Line()
	d, _ := sdp.Parse(announcement.SDP)
	c.SetPeer(announcement.Originator)
	if g.groups.settings.FloorRemedies.Has(floor.YieldToRival) && line.Local() == offer.EndpointsOf(d) {
		line.SetReceived(g.groups.negotiator.GroupFormats(d), offer.TypesBesideSpeech(d))
		if slices.Contains(offer.FormatsIn(d), line.SentFormat()) {
			return
		}
	}
	c.RestartMedia(d)
}
