package sim

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Radio is a UE with a virtual link, microphone, speaker and disk.
type Radio struct {
	Settings *config.Settings
	// Events and Heard are all that it has reported and sounded, across restarts. Event
	// times are the world's, whatever the radio believes the date to be.
	Events []api.Event
	Heard  []int16
	// OnEvent, unless nil, sees each event as it happens. It must not operate a radio;
	// World.After can.
	OnEvent func(api.Event)
	// OnSound, unless nil, sees each audible chunk as it is played.
	OnSound func([]int16)
	// OnOutput, unless nil, sees the outcome of each input, after OnEvent. The same rule holds.
	OnOutput func(*client.Output)
	// SendErr, unless nil, is what each send fails with.
	SendErr error
	// DateError is how far its calendar is from the world's. It may be changed at any time.
	DateError time.Duration
	// MicLatency is how late the microphone delivers its sound.
	MicLatency time.Duration
	// MicFile, unless nil, is spoken from its start each time that the microphone opens.
	MicFile []int16
	// JobTime is how long each piece of public-key work takes.
	JobTime time.Duration

	w         *World
	ue        *client.UE // nil while it is off
	near, far port
	side      int
	linkDown  bool
	booted    time.Duration
	stored    client.State
	listening []netip.AddrPort
	requests  []*Request
	airtime   time.Duration

	busyUntil        time.Duration
	wakeAt           time.Duration
	capture, playing deviceClock
	speech           []int16
	speechAt         time.Duration
	chunk            [audio.Chunk]int16
}

// port is a radio's place on one link.
type port struct {
	link string
	addr netip.Addr
}

// DefaultLink is the link of a radio whose settings name no interface.
const DefaultLink = "lan"

// Add switches on a new radio. Radios whose settings name the same interface share a
// link. Its microphone and speaker are virtual whatever the settings say, except that
// with the speaker "none" it decodes nothing.
func (w *World) Add(settings *config.Settings) *Radio {
	n := len(w.radios) + 1
	r := &Radio{Settings: settings, w: w, near: port{cmp.Or(settings.Iface, DefaultLink), netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)})}}
	if settings.Relay != "" && settings.Relay != r.near.link {
		r.far = port{settings.Relay, netip.AddrFrom4([4]byte{10, 1, byte(n >> 8), byte(n)})}
	}
	w.radios = append(w.radios, r)
	r.Start()
	return r
}

func (r *Radio) portOn(link string) *port {
	if r.near.link == link {
		return &r.near
	} else if r.far.link == link {
		return &r.far
	}
	return nil
}

// Addr returns the radio's address.
func (r *Radio) Addr() netip.Addr { return r.near.addr }

// On reports whether it is running.
func (r *Radio) On() bool { return r.ue != nil }

// Start switches it on, with the state that it had stored.
func (r *Radio) Start() {
	r.Crash()
	cfg := client.Config{Settings: r.Settings, State: r.stored, SinceBoot: r.w.now}
	binary.BigEndian.PutUint64(cfg.Seed[:], r.w.random.Uint64())
	r.ue = client.New(cfg)
	r.booted = r.w.now
	r.wakeAt = client.Never
	r.reportLink()
}

// Crash cuts its power.
func (r *Radio) Crash() {
	for _, request := range r.requests {
		request.finish()
		request.Err = errOff
	}
	r.ue = nil
	r.requests = nil
	r.listening = nil
	r.capture.wanted = false
	r.playing.wanted = false
}

// releaseTime is how long a stopping radio goes on running, as the daemon may.
const releaseTime = time.Second

// Stop shuts it down in good order.
func (r *Radio) Stop() {
	if ue := r.ue; ue != nil {
		r.apply(ue.Stop(r.clock()))
		r.w.After(releaseTime, func() {
			if r.ue == ue {
				r.Crash()
			}
		})
	}
}

var (
	errOff  = errors.New("the radio is off")
	errDown = errors.New("the virtual link is down")
)

// SetLink brings its link up or down.
func (r *Radio) SetLink(up bool) {
	r.linkDown = !up
	r.reportLink()
}

