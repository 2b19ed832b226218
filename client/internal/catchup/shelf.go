package catchup

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
)

// This file holds the items, and bounds them in time, in number and in size.

const (
	// maxRecord holds the longest text with the longest IDs, sealed and signed.
	maxRecord = 2600
	// maxItems is how many of each kind are kept. Told remembers more.
	maxItems = 256
)

type shelf struct {
	items []*Item // by ID
	// overdue are bursts that have expired, and wait for the user to play them. They are not offered.
	overdue []*Item
	sweepAt time.Duration // of no account while there are no items
}

func (s *shelf) search(id ID) (index int, found bool) {
	return slices.BinarySearchFunc(s.items, id, func(item *Item, id ID) int { return cmp.Compare(item.ID, id) })
}

func (s *shelf) find(id ID) *Item {
	if i, found := s.search(id); found {
		return s.items[i]
	}
	return nil
}

func (s *shelf) ofKind(kind Kind) []*Item {
	return list.Filter(slices.Concat(s.overdue, s.items), func(item *Item) bool { return item.Kind == kind })
}

func (s *shelf) sweepDeadline() time.Duration {
	if len(s.items) == 0 {
		return env.Never
	}
	return s.sweepAt
}

func byAge(a, b *Item) int { return cmp.Or(cmp.Compare(a.BornAt, b.BornAt), cmp.Compare(a.ID, b.ID)) }

func (c *CatchUp) expiryOf(item *Item) time.Duration { return item.BornAt + c.Life(item.Kind) }

// put takes the place of any item with the same ID, or of its rival.
func (c *CatchUp) put(item *Item) {
	s := &c.shelf
	c.notePastDigest(item.Scope)
	if rival := s.find(item.ID.rival()); rival != nil {
		s.items = list.Without(s.items, rival)
		c.digests.forget() // The shelf may have looked just so before.
	}
	s.sweepAt = min(s.sweepDeadline(), c.expiryOf(item))
	if i, found := s.search(item.ID); found {
		s.items[i] = item
		return
	}
	if alike := s.ofKind(item.Kind); len(alike) >= maxItems {
		c.remove(leastNeeded(alike))
	}
	i, _ := s.search(item.ID)
	s.items = slices.Insert(s.items, i, item)
}

// leastNeeded returns the oldest of the author who has most, so that one who floods displaces only her
// own. What the user has missed goes last.
func leastNeeded(items []*Item) *Item {
	if others := list.Filter(items, func(item *Item) bool { return !item.isMissed() }); len(others) > 0 {
		items = others
	}
	type author string
	counts := make(map[author]int, len(items)) // A flood comes here for each datagram.
	for _, item := range items {
		counts[author(item.Author)]++
	}
	least, most := items[0], 0
	for _, item := range items {
		if count := counts[author(item.Author)]; count > most || (count == most && byAge(item, least) < 0) {
			least, most = item, count
		}
	}
	return least
}

func (c *CatchUp) remove(item *Item) {
	c.notePastDigest(item.Scope)
	c.shelf.items = list.Without(c.shelf.items, item)
	c.shelf.overdue = list.Without(c.shelf.overdue, item)
	for _, removed := range c.onRemoval[item.Kind] {
		removed(item)
	}
	if item.Speech != nil {
		item.Speech.need = notNeeded
	}
}

func (c *CatchUp) sweep() {
	s := &c.shelf
	for _, item := range list.Filter(s.items, func(item *Item) bool { return c.expiryOf(item) <= c.clock.Now() }) {
		if item.isMissed() && item.Speech.IsWhole() {
			c.notePastDigest(item.Scope)
			s.items = list.Without(s.items, item)
			s.overdue = append(s.overdue, item)
		} else {
			c.remove(item)
		}
	}
	s.sweepAt = env.Never
	for _, item := range s.items {
		s.sweepAt = min(s.sweepAt, c.expiryOf(item))
	}
}

// dropDisowned is for an update of the keys, which may have left out an author or taken away a group.
func (c *CatchUp) dropDisowned() {
	for _, item := range slices.Concat(c.shelf.overdue, c.shelf.items) {
		if !c.isIn(item.Scope) || c.keyring.Disowns(item.record) {
			c.remove(item)
		}
	}
}

// makeRoomFor drops the speech of other bursts until that of one fits.
func (c *CatchUp) makeRoomFor(burst *Item) {
	held := list.Filter(c.shelf.ofKind(Burst), func(item *Item) bool { return item != burst && item.Speech.payloads != nil })
	used := burst.Speech.cost()
	for _, item := range held {
		used += item.Speech.cost()
	}
	for used > c.settings.CatchUp.SpeechKiB<<10 && len(held) > 0 {
		victim := leastNeeded(held)
		held = list.Without(held, victim)
		used -= victim.Speech.cost()
		if victim.isMissed() {
			for _, removed := range c.onRemoval[Burst] {
				removed(victim)
			}
		}
		c.shelf.overdue = list.Without(c.shelf.overdue, victim)
		victim.Speech.discard() // Its record stays, or it would be fetched again.
		victim.Speech.need = notNeeded
	}
}
