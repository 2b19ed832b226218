package client_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// These hold the targets of docs/delivery.md on a few seeds. Each also shows that multicast alone
// misses its target, so that the link is as bad as it is meant to be.

func openAndKeyed(t *testing.T, a air, test func(t *testing.T, c crew)) {
	for _, keyed := range []bool{false, true} {
		t.Run(fmt.Sprint("keyed=", keyed), func(t *testing.T) {
			t.Parallel()
			test(t, eight(t, a, keyed))
		})
	}
}

func (c crew) alone() crew {
	c.delivery = config.DeliveryMulticast
	return c
}

func TestOfTwoPressesOneWins(t *testing.T) {
	for name, a := range map[string]air{"a sleeping phone": sleepingPhone, "bursts of loss": burstyLoss} {
		t.Run(name, func(t *testing.T) {
			openAndKeyed(t, a, func(t *testing.T, c crew) {
				if got, bare := c.contest(60), c.alone().contest(40); got.both+got.neither > 0 || bare.both == 0 {
					t.Errorf("%+v, against %+v", got, bare)
				}
			})
		})
	}
}

func TestOfTwoPressesForANewCallOneWins(t *testing.T) {
	c := eight(t, sleepingPhone, withoutKeys)
	if got, bare := c.contestForNewCall(10), c.alone().contestForNewCall(5); got.both+got.neither > 0 || bare.both == 0 {
		t.Errorf("%+v, against %+v", got, bare)
	}
}

// With a member that cannot answer, the window alone must cover the hold.
func TestPressesAtOneInstantHaveOneWinnerWithOrWithoutAnswers(t *testing.T) {
	for seed := range 12 {
		c := eight(t, sleepingPhone, withoutKeys)
		n := c.ready(seed)
		if seed%2 == 0 {
			n.await(n.radios[0].Do(&api.GroupCall{}))
			n.Run(second)
		}
		switch seed % 3 {
		case 1:
			n.radios[7].Crash()
		case 2: // Only multicast passes between them.
			n.Drop = func(p *sim.Packet, _ *sim.Radio) bool { return p.OnLink }
		}
		first, other := n.radios[2].Do(&api.Press{}), n.radios[3].Do(&api.Press{})
		n.Run(3 * second)
		n.check(granted(first) != granted(other), "seed %d: %v and %v", seed, first.Err, other.Err)
	}
}

func TestSpeechOnWiFi(t *testing.T) {
	for name, c := range map[string]struct {
		air       air
		concealed float64 // per cent
		delay     time.Duration
	}{
		"a sleeping phone":  {sleepingPhone, 1, 100 * ms},
		"gaps in multicast": {multicastGaps, 1, 200 * ms},
		"outages":           {outages, 1, 500 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			openAndKeyed(t, c.air, func(t *testing.T, crew crew) {
				misses := func(s speech) bool { return s.concealedPercent() > c.concealed || percentile(s.delays, 50) > c.delay }
				if got, bare := crew.speeches(1, 30*second), crew.alone().speeches(1, 6*second); misses(got) || !misses(bare) {
					t.Errorf("%+v, against %+v", got, bare)
				}
			})
		})
	}
}

func TestACleanLinkIsQuickAndThrifty(t *testing.T) {
	openAndKeyed(t, cleanAir, func(t *testing.T, c crew) {
		if forCall, forFloor := c.waits(5); slices.Max(forCall) > 30*ms || slices.Max(forFloor) > 20*ms {
			t.Errorf("a call takes %v, and the floor %v", forCall, forFloor)
		}
		if got, bare := c.speeches(1, 20*second), c.alone().speeches(1, 5*second); got.airtime > 12.5 || bare.airtime < 13 {
			t.Errorf("a talker takes %.1f%% of the air, against %.1f%%", got.airtime, bare.airtime)
		}
	})
}

