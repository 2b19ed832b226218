package client_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// These are of what needs no key at all: false repeaters, junk and recordings.

var (
	relayChannel = netip.AddrPortFrom(signallingChannel.Addr(), relay.Port)
	offLink      = netip.MustParseAddr("192.0.2.9")
)

func (r *radio) receivesAtRelayPort(from netip.Addr, payload []byte) {
	r.Inject(client.Datagram{From: netip.AddrPortFrom(from, relay.Port), To: relayChannel, Payload: payload})
}

// every runs an action at an interval, for a time.
func (n *net) every(interval, length time.Duration, action func()) {
	for at := time.Duration(0); at < length; at += interval {
		n.After(at, action)
	}
}

// keepsOnLink fails the test if anything is sent that a router could carry to such an address.
func (n *net) keepsOnLink() {
	n.Sent = func(p *sim.Packet) {
		n.check(p.OnLink || p.To.Addr().As4()[0] != offLink.As4()[0], "a datagram went to %v", p.To)
	}
}

func TestOutsiders(t *testing.T) {
	t.Parallel()
	play(t, ourFleet.keyed([]scenario{
		{"false repeaters do not lock out one that has a key", func(n *net) {
			alice, bob := n.pair()
			n.keepsOnLink()
			n.every(second, minute, func() {
				for i := range byte(20) {
					alice.receivesAtRelayPort(netip.AddrFrom4([4]byte{192, 0, 2, i + 1}), relay.Beacon(""))
				}
			})
			n.Run(5 * second)
			n.check(alice.warns("repeaters"), "alice was not warned")
			hill := n.addWith("hill", ourFleet.issue(keys.Member{User: "keyed-hill", Repeater: true}), repeats)
			n.chain(alice, hill, bob)
			n.Run(10 * second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			hill.heard(nil)
		}},
		{"frames with the IDs of a radio's own do not make a repeater drop those", func(n *net) {
			alice := n.add("alice")
			hill := n.add("hill", repeats)
			bob := n.add("bob")
			n.chain(alice, hill, bob)
			n.Sent = func(p *sim.Packet) {
				if f, err := relay.ParseFrame(p.Payload); err == nil && p.Sender == alice.Radio {
					f.Payload = []byte("junk")
					n.After(0, func() { hill.receivesAtRelayPort(stranger, f.Append(nil)) }) // It is there first.
				}
			}
			n.Run(5 * second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
		}},
		{"a false repeater does not divert a call between radios in range", func(n *net) {
			alice, bob := n.pair()
			alice.do(auto("bob"))
			n.every(second, 20*second, func() {
				alice.receivesAtRelayPort(stranger, relay.Beacon(""))
				bob.receivesAtRelayPort(stranger, relay.Beacon(""))
			})
			n.Default.Delay = 3 * ms
			passedOn := 0
			n.keepsOnLink()
			check := n.Sent
			n.Sent = func(p *sim.Packet) {
				check(p)
				if f, err := relay.ParseFrame(p.Payload); err == nil && p.Sender == bob.Radio && p.To.Addr() == stranger {
					f.Origin = offLink
					passedOn++
					n.After(2*ms, func() { alice.receivesAtRelayPort(stranger, f.Append(nil)) })
				}
			}
			n.Run(10 * second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
			n.check(passedOn > 0 && alice.Peers()[0].Address == bob.Addr().String(), "%d frames; %+v", passedOn, alice.Peers())
		}},
		{"a flood from any other address leaves a talker her allowance", func(n *net) {
			alice, bob := n.pair()
			alice.do(&api.Talk{Milliseconds: 100})
			n.Run(second)
			bob.clear()
			n.every(second/3000, 6*second, func() { bob.receivesAtRelayPort(netip.MustParseAddr("10.0.1.226"), []byte{0}) })
			n.Run(2 * second)
			alice.do(n.saying(0))
			bob.heard(n.sentence(0))
		}},
		{"a recorded alert reaches ATAK marked", func(n *net) {
			alice := n.add("alice")
			alice.do(&api.Locate{Location: tower})
			stop := n.tape()
			alice.do(&api.Alert{})
			tape := stop()
			alice.Crash()
			n.Run(minute)
			bob := n.add("bob", "network.atak='239.2.3.1:6969'")
			stop = n.tape()
			n.replay(tape, bob)
			told := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.To.Port() != 6969 })
			bob.sees(api.Event{Type: api.AlertRaised, Unconfirmed: true})
			for _, p := range told {
				n.check(bytes.Contains(bytes.ToLower(p.Payload), []byte("unconfirmed")), "ATAK is told: %s", p.Payload)
			}
			n.check(len(told) > 0, "ATAK is told nothing")
		}},
		{"a group whose name only begins like a temporary one's has its own key", func(n *net) {
			alice, other := n.add("alice", "groups=['regroup-north']"), n.add("carol", "groups=['other']")
			other.Settings.Groups = alice.Settings.Groups
			other.Start()
			n.Run(second)
			alice.do(n.saying(0))
			other.heard(nil)
		}},
	}))
}

func TestASetUpCannotSendSpeechOffTheLink(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	n.keepsOnLink()
	const offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=audio 5004 RTP/AVP 0\r\n"
	for _, kind := range []monp.Type{monp.PrivateSetup, monp.PrivateAcceptAck} {
		alice.receives(monp.Message{Type: kind, CallID: 1, Caller: uri("x"), Callee: uri("alice"), Mode: monp.Automatic, CallType: monp.PrivateCall, SDP: offer})
	}
	n.Run(5 * minute)
	alice.do(n.saying(0))
	bob.heard(n.sentence(0))
}

func TestARecordingIsHardlyAmplified(t *testing.T) {
	t.Parallel()
	const runs, rounds = 100, 10
	for _, f := range []*fleet{ourFleet, version1Fleet} {
		n := newNet(t, 1)
		n.fleet = f
		alice := n.add("alice")
		var tapes [runs][]*sim.Packet
		for i := range tapes {
			stop := n.tape()
			alice.Start()
			n.Run(minute)
			tapes[i] = slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return keyIDOf(p) == 0 })
		}
		alice.Crash()
		bob := n.add("bob")
		n.Run(second)
		stop := n.tape()
		for round := range rounds {
			for _, tape := range tapes {
				bob.Inject(tape[round].Datagram)
				n.Run(second / runs)
			}
		}
		n.Run(20 * second)
		sent := len(stop())
		n.check(sent <= 2*runs*rounds, "%s: %d recorded envelopes drew %d datagrams", f.name, runs*rounds, sent)
	}
}

