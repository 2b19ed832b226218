package catchup

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
)

// This file goes through another radio's shelf: its listing, and then the records that are wanted.

const (
	// maxAsked is how many records, or runs of payloads, one question names.
	maxAsked = 16
	// maxListed bounds a listing, whatever its sender says.
	maxListed = int(kinds) * maxItems
	// What would expire so soon is not worth fetching.
	expiryMargin = 2 * time.Second
	// An alert must be later than a cancel by so much, since ages are only as good as the link's delay.
	orderMargin = time.Second
)

type round struct {
	*lead
	isListed bool
	from     ID
	listed   int
	digest   digest // of the listing
	wanted   []wanted
	opening  bool // Records are being verified.
	isSpoilt bool // One was false, or did not come.
}

type wanted struct {
	entry
	listedAt time.Duration
}

func (w wanted) bornAt() time.Duration { return w.listedAt - w.age }

// nextOfRound returns nil if there is no round to begin now, or if the present one waits.
func (c *CatchUp) nextOfRound() *exchange {
	if c.round == nil {
		c.beginRound()
	}
	r := c.round
	switch {
	case r == nil || r.opening:
		return nil
	case !r.isListed:
		return &exchange{question: question{subject: forListing, from: r.from}, user: r.user, scope: r.scope, done: c.takeListing}
	}
	r.wanted = slices.DeleteFunc(r.wanted, func(w wanted) bool { return !c.wants(w.id, w.kind, w.bornAt()) })
	if len(r.wanted) == 0 {
		c.endRound()
		return c.nextOfRound()
	}
	q := question{subject: forRecords}
	for _, w := range r.wanted[:min(len(r.wanted), maxAsked)] {
		q.ids = append(q.ids, w.id)
	}
	return &exchange{question: q, user: r.user, scope: r.scope, done: c.takeRecords}
}

func (c *CatchUp) beginRound() {
	switch l := c.nextLead(); {
	case l == nil:
	case l.dueAt > c.clock.Now():
		c.wakeAt(l.dueAt)
	default:
		c.digests.leads = list.Without(c.digests.leads, l)
		c.round = &round{lead: l}
	}
}

// endRound settles only the digest of what was really listed, so a radio that shows another's digest
// and gives nothing keeps nobody from that other.
func (c *CatchUp) endRound() {
	r := c.round
	c.round = nil
	if !r.isSpoilt {
		c.settle(r.scope, r.digest, settledLife)
	}
	if r.isSpoilt || r.digest != r.lead.digest {
		c.letRest(r.user)
	}
}

func (c *CatchUp) spoilRound() {
	c.round.isSpoilt = true
	c.endRound()
}

func (c *CatchUp) wants(id ID, kind Kind, bornAt time.Duration) bool {
	if kind >= kinds || bornAt+c.Life(kind) < c.clock.Now()+min(expiryMargin, c.Life(kind)/2) || !c.Keeps(kind) {
		return false
	}
	own, rival := c.shelf.find(id), c.shelf.find(id.rival())
	switch {
	case own != nil:
		return kind == Alert && !id.IsCancel() && bornAt > own.BornAt+c.freshLife()/2
	case rival != nil && id.IsCancel():
		return bornAt > rival.BornAt-orderMargin
	case rival != nil:
		return bornAt > rival.BornAt+orderMargin
	default:
		return !slices.ContainsFunc(c.shelf.overdue, func(item *Item) bool { return item.ID == id }) && !c.wouldBeDisplaced(kind, bornAt)
	}
}

// wouldBeDisplaced is true of what is older than all on a shelf that is full.
func (c *CatchUp) wouldBeDisplaced(kind Kind, bornAt time.Duration) bool {
	count := 0
	for _, item := range c.shelf.items {
		if item.Kind == kind && item.BornAt > bornAt {
			count++
		}
	}
	return count >= maxItems
}

func (c *CatchUp) takeListing(a *answer) {
	r := c.round
	if a == nil || (a.isPartial && len(a.entries) == 0) || r.listed+len(a.entries) > maxListed {
		c.spoilRound()
		return
	}
	for _, e := range a.entries {
		r.digest = r.digest.with(e.id, c.isFresh(e))
		r.from = e.id + 1
		r.wanted = append(r.wanted, wanted{e, c.clock.Now()})
	}
	r.listed += len(a.entries)
	r.isListed = !a.isPartial
	slices.SortFunc(r.wanted, func(a, b wanted) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.bornAt(), b.bornAt()), cmp.Compare(a.id, b.id))
	})
}

func (c *CatchUp) takeRecords(a *answer) {
	r := c.round
	if a == nil {
		c.spoilRound()
		return
	}
	before := len(r.wanted)
	var asked []carriedRecord
	for _, got := range a.records {
		if i := slices.IndexFunc(r.wanted, func(w wanted) bool { return w.id == got.id }); i >= 0 {
			r.wanted = slices.Delete(r.wanted, i, i+1)
			asked = append(asked, got)
		}
	}
	if len(r.wanted) == before { // It has none of those any more.
		r.wanted = r.wanted[min(before, maxAsked):]
		r.isSpoilt = true
	}
	c.open(r, asked, c.clock.Now())
}

// open takes records in turn, so that texts are shown in their order.
func (c *CatchUp) open(r *round, records []carriedRecord, arrived time.Duration) {
	r.opening = len(records) > 0
	if !r.opening {
		c.wake()
		return
	}
	got := records[0]
	record := slices.Clone(got.record)
	c.sealer.OpenRecord(record, func(carried *security.Carried) {
		var item *Item
		if carried != nil {
			item = itemOf(record, carried)
		}
		if item == nil || item.ID != got.id || item.Scope != r.scope {
			c.counters.Forged++
			r.isSpoilt = true
		} else {
			item.BornAt = arrived - got.age
			c.takeItem(item, carried, r.user)
		}
		c.open(r, records[1:], arrived)
	})
}

func (c *CatchUp) takeItem(item *Item, carried *security.Carried, carrier string) {
	if carried.IsDated {
		item.BornAt = min(carried.SentAt, c.clock.Now())
	}
	if !c.wants(item.ID, item.Kind, item.BornAt) || !c.isIn(item.Scope) {
		return
	}
	c.put(item)
	c.tell(Arrival{Item: item, Message: carried.Message, Carrier: carrier, IsAgeUnproven: carried.IsDatable && !carried.IsDated})
}