func TestEverythingWorksWithNoMulticast(t *testing.T) {
	works := func(t *testing.T, c crew) {
		n, took, found := c.findEachOther(1)
		n.check(found && took < 10*second, "found %v in %v", found, took)
		alice, bob := n.radios[2], n.radios[1]
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
		alice.do(&api.Text{Text: "to all"})
		alice.do(&api.Text{To: "r1", Text: "to one"})
		alice.do(&api.Alert{})
		n.Run(second)
		for _, r := range n.radios[3:] {
			n.check(r.count(api.Event{Type: api.AlertRaised})+r.count(api.Event{Type: api.TextReceived}) == 2, "%s had %+v", r.name, r.Events)
		}
		alice.do(&api.Alert{Cancel: true})
		alice.do(&api.Hangup{})
		for _, call := range []api.Request{&api.GroupCall{Broadcast: true}, &api.GroupCall{Members: []string{"r1"}}, auto("r1")} {
			id := alice.do(call).Call
			alice.do(&api.Talk{Call: id, Sound: n.saying(1).Sound})
			bob.heard(n.sentence(1))
			alice.do(&api.Hangup{Call: id})
		}
		n.Run(minute)
		for _, r := range n.radios {
			n.check(r.count(api.Event{Type: api.PeerLost}) == 0 && r.Status().Link.Quality.NoMulticast, "%s: %+v", r.name, r.Status().Link.Quality)
		}
	}
	t.Run("by broadcast", func(t *testing.T) { openAndKeyed(t, noMulticast, works) })
	t.Run("by one peer that all are given", func(t *testing.T) {
		openAndKeyed(t, unicastOnly, func(t *testing.T, c crew) { works(t, c.with("peers=['r0=10.0.0.1']")) })
	})
	if _, _, found := eight(t, noMulticast, withoutKeys).alone().findEachOther(1); found {
		t.Error("multicast got through")
	}
}

func TestACrowdWithNoMulticastGetsBroadcast(t *testing.T) {
	c := eight(t, noMulticast, withoutKeys)
	c.size = 24
	n := c.inCall(1)
	n.radios[0].do(n.saying(0))
	n.Run(second)
	for _, r := range n.radios[1:] {
		got := r.sees(api.Event{Type: api.BurstEnded, User: uri("r0")}).Reception
		n.check(got.Packets > 120, "%s got %+v", r.name, got)
	}
	paths := n.radios[0].paths()
	n.check(paths[api.PathBroadcast] >= 11 && paths[api.PathUnicast] > 0, "%v", paths)
}

func (r *radio) paths() map[api.Path]int {
	paths := map[api.Path]int{}
	for _, p := range r.Peers() {
		paths[p.Path]++
	}
	return paths
}

func TestOnlyWhoHearsBadlyGetsCopies(t *testing.T) {
	n := eight(t, cleanAir, withoutKeys).inCall(1)
	alice, bob := n.radios[0], n.radios[1]
	n.SetPath(alice.Radio, bob.Radio, burstyLoss.path)
	n.check(n.speak(alice, bob, 10*second).concealedPercent() < 2, "bob hears badly")
	peer := alice.Peers()[0]
	n.check(peer.Path == api.PathUnicast && peer.Quality.MulticastLossPercent > 15 && peer.Quality.UnicastLossPercent == 0, "%+v %+v", peer, peer.Quality)
	n.check(alice.paths()[api.PathMulticast] == 6, "%v", alice.paths())

	n.ResetPaths()
	n.speak(alice, bob, 17*second)
	n.check(alice.paths()[api.PathMulticast] == 7, "once the loss is over: %v", alice.paths())
}

func TestDeliveryFollowsALinkThatTurnsBadInMidBurst(t *testing.T) {
	for name, a := range map[string]air{"a phone falls asleep": sleepingPhone, "multicast stops": noMulticast} {
		n := eight(t, cleanAir, withoutKeys).inCall(1)
		alice, bob := n.radios[0], n.radios[1]
		n.After(3*second, func() { n.useAir(a) })
		s := n.speak(alice, bob, 25*second)
		n.check(s.concealedPercent() < 1 && s.delays[len(s.delays)-1] < 100*ms, "%s: %+v", name, s)
		n.useAir(cleanAir)
		n.speak(alice, bob, 10*second)
		n.check(alice.paths()[api.PathMulticast] == 7, "%s, and then recovers: %v", name, alice.paths())
	}
}