func TestRadiosClonedFromOneCardHearEachOther(t *testing.T) {
	n := newNet(t, 1)
	n.fleet = ourFleet
	alice, bob := n.pair()
	var ssrcs []uint32
	n.Sent = func(p *sim.Packet) {
		const isControl = false
		if describe(p) == "RTP" {
			ssrcs = append(ssrcs, must(secure.ReadLabel(p.Payload, isControl)).SSRC)
		}
	}
	alice.do(n.saying(0)) // Neither has stored anything, so their disks are alike.
	bob.heard(n.sentence(0))
	bob.do(n.saying(1))
	alice.heard(n.sentence(1))
	n.check(len(slices.Compact(ssrcs)) == 2, "the SSRCs are %x", slices.Compact(ssrcs))
}

// A false status of its own generation would suppress a radio's, and one of a higher would misdirect its pulls.
func TestFalseStatusesKeepNoRadioOnOldKeys(t *testing.T) {
	withFour(func(n *net, lost, alice, bob, carol *radio) {
		n.Drop = func(p *sim.Packet, to *sim.Radio) bool { // The lost radio takes no part in the update.
			return (to == lost.Radio || p.Sender == lost.Radio) && keywire.IsSpread(p.Payload)
		}
		n.Partition([]*sim.Radio{bob.Radio, lost.Radio})
		alice.do(fleetOf8().updates[0])
		n.Run(minute)
		fleet, sent := credential.Authority(alice.Settings.Keys.Own.Authority).Fleet(), 0
		tell := func(generation uint32) {
			sent++
			status := keywire.Status{Fleet: fleet, Generation: generation}
			bob.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, monp.Port), To: signallingChannel, Payload: status.Octets()})
		}
		tellBoth := func() {
			tell(9)
			tell(1)
		}
		n.every(50*ms, 10*second, tellBoth) // until its intervals are long
		n.After(10*second, func() { n.every(1500*ms, 5*minute, tellBoth) })
		n.Sent = func(p *sim.Packet) {
			if p.Sender != bob.Radio && keywire.IsSpread(p.Payload) {
				n.After(5*ms, func() { tell(9) })
			}
		}
		n.Run(10 * second)
		sent = 0
		n.Partition()
		n.Run(4 * minute)
		lost.start(&api.Text{To: "r2", Text: "withdraw"})
		n.Run(5 * second)
		n.check(bob.Status().KeyGeneration == 2, "after 4 minutes and %d false packets, bob has generation %d, has taken %d texts of the lost radio, and warns %+v",
			sent, bob.Status().KeyGeneration, bob.count(api.Event{Type: api.TextReceived}), bob.Status().Warnings)
	})(newNet(t, 1))
}

// Every member shows the repeaters' key in its notices, and anyone can send a plain beacon from its address.
func TestFalseBeaconsFromMembersAddressesLockOutNoKeyedRepeater(t *testing.T) {
	n := newNet(t, 1)
	n.fleet = ourFleet
	alice, bob := n.pair()
	var near []*radio
	for i := range 8 {
		near = append(near, n.add(fmt.Sprint("m", i), "speaker='none'"))
	}
	n.every(second, minute, func() {
		for _, r := range near {
			r.receivesAtRelayPort(stranger, relay.Beacon("")) // so that they send notices
		}
	})
	n.Run(5 * second)
	n.every(second, minute, func() {
		for _, r := range near {
			alice.receivesAtRelayPort(r.Addr(), relay.Beacon(""))
		}
	})
	n.Run(5 * second)
	hill := n.addWith("hill", ourFleet.issue(keys.Member{User: "keyed-hill", Repeater: true}), repeats)
	n.chain(alice, hill, bob)
	for _, r := range near {
		n.SetPath(r.Radio, alice.Radio, sim.Path{Delay: ms})
		n.SetPath(alice.Radio, r.Radio, sim.Path{Delay: ms})
	}
	n.Run(10 * second)
	n.check(alice.count(api.Event{Type: api.RepeaterGained, Address: hill.Addr().String()}) > 0, "alice does not use the keyed repeater, and warns %+v", alice.Status().Warnings)
	alice.do(n.saying(0))
	bob.heard(n.sentence(0))
}
