package transport

import (
	"errors"
	"net"
	"net/netip"
	"slices"
)

var broadcast = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// Options says how datagrams are sent.
type Options struct {
	Port uint16 // the signalling port, which is held on the link's own address
	TTL  int    // of unicast and multicast alike, 1-255
	DSCP int    // the class of service, 0-63
}

// Net is a radio's sockets on one link. It is for one goroutine.
type Net struct {
	link       Link
	inbox      *Inbox
	claim      net.Listener // keeps a second radio off this address and port
	signalling senders
	media      senders
	listeners  []*socket
	paths      *paths
}

// Open takes the signalling port on the link, and delivers what arrives to inbox.
func Open(link Link, options Options, inbox *Inbox) (_ *Net, err error) {
	n := &Net{link: link, inbox: inbox, paths: newPaths(link)}
	own := netip.AddrPortFrom(link.Addr, options.Port)
	defer func() {
		if err != nil {
			n.Close()
			err = listenError(own, err)
		}
	}()
	// The port is shared with listeners on other addresses, so the kernel would also let
	// a second radio have it on this one. An abstract socket of that name does not.
	n.claim, err = net.Listen("unix", "@mcptt/"+link.Name+"/"+own.String())
	if err != nil {
		return nil, err
	}
	err = n.signalling.open(link, own, options)
	if err != nil {
		return nil, err
	}
	err = n.media.open(link, netip.AddrPortFrom(link.Addr, 0), options)
	if err != nil {
		return nil, err
	}
	go n.read(n.signalling.receiver)
	return n, nil
}

// Link returns the link that n was opened on.
func (n *Net) Link() Link { return n.link }

// Listen makes wanted the set of further endpoints that are heard: multicast groups, or
// ports on the link's own address or on 255.255.255.255. It calls failed for each that cannot be.
func (n *Net) Listen(wanted []netip.AddrPort, failed func(netip.AddrPort, error)) {
	n.listeners = slices.DeleteFunc(n.listeners, func(s *socket) bool {
		unwanted := !slices.Contains(wanted, s.at)
		if unwanted {
			s.conn.Close()
		}
		return unwanted
	})
	for _, at := range wanted {
		if slices.ContainsFunc(n.listeners, func(s *socket) bool { return s.at == at }) {
			continue
		}
		s, err := bind(n.link, at)
		if err != nil {
			failed(at, listenError(at, err))
			continue
		}
		n.listeners = append(n.listeners, s)
		go n.read(s)
	}
}

func (n *Net) read(s *socket) {
	buffer := make([]byte, MaxDatagram+1) // The extra octet shows a datagram that is too long.
	queue := n.inbox.Media
	if s.at.Port() == n.signalling.at().Port() {
		queue = n.inbox.Signalling
	}
	for {
		d, err := s.receive(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Our own multicast comes back. Another program on this address is heard.
		isEcho := d.From == n.signalling.at() || d.From == n.media.at()
		if err == nil && !isEcho {
			d.To, d.Link = s.at, n.link.Index
			n.inbox.put(queue, d)
		}
	}
}

// Source returns the address that datagrams for to are sent from.
func (n *Net) Source(to netip.AddrPort) netip.AddrPort { return n.sendersFor(to).at() }

func (n *Net) sendersFor(to netip.AddrPort) *senders {
	if to.Port() == n.signalling.at().Port() {
		return &n.signalling
	}
	return &n.media
}

// Send sends one datagram on the link, without waiting. Unicast goes straight to a host that is
// on the link, whatever its subnet, unless the routing table has a route for just that host.
// While it is not yet known whether a host is on the link, it may get a datagram twice. Hosts that
// do not answer ARP are no error, and hold up no other.
func (n *Net) Send(to netip.AddrPort, payload []byte) error {
	s := n.sendersFor(to)
	switch n.paths.next(to.Addr()) {
	case pathStraight:
		return s.send(to, payload, straight)
	case pathBoth:
		routeErr := s.send(to, payload, byRoute)
		_ = s.send(to, payload, straight) // It is only a trial, and the route's outcome stands.
		return routeErr
	default:
		return s.send(to, payload, byRoute)
	}
}

// SendOnLink is Send for a datagram that must not go to a router, whatever the routing table says.
// It also takes the address 255.255.255.255, for all on the link.
func (n *Net) SendOnLink(to netip.AddrPort, payload []byte) error {
	return n.sendersFor(to).send(to, payload, straight)
}

// Rejoin makes the kernel report every group afresh. With no querier on the link, a
// snooping switch otherwise forgets a member after about 260 s. The groups are unheard
// for some microseconds, as the kernel reports only a group that nobody held.
func (n *Net) Rejoin() (err error) {
	for _, change := range []func(*socket, Link) error{(*socket).leave, (*socket).join} {
		for _, s := range n.listeners {
			if s.at.Addr().IsMulticast() {
				err = errors.Join(err, change(s, n.link))
			}
		}
	}
	return err
}

// Close closes every socket.
func (n *Net) Close() {
	n.paths.close()
	n.signalling.close()
	n.media.close()
	for _, s := range n.listeners {
		s.conn.Close()
	}
	if n.claim != nil {
		n.claim.Close()
	}
}
