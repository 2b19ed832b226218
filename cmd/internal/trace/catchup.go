package trace

import (
	"fmt"
	"slices"

	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file words the messages about who heard a burst, and those of catching up.

const (
	spokenKind, heardKind, missedKind ext.Kind = "spoken", "heard", "missed"
	burstKind, fetchKind, fetchedKind ext.Kind = "burst", "fetch", "fetched"
)

// isRoutineCatchUp leaves out only the report that a burst was missed.
func isRoutineCatchUp(e ext.Elements) bool {
	return slices.Contains([]ext.Kind{spokenKind, heardKind, burstKind, fetchKind, fetchedKind}, e.Kind)
}

// describeCatchUp returns "" for any other kind.
func describeCatchUp(e ext.Elements) string {
	burst, group := fmt.Sprintf("SSRC %08x from packet %d", e.SSRC, e.Sequence), say.If(len(e.Groups) > 0, "in "+say.Names(e.Groups))
	question := say.Join(", ", fmt.Sprintf("question %08x", e.Serial), subjectOf(e.Attachment))
	switch e.Kind {
	case spokenKind, burstKind:
		return say.Join(", ", burst, fmt.Sprintf("%d packets, %.1f s", e.Count, float64(e.Length)/1000), say.Safe(e.Codec), group)
	case heardKind, missedKind:
		return burst
	case fetchKind:
		return say.Join(", ", question, group)
	case fetchedKind:
		return fmt.Sprintf("%s, %d octets", question, len(e.Attachment))
	default:
		return ""
	}
}

// subjectOf reads the first octet of an attachment.
func subjectOf(attachment string) string {
	subjects := []string{1: "for a listing", 2: "for records", 3: "for speech"}
	if attachment == "" || int(attachment[0]) >= len(subjects) {
		return ""
	}
	return subjects[attachment[0]]
}
