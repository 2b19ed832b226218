package catchup

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file gathers the payloads of bursts, from whoever has them, while nobody talks.

const (
	// busyWait is how soon a radio looks again whether the live speech is over.
	busyWait = 300 * time.Millisecond
	// So many radios are asked for a burst at once. Each further one waits twice as long, within bounds.
	promptAsks                         = 4
	firstSearchWait, longestSearchWait = 500 * time.Millisecond, 16 * time.Second
	// About so many of those who heard a burst with gaps fill those, to be able to carry it. On a
	// slow link none does.
	fillers = 6
)

// search is for a radio that has a burst whole.
type search struct {
	source   string   // the user who is being asked, or ""
	tried    []string // in vain, since all were last
	failures int
	nextAt   time.Duration
	isMisled bool // What has come is not what the talker sent.
}

// OnWhole sets what is called when a burst that was Missed can be played.
func (c *CatchUp) OnWhole(whole func(*Item)) { c.onWhole = whole }

// Carry keeps the payloads of a burst that the user has heard or spoken, which are nil where lacking.
func (c *CatchUp) Carry(burst *Item, payloads [][]byte) {
	isWhole := !slices.ContainsFunc(payloads, func(payload []byte) bool { return payload == nil })
	fills := !c.link.IsSlow() && c.random.IntN(c.presence.Count()+1) < fillers
	if isWhole || fills {
		c.gather(burst, payloads, toCarry, burst.Author)
	}
}

// Miss has a burst that the user has not heard fetched, from a user's radio if that has it, and kept
// until it is Played.
func (c *CatchUp) Miss(burst *Item, payloads [][]byte, source string) {
	c.gather(burst, payloads, toPlay, source)
}

// Missed returns those that can be played, oldest first.
func (c *CatchUp) Missed() []*Item {
	missed := list.Filter(c.shelf.ofKind(Burst), func(item *Item) bool { return item.isMissed() && item.Speech.IsWhole() })
	slices.SortFunc(missed, byAge)
	return missed
}

// Played ends that.
func (c *CatchUp) Played(burst *Item) {
	burst.Speech.need = notNeeded
	c.shelf.overdue = list.Without(c.shelf.overdue, burst)
}

// IsMissed reports whether the user has missed a burst, and not played it since.
func IsMissed(burst *Item) bool { return burst.isMissed() }

func (c *CatchUp) gather(burst *Item, payloads [][]byte, why need, source string) {
	if c.shelf.find(burst.ID) != burst {
		return
	}
	burst.Speech.need = why
	burst.Speech.search.source = source
	for i, payload := range payloads {
		if payload != nil {
			c.addPayload(burst, i, payload)
		}
	}
	burst.Speech.search.isMisled = false
	c.wake()
}

func (c *CatchUp) addPayload(burst *Item, index int, payload []byte) (isNew bool) {
	s := burst.Speech
	if s.payloads == nil {
		c.makeRoomFor(burst)
	}
	isNew = s.add(index, payload)
	if isNew && s.IsWhole() && s.need == toPlay {
		c.onWhole(burst)
	}
	return isNew
}

// nextForSpeech takes what the user has missed first, and of that the oldest.
func (c *CatchUp) nextForSpeech() *exchange {
	var next *Item
	for _, item := range c.shelf.items {
		s := item.Speech
		switch {
		case s == nil || s.need == notNeeded || s.IsWhole():
		case s.search.nextAt > c.clock.Now():
			c.wakeAt(s.search.nextAt)
		case next == nil || s.need > next.Speech.need || (s.need == next.Speech.need && item.BornAt < next.BornAt):
			next = item
		}
	}
	if next == nil {
		return nil
	}
	if c.lines.IsLive() {
		c.wakeAt(c.clock.Now() + busyWait)
		return nil
	}
	source := c.sourceOf(next)
	if source == "" {
		next.Speech.search.nextAt = c.clock.Now() + c.settings.Radio.Beacon
		return c.nextForSpeech()
	}
	q := question{subject: forPayloads, ids: []ID{next.ID}, indexes: next.Speech.gaps()}
	return &exchange{question: q, user: source, scope: next.Scope, done: func(a *answer) { c.takePayloads(next, a) }}
}

// sourceOf keeps to a radio while that gives. It then tries the talker, and each other member. It
// returns "" if none is in range.
func (c *CatchUp) sourceOf(burst *Item) string {
	s := &burst.Speech.search
	if c.presence.Beacon(s.source) != nil {
		return s.source
	}
	members := c.presence.Matching(func(beacon *ext.Elements) bool {
		return beacon.From == burst.Author || (len(beacon.Kept) > 0 && slices.Contains(beacon.Groups, burst.Scope))
	})
	untried := list.Filter(members, func(user string) bool { return !slices.Contains(s.tried, user) })
	if len(untried) == 0 {
		untried, s.tried = members, nil
	}
	switch {
	case len(untried) == 0:
		s.source = ""
	case slices.Contains(untried, burst.Author):
		s.source = burst.Author
	default:
		s.source = untried[c.random.IntN(len(untried))]
	}
	return s.source
}

func (c *CatchUp) takePayloads(burst *Item, a *answer) {
	s := &burst.Speech.search
	if burst.Speech.need == notNeeded {
		return
	}
	if a != nil && a.isPartial {
		s.nextAt = c.clock.Now() + c.link.Stretched(2*busyWait)
		return
	}
	hasGained := false
	if a != nil {
		for _, p := range a.payloads {
			isNew := c.addPayload(burst, int(p.index), p.payload)
			hasGained = hasGained || isNew
		}
	}
	if s.isMisled {
		c.counters.Forged++
	} else if hasGained {
		return
	}
	s.tried = append(s.tried, s.source)
	s.source, s.isMisled = "", false
	s.failures++
	if waits := s.failures - promptAsks; waits >= 0 {
		s.nextAt = c.clock.Now() + min(firstSearchWait<<min(waits, 8), longestSearchWait)
	}
}

// retrySpeech is for a radio that has come, gone or changed, and so may have what nobody had.
func (c *CatchUp) retrySpeech(user string) {
	beacon := c.presence.Beacon(user)
	for _, item := range c.shelf.items {
		s := item.Speech
		if beacon != nil && s != nil && s.need != notNeeded && s.search.nextAt > c.clock.Now() {
			s.search.source, s.search.nextAt = user, 0
			c.wake()
		}
	}
}