func TestAFadeInAPrivateCallOrAtTheEndOfABurstLosesNoWord(t *testing.T) {
	for _, call := range []api.Request{auto("r1"), &api.GroupCall{}} {
		for _, fade := range []time.Duration{second, 2400 * ms} {
			n := eight(t, cleanAir, withKeys).ready(1)
			alice, bob := n.radios[0], n.radios[1]
			alice.do(call)
			n.After(fade, func() { n.Default.Loss = 1 })
			n.After(fade+200*ms, func() { n.Default.Loss = 0 })
			alice.do(n.saying(0))
			got := bob.saw(3*second, api.Event{Type: api.BurstEnded}).Reception
			n.check(got.Packets+got.Lost == 128 && got.Lost <= got.Repaired, "%T, a fade at %v: %+v", call, fade, got)
		}
	}
}

func TestEachPacketIsPlayedOnceAndNoCopyCountsAsAReplay(t *testing.T) {
	n := eight(t, sleepingPhone, withKeys).with("network.delivery='unicast'").inCall(1)
	alice, bob := n.radios[0], n.radios[1]
	n.add("hill", repeats)
	n.Run(5 * second)
	before := bob.Status().Counters.Replayed
	alice.do(n.saying(0))
	bob.heard(n.sentence(0))
	n.check(bob.count(api.Event{Type: api.BurstEnded}) == 1 && bob.count(api.Event{Type: api.FloorTaken}) == 1, "%+v", bob.Events)
	n.check(bob.Status().Counters.Replayed == before, "%+v", bob.Status().Counters)
}

func TestAListenerThatTakesNoPartLosesNoMoreThanAmongItsLike(t *testing.T) {
	for _, line := range []string{multicastAlone, "network.extensions=false"} {
		for _, a := range []air{cleanAir, sleepingPhone, burstyLoss} {
			c := eight(t, a, withoutKeys).with("codec='pcmu'", "audio.redundancy=0")
			c.air.wifi.MulticastRate = 2
			got, bare := c.bystanderLoss(line, 4), c.alone().bystanderLoss(line, 4)
			if got > bare*1.15+1 { // Chance alone moves it so much.
				t.Errorf("with %s it loses %.1f%%, and %.1f%% among its like, on %+v", line, got, bare, a)
			}
		}
	}
}

func TestAGroupWaitsForARadioThatCannotAnswer(t *testing.T) {
	for _, line := range []string{multicastAlone, "network.extensions=false"} {
		n := eight(t, cleanAir, withoutKeys).inCall(1)
		wait := func() time.Duration {
			start := n.Now()
			done := n.await(n.radios[0].Do(&api.Press{})).DoneAt
			n.radios[0].do(&api.Release{})
			return done - start
		}
		n.check(wait() < 20*ms, "it waits already")
		n.add("old", line).do(&api.Talk{Milliseconds: 100})
		n.Run(10 * minute)
		n.radios[0].do(&api.GroupCall{})
		n.check(wait() >= 120*ms, "with %s it does not wait", line)
	}
}

func TestAMemberThatKnowsOfMoreRadiosDoesNotConsent(t *testing.T) {
	n := newNet(t, 1)
	alice, bob, carol := n.trio()
	n.hide(alice, carol)
	n.Run(30 * second)
	bob.do(&api.GroupCall{})
	start := n.Now()
	n.check(n.await(alice.Do(&api.Press{})).DoneAt-start >= 120*ms, "alice has not waited for carol, whom bob hears")
}

func TestCopiesStopForListenersWhoHaveGone(t *testing.T) {
	n := eight(t, sleepingPhone, withoutKeys).inCall(1)
	alice := n.radios[0]
	alice.do(&api.Press{})
	n.Run(second)
	for _, r := range n.radios[2:] {
		r.Crash()
	}
	n.Run(1500 * ms)
	stop := n.tape()
	n.Run(second)
	speech := map[netip.Addr]int{}
	for _, carrier := range stop() {
		if carrier.OnLink && slices.ContainsFunc(unbundled(carrier), func(p *sim.Packet) bool { return describe(p) == "RTP" }) {
			speech[carrier.To.Addr()]++
		}
	}
	n.check(len(speech) == 1 && speech[n.radios[1].Addr()] == 50, "%v", speech)
}

