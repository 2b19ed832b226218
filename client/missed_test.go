package client_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
)

var (
	aMissed     = api.Event{Type: api.BurstMissed}
	playsMissed = &api.Replay{Missed: true}
)

// missedTwo has alice and then carol talk while bob is out of range.
func missedTwo(n *net) (alice, bob, carol *radio) {
	alice, bob, carol = n.trio()
	n.Run(2 * second)
	n.apart(bob)
	alice.do(n.saying(0))
	carol.do(n.saying(1))
	n.Run(minute)
	return alice, bob, carol
}

func (r *radio) waitsWith(users ...string) {
	r.n.t.Helper()
	var got []string
	for _, m := range r.Status().Missed {
		got = append(got, short(m.User))
	}
	r.n.check(slices.Equal(got, users), "%s has missed bursts of %v, want %v", r.name, got, users)
}

var missedSpeech = []scenario{
	{"fetched from a third radio, silent until asked for, and played once", func(n *net) {
		alice, bob, _ := missedTwo(n)
		alice.Crash()
		n.Partition()
		e := bob.saw(catchUpTime, api.Event{Type: api.BurstMissed, User: uri("alice"), Group: uri("all")})
		n.check(e.AgeSeconds > 62 && e.AgeSeconds < 75 && e.Seconds > 2.4 && e.Seconds < 2.7, "%+v", e)
		n.Run(10 * minute)
		bob.heard(nil)
		bob.waitsWith("alice", "carol")
		n.check(len(bob.do(playsMissed).Missed) == 2, "it does not play both")
		n.Run(6 * second)
		split := len(n.sentence(0)) + pcm.Samples(300*ms)
		rest := slices.Clone(bob.Heard[split:])
		bob.Heard = bob.Heard[:split]
		bob.heard(n.sentence(0))
		bob.Heard = rest
		bob.heard(n.sentence(1))
		bob.hasHad(2, api.Event{Type: api.BurstReplayed})
		bob.cannot(playsMissed, "nothing-heard")
	}},
	{"live speech and a press each interrupt, and the rest waits", func(n *net) {
		alice, bob, _ := missedTwo(n)
		n.Partition()
		n.Run(catchUpTime)
		bob.do(playsMissed)
		n.Run(3500 * ms)
		alice.start(brief())
		n.Run(700 * ms)
		bob.cannot(playsMissed, "busy")
		n.Run(5 * second)
		bob.waitsWith("carol")
		bob.do(playsMissed)
		n.Run(500 * ms)
		bob.do(&api.Press{})
		n.Run(100 * ms)
		bob.Heard = nil
		n.Run(3 * second)
		bob.heard(nil)
		bob.waitsWith("carol")
	}},
	{"what was heard or played is not missed after a restart", func(n *net) {
		alice, bob, _ := missedTwo(n)
		n.Partition()
		n.Run(catchUpTime)
		bob.do(playsMissed)
		n.Run(3500 * ms)
		alice.do(brief())
		n.Run(second)
		bob.Start()
		n.Run(catchUpTime)
		bob.waitsWith("carol")
	}},
	{"nothing older than the setting", func(n *net) {
		_, bob, _ := missedTwo(n)
		n.Run(4 * minute)
		n.Partition()
		n.Run(minute)
		bob.hasHad(0, aMissed)
	}},
	{"half of it", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		n.After(second, func() { n.apart(bob) })
		n.After(2200*ms, func() { n.Partition() })
		alice.do(n.saying(0))
		bob.saw(catchUpTime, aMissed)
		bob.Heard = nil
		bob.do(playsMissed)
		n.Run(2 * second)
		bob.heard(n.sentence(0))
	}},
	{"nothing from a call that the user has left", func(n *net) {
		alice, bob := n.pair()
		alice.do(brief())
		bob.do(&api.GroupLeave{})
		alice.do(brief())
		n.Run(minute)
		bob.hasHad(0, aMissed)
	}},
	{"a burst of a minute and a half", func(n *net) {
		alice := n.add("alice", "timer.T206='5m'")
		alice.do(&api.Talk{Milliseconds: 90_000})
		bob := n.add("bob")
		n.Run(minute)
		seconds := bob.do(playsMissed).Seconds
		n.check(seconds >= 90 && seconds < 90.3, "it plays %v s", seconds)
	}},
	{"one that nobody in range has is warned of", func(n *net) {
		alice, bob := n.pair()
		n.Run(second)
		n.Drop = func(p *sim.Packet, _ *sim.Radio) bool {
			return slices.ContainsFunc(unbundled(p), func(p *sim.Packet) bool { return describe(p) == "RTP" })
		}
		alice.start(brief())
		alice.sees(api.Event{Type: api.FloorReleased})
		n.Run(100 * ms)
		alice.Crash()
		bob.saw(6*minute, api.Event{Type: api.HealthChanged, Code: "missed-speech"})
	}},
}

func TestMissedSpeech(t *testing.T) {
	t.Parallel()
	play(t, missedSpeech)
	play(t, ourFleet.keyed(missedSpeech))
	play(t, missedSpeech[:1], "codec='opus'")
	play(t, missedSpeech[:1], "codec='amr-wb'")
	play(t, missedSpeech[:1], "codec='amr-wb'\naudio.octet_align=true")
}

