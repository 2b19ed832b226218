package security

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/floor/mcpt"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file opens SRTP. A group's key outlasts its calls, so recorded speech would decrypt
// again at any radio that has not heard it since it started. A talker therefore authorises its
// stream in fresh envelopes, saying where its counters stand, and nothing from before that
// point is played.

const (
	authorisationLife = 3 * time.Second
	maxStreams        = 256
	// So many packets wait so long for their authorisation, which comes by another socket and
	// may be just behind.
	maxUnauthorised  = 48
	unauthorisedWait = 500 * time.Millisecond
	// maxLead is how far a stream's packets may be ahead of a fresh authorisation: SRTP's replay window.
	maxLead = 128
)

// Flow is one of the two kinds of datagram in a call.
type Flow uint8

// The flows.
const (
	Speech       Flow = iota // SRTP
	FloorControl             // SRTCP
)

// FlowAt returns the flow that arrives at one of a call's endpoints.
func FlowAt(at netip.AddrPort, of link.Endpoints) Flow {
	if at == of.Floor {
		return FloorControl
	}
	return Speech
}

// isTalk reports whether a packet in the clear is one that only the holder of the floor sends.
func isTalk(packet []byte, flow Flow) bool {
	const typeBits = 0x0F // of RTCP's subtype, whose fifth asks for an acknowledgement
	return flow == Speech || (len(packet) > 0 && mcpt.Type(packet[0]&typeBits) == mcpt.Taken)
}

// Endpoint says how the media that arrive at one address are protected.
type Endpoint struct {
	Flow Flow
	// Group is whose key it is, unless IsPrivate.
	Group     string
	IsPrivate bool
	// Private is a private call's stream from its peer, or nil while that has no key.
	Private *secure.Stream
	Peer    string
}

// MediaReceiver is the layers above.
type MediaReceiver interface {
	// EndpointAt reports whether any call or group expects media at an address.
	EndpointAt(at netip.AddrPort) (e Endpoint, expected bool)
	// ReceiveMedia takes speech or floor control in the clear. It must not keep the payload.
	ReceiveMedia(d link.Datagram)
}

// Streams opens the media that arrive, and makes the Protectors of those that are sent.
type Streams struct {
	settings *config.Settings
	clock    *env.Clock
	random   *rand.Rand
	counters *api.Counters
	link     *link.Link
	keyring  *Keyring
	sealer   *Sealer
	receiver MediaReceiver

	incoming     []*incomingStream // least lately used first
	unauthorised []heldPacket
	scratch      []byte
	keyedSenders keyedSenders
}

// incomingStream is one talker's, under a group's key.
type incomingStream struct {
	*secure.Stream
	keyID, userID, ssrc uint32
	sender              string          // the user who has proven to send it, if any has
	from                secure.Position // nothing before this is played
	reached             secure.Position // the highest that has opened, or from
	authorisedUntil     time.Duration   // for any floor control that is no talk
	talksUntil          time.Duration
}

// authorisation is a talker's word on its stream.
type authorisation struct {
	user      string
	isProven  bool // to be that user's
	isTalking bool
	ssrc      uint32
	next      secure.Position
	until     time.Duration
}

// groupPacket is a datagram that such a stream has opened.
type groupPacket struct {
	link.Datagram
	stream *incomingStream
	flow   Flow
	index  uint64 // as in secure.Position
}

type heldPacket struct {
	groupPacket
	arrived time.Duration
}

// NewStreams returns those that are to be given a MediaReceiver before any datagram.
func NewStreams(d Deps, sealer *Sealer) *Streams {
	sealer.streams = &Streams{
		settings: d.Settings, clock: d.Clock, random: d.Random, counters: d.Counters, link: d.Link, keyring: d.Keyring, sealer: sealer,
		keyedSenders: newKeyedSenders(d.Settings.Limits.Peers),
	}
	return sealer.streams
}

// DeliverTo names the layers above.
func (ss *Streams) DeliverTo(r MediaReceiver) { ss.receiver = r }

// Receive takes a datagram that is not signalling.
func (ss *Streams) Receive(d link.Datagram) {
	switch {
	case ss.keyring.HasNoVoice():
	case ss.keyring.IsKeyed():
		ss.receiveProtected(d)
	case ss.keyedSenders.has(d.From.Addr(), ss.clock.Now()):
		ss.counters.Unknown++
	default:
		ss.receiver.ReceiveMedia(d)
	}
}

func (ss *Streams) receiveProtected(d link.Datagram) {
	switch endpoint, expected := ss.receiver.EndpointAt(d.To); {
	case !expected:
	case !endpoint.IsPrivate:
		ss.receiveGroup(endpoint, d)
	case endpoint.Private != nil:
		opened, ok := ss.open(endpoint.Private, d, endpoint.Flow)
		opened.Sender = endpoint.Peer
		if ok {
			ss.receiver.ReceiveMedia(opened)
		}
	}
}

