package linktest

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	// pongShare is how many radios may answer every ping by multicast. In a larger crowd they take turns.
	pongShare  = 8
	maxTesters = 4                // answered at once
	testerLife = 10 * time.Second // after its last ping
	// arrivalNotices is how many of the first probes on a path are also answered by signalling,
	// which shows the direction in which a path fails.
	arrivalNotices = 3
)

// tester is another radio's test that this one is answering.
type tester struct {
	instance uint32
	user     string
	addr     netip.Addr
	isOurs   bool // the test is of this radio alone
	expiry   *env.Timer

	replyTo    netip.Addr // the signalling channel, unless its pings come by unicast
	signalling answers
	private    answers // at is the tester's
	groups     []*answers
}

// answers is this radio's count of one path.
type answers struct {
	at                   netip.AddrPort // where its pongs go
	serial, pings, pongs uint32
}

func (ts *Tests) receivePing(from signalling.Origin, ping ext.Elements) {
	t := list.Find(ts.testers, func(t *tester) bool { return t.instance == ping.Instance })
	if t == nil && len(ts.testers) == maxTesters {
		ts.dropFinished(from.Addr, ping.From)
	}
	if t == nil && len(ts.testers) < maxTesters {
		t = ts.addTester(from.Addr, ping)
	}
	if t == nil {
		return
	}
	if !from.Multicast {
		t.replyTo = from.Addr
	}
	pong, due := ts.count(t, &t.signalling, ping)
	if due {
		pong.To, pong.Port = t.user, uint32(ts.privateProbeAt().Port())
		ts.signalling.Tell(pong, t.replyTo)
	}
}

// dropFinished makes room for a new test, that of user at addr, by forgetting one whose radio has
// begun another. A survey would otherwise fill every place, and then read the silence as loss.
func (ts *Tests) dropFinished(addr netip.Addr, user string) {
	for i, old := range ts.testers {
		isSameRadio := func(later *tester) bool { return later.user == old.user && later.addr == old.addr }
		if isSameRadio(&tester{user: user, addr: addr}) || slices.ContainsFunc(ts.testers[i+1:], isSameRadio) {
			old.expiry.Stop()
			ts.testers = list.Without(ts.testers, old)
			return
		}
	}
}

func (ts *Tests) addTester(from netip.Addr, ping ext.Elements) *tester {
	t := &tester{instance: ping.Instance, user: ping.From, addr: from, isOurs: ping.To != "", private: answers{at: probeEndpoint(from, ping.Port)}}
	t.replyTo = ts.settings.Network.Signalling
	for _, id := range ping.Groups {
		if g := ts.settings.Group(id); g != nil && len(t.groups) < maxGroups {
			t.groups = append(t.groups, &answers{at: groupProbeAt(g)})
		}
	}
	t.expiry = ts.clock.After(testerLife, func() {
		ts.testers = list.Without(ts.testers, t)
		ts.listen()
	})
	ts.testers = append(ts.testers, t)
	ts.listen()
	return t
}

// count takes a ping on one path, and returns its pong if it is this radio's turn to answer.
func (ts *Tests) count(t *tester, path *answers, ping ext.Elements) (pong ext.Elements, due bool) {
	if ping.Serial <= path.serial || ping.Serial > maxPings {
		return pong, false
	}
	t.expiry.Restart(testerLife)
	path.serial = ping.Serial
	path.pings++
	// The first probe in a group is always answered, so that none is taken to have failed by lot.
	isFirstInGroup := path != &t.signalling && path.pongs == 0
	if !t.isOurs && path != &t.private && !isFirstInGroup {
		lot := ts.random.IntN(ts.presence.Count() + 1)
		if lot >= pongShare {
			return pong, false
		}
	}
	path.pongs++
	return ext.Elements{Kind: ext.Pong, Instance: t.instance, Serial: path.serial, Heard: path.pings, Sequence: path.pongs}, true
}

func (ts *Tests) answerProbe(d link.Datagram, ping ext.Elements) {
	t := list.Find(ts.testers, func(t *tester) bool { return t.instance == ping.Instance })
	if t == nil || d.From.Addr() != t.private.at.Addr() {
		return
	}
	path := &t.private
	if d.To.Addr().IsMulticast() {
		path = list.Find(t.groups, func(path *answers) bool { return path.at == d.To })
	}
	if path == nil {
		return
	}
	pong, due := ts.count(t, path, ping)
	if !due {
		return
	}
	ts.link.Send(path.at, []byte(pong.String()))
	if path.pongs <= arrivalNotices {
		ts.signalling.Tell(ext.Elements{Kind: ext.Pong, To: t.user, Instance: t.instance, Path: d.To.String()}, t.replyTo)
	}
}
