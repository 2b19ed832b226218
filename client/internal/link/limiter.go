package link

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/offnet/monp"
)

// packetRate is what one address may send in each class, in datagrams a second, with a
// second's worth at once.
const packetRate = 1000

// class keeps a flood of media from using up its sender's signalling, and the reverse.
type class uint8

const (
	mediaClass class = iota
	signallingClass
	classes
)

func classOf(to netip.AddrPort) class {
	if to.Port() == monp.Port {
		return signallingClass
	}
	return mediaClass
}

// The limiter's table has room for two /24 networks that all send at once.
const (
	accountSets    = 64
	accountsPerSet = 8
)

// limiter bounds each sender's rate in fixed memory. Each address has an account of its own.
// When there is no room, the account that owes least is forgotten. So a crowd can only add to
// an address's allowance, and the heaviest senders are the last to gain by it.
type limiter struct {
	sets [classes][accountSets]accountSet
}

type accountSet [accountsPerSet]account

// account is what one address has spent. One that is paid up is as good as none.
type account struct {
	owner     [16]byte
	paidUntil time.Duration
}

// take charges a datagram to its sender, unless the allowance is spent.
func (l *limiter) take(now time.Duration, from netip.Addr, c class) (allowed bool) {
	sender := from.As16()
	a := l.sets[c][setOf(sender)].findOrOpen(sender)
	if a.paidUntil > now+time.Second {
		return false
	}
	a.paidUntil = max(a.paidUntil, now) + time.Second/packetRate
	return true
}

// findOrOpen returns the owner's account. A new one takes the place of that which owes least.
func (s *accountSet) findOrOpen(owner [16]byte) *account {
	least := &s[0]
	for i := range s {
		a := &s[i]
		if a.owner == owner {
			return a
		}
		if a.paidUntil < least.paidUntil {
			least = a
		}
	}
	*least = account{owner: owner}
	return least
}

// setOf spreads a subnet evenly: it is the last octet, shifted by the two before it. Any odd
// multipliers would do.
func setOf(addr [16]byte) uint8 {
	return (addr[15] + addr[14]*31 + addr[13]*17) % accountSets
}
