package catchup

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file finds the radios whose shelves hold something that ours does not.

const (
	// A digest that our own shelf has had, or that was another's when we went through that, calls for
	// nothing for so long.
	pastLife, settledLife = 5 * time.Second, time.Minute
	maxSettled            = 256
	maxLeads              = 64
	// A lead waits for between these times, in which a message that is on its way may settle it.
	shortestLeadWait, longestLeadWait = 200 * time.Millisecond, 600 * time.Millisecond
	// A radio whose shelf could not be gone through is left alone for so long.
	restTime = 4 * time.Second
	// freshMargin is how much longer an alert counts as fresh than a radio that heard it shows it.
	freshMargin = 2 * time.Second
)

// digest sums up the items of one scope. It is 0 if there are none.
type digest uint32

func (d digest) with(id ID, isFresh bool) digest {
	sum := digest(id>>32) + digest(id)<<1
	if isFresh {
		sum += 1 << 2
	}
	return (d + sum) | 1
}

type digests struct {
	settled []settled
	leads   []*lead
	resting []rest
}

type settled struct {
	scope  string
	digest digest
	until  time.Duration
}

// lead is a radio whose beacon has shown a digest that is not settled.
type lead struct {
	user, scope string
	digest      digest
	dueAt       time.Duration
}

type rest struct {
	user  string
	until time.Duration
}

func (ds *digests) forget() { ds.settled = nil }

// isFresh is true of an alert that someone has lately heard from its user. That counts in a digest, so a
// radio at which the alert has lapsed learns that it still stands.
func (c *CatchUp) isFresh(e entry) bool {
	return e.kind == Alert && !e.id.IsCancel() && e.age < c.freshLife()
}

func (c *CatchUp) freshLife() time.Duration { return c.settings.Call.TFE1 + freshMargin }

func (c *CatchUp) entryOf(item *Item) entry {
	return entry{id: item.ID, kind: item.Kind, age: c.clock.Since(item.BornAt)}
}

func (c *CatchUp) digestOf(scope string) (d digest) {
	for _, item := range c.shelf.items {
		if item.Scope == scope {
			d = d.with(item.ID, c.isFresh(c.entryOf(item)))
		}
	}
	return d
}

// addToBeacon gives each as the group's place in the beacon, from 1, or 0 for the fleet's.
func (c *CatchUp) addToBeacon(beacon *ext.Elements) {
	for place, scope := range append([]string{security.FleetScope}, beacon.Groups...) {
		if d := c.digestOf(scope); d != 0 && len(beacon.Kept) < ext.MaxList {
			beacon.Kept = append(beacon.Kept, fmt.Sprintf("%d.%x", place, d))
		}
	}
	beacon.Behind = c.exchange.isBehind
}

func (c *CatchUp) receiveBeacon(_ signalling.Origin, beacon ext.Elements) {
	if len(beacon.Kept) == 0 || c.presence.Beacon(beacon.From) == nil {
		return
	}
	for _, kept := range beacon.Kept {
		place, d, ok := parseKept(kept)
		if !ok || place > len(beacon.Groups) {
			c.counters.Malformed++
			return
		}
		scope := security.FleetScope
		if place > 0 {
			scope = beacon.Groups[place-1]
		}
		if c.isIn(scope) && !c.isSettled(scope, d) {
			c.addLead(&lead{user: beacon.From, scope: scope, digest: d})
		}
	}
}

func (c *CatchUp) isSettled(scope string, d digest) bool {
	isIt := func(s settled) bool { return s.digest == d && s.scope == scope && c.clock.Now() < s.until }
	return d == c.digestOf(scope) || slices.ContainsFunc(c.digests.settled, isIt)
}

func (c *CatchUp) settle(scope string, d digest, life time.Duration) {
	now := c.clock.Now()
	kept := slices.DeleteFunc(c.digests.settled, func(s settled) bool { return s.until <= now })
	c.digests.settled = list.AppendBounded(kept, settled{scope, d, now + life}, maxSettled)
}

// notePastDigest is for a shelf that is about to change. Beacons that show it as it was are on their way.
func (c *CatchUp) notePastDigest(scope string) {
	c.settle(scope, c.digestOf(scope), c.link.Stretched(pastLife))
}

func (c *CatchUp) addLead(l *lead) {
	ds := &c.digests
	if known := list.Find(ds.leads, func(known *lead) bool { return known.user == l.user && known.scope == l.scope }); known != nil {
		known.digest = l.digest
		return
	}
	l.dueAt = c.clock.Now() + shortestLeadWait + env.RandomWait(c.random, longestLeadWait-shortestLeadWait)
	ds.leads = list.AppendBounded(ds.leads, l, maxLeads)
	c.wake()
}

// nextLead returns the one that is due first, or nil.
func (c *CatchUp) nextLead() (next *lead) {
	c.digests.leads = slices.DeleteFunc(c.digests.leads, func(l *lead) bool {
		return c.isSettled(l.scope, l.digest) || c.isResting(l.user) || c.presence.Beacon(l.user) == nil
	})
	for _, l := range c.digests.leads {
		if next == nil || l.dueAt < next.dueAt {
			next = l
		}
	}
	return next
}

func (c *CatchUp) letRest(user string) {
	c.digests.resting = list.AppendBounded(c.digests.resting, rest{user, c.clock.Now() + c.link.Stretched(restTime)}, maxLeads)
}

func (c *CatchUp) isResting(user string) bool {
	return slices.ContainsFunc(c.digests.resting, func(r rest) bool { return r.user == user && c.clock.Now() < r.until })
}
