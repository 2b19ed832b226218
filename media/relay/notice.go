package relay

import (
	"net/netip"
	"slices"
)

// NoticeKind is the first octet of a Notice.
type NoticeKind uint8

// The kinds of notice.
const (
	// Hearing is broadcast by a radio that hears a repeater. It says what it gets without one.
	//
	//	| 0xE6 | slow:1 bit, count of repeaters:7 bits | repeater:4 ... | radio or group:4 ... |
	Hearing NoticeKind = 0xE6 + iota
	// Withheld is broadcast by a repeater. It lists what it has just seen no need to repeat.
	//
	//	| 0xE7 | origin:4 | destination:4 | port:2 | ...
	Withheld
	// Pause asks a talker to hand this repeater no group speech for a while, and Resume undoes that.
	Pause
	Resume
)

// maxNotice is the most octets of a Notice. It fits any Ethernet frame.
const maxNotice = 1400

// slowBit is beside the count of repeaters.
const slowBit = 0x80

// Notice is what radios and repeaters tell each other, so that only what someone needs is
// repeated. Its Kind says which fields are set. All addresses are IPv4.
type Notice struct {
	Kind NoticeKind

	// Repeaters, of which there may be 127, and Radios are those that its sender hears directly.
	Repeaters, Radios []netip.Addr
	// Groups are the multicast addresses that it listens to. None means all.
	Groups []netip.Addr
	// Slow says that its sender has the timers of a narrow link, and so tells this less often.
	Slow bool

	Flows []Flow // that were withheld
}

// Flow is the datagrams of one radio to one endpoint.
type Flow struct {
	Origin netip.Addr
	To     netip.AddrPort
}

// Append appends the notice's octets.
func (n *Notice) Append(dst []byte) []byte {
	dst = append(dst, byte(n.Kind))
	if n.Kind == Hearing {
		count := byte(len(n.Repeaters))
		if n.Slow {
			count |= slowBit
		}
		dst = append(dst, count)
	}
	for _, addr := range slices.Concat(n.Repeaters, n.Radios, n.Groups) {
		dst = appendAddr(dst, addr)
	}
	for _, flow := range n.Flows {
		dst = appendEndpoint(appendAddr(dst, flow.Origin), flow.To)
	}
	return dst
}

// ParseNotice fails with ErrMalformed for anything else, and for one of over 1,400 octets.
func ParseNotice(datagram []byte) (Notice, error) {
	const flowSize = addrSize + endpointSize
	if len(datagram) == 0 || len(datagram) > maxNotice {
		return Notice{}, ErrMalformed
	}
	n, body := Notice{Kind: NoticeKind(datagram[0])}, datagram[1:]
	switch {
	case n.Kind == Hearing && len(body)%addrSize == 1 && int(body[0]&^slowBit) <= len(body)/addrSize:
		n.Slow = body[0]&slowBit != 0
		n.readAddresses(int(body[0]&^slowBit), body[1:])
	case n.Kind == Withheld && len(body)%flowSize == 0:
		for flow := range slices.Chunk(body, flowSize) {
			n.Flows = append(n.Flows, Flow{addrIn(flow), endpointIn(flow[addrSize:])})
		}
	case (n.Kind == Pause || n.Kind == Resume) && len(body) == 0:
	default:
		return Notice{}, ErrMalformed
	}
	return n, nil
}

func (n *Notice) readAddresses(repeaters int, list []byte) {
	for octets := range slices.Chunk(list, addrSize) {
		switch addr := addrIn(octets); {
		case len(n.Repeaters) < repeaters:
			n.Repeaters = append(n.Repeaters, addr)
		case addr.IsMulticast():
			n.Groups = append(n.Groups, addr)
		default:
			n.Radios = append(n.Radios, addr)
		}
	}
}
