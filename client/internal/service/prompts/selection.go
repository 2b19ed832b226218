package prompts

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
)

const (
	// selectionLife outlasts a burst that runs to the usual talk limit.
	selectionLife = 40 * time.Second
	// preparedGroups is how many of the first groups have their names synthesised at the start.
	preparedGroups = 8
)

// selection tells which group has been selected.
type selection struct {
	announcer *announcer
	groups    []config.Group

	latest *message
}

func (s *selection) prepare() {
	for place := min(len(s.groups), preparedGroups); place > 0; place-- {
		s.announcer.prepare(s.wordsFor(place))
	}
}

// wordsFor names the group at a place in the list, from 1.
func (s *selection) wordsFor(place int) string {
	name := spokenName(s.groups[place-1].ID)
	if !isPronounceable(name) {
		return fmt.Sprint("group ", place)
	}
	return name
}

func (s *selection) observe(e api.Event) {
	switch {
	case e.Type == api.GroupSelected:
		s.announcer.withdraw(s.latest)
		s.latest = s.announcer.say(s.messageFor(e.Group))
	case e.Type == api.PTTMoved && e.Call != "": // A press no longer goes to that group.
		s.announcer.withdraw(s.latest)
	}
}

func (s *selection) messageFor(group string) message {
	m := message{words: "temporary group", tone: tone.TemporaryGroup, rank: voice.Answer, life: selectionLife}
	if i := slices.IndexFunc(s.groups, func(g config.Group) bool { return g.ID == group }); i >= 0 {
		m.words = s.wordsFor(i + 1)
		m.tone = tone.Group(i + 1)
	}
	return m
}
