package hashchain

import (
	"encoding/hex"
	"math"
	"testing"
	"time"
)

const term = termSlots * Slot

var seed, salt = [16]byte{1}, [16]byte{2}

// These were worked out apart from this package.
func TestLinkOctets(t *testing.T) {
	s := NewSource(seed, salt)
	for want, link := range map[string]Link{
		"0e175525353d095da4016423d7c65cc2": s.Anchor(0).Links[0],
		"c12befeb3a2779ad45b8482a35e9f5b6": s.Anchor(0).Links[1],
		"495cdee2cd29d8d55f4b6aecc7eeabf0": s.Token(5 * Slot).Link,
	} {
		if got := hex.EncodeToString(link[:]); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestATokenStandsForOneSlot(t *testing.T) {
	s := NewSource(seed, salt)
	first := s.Token(5 * Slot)
	if first.Slot != 5 || first.End() != 6*Slot || s.Token(6*Slot-1) != first || s.Token(6*Slot).Link == first.Link {
		t.Errorf("got %+v", first)
	}
	if TermAt(term-1) != 0 || TermAt(term) != 1 {
		t.Errorf("the terms are %d and %d", TermAt(term-1), TermAt(term))
	}
}

func TestAnAnchorServesItsTermAndTheNextInAnyOrder(t *testing.T) {
	s := NewSource(seed, salt)
	c := NewChecker(s.Anchor(3*term+9*Slot), salt)
	for _, uptime := range []time.Duration{3*term + 9*Slot, 3*term + 9*Slot, 4 * term, 3 * term, 5*term - 1, 4*term - 1, 4*term + Slot} {
		isGenuine := c.Check(s.Token(uptime))
		if !isGenuine || !c.Covers(s.Token(uptime)) || c.Term() != 3 {
			t.Errorf("the token of %v is refused", uptime)
		}
	}
	for _, uptime := range []time.Duration{0, 3*term - 1, 5 * term} {
		isGenuine := c.Check(s.Token(uptime))
		if isGenuine || c.Covers(s.Token(uptime)) {
			t.Errorf("the token of %v is covered", uptime)
		}
	}
}

func TestWhatHasBeenShownGivesNoLaterToken(t *testing.T) {
	s := NewSource(seed, salt)
	anchor, shown := s.Anchor(0), s.Token(5*Slot)
	forged := map[string]Token{
		"the anchor":              {0, anchor.Links[0]},
		"the next term's anchor":  {termSlots, anchor.Links[1]},
		"that, as the last":       {termSlots - 1, anchor.Links[1]},
		"a later slot":            {6, shown.Link},
		"an earlier slot":         {4, shown.Link},
		"the next term's slot":    {termSlots + 5, shown.Link},
		"the last slot of all":    {math.MaxUint32, shown.Link},
		"one from another seed":   NewSource([16]byte{9}, salt).Token(6 * Slot),
		"one from another's salt": NewSource(seed, [16]byte{9}).Token(6 * Slot),
	}
	for name, token := range forged {
		c := NewChecker(anchor, salt)
		for _, genuine := range []Token{shown, s.Token(6 * Slot)} {
			isTaken := c.Check(token)
			goesOn := c.Check(genuine)
			if isTaken || !goesOn {
				t.Errorf("%s is taken: %v; the genuine one after it: %v", name, isTaken, goesOn)
			}
		}
	}
}

func FuzzCheck(f *testing.F) {
	s := NewSource(seed, salt)
	anchor := s.Anchor(term)
	for _, uptime := range []time.Duration{term, 2*term - 1, 2 * term} {
		token := s.Token(uptime)
		f.Add(uint16(7), token.Slot, token.Link[:])
	}
	f.Fuzz(func(t *testing.T, seen uint16, slot uint32, link []byte) {
		c := NewChecker(anchor, salt)
		isTaken := c.Check(s.Token(term + time.Duration(seen%(2*termSlots))*Slot))
		if !isTaken {
			t.Fatal("a genuine token is refused")
		}
		token := Token{Slot: slot}
		copy(token.Link[:], link)
		isGenuine := slot >= termSlots && slot < 3*termSlots && token == s.Token(time.Duration(slot)*Slot)
		isTaken = c.Check(token)
		if isTaken != isGenuine {
			t.Errorf("%+v is taken: %v", token, isTaken)
		}
	})
}
