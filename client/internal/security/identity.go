package security

import (
	"io"
	"maps"
	"slices"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file takes proofs, and so learns who the senders are.

// maxAnticipated is among how many senders each is identified before anything waits for that.
const maxAnticipated = 64

// mayHaveSigned makes the checks of a signature that take no public-key work. An epoch is derived
// from its radio's key, so no member can sign for another's.
func (c *certified) mayHaveSigned(e *envelope) bool {
	certificate := e.origin.body.Signed.Certificate
	return certificate.Owns(e.Epoch) && !c.keyring.leavesOut(certificate)
}

// isGenuine is the public-key work. known is a certificate that has been verified, or nil.
func (own *ownKeys) isGenuine(signed *keywire.Signed, epoch secure.Epoch, known *credential.Certificate) bool {
	isKnown := known != nil && slices.Equal(known.Octets, signed.Certificate.Octets)
	return (isKnown || signed.Certificate.Verify(own.authority)) && signed.Certificate.HasSigned(signed.Covers(epoch), signed.Signature)
}

func (c *certified) receiveProof(e *envelope) {
	body := e.origin.body
	p := &proof{Proof: body.Proof, signed: body.Signed, offset: e.arrived - e.Uptime}
	s, signingTime := c.senders.known[e.Epoch], e.Uptime-body.Signed.Uptime
	isOurs := func(nonce keywire.Nonce) bool { return c.isOurNonce(nonce, s.earliestNonce()) }
	p.isAnswer = signingTime >= 0 && signingTime <= signedStaleAfter && slices.ContainsFunc(p.Nonces, isOurs)
	if s != nil && s.isIdentified() {
		c.receiveFurtherProof(s, p)
	} else if p.isAnswer {
		c.receiveFirstProof(c.senders.use(e.Epoch, e.arrived), p)
	}
}

// receiveFirstProof believes it at once as far as any member would be believed.
func (c *certified) receiveFirstProof(s *sender, p *proof) {
	if s.isLive && !s.isChallenged() {
		return
	}
	s.user = p.signed.Certificate.User
	s.unverified = p
	s.setOffset(p.offset, c.clock.Now())
	c.endChallenge(s)
	c.release(s)
	switch {
	case c.hasTextFor(s.user):
		c.identify(s, urgent)
	case len(c.senders.known) <= maxAnticipated:
		c.identify(s, routine)
	}
}

// receiveFurtherProof changes nothing until it has been verified.
func (c *certified) receiveFurtherProof(s *sender, p *proof) {
	switch {
	case p.isAnswer && s.isChallenged():
		s.unverified = p
		c.identify(s, urgent)
	case p.Term > s.term && s.unverified == nil:
		p.isAnswer = false
		s.unverified = p
		c.identify(s, routine)
	}
}

// identify has a sender's proof verified.
func (c *certified) identify(s *sender, u urgency) {
	switch {
	case s.unverified == nil || s.isVerifying:
	case u == urgent && !c.jobs.Saturated():
		c.verifyProof(s)
	case !s.isDeferred:
		s.isDeferred = true
		isQueued := c.jobs.WhenIdle(func() {
			s.isDeferred = false
			c.identify(s, urgent)
		})
		s.isDeferred = s.isDeferred && isQueued
	}
}

func (c *certified) verifyProof(s *sender) {
	p, own := s.unverified, c.own
	epoch, known := s.epoch, s.certificate
	s.isVerifying = true
	env.Offload(c.jobs, func(io.Reader) (bool, error) { return own.isGenuine(p.signed, epoch, known), nil }, func(isGenuine bool, _ error) {
		s.isVerifying = false
		if s.unverified == p {
			s.unverified = nil
		}
		if isGenuine && !c.keyring.leavesOut(p.signed.Certificate) {
			c.acceptProof(s, p)
		} else {
			c.refuseProof(s)
		}
		c.identify(s, urgent) // if another has come meanwhile
	})
}

func (c *certified) acceptProof(s *sender, p *proof) {
	if s.chains == nil || p.Term > s.term {
		s.chains = newCheckers(p.Proof, s.epoch)
		s.term = p.Term
	}
	s.certificate = p.signed.Certificate
	s.user = s.certificate.User
	if p.isAnswer {
		s.setOffset(p.offset, c.clock.Now())
		c.endChallenge(s)
		c.release(s)
	}
	c.sealWaitingTexts(s)
}

// refuseProof asks again for what is held, since its true sender may yet answer.
func (c *certified) refuseProof(s *sender) {
	c.counters.Forged++
	if s.isIdentified() || s.unverified != nil {
		return
	}
	s.isLive = false
	for _, e := range c.takeHeld(s) {
		if c.clock.Since(e.arrived) < staleAfter {
			c.judge(s, e)
		}
	}
}

func (c *certified) forgetLeftOut() {
	maps.DeleteFunc(c.senders.known, func(_ secure.Epoch, s *sender) bool {
		return s.isIdentified() && c.keyring.leavesOut(s.certificate)
	})
}
