package keyupdate

import (
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
)

// This file gathers the pieces of a newer update: by multicast, which serves all who lack it at
// once, and by unicast where that brings nothing.

const (
	askInterval = 500 * time.Millisecond
	// After so many requests in vain, any radio is asked; then another update may take this one's
	// place; and then it is given up.
	stallsToOpen, stallsToYield, stallsToEnd = 2, 4, 24
	// pullsAtOnce is how many pieces are asked for by unicast, before one has come that way.
	pullsAtOnce = 4
	// So many heads are verified at once, one from each address.
	maxCandidates = 4
	maxSources    = 8
)

type fetching struct {
	candidates []*candidate
	assembly   *credential.Assembly // nil unless its head is verified
	sources    []netip.Addr         // of its pieces, the latest last
	timer      *env.Timer
	stalls     int
	hasGained  bool // a piece, since the last request
	pulledUpTo int  // the index of the last Pull
	isOpening  bool

	newer     netip.Addr // a radio that says that it has a newer update
	newerOnly bool       // It may be reached only by unicast.
	asked     int        // times since it said so
}

// candidate is an update whose head is being verified.
type candidate struct {
	*credential.Assembly
	from netip.Addr
}

func (s *Spreader) noteNewer(d link.Datagram) {
	s.fetching.newer = d.From.Addr()
	s.fetching.newerOnly = cameByUnicast(d)
}

// pullFromNewer asks for a first piece, if telling all of our generation has brought none.
func (s *Spreader) pullFromNewer() {
	f := &s.fetching
	if !f.newer.IsValid() || f.assembly != nil {
		return
	}
	f.asked++
	if f.newerOnly || f.asked >= tellings {
		s.pull(0, f.newer)
		f.newer = netip.Addr{}
		f.asked = 0
	}
}

func (s *Spreader) pull(index int, from netip.Addr) {
	pull := keywire.Pull{Fleet: s.fleet, Index: index}
	s.fetching.pulledUpTo = index
	s.send(pull.Octets(), from)
}

func (s *Spreader) receivePiece(d link.Datagram, p *credential.Piece) {
	f := &s.fetching
	switch {
	case p.Generation <= s.keyring.Generation() || f.isOpening:
	case f.assembly != nil && f.assembly.Head == p.Head:
		s.addPiece(d, p)
	case f.assembly == nil || f.stalls >= stallsToYield:
		s.consider(d.From.Addr(), p)
	}
}

// consider keeps the pieces of an update while its head is verified.
func (s *Spreader) consider(from netip.Addr, p *credential.Piece) {
	f := &s.fetching
	if c := list.Find(f.candidates, func(c *candidate) bool { return c.Head == p.Head }); c != nil {
		c.Add(p)
		return
	}
	isTaken := slices.ContainsFunc(f.candidates, func(c *candidate) bool { return c.from == from })
	if isTaken || len(f.candidates) == maxCandidates {
		s.counters.Limited++
		return
	}
	c, authority := &candidate{credential.NewAssembly(p.Head), from}, s.keyring.Authority()
	c.Add(p)
	f.candidates = append(f.candidates, c)
	env.Offload(s.jobs, func(io.Reader) (bool, error) { return p.Verify(authority), nil }, func(isGenuine bool, _ error) {
		f.candidates = list.Without(f.candidates, c)
		if !isGenuine {
			s.counters.Forged++
		} else if c.Generation > s.keyring.Generation() && !f.isOpening {
			s.startFetching(c)
		}
	})
}

func (s *Spreader) startFetching(c *candidate) {
	s.stopFetching()
	f := &s.fetching
	f.assembly = c.Assembly
	f.sources = []netip.Addr{c.from}
	f.hasGained = true
	f.timer = s.clock.After(s.drawWait(s.stretched(offerWait)), s.ask)
	s.keyring.ExpectOtherKeys()
	s.openIfWhole()
}

func (s *Spreader) stopFetching() {
	s.fetching.timer.Stop()
	s.fetching = fetching{candidates: s.fetching.candidates, isOpening: s.fetching.isOpening}
}

func (s *Spreader) addPiece(d link.Datagram, p *credential.Piece) {
	f, from := &s.fetching, d.From.Addr()
	isNew := f.assembly.Add(p)
	if !isNew {
		return
	}
	f.hasGained = true
	f.sources = list.AppendBounded(list.Without(f.sources, from), from, maxSources)
	s.keyring.ExpectOtherKeys()
	missing := f.assembly.Missing()
	next := slices.IndexFunc(missing, func(i int) bool { return i > f.pulledUpTo })
	if wasPulled := !d.To.Addr().IsMulticast(); wasPulled && next >= 0 {
		s.pull(missing[next], from)
	}
	s.openIfWhole()
}

func (s *Spreader) openIfWhole() {
	f := &s.fetching
	if len(f.assembly.Missing()) > 0 {
		return
	}
	file := f.assembly.File()
	s.stopFetching()
	f.isOpening = true
	s.open(file, func(error) { f.isOpening = false }) // Each piece was genuine, so at worst another has overtaken it.
}

// ask names the radio that has last sent a piece. If that falls silent, it tries each in turn, and
// leaves the multicast to whoever offers.
func (s *Spreader) ask() {
	f := &s.fetching
	f.stalls++
	if f.hasGained {
		f.stalls = 0
	}
	f.hasGained = false
	if f.stalls == stallsToEnd {
		s.stopFetching()
		return
	}
	missing := f.assembly.Missing()
	status := keywire.Status{Fleet: s.fleet, Generation: s.keyring.Generation(), Fetching: f.assembly.Generation, Missing: missing}
	if f.stalls < stallsToOpen {
		status.Server = f.sources[len(f.sources)-1]
	}
	s.send(status.Octets(), s.settings.Network.Signalling)
	if f.stalls > 0 {
		source := f.sources[len(f.sources)-1-(f.stalls-1)%len(f.sources)]
		for _, index := range missing[:min(len(missing), s.pullsAtOnce())] {
			s.pull(index, source)
		}
	}
	f.timer.Restart(s.drawWait(s.askInterval()))
}

func (s *Spreader) pullsAtOnce() int {
	if s.link.IsSlow() {
		return 1
	}
	return pullsAtOnce
}

// askInterval leaves time for a few pieces to come.
func (s *Spreader) askInterval() time.Duration { return max(askInterval, 8*s.stretched(pieceSpacing)) }
