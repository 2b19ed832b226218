package main

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/doctor"
	"github.com/mcptt/mcptt/cmd/internal/trace"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// These tests put radios on links where multicast is not enough, and beside others who know nothing else.

// multicastAlone is the setting for a test of plain multicast.
const multicastAlone = "network.delivery=multicast"

// These are matches of nftables.
const (
	anyMulticast = "ip daddr 224.0.0.0/4"
	anyBroadcast = "ip daddr 255.255.255.255"
)

// drop has the bridge lose what any of the matches fit.
func (l *lan) drop(matches ...string) {
	l.t.Helper()
	for _, match := range matches {
		l.run("nft", "table bridge t { chain across { type filter hook forward priority 0; "+match+" drop; }; }")
	}
}

// fleetMaker makes the authority "fleet" on the switch.
type fleetMaker func(*lan)

func todaysFleet(l *lan) { l.do("keys init fleet") }

func releasedFleet(l *lan) { l.released().do("keys init fleet") }

// inEachProtection runs a test twice, with a way to start radios that are open or keyed.
func inEachProtection(t *testing.T, makeFleet fleetMaker, test func(l *lan, start func(h *host, flags ...string) *host)) {
	t.Parallel()
	t.Run("open", func(t *testing.T) { test(newLAN(t), (*host).start) })
	t.Run("keyed", func(t *testing.T) {
		l := newLAN(t)
		makeFleet(l)
		test(l, func(h *host, flags ...string) *host {
			l.do("keys issue fleet " + h.name + " --group all")
			return h.start(append(flags, "--keys", l.path(h.name+".keys"))...)
		})
	})
}

func (h *host) peers() []api.Peer {
	h.t.Helper()
	peers, err := h.api().Peers(context.Background())
	if err != nil {
		h.t.Fatal(err)
	}
	return peers
}

// awaitPath waits until each radio has all the others as peers, on that path.
func awaitPath(path api.Path, radios ...*host) {
	for _, h := range radios {
		h.t.Helper()
		await(h.t, fmt.Sprintf("the peers of %s, by %s", h.name, path), func() bool {
			peers := h.peers()
			return len(peers) == len(radios)-1 && !slices.ContainsFunc(peers, func(p api.Peer) bool { return p.Path != path })
		})
	}
}

// speechOf stops a radio that records own.pcap, and sums the lines of one talker's speech in that.
func (h *host) speechOf(talker *host, flags ...string) (sum trace.Line) {
	h.t.Helper()
	h.daemon.stop(syscall.SIGTERM)
	for _, l := range decode[[]trace.Line](h.t, h.do("trace --json own.pcap", flags...)) {
		if l.Layer == trace.Voice && l.Source == talker.addr {
			sum.Count += l.Count
			sum.Copied += l.Copied
		}
	}
	return sum
}

func TestEverythingWorksWithNoMulticast(t *testing.T) {
	inEachProtection(t, todaysFleet, func(l *lan, start func(*host, ...string) *host) {
		l.drop(anyMulticast)
		alice, bob := start(l.add("alice")), start(l.add("bob"))
		awaitPath(api.PathUnicast, alice, bob)
		alice.do("text", "to all")
		contains(l.t, bob.sees(api.TextReceived).Text, "to all")
		reaches(alice, bob)
	})
}

func TestOneConfiguredPeerServesWithNoBroadcastEither(t *testing.T) {
	inEachProtection(t, todaysFleet, func(l *lan, start func(*host, ...string) *host) {
		l.drop(anyMulticast, anyBroadcast)
		alice := start(l.add("alice"))
		bob := start(l.add("bob"), "--peer", "alice="+alice.addr)
		carol := start(l.add("carol"), "--peer", "alice="+alice.addr)
		awaitPath(api.PathUnicast, alice, bob, carol)
		carol.hears(man, bob.says(man))
	})
}

func TestEachFaceSaysThatMulticastIsAbsent(t *testing.T) {
	l := newLAN(t)
	l.drop(anyMulticast)
	alice, bob := l.radio("alice"), l.radio("bob")
	awaitPath(api.PathUnicast, alice, bob)
	await(t, "alice to miss multicast", func() bool { return alice.status().Link.Quality.NoMulticast })
	contains(t, alice.do("peers"), "unicast", "no multicast")
	contains(t, alice.do("status"), "no multicast", "bundles sent")
	if alice.metric("mcptt_copied_total") == 0 || alice.metric("mcptt_over_budget_total") != 0 {
		t.Errorf("the metrics do not follow %+v", alice.status().Counters)
	}
	contains(t, alice.do("linktest --count 10"), "by unicast; reception there: no multicast", "calls in all")
	contains(t, alice.do("linktest --count 5 --json"), `"path":"unicast"`, `"no_multicast":true`)
	alice.diagnoses(0, "", "multicast", doctor.Warning, "absent: none reaches this radio; the radios make up for it by unicast")
	alice.diagnoses(0, "", "peer", doctor.OK, "bob by unicast; reception there: no multicast")
	alice.console("").shows("▂▄▆█   unicast", "To bob by unicast; reception there: no multicast")

	l.run("nft", "flush", "ruleset")
	awaitPath(api.PathMulticast, alice, bob)
	alice.diagnoses(0, "", "multicast", doctor.OK, "1 in range")
}

