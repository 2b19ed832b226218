package catchup

import (
	"slices"

	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file answers each question with one datagram.

// servingCredit is for how many radios that have returned together the first answers may go at once.
const servingCredit = 8

func (c *CatchUp) serve(from signalling.Origin, e ext.Elements) {
	q, ok := parseQuestion(e.Attachment)
	if !ok || len(e.Groups) > 1 {
		c.counters.Malformed++
		return
	}
	scope := security.FleetScope
	if len(e.Groups) == 1 {
		scope = e.Groups[0]
	}
	isInTheWay := c.link.IsSlow() && c.lines.IsLive() && q.subject != forPayloads
	if !c.mayServe(from, e.From, scope) || isInTheWay {
		return
	}
	spacing := c.sizing().spacing()
	allowed := c.serving.Take(c.clock.Now(), spacing, servingCredit*c.sizing().credit*spacing)
	if !allowed {
		c.counters.Limited++
		return
	}
	a := answer{subject: q.subject}
	switch q.subject {
	case forListing:
		c.listInto(&a, scope, q.from)
	case forRecords:
		c.recordsInto(&a, scope, q.ids)
	default:
		c.payloadsInto(&a, scope, &q)
	}
	c.tellIn(scope, ext.Elements{Kind: answerKind, Serial: e.Serial, Attachment: a.octets()}, from.Addr)
}

// mayServe wants a radio that is known by its beacons, since an answer is far longer than its question.
// With keys, the question and the answer are under the key of the scope.
func (c *CatchUp) mayServe(from signalling.Origin, user, scope string) bool {
	beacon := c.presence.Beacon(user)
	if beacon == nil || !c.isIn(scope) || !from.SpeaksFor(scope) || from.Multicast {
		return false
	}
	isMember := scope == security.FleetScope || slices.Contains(beacon.Groups, scope) || len(beacon.Groups) == ext.MaxList
	// A user's radios take turns as the one that is known.
	return isMember && (c.presence.AddrOf(user) == from.Addr || c.keyring.IsSealing())
}

func (c *CatchUp) listInto(a *answer, scope string, from ID) {
	first, _ := c.shelf.search(from)
	for _, item := range c.shelf.items[first:] {
		if item.Scope != scope {
			continue
		}
		if len(a.entries) == c.sizing().answer/entrySize {
			a.isPartial = true
			return
		}
		a.entries = append(a.entries, c.entryOf(item))
	}
}

// recordsInto gives the first even if that is longer than an answer should be.
func (c *CatchUp) recordsInto(a *answer, scope string, ids []ID) {
	room := c.sizing().answer
	for _, id := range ids {
		item := c.shelf.find(id)
		if item == nil || item.Scope != scope {
			continue
		}
		room -= entrySize + 2 + len(item.record)
		if room < 0 && len(a.records) > 0 {
			return
		}
		a.records = append(a.records, carriedRecord{c.entryOf(item), item.record})
	}
}

// payloadsInto gives only those of a burst that is whole, and so has been checked.
func (c *CatchUp) payloadsInto(a *answer, scope string, q *question) {
	item, room := c.shelf.find(q.ids[0]), c.sizing().answer
	if item == nil || item.Scope != scope || item.Speech == nil || !item.Speech.IsWhole() {
		return
	}
	if c.lines.IsLive() {
		a.isPartial = true
		return
	}
	payloads := item.Speech.payloads
	for run := range slices.Chunk(q.indexes, 2) {
		for i := int(run[0]); i < min(int(run[0])+int(run[1]), len(payloads)); i++ {
			room -= 4 + len(payloads[i])
			if room < 0 && len(a.payloads) > 0 {
				return
			}
			a.payloads = append(a.payloads, indexedPayload{uint16(i), payloads[i]})
		}
	}
}
