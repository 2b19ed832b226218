package security

import (
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file is the scheme of the first release's key files, which its radios share with ours. Such a
// file may hold two generations, and a radio sends under the older while one in range has only that.

const (
	// A radio that holds two generations greets under the old one so often, at this interval.
	hellos        = 3
	helloInterval = 100 * time.Millisecond
	// overlapTime is how long the old keys stay in use after a radio with only those was last proven.
	overlapTime = 2 * time.Minute
	// sequenceBits is the width of RTP's sequence number, which the rollover counter extends.
	sequenceBits = 16
)

type version1 struct {
	*Sealer
	senders     epochTable[*v1Sender]
	challenging int // challenges that wait for their answer
	held        int // envelopes that wait for a challenge, of all senders
	repeats     env.Pace
}

// v1Sender is live once any holder of a key has answered for it.
type v1Sender struct {
	run
	// These come from a signed answer.
	user         string
	generation   *keys.Generation
	signedOffset time.Duration
	signedAt     time.Duration

	challenge *v1Challenge // nil unless one waits for its answer
}

type v1Envelope struct {
	envelope
	signature *secure.Signed // nil if it has none
}

func newVersion1(s *Sealer) *version1 {
	env.Fill(s.random, s.epoch[:])
	return &version1{Sealer: s, senders: newEpochTable(s.settings.Limits.Peers, func() *v1Sender { return &v1Sender{} })}
}

// start greets under the old keys. A radio with only those will challenge that, and so make itself known.
func (v *version1) start() {
	if len(v.keyring.generations()) == 1 {
		return
	}
	old := v.keyring.generations()[1]
	v.clock.Repeat(hellos, helloInterval, func() {
		v.tell(old, FleetScope, ext.Elements{Kind: ext.Hello}, v.settings.Network.Signalling)
	}, nil)
}

func (v *version1) fallBackFor(user string) {
	k := v.keyring
	k.oldUntil = v.clock.Now() + overlapTime
	v.health.Raise(warnOldKeys, k.oldUntil, "a radio in range ("+user+") has only the old keys, so those are still in use; give it its new file")
	k.tellOfChange()
}

func (v *version1) send(o *outgoing) {
	seal := func(body []byte) { v.seal(o.generation, o.message.Group, body, o.to) }
	if v1SignerOf(o.message, v.recipient.ElementsOf(o.message), "") != "" {
		v.sign(o.generation, o.payload, seal)
	} else {
		seal(o.payload)
	}
}

func (v *version1) authorise(g *keys.Generation, p Protection, a authorisation) {
	next := a.next
	v.tell(g, p.Group, ext.Elements{
		Kind: ext.Stream, Serial: a.ssrc, Rollover: uint32(next.RTP >> sequenceBits), Sequence: uint32(uint16(next.RTP)), Control: next.Control,
	}, p.Channel)
}

func (v *version1) receive(opened envelope) {
	isNew := v.noteIn(&v.arrived, &opened)
	if !isNew {
		return
	}
	signature, payload := secure.CutSignature(opened.Body)
	e := &v1Envelope{opened, signature}
	isForUs := v.readMessage(&e.envelope, payload)
	if !isForUs {
		return
	}
	sender := v.senders.use(e.Epoch, v.clock.Now())
	v.askForPatience(&e.envelope)
	switch {
	case !e.isSignedAsDue(v.settings.ID):
		v.keyring.reject(e.origin.Addr, secure.ErrForged)
	case e.elements.Kind == ext.Challenge:
		v.prove(sender, e)
	case e.elements.Kind == ext.Proof:
		v.verify(e, func() { v.acceptProof(sender, e) })
	case v.trusts(sender, e):
		v.renewProof(sender, e)
		v.deliver(e)
	default:
		v.showAlertMeanwhile(sender, e)
		v.hold(sender, e)
	}
}

// showAlertMeanwhile is for an envelope that is to be held. An alert cannot wait for a
// challenge, nor fail for want of a way back.
func (v *version1) showAlertMeanwhile(sender *v1Sender, e *v1Envelope) {
	knownStale := sender.isLive && !v.isFresh(sender.offset+e.Uptime, e.arrived, staleAfter)
	if e.message.Type == monp.Alert && !knownStale && !slices.Contains(e.generation().LeftOut, e.message.Originator) {
		v.recipient.DeliverUnconfirmed(e.origin, e.message)
	}
}

func (v *version1) deliver(e *v1Envelope) {
	isNew := v.noteIn(&v.believed, &e.envelope)
	switch x := &e.elements; {
	case !isNew:
	case x.Kind == ext.Stream:
		next := secure.Position{RTP: uint64(x.Rollover)<<sequenceBits | uint64(x.Sequence), Control: x.Control}
		v.streams.authorise(e.origin, authorisation{user: x.From, isTalking: true, ssrc: x.Serial, next: next, until: v.clock.Now() + authorisationLife})
	default:
		v.verify(e, func() { v.recipient.Deliver(e.origin, e.message, e.elements) })
	}
}
