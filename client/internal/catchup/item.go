package catchup

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
)

// Kind is what an Item is. Those that come first here are fetched first.
type Kind uint8

// The kinds.
const (
	Alert   Kind = iota // or its cancel
	Text                // for a group or for one user
	Receipt             // of a private text that came late
	Burst
	kinds
)

// ID names an Item on every radio. Two that differ only in their last bit are an alert and its
// cancel, of which the later takes the other's place.
type ID uint64

const cancelBit ID = 1

func (id ID) rival() ID { return id ^ cancelBit }

// IsCancel reports whether it is that of an alert's cancel.
func (id ID) IsCancel() bool { return id&cancelBit != 0 }

func idOf(kind Kind, parts ...string) ID {
	digest := sha256.Sum256([]byte(string(rune(kind)) + strings.Join(parts, "\x00")))
	return ID(binary.BigEndian.Uint64(digest[:])) &^ cancelBit
}

// TextID returns that of a text which is not sealed to its recipient.
func TextID(m *sds.Message) ID { return idOf(Text, m.Sender, string(m.ID[:])) }

// Item is one thing that is kept.
type Item struct {
	ID     ID
	Kind   Kind
	Scope  string // its group, or security.FleetScope if it is for one user
	Author string
	// BornAt is when it was sent, on this radio's clock. It may be negative.
	BornAt time.Duration
	// Speech is nil unless it is a Burst.
	Speech *Speech

	record security.Record
}

// Arrival is an Item that is new here.
type Arrival struct {
	*Item
	// Message is empty for a private text that is sealed to another radio.
	Message monp.Message
	// Carrier is the user from whose radio it was fetched. It is empty if the item came as it was sent.
	Carrier string
	// IsAgeUnproven says that the keys could have shown its age, and that it rests on the carrier's word.
	IsAgeUnproven bool
}

// itemOf returns nil for a message that is not of a kind to be kept. It leaves BornAt to the caller.
func itemOf(record security.Record, c *security.Carried) *Item {
	item, m := &Item{Author: strings.Clone(c.Author), record: record}, &c.Message
	switch {
	case c.Sealed != nil:
		item.Kind, item.ID = Text, idOf(Text, string(c.Sealed))
	case m.Type == monp.Alert, m.Type == monp.AlertCancel:
		item.Scope = m.Group
		item.Kind, item.ID = Alert, idOf(Alert, m.Originator, m.Group)
		if m.Type == monp.AlertCancel {
			item.ID |= cancelBit
		}
	case m.Type == monp.DataCarrier:
		return withShortData(item, m.Carried)
	case m.Type == monp.Extended:
		return withBurst(item, m.Extension)
	default:
		return nil
	}
	return item
}

func withShortData(item *Item, carried string) *Item {
	switch data, err := sds.Parse(carried); {
	case err != nil || data.ForApplication:
		return nil
	case data.Type == sds.Notification:
		item.Kind, item.ID = Receipt, idOf(Receipt, data.Sender, string(data.ID[:]))
	default:
		item.Scope = strings.Clone(data.Group)
		item.Kind, item.ID = Text, TextID(&data)
	}
	return item
}

func withBurst(item *Item, line string) *Item {
	e, err := ext.Parse(line)
	if err != nil || e.Kind != security.Burst || len(e.Groups) != 1 || e.Groups[0] == security.FleetScope {
		return nil
	}
	item.Scope, item.Speech = e.Groups[0], speechOf(&e)
	if item.Speech == nil {
		return nil
	}
	item.Kind, item.ID = Burst, idOf(Burst, item.Author, item.Scope, fmt.Sprint(item.Speech.Span), item.Speech.digest)
	return item
}
