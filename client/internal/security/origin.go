package security

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/transport/secure"
)

// Origin is how a signalling message came.
type Origin struct {
	Addr      netip.Addr // of its sender
	Multicast bool
	Way       link.Way
	Waited    time.Duration // in this host, before it was read
	WasHeld   bool          // It has waited here while its sender was challenged.

	generation *keys.Generation // that it was sealed with, or nil
	scope      string
	body       *keywire.Body // nil unless the keys are certified; any signature has been verified
	epoch      secure.Epoch
	content    []byte // the octets of that body
}

// OriginOf returns that of a datagram, as far as its addresses tell.
func OriginOf(d link.Datagram) Origin {
	return Origin{Addr: d.From.Addr(), Multicast: d.To.Addr().IsMulticast(), Way: d.Way, Waited: d.Waited}
}

// SpeaksFor reports whether the message may be believed about a group. One that was sealed
// must have been sealed with that group's key.
func (o Origin) SpeaksFor(group string) bool { return o.generation == nil || o.scope == ScopeOf(group) }

// Generation returns the number of the keys that sealed the message, or 0 if none did.
func (o Origin) Generation() uint32 {
	if o.generation == nil {
		return 0
	}
	return o.generation.Number
}
