// Package linktest measures the link to each radio in range: first for signalling, and then on
// each path that voice takes. On each it sends numbered pings. A pong says how many pings its
// sender has had and how many pongs it has sent, so loss is known each way.
package linktest

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	pingInterval = 50 * time.Millisecond
	usualPings   = 60
	maxPings     = 1200
	lastPongWait = time.Second
	// maxDistant is how many configured peers that are not in range are pinged by unicast.
	maxDistant = 8
)

// Deps is what Tests use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Link       *link.Link
	Keyring    *security.Keyring
	Signalling *signalling.Signalling
	Presence   *presence.Presence
}

// Tests runs this radio's test, and answers those of others.
type Tests struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	link       *link.Link
	keyring    *security.Keyring
	signalling *signalling.Signalling
	presence   *presence.Presence

	running *test // or nil
	testers []*tester
}

// test is this radio's own.
type test struct {
	instance uint32 // never 0
	user     string // the one that is tested, or "" for all
	timer    *env.Timer

	pingTo []netip.Addr // the signalling channel, and peers that it may not reach
	pings  pings
	groups []*groupPath // that are tested
	radios []*radio     // that have answered, by ID
	turn   int          // of the radio to get the next probe by unicast
}

// radio is one that answers the test.
type radio struct {
	user  string
	addr  netip.Addr
	pongs pongs

	probeAt     netip.AddrPort // unset if it cannot answer probes
	privateSent pings
	private     probeAnswers
	groups      []probeAnswers // as test.groups
}

// New answers the pings of other radios.
func New(d Deps) *Tests {
	ts := &Tests{settings: d.Settings, clock: d.Clock, random: d.Random, link: d.Link, keyring: d.Keyring, signalling: d.Signalling, presence: d.Presence}
	d.Signalling.HandleExtension(ext.Ping, ts.receivePing)
	d.Signalling.HandleExtension(ext.Pong, ts.receivePong)
	return ts
}

// Run answers with a report on each radio.
func (ts *Tests) Run(reply *env.Responder, r *api.LinkTest) error {
	var user string
	var err error
	if r.User != "" {
		user, err = ts.presence.ResolveUser(r.User)
	}
	count := cmp.Or(r.Count, usualPings)
	switch err := cmp.Or(err, env.NeedExtensions(ts.settings, "a link test"), ts.keyring.Require(security.FleetScope), ts.link.Ready()); {
	case err != nil:
		return err
	case count < 1 || count > maxPings:
		return env.Usage("a link test sends from 1 to %d packets", maxPings)
	case ts.running != nil:
		return env.Refuse(env.Busy, "another link test is running")
	}
	t := &test{instance: ts.random.Uint32() | 1, user: user, pingTo: ts.pingRoute(user), groups: ts.groupsSharedWith(user)}
	ts.running = t
	ts.listen()
	finish := func() {
		t.timer = ts.clock.After(lastPongWait, func() {
			ts.stop()
			reply.Warn(ts.presence.Suggestion(user))
			reply.Succeed(api.Result{Outcome: "tested", Links: t.report(ts.presence)})
		})
	}
	t.timer = ts.clock.Repeat(count, pingInterval, ts.ping, func() { ts.probe(count, finish) })
	reply.OnAbandon(ts.stop)
	return nil
}

func (ts *Tests) stop() {
	ts.running.timer.Stop()
	ts.running = nil
	ts.listen()
}

func (ts *Tests) ping() {
	t := ts.running
	ping := ext.Elements{Kind: ext.Ping, To: t.user, Instance: t.instance, Serial: t.pings.add(ts.clock.Now()), Port: uint32(ts.privateProbeAt().Port())}
	for _, g := range t.groups {
		ping.Groups = append(ping.Groups, g.id)
	}
	ts.signalling.Tell(ping, t.pingTo...)
}

// pingRoute adds the configured address of each tested user who is not in range, such as one
// behind a router.
func (ts *Tests) pingRoute(user string) []netip.Addr {
	var distant []netip.Addr
	for _, peer := range ts.settings.Peers {
		isTested := user == "" || user == peer.ID
		if isTested && peer.Address.IsValid() && peer.ID != ts.settings.ID && ts.presence.Beacon(peer.ID) == nil {
			distant = append(distant, peer.Address)
		}
	}
	return append([]netip.Addr{ts.settings.Network.Signalling}, distant[:min(len(distant), maxDistant)]...)
}

func (ts *Tests) receivePong(from signalling.Origin, pong ext.Elements) {
	t := ts.running
	if t == nil || pong.Instance != t.instance {
		return
	}
	i, known := slices.BinarySearchFunc(t.radios, pong.From, func(r *radio, user string) int { return cmp.Compare(r.user, user) })
	if pong.Path != "" {
		if known {
			t.noteArrival(t.radios[i], pong.Path)
		}
		return
	}
	if !t.pings.areAnsweredBy(pong) || (!known && len(t.radios) >= ts.settings.Limits.Peers) {
		return
	}
	if !known {
		t.radios = slices.Insert(t.radios, i, &radio{user: pong.From, groups: make([]probeAnswers, len(t.groups))})
	}
	t.radios[i].addr = from.Addr
	t.radios[i].probeAt = probeEndpoint(from.Addr, pong.Port)
	t.radios[i].pongs.add(ts.clock.Now(), t.pings, pong)
}
