package client_test

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

func TestN8LinkTestTellsTheDirectionsApart(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	n.Run(second)
	sent := map[*sim.Radio]int{}
	n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
		sent[p.Sender]++
		return (p.Sender == alice.Radio && sent[p.Sender]%3 == 0) || (p.Sender == bob.Radio && sent[p.Sender]%10 == 0)
	}
	links := alice.do(&api.LinkTest{Count: 600}).Links
	near := func(got, want int) bool { return max(got-want, want-got) <= 3 }
	n.check(len(links) == 1 && near(links[0].LossOut, 33) && near(links[0].LossBack, 10) && links[0].RoundTripMS > 0, "%+v", links)
	links = alice.do(&api.LinkTest{User: "nobody"}).Links
	n.check(len(links) == 1 && !links[0].Heard, "%+v", links)
}

// voicePaths words what a link test has found, such as "private ok, all there".
func voicePaths(l api.LinkReport) string {
	var words []string
	for _, path := range append([]api.PathReport{*l.Voice.Private}, l.Voice.Groups...) {
		verdict := map[[2]bool]string{{true, true}: "ok", {true, false}: "there", {false, false}: "dead"}[[2]bool{path.Arrives, path.Returns}]
		words = append(words, cmp.Or(short(path.Group), "private")+" "+verdict)
	}
	return strings.Join(words, ", ")
}

func TestALinkTestTriesEachPathThatVoiceTakes(t *testing.T) {
	isMedia := func(p *sim.Packet) bool { return p.To.Port() != monp.Port && p.To.Port() != relay.Port }
	fire := config.DerivedGroup(uri("fire")).Address
	for want, drops := range map[string]func(p *sim.Packet, byTester bool) bool{
		"private ok, all ok, fire ok":          func(*sim.Packet, bool) bool { return false },
		"private dead, all ok, fire ok":        func(p *sim.Packet, _ bool) bool { return !p.To.Addr().IsMulticast() && isMedia(p) },
		"private there, all there, fire there": func(p *sim.Packet, byTester bool) bool { return isMedia(p) && !byTester },
		"private dead, all dead, fire dead":    func(p *sim.Packet, byTester bool) bool { return isMedia(p) && byTester },
		"private ok, all ok, fire dead":        func(p *sim.Packet, _ bool) bool { return p.To.Addr() == fire },
	} {
		for _, fleet := range []*fleet{nil, ourFleet} {
			n := newNet(t, 1)
			n.fleet = fleet
			alice, bob := n.add("alice", "groups=['all','fire','own']"), n.add("bob", "groups=['fire','all']")
			n.Run(second)
			n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
				n.check(!isMedia(p) || !bytes.Contains(p.Payload, []byte("sip:")), "a probe holds a name: %s", p.Payload)
				return drops(p, p.Sender == alice.Radio)
			}
			link := alice.do(&api.LinkTest{}).Links[0]
			n.check(voicePaths(link) == want, "got %s, want %s", voicePaths(link), want)
			n.Run(11 * second)
			n.check(len(bob.Status().Warnings) == 0 && bob.Status().Counters.Held+alice.Status().Counters.Held == 0, "bob has %+v", bob.Status())
		}
	}
}

func TestALinkTestMeasuresEachPathsOwnLoss(t *testing.T) {
	n := newNet(t, 1)
	alice, _ := n.pair()
	n.Run(5 * second) // so that the greetings are over
	unicasts := 0
	n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
		if p.Sender == alice.Radio && !p.To.Addr().IsMulticast() {
			unicasts++
			return unicasts%4 == 1
		}
		return false
	}
	voice := alice.do(&api.LinkTest{Count: 120}).Links[0].Voice
	n.check(voice.Private.LossOut == 25 && voice.Private.LossBack == 0 && voice.Groups[0].LossOut == 0, "%+v %+v", voice.Private, voice.Groups)
}

