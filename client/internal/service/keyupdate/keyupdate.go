// Package keyupdate passes a rotation of the keys from radio to radio, much as Deluge does (Hui and
// Culler, 2004). Its messages are in no envelope, since they are for radios that share no key. Only
// the authority's signature is believed; the rest can waste a bounded amount of air, and no more.
//
//	status.go  a radio that hears other keys says which generation it has
//	serve.go   one with a newer offers a piece of the update, and sends the rest to those who ask it
//	fetch.go   the other gathers the pieces
package keyupdate

import (
	"errors"
	"io"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/keys"
)

const (
	// Each radio in range adds this to the time within which a message that many would send is drawn.
	crowdShare = 5 * time.Millisecond
	// slowLinkFactor stretches the waits on a link of some tens of kbit/s.
	slowLinkFactor = 10
)

// Deps is what a Spreader uses.
type Deps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Random   *rand.Rand
	Jobs     *env.Jobs
	Events   *env.Events
	Counters *api.Counters
	Link     *link.Link
	Keyring  *security.Keyring
	Presence *presence.Presence
}

// Spreader takes updates from the user and from other radios, and hands them on.
type Spreader struct {
	settings *config.Settings
	clock    *env.Clock
	random   *rand.Rand
	jobs     *env.Jobs
	events   *env.Events
	counters *api.Counters
	link     *link.Link
	keyring  *security.Keyring
	presence *presence.Presence

	fleet    credential.FleetID
	status   statusTimer
	serving  serving
	fetching fetching
}

// New listens for signs of other keys, on a radio that can take an update.
func New(d Deps) *Spreader {
	s := &Spreader{
		settings: d.Settings, clock: d.Clock, random: d.Random, jobs: d.Jobs, events: d.Events, counters: d.Counters,
		link: d.Link, keyring: d.Keyring, presence: d.Presence,
	}
	if s.takesPart() {
		s.fleet = d.Keyring.Authority().Fleet()
		d.Keyring.OnOtherKeys(s.noteOtherKeys)
		d.Link.OnOtherRepeaterKey(s.noteOtherKeys)
	}
	return s
}

func (s *Spreader) takesPart() bool { return s.keyring.IsCertified() && s.settings.Network.Extensions }

// Start is for a link that has come up. The radio may have missed an update, or have one that others lack.
func (s *Spreader) Start() {
	if s.takesPart() {
		s.tellSoon()
	}
}

// Load takes the user's update, and answers once it is in use.
func (s *Spreader) Load(reply *env.Responder, r *api.LoadKeys) error {
	if !s.keyring.IsKeyed() {
		return env.Refuse(env.SecurityFailure, "this radio has no keys to update; start it with --keys")
	}
	if !s.keyring.IsCertified() {
		return env.Refuse(env.SecurityFailure, "this radio's key file is of version 1, which takes no updates; see: mcptt keys upgrade --help")
	}
	s.open(r.Update, func(err error) {
		if err := s.refusalOf(r.Update, err); err != nil {
			reply.Fail(err)
			return
		}
		s.serveAll()
		s.warnOfLoad(reply)
		reply.Succeed(api.Result{Outcome: "loaded", KeyGeneration: s.keyring.Generation()})
	})
	return nil
}

// refusalOf returns nil also for the update that is in use already.
func (s *Spreader) refusalOf(octets []byte, err error) error {
	if !errors.Is(err, keys.ErrNotNewer) {
		if err != nil {
			return env.Refuse(env.SecurityFailure, "the update is refused: %v", err)
		}
		return nil
	}
	if update, _ := credential.ParseUpdate(octets); update.Generation < s.keyring.Generation() {
		return env.Refuse(env.SecurityFailure, "the update is of generation %d, and this radio has %d already; it never goes back", update.Generation, s.keyring.Generation())
	}
	return nil
}

func (s *Spreader) warnOfLoad(reply *env.Responder) {
	switch {
	case s.keyring.IsLeftOut():
		reply.Warn("the update leaves this very radio out: it passes the update on, and can no longer talk")
	case !s.takesPart():
		reply.Warn("with network.extensions = false it is not passed on; load it on each radio")
	case !s.link.IsUp():
		reply.Warn("the link is down; the update is passed on when it is back")
	}
}

// open puts an update to use, and then calls done.
func (s *Spreader) open(octets []byte, done func(error)) {
	work := s.keyring.Opener(octets)
	env.Offload(s.jobs, func(io.Reader) (security.Opened, error) { return work() }, func(opened security.Opened, err error) {
		if err == nil {
			err = s.adopt(opened)
		}
		done(err)
	})
}

func (s *Spreader) adopt(opened security.Opened) error {
	isNewer := s.keyring.Adopt(opened)
	if !isNewer {
		return keys.ErrNotNewer
	}
	if !s.keyring.IsLeftOut() {
		s.events.Emit(api.Event{Type: api.KeysUpdated, KeyGeneration: s.keyring.Generation()})
	}
	s.stopServing()
	if a := s.fetching.assembly; a != nil && a.Generation <= s.keyring.Generation() {
		s.stopFetching()
	}
	s.Start()
	return nil
}

// Receive takes a datagram for which keywire.IsSpread is true.
func (s *Spreader) Receive(d link.Datagram) {
	if !s.takesPart() {
		return
	}
	switch m, err := keywire.ParseSpread(d.Payload); {
	case err != nil:
		s.counters.Malformed++
	case m.Status != nil && m.Status.Fleet == s.fleet:
		s.receiveStatus(d, m.Status)
	case m.Pull != nil && m.Pull.Fleet == s.fleet:
		s.receivePull(d.From.Addr(), m.Pull.Index)
	case m.Piece != nil && m.Piece.Fleet == s.fleet:
		s.notePieceSent(m.Piece)
		s.receivePiece(d, m.Piece)
	}
}

func (s *Spreader) send(datagram []byte, to ...netip.Addr) { s.link.SendSignalling(datagram, to) }

func (s *Spreader) stretched(d time.Duration) time.Duration {
	if s.link.IsSlow() {
		return d * slowLinkFactor
	}
	return d
}

// drawWait returns from half of a time up to all of it, and more in a crowd.
func (s *Spreader) drawWait(d time.Duration) time.Duration {
	return d/2 + env.RandomWait(s.random, d/2+s.stretched(crowdShare)*time.Duration(s.presence.Count()))
}

// cameByUnicast is true of a datagram whose sender may be reached in no other way.
func cameByUnicast(d link.Datagram) bool { return d.Way == link.Copied || !d.To.Addr().IsMulticast() }
