package client_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/pcm"
)

// These are of how long a press waits, and of the hold on which that rests.

// waitForFloor returns the time from a press to its grant, and leaves the floor idle.
func (r *radio) waitForFloor() time.Duration {
	start := r.n.Now()
	r.n.succeeds(r.Do(&api.Press{}))
	wait := r.n.Now() - start
	r.n.Run(1500 * ms)
	r.Do(&api.Release{})
	r.n.Run(second)
	return wait
}

func TestTheHoldIsSeldomUnderMeasured(t *testing.T) {
	c := eight(t, sleepingPhone, withoutKeys)
	c.size = 20
	n := c.ready(1)
	n.Run(20 * second)
	short := 0
	for range 100 {
		n.Run(second)
		for _, r := range n.radios {
			if r.Status().Link.Quality.MulticastDelayMS < int(dtim/ms) {
				short++
			}
		}
	}
	n.check(short <= 40, "%d of 2,000 readings are short", short)
}

func TestHeldSpeechOfTheLastTalkerCutsNobodyOff(t *testing.T) {
	c := eight(t, air{wifi: sim.WiFi{AccessPoint: true, Hold: dtim, NoMulticast: true}}, withoutKeys)
	c.size = 18
	for seed := range 4 {
		n, random := c.inCall(seed), rand.New(rand.NewPCG(uint64(seed), 1))
		talkers := []*radio{n.radios[0], n.radios[2], n.radios[3]}
		for range 25 {
			n.await(talkers[random.IntN(3)].Do(&api.Talk{Milliseconds: 200 + 20*random.IntN(40)}))
			n.Run(time.Duration(50+random.IntN(400)) * ms)
		}
		for _, r := range talkers {
			n.check(r.count(api.Event{Reason: "collision"}) == 0, "seed %d: %s was cut off", seed, r.name)
		}
	}
}

func TestAStandardRadioAtAFormerMembersAddressIsWaitedFor(t *testing.T) {
	n := eight(t, cleanAir, withoutKeys).inCall(1)
	addr := n.radios[7].Addr()
	n.radios[7].Stop()
	n.Run(5 * second)
	n.check(n.radios[0].waitForFloor() < 20*ms, "it waits for the one that has gone")
	standard := n.add("standard", "network.extensions=false")
	standard.Readdress(addr)
	standard.do(&api.Talk{Milliseconds: 500})
	n.Run(3 * second)
	n.check(n.radios[0].waitForFloor() >= 120*ms, "it does not wait")
}

func TestANewcomerToACrowdWaitsOutTheHold(t *testing.T) {
	c := eight(t, sleepingPhone, withoutKeys)
	c.size = 20
	var result contests
	for seed := range 20 {
		n := c.inCall(seed)
		n.Run(time.Duration(seed) * 29 * ms)
		n.radios[4].Start()
		n.Run(1500 * ms)
		result.add(n, n.radios[0], n.radios[4])
	}
	if result.both+result.neither > 0 {
		t.Errorf("%+v", result)
	}
}

func TestAPollCrossesARepeaterWhereAPathIsOneWay(t *testing.T) {
	openAndKeyed(t, cleanAdHoc, func(t *testing.T, c crew) {
		c.size = 2
		n := c.switchOn(1)
		n.add("hill", repeats)
		n.Run(10 * second)
		n.SetPath(n.radios[0].Radio, n.radios[1].Radio, sim.Path{Blocked: true})
		n.Run(15 * second)
		for i := range 6 {
			wait := n.radios[i%2].waitForFloor()
			n.check(wait < 80*ms, "press %d waits %v", i, wait)
		}
	})
}

func TestAPressWithAnAnswerMissingWaitsAllOfItsPatience(t *testing.T) {
	n := eight(t, sleepingPhone, withoutKeys).inCall(1)
	n.speak(n.radios[0], n.radios[1], 3*second)
	n.radios[7].Crash()
	wait := n.radios[2].waitForFloor()
	n.check(wait >= 120*ms+dtim+100*ms, "it waits %v", wait)
}

// A member that has gone makes a new call wait for silence, so over a second of speech is then sent late.
func TestTheSpeechOfALongWaitDoesNotFillTheChannel(t *testing.T) {
	c := eight(t, sleepingPhone, withKeys)
	c.size = 13
	for seed := range 6 {
		n := c.ready(seed)
		n.Run(20 * second)
		n.radios[c.size-1].Crash()
		talker, listener := n.radios[0], n.radios[1]
		talker.Speak(pcm.AppendSamples(nil, n.longSpeech(5*second).Sound))
		talker.Do(&api.Press{})
		n.Run(5 * second)
		talker.Do(&api.Release{})
		n.Run(4 * second)
		for _, e := range listener.Events {
			n.check(e.Type != api.BurstEnded || e.Reception.Concealed == 0, "seed %d: %+v", seed, e.Reception)
		}
		n.check(listener.count(api.Event{Type: api.BurstEnded}) == 1, "seed %d: it is not heard as one burst", seed)
	}
}
