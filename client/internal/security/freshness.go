package security

import (
	"encoding/hex"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is the replay defence, which needs no calendar. Every envelope states its
// sender's epoch and uptime. One answered challenge shows that the epoch is live, and
// ties its uptime to ours; from then on the age of each envelope is known.

const (
	staleAfter       = 3 * time.Second
	signedStaleAfter = 10 * time.Second // a signature is made once, for all its repeats
	reproveAfter     = 20 * time.Second // of a sender that uses the old keys

	challengeInterval, slowChallengeInterval = 60 * time.Millisecond, 2 * time.Second
	slowRequests                             = 100 * time.Millisecond // the least T201 of a slow link
	maxSharers                               = 32                     // challenges, of one rate

	challenges       = 16
	signedChallenges = 80 // a small board may be busy with a call key
	nonceSize        = 16 // octets
	maxHeld          = 32 // envelopes of one epoch
	maxHeldInAll     = 1024
)

// challenge is one that waits for its answer.
type challenge struct {
	nonce  string
	signed bool // the answer must be
	isLazy bool // only a beacon waits for it, so there is no hurry
	timer  *env.Timer
	held   []*envelope
}

// isFresh takes times on our clock. It also refuses what was sent before this radio started,
// which it may have heard then.
func (s *Sealer) isFresh(sent, arrived, limit time.Duration) bool {
	return (arrived-sent).Abs() <= limit && sent >= s.clock.Started()
}

// needsSignedProof says when it matters who the sender is. Under the old keys it does, since
// the radio that was left out has them too.
func (s *Sealer) needsSignedProof(e *envelope) bool {
	return e.signature != nil || e.generation() != s.keyring.newest()
}

func (s *Sealer) trusts(sender *epoch, e *envelope) bool {
	switch {
	case !sender.proven || !s.isFresh(sender.offset+e.Uptime, e.arrived, staleAfter):
		return false
	case e.signature != nil:
		sameSigner := sender.user == e.signature.Signer && sender.generation == e.generation()
		return sameSigner && s.isFresh(sender.signedOffset+e.signature.Uptime, e.arrived, signedStaleAfter)
	default:
		return !s.needsSignedProof(e) || sender.generation == e.generation()
	}
}

// renewProof keeps up the proof that a radio with the old keys is still there.
func (s *Sealer) renewProof(sender *epoch, e *envelope) {
	usesOldKeys := e.generation() != s.keyring.newest()
	provenLately := sender.generation == e.generation() && s.clock.Since(sender.signedAt) <= reproveAfter
	if usesOldKeys && !provenLately {
		s.startChallenge(sender, e)
	}
}

// hold keeps an envelope while its sender is challenged.
func (s *Sealer) hold(sender *epoch, e *envelope) {
	senderIsFull := sender.challenge != nil && len(sender.challenge.held) >= maxHeld
	if senderIsFull || s.held >= maxHeldInAll {
		s.counters.Limited++
		return
	}
	s.startChallenge(sender, e)
	e.origin.WasHeld = true
	sender.challenge.held = append(sender.challenge.held, e)
	s.held++
}

// startChallenge does nothing if one that is strong enough for the envelope is running.
func (s *Sealer) startChallenge(sender *epoch, e *envelope) {
	signed, weaker := s.needsSignedProof(e), sender.challenge
	isLazy := e.elements.Kind == ext.Beacon
	if weaker != nil && weaker.isLazy && !isLazy {
		weaker.isLazy = false
		weaker.timer.Restart(0)
	}
	if weaker != nil && (weaker.signed || !signed) {
		return
	}
	var nonce [nonceSize]byte
	env.Fill(s.random, nonce[:])
	c := &challenge{nonce: hex.EncodeToString(nonce[:]), signed: signed, isLazy: isLazy}
	sender.challenge = c
	if weaker != nil {
		weaker.timer.Stop()
		c.held = weaker.held
	} else {
		s.challenging++
	}
	count := challenges
	if signed {
		count = signedChallenges
	}
	origin := e.origin
	c.timer = s.clock.Repeat(count, challengeInterval, func() {
		c.timer.Restart(s.intervalOf(c))
		s.tell(origin.generation, origin.scope, ext.Elements{Kind: ext.Challenge, Nonce: c.nonce, Signed: signed}, origin.Addr)
	}, func() { s.endChallenge(sender) })
	if isLazy && s.isLinkSlow() {
		c.timer.Restart(env.RandomWait(s.random, s.settings.Radio.Beacon) / 2)
	}
}

// isLinkSlow is true where floor control has been told that a round trip is long.
func (s *Sealer) isLinkSlow() bool { return s.settings.Floor.T201 >= slowRequests }

// intervalOf has the challenges that only beacons wait for share one rate. Radios that start together
// would otherwise fill the link with repeats, and keep it full.
func (s *Sealer) intervalOf(c *challenge) time.Duration {
	switch {
	case s.isLinkSlow():
		return slowChallengeInterval
	case c.isLazy:
		return challengeInterval * time.Duration(min(s.challenging, maxSharers))
	default:
		return challengeInterval
	}
}

// prove answers a challenge. That tells a replayer nothing, so it needs no proof itself.
func (s *Sealer) prove(challenger *epoch, e *envelope) {
	if e.elements.Signed && s.jobs.Saturated() {
		s.counters.Limited++
		return
	}
	proof := ext.Elements{Kind: ext.Proof, Nonce: e.elements.Nonce, Signed: e.elements.Signed, Generation: s.keyring.newest().Number}
	s.tell(e.generation(), e.origin.scope, proof, e.origin.Addr)
	s.renewProof(challenger, e)
}

func (s *Sealer) acceptProof(sender *epoch, e *envelope) {
	c, signed := sender.challenge, e.signature != nil
	if c == nil || e.elements.Nonce != c.nonce || c.signed != signed {
		return
	}
	sender.proven = true
	sender.offset = e.arrived - e.Uptime
	if signed {
		s.identify(sender, e)
	}
	s.endChallenge(sender)
}

// identify takes what a signed proof says of its sender.
func (s *Sealer) identify(sender *epoch, proof *envelope) {
	sender.user = proof.signature.Signer
	sender.generation = proof.generation()
	sender.signedOffset = proof.arrived - proof.signature.Uptime
	sender.signedAt = s.clock.Now()
	if newest := s.keyring.newest(); proof.generation() != newest && proof.elements.Generation < newest.Number {
		s.keyring.fallBackFor(sender.user)
	}
}

// endChallenge delivers what was held, as far as it can now be trusted.
func (s *Sealer) endChallenge(sender *epoch) {
	c := sender.challenge
	c.timer.Stop()
	sender.challenge = nil
	s.challenging--
	s.held -= len(c.held)
	for _, e := range c.held {
		if s.trusts(sender, e) {
			s.deliver(e)
		} else {
			s.counters.Replayed++
		}
	}
}
