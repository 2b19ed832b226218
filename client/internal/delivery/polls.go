package delivery

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// The standard grants a floor, and starts a call, after a silence that is long enough for anyone
// to object. If every member says that it has no objection, the wait can be skipped. A member that
// has one, or is in doubt, says nothing, and the standard's messages decide.

const (
	// Those who have not answered are asked again after pollPatience and pollShare for each member,
	// and then at twice that interval.
	pollPatience, pollShare = 15 * time.Millisecond, 1500 * time.Microsecond
	pollRounds              = 8
	// One that has missed so many rounds gets no copies, which Wi-Fi would try seven times each.
	awayRounds = 3
	// fadePatience is how much longer silence must last to count as consent, on a link that has fades.
	fadePatience = 240 * time.Millisecond
)

// Question asks whether its sender may go ahead with a floor request or a probe.
type Question struct {
	Group string
	// Port is the one to which that went, and so is monp.Port for a probe.
	Port uint16
	// Priority, and then Rank, decide between two who ask at once. The higher wins.
	Priority uint8
	Rank     uint32
}

// Outranks reports whether q wins against other.
func (q Question) Outranks(other Question) bool {
	return cmp.Or(cmp.Compare(q.Priority, other.Priority), cmp.Compare(q.Rank, other.Rank)) > 0
}

// Poll is a question that waits for its answers.
type Poll struct {
	delivery *Delivery
	message  ext.Elements
	waiting  []*member
	rounds   int
	timer    *env.Timer
	agreed   func()
}

// OnQuestion adds a voter. This radio consents only if all do. One that consents to a rival must
// stop its own Poll.
func (d *Delivery) OnQuestion(vote func(Question) (consents bool)) { d.voters = append(d.voters, vote) }

// Poll asks every member of a group, and calls agreed if all consent. It returns nil, and asks
// nobody, if answers could not show that nobody objects, or would take longer than the wait.
func (d *Delivery) Poll(q Question, agreed func()) *Poll {
	members := d.membersOf(q.Group)
	if !d.knowsAll(q.Group, members) || !d.isWorthPolling(members) {
		return nil
	}
	p := &Poll{delivery: d, waiting: members, agreed: agreed}
	p.message = ext.Elements{
		Kind: ext.Poll, Serial: d.random.Uint32(), Groups: []string{q.Group}, Heard: uint32(len(members)),
		Port: uint32(q.Port), Priority: uint32(q.Priority), SSRC: q.Rank,
	}
	d.polls = append(d.polls, p)
	p.ask()
	return p
}

func (d *Delivery) knowsAll(group string, members []*member) bool {
	isSilent := func(m *member) bool { return !m.takesPart }
	return len(members) > 0 && !d.hasStranger(group) && !slices.ContainsFunc(members, isSilent)
}

func (d *Delivery) isWorthPolling(members []*member) bool {
	hearsBadly := func(m *member) bool { return d.qualityAt(m).wantsCopies() }
	return len(members) <= maxCopied || (len(members) <= maxPolled && slices.ContainsFunc(members, hearsBadly))
}

func (p *Poll) ask() {
	if p.rounds == pollRounds { // On a full channel the answers may still be in a queue.
		p.timer = p.delivery.clock.After(link.LongestHold, p.Stop)
		return
	}
	kind := bundled
	if p.rounds > 0 { // One that we hear may not hear us.
		kind = doubled
	}
	for _, m := range p.waiting {
		if p.rounds == awayRounds && !p.delivery.clock.Within(m.reception.ways.heardAt, link.LongestHold) {
			m.isAway = true
			p.delivery.replan()
		}
		m.checks.noteSent(p.delivery.clock.Now())
		p.delivery.tellAs(kind, m, p.message.Groups[0], p.message)
	}
	p.timer = p.delivery.clock.After((pollPatience+time.Duration(p.message.Heard)*pollShare)<<min(p.rounds, 1), p.ask)
	p.rounds++
}

// Patience is how much the wait for silence should be lengthened while the poll runs. Those who have
// not answered may be in a fade, or hear only multicast, which may be held for longer than has been
// seen. It may be called on a poll that is nil.
func (p *Poll) Patience() (patience time.Duration) {
	if p == nil {
		return 0
	}
	own := p.delivery.overallQuality()
	if own.isLate() {
		patience = own.hold + beaconInterval
	}
	isLossy := func(m *member) bool { return p.delivery.qualityAt(m).isLossy() }
	if own.isLossy() || slices.ContainsFunc(p.waiting, isLossy) {
		patience = max(patience, fadePatience)
	}
	return patience
}

// Stop may be called on a poll that is nil or over.
func (p *Poll) Stop() {
	if p != nil {
		p.timer.Stop()
		p.delivery.polls = list.Without(p.delivery.polls, p)
	}
}

// receivePoll has the voters see every question, since they must give way to a rival who
// outranks them. It answers only an asker who knows of as many members as this radio does.
func (d *Delivery) receivePoll(from signalling.Origin, e ext.Elements) {
	m := d.partnerAt(from.Addr)
	if m != nil && len(e.Groups) == 0 { // It only checks that bundles pass.
		d.reply(m, from, security.FleetScope, ext.Elements{Kind: ext.Clear, Serial: e.Serial})
	}
	if m == nil || len(e.Groups) != 1 || !from.SpeaksFor(e.Groups[0]) {
		return
	}
	q := Question{Group: e.Groups[0], Port: uint16(e.Port), Priority: uint8(min(e.Priority, math.MaxUint8)), Rank: e.SSRC}
	for _, vote := range d.voters {
		consents := vote(q)
		if !consents {
			return
		}
	}
	if members := d.membersOf(q.Group); d.knowsAll(q.Group, members) && uint32(len(members)) <= e.Heard {
		d.reply(m, from, q.Group, ext.Elements{Kind: ext.Clear, Serial: e.Serial})
	}
}

func (d *Delivery) receiveClear(from signalling.Origin, e ext.Elements) {
	if m := d.partnerAt(from.Addr); m != nil {
		d.noteAnswer(m)
	}
	p := list.Find(d.polls, func(p *Poll) bool { return p.message.Serial == e.Serial })
	if p == nil || !from.SpeaksFor(p.message.Groups[0]) {
		return
	}
	p.waiting = slices.DeleteFunc(p.waiting, func(m *member) bool { return m.addr == from.Addr })
	if len(p.waiting) == 0 {
		p.Stop()
		p.agreed()
	}
}
