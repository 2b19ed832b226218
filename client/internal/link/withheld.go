package link

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file covers the seconds for which a repeater's knowledge is out of date when someone walks
// out of range. It says what it has withheld, and a radio that has not heard that corrects it.

const (
	maxWithheldFlows = 16
	// Signalling is kept so long, to be repeated after all. Its twin is still remembered then.
	keptLife = repeaterPairingTime - 100*time.Millisecond
	maxKept  = 32
)

type withheld struct {
	flows    []relay.Flow // since the last notice
	noticeAt time.Duration
	toldAt   time.Duration
	kept     []keptFrame
}

type keptFrame struct {
	relay.Frame
	from netip.Addr
	at   time.Duration
}

func (l *Link) withhold(frame relay.Frame, from netip.Addr) {
	w, now := &l.repeating.withheld, l.clock.Now()
	// A lone frame on the channel is a beacon, whose absence is noticed anyway.
	follows := func(k keptFrame) bool { return k.Origin == frame.Origin && l.clock.Within(k.at, keptLife) }
	isBeacon := frame.To.Addr() == l.settings.Network.Signalling && !slices.ContainsFunc(w.kept, follows)
	if frame.To.Port() == monp.Port {
		frame.Payload = slices.Clone(frame.Payload)
		w.kept = list.AppendBounded(w.kept, keptFrame{frame, from, now}, maxKept)
	}
	flow := relay.Flow{Origin: frame.Origin, To: frame.To}
	if isBeacon || frame.Hops > 0 || len(w.flows) == maxWithheldFlows || slices.Contains(w.flows, flow) {
		return
	}
	w.flows = append(w.flows, flow)
	w.noticeAt = min(w.noticeAt, max(now+l.pace().withheldDelay, w.toldAt+l.pace().withheldSpacing))
}

// tellWithheld leaves the notice to another repeater if every client hears one that comes first.
func (l *Link) tellWithheld() {
	w := &l.repeating.withheld
	isFirstFor := func(c *client) bool {
		isBefore := func(other netip.Addr) bool { return other.Less(l.Addr()) }
		return c.isServedBy(l.Addr()) && !slices.ContainsFunc(c.hearing.Repeaters, isBefore)
	}
	if slices.ContainsFunc(l.repeating.clients, isFirstFor) {
		l.sendNotice(Everyone, relay.Notice{Kind: relay.Withheld, Flows: w.flows})
	}
	w.flows = w.flows[:0]
	w.toldAt = l.clock.Now()
	w.noticeAt = env.Never
}

// reconsiderWithheld repeats the signalling that now turns out to be needed.
func (l *Link) reconsiderWithheld() {
	w := &l.repeating.withheld
	kept := w.kept
	w.kept = nil
	for _, k := range kept {
		switch {
		case !l.clock.Within(k.at, keptLife):
		case len(l.inNeedOf(k.Frame, k.from)) > 0:
			l.repeatIfNeeded(k.Frame, k.from)
		default:
			w.kept = append(w.kept, k)
		}
	}
}
