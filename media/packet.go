// Package media carries speech in RTP: a Sender for what is said, and a Receiver
// with an adaptive jitter buffer for what is heard. Neither does I/O or reads a clock.
package media

import (
	"errors"
	"fmt"

	"github.com/pion/rtp"
)

// ErrMalformed is wrapped by the error for a datagram that is not RTP.
var ErrMalformed = errors.New("malformed RTP packet")

const (
	rtpVersion = 2
	maxPayload = 2048 // octets; 240 ms of G.711 fits
)

// Packet is a parsed RTP packet. It points into the datagram, and can be reused.
type Packet struct {
	rtp.Packet
	earlier [MaxRedundancy][]byte // the payloads before this one, latest first
}

// Parse reads a datagram into p. Every error wraps ErrMalformed.
func (p *Packet) Parse(datagram []byte) error {
	if err := p.Unmarshal(datagram); err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if p.Version != rtpVersion {
		return fmt.Errorf("%w: version %d", ErrMalformed, p.Version)
	}
	if len(p.Payload) > maxPayload {
		return fmt.Errorf("%w: a payload of %d octets, and the limit is %d", ErrMalformed, len(p.Payload), maxPayload)
	}
	p.earlier = parseRedundancy(datagram[len(datagram)-int(p.Header.PaddingSize):])
	return nil
}

// Earlier returns the payload of the packet so many before this one, from 1 to MaxRedundancy, or nil
// if this one does not repeat it.
func (p *Packet) Earlier(n int) []byte { return p.earlier[n-1] }