func (ss *Streams) receiveGroup(endpoint Endpoint, d link.Datagram) {
	label, err := secure.ReadLabel(d.Payload, endpoint.Flow == FloorControl)
	generation, key := ss.keyring.find(label.KeyID)
	if err == nil && generation == nil {
		ss.keyring.rejectKey(d, label.KeyID)
		return
	}
	if err != nil || key.Group != ScopeOf(endpoint.Group) {
		ss.keyring.reject(d.From.Addr(), cmp.Or(err, secure.ErrForged))
		return
	}
	stream := ss.streamOf(key.Key, label.UserID, label.SSRC)
	if stream == nil {
		return
	}
	opened, ok := ss.open(stream.Stream, d, endpoint.Flow)
	if !ok {
		return
	}
	ss.keep(stream)
	p := groupPacket{Datagram: opened, stream: stream, flow: endpoint.Flow, index: label.Index}
	stream.reach(p.position())
	if !ss.settings.Seal || ss.admits(&p) {
		ss.deliver(p)
		return
	}
	ss.counters.Unvouched++
	p.Payload = slices.Clone(p.Payload)
	ss.unauthorised = list.AppendBounded(ss.unauthorised, heldPacket{p, ss.clock.Now()}, maxUnauthorised)
}

// open returns a datagram in the clear, which is valid until the next is opened.
func (ss *Streams) open(stream *secure.Stream, d link.Datagram, flow Flow) (opened link.Datagram, ok bool) {
	packet, err := stream.Open(ss.scratch, d.Payload, flow == FloorControl)
	if err != nil {
		ss.keyring.reject(d.From.Addr(), err)
		return d, false
	}
	ss.scratch = packet
	d.Payload = packet
	return d, true
}

// streamOf finds a stream, or makes one that is not kept until something of it is genuine.
func (ss *Streams) streamOf(key secure.Key, userID, ssrc uint32) *incomingStream {
	for _, s := range slices.Backward(ss.incoming) {
		if s.ssrc == ssrc && s.userID == userID && s.keyID == key.ID {
			return s
		}
	}
	stream, err := secure.GroupStream(key, userID)
	if err != nil {
		return nil
	}
	return &incomingStream{Stream: stream, keyID: key.ID, userID: userID, ssrc: ssrc}
}

func (ss *Streams) isAuthorised(s *incomingStream) bool { return ss.clock.Now() < s.authorisedUntil }

func (ss *Streams) admits(p *groupPacket) bool {
	if isTalk(p.Payload, p.flow) {
		return ss.clock.Now() < p.stream.talksUntil
	}
	return ss.isAuthorised(p.stream)
}

// keep makes s the most lately used. If there are then too many, one that is not authorised goes first.
func (ss *Streams) keep(s *incomingStream) {
	if n := len(ss.incoming); n > 0 && ss.incoming[n-1] == s {
		return
	}
	ss.incoming = append(list.Without(ss.incoming, s), s)
	if len(ss.incoming) > maxStreams {
		i := max(slices.IndexFunc(ss.incoming, func(old *incomingStream) bool { return !ss.isAuthorised(old) }), 0)
		ss.incoming = slices.Delete(ss.incoming, i, i+1)
	}
}

func (ss *Streams) deliver(p groupPacket) {
	first := p.stream.from.RTP
	if p.flow == FloorControl {
		first = uint64(p.stream.from.Control)
	}
	if p.index < first {
		ss.counters.Replayed++
		return
	}
	p.Sender = p.stream.sender
	ss.receiver.ReceiveMedia(p.Datagram)
}

func (p *groupPacket) position() secure.Position {
	if p.flow == FloorControl {
		return secure.Position{Control: uint32(p.index)}
	}
	return secure.Position{RTP: p.index}
}

func (s *incomingStream) reach(p secure.Position) {
	s.reached = secure.Position{RTP: max(s.reached.RTP, p.RTP), Control: max(s.reached.Control, p.Control)}
}

// isFarBeyond reports whether the stream would drop the packets that follow a position, as too old.
func (s *incomingStream) isFarBeyond(p secure.Position) bool {
	return s.reached.RTP >= p.RTP+maxLead || uint64(s.reached.Control) >= uint64(p.Control)+maxLead
}

// authorise takes one that has come in a fresh envelope, and delivers the packets that have waited for it.
func (ss *Streams) authorise(from Origin, a authorisation) {
	key, _ := from.generation.Key(from.scope) // that it came sealed with
	s := ss.streamOf(key, key.UserID(a.user), a.ssrc)
	if s != nil && s.isFarBeyond(a.next) { // Another member has forged a packet of it, which would silence it for good.
		ss.incoming = list.Without(ss.incoming, s)
		s = ss.streamOf(key, key.UserID(a.user), a.ssrc)
	}
	if s == nil {
		return
	}
	if !ss.isAuthorised(s) {
		s.from = a.next
		s.reach(a.next)
	}
	// Another member may have stated counters that are ahead of the talker's own.
	s.from = secure.Position{RTP: min(s.from.RTP, a.next.RTP), Control: min(s.from.Control, a.next.Control)}
	if a.isTalking {
		s.talksUntil = max(s.talksUntil, a.until)
	}
	if a.isProven {
		s.sender = a.user
	}
	s.authorisedUntil = max(s.authorisedUntil, a.until)
	ss.keep(s)
	held := ss.unauthorised
	isDue := func(p heldPacket) bool { return p.stream == s && ss.admits(&p.groupPacket) }
	ss.unauthorised = list.Filter(held, func(p heldPacket) bool { return !isDue(p) && ss.clock.Since(p.arrived) < unauthorisedWait })
	for _, p := range list.Filter(held, isDue) {
		ss.deliver(p.groupPacket)
	}
}
