package client_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// deed is something that only alice should be able to do to bob.
type deed struct {
	before func(alice, bob *radio) // sets the scene, or is nil
	do     func(as *radio)
	undo   func(alice, bob *radio) // after it has been recorded, or is nil
	effect api.Event               // at bob, if it has worked
}

func requesting(requests ...api.Request) func(*radio) {
	return func(as *radio) {
		for _, r := range requests {
			as.start(r)
			as.n.Run(second)
		}
	}
}

func (d deed) try(n *net, r role) verdict {
	alice, bob := theCast().stage(n)
	if r == aRecording {
		return d.tryRecording(alice, bob)
	}
	f := theCast().newForger(r, alice, bob)
	d.prepare(alice, bob)
	d.do(f.radio)
	n.Run(5 * second)
	return d.judge(bob)
}

func (d deed) prepare(alice, bob *radio) {
	if d.before != nil {
		d.before(alice, bob)
	}
	bob.clear()
}

// tryRecording plays it back as things stand, and after each radio has restarted. The worst counts.
func (d deed) tryRecording(alice, bob *radio) verdict {
	n, worst := alice.n, no
	stop := n.tape()
	alice.Start() // so that her proofs are on the tape
	n.Run(second)
	d.prepare(alice, bob)
	d.do(alice)
	n.check(d.judge(bob) == yes, "it does not work for alice herself")
	tape := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.Sender != alice.Radio })
	for _, restarted := range [][]*radio{{}, {bob}, {alice}, {alice, bob}} {
		if d.undo != nil {
			d.undo(alice, bob)
		}
		n.Run(15 * second)
		for _, r := range restarted {
			r.Start()
		}
		n.Run(second)
		d.prepare(alice, bob)
		n.replay(tape, bob)
		if v := d.judge(bob); v != no && worst != yes {
			worst = v
		}
	}
	return worst
}

func (d deed) judge(bob *radio) verdict {
	found := slices.DeleteFunc(slices.Clone(bob.Events), func(e api.Event) bool { return !matches(e, d.effect) })
	if len(found) > 0 && !slices.ContainsFunc(found, func(e api.Event) bool { return !e.Unconfirmed }) {
		return unconfirmed
	}
	return verdictOf(len(found) > 0)
}

func hangUp(alice, bob *radio) {
	alice.start(&api.Hangup{})
	bob.start(&api.Hangup{})
}

func ring(alice, bob *radio) {
	bob.start(to("alice"))
	bob.n.Run(second)
}

const raiseAlert = "Raise an alert in another's name"

var deeds = map[string]deed{
	"Be named as another talker": {
		do:     requesting(&api.Talk{Milliseconds: 500}),
		effect: api.Event{Type: api.BurstEnded, User: uri("alice")},
	},
	"Send a text in another's name": {
		do:     requesting(&api.Text{Text: "withdraw"}, &api.Text{To: "bob", Text: "withdraw"}),
		effect: api.Event{Type: api.TextReceived, User: uri("alice")},
	},
	raiseAlert: {
		do:     requesting(&api.Alert{}),
		undo:   func(alice, _ *radio) { alice.start(&api.Alert{Cancel: true}) },
		effect: api.Event{Type: api.AlertRaised, User: uri("alice")},
	},
	"Cancel another's alert": {
		before: func(alice, _ *radio) { requesting(&api.Alert{})(alice) },
		do:     requesting(&api.Alert{}, &api.Alert{Cancel: true}),
		effect: api.Event{Type: api.AlertCancelled, User: uri("alice")},
	},
	"End an emergency in another's name": {
		before: func(alice, _ *radio) { requesting(&api.GroupCall{CallOptions: urgent})(alice) },
		do:     requesting(&api.GroupCall{}, &api.Downgrade{}),
		effect: api.Event{Type: api.CallChanged, CallType: api.Basic},
	},
	"Call privately in another's name": {
		do:     requesting(auto("bob")),
		undo:   hangUp,
		effect: api.Event{Kind: api.KindPrivate, Peer: uri("alice")},
	},
	"Open a microphone in another's name": {
		do:     requesting(&api.RemoteCall{User: "bob", Target: "all"}),
		undo:   hangUp,
		effect: api.Event{Type: api.CallRemote},
	},
	"Answer another's private call": {
		before: ring,
		do:     requesting(&api.Answer{}),
		undo:   hangUp,
		effect: api.Event{Type: api.CallEstablished, Kind: api.KindPrivate},
	},
	"Forward another's private call": {
		before: ring,
		do:     requesting(&api.Forward{When: api.ForwardNow, Target: "eliza"}),
		undo:   hangUp,
		effect: api.Event{Type: api.CallForwarded},
	},
}

