package security

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
)

// keyedSenders is for an open radio. The speech of a radio with keys is SRTP, which looks like
// RTP and would play as noise. Each table is emptied when it is full, and soon fills again.
type keyedSenders struct {
	limit    int
	sealing  map[netip.Addr]bool          // by its latest signalling
	unsealed map[netip.Addr]time.Duration // until when its beacon holds
}

func newKeyedSenders(limit int) keyedSenders {
	return keyedSenders{limit: limit, sealing: map[netip.Addr]bool{}, unsealed: map[netip.Addr]time.Duration{}}
}

func (k *keyedSenders) has(addr netip.Addr, now time.Duration) bool {
	return k.sealing[addr] || now < k.unsealed[addr]
}

// NoteSignalling shows an open radio who seals.
func (ss *Streams) NoteSignalling(d link.Datagram) {
	k := &ss.keyedSenders
	if keywire.IsSpread(d.Payload) {
		return
	}
	if ss.keyring.IsKeyed() || !isEnvelope(d.Payload) {
		delete(k.sealing, d.From.Addr())
		return
	}
	if len(k.sealing) > k.limit {
		clear(k.sealing)
	}
	k.sealing[d.From.Addr()] = true
}

// NoteKeyedUntil shows it who has keys and does not seal. A time that has passed undoes that.
func (ss *Streams) NoteKeyedUntil(addr netip.Addr, until time.Duration) {
	k := &ss.keyedSenders
	if ss.keyring.IsKeyed() || until <= ss.clock.Now() {
		delete(k.unsealed, addr)
		return
	}
	if len(k.unsealed) > k.limit {
		clear(k.unsealed)
	}
	k.unsealed[addr] = until
}
