package security

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/hashchain"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// certified is the scheme of radios that have keys of their own.
type certified struct {
	*Sealer
	own    *ownKeys
	chains chains[hashchain.Source]

	senders    epochTable[*sender]
	held       int // envelopes that wait, of all senders
	counted    int // of those, as a crowd
	countedAt  time.Duration
	challenger challenger
	prover     prover

	lastAlert    monp.Type // ALERT or ALERT CANCEL, whichever was last signed
	unconfirmed  env.Pace
	waitingTexts []*privateText
}

func newCertified(s *Sealer) *certified {
	var start [8]byte
	env.Fill(s.random, start[:])
	s.epoch = s.keyring.own.certificate.Epoch(start)
	c := &certified{
		Sealer: s, own: s.keyring.own, chains: newSources(s.random, s.epoch, s.settings.Groups),
		senders: newEpochTable(s.settings.Limits.Peers, func() *sender { return &sender{} }),
	}
	s.keyring.OnChange(c.forgetLeftOut)
	return c
}

func (c *certified) start() {}

func (c *certified) send(o *outgoing) {
	c.renewAnchor()
	switch elements := c.recipient.ElementsOf(o.message); {
	case belongsToCall(o.message, elements):
		c.sendInCall(o)
	case recipientOf(o.message) != "":
		c.sendPrivateText(o)
	case needsSignature(o.message, elements):
		c.sendSigned(o, o.payload)
	default:
		c.sendContent(o.message.Group, o.payload, o.to...)
	}
}

// sendContent seals with the keys that are in use now, whichever were when its signature was begun.
func (c *certified) sendContent(group string, content []byte, to ...netip.Addr) {
	c.seal(c.keyring.newest(), group, keywire.BodyOf(c.link.Addr(), content), to)
}

func (c *certified) authorise(_ *keys.Generation, p Protection, a authorisation) {
	stream := keywire.Stream{SSRC: a.ssrc, RTP: a.next.RTP, Control: a.next.Control, IsTalking: a.isTalking}
	chain := c.chains.chainFor(&stream, ScopeOf(p.Group))
	if chain == nil {
		c.counters.SendErrors++
		return
	}
	c.renewAnchor()
	stream.Token = chain.Token(c.clock.Now())
	c.sendContent(p.Group, stream.Octets(), p.Channel)
}

func (c *certified) receive(opened envelope) {
	e := &opened
	body, err := keywire.ParseBody(e.Body)
	if err != nil {
		c.counters.Malformed++
		return
	}
	if body.From != e.origin.Addr { // A false repeater has passed it on as another's.
		c.keyring.reject(e.origin.Addr, secure.ErrForged)
		return
	}
	e.origin.body = body
	e.origin.epoch, e.origin.content = e.Epoch, e.Body
	isNew := c.noteIn(&c.arrived, e)
	switch {
	case !isNew:
	case body.Signed != nil && !c.mayHaveSigned(e):
		c.keyring.rejectPosing(e.origin.Addr, body.Signed.Certificate.User)
	case body.Challenge != nil:
		c.receiveChallenge(e)
	case body.Proof != nil:
		c.receiveProof(e)
	case body.Stream != nil:
		c.judge(c.senders.use(e.Epoch, e.arrived), e)
	case body.Confidential != nil:
		if body.Confidential.Radio == c.own.certificate.Radio {
			c.judge(c.senders.use(e.Epoch, e.arrived), e)
		}
	default:
		c.receiveMessage(e)
	}
}

func (c *certified) receiveMessage(e *envelope) {
	isForUs := c.readMessage(e, e.origin.body.Message)
	if !isForUs {
		return
	}
	if claimed, isGood := c.checkClaim(e); !isGood {
		c.keyring.rejectPosing(e.origin.Addr, claimed)
		return
	}
	c.askForPatience(e)
	c.judge(c.senders.use(e.Epoch, e.arrived), e)
}

// judge delivers an envelope, or holds it until enough is known of its sender.
func (c *certified) judge(s *sender, e *envelope) {
	stream := e.origin.body.Stream
	isInOtherName := e.elements.From != "" && e.elements.From != s.user // Then either it or the proof is false.
	needsIdentity := stream != nil || e.origin.body.Signed != nil || isInOtherName
	switch {
	case !c.keyring.isHeld(e.generation()):
	case !c.isFreshFrom(s, e):
		c.showAlertMeanwhile(s, e)
		c.hold(s, e)
		c.challenge(s, e)
	case needsIdentity && !s.isIdentified():
		c.hold(s, e)
		c.identify(s, urgencyOf(e))
	case stream != nil && !s.covers(stream.Token):
		c.hold(s, e)
		c.challenge(s, e)
	default:
		s.followDrift(e)
		c.believe(s, e)
	}
}

func (c *certified) isFreshFrom(s *sender, e *envelope) bool {
	return s.isLive && c.isFresh(s.offset+e.Uptime, e.arrived, staleAfter)
}

// believe takes an envelope that is fresh.
func (c *certified) believe(s *sender, e *envelope) {
	isNew := c.noteIn(&c.believed, e)
	switch body := e.origin.body; {
	case !isNew:
	case body.Stream != nil:
		c.receiveStream(s, e)
	case body.Signed != nil:
		c.believeSigned(s, e)
	case e.elements.From != "" && e.elements.From != s.user:
		c.keyring.rejectPosing(e.origin.Addr, e.elements.From)
	default:
		c.recipient.Deliver(e.origin, e.message, e.elements)
	}
}

// receiveStream lets a stream play for a time that is counted from its token, so that showing that
// again gains nothing.
func (c *certified) receiveStream(s *sender, e *envelope) {
	stream := e.origin.body.Stream
	chain := s.chains.chainFor(stream, e.origin.scope)
	isGenuine := chain != nil && chain.Check(stream.Token)
	if !isGenuine {
		c.keyring.rejectPosing(e.origin.Addr, s.user)
		return
	}
	until := min(s.offset+stream.Token.End(), e.arrived+hashchain.Slot) + authorisationLife
	if until <= c.clock.Now() {
		c.counters.Replayed++
		return
	}
	next := secure.Position{RTP: stream.RTP, Control: stream.Control}
	c.streams.authorise(e.origin, authorisation{user: s.user, isProven: true, isTalking: stream.IsTalking, ssrc: stream.SSRC, next: next, until: until})
}

// hold keeps only the latest of a sender's beacons, for which there is always room.
func (c *certified) hold(s *sender, e *envelope) {
	isBeacon := func(e *envelope) bool { return e.elements.Kind == ext.Beacon }
	e.origin.WasHeld = true
	switch i := slices.IndexFunc(s.held, isBeacon); {
	case isBeacon(e) && i >= 0:
		s.held[i] = e
	case isBeacon(e), len(s.held) < maxHeld && c.held < maxHeldInAll+len(c.senders.known):
		s.held = append(s.held, e)
		c.held++
	default:
		c.counters.Limited++
	}
}

func (c *certified) takeHeld(s *sender) []*envelope {
	held := s.held
	s.held = nil
	c.held -= len(held)
	return held
}

// release judges again what was held, now that there is a proof. What that shows to be old is dropped.
func (c *certified) release(s *sender) {
	for _, e := range c.takeHeld(s) {
		stream := e.origin.body.Stream
		isUncovered := stream != nil && s.isIdentified() && !s.covers(stream.Token)
		if c.isFreshFrom(s, e) && !isUncovered {
			c.judge(s, e)
		} else {
			c.counters.Replayed++
		}
	}
}
