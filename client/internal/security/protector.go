package security

import (
	"maps"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/transport/secure"
)

// A talker authorises its stream once in so many packets, for those who join late or lose one.
const usualAuthorisation, spareAuthorisation = 10, 30

// Protection says how what one session sends is protected, on a radio with keys.
type Protection struct {
	// Private is a private call's stream to its peer. If it is nil, the key is that of Group.
	Private *secure.Stream
	Group   string
	// Channel is where signalling reaches all who hear the group's call.
	Channel netip.Addr
}

// Sequencer gives the sequence number of a session's next RTP packet.
type Sequencer interface{ Sequence() uint16 }

// Protector sends the packets of one session: encrypted, if the radio has keys.
type Protector struct {
	streams    *Streams
	protection Protection
	ssrc       uint32
	sequencer  Sequencer

	outgoing     map[*keys.Generation]*secure.Stream
	authorisedAt time.Duration
	authorisedIn *keys.Generation // of the last authorisation to talk
	isSpare      bool
	scratch      []byte
}

// NewProtector returns that of the session with the given SSRC.
func (ss *Streams) NewProtector(p Protection, ssrc uint32, sequencer Sequencer) *Protector {
	return &Protector{streams: ss, protection: p, ssrc: ssrc, sequencer: sequencer, outgoing: map[*keys.Generation]*secure.Stream{}}
}

// SpareAuthorisations makes them rarer while every listener is known to hear them.
func (p *Protector) SpareAuthorisations(spare bool) { p.isSpare = spare }

func (p *Protector) authorisationInterval() time.Duration {
	packets := time.Duration(usualAuthorisation)
	if p.isSpare {
		packets = spareAuthorisation
	}
	return min(packets*max(p.streams.settings.Audio.PacketTime, pcm.FrameTime), authorisationLife/3)
}

// Send sends a packet of speech or floor control.
func (p *Protector) Send(to netip.AddrPort, packet []byte, flow Flow) {
	switch {
	case !p.streams.keyring.IsKeyed():
		p.streams.link.Send(to, packet)
	case p.protection.Private != nil:
		p.encryptAndSend(p.protection.Private, to, packet, flow)
	default:
		p.sendToGroup(to, packet, flow)
	}
}

func (p *Protector) sendToGroup(to netip.AddrPort, packet []byte, flow Flow) {
	keyring := p.streams.keyring
	generation := keyring.current()
	stream, err := p.groupStream(generation)
	if err != nil {
		p.streams.counters.SendErrors++
		return
	}
	authorisedLately := generation == p.authorisedIn && p.streams.clock.Since(p.authorisedAt) < p.authorisationInterval()
	if keyring.IsSealing() && (flow == FloorControl || !authorisedLately) {
		isTalking := isTalk(packet, flow) || !keyring.IsCertified()
		p.authorise(generation, authorisation{ssrc: p.ssrc, next: stream.Next(), isTalking: isTalking})
	}
	p.encryptAndSend(stream, to, packet, flow)
}

func (p *Protector) encryptAndSend(stream *secure.Stream, to netip.AddrPort, packet []byte, flow Flow) {
	var err error
	p.scratch, err = stream.Protect(p.scratch, packet, flow == FloorControl)
	if err == nil {
		p.streams.link.Send(to, p.scratch)
	}
}

// authorise tells the listeners where the stream's counters stand.
func (p *Protector) authorise(generation *keys.Generation, a authorisation) {
	p.streams.sealer.scheme.authorise(generation, p.protection, a)
	if a.isTalking {
		p.authorisedAt = p.streams.clock.Now()
		p.authorisedIn = generation
	}
}

// groupStream returns the session's stream under a generation's key, which it starts if need be.
func (p *Protector) groupStream(generation *keys.Generation) (*secure.Stream, error) {
	if stream := p.outgoing[generation]; stream != nil {
		return stream, nil
	}
	key, held := generation.Key(ScopeOf(p.protection.Group))
	if !held {
		return nil, secure.ErrUnprotected
	}
	stream, err := secure.GroupStream(key, key.UserID(p.streams.settings.ID))
	if err != nil {
		return nil, err
	}
	// The counters start anywhere in the lower half of their range, so that an SSRC which is drawn
	// twice is still most unlikely to repeat a nonce.
	rollover := p.streams.random.Uint32() >> 1  // of 32 bits
	control := p.streams.random.Uint32()>>2 + 1 // of 31 bits, and never 0
	stream.StartAt(p.ssrc, secure.Position{RTP: uint64(rollover)<<sequenceBits | uint64(p.sequencer.Sequence()), Control: control})
	maps.DeleteFunc(p.outgoing, func(old *keys.Generation, _ *secure.Stream) bool { return !p.streams.keyring.isHeld(old) })
	p.outgoing[generation] = stream
	return stream, nil
}
