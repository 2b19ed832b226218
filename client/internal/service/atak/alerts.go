package atak

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
)

const (
	warnAlert = "atak-alert"
	// cancelRepeats is how many reports repeat a cancel. ATAK lists an alert until one arrives.
	cancelRepeats = 2
)

// observe reports an alert at once. One that falls silent is left to go stale.
func (f *Feed) observe(e api.Event) {
	switch e.Type {
	case api.AlertRaised, api.AlertUpdated:
		f.showAlert(api.AlertFrom{User: e.User, Location: e.Location, Unconfirmed: e.Unconfirmed, By: e.By, AgeSeconds: e.AgeSeconds}, f.presence.Peers())
		f.checkSoon()
	case api.AlertCancelled:
		if e.Reason == string(env.Cancelled) {
			f.cancelAlert(e.User, e.Location)
		}
		f.checkSoon()
	}
}

// checkSoon brings the warning up to date as this input ends, after the alert's own event.
func (f *Feed) checkSoon() { f.clock.After(0, f.checkAlerts) }

func (f *Feed) reportAlerts(peers []api.Peer) {
	for _, alert := range f.alerts.Standing() {
		f.showAlert(alert, peers)
	}
	for _, user := range slices.Sorted(maps.Keys(f.sightings.byUser)) {
		if s := f.sightings.byUser[user]; s.cancels > 0 {
			s.cancels--
			f.send(f.newEvent(cotCancel, user, s.place))
		}
	}
	f.checkAlerts()
}

// showAlert sends an alert at its own position, or else at its user's last. An event must have a
// point, so with neither it sends nothing.
func (f *Feed) showAlert(alert api.AlertFrom, peers []api.Peer) {
	user, at := alert.User, alert.Location
	now := f.clock.Now()
	if at == nil {
		at = positionOf(user, peers)
	}
	s := f.sightings.note(user, at, now)
	if s == nil {
		return
	}
	s.usedAt, s.cancels = now, 0
	e := f.newEvent(cotEmergency, user, s.place)
	if alert.By != "" {
		e.markLastKnown(fmt.Sprintf("This alert was last heard %v ago, and was carried here by another radio.", time.Duration(alert.AgeSeconds)*time.Second))
	} else if at == nil || at.Stale {
		e.markLastKnown(s.remarks(now))
	}
	if alert.Unconfirmed {
		e.markUnconfirmed()
	}
	f.send(e)
}

func positionOf(user string, peers []api.Peer) *api.Location {
	for _, p := range peers {
		if p.ID == user {
			return p.Location
		}
	}
	return nil
}

func (f *Feed) cancelAlert(user string, at *api.Location) {
	s := f.sightings.note(user, at, f.clock.Now())
	if s == nil { // It was never shown.
		return
	}
	s.cancels = cancelRepeats
	f.send(f.newEvent(cotCancel, user, s.place))
}

// checkAlerts warns for as long as an alert stands that ATAK has not been sent.
func (f *Feed) checkAlerts() {
	hidden := slices.DeleteFunc(f.alerts.Standing(), func(a api.AlertFrom) bool { return f.sightings.byUser[a.User] != nil })
	if len(hidden) == 0 {
		f.health.Clear(warnAlert)
		return
	}
	who := hidden[0].User
	if len(hidden) > 1 {
		who += fmt.Sprintf(" and %d more", len(hidden)-1)
	}
	f.health.Raise(warnAlert, env.Never, "ATAK cannot show the emergency alert of "+who+", whose position is not known; tell its users another way")
}
