package security

import (
	"maps"
	"time"

	"github.com/mcptt/mcptt/transport/secure"
)

// idleEpoch is how long a proven epoch must have been silent to be forgotten before others.
const idleEpoch = time.Hour

// run is what either scheme knows of an epoch, which is one run of another radio.
type run struct {
	epoch  secure.Epoch
	usedAt time.Duration
	// A proof that has returned our nonce shows that the epoch is live.
	isLive bool
	offset time.Duration // our clock less its uptime
}

func (r *run) common() *run { return r }

// epochTable holds up to twice as many epochs as there may be peers.
type epochTable[E interface{ common() *run }] struct {
	known    map[secure.Epoch]E
	peers    int
	newEntry func() E
}

func newEpochTable[E interface{ common() *run }](peers int, newEntry func() E) epochTable[E] {
	return epochTable[E]{known: map[secure.Epoch]E{}, peers: peers, newEntry: newEntry}
}

// use returns an epoch, which it adds if that is new.
func (t *epochTable[E]) use(id secure.Epoch, now time.Duration) E {
	e, isKnown := t.known[id]
	if !isKnown {
		if len(t.known) >= 2*t.peers {
			t.makeRoom(now)
		}
		e = t.newEntry()
		e.common().epoch = id
		t.known[id] = e
	}
	e.common().usedAt = now
	return e
}

// makeRoom drops the unproven, of which a replayer has many, and the long silent. Only if
// that is not enough do the rest go, which costs each a new challenge.
func (t *epochTable[E]) makeRoom(now time.Duration) {
	maps.DeleteFunc(t.known, func(_ secure.Epoch, e E) bool { return !e.common().isLive || now-e.common().usedAt >= idleEpoch })
	if len(t.known) > t.peers {
		clear(t.known)
	}
}
