// Package prompts tells a user with no screen what a screen would show: the selected group,
// whether anyone is in range, that speech was missed, and who is in emergency. Each is words if
// the driver synthesises them in time, and else a tone. Package voice decides when one may be
// played, and keeps it off the air.
package prompts

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/voice"
)

// Peers knows who is in range.
type Peers interface {
	Count() int
}

// Groups knows who gave a group's call its type.
type Groups interface {
	TypeChanger(group string) string
}

// Deps is what Prompts use.
type Deps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Events   *env.Events
	Health   *env.Health
	Requests *env.Requests
	Phrases  *env.Phrases
	Link     *link.Link
	Presence Peers
	Tones    *voice.Tones
	Groups   Groups
}

// Prompts follows the radio. It is an env.Timed.
type Prompts struct {
	announcer   *announcer
	selection   selection
	coverage    coverage
	missed      missed
	emergencies emergencies
}

// New also asks for the phrases that can be foreseen, so that a slow machine has them in time.
func New(d Deps) *Prompts {
	a := &announcer{clock: d.Clock, phrases: d.Phrases, tones: d.Tones}
	p := &Prompts{
		announcer:   a,
		selection:   selection{announcer: a, groups: d.Settings.Groups},
		coverage:    coverage{announcer: a, settings: d.Settings, clock: d.Clock, health: d.Health, link: d.Link, peers: d.Presence},
		missed:      missed{announcer: a, clock: d.Clock},
		emergencies: emergencies{announcer: a, clock: d.Clock, groups: d.Groups, self: d.Settings.ID},
	}
	if !d.Settings.Tones {
		return p
	}
	d.Phrases.OnSound(a.takeSound)
	d.Events.Observe(p.observe)
	d.Requests.OnRefusal(p.missed.noteRefusal)
	a.prepare(nothingMissedWords, missedWords, backInRangeWords, outOfRangeWords)
	p.selection.prepare()
	return p
}

func (p *Prompts) observe(e api.Event) {
	p.selection.observe(e)
	p.missed.observe(e)
	p.emergencies.observe(e)
}

// Deadline returns when words are waited for no longer, or the range is to be judged.
func (p *Prompts) Deadline() time.Duration { return min(p.announcer.deadline(), p.coverage.deadline()) }

// Advance sees to both.
func (p *Prompts) Advance() {
	p.announcer.advance()
	p.coverage.advance()
}
