package keyupdate

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
)

// This file tells which generation this radio has, by Trickle's rules (RFC 6206): ever more rarely
// while nothing comes of it, and every other time if another has just said the same. Anyone can say
// that, so it must not silence a radio for good. It is silent while all keys that it hears are its own.

const (
	firstInterval, longestInterval = 200 * time.Millisecond, 4 * time.Second
	// After so long with no cause to speak, the intervals start afresh.
	calmTime = 15 * time.Second
	// A change, and a newer generation that is heard of, is told so often, in case of loss.
	tellings = 3
	// maxByUnicast is how many of those who were heard only that way are told that way.
	maxByUnicast = 4
)

type statusTimer struct {
	timer        *env.Timer // nil unless one is due
	interval     time.Duration
	causedAt     time.Duration
	left         int // tellings
	isSuppressed bool
	hasSkipped   bool // its last telling
	byUnicast    []netip.Addr
}

func (s *Spreader) noteOtherKeys(d link.Datagram) {
	t := &s.status
	if cameByUnicast(d) && !slices.Contains(t.byUnicast, d.From.Addr()) {
		t.byUnicast = list.AppendBounded(t.byUnicast, d.From.Addr(), maxByUnicast)
	}
	if !s.clock.Within(t.causedAt, calmTime) {
		t.interval = firstInterval
	}
	t.causedAt = s.clock.Now()
	t.left = max(t.left, 1)
	s.planStatus()
}

// tellSoon is for when this radio's own state has changed.
func (s *Spreader) tellSoon() {
	t := &s.status
	t.timer.Stop()
	t.timer = nil
	t.interval = firstInterval
	t.left = 1
	if s.keyring.Update() != nil {
		t.left = tellings
	}
	s.planStatus()
}

func (s *Spreader) planStatus() {
	t := &s.status
	if t.timer == nil && t.left > 0 {
		t.isSuppressed = false
		t.timer = s.clock.After(s.drawWait(t.interval), s.tellStatus)
	}
}

func (s *Spreader) tellStatus() {
	t := &s.status
	to := t.byUnicast
	t.hasSkipped = t.isSuppressed && !t.hasSkipped
	if !t.hasSkipped && s.fetching.assembly == nil { // One who fetches says more than this.
		to = append(to, s.settings.Network.Signalling)
	}
	status := keywire.Status{Fleet: s.fleet, Generation: s.keyring.Generation()}
	s.send(status.Octets(), to...)
	s.pullFromNewer()
	t.byUnicast = nil
	t.timer = nil
	t.left--
	t.interval = min(2*t.interval, longestInterval)
	s.planStatus()
}

func (s *Spreader) receiveStatus(d link.Datagram, status *keywire.Status) {
	switch ours := s.keyring.Generation(); {
	case status.Generation > ours:
		s.noteNewer(d)
		s.noteOtherKeys(d)
		s.status.left = tellings
	case status.Generation < ours:
		s.serve(status)
		if cameByUnicast(d) {
			s.noteOtherKeys(d)
		}
	case status.Fetching > ours: // Another knows of an update that has not reached us.
		s.noteOtherKeys(d)
	case !cameByUnicast(d):
		s.status.isSuppressed = true
	}
}