// raisingAlert has a member also put an old alert of alice's into a new envelope, for a radio that has
// not met that run of hers.
func raisingAlert(n *net, r role) verdict {
	d := deeds[raiseAlert]
	if v := d.try(n, r); v != no || r == aRecording {
		return v
	}
	n = newNet(n.t, 2)
	alice, bob := theCast().stage(n)
	f := theCast().newForger(r, alice, bob)
	stop := n.tape()
	requesting(&api.Alert{}, &api.Alert{Cancel: true})(alice)
	tape := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.Sender != alice.Radio })
	alice.Start()
	bob.Start()
	n.Run(minute)
	bob.clear()
	for _, p := range tape {
		_, key := f.file.Find(keyIDOf(p))
		if e, err := key.Open(p.Payload); err == nil {
			f.serial++
			e.Serial = f.serial
			f.sendFrom(alice.Addr(), p.To, must(key.Seal(e)))
		}
	}
	n.Run(second)
	return d.judge(bob)
}

// talking is under the role's own name.
func talking(n *net, r role) verdict {
	d := deed{do: requesting(&api.Talk{Milliseconds: 500}), effect: api.Event{Type: api.BurstEnded}}
	if r != aMember {
		return d.try(n, r)
	}
	_, bob := theCast().stage(n)
	d.do(n.addWith("eliza", theCast().files[r]))
	return d.judge(bob)
}

// silencing sends what once made a radio drop all of alice's: counters far ahead of her own.
func silencing(n *net, r role) verdict {
	c := theCast()
	alice, bob := c.stage(n)
	switch r {
	case theAuthority:
		bob.do(&api.LoadKeys{Update: c.withoutAlice})
	case aRecording:
		stop := n.tape()
		alice.do(n.saying(1))
		n.replay(stop(), bob)
	default:
		f := c.newForger(r, alice, bob)
		stop := n.tape()
		alice.do(&api.Talk{Milliseconds: 100})
		f.runAhead(only(stop(), alice, "RTP")[0])
	}
	n.Run(5 * second)
	bob.clear()
	requesting(n.saying(0), &api.Alert{})(alice)
	n.Run(3 * second)
	isHeard := len(bob.Heard) > 0 && pcm.Compare(n.sentence(0), bob.Heard).Score > 0.85
	return verdictOf(!isHeard || bob.count(api.Event{Type: api.AlertRaised}) == 0)
}

func (f *forger) runAhead(speech *sim.Packet) {
	const isControl = false
	f.serial = 1 << 62
	g := f.file.Generations[0]
	key, _ := g.Key(uri("all"))
	for _, uptime := range []time.Duration{f.n.Now() - f.started, 1000 * time.Hour} {
		f.seal(g.Fleet, secure.Envelope{Epoch: f.epoch, Uptime: uptime}, f.alice.Addr(), signallingChannel, wire(monp.Message{Type: monp.Extended}))
	}
	label := must(secure.ReadLabel(speech.Payload, isControl))
	stream := must(secure.GroupStream(key, label.UserID))
	stream.StartAt(label.SSRC, secure.Position{RTP: label.Index + 1<<20, Control: 1})
	f.sendFrom(f.alice.Addr(), speech.To, must(stream.Protect(nil, speech.Payload, isControl)))
}

// rekeying offers bob an update, on the air and by his own hand.
func rekeying(n *net, r role) verdict {
	c := theCast()
	alice, bob := c.stage(n)
	update := c.withoutAlice
	switch r {
	case theAuthority:
	case aRecording:
		update = c.earlier
	default:
		update = c.selfSigned(r)
	}
	before := bob.Status().KeyGeneration
	parsed := must(credential.ParseUpdate(update))
	for i := range parsed.Pieces() {
		bob.Inject(client.Datagram{From: netip.AddrPortFrom(alice.Addr(), monp.Port), To: signallingChannel, Payload: keywire.PieceOf(parsed, i)})
	}
	n.Run(second)
	n.await(bob.start(&api.LoadKeys{Update: update}))
	bob.Start()
	return verdictOf(bob.Status().KeyGeneration != before || bob.warns("left-out"))
}

// selfSigned returns an update under the fleet's ID that leaves everyone out.
func (c *cast) selfSigned(r role) []byte {
	issuer := credential.NewIssuer(c.files[r].Own.Seed)
	theirs, ours := issuer.Authority().Fleet(), credential.Authority(c.bob.Own.Authority).Fleet()
	return bytes.Replace(must(issuer.NewUpdate(9, nil, nil, nil)), theirs[:], ours[:], 1)
}

func TestWhoCanAct(t *testing.T) {
	t.Parallel()
	trials := map[string]trial{"Talk in the group": talking, "Leave a member silenced": silencing, "Change a radio's keys": rekeying}
	for name, d := range deeds {
		trials[name] = d.try
	}
	trials[raiseAlert] = raisingAlert
	holdTable(t, "Can it", trials)
}
