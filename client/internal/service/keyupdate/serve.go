package keyupdate

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
)

// This file sends the pieces of the update that this radio has.

const (
	// pieceSpacing takes under half of the air where multicast goes at 1 Mbit/s.
	pieceSpacing = 25 * time.Millisecond
	offerWait    = 60 * time.Millisecond
	// A request for a piece that was sent so lately has crossed it, where multicast is held.
	crossingTime = 350 * time.Millisecond

	// Anyone can ask, so once the whole has gone by multicast so many times, and some spare pieces
	// too, no more than one piece goes in each budgetInterval.
	budgetPasses, budgetSpares = 10, 32
	budgetInterval             = time.Second
	// A Pull is as long as its answer. They are answered at this pace.
	pullSpacing, pullCredit = 5 * time.Millisecond, time.Second
)

type serving struct {
	pieces []servedPiece // empty until one is asked for
	cursor int
	timer  *env.Timer // nil unless a piece is wanted
	offer  *env.Timer // nil unless one is to be offered
	budget env.Pace
	pulls  env.Pace
}

type servedPiece struct {
	isWanted bool
	sentAt   time.Duration // by any radio
}

func (s *Spreader) stopServing() {
	s.serving.timer.Stop()
	s.serving.offer.Stop()
	s.serving = serving{}
}

// served returns the update, or nil if there is none to pass on.
func (s *Spreader) served() *credential.Update {
	update := s.keyring.Update()
	if update == nil || !s.takesPart() {
		return nil
	}
	if s.serving.pieces == nil {
		s.serving.pieces = make([]servedPiece, update.Pieces())
	}
	return update
}

// serveAll is for an update that no other radio has yet.
func (s *Spreader) serveAll() {
	if update := s.served(); update != nil && s.link.IsUp() {
		s.want(lacking(&keywire.Status{}, update))
	}
}

// lacking returns the pieces that a radio with an older generation needs.
func lacking(status *keywire.Status, update *credential.Update) (indexes []int) {
	if status.Fetching != update.Generation {
		for i := range update.Pieces() {
			indexes = append(indexes, i)
		}
		return indexes
	}
	for _, i := range status.Missing {
		if i < update.Pieces() {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// serve answers a radio with an older generation. If that has named no server, then of all who
// could be one, the first to offer a piece will be.
func (s *Spreader) serve(status *keywire.Status) {
	update := s.served()
	if update == nil {
		return
	}
	switch missing := lacking(status, update); {
	case len(missing) == 0:
	case status.Server == s.link.Addr():
		s.want(missing)
	case !status.Server.IsValid() && s.serving.offer == nil:
		index := missing[s.random.IntN(len(missing))]
		s.serving.offer = s.clock.After(s.drawWait(s.stretched(offerWait)), func() {
			s.serving.offer = nil
			s.want([]int{index})
		})
	}
}

func (s *Spreader) want(indexes []int) {
	for _, i := range indexes {
		p := &s.serving.pieces[i]
		p.isWanted = p.isWanted || !s.clock.Within(p.sentAt, crossingTime)
	}
	if s.serving.timer == nil {
		s.serving.timer = s.clock.After(0, s.sendPiece)
	}
}

// sendPiece goes round the update, so that no request waits for ever.
func (s *Spreader) sendPiece() {
	sv, update := &s.serving, s.served()
	for range sv.pieces {
		index := sv.cursor
		sv.cursor = (index + 1) % len(sv.pieces)
		if !sv.pieces[index].isWanted {
			continue
		}
		credit := time.Duration(budgetPasses*len(sv.pieces)+budgetSpares) * s.stretched(budgetInterval)
		allowed := sv.budget.Take(s.clock.Now(), s.stretched(budgetInterval), credit)
		if !allowed {
			clear(sv.pieces)
			break
		}
		sv.pieces[index] = servedPiece{sentAt: s.clock.Now()}
		s.send(keywire.PieceOf(update, index), s.settings.Network.Signalling)
		sv.timer.Restart(s.stretched(pieceSpacing))
		return
	}
	sv.timer = nil
}

// notePieceSent spares the air what another radio has just sent. Two that serve share one pace.
func (s *Spreader) notePieceSent(p *credential.Piece) {
	sv, update := &s.serving, s.served()
	if update == nil || p.Head != update.Head {
		return
	}
	sv.offer.Stop()
	sv.offer = nil
	if sv.pieces[p.Index].isWanted && sv.timer != nil {
		sv.timer.Restart(s.stretched(pieceSpacing))
	}
	sv.pieces[p.Index] = servedPiece{sentAt: s.clock.Now()}
}

func (s *Spreader) receivePull(from netip.Addr, index int) {
	update := s.served()
	if update == nil || index >= update.Pieces() {
		return
	}
	allowed := s.serving.pulls.Take(s.clock.Now(), pullSpacing, pullCredit)
	if !allowed {
		s.counters.Limited++
		return
	}
	s.send(keywire.PieceOf(update, index), from)
}
