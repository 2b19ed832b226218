package survey

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

const (
	// maxRemembered is how many peers are followed: as many as a radio tracks by default.
	maxRemembered = 1024
	// usualPings take one second.
	usualPings = 20
	// pingsPerPeer is for a crowd, in which only about eight radios answer each ping. Each then
	// answers ten on average, so that none is silent by lot alone.
	pingsPerPeer = 1.25
	maxPings     = 1200
	// A round is given up after roundGrace, and timePerPing for each ping. That covers the probes of eight groups.
	roundGrace  = 15 * time.Second
	timePerPing = 200 * time.Millisecond
)

// Radio is what a Walk needs of an api.Client.
type Radio interface {
	Status(context.Context) (api.Status, error)
	Peers(context.Context) ([]api.Peer, error)
	Do(context.Context, api.Request) (api.Result, error)
}

// Walk remembers each peer that it has met, so as to go on reporting those that fall silent.
type Walk struct {
	radio Radio
	test  api.LinkTest
	start time.Time
	known []peer // by ID
}

type peer struct {
	id    string
	place *api.Location // the last that it gave, or nil
	isNow bool          // it gives that place in this round
}

// NewWalk begins at start. If test has no Count, one is chosen for each round to suit the crowd.
func NewWalk(radio Radio, test api.LinkTest, start time.Time) *Walk {
	return &Walk{radio: radio, test: test, start: start}
}

// Round makes one test, which begins at now. It always returns at least one row. If the test could
// not be made they are Untested, and the error says why.
func (w *Walk) Round(ctx context.Context, now time.Time) ([]Row, error) {
	round := Row{Time: now.UTC().Format(time.RFC3339), ElapsedS: math.Round(now.Sub(w.start).Seconds()*10) / 10}
	status, peers, err := w.look(ctx)
	round.Here = status.Location
	var links []api.LinkReport
	if err == nil {
		links, err = w.measure(ctx, len(peers))
	}
	w.remember(links, peers)
	switch {
	case err == nil:
		round.State = Lost
	case w.isForWantOfLink(ctx, err):
		round.State = NoLink
		err = nil
	default:
		round.State = Untested
	}
	return w.rows(round, links), err
}

func (w *Walk) look(ctx context.Context) (api.Status, []api.Peer, error) {
	ctx, cancel := context.WithTimeout(ctx, roundGrace)
	defer cancel()
	status, err := w.radio.Status(ctx)
	if err != nil {
		return api.Status{}, nil, err
	}
	peers, err := w.radio.Peers(ctx)
	return status, peers, err
}

func (w *Walk) measure(ctx context.Context, crowd int) ([]api.LinkReport, error) {
	test := w.test
	if test.Count == 0 {
		test.Count = usualPings
		if test.User == "" {
			test.Count = min(max(usualPings, int(pingsPerPeer*float64(crowd))), maxPings)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, roundGrace+time.Duration(max(test.Count, 0))*timePerPing)
	defer cancel()
	result, err := w.radio.Do(ctx, &test)
	return result.Links, err
}

// isForWantOfLink reports whether a test was refused because the link is down, and not by choice.
func (w *Walk) isForWantOfLink(ctx context.Context, err error) bool {
	var refusal *api.Error
	if !errors.As(err, &refusal) || refusal.Code == api.CodeUsage {
		return false
	}
	status, _, err := w.look(ctx)
	return err == nil && !status.Link.Up && !status.Link.Standby
}

func (w *Walk) find(id string) (int, bool) {
	return slices.BinarySearchFunc(w.known, id, func(p peer, id string) int { return strings.Compare(p.id, id) })
}

// remember adds the peers that were tested, and notes where those in range are.
func (w *Walk) remember(links []api.LinkReport, inRange []api.Peer) {
	for _, l := range links {
		if w.test.User != "" && l.Heard {
			w.test.User = l.User // A short name might not be understood once its radio is lost.
		}
		at, isKnown := w.find(l.User)
		if !isKnown && len(w.known) < maxRemembered {
			w.known = slices.Insert(w.known, at, peer{id: l.User})
		}
	}
	for i := range w.known {
		w.known[i].isNow = false
	}
	for _, p := range inRange {
		if at, isKnown := w.find(p.ID); isKnown && p.Location != nil {
			w.known[at] = peer{id: p.ID, place: p.Location, isNow: true}
		}
	}
}

// rows gives each known peer a row. One that has no report keeps the state of round.
func (w *Walk) rows(round Row, links []api.LinkReport) []Row {
	if len(w.known) == 0 {
		if round.State == Lost {
			round.State = Alone
		}
		return []Row{round}
	}
	rows := make([]Row, len(w.known))
	for i, p := range w.known {
		row := round
		row.Peer = p.id
		if row.State != Untested {
			row.Loss = new(totalLoss)
		}
		if at := slices.IndexFunc(links, func(l api.LinkReport) bool { return l.User == p.id }); at >= 0 {
			row.take(links[at])
		}
		if p.place != nil {
			row.There = new(*p.place)
			row.There.Stale = p.place.Stale || !p.isNow
		}
		row.Offset = row.Here.OffsetTo(row.There)
		rows[i] = row
	}
	return rows
}

func (r *Row) take(l api.LinkReport) {
	if !l.HearsUs {
		if l.Heard {
			r.State = NoAnswer
		}
		return
	}
	r.State = Answered
	r.Loss = new(bothWays(l.LossOut, l.LossBack))
	r.LossOut = new(float64(l.LossOut))
	r.LossBack = new(float64(l.LossBack))
	r.RoundTripMS = new(l.RoundTripMS)
	if l.Voice != nil && l.Voice.Private != nil {
		r.UnicastLoss = new(bothWays(l.Voice.Private.LossOut, l.Voice.Private.LossBack))
	}
}

// bothWays combines two losses, all in percent.
func bothWays(out, back int) float64 {
	return math.Round(totalLoss - (totalLoss-float64(out))*(totalLoss-float64(back))/totalLoss)
}
