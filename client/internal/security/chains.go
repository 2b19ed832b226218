package security

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/hashchain"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/transport/secure"
)

// Whoever hears a link can show it again for a few seconds. So a radio has a hash chain for each
// purpose, and a link from asking for the floor, or from talking in one group, lets nobody speak as
// her in another.

// chains are the ones of a run, by their purpose.
type chains[C hashchain.Source | hashchain.Checker] map[keywire.Purpose]*C

// chainFor returns nil if none serves a stream under a scope's key.
func (cs chains[C]) chainFor(stream *keywire.Stream, scope string) *C {
	if !stream.IsTalking {
		return cs[keywire.ForControl]
	}
	if own := cs[keywire.ForTalkIn(scope)]; own != nil {
		return own
	}
	return cs[keywire.ForOtherTalk]
}

// newSources gives the groups one each, as far as a proof has room. The rest share one.
func newSources(random *rand.Rand, epoch secure.Epoch, groups []config.Group) chains[hashchain.Source] {
	purposes := []keywire.Purpose{keywire.ForControl, keywire.ForTalkIn(FleetScope)}
	for _, g := range groups {
		purposes = append(purposes, keywire.ForTalkIn(ScopeOf(g.ID)))
	}
	if len(purposes) > keywire.MaxAnchors {
		purposes = append(purposes[:keywire.MaxAnchors-1], keywire.ForOtherTalk)
	}
	sources := chains[hashchain.Source]{}
	for _, purpose := range purposes {
		var seed [16]byte
		env.Fill(random, seed[:])
		sources[purpose] = hashchain.NewSource(seed, epoch)
	}
	return sources
}

func anchorsOf(sources chains[hashchain.Source], uptime time.Duration) (anchors []keywire.Anchor) {
	for _, purpose := range slices.Sorted(maps.Keys(sources)) {
		anchors = append(anchors, keywire.Anchor{Purpose: purpose, Links: sources[purpose].Anchor(uptime).Links})
	}
	return anchors
}

// newCheckers takes a proof whose signature has been verified.
func newCheckers(p *keywire.Proof, epoch secure.Epoch) chains[hashchain.Checker] {
	checkers := chains[hashchain.Checker]{}
	for _, a := range p.Anchors {
		checkers[a.Purpose] = hashchain.NewChecker(hashchain.Anchor{Term: p.Term, Links: a.Links}, epoch)
	}
	return checkers
}