func TestMissedSpeechIsFetchedOnANarrowLink(t *testing.T) {
	n := eight(t, narrowAir, withKeys).with(narrowTimers).ready(1)
	n.Run(minute)
	alice, bob := n.radios[0], n.radios[1]
	n.apart(bob)
	alice.do(n.saying(0))
	n.Partition()
	bob.saw(minute, aMissed)
}

func TestSpeechIsBoundedInMemory(t *testing.T) {
	n := newNet(t, 1, "speaker='none'")
	alice := n.add("alice")
	for range 8 {
		alice.do(&api.Talk{Milliseconds: 20_000}) // 184,000 octets each
	}
	bob := n.add("bob", "catch_up.speech_kib=512")
	n.Run(minute)
	missed := bob.Status().Missed
	n.check(len(missed) == 2 && missed[0].AgeSeconds < 90 && bob.warns("missed-speech"), "he holds %+v, and warns %+v", missed, bob.Status().Warnings)
	bob.hasHad(8, aMissed)
}

func TestUnsealedSignallingCarriesNoSpeech(t *testing.T) {
	n := newNet(t, 1, "seal=false")
	n.fleet = ourFleet
	_, bob, _ := missedTwo(n)
	n.Partition()
	n.Run(minute)
	bob.hasHad(0, aMissed)
}

// crowdsReturn is what it takes for 20 radios to catch up at once.
type crowdsReturn struct {
	texts, speech time.Duration // until the last has all
	airtime       float64       // per cent of the channel, in the worst 2 s, of all that is sent
}

// away has two radios say 20 texts and so much speech, while 20 more are out of range.
func (c crew) away(seed int, speech time.Duration) (n *net, returning []*radio) {
	c.size = 22
	n = c.ready(seed)
	n.apart(n.radios[:2]...)
	for i := range 20 {
		n.radios[i%2].sends(&api.Text{Text: fmt.Sprint("text ", i, strings.Repeat(" of some length", 4))})
	}
	for i := range int(speech / (5 * second)) {
		n.await(n.radios[i%2].Do(n.longSpeech(5 * second)))
	}
	n.Run(5 * second)
	return n, n.radios[2:]
}

func (c crew) returnTogether(seed int, speech time.Duration) (r crowdsReturn) {
	n, returning := c.away(seed, speech)
	n.Partition()
	start := n.Now()
	allHave := func(count int, e api.Event) bool {
		return !slices.ContainsFunc(returning, func(r *radio) bool { return r.count(e) != count })
	}
	for r.speech == 0 && n.Now()-start < 5*minute {
		before := n.airtime()
		for range 8 {
			n.Run(250 * ms)
			if r.texts == 0 && allHave(20, aText) {
				r.texts = n.Now() - start
			}
		}
		r.airtime = max(r.airtime, 100*float64(n.airtime()-before)/float64(2*second))
		if allHave(int(speech/(5*second)), aMissed) {
			r.speech = n.Now() - start
		}
	}
	return r
}

func TestTwentyReturnAtOnce(t *testing.T) {
	t.Parallel()
	r := eight(t, cleanAir, withKeys).returnTogether(1, 15*second)
	if r.texts == 0 || r.texts > catchUpTime || r.speech == 0 || r.airtime > 40 {
		t.Errorf("%+v", r)
	}
}

// talkAmid measures a burst that begins while they fetch, or once they have finished.
func (c crew) talkAmid(seed int, after time.Duration) (s speech, wait time.Duration) {
	n, _ := c.away(seed, 15*second)
	n.Partition()
	n.Run(after)
	pressedAt := n.Now()
	s = n.speak(n.radios[0], n.radios[1], 5*second)
	grant := slices.IndexFunc(n.radios[0].Events, func(e api.Event) bool { return e.Type == api.FloorGranted })
	return s, n.radios[0].Events[grant].Time.Sub(sim.Epoch) - pressedAt
}

func TestCatchingUpDoesNotDelayLiveSpeech(t *testing.T) {
	t.Parallel()
	c := eight(t, cleanAir, withoutKeys)
	amid, waitAmid := c.talkAmid(1, 8*second)
	calm, waitCalm := c.talkAmid(1, 25*second)
	if percentile(amid.delays, 100) > percentile(calm.delays, 100)+20*ms || amid.concealedPercent() > 1 || amid.airtime > calm.airtime+3 || waitAmid > waitCalm+10*ms {
		t.Errorf("amid it %+v after %v, and else %+v after %v", amid, waitAmid, calm, waitCalm)
	}
}

func BenchmarkCatchUp(b *testing.B) {
	const trials = 5
	for name, a := range map[string]air{"clean": cleanAir, "held": sleepingPhone} {
		for keys, keyed := range map[string]bool{"open": withoutKeys, "keyed": withKeys} {
			b.Run(name+"/"+keys, func(b *testing.B) {
				var worst crowdsReturn
				for seed := range trials {
					r := eight(b, a, keyed).returnTogether(seed, minute)
					worst = crowdsReturn{max(worst.texts, r.texts), max(worst.speech, r.speech), max(worst.airtime, r.airtime)}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(worst.texts.Seconds(), "s-texts")
				b.ReportMetric(worst.speech.Seconds(), "s-speech")
				b.ReportMetric(worst.airtime, "%air")
			})
		}
	}
}
