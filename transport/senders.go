package transport

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// senders are the sockets that send from one address and port, so that peers see one sender.
//
// A datagram for a host that does not answer ARP waits for arpTime, and all that while counts
// against its socket's send buffer. A few such hosts fill Linux's default of 208 KiB. So multicast
// has a socket of its own, and unicast moves to a fresh one when they have filled its buffer.
type senders struct {
	link    Link
	options Options

	receiver  *socket // holds the port, and gets all that arrives there
	unicast   *socket // the receiver, until that first fills
	multicast *socket
}

func (s *senders) open(link Link, at netip.AddrPort, options Options) (err error) {
	s.link, s.options = link, options
	s.receiver, err = bind(link, at)
	if err != nil {
		return err
	}
	s.unicast = s.receiver
	err = errors.Join(s.receiver.sharePort(), s.receiver.prepareToSend(link, options))
	if err != nil {
		return err
	}
	s.multicast, err = s.openAnother()
	if err != nil {
		return err
	}
	return s.multicast.allowBroadcast()
}

// openAnother returns a socket at the same port that only sends. A datagram that arrives in the
// microseconds before it is told so is lost.
func (s *senders) openAnother() (*socket, error) {
	another, err := bind(s.link, s.at())
	if err != nil {
		return nil, err
	}
	err = errors.Join(another.receiveNothing(), another.prepareToSend(s.link, s.options))
	if err != nil {
		another.conn.Close()
		return nil, err
	}
	return another, nil
}

func (s *senders) at() netip.AddrPort { return s.receiver.at }

// send fails with EAGAIN if the buffer is full because the link itself is not keeping up.
func (s *senders) send(to netip.AddrPort, payload []byte, flags uintptr) error {
	if to.Addr().IsMulticast() || to.Addr() == broadcast {
		return s.multicast.send(to, payload, flags)
	}
	err := s.unicast.send(to, payload, flags)
	if !errors.Is(err, unix.EAGAIN) {
		return err
	}
	if isAwaitingARP(s.link) {
		err = s.renewUnicast()
		if err != nil {
			return err
		}
	}
	// If nothing awaits ARP, the kernel may just have given up on it, and so made room.
	return s.unicast.send(to, payload, flags)
}

// renewUnicast gives unicast an empty buffer. What waits in the old one still leaves if its host
// answers, and the kernel bounds it for each host, by unres_qlen_bytes.
func (s *senders) renewUnicast() error {
	fresh, err := s.openAnother()
	if err != nil {
		return err
	}
	if s.unicast != s.receiver {
		s.unicast.conn.Close()
	}
	s.unicast = fresh
	return nil
}

// close may be called after open has failed.
func (s *senders) close() {
	for _, each := range []*socket{s.receiver, s.unicast, s.multicast} {
		if each != nil {
			each.conn.Close()
		}
	}
}

// isAwaitingARP reports whether the kernel is holding datagrams for some host on the link. If it
// cannot tell, it is not.
func isAwaitingARP(link Link) (found bool) {
	err := dump(unix.RTM_GETNEIGH, unix.AF_INET, func(header unix.NdMsg, _ attributes) {
		if int(header.Ifindex) == link.Index && header.State&unix.NUD_INCOMPLETE != 0 {
			found = true
		}
	})
	return found && err == nil
}
