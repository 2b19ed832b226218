package heard

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet/monp"
)

const (
	// lately is for how long a radio that has fallen silent still counts.
	lately = 30 * time.Minute
	// standardLife is that for a standard radio, which is silent for as long as its user is.
	standardLife = 12 * time.Hour
	maxStandard  = 64
)

type userID string

type roster struct {
	members  map[userID]*member
	standard []*standardRadio // the latest last
}

// member is a radio that sends beacons.
type member struct {
	groups   []string // those that it can take part in
	confirms bool
	addr     netip.Addr
	lostAt   time.Duration // 0 while it is in range
}

// standardRadio has taken part in a group, and sends no beacons. Its user or its address may be unknown.
type standardRadio struct {
	group, user string
	addr        netip.Addr
	heardAt     time.Duration
}

func (c *Confirmations) notePeer(user string) {
	members := c.roster.members
	beacon := c.presence.Beacon(user)
	if beacon == nil {
		if m := members[userID(user)]; m != nil {
			m.lostAt = c.clock.Now()
		}
		return
	}
	if len(members) >= 2*c.settings.Limits.Peers {
		maps.DeleteFunc(members, func(_ userID, m *member) bool { return m.lostAt != 0 })
	}
	groups := list.Filter(beacon.Groups, func(group string) bool { return !slices.Contains(beacon.Keyless, group) })
	members[userID(user)] = &member{groups: groups, confirms: beacon.Confirms, addr: c.presence.AddrOf(user)}
}

func (m *member) isCalled(user string, call voice.Call) bool {
	switch {
	case call.Kind == api.KindPrivate:
		return user == call.Peer
	case len(call.Members) > 0:
		return slices.Contains(call.Members, user) || user == call.Peer
	default:
		return slices.ContainsFunc(m.groups, func(group string) bool { return group == call.Group || slices.Contains(call.Includes, group) })
	}
}

// called returns, in order, the members who match among those for whom a call is.
func (c *Confirmations) called(call voice.Call, match func(*member) bool) (users []string) {
	for user, m := range c.roster.members {
		if m.isCalled(string(user), call) && match(m) {
			users = append(users, string(user))
		}
	}
	slices.Sort(users)
	return users
}

func (c *Confirmations) awaitedIn(call voice.Call) []string {
	return c.called(call, func(m *member) bool { return m.confirms && m.lostAt == 0 })
}

// audienceOf never has a radio miss a burst unless that would have said so.
func (c *Confirmations) audienceOf(r *rollCall) api.Audience {
	call := r.burst.Call
	missed := c.called(call, func(m *member) bool { return m.confirms && (m.lostAt == 0 || c.clock.Within(m.lostAt, lately)) })
	silent := c.called(call, func(m *member) bool { return !m.confirms && m.lostAt == 0 })
	without := func(users []string, others ...[]string) []string {
		rest := list.Filter(users, func(user string) bool { return !slices.Contains(slices.Concat(others...), user) })
		return append([]string{}, slices.Compact(slices.Sorted(slices.Values(rest)))...)
	}
	a := api.Audience{HeardBy: without(r.heard), MissedBy: without(slices.Concat(missed, r.notHeard), r.heard)}
	if unsaid := without(slices.Concat(silent, c.standardIn(call)), a.HeardBy, a.MissedBy); len(unsaid) > 0 {
		a.CannotSay = unsaid
	}
	return a
}

// standardIn returns those who may be in a call, and have never sent a beacon.
func (c *Confirmations) standardIn(call voice.Call) (names []string) {
	if call.Kind == api.KindPrivate && c.isStandard(call.Peer) {
		return []string{call.Peer}
	}
	for _, s := range c.roster.standard {
		isKnown := (s.user != "" && !c.isStandard(s.user)) || c.isMemberAt(s.addr)
		if s.group == call.Group && c.clock.Within(s.heardAt, standardLife) && !isKnown {
			names = append(names, cmp.Or(s.user, s.addr.String()))
		}
	}
	return names
}

func (c *Confirmations) isStandard(user string) bool {
	return user != "" && user != c.settings.ID && c.roster.members[userID(user)] == nil
}

func (c *Confirmations) isMemberAt(addr netip.Addr) bool {
	if c.presence.IsKnownAt(addr) {
		return true
	}
	for _, m := range c.roster.members {
		if m.addr == addr {
			return true
		}
	}
	return false
}

// noteStandard takes the originator of a call to be the first who announces it.
func (c *Confirmations) noteStandard(from signalling.Origin, m monp.Message) {
	if c.settings.Group(m.Group) == nil || c.isMemberAt(from.Addr) {
		return
	}
	s := c.standardRadio(m.Group, func(s *standardRadio) bool { return s.addr == from.Addr })
	s.addr = from.Addr
	user := cmp.Or(m.Sender, m.Originator)
	isTaken := slices.ContainsFunc(c.roster.standard, func(other *standardRadio) bool { return other.user == user && other.addr.IsValid() })
	if s.user == "" && c.isStandard(user) && !isTaken {
		s.user = user
	}
}

// noteTalker learns of one that has joined in silence.
func (c *Confirmations) noteTalker(e api.Event) {
	if e.Type == api.FloorTaken && e.Group != "" && c.isStandard(e.User) {
		c.standardRadio(e.Group, func(s *standardRadio) bool { return s.user == e.User }).user = e.User
	}
}

// standardRadio notes that one has been heard in a group, and adds it if it is new.
func (c *Confirmations) standardRadio(group string, match func(*standardRadio) bool) *standardRadio {
	s := list.Find(c.roster.standard, func(s *standardRadio) bool { return s.group == group && match(s) })
	if s == nil {
		s = &standardRadio{group: group}
	}
	s.heardAt = c.clock.Now()
	c.roster.standard = list.AppendBounded(list.Without(c.roster.standard, s), s, maxStandard)
	return s
}
