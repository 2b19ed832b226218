package security

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

const (
	staleAfter       = 3 * time.Second
	signedStaleAfter = 10 * time.Second // a signature is made once, for all its repeats

	// So many envelopes wait for their sender's proof: of one epoch, and of all.
	maxHeld, maxHeldInAll = 32, 1024

	// slowKeying is how long this radio may be busy before it asks the other end of a call for patience.
	slowKeying = time.Second
)

// Keying is the kind of that message. Its Serial is the call's ID.
const Keying ext.Kind = "keying"

// Recipient is the layer above, which reads messages and hands them on.
type Recipient interface {
	// Parse reads a MONP message, and counts one that cannot be read.
	Parse(payload []byte) (m monp.Message, ok bool)
	// ElementsOf reads a message that is nothing but extension elements.
	ElementsOf(m monp.Message) ext.Elements
	// Deliver takes a message that is genuine and fresh.
	Deliver(from Origin, m monp.Message, e ext.Elements)
	// DeliverUnconfirmed takes an alert that is genuine, but may be a replay.
	DeliverUnconfirmed(from Origin, alert monp.Message)
}

// Deps is what a Sealer, Streams and CallKeys use.
type Deps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Random   *rand.Rand
	Jobs     *env.Jobs
	Health   *env.Health
	Counters *api.Counters
	Link     *link.Link
	Keyring  *Keyring
}

// scheme is what differs with the version of the key file: what an envelope holds, and how its
// sender is proven.
type scheme interface {
	start()
	send(o *outgoing)
	// authorise says where the counters of a group's stream stand.
	authorise(g *keys.Generation, p Protection, a authorisation)
	// receive takes an envelope that some holder of its key has made.
	receive(e envelope)
}

// Sealer puts signalling into envelopes, and takes it out of those that are genuine and
// fresh. It is used only if the Keyring IsSealing.
type Sealer struct {
	settings  *config.Settings
	clock     *env.Clock
	random    *rand.Rand
	jobs      *env.Jobs
	health    *env.Health
	counters  *api.Counters
	link      *link.Link
	keyring   *Keyring
	recipient Recipient
	streams   *Streams
	scheme    scheme

	epoch  secure.Epoch // of this run
	serial uint64       // of our last envelope
	// Envelopes are known again by their tags. Any holder of a key can use another's epoch and
	// serials, so a window of those would let it silence her. A long recording can push a tag
	// out of arrived, but none of it gets into believed.
	arrived, believed relay.Seen
	made, checked     signatureCache
	keying            env.Pace
}

// outgoing is a message that is to be sealed.
type outgoing struct {
	message    monp.Message
	payload    []byte
	generation *keys.Generation
	call       *CallKey // of the private call that it belongs to, or nil
	to         []netip.Addr
}

// envelope is one that has been opened, and what it held.
type envelope struct {
	secure.Envelope
	tag      uint64
	origin   Origin
	arrived  time.Duration
	message  monp.Message
	elements ext.Elements
}

func (e *envelope) generation() *keys.Generation { return e.origin.generation }

// NewSealer returns one that is to be given a Recipient before it is used.
func NewSealer(d Deps) *Sealer {
	s := &Sealer{
		settings: d.Settings, clock: d.Clock, random: d.Random, jobs: d.Jobs, health: d.Health, counters: d.Counters, link: d.Link, keyring: d.Keyring,
		made: signatureCache{clock: d.Clock, jobs: d.Jobs}, checked: signatureCache{clock: d.Clock, jobs: d.Jobs},
	}
	switch {
	case !d.Keyring.IsSealing():
	case d.Keyring.IsCertified():
		s.scheme = newCertified(s)
	default:
		s.scheme = newVersion1(s)
	}
	return s
}

// DeliverTo names the layer above.
func (s *Sealer) DeliverTo(r Recipient) { s.recipient = r }

// Start is for a link that has come up.
func (s *Sealer) Start() {
	if s.scheme != nil {
		s.scheme.start()
	}
}

// Settled reports whether no message still waits for its signature.
func (s *Sealer) Settled() bool { return !s.made.isBusy() }

// Send seals m with the key of its group, or else the fleet's. call is the key of the private
// call that it belongs to, and else nil.
func (s *Sealer) Send(m monp.Message, call *CallKey, to ...netip.Addr) {
	s.sendUnder(s.keyring.current(), m, call, to)
}

func (s *Sealer) sendUnder(g *keys.Generation, m monp.Message, call *CallKey, to []netip.Addr) {
	if endsUrgency(m) && m.Changer != s.settings.ID { // We can sign it only in our own name.
		m.Changer = s.settings.ID
		m.Extension = ext.Elements{Reason: repeatedReason}.String()
	}
	payload, err := m.Marshal()
	if _, held := g.Key(ScopeOf(m.Group)); !held || err != nil {
		s.counters.SendErrors++
		return
	}
	s.scheme.send(&outgoing{message: m, payload: payload, generation: g, call: call, to: to})
}

