package client

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// What one address may send, in datagrams a second, with a second's worth at once.
// Signalling and media are counted apart.
const packetRate = 1000

// limiter bounds each sender's rate in fixed memory. Addresses that share a slot share
// an allowance, and no two of one /24 do.
type limiter struct {
	paidUntil [2][256]time.Duration
}

func (l *limiter) allow(now time.Duration, from netip.Addr, signalling bool) bool {
	octets, class := from.As16(), 0
	if signalling {
		class = 1
	}
	address := binary.BigEndian.Uint32(octets[12:])
	slot := &l.paidUntil[class][uint8(address+address>>8*31+address>>16*17)]
	if *slot > now+time.Second {
		return false
	}
	*slot = max(*slot, now) + time.Second/packetRate
	return true
}