func TestTraceCountsSpeechOnceBesideItsCopies(t *testing.T) {
	l := newLAN(t)
	alice := l.keyedRadio("alice", "--pcap", "own.pcap", "--set", "network.delivery=unicast")
	bob, carol := l.keyedRadio("bob"), l.keyedRadio("carol")
	await(t, "the peers", func() bool { return alice.status().Peers == 2 && bob.status().Peers == 2 && carol.status().Peers == 2 })
	alice.do("talk --for 1s")
	heard := bob.sees(api.BurstEnded).Reception
	keys := []string{"--keys", l.path("alice.keys")}
	speech := alice.speechOf(alice, keys...)
	if speech.Count != heard.Packets || speech.Copied == 0 {
		t.Errorf("bob heard %+v of %+v", heard, speech)
	}
	contains(t, alice.do("trace own.pcap", keys...), "POLL", "for a new call in all", "CLEAR", "as copies")
	contains(t, alice.do("trace own.pcap --all", keys...), "REPORT", "in a bundle to "+bob.addr)
}

func TestTheReleaseLosesNothingBesideCopies(t *testing.T) {
	for name, isRepeated := range map[string]bool{"in earshot": false, "through a repeater": true} {
		t.Run(name, func(t *testing.T) {
			inEachProtection(t, releasedFleet, func(l *lan, start func(*host, ...string) *host) {
				older := l.add("older").released()
				alice, bob := l.add("alice"), l.add("bob")
				if isRepeated {
					l.dropBetween(older, alice, bob)
					l.radio("hill", "--relay", "eth0", "--group", "other")
				}
				radios := []*host{start(older), start(alice, "--set", "network.delivery=unicast"), start(bob)}
				eachHearsEach(radios)
				counters := older.status().Counters
				if counters.Malformed > 0 || alice.status().Counters.Copied == 0 {
					l.t.Errorf("the release counts %+v, and alice %+v", counters, alice.status().Counters)
				}
			})
		})
	}
}

// dropBetween puts one host out of earshot of the others.
func (l *lan) dropBetween(one *host, others ...*host) {
	for _, other := range others {
		l.drop("iifname "+one.ns+" oifname "+other.ns, "iifname "+other.ns+" oifname "+one.ns)
	}
}

// eachHearsEach has the radios meet, and then speak in turn.
func eachHearsEach(radios []*host) {
	for _, h := range radios {
		await(h.t, "the peers of "+h.name, func() bool {
			inGroup := slices.DeleteFunc(h.peers(), func(p api.Peer) bool { return !slices.Contains(p.Groups, "sip:all@mcptt.local") })
			return len(inGroup) == len(radios)-1
		})
	}
	for i, talker := range radios {
		first, second := radios[(i+1)%len(radios)], radios[(i+2)%len(radios)]
		first.hears(man, func() { second.hears(man, talker.says(man)) })
	}
}

func TestAForgedBeaconSendsNoBundleToTheGateway(t *testing.T) {
	l := newLAN(t)
	alice, gateway := l.add("alice"), l.add("gateway")
	forger := l.addAt("forger", "198.51.100.7/24")
	forger.ip("link set eth0 arp off") // as the true owner of the address, being elsewhere, would not answer
	alice.ip("route add default via " + gateway.addr)
	l.run("nft", "table bridge t { chain across { type filter hook forward priority 0; oifname "+gateway.ns+" ip daddr "+forger.addr+" udp dport 8810 counter; }; }")
	alice.start()

	beacon := ext.Elements{Kind: ext.Beacon, From: "sip:forger@mcptt.local", Instance: 1, Serial: 1, Interval: 60_000, Clock: 1, Deaf: 2, Groups: []string{"sip:all@mcptt.local"}}
	message := monp.Message{Type: monp.Extended, Extension: beacon.String()}
	datagram, err := message.Marshal()
	if err == nil {
		_, err = forger.socket().WriteToUDP(datagram, &net.UDPAddr{IP: net.IPv4(239, 255, 88, 9), Port: monp.Port})
	}
	if err != nil {
		t.Fatal(err)
	}
	alice.sees(api.PeerSeen)
	alice.do("talk --for 3500ms") // which outlasts the kernel's attempts at ARP
	alice.fails(1, "no radio replied", "text hello")
	if alice.status().Counters.Copied == 0 || alice.peers()[0].Path != api.PathUnicast {
		t.Errorf("alice was not taken in: %+v", alice.peers())
	}
	const none = "counter packets 0 "
	contains(t, l.run("nft", "list", "ruleset"), none)

	_, err = alice.socket().WriteToUDP(nil, &net.UDPAddr{IP: net.ParseIP(forger.addr), Port: 8810})
	if err != nil {
		t.Fatal(err)
	}
	await(t, "a datagram that is routed to be counted", func() bool { return !strings.Contains(l.run("nft", "list", "ruleset"), none) })
}
