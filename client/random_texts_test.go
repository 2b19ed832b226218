package client_test

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcptt/mcptt/client/api"
)

// This file is what the random runs hold of catching up.

// textTrail is where one text has been.
type textTrail struct {
	sent            api.Event // empty if it was refused
	sender          *radio
	shownAt, keptAt []*radio
}

func (r *run) newText(to string) *api.Text {
	r.texts = append(r.texts, &textTrail{})
	return &api.Text{To: to, Text: strconv.Itoa(len(r.texts) - 1)}
}

func (r *run) watchCatchUp(at *radio, e api.Event) {
	switch e.Type {
	case api.TextSent:
		trail := r.texts[must(strconv.Atoi(e.Text))]
		trail.sent, trail.sender = e, at
		trail.keptAt = []*radio{at}
	case api.TextReceived:
		words := strings.Fields(e.Text) // One that is sent again begins with its age.
		trail := r.texts[must(strconv.Atoi(words[len(words)-1]))]
		isEntitled := trail.sent.User == at.Settings.ID || trail.isForGroupOf(at)
		isTrue := e.User == trail.sender.Settings.ID && e.Group == trail.sent.Group
		r.require(isEntitled && isTrue && !slices.Contains(trail.shownAt, at), textsOnce, "%s is shown %+v, which was sent as %+v", at.name, e, trail.sent)
		trail.shownAt = append(trail.shownAt, at)
		trail.keptAt = append(trail.keptAt, at)
	case api.BurstMissed, api.BurstReplayed:
		r.require(e.Type == api.BurstMissed && at.Settings.Group(e.Group) != nil, burstsOnce, "%s is told %+v", at.name, e)
	}
}

// isForGroupOf is true of anyone for a temporary group, whose members the event does not name.
func (t *textTrail) isForGroupOf(at *radio) bool {
	isTemporary := t.sent.Group != "" && t.sender.Settings.Group(t.sent.Group) == nil
	return isTemporary || at.Settings.Group(t.sent.Group) != nil
}

func (r *run) forgetTexts(crashed *radio) {
	for _, trail := range r.texts {
		trail.keptAt = slices.DeleteFunc(trail.keptAt, func(at *radio) bool { return at == crashed })
	}
}

func (r *run) allHaveTheTexts() {
	for _, trail := range r.texts {
		for _, at := range r.radios {
			isDue := len(trail.keptAt) > 0 && at != trail.sender && at.Settings.Group(trail.sent.Group) != nil
			r.require(!isDue || slices.Contains(trail.shownAt, at), textsCaughtUp, "%s lacks %+v", at.name, trail.sent)
		}
	}
}
