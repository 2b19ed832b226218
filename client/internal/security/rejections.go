package security

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file counts what a Keyring's users drop, and warns of it.

const (
	warnUnprotected = "unprotected-traffic"
	warnWrongKey    = "wrong-key"
	warnOldKeys     = "old-keys"
	warnPosing      = "posing"

	// spreadTime is how long an update may take to reach a radio, before its keys are warned of.
	spreadTime = 15 * time.Second
	// A radio that has not used old keys for this long starts afresh.
	laggardLife = time.Minute
	maxLaggards = 256
)

type rejections struct {
	// namedUnprotected says that the warning of unprotected traffic names a user.
	namedUnprotected bool
	quietUntil       time.Duration
	retired          list.Recent[uint32] // the IDs of keys that updates have replaced
	laggards         map[netip.Addr]laggard
	onOtherKeys      func(link.Datagram)
}

// laggard is a radio that uses those.
type laggard struct{ first, last time.Duration }

func newRejections() rejections {
	return rejections{laggards: map[netip.Addr]laggard{}, onOtherKeys: func(link.Datagram) {}}
}

func (r *rejections) retire(g *keys.Generation) {
	r.retired.Add(g.Fleet.ID)
	for _, key := range g.Groups {
		r.retired.Add(key.ID)
	}
	clear(r.laggards)
}

// noteLaggard returns for how long a radio has kept to old keys.
func (r *rejections) noteLaggard(addr netip.Addr, now time.Duration) time.Duration {
	l, isKnown := r.laggards[addr]
	if !isKnown || now-l.last > laggardLife {
		l.first = now
	}
	if len(r.laggards) >= maxLaggards {
		clear(r.laggards)
	}
	l.last = now
	r.laggards[addr] = l
	return now - l.first
}

// OnOtherKeys sets what is called with a datagram under a key that is not held. Its sender, or
// this radio, may be behind.
func (k *Keyring) OnOtherKeys(heard func(link.Datagram)) { k.rejections.onOtherKeys = heard }

// NoteOtherKeys is for a beacon that is not sealed, and names such a key.
func (k *Keyring) NoteOtherKeys(from Origin) {
	to := k.link.Addr()
	if from.Multicast {
		to = k.settings.Network.Signalling
	}
	k.rejections.onOtherKeys(link.Datagram{From: netip.AddrPortFrom(from.Addr, monp.Port), To: netip.AddrPortFrom(to, monp.Port), Way: from.Way})
}

// ExpectOtherKeys says that an update is spreading, so that other keys are no cause for a warning.
func (k *Keyring) ExpectOtherKeys() { k.rejections.quietUntil = k.clock.Now() + spreadTime }

// rejectKey is reject for a datagram that names a key which is not held.
func (k *Keyring) rejectKey(d link.Datagram, keyID uint32) {
	r, from := &k.rejections, d.From.Addr()
	r.onOtherKeys(d)
	switch {
	case r.retired.Has(keyID):
		k.counters.Forged++
		lag := r.noteLaggard(from, k.clock.Now())
		if lag > spreadTime {
			k.health.Notice(warnOldKeys, "the radio at %s keeps to old keys, so its traffic is dropped: it is the lost one, or the update does not reach it", from)
		}
	case k.clock.Now() < r.quietUntil:
		k.counters.Forged++
	default:
		k.reject(from, secure.ErrForged)
	}
}

// rejectPosing is reject for what a holder of the keys has sent in a name that it has not proven.
func (k *Keyring) rejectPosing(from netip.Addr, user string) {
	k.counters.Forged++
	k.health.Notice(warnPosing, "traffic from %s is being dropped: it has this fleet's keys, but not those of %.80q, in whose name it comes", from, user)
}

// reject counts a datagram that is dropped.
func (k *Keyring) reject(from netip.Addr, err error) {
	switch {
	case errors.Is(err, secure.ErrReplayed): // a duplicate on the link looks the same
		k.counters.Replayed++
	case errors.Is(err, secure.ErrUnprotected):
		k.counters.Unprotected++
		k.health.Notice(warnUnprotected, "unprotected traffic from %s is being dropped; if that radio is yours, give it --keys", from)
	default:
		k.counters.Forged++
		k.health.Notice(warnWrongKey, "traffic from %s is being dropped: it is altered, or under keys that this radio does not hold; this one has %s", from, k.Summary())
	}
}

// NoteUnknownMessage warns if signalling that cannot be read is an envelope.
func (k *Keyring) NoteUnknownMessage(payload []byte) {
	if isEnvelope(payload) {
		k.health.Notice(warnWrongKey, "radios in range seal their signalling, which this radio cannot open; to join them it needs --keys, and seal left on")
	}
}

func isEnvelope(payload []byte) bool {
	_, err := secure.SealedWith(payload)
	return err == nil
}

// nameUnsealed puts the user into the warning about a datagram that is not sealed, if that is a
// beacon. Nothing else of it is believed.
func (k *Keyring) nameUnsealed(d link.Datagram) {
	r := &k.rejections
	if r.namedUnprotected && k.health.Has(warnUnprotected) {
		return
	}
	m, _ := monp.Parse(d.Payload)
	beacon, _ := ext.Parse(m.Extension)
	r.namedUnprotected = beacon.Kind == ext.Beacon && beacon.From != ""
	if !r.namedUnprotected {
		return
	}
	advice := "if that radio is yours, give it --keys"
	if beacon.Key != 0 {
		advice = "it has keys and does not seal, while this radio does; give both the same setting of seal"
	}
	k.health.Restate(warnUnprotected, fmt.Sprintf("unprotected traffic from %s, which calls itself %s, is being dropped; %s", d.From.Addr(), beacon.From, advice))
}
