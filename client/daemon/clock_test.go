package daemon

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/media/audio"
)

const (
	night = 10 * time.Hour
	// wakingPatience bounds each wait, and is less than any timer that the tests leave running.
	wakingPatience = 20 * time.Second
)

// sleeper is a real clock, on a machine that a test can suspend.
type sleeper struct {
	*bootClock

	mu           sync.Mutex
	slept, alarm time.Duration
}

func newSleeper(t testing.TB) *sleeper {
	c, err := openBootClock()
	if err != nil {
		t.Fatal(err)
	}
	return &sleeper{bootClock: c}
}

func (s *sleeper) elapsed() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bootClock.elapsed() + s.slept
}

func (s *sleeper) setAlarm(at time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarm = at
	s.bootClock.setAlarm(max(at-s.slept, 1))
}

func (s *sleeper) suspend(length time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.slept += length
	if s.alarm != 0 {
		s.bootClock.setAlarm(max(s.alarm-s.slept, 1))
	}
}

// quietSettings are those of a radio on loopback that has little to do in a call.
func quietSettings(t *testing.T) *config.Settings {
	unique := byte(rand.IntN(256))
	group := config.NewGroup("fire")
	group.Address = netip.AddrFrom4([4]byte{239, 251, unique, 2})
	s := config.Defaults(config.WiFi)
	s.ID = "alice"
	s.Groups = []config.Group{group}
	s.Iface = "lo"
	s.Addr = netip.AddrFrom4([4]byte{127, 251, unique, 1})
	s.Network.Signalling = netip.AddrFrom4([4]byte{239, 251, unique, 1})
	s.Network.Extensions = false
	s.Call.Refresh = 65 * time.Second
	s.Mic = audio.Spec{Driver: audio.None}
	s.Speaker = audio.Spec{Driver: audio.None}
	s.Tones = false
	s, err := s.Completed()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWhatFellDueInSuspendIsDoneOnWaking(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), wakingPatience)
	machine := newSleeper(t)
	ready := make(chan struct{})
	d := newDaemon(quietSettings(t), Options{Ready: func() { close(ready) }})
	d.openClock = func() (clock, error) { return machine, nil }
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() {
		err := d.run(ctx, "", "")
		if err != nil {
			t.Error(err)
		}
	})
	select {
	case <-ready:
	case <-ctx.Done():
		t.FailNow()
	}
	await := func(what string, holds func() bool) {
		for ; ; time.Sleep(5 * time.Millisecond) {
			held, _ := query(d, holds)
			if ctx.Err() != nil {
				t.Fatalf("waited in vain for %s", what)
			}
			if held {
				return
			}
		}
	}
	_, err := d.do(ctx, &api.GroupCall{})
	if err != nil {
		t.Fatal(err)
	}
	await("nothing to be due soon", func() bool { return d.deadline > d.now().Mono+wakingPatience })
	machine.suspend(2 * night)
	await("the end of the call", func() bool { return len(d.ue.Status().Calls) == 0 })
}

func TestSoundIsStampedOnTheScaleThatCountsSuspend(t *testing.T) {
	machine := newSleeper(t)
	defer machine.close()
	d := &daemon{clock: machine}
	d.sound = soundDevices{d: d, captured: make(chan chunk, 1)}
	machine.suspend(night)
	before := d.now().Mono
	d.sound.deliver(make([]int16, audio.Chunk))
	delivered := (<-d.sound.captured).delivered
	if after := d.now().Mono; before < night || delivered < before || delivered > after {
		t.Errorf("it was stamped %v, between %v and %v", delivered, before, after)
	}
}

// In a time namespace, the boot clock can be ahead of the monotonic one, as suspend leaves it.
func TestTheClockAndItsAlarmCountSuspend(t *testing.T) {
	const (
		variable = "MCPTT_TEST_SLEPT"
		decade   = 10 * 365 * 24 * time.Hour // which no machine has been awake for
	)
	if os.Getenv(variable) == "" {
		unshare := strings.Fields(fmt.Sprint("--map-root-user --time --fork --boottime ", int64(decade.Seconds())))
		err := exec.Command("unshare", append(unshare, "true")...).Run()
		if err != nil {
			t.Skip("there is no time namespace to be had:", err)
		}
		t.Setenv(variable, "1")
		out, err := exec.Command("unshare", append(unshare, os.Args[0], "-test.run", "^"+t.Name()+"$")...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	if got := sinceBoot(); got < decade {
		t.Errorf("only %v have passed", got)
	}
	c := newSleeper(t).bootClock
	defer c.close()
	at := c.elapsed() + 10*time.Millisecond
	c.setAlarm(at)
	select {
	case <-c.rings():
	case <-time.After(wakingPatience):
		t.Fatal("the alarm never rang")
	}
	if now := c.elapsed(); now < at-clockTolerance {
		t.Errorf("the alarm for %v rang at %v", at, now)
	}
}

func TestAJumpOfTheDateCountsOnlyAsFarAsTheMachineSlept(t *testing.T) {
	c := newSleeper(t).bootClock
	defer c.close()
	// Moving what it remembers back is, to the clock, the same as the kernel's moving on.
	c.skew -= night
	if got := c.elapsed(); got >= night/2 {
		t.Errorf("setting the date made it %v", got)
	}
	c.skew -= night
	c.origin -= night
	for range 2 {
		if got := c.elapsed(); got.Round(night) != night {
			t.Errorf("a night's sleep made it %v", got)
		}
	}
}

func BenchmarkNow(b *testing.B) {
	c := newSleeper(b).bootClock
	defer c.close()
	d := &daemon{clock: c}
	for b.Loop() {
		d.now()
	}
}
