// Package daemon runs one UE on real sockets, sound devices and the real clock. Run is the
// radio of the mcptt command, which is operated through its control socket. Start runs the same
// radio inside another program, and returns a handle to it; docs/embedding.md is the guide.
//
// One goroutine, the loop, owns the UE. Sockets, devices, the disk and API clients each
// have goroutines of their own and reach it through bounded queues, so none can stall it.
package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
)

const (
	// releaseTime is the longest that a stopping radio spends releasing its floor and calls.
	releaseTime = time.Second
	// taskBacklog is how many tasks may wait for the loop before their posters block.
	taskBacklog = 64
	// longestSleep keeps a deadline of client.Never from overflowing the timer.
	longestSleep = 24 * time.Hour
	// shortWait is the longest that is left to Go's timer, which is cheaper than the clock's alarm but
	// stops in suspend. So it is also the most by which a deadline is late after a resume.
	shortWait = 100 * time.Millisecond
)

type daemon struct {
	settings *config.Settings // belongs to the loop, like ue, since a reload replaces both
	options  Options
	log      *slog.Logger
	ue       *client.UE
	workers  sync.WaitGroup

	openClock func() (clock, error)
	clock     clock // nil until run

	network network
	sound   soundDevices
	disk    disk
	hub     hub
	jobs    jobs
	speech  speech
	panel   api.Panel

	state    client.State // as last stored
	problems []problem

	holdsSleepLock atomic.Bool
	holds          atomic.Uint64 // numbers the presses of hold

	tasks      chan func()   // to run on the loop
	done       chan struct{} // closed when the loop has ended
	timer      *time.Timer   // for a short wait
	deadline   time.Duration
	playing    bool
	waiting    map[client.Ticket]chan<- client.Reply
	lastTicket client.Ticket
	followUps  []func() *client.Output // inputs that arose while an Output was applied
}

// Run is the radio, until ctx ends. Then it releases the floor and its calls, and
// finishes its files. It fails only if it cannot start.
//
// Settings from config.Build or Settings.Completed are taken as they are, and others are completed
// first. It always has a control socket and a state folder, which are by default api.OwnSocket
// and StateDir.
func Run(ctx context.Context, settings *config.Settings, options Options) (err error) {
	if !isComplete(settings) {
		settings, err = settings.Completed()
		if err != nil {
			return err
		}
	}
	return newDaemon(settings, options).run(ctx, cmp.Or(settings.Socket, api.OwnSocket()), StateDir(settings))
}

// isComplete reports whether the settings have what only config fills in.
func isComplete(settings *config.Settings) bool {
	isUnfinished := func(g config.Group) bool { return !g.Address.IsValid() || g.Port == 0 }
	return settings != nil && strings.Contains(settings.ID, ":") && len(settings.Groups) > 0 && !slices.ContainsFunc(settings.Groups, isUnfinished)
}

func newDaemon(settings *config.Settings, options Options) *daemon {
	return &daemon{
		settings: options.withOwnDevices(settings), options: options, log: cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
		openClock: func() (clock, error) { return openBootClock() },
		tasks:     make(chan func(), taskBacklog), done: make(chan struct{}),
		timer: time.NewTimer(longestSleep), deadline: client.Never, waiting: map[client.Ticket]chan<- client.Reply{},
	}
}

