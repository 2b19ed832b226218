package security

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/hashchain"
	"github.com/mcptt/mcptt/client/internal/keywire"
)

// sender is one run of another radio with certified keys. It is unknown, then live, then identified.
type sender struct {
	run
	user      string // whom its proof names
	driftedAt time.Duration

	// unverified is its latest proof, until that has been verified. Any member can make one, which
	// shows only that someone with the fleet's key is live in this epoch.
	unverified  *proof
	isVerifying bool
	isDeferred  bool // It will be verified when there is no other work.

	// These are nil until it is identified.
	certificate *credential.Certificate
	chains      chains[hashchain.Checker]
	term        uint32 // of their anchors

	held      []*envelope
	queries   [urgencies]*query
	alertedAt time.Duration // the uptime of its latest ALERT or ALERT CANCEL
}

// proof is what is kept of one.
type proof struct {
	*keywire.Proof
	signed *keywire.Signed
	// isAnswer says that it has returned our nonce, and so gives the offset.
	isAnswer bool
	offset   time.Duration
}

func (s *sender) isIdentified() bool { return s.certificate != nil }

// covers reports whether a token is of a term whose anchors are known.
func (s *sender) covers(t hashchain.Token) bool {
	control := s.chains[keywire.ForControl]
	return control != nil && control.Covers(t)
}

// followDrift moves the offset towards what a fresh envelope shows, no faster than two crystals can
// drift apart. A forged uptime therefore gains next to nothing.
func (s *sender) followDrift(e *envelope) {
	const partsPerMillion = 200
	if e.arrived <= s.driftedAt {
		return
	}
	limit := (e.arrived - s.driftedAt) / (1e6 / partsPerMillion)
	s.offset += max(-limit, min(e.arrived-e.Uptime-s.offset, limit))
	s.driftedAt = e.arrived
}

func (s *sender) setOffset(offset, now time.Duration) {
	s.isLive = true
	s.offset = offset
	s.driftedAt = now
}
