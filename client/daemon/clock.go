package daemon

import (
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// clock is the UE's Mono time. Unlike package time's it counts suspend, or else a radio that has
// slept would take what was recorded meanwhile for fresh.
type clock interface {
	// elapsed returns the time since the clock was opened. It is for any goroutine.
	elapsed() time.Duration
	// setAlarm replaces the time, which is more than 0, at which the clock rings once.
	setAlarm(at time.Duration)
	// rings is signalled at that time, or on waking if the machine slept through it.
	rings() <-chan struct{}
	close()
}

// clockTolerance is the most by which readings of two clocks may differ, and count as one moment.
const clockTolerance = time.Millisecond

// bootClock is the clock of CLOCK_BOOTTIME. Its alarm does not wake a machine that is suspended.
//
// Reading that takes a system call, which costs ten times what time.Now does. But it parts from
// Go's monotonic time only in suspend, when the date does too. So it is read only when the date has.
type bootClock struct {
	opened time.Time
	origin time.Duration // since boot, at that time

	mu    sync.Mutex
	slept time.Duration // since it was opened; it never falls
	skew  time.Duration // how far the date had gained on Go's monotonic time when slept was measured

	alarm *os.File
	fd    uintptr // of alarm, whose own Fd method would make it block
	rung  chan struct{}
}

func openBootClock() (*bootClock, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_BOOTTIME, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("making the radio's timer", err)
	}
	c := &bootClock{alarm: os.NewFile(uintptr(fd), "timerfd"), fd: uintptr(fd), rung: make(chan struct{}, 1)}
	c.opened = time.Now()
	c.origin = sinceBoot()
	go c.passOnRings()
	return c, nil
}

func sinceBoot() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // A kernel that made the timer has the clock.
	return time.Duration(now.Nano())
}

func (c *bootClock) elapsed() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	awake := now.Sub(c.opened)
	skew := time.Duration(now.UnixNano()-c.opened.UnixNano()) - awake
	if (skew - c.skew).Abs() <= clockTolerance {
		return awake + c.slept
	}
	total := sinceBoot() - c.origin
	awakeAfter := time.Since(c.opened)
	c.slept = max(c.slept, total-awakeAfter)
	// If the thread was held up between the readings, slept is too low, and is measured again.
	if awakeAfter-awake <= clockTolerance {
		c.skew = skew
	}
	return awakeAfter + c.slept
}

// setAlarm makes a raw call, since it may follow each packet and never blocks. An ordinary one
// wakes the Go runtime's monitor thread.
func (c *bootClock) setAlarm(at time.Duration) {
	when := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(c.origin + at))}
	// It fails only for a time that is not valid.
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, c.fd, unix.TFD_TIMER_ABSTIME, uintptr(unsafe.Pointer(&when)), 0, 0, 0)
}

func (c *bootClock) passOnRings() {
	var count [8]byte
	for {
		_, err := c.alarm.Read(count[:])
		if err != nil { // It has been closed.
			return
		}
		wake(c.rung)
	}
}

func (c *bootClock) rings() <-chan struct{} { return c.rung }

func (c *bootClock) close() { c.alarm.Close() }