func TestNobodyMakesARadioSendBeyondItsBudgetOrOffTheLink(t *testing.T) {
	n := eight(t, cleanAir, withoutKeys).inCall(1)
	alice := n.radios[0]
	var ssrc uint32
	sent := n.tape()
	alice.do(&api.Press{})
	n.Run(second)
	ssrc = binary.BigEndian.Uint32(only(sent(), alice, "RTP")[0].Payload[8:])
	tell := func(host int, e ext.Elements) {
		e.From = uri(fmt.Sprint("forged", host))
		payload, _ := (&monp.Message{Type: monp.Extended, Extension: e.String()}).Marshal()
		from := netip.AddrFrom4([4]byte{192, 0, 2, byte(host + 1)})
		alice.Inject(client.Datagram{From: netip.AddrPortFrom(from, monp.Port), To: netip.AddrPortFrom(alice.Addr(), monp.Port), Payload: payload})
	}
	const seconds, hosts = 5, 60
	stop := n.tape()
	for serial := range uint32(seconds * 50) {
		for host := range hosts {
			near := []string{fmt.Sprint("198.51.100.", serial), "224.0.0.1", "255.255.255.255"}
			tell(host, ext.Elements{Kind: ext.Beacon, Instance: uint32(host + 2), Serial: serial + 1, Interval: 3000, Clock: 1, Deaf: 2, Near: near, Groups: []string{uri("all")}})
			tell(host, ext.Elements{Kind: ext.Report, Loss: 100})
			tell(host, ext.Elements{Kind: ext.Resend, SSRC: ssrc})
			tell(host, ext.Elements{Kind: ext.Poll, Serial: serial, Groups: []string{uri("elsewhere")}, Heard: 1000})
		}
		n.Run(20 * ms)
	}
	var airtime time.Duration
	for _, p := range stop() {
		if p.Sender == alice.Radio && !p.To.Addr().IsMulticast() {
			n.check(p.OnLink, "a datagram for %v may be routed", p.To)
			airtime += 450*time.Microsecond + time.Duration(len(p.Payload)-1)*667
		}
	}
	n.check(airtime <= seconds*400*ms+240*ms && alice.Status().Counters.OverBudget > 0, "it sent for %v", airtime)
	alice.has(api.CallStatus{Floor: "granted"})
}

func TestWithKeysAnOutsiderCannotConsentForAMember(t *testing.T) {
	n := eight(t, cleanAir, withKeys).inCall(1)
	alice, absent := n.radios[0], n.radios[7]
	stop := n.tape()
	alice.do(&api.Talk{Milliseconds: 100})
	answers := slices.DeleteFunc(stop(), func(p *sim.Packet) bool { return p.Sender != absent.Radio || !p.OnLink })
	absent.Crash()
	n.Run(2 * second)
	start, press := n.Now(), alice.Do(&api.Press{})
	n.replay(answers, alice)
	n.check(press.DoneAt-start >= 120*ms, "a recorded answer was believed")
}

func TestFeedbackGrowsNoFasterThanTheGroup(t *testing.T) {
	for _, size := range []int{20, 80} {
		c := eight(t, sleepingPhone, withoutKeys).with("codec='pcmu'", "audio.redundancy=0")
		c.size = size
		if answers, reports := c.feedback(); answers > 2*size || reports > 15 {
			t.Errorf("%d radios send %d answers, and %.1f reports a second", size, answers, reports)
		}
	}
}

func TestSixRepeatersRepeatOnlyWhatIsNeeded(t *testing.T) {
	openAndKeyed(t, cleanAdHoc, func(t *testing.T, c crew) {
		n, repeaters := c.amongRepeaters(1, inEarshot)
		alice, bob := n.radios[0], n.radios[1]
		share := n.speak(alice, bob, 5*second).airtime
		n.check(share < 25, "with no need of them, a talker takes %.0f%% of the air", share)
		gap := n.takeOver(2*second, func() { n.hide(alice, bob) })
		n.check(gap < second, "walking out of range leaves a gap of %v", gap)
		n.Run(15 * second)
		n.check(alice.paths()[api.PathRepeater] == 1, "%v", alice.paths())
		gap = n.takeOver(2*second, func() {
			for _, r := range repeaters[:3] {
				r.Crash()
			}
		})
		n.check(gap < second, "the loss of three repeaters leaves a gap of %v", gap)
	})
}

func TestAnAlertCrossesARepeaterThatThoughtItNeedless(t *testing.T) {
	n, _ := eight(t, cleanAdHoc, withoutKeys).amongRepeaters(1, inEarshot)
	alice, bob := n.radios[0], n.radios[1]
	n.hide(alice, bob)
	alice.Do(&api.Alert{})
	bob.saw(second, api.Event{Type: api.AlertRaised})
}

