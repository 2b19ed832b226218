// Package presence tells the other radios about this one, keeps track of them, and so knows
// the route to a user. It also holds this radio's position.
package presence

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	// Each radio in the crowd adds this to everyone's beacon interval, so together they
	// send ten beacons a second at the most.
	beaconShare = 100 * time.Millisecond
	// A newcomer is answered, and news is told, within this for each radio in the crowd.
	answerShare = 40 * time.Millisecond
	// So many beacons at the start ask for an answer, at about this interval.
	greetings        = 2
	greetingInterval = 300 * time.Millisecond
	// goodbye is the interval of a radio's last beacon.
	goodbye = 0

	warnDuplicateID = "duplicate-id"
)

// Deps is what Presence uses.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Events     *env.Events
	Health     *env.Health
	Counters   *api.Counters
	Store      *env.Store
	Keyring    *security.Keyring
	Streams    *security.Streams
	Signalling *signalling.Signalling
	Position   *Position
}

// Presence sends this radio's beacons, and reads those of its peers. A radio confined to the
// standard does neither.
type Presence struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	health     *env.Health
	counters   *api.Counters
	store      *env.Store
	keyring    *security.Keyring
	streams    *security.Streams
	signalling *signalling.Signalling
	position   *Position

	instance      uint32 // of this run; never 0
	serial        uint32 // of our last beacon
	greetingsLeft int
	sentAt        time.Duration
	nextAt        time.Duration // Never until Start, and after Stop
	additions     []func(beacon *ext.Elements)

	peers        map[userID]*peer
	latestAt     map[netip.Addr]userID // the peer that was last heard from each address
	sweepAt      time.Duration         // no peer expires before this
	heardOf      list.Recent[string]   // users who have gone, or send no beacons
	onPeerMove   []func()
	onPeerChange []func(user string)
}

// New returns a Presence that is silent until Start.
func New(d Deps) *Presence {
	p := &Presence{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, health: d.Health, counters: d.Counters,
		store: d.Store, keyring: d.Keyring, streams: d.Streams, signalling: d.Signalling, position: d.Position,
		instance: d.Random.Uint32() | 1, nextAt: env.Never, sweepAt: env.Never, peers: map[userID]*peer{},
		latestAt: map[netip.Addr]userID{},
	}
	d.Store.Observe(p.Announce)
	d.Position.OnNews(p.Announce)
	d.Signalling.HandleExtension(ext.Beacon, p.receive)
	d.Signalling.Handle(signalling.PrivateCall, p.noteStandard)
	d.Signalling.Handle(signalling.GroupCall, p.noteStandard)
	return p
}

// AddToBeacon lets a part above put its own elements into each beacon.
func (p *Presence) AddToBeacon(add func(beacon *ext.Elements)) {
	p.additions = append(p.additions, add)
}

// Start is for a link that has come up.
func (p *Presence) Start() {
	if p.settings.Network.Extensions {
		p.nextAt = p.clock.Now()
		p.greetingsLeft = greetings
	}
}

// Stop tells the peers that this radio is going.
func (p *Presence) Stop() {
	p.sendBeacon(goodbye)
	p.nextAt = env.Never
}

// Announce brings our next beacon forward, as there is news.
func (p *Presence) Announce() { p.announceWithin(0) }

// Greet also asks for answers, from radios that may have come into range.
func (p *Presence) Greet() {
	p.greetingsLeft = greetings
	p.Announce()
}

func (p *Presence) announceWithin(d time.Duration) {
	if p.nextAt != env.Never {
		p.nextAt = min(p.nextAt, max(p.clock.Now()+d, p.sentAt+answerShare))
	}
}

// Deadline returns when our beacon is due, or a peer may have expired.
func (p *Presence) Deadline() time.Duration { return min(p.nextAt, p.sweepAt) }

// Advance sees to both.
func (p *Presence) Advance() {
	now := p.clock.Now()
	if now >= p.sweepAt {
		p.sweep()
	}
	if now < p.nextAt {
		return
	}
	interval := max(p.settings.Radio.Beacon, p.forCrowd(beaconShare))
	p.sendBeacon(interval)
	p.greetingsLeft = max(p.greetingsLeft-1, 0)
	if p.greetingsLeft > 0 {
		interval = greetingInterval
	}
	p.nextAt = now + interval*3/4 + env.RandomWait(p.random, interval/2)
}

// forCrowd returns a share for each radio in range, this one included.
func (p *Presence) forCrowd(share time.Duration) time.Duration {
	return time.Duration(len(p.peers)+1) * share
}

func (p *Presence) sendBeacon(interval time.Duration) {
	p.serial++
	p.sentAt = p.clock.Now()
	inEmergency := p.store.InEmergency()
	beacon := ext.Elements{
		Kind: ext.Beacon, Instance: p.instance, Serial: p.serial, Interval: uint32(interval.Milliseconds()), Ask: p.greetingsLeft > 0,
		Secondary: !p.settings.Designated, Emergency: inEmergency, Location: p.position.Shared(inEmergency),
		Codec: string(p.ownCodec()), Key: p.keyring.UnsealedKeyID(),
	}
	if beacon.Key != 0 { // An envelope would show it.
		beacon.Generation = p.keyring.Generation()
	}
	p.addGroups(&beacon)
	for _, add := range p.additions {
		add(&beacon)
	}
	p.signalling.TellAll(beacon)
}

// ownCodec returns the one in which this radio starts its calls.
func (p *Presence) ownCodec() codec.Name {
	if p.settings.Codec.Available() != nil {
		return codec.Formats()[0].Name
	}
	return p.settings.Codec
}

func (p *Presence) receive(from signalling.Origin, beacon ext.Elements) {
	if beacon.Instance == p.instance {
		return
	}
	p.streams.NoteKeyedUntil(from.Addr, p.keyedUntil(beacon))
	beacon.Generation = cmp.Or(from.Generation(), beacon.Generation)
	if beacon.Key != 0 && p.keyring.IsKeyed() && !p.keyring.Holds(beacon.Key) {
		p.keyring.NoteOtherKeys(from)
	}
	// One draw for each beacon of ours, so that many askers do not add up to a hurry.
	if window := p.forCrowd(answerShare); beacon.Ask && p.nextAt > p.clock.Now()+window {
		p.announceWithin(env.RandomWait(p.random, window))
	}
	switch {
	case beacon.From == p.settings.ID:
		p.noteNamesake(from.Addr, beacon)
	case beacon.Interval == goodbye:
		p.noteGoodbye(beacon)
	default:
		p.notePeer(from.Addr, beacon)
	}
}

// keyedUntil returns for how long a beacon shows that its sender has keys.
func (p *Presence) keyedUntil(beacon ext.Elements) time.Duration {
	if beacon.Key == 0 {
		return 0
	}
	return p.clock.Now() + LifeOf(&beacon)
}

// noteNamesake handles another radio with our ID, which is in order if only one takes the calls.
func (p *Presence) noteNamesake(from netip.Addr, beacon ext.Elements) {
	if beacon.Interval != goodbye && !beacon.Secondary && p.settings.Designated {
		p.health.Notice(warnDuplicateID, "the radio at %s is also %s; give each its own --id, or set designated = false on one", from, beacon.From)
	}
}
