package presence

import (
	"cmp"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	// A peer is lost after this many of its intervals. At 30% loss, one check in 1,400 is wrong.
	missedBeacons = 6
	// maxInterval bounds what a peer may claim as its interval.
	maxInterval = 30 * time.Minute
	// sweepInterval is the least time between two searches for lost peers.
	sweepInterval = time.Second
	// historyBits is how many of a peer's beacons count towards its loss.
	historyBits = 32
)

type userID string

type peer struct {
	beacon  ext.Elements // the latest
	addr    netip.Addr
	heard   time.Time
	expires time.Duration
	retired uint32 // the instance that this one took over from
	history uint32 // a bit for each of the last beacons, latest lowest
	span    int    // how many of those bits count; 0 before the first

	clashesWith userID // was heard from its address, by turns with it
}

func (known *peer) isSameRun(beacon ext.Elements) bool {
	return known.span > 0 && beacon.Instance == known.beacon.Instance
}

// isClonedBy reports whether two radios that both take calls are taking turns under one ID.
func (known *peer) isClonedBy(from netip.Addr, beacon ext.Elements) bool {
	return known.span > 0 && beacon.Instance == known.retired && from != known.addr && !beacon.Secondary && !known.beacon.Secondary
}

// count notes the newest beacon, and any gap before it, for the loss figure.
func (known *peer) count(beacon ext.Elements) {
	if !known.isSameRun(beacon) {
		known.retired = known.beacon.Instance
		known.history = 1
		known.span = 1
		return
	}
	step := int64(beacon.Serial - known.beacon.Serial)
	known.history = known.history<<step | 1
	known.span = int(min(int64(known.span)+step, historyBits))
}

func (known *peer) lossPercent() int { return 100 - 100*bits.OnesCount32(known.history)/known.span }

// OnPeerMove adds something to call when a peer states a new position.
func (p *Presence) OnPeerMove(moved func()) { p.onPeerMove = append(p.onPeerMove, moved) }

func (p *Presence) notePeer(from netip.Addr, beacon ext.Elements) {
	known := p.peers[userID(beacon.From)]
	if known == nil {
		if len(p.peers) >= p.settings.Limits.Peers {
			p.counters.Limited++
			return
		}
		known = &peer{}
		p.peers[userID(beacon.From)] = known
		p.events.Emit(api.Event{Type: api.PeerSeen, User: beacon.From})
	}
	if known.isClonedBy(from, beacon) {
		p.health.Notice(warnDuplicateID, "%s and %s both call themselves %s; give each its own --id", known.addr, from, beacon.From)
	}
	if known.isSameRun(beacon) && beacon.Serial <= known.beacon.Serial {
		return
	}
	clashChanged := p.noteAddress(known, from, beacon)
	changed := clashChanged || known.span == 0 || !usesTheSame(&known.beacon, &beacon)
	known.count(beacon)
	if beacon.Location != known.beacon.Location {
		for _, moved := range p.onPeerMove {
			moved()
		}
	}
	known.beacon = beacon
	known.addr = from
	known.heard = p.clock.Wall()
	known.expires = p.clock.Now() + LifeOf(&beacon)
	p.sweepAt = min(p.sweepAt, known.expires)
	if changed {
		p.tellOfChange(beacon.From)
	}
}

// IntervalOf returns the one that a beacon states, within bounds.
func IntervalOf(beacon *ext.Elements) time.Duration {
	return min(time.Duration(beacon.Interval)*time.Millisecond, maxInterval)
}

// LifeOf returns for how long after a beacon its sender counts as in range.
func LifeOf(beacon *ext.Elements) time.Duration { return missedBeacons * IntervalOf(beacon) }

func (p *Presence) noteGoodbye(beacon ext.Elements) {
	if known := p.peers[userID(beacon.From)]; known != nil && known.isSameRun(beacon) {
		p.lose(beacon.From)
	}
}

func (p *Presence) sweep() {
	now := p.clock.Now()
	for _, user := range p.matching(func(known *peer) bool { return known.expires <= now }) {
		p.lose(user)
	}
	p.sweepAt = env.Never
	for _, known := range p.peers {
		p.sweepAt = min(p.sweepAt, max(known.expires, now+sweepInterval))
	}
}

func (p *Presence) lose(user string) {
	p.forgetAddress(userID(user), p.peers[userID(user)])
	delete(p.peers, userID(user))
	p.events.Emit(api.Event{Type: api.PeerLost, User: user})
	p.heardOf.Add(user)
	p.tellOfChange(user)
}

// matching returns the users that satisfy match, in order.
func (p *Presence) matching(match func(*peer) bool) (users []string) {
	for id, known := range p.peers {
		if match(known) {
			users = append(users, string(id))
		}
	}
	slices.Sort(users)
	return users
}

// Count returns how many radios are in range.
func (p *Presence) Count() int { return len(p.peers) }

// Describe gives that count.
func (p *Presence) Describe(s *api.Status) { s.Peers = len(p.peers) }

// Peers lists the radios in range, by ID.
func (p *Presence) Peers() []api.Peer {
	peers := []api.Peer{}
	for _, known := range p.peers {
		b := &known.beacon
		peers = append(peers, api.Peer{
			ID: b.From, Address: known.addr.String(), Aliases: append([]string{}, b.Aliases...), Groups: append([]string{}, b.Groups...),
			Emergency: b.Emergency, Location: LocationIn(b.Location), LastHeard: known.heard, LossPercent: known.lossPercent(),
			KeyGeneration: b.Generation,
		})
	}
	slices.SortFunc(peers, func(a, b api.Peer) int { return cmp.Compare(a.ID, b.ID) })
	return peers
}

// AddrOf returns where a user was last heard. It is unset for one who is not in range.
func (p *Presence) AddrOf(user string) netip.Addr {
	if known := p.peers[userID(user)]; known != nil {
		return known.addr
	}
	return netip.Addr{}
}

// Matching returns, in order, the users in range whose latest beacons match.
func (p *Presence) Matching(match func(beacon *ext.Elements) bool) []string {
	return p.matching(func(known *peer) bool { return match(&known.beacon) })
}

// IsKnownAt reports whether any peer is at an address.
func (p *Presence) IsKnownAt(addr netip.Addr) bool {
	if latest := p.peers[p.latestAt[addr]]; latest != nil && latest.addr == addr {
		return true
	}
	for _, known := range p.peers {
		if known.addr == addr {
			return true
		}
	}
	return false
}

// UserAt returns who is at an address, or "" unless that is just one user.
func (p *Presence) UserAt(addr netip.Addr) string {
	if users := p.matching(func(known *peer) bool { return known.addr == addr }); len(users) == 1 {
		return users[0]
	}
	return ""
}