func TestARepeaterServesARadioThatDoesNotSayWhatItHears(t *testing.T) {
	n := newNet(t, 1)
	alice := n.add("alice")
	hill := n.add("hill", repeats)
	bob := n.add("bob", multicastAlone)
	n.chain(alice, hill, bob)
	everythingCrosses(alice, bob)
}

func TestANarrowLinkCarriesAKeyedCallIn20KilobitsASecond(t *testing.T) {
	n := eight(t, narrowAir, withKeys).with("timers='narrow'").ready(1)
	n.Run(20 * second)
	alice, bob := n.radios[0], n.radios[1]
	n.check(len(bob.Peers()) == 7, "%+v", bob.Peers())
	for _, call := range []api.Request{&api.GroupCall{}, auto("r1")} {
		id := alice.do(call).Call
		n.Run(2 * second)
		s := n.speak(alice, bob, 20*second)
		n.check(s.kilobits <= 20 && s.concealedPercent() < 2, "%T: %+v", call, s)
		bob.Heard = nil
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
		alice.do(&api.Hangup{Call: id})
	}
	alice.do(&api.Text{To: "r1", Text: "over"})
	alice.do(&api.Alert{})
	bob.sees(api.Event{Type: api.AlertRaised})
}

func TestLongPacketsAreHeardByARadioThatSendsShortOnes(t *testing.T) {
	for _, length := range []string{"40ms", "100ms", "120ms"} {
		n := newNet(t, 1, "codec='opus'")
		alice, bob := n.add("alice", "audio.packet_time='"+length+"'"), n.add("bob")
		alice.do(n.saying(0))
		bob.heard(n.sentence(0))
		bob.do(n.saying(1))
		alice.heard(n.sentence(1))
	}
}

func TestACrowdThatIsSwitchedOnLeavesTheAirFree(t *testing.T) {
	for _, a := range []air{sleepingPhone, noMulticast} {
		c := eight(t, a, withoutKeys)
		c.size = 200
		n := c.switchOn(1)
		n.Run(5 * second)
		before := n.airtime()
		n.Run(10 * second)
		n.check(n.airtime()-before < second && n.radios[3].Status().Peers > 190, "it takes %v of 10 s", n.airtime()-before)
	}
}

func TestSilenceIsNotReportedAsNoMulticast(t *testing.T) {
	n := newNet(t, 1)
	alice, bob := n.pair()
	n.Run(5 * second)
	bob.Crash()
	n.Run(10 * second)
	n.check(!alice.Status().Link.Quality.NoMulticast, "it is")
}

// The first bursts pay for finding out.
func TestTalkersFallBackOnMulticastWhenCopiesFillTheChannel(t *testing.T) {
	thirdBurst := func(n *net, others ...*radio) {
		var s speech
		for range 3 {
			for _, r := range others {
				r.Do(n.longSpeech(7 * second))
				n.Run(33 * ms)
			}
			s = n.speak(n.radios[0], n.radios[1], 6*second)
		}
		n.check(s.concealedPercent() < 3 && s.airtime < 80, "%+v", s)
	}
	slow := eight(t, sleepingPhone, withoutKeys)
	slow.air.wifi.UnicastRate = 2
	thirdBurst(slow.inCall(1))

	n := eight(t, sleepingPhone, withoutKeys).switchOn(1)
	for i := range 20 {
		n.add(fmt.Sprint("other", i), "speaker='none'", fmt.Sprintf("groups=['g%d']", i%2))
	}
	n.Run(20 * second)
	thirdBurst(n, n.radios[8], n.radios[9])
}

func TestOfTwoWhoHaveJustLostEachOtherOneWinsThroughARepeater(t *testing.T) {
	openAndKeyed(t, cleanAdHoc, func(t *testing.T, c crew) {
		var result contests
		for seed := range 8 {
			n := c.switchOn(seed)
			n.add("hill", repeats)
			n.Run(15 * second)
			n.await(n.radios[0].Do(&api.GroupCall{}))
			n.hide(n.radios[0], n.radios[1])
			n.Run(3 * second)
			result.add(n, n.radios[0], n.radios[1])
		}
		if result.both+result.neither > 0 {
			t.Errorf("%+v", result)
		}
	})
}

