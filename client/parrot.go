package client

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	parrotPause = 300 * time.Millisecond
	// What starts this soon after the parrot has spoken may be another parrot.
	parrotRest = time.Second
	maxParrot  = 24 * time.Hour
)

// withParrot says back each burst that is heard, so that a lone tester can judge both
// directions by ear. Only the local user can start it, and it never opens the microphone.
func withParrot(u *UE) {
	var ends *timer
	var restsUntil time.Duration
	var repeats string // the call whose burst is to be said back
	deaf := u.speaker.deaf
	setDeaf := func(to bool) {
		u.speaker.deaf = to
		for _, s := range u.sessions.all {
			s.receiver.Deaf = to
		}
	}
	handle(u, func(t *ticket, r *api.Parrot) error {
		if r.Seconds < 1 || r.Seconds > int(maxParrot.Seconds()) {
			return usage("a parrot runs for 1s to %v", maxParrot)
		} else if ends != nil {
			return refuse(busy, "this radio is already a parrot")
		}
		setDeaf(false)
		t.undo = func() {
			ends.stop()
			ends = nil
			setDeaf(deaf)
		}
		ends = u.after(time.Duration(r.Seconds)*time.Second, func() {
			t.undo()
			_ = t.done()
		})
		return nil
	})
	u.hooks.event = append(u.hooks.event, func(e api.Event) {
		switch {
		case ends == nil:
		case e.Type == api.FloorReleased:
			restsUntil = u.now + parrotRest
		case e.Type == api.BurstStarted && u.now >= restsUntil:
			repeats = e.Call
		case e.Type == api.BurstEnded && repeats == e.Call:
			repeats = ""
			u.after(parrotPause, func() {
				c := find(u.calls.all, func(c *call) bool { return c.id == e.Call })
				if c != nil && c.urgency == floor.Normal && c.burst == nil && u.speaker.lastIn == c { // no voice may cross calls
					_ = u.ptt.talk(&ticket{u: u}, &api.Talk{Call: c.id, Sound: pcm.AppendBytes(nil, u.speaker.last)}) // a refusal shows as a denial
				}
			})
		}
	})
}
