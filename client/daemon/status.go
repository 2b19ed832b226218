package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

// problem is a health warning that the daemon has raised.
type problem struct {
	code string
	err  error
}

// report raises a health warning, or with a nil error clears it. It is for other goroutines.
func (d *daemon) report(code string, err error) { d.post(func() { d.setProblem(code, err) }) }

// setProblem is report for the loop.
func (d *daemon) setProblem(code string, err error) {
	d.problems = slices.DeleteFunc(d.problems, func(p problem) bool { return p.code == code })
	if err != nil {
		d.problems = append(d.problems, problem{code, err})
	}
	d.apply(d.ue.Report(d.now(), code, err))
}

// postDuring is post for a goroutine whose word no longer counts once the loop has ended ctx.
func (d *daemon) postDuring(ctx context.Context, task func()) {
	d.post(func() {
		if ctx.Err() == nil {
			task()
		}
	})
}

func (d *daemon) status() api.Status {
	d.apply(d.ue.Advance(d.now())) // The ages in the status are as of the last input.
	status := d.ue.Status()
	status.Time = time.Now()
	status.Counters.Overflow = d.network.inbox.Dropped.Load()
	status.Awake = d.holdsSleepLock.Load()
	status.Uplink = d.network.uplink.describe()
	return status
}

func (d *daemon) peers() []api.Peer { return d.ue.Peers() }