// reportLink tells the UE how its link stands.
func (r *Radio) reportLink() {
	link := client.Link{Iface: r.near.link, Addr: r.near.addr}
	if r.linkDown {
		link.Err = errDown
	}
	if r.ue != nil {
		r.apply(r.ue.SetLink(r.clock(), link))
	}
}

// Readdress gives it another address.
func (r *Radio) Readdress(addr netip.Addr) {
	r.near.addr = addr
	r.linkDown = false
	r.reportLink()
}

// Report is as client.UE.Report.
func (r *Radio) Report(code string, problem error) { r.apply(r.ue.Report(r.clock(), code, problem)) }

// Status is empty while the radio is off.
func (r *Radio) Status() api.Status {
	if r.ue == nil {
		return api.Status{}
	}
	return r.ue.Status()
}

// Peers lists the radios that it has in range.
func (r *Radio) Peers() []api.Peer {
	if r.ue == nil {
		return nil
	}
	return r.ue.Peers()
}

func (r *Radio) clock() client.Clock {
	const uptime = time.Second // The program starts this long after the machine.
	return client.Clock{Mono: r.w.now - r.booted + uptime, Wall: Epoch.Add(r.w.now + r.DateError)}
}

func (r *Radio) receive(p *Packet) {
	d := p.Datagram
	d.Far = p.Link != r.near.link
	heard := d.To == netip.AddrPortFrom(r.near.addr, monp.Port) || slices.Contains(r.listening, d.To)
	if d.Far {
		heard = d.To.Port() == relay.Port
	}
	if r.ue == nil || r.linkDown || !heard {
		return
	}
	if r.w.Arrived != nil {
		r.w.Arrived(p, r)
	}
	d.Payload = p.Payload // Arrived may have replaced it.
	r.apply(r.ue.Receive(r.clock(), d))
}

// Inject delivers a datagram to the radio at once, from outside the world.
func (r *Radio) Inject(d client.Datagram) {
	r.receive(&Packet{Datagram: d, At: r.w.now, Link: r.near.link})
}

func (r *Radio) apply(out *client.Output) {
	w := r.w
	if out.Listen != nil {
		r.listening = out.Listen
	}
	if out.Store != nil {
		r.stored = *out.Store
	}
	var unsent []netip.AddrPort
	for _, d := range out.Send {
		if r.SendErr == nil {
			w.send(r, d)
		} else if !d.Far {
			unsent = append(unsent, d.To)
		}
	}
	for _, e := range out.Events {
		e.Time = Epoch.Add(w.now)
		r.Events = append(r.Events, e)
		if r.OnEvent != nil {
			r.OnEvent(e)
		}
	}
	for _, job := range out.Jobs {
		ue := r.ue
		r.busyUntil = max(r.busyUntil, w.now) + r.JobTime
		w.After(r.busyUntil-w.now, func() {
			if r.ue == ue {
				job.Work()
				r.apply(ue.Finish(r.clock(), job))
			}
		})
	}
	for _, reply := range out.Replies {
		r.answer(reply)
	}
	if out.Deadline != client.Never {
		r.wake(w.now + out.Deadline - r.clock().Mono)
	}
	if r.MicFile != nil && out.Capture && !r.capture.wanted {
		r.Speak(r.MicFile)
	}
	r.capture.wanted = out.Capture
	r.playing.wanted = out.Playing
	r.keepTicking(&r.capture, (*Radio).captureChunk)
	r.keepTicking(&r.playing, (*Radio).playChunk)
	if r.OnOutput != nil {
		r.OnOutput(out)
	}
	for _, to := range unsent { // These come last, as out is valid only until the next input.
		r.apply(r.ue.SendFailed(r.clock(), to, r.SendErr))
	}
}

// wake leaves an earlier alarm standing, since a deadline that has moved on, as most do
// with every packet, is found again when that rings.
func (r *Radio) wake(at time.Duration) {
	if at >= r.wakeAt {
		return
	}
	r.wakeAt = at
	r.w.schedule(entry{at: at, action: func() {
		if r.ue != nil && r.wakeAt == at {
			r.wakeAt = client.Never
			r.apply(r.ue.Advance(r.clock()))
		}
	}})
}
