package security

import (
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/hashchain"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file answers challenges, many with one signature. A proof tells a replayer nothing, so a
// challenge needs none itself.

// maxNonces is how many fit one proof with the most anchors, in an Ethernet frame.
const maxNonces = 90

type prover struct {
	lanes     [urgencies]proofLane
	overheard []overheardNonce // the latest last
	hasProven bool
	term      uint32 // of the latest anchor that has gone to all
}

// overheardNonce is that of a challenge to anyone. Its sender most likely wants our proof too, or has
// lost that to a collision, so it rides along in any that goes to all.
type overheardNonce struct {
	keywire.Nonce
	at time.Duration
}

type proofLane struct {
	rounds
	askers  []asker
	signing int // proofs
}

type asker struct {
	epoch    secure.Epoch
	addr     netip.Addr
	nonce    keywire.Nonce
	isRepeat bool
}

func (c *certified) receiveChallenge(e *envelope) {
	challenge := e.origin.body.Challenge
	c.overhear(challenge.Nonce)
	if challenge.User != c.settings.ID && !slices.Contains(challenge.Epochs, keywire.Prefix(c.epoch[:])) {
		return
	}
	u := routine
	if challenge.IsUrgent {
		u = urgent
	}
	lane := &c.prover.lanes[u]
	a := asker{epoch: e.Epoch, addr: e.origin.Addr, nonce: challenge.Nonce, isRepeat: challenge.IsRepeat}
	isSame := func(other asker) bool { return other.epoch == a.epoch && other.nonce == a.nonce }
	switch i := slices.IndexFunc(lane.askers, isSame); {
	case i >= 0:
		lane.askers[i] = a
	case len(lane.askers) >= c.settings.Limits.Peers:
		c.counters.Limited++
	default:
		lane.askers = append(lane.askers, a)
	}
	c.planProof(u)
}

func (c *certified) overhear(nonce keywire.Nonce) {
	isSpent := func(old overheardNonce) bool { return old.Nonce == nonce || c.clock.Since(old.at) > nonceUse }
	kept := slices.DeleteFunc(c.prover.overheard, isSpent)
	c.prover.overheard = list.AppendBounded(kept, overheardNonce{nonce, c.clock.Now()}, maxNonces)
}

func (c *certified) withOverheard(nonces []keywire.Nonce) []keywire.Nonce {
	for _, o := range slices.Backward(c.prover.overheard) {
		if len(nonces) < maxNonces && c.clock.Since(o.at) <= nonceUse && !slices.Contains(nonces, o.Nonce) {
			nonces = append(nonces, o.Nonce)
		}
	}
	return nonces
}

func (c *certified) planProof(u urgency) {
	if lane := &c.prover.lanes[u]; lane.signing == 0 && len(lane.askers) > 0 && !lane.isPlanned() {
		lane.plan(c.clock, u, c.clock.Now()+c.gatheringTime(u), func() { c.sendProofs(u) })
	}
}

// sendProofs is one round.
func (c *certified) sendProofs(u urgency) {
	lane := &c.prover.lanes[u]
	lane.pace.Spend(c.clock.Now(), c.drawSpacing(u))
	for askers := range slices.Chunk(lane.askers, maxNonces) {
		var nonces []keywire.Nonce
		var all, repeated []netip.Addr
		for _, a := range askers {
			nonces = append(nonces, a.nonce)
			all = append(all, a.addr)
			if a.isRepeat {
				repeated = append(repeated, a.addr)
			}
		}
		if len(all) > roundTimings[u].few {
			nonces = c.withOverheard(nonces)
		}
		lane.signing++
		c.signProof(nonces, func(content []byte) {
			lane.signing--
			c.sendContent(FleetScope, content, c.reach(u, all, repeated)...)
			// Those who have asked again while it was being signed have their answer.
			lane.askers = slices.DeleteFunc(lane.askers, func(a asker) bool { return slices.Contains(nonces, a.nonce) })
			c.planProof(u)
		})
	}
	lane.askers = nil
}

func (c *certified) signProof(nonces []keywire.Nonce, then func(content []byte)) {
	now := c.clock.Now()
	p := keywire.Proof{Term: hashchain.TermAt(now), Anchors: anchorsOf(c.chains, now), Nonces: nonces}
	if !c.prover.hasProven {
		c.prover.hasProven = true
		c.prover.term = p.Term
	}
	sign := c.signer()
	env.Offload(c.jobs, func(io.Reader) ([]byte, error) { return sign(p.Octets()), nil }, func(content []byte, _ error) { then(content) })
}

// renewAnchor tells all of a new term's. One who misses that twice asks when it next needs it.
func (c *certified) renewAnchor() {
	const copies = 2
	p, term := &c.prover, hashchain.TermAt(c.clock.Now())
	if !p.hasProven || term == p.term {
		return
	}
	p.term = term
	c.signProof(nil, func(content []byte) {
		c.clock.Repeat(copies, c.spacing(routine), func() { c.sendContent(FleetScope, content, c.settings.Network.Signalling) }, nil)
	})
}