func TestATemporaryGroupBehindARepeaterHearsTheFirstWords(t *testing.T) {
	c := eight(t, cleanAdHoc, withoutKeys)
	c.size = 2
	n := c.switchOn(1)
	alice, bob := n.radios[0], n.radios[1]
	n.add("hill", repeats)
	n.hide(alice, bob)
	n.Run(20 * second)
	id := n.succeeds(alice.Do(&api.GroupCall{Members: []string{"r1"}})).Call
	alice.do(&api.Talk{Call: id, Sound: n.saying(0).Sound})
	got := bob.sees(api.Event{Type: api.BurstEnded}).Reception
	n.check(got.Packets+got.Lost == 128, "%+v", got)
}

func TestARepeaterJoinsALinkWithNoMulticastToAnother(t *testing.T) {
	c := eight(t, noMulticast, withoutKeys)
	c.size = 2
	n := c.switchOn(1)
	n.add("gate", "iface='lan'\nrelay='b'")
	far := n.add("far", "iface='b'")
	n.Run(10 * second)
	far.do(n.saying(0))
	n.radios[1].heard(n.sentence(0))
	n.radios[1].do(n.saying(1))
	far.heard(n.sentence(1))
}

func TestAReleaseFollowsTheLastOfItsSpeech(t *testing.T) {
	n := newNet(t, 1)
	alice, _ := n.pair()
	stop := n.tape()
	alice.do(n.saying(0))
	isReleased := false
	for _, carrier := range stop() {
		for _, p := range unbundled(carrier) {
			isReleased = isReleased || describe(p) == "Floor Release"
			n.check(!isReleased || describe(p) != "RTP", "speech was sent after it")
		}
	}
	n.check(isReleased, "there was none")
}

func TestAGroupTextArrivesThoughMulticastHasJustStopped(t *testing.T) {
	n := eight(t, cleanAir, withoutKeys).ready(1)
	n.useAir(noMulticast)
	n.radios[0].Do(&api.Text{Text: "move"})
	for _, r := range n.radios[1:] {
		r.sees(api.Event{Type: api.TextReceived})
	}
}

func TestABusyHostIsNotTakenForALinkThatHoldsMulticast(t *testing.T) {
	for saysSo, wantsHold := range map[bool]bool{true: false, false: true} {
		n := newNet(t, 1)
		alice, _ := n.pair()
		count := 0
		n.Drop = func(p *sim.Packet, to *sim.Radio) bool {
			if to != alice.Radio {
				return false
			}
			count++
			d, stall := p.Datagram, time.Duration(count%3)*200*ms
			if saysSo {
				d.Waited = stall
			}
			n.After(stall, func() { alice.Inject(d) })
			return true
		}
		n.Run(15 * second)
		hold := alice.Status().Link.Quality.MulticastDelayMS
		n.check((hold > 0) == wantsHold, "the host says that it waited: %v; multicast seems held for %d ms", saysSo, hold)
	}
}

func TestALongWaitForANewCallSendsNoMoreProbes(t *testing.T) {
	probes := func(a air) (count int, took time.Duration) {
		n := eight(t, a, withoutKeys).ready(1)
		n.add("old", multicastAlone) // so that silence must decide
		n.Run(5 * second)
		n.Sent = func(p *sim.Packet) {
			if describe(p) == "PROBE" {
				count++
			}
		}
		start := n.Now()
		n.succeeds(n.radios[0].Do(&api.Press{}))
		return count, n.Now() - start
	}
	usual, _ := probes(cleanAir)
	if held, took := probes(sleepingPhone); took < 2*dtim || held > usual+1 {
		t.Errorf("%d probes in %v, and %d on a prompt link", held, took, usual)
	}
}

func TestANewcomerToACrowdSendsNobodyUnicast(t *testing.T) {
	n := crew{t: t, air: cleanAir, size: 30, delivery: config.DeliveryAuto}.ready(1)
	count := 0
	n.Sent = func(p *sim.Packet) {
		if p.Sender.Settings.ID == uri("new") && !p.To.Addr().IsMulticast() && p.To.Addr().As4()[0] != 255 {
			count++
		}
	}
	n.add("new")
	n.Run(10 * second)
	n.check(count == 0, "it sent %d datagrams, each of which needs an ARP broadcast", count)
}
