package sim

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/offnet/monp"
)

// mediaSourcePort stands in for the port that a kernel would choose.
const mediaSourcePort = 40000

// Path is what happens to packets from one radio to another.
type Path struct {
	Blocked bool
	Loss    float64 // share of packets, from 0 to 1
	// Burst is the mean number of packets lost in a row. At 1 or less, losses are independent.
	Burst     float64
	Delay     time.Duration
	Jitter    time.Duration // up to this much more, which reorders
	Duplicate float64       // share of packets that arrive twice
	// Clump holds multicast until the next multiple of it, as Wi-Fi power saving does.
	Clump time.Duration
}

// Packet is a datagram that a radio has sent.
type Packet struct {
	client.Datagram
	Sender *Radio
	At     time.Duration
}

// SetPath sets the path in one direction.
func (w *World) SetPath(from, to *Radio, path Path) { w.paths[[2]*Radio{from, to}] = path }

// Path returns the path in one direction.
func (w *World) Path(from, to *Radio) Path {
	if path, set := w.paths[[2]*Radio{from, to}]; set {
		return path
	}
	return w.Default
}

// ResetPaths makes every path the Default again.
func (w *World) ResetPaths() { clear(w.paths) }

// Partition cuts each list of radios off from the other lists, and from those in none.
// With no lists, it heals.
func (w *World) Partition(sides ...[]*Radio) {
	for _, r := range w.radios {
		r.side = slices.IndexFunc(sides, func(side []*Radio) bool { return slices.Contains(side, r) }) + 1
	}
}

func (w *World) send(sender *Radio, d client.Datagram) {
	d.Payload, d.From = slices.Clone(d.Payload), netip.AddrPortFrom(sender.addr, mediaSourcePort)
	if d.To.Port() == monp.Port {
		d.From = netip.AddrPortFrom(sender.addr, monp.Port)
	}
	p := &Packet{Datagram: d, Sender: sender, At: w.now}
	if w.Sent != nil {
		w.Sent(p)
	}
	for _, to := range w.radios {
		if to != sender && to.side == sender.side && (d.To.Addr().IsMulticast() || d.To.Addr() == to.addr) {
			w.carry(p, to)
		}
	}
}

func (w *World) carry(p *Packet, to *Radio) {
	path := w.Path(p.Sender, to)
	if path.Blocked || w.loses(path, [2]*Radio{p.Sender, to}) || w.Drop != nil && w.Drop(p, to) {
		return
	}
	copies := 1
	if path.Duplicate > 0 && w.random.Float64() < path.Duplicate {
		copies++
	}
	for range copies {
		at := w.now + path.Delay
		if path.Jitter > 0 {
			at += time.Duration(w.random.Int64N(int64(path.Jitter)))
		}
		if path.Clump > 0 && p.To.Addr().IsMulticast() {
			at = at.Truncate(path.Clump) + path.Clump
		}
		w.schedule(entry{at: at, packet: p, to: to})
	}
}

// loses draws from Gilbert's two-state model, whose bad state loses everything.
func (w *World) loses(path Path, pair [2]*Radio) bool {
	if path.Loss <= 0 || path.Loss >= 1 {
		return path.Loss > 0
	}
	chance := path.Loss
	if path.Burst > 1 {
		if chance = path.Loss / (1 - path.Loss) / path.Burst; w.fading[pair] {
			chance = 1 - 1/path.Burst
		}
	}
	lost := w.random.Float64() < chance
	if path.Burst > 1 {
		w.fading[pair] = lost
	}
	return lost
}
