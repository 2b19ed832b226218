package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// dscpShift places the DSCP above the two ECN bits of the TOS octet (RFC 2474).
const dscpShift = 2

// sendBuffer is in octets, and granted as far as the system allows. Tests lower it, since that
// limit is the whole machine's and not a namespace's.
var sendBuffer = 1 << 20

// socket is a UDP socket that is bound to one address on one link.
type socket struct {
	conn *net.UDPConn
	ip   *ipv4.PacketConn
	raw  syscall.RawConn
	at   netip.AddrPort

	sending, receiving *rawCall
}

// bind opens a socket. The net package would bind the wildcard address in place of a
// multicast one, and then hear every group that uses the port.
func bind(link Link, at netip.AddrPort) (*socket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, unix.IPPROTO_UDP)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "udp")
	defer file.Close()
	if at.Port() != 0 {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	}
	err = errors.Join(err, unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0))
	err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
	if deviceErr := unix.BindToDevice(fd, link.Name); errors.Is(deviceErr, unix.EPERM) {
		// Before Linux 5.7 that needs privilege. This steers unicast without it.
		index := [4]byte(binary.BigEndian.AppendUint32(nil, uint32(link.Index)))
		err = errors.Join(err, unix.SetsockoptInet4Addr(fd, unix.IPPROTO_IP, unix.IP_UNICAST_IF, index))
	} else {
		err = errors.Join(err, deviceErr)
	}
	if err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: at.Addr().As4(), Port: int(at.Port())}); err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	s := &socket{
		conn: conn.(*net.UDPConn), ip: ipv4.NewPacketConn(conn), at: conn.LocalAddr().(*net.UDPAddr).AddrPort(),
		sending: newSending(), receiving: newReceiving(),
	}
	s.raw, err = s.conn.SyscallConn()
	if err == nil && at.Addr().IsMulticast() {
		err = s.join(link)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return s, nil
}

func (s *socket) group() net.Addr { return &net.UDPAddr{IP: s.at.Addr().AsSlice()} }

func (s *socket) join(link Link) error  { return s.ip.JoinGroup(link.iface(), s.group()) }
func (s *socket) leave(link Link) error { return s.ip.LeaveGroup(link.iface(), s.group()) }

func (l Link) iface() *net.Interface { return &net.Interface{Index: l.Index, Name: l.Name} }

func (s *socket) prepareToSend(link Link, o Options) error {
	return errors.Join(
		s.ip.SetMulticastInterface(link.iface()),
		s.ip.SetMulticastTTL(o.TTL),
		s.ip.SetTTL(o.TTL),
		s.ip.SetTOS(o.DSCP<<dscpShift),
		s.conn.SetWriteBuffer(sendBuffer),
		s.ip.SetMulticastLoopback(true), // for other radios on this machine
	)
}

// sharePort lets a second socket bind the port. A socket that leaves the choice of port to the
// kernel says so only now, or it might be given one that another radio shares.
func (s *socket) sharePort() error {
	return s.control(func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) })
}

func (s *socket) allowBroadcast() error {
	return s.control(func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1) })
}

// receiveNothing leaves what arrives at a shared port to the other socket. A connected socket
// gets only what its peer sends, and this one's peer is its own address at the discard port.
// It can still send anywhere.
func (s *socket) receiveNothing() error {
	const discard = 9 // RFC 863
	return s.control(func(fd int) error {
		return unix.Connect(fd, &unix.SockaddrInet4{Addr: s.at.Addr().As4(), Port: discard})
	})
}

func (s *socket) control(use func(fd int) error) error {
	var failure error
	err := s.raw.Control(func(fd uintptr) { failure = use(int(fd)) })
	return errors.Join(err, failure)
}

// errBusy is wrapped by the error for a port that something else holds.
var errBusy = errors.New("is in use")

func listenError(at netip.AddrPort, err error) error {
	if errors.Is(err, unix.EADDRINUSE) {
		return fmt.Errorf("UDP port %s %w; stop the other program (see: ss -ulpn sport = %d), or give this radio its own --addr", at, errBusy, at.Port())
	}
	return fmt.Errorf("cannot listen on %s: %w", at, err)
}
