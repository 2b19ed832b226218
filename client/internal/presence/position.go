package presence

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet/ext"
)

// Position is where this radio is.
type Position struct {
	settings *config.Settings
	current  *api.Location // never changed in place, as events point at it
	onMove   []func()
	onNews   func()

	date       time.Time     // the receiver's last, or zero
	datedAt    time.Duration // when that came
	clockError time.Duration // how far the clock was ahead of it
}

// NewPosition returns one that is unknown.
func NewPosition(settings *config.Settings) *Position {
	return &Position{settings: settings, onNews: func() {}}
}

// OnMove adds something to call whenever the position is set.
func (p *Position) OnMove(moved func()) { p.onMove = append(p.onMove, moved) }

// OnNews sets what is called for a change that the peers should not wait for.
func (p *Position) OnNews(news func()) { p.onNews = news }

// Locate sets or clears the position.
func (p *Position) Locate(reply *env.Responder, r *api.Locate) error {
	if r.Location != nil && !ext.Position(*r.Location).Valid() {
		return env.Usage("latitude is from -90 to 90, and longitude from -180 to 180")
	}
	isRoutine := r.Periodic && p.current != nil && r.Location != nil && p.current.Stale == r.Location.Stale
	p.current = r.Location
	if !isRoutine {
		p.onNews()
	}
	for _, moved := range p.onMove {
		moved()
	}
	reply.Done()
	return nil
}

// SetDate takes the date from the source of positions.
func (p *Position) SetDate(now env.Instant, date time.Time) {
	p.date, p.datedAt = date, now.Mono
	p.clockError = now.Wall.Sub(date)
}

// Date returns the date by the source of positions, or the zero time if it has given none, and
// how far the clock was ahead when it last did.
func (p *Position) Date(now time.Duration) (date time.Time, clockError time.Duration) {
	if p.date.IsZero() {
		return time.Time{}, 0
	}
	return p.date.Add(now - p.datedAt), p.clockError
}

// Current returns the position, or nil if it is unknown.
func (p *Position) Current() *api.Location { return p.current }

// Describe gives the position.
func (p *Position) Describe(s *api.Status) { s.Location = p.current }

// MeasureAlerts gives each alert of another user its offset from here.
func (p *Position) MeasureAlerts(alerts []api.AlertFrom) {
	for i, a := range alerts {
		if a.User != p.settings.ID {
			alerts[i].Offset = p.current.OffsetTo(a.Location)
		}
	}
}

// MeasureEvents gives each event that has another user's position its offset from here.
func (p *Position) MeasureEvents(events []api.Event) {
	for i := range events {
		e := &events[i]
		if !e.Outgoing && e.User != p.settings.ID {
			e.Offset = p.current.OffsetTo(e.Location)
		}
	}
}

// Shared returns the location element, or "" if the position is unknown or private. In an
// emergency it is never private.
func (p *Position) Shared(inEmergency bool) string {
	if p.current == nil || (!p.settings.ShareLocation && !inEmergency) {
		return ""
	}
	return ext.Position(*p.current).Short()
}

// XML returns the standard's form, which is only for emergencies, or "" if the position is unknown.
func (p *Position) XML() string {
	if p.current == nil {
		return ""
	}
	return ext.Position(*p.current).XML()
}

// LocationIn reads either form, and returns nil for anything else.
func LocationIn(text string) *api.Location {
	if text == "" {
		return nil
	}
	if position, ok := ext.ParsePosition(text); ok {
		return new(api.Location(position))
	}
	return nil
}
