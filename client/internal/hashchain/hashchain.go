// Package hashchain lets a radio show that it is on the air now, at the price of one hash and no
// signature. It is the one-way chain of TESLA (RFC 4082 3.2). The radio signs the chain's Anchor
// once. Each later link stands for one Slot of its uptime, and stays secret unless the radio uses that.
package hashchain

import (
	"crypto/sha256"
	"encoding/binary"
	"time"
)

const (
	// Slot is the time for which one link stands.
	Slot = time.Second
	// termSlots is the length of a chain, and so the most hashes that a Token can cost its receiver.
	termSlots = 2048
)

// Link is a SHA-256 digest, cut short.
type Link [16]byte

// Token is the link for one slot.
type Token struct {
	Slot uint32
	Link Link
}

// Anchor starts the chains of a term and of the next, so that one which is missed costs nothing.
type Anchor struct {
	Term  uint32
	Links [2]Link
}

// SlotAt returns the slot of an uptime.
func SlotAt(uptime time.Duration) uint32 { return uint32(uptime / Slot) }

// TermAt returns the number of the chain that serves at an uptime.
func TermAt(uptime time.Duration) uint32 { return SlotAt(uptime) / termSlots }

// End returns the uptime at which the token's slot is over.
func (t Token) End() time.Duration { return (time.Duration(t.Slot) + 1) * Slot }

// before returns the link that precedes that of a slot. The salt, which is its owner's epoch, and the
// slot keep a search for one link from finding any other.
func before(link Link, salt [16]byte, slot uint32) Link {
	var input [len(link) + len(salt) + 4]byte
	copy(input[:], link[:])
	copy(input[len(link):], salt[:])
	binary.BigEndian.PutUint32(input[len(link)+len(salt):], slot)
	digest := sha256.Sum256(input[:])
	return Link(digest[:])
}

// Source holds the chains of one run of a radio.
type Source struct {
	seed, salt [16]byte
	chains     [2]*chain // of an even term, and of an odd one
}

// chain has its anchor first.
type chain struct {
	term  uint32
	links [termSlots + 1]Link
}

// NewSource takes a secret seed, and a salt that the Checker knows too.
func NewSource(seed, salt [16]byte) *Source { return &Source{seed: seed, salt: salt} }

func (s *Source) chainOf(term uint32) *chain {
	if c := s.chains[term%2]; c != nil && c.term == term {
		return c
	}
	c := &chain{term: term}
	c.links[termSlots] = before(s.seed, [16]byte{}, term)
	for i := uint32(termSlots); i > 0; i-- {
		c.links[i-1] = before(c.links[i], s.salt, term*termSlots+i-1)
	}
	s.chains[term%2] = c
	return c
}

// Anchor returns the one for an uptime. It is no Token, and so may be shown at any time.
func (s *Source) Anchor(uptime time.Duration) Anchor {
	term := TermAt(uptime)
	return Anchor{Term: term, Links: [2]Link{s.chainOf(term).links[0], s.chainOf(term + 1).links[0]}}
}

// Token returns the one for an uptime.
func (s *Source) Token(uptime time.Duration) Token {
	slot := SlotAt(uptime)
	return Token{Slot: slot, Link: s.chainOf(slot / termSlots).links[slot%termSlots+1]}
}

// Checker follows another radio's chains.
type Checker struct {
	salt   [16]byte
	term   uint32
	latest [2]place // of the term, and of the next
}

type place struct {
	index uint32 // in its chain
	link  Link
}

// NewChecker takes an anchor whose signature has been verified.
func NewChecker(a Anchor, salt [16]byte) *Checker {
	return &Checker{salt: salt, term: a.Term, latest: [2]place{{link: a.Links[0]}, {link: a.Links[1]}}}
}

// Term returns that of its anchor.
func (c *Checker) Term() uint32 { return c.term }

// Covers reports whether a token is of a chain that it follows.
func (c *Checker) Covers(t Token) bool { return t.Slot/termSlots-c.term < uint32(len(c.latest)) }

// Check reports whether a token is genuine. Anyone who has seen it can show it again, so the caller
// must judge by its slot whether it is fresh.
func (c *Checker) Check(t Token) (isGenuine bool) {
	if !c.Covers(t) {
		return false
	}
	term := t.Slot / termSlots
	known := &c.latest[term-c.term]
	earlier, later := *known, place{t.Slot%termSlots + 1, t.Link}
	if later.index < earlier.index {
		earlier, later = later, earlier
	}
	link := later.link
	for i := later.index; i > earlier.index; i-- {
		link = before(link, c.salt, term*termSlots+i-1)
	}
	if link != earlier.link {
		return false
	}
	*known = later
	return true
}
