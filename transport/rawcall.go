package transport

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rawCall holds the arguments and result of one sendto or recvmsg, so that neither
// allocates. Neither ever blocks, so they are made as raw calls: an ordinary one wakes
// the Go runtime's monitor thread, which costs more than the packet does.
type rawCall struct {
	payload []byte
	peer    unix.RawSockaddrInet4
	flags   uintptr   // of a send, beside MSG_DONTWAIT
	stamp   timestamp // of what was received
	size    uintptr
	errno   unix.Errno
	attempt func(fd uintptr) (done bool)
}

// timestamp is the control message of SO_TIMESTAMPNS.
type timestamp struct {
	header unix.Cmsghdr
	time   unix.Timespec
}

func newSending() *rawCall {
	c := &rawCall{peer: unix.RawSockaddrInet4{Family: unix.AF_INET}}
	c.attempt = func(fd uintptr) bool {
		c.size, _, c.errno = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(c.payload))), uintptr(len(c.payload)),
			unix.MSG_DONTWAIT|c.flags, uintptr(unsafe.Pointer(&c.peer)), unix.SizeofSockaddrInet4)
		return true // speech that cannot leave now is of no use later
	}
	return c
}

func newReceiving() *rawCall {
	c := &rawCall{}
	buffer := new(unix.Iovec)
	message := &unix.Msghdr{Name: (*byte)(unsafe.Pointer(&c.peer)), Iov: buffer, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&c.stamp))}
	c.attempt = func(fd uintptr) bool {
		c.stamp = timestamp{}
		buffer.Base = unsafe.SliceData(c.payload)
		buffer.SetLen(len(c.payload))
		message.Namelen = unix.SizeofSockaddrInet4
		message.SetControllen(int(unsafe.Sizeof(c.stamp)))
		c.size, _, c.errno = unix.RawSyscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(message)), unix.MSG_DONTWAIT)
		return c.errno != unix.EAGAIN
	}
	return c
}

// networkOrder converts a port to or from the order in which the kernel holds it.
func networkOrder(port uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(port >> 8), byte(port)})
}

func (c *rawCall) outcome(err error) error {
	if err == nil && c.errno != 0 {
		return c.errno
	}
	return err
}

// Flags of a send.
const (
	byRoute  = 0
	straight = unix.MSG_DONTROUTE // to a neighbour on the link, and never to a gateway
)

func (s *socket) send(to netip.AddrPort, payload []byte, flags uintptr) error {
	c := s.sending
	c.flags = flags
	c.payload = payload
	c.peer.Addr = to.Addr().As4()
	c.peer.Port = networkOrder(to.Port())
	err := s.raw.Write(c.attempt)
	return c.outcome(err)
}

// receive waits for a datagram, and gives its sender, payload and time.
func (s *socket) receive(buffer []byte) (Datagram, error) {
	c := s.receiving
	c.payload = buffer
	err := s.raw.Read(c.attempt)
	err = c.outcome(err)
	if err != nil {
		return Datagram{}, err
	}
	from := netip.AddrPortFrom(netip.AddrFrom4(c.peer.Addr), networkOrder(c.peer.Port))
	return Datagram{From: from, Payload: buffer[:c.size], arrived: c.stamp.time.Nano()}, nil
}
