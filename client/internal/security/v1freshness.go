package security

import (
	"encoding/hex"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is the replay defence of version 1, in which each pair of radios has its own challenge.

const (
	// A sender that uses the old keys is proven again after the one time, and not believed after the other.
	reproveAfter, oldProofLife = 20 * time.Second, time.Minute

	challengeInterval, slowChallengeInterval = 60 * time.Millisecond, 2 * time.Second
	maxSharers                               = 32 // challenges, of one rate
	// Repeats go at this pace, all challenges together, so that a long recording is not amplified.
	repeatSpacing, repeatCredit = 20 * time.Millisecond, 2 * time.Second

	challenges       = 16
	signedChallenges = 80 // a small board may be busy with a call key
	nonceSize        = 16 // octets
)

// v1Challenge is one that waits for its answer.
type v1Challenge struct {
	nonce   string
	signed  bool // the answer must be
	isLazy  bool // only a beacon waits for it, so there is no hurry
	isSpent bool // It is no longer being sent.
	timer   *env.Timer
	held    []*v1Envelope
}

// needsSignedProof says when it matters who the sender is. Under the old keys it does, since
// the radio that was left out has them too.
func (v *version1) needsSignedProof(e *v1Envelope) bool {
	return e.signature != nil || e.generation() != v.keyring.newest()
}

func (v *version1) trusts(sender *v1Sender, e *v1Envelope) bool {
	switch {
	case !sender.isLive || !v.isFresh(sender.offset+e.Uptime, e.arrived, staleAfter):
		return false
	case e.signature != nil:
		sameSigner := sender.user == e.signature.Signer && sender.generation == e.generation()
		return sameSigner && v.isFresh(sender.signedOffset+e.signature.Uptime, e.arrived, signedStaleAfter)
	default:
		return !v.needsSignedProof(e) || (sender.generation == e.generation() && v.clock.Since(sender.signedAt) < oldProofLife)
	}
}

// renewProof keeps up the proof that a radio with the old keys is still there.
func (v *version1) renewProof(sender *v1Sender, e *v1Envelope) {
	usesOldKeys := e.generation() != v.keyring.newest()
	provenLately := sender.generation == e.generation() && v.clock.Since(sender.signedAt) <= reproveAfter
	if usesOldKeys && !provenLately {
		v.startChallenge(sender, e)
	}
}

// hold keeps an envelope while its sender is challenged.
func (v *version1) hold(sender *v1Sender, e *v1Envelope) {
	senderIsFull := sender.challenge != nil && len(sender.challenge.held) >= maxHeld
	if senderIsFull || v.held >= maxHeldInAll {
		v.counters.Limited++
		return
	}
	v.startChallenge(sender, e)
	e.origin.WasHeld = true
	sender.challenge.held = append(sender.challenge.held, e)
	v.held++
}

// startChallenge does nothing if one that is strong enough for the envelope is running.
func (v *version1) startChallenge(sender *v1Sender, e *v1Envelope) {
	signed, weaker := v.needsSignedProof(e), sender.challenge
	isLazy := e.elements.Kind == ext.Beacon
	if weaker != nil && weaker.isLazy && !isLazy && !weaker.isSpent {
		weaker.isLazy = false
		weaker.timer.Restart(0)
	}
	isStrongEnough := weaker != nil && (weaker.signed || !signed)
	if isStrongEnough && !weaker.isSpent {
		return
	}
	var nonce [nonceSize]byte
	env.Fill(v.random, nonce[:])
	c := &v1Challenge{nonce: hex.EncodeToString(nonce[:]), signed: signed, isLazy: isLazy}
	if isStrongEnough { // It is sent again, and a late answer still counts.
		c.nonce = weaker.nonce
		c.signed = weaker.signed
	}
	sender.challenge = c
	if weaker != nil {
		weaker.timer.Stop()
		c.held = weaker.held
	} else {
		v.challenging++
	}
	count := challenges
	if signed {
		count = signedChallenges
	}
	origin, isRepeat := e.origin, false
	c.timer = v.clock.Repeat(count, challengeInterval, func() {
		c.timer.Restart(v.intervalOf(c))
		if isRepeat {
			allowed := v.repeats.Take(v.clock.Now(), repeatSpacing, repeatCredit)
			if !allowed {
				return
			}
		}
		isRepeat = true
		v.tell(origin.generation, origin.scope, ext.Elements{Kind: ext.Challenge, Nonce: c.nonce, Signed: c.signed}, origin.Addr)
	}, func() { v.awaitLateProof(sender, origin) })
	if isLazy && v.link.IsSlow() {
		c.timer.Restart(env.RandomWait(v.random, v.settings.Radio.Beacon) / 2)
	}
}

// awaitLateProof is for a link with a long round trip.
func (v *version1) awaitLateProof(sender *v1Sender, origin Origin) {
	const persistent = 3 // envelopes
	c := sender.challenge
	c.timer = v.clock.After(queryLife/2, func() {
		if !sender.isLive && len(c.held) >= persistent {
			v.warnOfSilence(origin.Addr)
		}
		v.endChallenge(sender)
	})
	c.isSpent = true
}

// intervalOf has the challenges that only beacons wait for share one rate. Radios that start together
// would otherwise fill the link with repeats, and keep it full.
func (v *version1) intervalOf(c *v1Challenge) time.Duration {
	switch {
	case v.link.IsSlow():
		return slowChallengeInterval
	case c.isLazy:
		return challengeInterval * time.Duration(min(v.challenging, maxSharers))
	default:
		return challengeInterval
	}
}

// prove answers a challenge. That tells a replayer nothing, so it needs no proof itself.
func (v *version1) prove(challenger *v1Sender, e *v1Envelope) {
	if e.elements.Signed && v.jobs.Saturated() {
		v.counters.Limited++
		return
	}
	proof := ext.Elements{Kind: ext.Proof, Nonce: e.elements.Nonce, Signed: e.elements.Signed, Generation: v.keyring.newest().Number}
	v.tell(e.generation(), e.origin.scope, proof, e.origin.Addr)
	v.renewProof(challenger, e)
}

func (v *version1) acceptProof(sender *v1Sender, e *v1Envelope) {
	c, signed := sender.challenge, e.signature != nil
	if c == nil || e.elements.Nonce != c.nonce || c.signed != signed {
		return
	}
	sender.isLive = true
	sender.offset = e.arrived - e.Uptime
	if signed {
		v.identify(sender, e)
	}
	v.endChallenge(sender)
}

// identify takes what a signed proof says of its sender.
func (v *version1) identify(sender *v1Sender, proof *v1Envelope) {
	sender.user = proof.signature.Signer
	sender.generation = proof.generation()
	sender.signedOffset = proof.arrived - proof.signature.Uptime
	sender.signedAt = v.clock.Now()
	if newest := v.keyring.newest(); proof.generation() != newest && proof.elements.Generation < newest.Number {
		v.fallBackFor(sender.user)
	}
}

// endChallenge delivers what was held, as far as it can now be trusted.
func (v *version1) endChallenge(sender *v1Sender) {
	c := sender.challenge
	c.timer.Stop()
	sender.challenge = nil
	v.challenging--
	v.held -= len(c.held)
	for _, e := range c.held {
		if v.trusts(sender, e) {
			v.deliver(e)
		} else {
			v.counters.Replayed++
		}
	}
}
