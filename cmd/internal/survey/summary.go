package survey

import (
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

const (
	// maxPlotted is how many peers one page has, and maxPoints how many rounds it plots of each.
	maxPlotted = 64
	maxPoints  = 720
	// usableLoss is the most, in percent there and back, at which a link is called good.
	usableLoss = 10
)

// bandEdges part distances, in metres.
var bandEdges = []float64{0, 25, 50, 100, 150, 200, 300, 400, 500, 750, 1000, 1500, 2000, 3000, 5000, 10_000, 20_000, 50_000}

// summary is as much of a log as a page needs. Its size does not grow with the log's.
type summary struct {
	only string // the one user to plot, or ""

	began, ended string
	lastS        float64
	rounds       int
	unplaced     int       // rounds with no fresh position
	untested     int       // rounds
	peers        []*series // by ID
	hasMorePeers bool
}

// series is one peer's rows.
type series struct {
	id string
	// points each stand for stride rounds, of which they are the worst. The last has only filled so far.
	points         []Row
	stride, filled int

	all   tally
	bands []tally // as bandEdges
	// farthestGood and nearestSilent are distances in metres, or nil.
	farthestGood, nearestSilent *float64
}

// tally sums rounds.
type tally struct {
	rounds, silent, timed int
	loss, tripMS          float64
}

func (t *tally) add(r Row) {
	t.rounds++
	t.loss += *r.Loss
	if r.State != Answered {
		t.silent++
	}
	if r.RoundTripMS != nil {
		t.timed++
		t.tripMS += *r.RoundTripMS
	}
}

func isFresh(l *api.Location) bool { return l != nil && !l.Stale }

// distanceOf returns nil unless this radio knew where it was. The peer's place may be the last known.
func distanceOf(r Row) *float64 {
	if !isFresh(r.Here) {
		return nil
	}
	return r.DistanceM
}

func (s *summary) add(r Row) {
	if s.rounds == 0 || r.ElapsedS != s.lastS {
		s.addRound(r)
	}
	isWanted := s.only == "" || s.only == r.Peer || s.only == say.Name(r.Peer)
	if r.Peer == "" || r.Loss == nil || !isWanted {
		return
	}
	at, isKnown := slices.BinarySearchFunc(s.peers, r.Peer, func(p *series, id string) int { return strings.Compare(p.id, id) })
	if !isKnown && len(s.peers) == maxPlotted {
		s.hasMorePeers = true
		return
	}
	if !isKnown {
		s.peers = slices.Insert(s.peers, at, &series{id: r.Peer, stride: 1, bands: make([]tally, len(bandEdges))})
	}
	s.peers[at].count(r)
	s.peers[at].keep(r)
}

func (s *summary) addRound(r Row) {
	if s.rounds == 0 {
		s.began = strings.Clone(r.Time)
	}
	s.rounds++
	s.ended = r.Time
	s.lastS = r.ElapsedS
	if !isFresh(r.Here) {
		s.unplaced++
	}
	if r.State == Untested {
		s.untested++
	}
}

func (p *series) count(r Row) {
	p.all.add(r)
	metres := distanceOf(r)
	if metres == nil {
		return
	}
	band, isEdge := slices.BinarySearch(bandEdges, *metres)
	if !isEdge {
		band--
	}
	p.bands[band].add(r)
	if *r.Loss <= usableLoss && (p.farthestGood == nil || *metres > *p.farthestGood) {
		p.farthestGood = metres
	}
	if r.State != Answered && (p.nearestSilent == nil || *metres < *p.nearestSilent) {
		p.nearestSilent = metres
	}
}

// keep thins by keeping the worse of two rounds, so that no dead spot is averaged away.
func (p *series) keep(r Row) {
	// The row's texts are parts of its line, which they would keep in memory.
	r.Time, r.Peer = "", ""
	r.State = State(strings.Clone(string(r.State)))
	if last := len(p.points) - 1; last >= 0 && p.filled < p.stride {
		p.points[last] = worse(p.points[last], r)
		p.filled++
		return
	}
	if len(p.points) == maxPoints {
		for i := range maxPoints / 2 {
			p.points[i] = worse(p.points[2*i], p.points[2*i+1])
		}
		p.points = p.points[:maxPoints/2]
		p.stride *= 2
	}
	p.points = append(p.points, r)
	p.filled = 1
}

func worse(a, b Row) Row {
	isSlower := a.RoundTripMS != nil && b.RoundTripMS != nil && *b.RoundTripMS > *a.RoundTripMS
	if *b.Loss > *a.Loss || (*b.Loss == *a.Loss && isSlower) {
		return b
	}
	return a
}
