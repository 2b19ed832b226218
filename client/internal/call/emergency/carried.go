package emergency

import (
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file is the alerts of users whom this radio does not hear, which other radios have carried. One stands
// until its cancel comes by any way, it is heard from its user, or it expires from the shelf. Nothing that is
// carried touches an alert that is heard.

type carriedAlert struct {
	catchup.Arrival
	organization string
	location     *api.Location
}

func (as *Alerts) findCarried(user string) *carriedAlert {
	return list.Find(as.carried, func(c *carriedAlert) bool { return c.Author == user })
}

func (as *Alerts) isHeard(user string) bool {
	return slices.ContainsFunc(as.machine.Others(), func(other monp.Message) bool { return other.Originator == user })
}

// cancelWait is how long an alert is held back while its user is in range and shows no emergency, in which her
// radio's cancel can be fetched. Her beacon alone proves nothing: it may be old, or from another radio of hers.
const cancelWait = 4 * time.Second

func (as *Alerts) receiveCarried(a catchup.Arrival) {
	old, beacon := as.findCarried(a.Author), as.presence.Beacon(a.Author)
	switch {
	case a.ID.IsCancel():
		if old != nil && old.Scope == a.Scope {
			as.endCarried(old, env.Cancelled)
		}
	case a.Carrier == "" || a.Author == as.settings.ID:
	case old == nil && beacon != nil && !beacon.Emergency:
		as.clock.After(cancelWait, func() { as.showCarried(a) })
	default:
		as.showCarried(a)
	}
}

func (as *Alerts) showCarried(a catchup.Arrival) {
	if !as.catchUp.Has(a.ID) || as.isHeard(a.Author) {
		return
	}
	old := as.findCarried(a.Author)
	c := &carriedAlert{Arrival: a, organization: strings.Clone(a.Message.Organization), location: presence.LocationIn(a.Message.Location)}
	as.carried = append(list.Without(as.carried, old), c)
	e := as.eventOf(c, api.AlertRaised)
	switch {
	case old == nil:
		as.tones.Sound(tone.Emergency)
		as.events.Emit(e)
	case old.Message.Location != a.Message.Location:
		e.Type = api.AlertUpdated
		as.events.Emit(e)
	}
}

func (as *Alerts) describeCarried(c *carriedAlert) api.AlertFrom {
	return api.AlertFrom{
		User: c.Author, Group: c.Scope, Location: c.location, Unconfirmed: c.IsAgeUnproven, By: c.Carrier, AgeSeconds: env.Seconds(as.clock.Since(c.BornAt)),
	}
}

func (as *Alerts) eventOf(c *carriedAlert, t api.EventType) api.Event {
	a := as.describeCarried(c)
	return api.Event{
		Type: t, User: a.User, Group: a.Group, Organization: c.organization, Location: a.Location, Unconfirmed: a.Unconfirmed, By: a.By, AgeSeconds: a.AgeSeconds,
	}
}

func (as *Alerts) endCarried(c *carriedAlert, why env.Reason) {
	as.carried = list.Without(as.carried, c)
	e := as.eventOf(c, api.AlertCancelled)
	e.Reason = string(why)
	as.events.Emit(e)
}

func (as *Alerts) expireCarried(item *catchup.Item) {
	if item.ID.IsCancel() && item.Author == as.settings.ID && item.Scope == as.store.State().CancelledAlert {
		as.storeCancel("")
	}
	if c := as.findCarried(item.Author); c != nil && c.ID == item.ID {
		as.endCarried(c, env.PeerLost)
	}
}

// takeOverCarried is for an alert that is now heard, and reports whether the user knows of it already.
func (as *Alerts) takeOverCarried(user string) (wasCarried bool) {
	c := as.findCarried(user)
	as.carried = list.Without(as.carried, c)
	return c != nil
}

// keepCancel is for the user's own, which those who carry her alert may not hear.
func (as *Alerts) keepCancel(e api.Event) {
	if e.User != as.settings.ID || !as.catchUp.Keeps(catchup.Alert) {
		return
	}
	switch e.Type {
	case api.AlertCancelled:
		as.offerCancel(e.Group)
	case api.AlertRaised:
		as.storeCancel("")
	}
}

// resumeCancel offers it again after a restart.
func (as *Alerts) resumeCancel() {
	if group := as.store.State().CancelledAlert; group != "" && as.alertedGroup() == "" && as.catchUp.Keeps(catchup.Alert) {
		as.offerCancel(group)
	}
}

func (as *Alerts) offerCancel(group string) {
	user := as.settings.ID
	as.catchUp.KeepOwn(monp.Message{Type: monp.AlertCancel, Group: group, Originator: user, Sender: user}, as.clock.Now(), func(*catchup.Item) {})
	as.storeCancel(group)
}

func (as *Alerts) storeCancel(group string) {
	as.store.UpdateQuietly(func(s *env.State) { s.CancelledAlert = group })
}