// run is the whole life of a radio. If socket is empty it has none, and if stateDir is, it
// stores nothing.
func (d *daemon) run(ctx context.Context, socket, stateDir string) (err error) {
	settings := d.settings
	d.clock, err = d.openClock()
	if err != nil {
		return err
	}
	defer d.clock.close()
	var listener net.Listener
	if socket != "" {
		listener, err = listen(socket)
		if err != nil {
			return err
		}
		defer listener.Close()
	}

	life, stop := context.WithCancel(context.Background())
	defer func() {
		stop()
		d.workers.Wait()
	}()
	defer d.hub.close()
	defer close(d.done)

	d.state = d.disk.start(life, d, stateDir)
	d.speech.start(life, d)
	d.newUE()
	events := d.hub.subscribe()
	defer d.network.closeSockets()
	d.jobs.start(life, d)
	if err := d.network.start(life, d); err != nil {
		return err
	}
	if err := d.startPanel(life); err != nil {
		return err
	}
	tapErr := d.network.tap.start(life, d)
	soundErr := d.sound.start(life, d)
	if err := cmp.Or(tapErr, soundErr); err != nil {
		return err
	}
	for len(d.tasks) > 0 { // The first health reports go ahead of the first request.
		task := <-d.tasks
		task()
	}
	d.workers.Go(func() { d.logEvents(events) })
	d.workers.Go(func() { d.supervise(life, settings) })
	if settings.StayAwake {
		d.workers.Go(func() { d.stayAwake(life) })
	}
	if listener != nil {
		d.workers.Go(func() { d.serve(life, listener) })
	}
	status := d.ue.Status()
	d.log.Info("radio started", "id", settings.ID, "group", status.Groups[0].ID, "socket", socket, "iface", status.Link.Iface, "addr", status.Link.Addr)
	if d.options.Ready != nil {
		d.options.Ready()
	}

	d.loop(ctx.Done(), func() bool { return false })
	d.apply(d.ue.Stop(d.now()))
	releasing, cancel := context.WithTimeout(life, releaseTime)
	defer cancel()
	d.loop(releasing.Done(), func() bool { return d.ue.Settled() && !d.playing })
	d.log.Info("radio stopped")
	return nil
}

func (d *daemon) newUE() {
	cfg := client.Config{Settings: d.settings, State: d.state, Speaks: d.options.Speak, SinceBoot: sinceBoot() - d.clock.elapsed()}
	_, _ = rand.Read(cfg.Seed[:]) // It cannot fail.
	d.ue = client.New(cfg)
}

func (d *daemon) now() client.Clock {
	return client.Clock{Mono: d.clock.elapsed(), Wall: time.Now()}
}

func (d *daemon) loop(stop <-chan struct{}, finished func() bool) {
	inbox := d.network.inbox
	for !finished() {
		select {
		case <-stop:
			return
		case datagram := <-inbox.Media:
			d.network.receive(datagram)
		case datagram := <-inbox.Signalling:
			d.network.receive(datagram)
		case <-d.timer.C:
			d.advance()
		case <-d.clock.rings():
			d.advance()
		case chunk := <-d.sound.captured:
			d.sound.capture(chunk)
		case <-d.sound.pull:
			d.sound.play()
		case task := <-d.tasks:
			task()
		}
	}
}

// apply carries out what the UE asks for.
func (d *daemon) apply(out *client.Output) {
	d.network.apply(out)
	d.sound.apply(out)
	d.playing = out.Playing
	for _, e := range out.Events {
		d.disk.addToHistory(e)
		d.hub.publish(e)
	}
	for _, job := range out.Jobs {
		d.jobs.add(d.ue, job)
	}
	for _, phrase := range out.Phrases {
		d.speech.ask(phrase)
	}
	for _, r := range out.Recordings {
		d.disk.addRecording(r)
	}
	if out.Store != nil {
		d.state = *out.Store
		d.disk.store(d.state)
	}
	d.network.updateStandby(out.InCall)
	for _, reply := range out.Replies {
		if waiter := d.waiting[reply.Ticket]; waiter != nil {
			delete(d.waiting, reply.Ticket)
			waiter <- reply
		}
	}
	d.schedule(out.Deadline)
	for len(d.followUps) > 0 {
		next := d.followUps[0]
		d.followUps = d.followUps[1:]
		d.apply(next())
	}
}

// schedule has the loop call advance at a deadline. A call that an earlier one leaves behind is harmless.
func (d *daemon) schedule(deadline time.Duration) {
	if deadline == d.deadline {
		return
	}
	d.deadline = deadline
	now := d.clock.elapsed()
	wait := min(deadline-now, longestSleep)
	if wait <= shortWait {
		d.timer.Reset(wait)
		return
	}
	d.timer.Stop()
	d.clock.setAlarm(now + wait)
}

func (d *daemon) advance() {
	d.deadline = client.Never
	d.apply(d.ue.Advance(d.now()))
}

// sleep returns when the time has passed or ctx has ended.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