// repeatedReason marks an END whose signer only passes on another's.
const repeatedReason = "repeated"

// IsRepeatedEnd reports whether a message ends an emergency or imminent peril, and does not name who did.
func IsRepeatedEnd(m monp.Message) bool {
	e, _ := ext.Parse(m.Extension)
	return endsUrgency(m) && e.Reason == repeatedReason
}

func endsUrgency(m monp.Message) bool {
	return m.Type == monp.GroupEmergencyEnd || m.Type == monp.GroupImminentPerilEnd
}

func (s *Sealer) tell(g *keys.Generation, group string, e ext.Elements, to netip.Addr) {
	e.From = s.settings.ID
	s.sendUnder(g, monp.Message{Type: monp.Extended, Group: group, Extension: e.String()}, nil, []netip.Addr{to})
}

// seal sends a body in an envelope.
func (s *Sealer) seal(g *keys.Generation, group string, body []byte, to []netip.Addr) {
	key, held := g.Key(ScopeOf(group))
	if !held {
		return
	}
	s.serial++
	datagram, err := key.Seal(secure.Envelope{Epoch: s.epoch, Serial: s.serial, Uptime: s.clock.Now(), Body: body})
	if err == nil {
		s.link.SendSignalling(datagram, to)
	}
}

// Receive takes a datagram that has come to the signalling port.
func (s *Sealer) Receive(d link.Datagram) {
	keyID, err := secure.SealedWith(d.Payload)
	if errors.Is(err, secure.ErrUnprotected) {
		s.keyring.nameUnsealed(d)
		s.keyring.reject(d.From.Addr(), err)
		return
	}
	generation, key := s.keyring.find(keyID)
	if generation == nil {
		s.keyring.rejectKey(d, keyID)
		return
	}
	opened, err := key.Open(d.Payload)
	if err == nil && opened.Epoch == s.epoch {
		err = secure.ErrReplayed
	}
	if err != nil {
		s.keyring.reject(d.From.Addr(), err)
		return
	}
	e := envelope{Envelope: opened, tag: binary.BigEndian.Uint64(d.Payload[len(d.Payload)-8:]), origin: OriginOf(d), arrived: s.clock.Now()}
	e.origin.generation = generation
	e.origin.scope = key.Group
	s.scheme.receive(e)
}

// noteIn adds an envelope to one of the two memories, and counts one that is there already.
func (s *Sealer) noteIn(memory *relay.Seen, e *envelope) (isNew bool) {
	isNew = memory.Add(e.tag)
	if !isNew {
		s.counters.Replayed++
	}
	return isNew
}

// readMessage reports whether an envelope holds one that concerns this radio.
func (s *Sealer) readMessage(e *envelope, payload []byte) (isForUs bool) {
	m, ok := s.recipient.Parse(payload)
	if !ok {
		return false
	}
	e.message = m
	e.elements = s.recipient.ElementsOf(m)
	if m.Group != "" && !e.origin.SpeaksFor(m.Group) {
		s.keyring.reject(e.origin.Addr, secure.ErrForged)
		return false
	}
	user := s.settings.ID
	isOfOthersCall := m.Type.IsPrivate() && m.Caller != user && m.Callee != user
	acknowledgesOther := (m.Type == monp.AlertAck || m.Type == monp.AlertCancelAck) && m.Originator != user
	return !isOfOthersCall && !acknowledgesOther && (e.elements.To == "" || e.elements.To == user)
}

// isFresh takes times on our clock. It also refuses what was sent before this radio started,
// which it may have heard then.
func (s *Sealer) isFresh(sent, arrived, limit time.Duration) bool {
	return (arrived-sent).Abs() <= limit && sent >= s.clock.Started()
}

// askForPatience keeps the other end of a private call from giving up on a board that is slow to key it.
func (s *Sealer) askForPatience(e *envelope) {
	m := &e.message
	if (m.Type != monp.PrivateSetup && m.Type != monp.PrivateAccept) || s.jobs.BusyFor() < slowKeying {
		return
	}
	peer := m.Caller
	if peer == s.settings.ID {
		peer = m.Callee
	}
	allowed := s.keying.Take(s.clock.Now(), slowKeying/4, 0)
	if allowed {
		s.tell(e.generation(), FleetScope, ext.Elements{Kind: Keying, To: peer, Serial: uint32(m.CallID)}, e.origin.Addr)
	}
}

const warnUnproven = "unproven"

// warnOfSilence is for a sender that keeps sending, and has answered no challenge.
func (s *Sealer) warnOfSilence(addr netip.Addr) {
	s.health.Notice(warnUnproven, "traffic from %s is being dropped, as it answers no challenge: it does not hear this radio, or it is a recording", addr)
}
