package transport

import (
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	// MaxDatagram is the most octets that are read. A longer datagram is dropped.
	MaxDatagram = 8192

	queueLength  = 256 // datagrams in each queue
	spareBuffers = 32  // payloads kept for reuse
)

// Datagram is a received datagram.
type Datagram struct {
	// From is the sender. To is the group, or the radio's own address, at which it arrived.
	From, To netip.AddrPort
	Link     int    // index of the interface
	Payload  []byte // the reader's, until it calls Inbox.Recycle

	arrived int64 // when the kernel took it in, in nanoseconds since 1970; or 0
}

// Age returns how long ago it reached this host. It is 0 if that is not known, or the date has been set since.
func (d Datagram) Age() time.Duration {
	const longest = 10 * time.Second
	if age := time.Since(time.Unix(0, d.arrived)); age > 0 && age < longest {
		return age
	}
	return 0
}

// Inbox is the bounded queue from the sockets to their one reader. Signalling and media
// wait apart, so that a flood of one cannot crowd out the other.
type Inbox struct {
	// Signalling has what arrives at Options.Port, and Media all the rest.
	Signalling, Media chan Datagram
	// Dropped counts the datagrams that were too long or found their queue full.
	Dropped atomic.Uint64

	spare chan []byte
}

// NewInbox returns an empty Inbox.
func NewInbox() *Inbox {
	return &Inbox{
		Signalling: make(chan Datagram, queueLength),
		Media:      make(chan Datagram, queueLength),
		spare:      make(chan []byte, spareBuffers),
	}
}

// Recycle takes back the memory of a datagram that has been handled.
func (in *Inbox) Recycle(d Datagram) {
	select {
	case in.spare <- d.Payload:
	default:
	}
}

// put queues a copy of d.
func (in *Inbox) put(queue chan Datagram, d Datagram) {
	if len(d.Payload) > MaxDatagram || len(queue) == cap(queue) {
		in.Dropped.Add(1)
		return
	}
	var memory []byte
	select {
	case memory = <-in.spare:
	default:
	}
	d.Payload = append(memory[:0], d.Payload...)
	select {
	case queue <- d:
	default:
		in.Dropped.Add(1)
	}
}
