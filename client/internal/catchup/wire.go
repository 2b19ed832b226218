package catchup

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is the attachments of the two messages. docs/extensions.md has the octets.

const askKind, answerKind ext.Kind = "fetch", "fetched"

// The first octet of each says what is asked for.
const (
	forListing = iota + 1
	forRecords
	forPayloads
)

// entry is an item in a listing.
type entry struct {
	id   ID
	kind Kind
	age  time.Duration // travels as milliseconds
}

const entrySize = 8 + 1 + 4

// question has the fields that its subject needs.
type question struct {
	subject uint8
	from    ID       // the least in a listing
	ids     []ID     // of records; or the one of a burst
	indexes []uint16 // of its payloads: the first and the count of each run
}

// answer has those too.
type answer struct {
	subject uint8
	// isPartial says of a listing that more follows, and of payloads that the radio has them but is busy.
	isPartial bool
	entries   []entry
	records   []carriedRecord
	payloads  []indexedPayload
}

type carriedRecord struct {
	entry
	record security.Record
}

type indexedPayload struct {
	index   uint16
	payload []byte
}

func parseKept(kept string) (place int, d digest, ok bool) {
	before, after, _ := strings.Cut(kept, ".")
	p, placeErr := strconv.ParseUint(before, 10, 8)
	sum, sumErr := strconv.ParseUint(after, 16, 32)
	return int(p), digest(sum), placeErr == nil && sumErr == nil
}

func (q *question) octets() string {
	be := binary.BigEndian
	octets := []byte{q.subject}
	if q.subject == forListing {
		octets = be.AppendUint64(octets, uint64(q.from))
	}
	for _, id := range q.ids {
		octets = be.AppendUint64(octets, uint64(id))
	}
	for _, index := range q.indexes {
		octets = be.AppendUint16(octets, index)
	}
	return string(octets)
}

func parseQuestion(attachment string) (q question, ok bool) {
	in := cryptobyte.String(attachment)
	var first ID
	ok = in.ReadUint8(&q.subject) && in.ReadUint64((*uint64)(&first))
	if q.subject == forListing {
		q.from = first
		return q, ok && in.Empty()
	}
	q.ids = []ID{first}
	for ok && !in.Empty() && q.subject == forRecords {
		var id ID
		ok = in.ReadUint64((*uint64)(&id))
		q.ids = append(q.ids, id)
	}
	for ok && !in.Empty() {
		var index, count uint16
		ok = in.ReadUint16(&index) && in.ReadUint16(&count)
		q.indexes = append(q.indexes, index, count)
	}
	return q, ok && (q.subject == forRecords || q.subject == forPayloads) && len(q.ids) <= maxAsked && len(q.indexes) <= 2*maxAsked
}

func (e entry) append(dst []byte) []byte {
	age := uint32(min(max(e.age.Milliseconds(), 0), math.MaxUint32))
	return binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint64(dst, uint64(e.id)), byte(e.kind)), age)
}

func (e *entry) read(in *cryptobyte.String) (ok bool) {
	var age uint32
	ok = in.ReadUint64((*uint64)(&e.id)) && in.ReadUint8((*uint8)(&e.kind)) && in.ReadUint32(&age)
	e.age = time.Duration(age) * time.Millisecond
	return ok
}

func appendWithLength(dst, field []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(field))), field...)
}

func (a *answer) octets() string {
	octets := []byte{a.subject, 0}
	if a.isPartial {
		octets[1] = 1
	}
	for _, e := range a.entries {
		octets = e.append(octets)
	}
	for _, r := range a.records {
		octets = appendWithLength(r.append(octets), r.record)
	}
	for _, p := range a.payloads {
		octets = appendWithLength(binary.BigEndian.AppendUint16(octets, p.index), p.payload)
	}
	return string(octets)
}

func parseAnswer(attachment string) (a answer, ok bool) {
	in := cryptobyte.String(attachment)
	var partial uint8
	ok = in.ReadUint8(&a.subject) && in.ReadUint8(&partial) && partial <= 1 && a.subject >= forListing && a.subject <= forPayloads
	a.isPartial = partial == 1
	for ok && !in.Empty() {
		ok = a.readOne(&in)
	}
	return a, ok
}

func (a *answer) readOne(in *cryptobyte.String) (ok bool) {
	switch a.subject {
	case forListing:
		var e entry
		ok = e.read(in)
		a.entries = append(a.entries, e)
	case forRecords:
		var r carriedRecord
		ok = r.read(in) && in.ReadUint16LengthPrefixed((*cryptobyte.String)(&r.record)) && len(r.record) <= maxRecord
		a.records = append(a.records, r)
	default:
		var p indexedPayload
		ok = in.ReadUint16(&p.index) && in.ReadUint16LengthPrefixed((*cryptobyte.String)(&p.payload)) && len(p.payload) > 0
		a.payloads = append(a.payloads, p)
	}
	return ok
}