func TestALinkTestInOtherPlaces(t *testing.T) {
	play(t, []scenario{
		{"through a repeater", func(n *net) {
			alice, bob := n.pair()
			n.SetPath(alice.Radio, bob.Radio, sim.Path{Blocked: true})
			n.SetPath(bob.Radio, alice.Radio, sim.Path{Blocked: true})
			n.add("hill", "relay='lan'")
			n.Run(2 * second)
			got := voicePaths(alice.do(&api.LinkTest{User: "bob"}).Links[0])
			n.check(got == "private ok, all ok", "got %s", got)
		}},
		{"to a configured peer that no multicast reaches", func(n *net) {
			for _, fleet := range []*fleet{nil, ourFleet} {
				n = newNet(n.t, 1)
				n.fleet = fleet
				n.Drop = func(p *sim.Packet, _ *sim.Radio) bool { return p.To.Addr().IsMulticast() || p.OnLink } // as a router does
				bob := n.add("bob")
				alice := n.add("alice", fmt.Sprintf("peers=['bob=%s','absent=10.9.9.9']", bob.Addr()))
				for _, user := range []string{"bob", ""} {
					links := alice.do(&api.LinkTest{User: user}).Links
					works := len(links) == 1 && links[0].HearsUs && links[0].LossOut+links[0].LossBack == 0
					n.check(works && voicePaths(links[0]) == "private ok", "testing %q: %+v", user, links)
				}
			}
		}},
		{"a group at another address is dead, and one at another port is left out", func(n *net) {
			alice := n.add("alice", "groups=['all','fire']")
			n.add("bob", "[[group]]\nname='all'\nport=9500\n[[group]]\nname='fire'\naddress='239.192.7.7'")
			got := voicePaths(alice.do(&api.LinkTest{}).Links[0])
			n.check(got == "private ok, fire dead", "got %s", got)
		}},
		{"during a call, which it does not disturb", func(n *net) {
			alice, bob, carol := n.trio()
			test := alice.start(&api.LinkTest{Count: 10})
			bob.do(n.saying(0))
			carol.heard(n.sentence(0))
			n.check(len(n.succeeds(test).Links) == 2 && carol.Status().Counters.Malformed == 0, "%+v", test.Result)
		}},
		{"in a crowd no path is called dead by chance", func(n *net) {
			n.quiet = true
			for i := range 60 {
				n.add(fmt.Sprint("r", i))
			}
			n.Run(5 * second)
			for _, link := range n.radios[0].do(&api.LinkTest{}).Links {
				n.check(!link.HearsUs || voicePaths(link) == "private ok, all ok", "%s: %s", link.User, voicePaths(link))
			}
		}},
	})
}

func TestALinkTestCountsAPeerThatVanishes(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	n.After(second, bob.Crash)
	links := alice.do(&api.LinkTest{}).Links
	n.check(len(links) == 1 && links[0].LossOut > 60 && links[0].LossBack > 60, "%+v", links)
}

func TestAPongWithoutItsCountIsIgnored(t *testing.T) {
	var start client.Clock
	ue := client.New(client.Config{Settings: settings(t, "id='alice'")})
	ue.SetLink(start, client.Link{Addr: endOf(0)})
	for _, d := range slices.Clone(ue.Do(start, 1, &api.LinkTest{Count: 1}).Send) {
		d.From, d.Payload = netip.AddrPortFrom(endOf(1), d.To.Port()), bytes.Replace(d.Payload, []byte("kind=ping"), []byte("kind=pong"), 1)
		ue.Receive(start, d)
	}
	ue.Advance(client.Clock{Mono: second})
	if replies := ue.Advance(client.Clock{Mono: minute}).Replies; len(replies) != 1 || replies[0].Result.Links != nil {
		t.Errorf("%+v", replies)
	}
}

func TestA5AParrotKeepsPrivateSpeechPrivate(t *testing.T) {
	for lag := 0 * ms; lag <= 600*ms; lag += 150 * ms {
		n := newNet(t, 1)
		alice, bob, carol := n.trio()
		bob.start(&api.Parrot{Seconds: 600})
		carol.do(auto("bob"))
		alice.do(&api.GroupCall{})
		// The private burst starts first, and ends just after the group's.
		carol.Do(&api.Talk{Sound: pcm.AppendBytes(nil, slices.Concat(n.sentence(1), n.sentence(2)[:pcm.Samples(second+lag)]))})
		n.After(second, func() { alice.Do(n.saying(0)) })
		n.Run(10 * second)
		n.check(len(alice.Heard) == 0 || pcm.Compare(n.sentence(0), alice.Heard).Score > 0.85, "with a lag of %v, the group heard the private call", lag)
	}
}

func TestAParrotSaysItBackOnce(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.add("alice"), n.add("bob", "speaker='none'")
	parrot := bob.start(&api.Parrot{Seconds: 600})
	alice.do(n.saying(0))
	n.Run(4 * second)
	alice.heard(n.sentence(0))

	carol := n.add("carol")
	other := carol.start(&api.Parrot{Seconds: 600})
	alice.do(n.saying(1))
	n.Run(minute)
	echoes := bob.count(api.Event{Type: api.FloorGranted}) + carol.count(api.Event{Type: api.FloorGranted})
	n.check(echoes <= 4, "two parrots spoke %d times", echoes)

	parrot.Abandon()
	other.Abandon()
	alice.Heard = nil
	alice.do(n.saying(2))
	n.Run(4 * second)
	alice.heard(nil)
}
