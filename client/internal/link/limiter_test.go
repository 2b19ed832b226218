package link

import (
	"net/netip"
	"testing"
	"time"
)

func host(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 1, 2, n}) }

// flood offers far too many datagrams at one instant, and returns how many are allowed.
func flood(l *limiter, now time.Duration, from netip.Addr, c class) (allowed int) {
	for range 3 * packetRate {
		if ok := l.take(now, from, c); ok {
			allowed++
		}
	}
	return allowed
}

func TestTheLimiterAllowsASecondsWorthAtOnceAndThenItsRate(t *testing.T) {
	var l limiter
	for _, c := range []struct {
		at   time.Duration
		want int
	}{{time.Hour, packetRate + 1}, {time.Hour, 0}, {time.Hour + time.Second/10, packetRate / 10}, {2 * time.Hour, packetRate + 1}} {
		if got := flood(&l, c.at, host(1), mediaClass); got != c.want {
			t.Errorf("at %v it allowed %d, want %d", c.at, got, c.want)
		}
	}
}

func TestAFloodCostsNoNeighbourAndNotItsSendersOtherClass(t *testing.T) {
	var l limiter
	for n := range 256 {
		for c := range classes {
			if got := flood(&l, time.Hour, host(byte(n)), c); got < packetRate {
				t.Fatalf("host %d had only %d in class %d", n, got, c)
			}
		}
	}
}

// invented returns a different address for each n, and none that host does.
func invented(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{11, byte(n >> 16), byte(n >> 8), byte(n)})
}

func TestNoAddressSpendsTheAllowanceOfAnother(t *testing.T) {
	var l limiter
	for n := range 4096 {
		if got := flood(&l, time.Hour, invented(n), mediaClass); got != packetRate+1 {
			t.Fatalf("%v had only %d, after floods from %d others", invented(n), got, n)
		}
	}
}

func TestInventedAddressesNeitherSilenceATalkerNorFreeAFlooder(t *testing.T) {
	var l limiter
	talker, flooder := host(1), host(2)
	flood(&l, time.Hour, flooder, mediaClass)
	allocations := testing.AllocsPerRun(1, func() {
		for n := range 1 << 18 {
			l.take(time.Hour, invented(n), mediaClass)
		}
	})
	if allocations > 0 {
		t.Errorf("they cost %v allocations", allocations)
	}
	if got := flood(&l, time.Hour, talker, mediaClass); got != packetRate+1 {
		t.Errorf("the talker had only %d", got)
	}
	if got := flood(&l, time.Hour, flooder, mediaClass); got > 0 {
		t.Errorf("the flooder had %d more", got)
	}
}
