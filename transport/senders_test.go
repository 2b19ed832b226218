package transport

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// usualBuffer is Linux's default, in octets.
	usualBuffer = 212992
	patience    = 10 * time.Second

	signallingPort, mediaPort = 18809, 18810
)

var testGroup = netip.MustParseAddr("239.255.88.1")

func onLAN(host int, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 88, 0, byte(host)}), port)
}

// openWithPeer opens eth0 with the usual buffer, and returns a peer that listens at a port.
func openWithPeer(t *testing.T, port uint16) (*Net, *net.UDPConn) {
	t.Helper()
	peer := plugInPeer(t, net.UDPAddrFromAddrPort(netip.AddrPortFrom(testGroup, port)))
	link, err := Find("eth0", netip.Addr{})
	for deadline := time.Now().Add(patience); err != nil && time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		link, err = Find("eth0", netip.Addr{})
	}
	if err != nil {
		t.Fatal(err)
	}
	sendBuffer = usualBuffer / 2 // The kernel doubles it.
	n, err := Open(link, Options{Port: signallingPort, TTL: 1}, NewInbox())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Close)
	return n, peer
}

// reaches sends a datagram, which the peer must get from the radio's one address and port.
func reaches(t *testing.T, n *Net, peer *net.UDPConn, to netip.AddrPort, source netip.AddrPort) {
	t.Helper()
	err := n.Send(to, []byte(to.String()))
	if err != nil {
		t.Fatalf("to %v: %v", to, err)
	}
	buffer := make([]byte, 100)
	_ = peer.SetReadDeadline(time.Now().Add(patience))
	size, from, err := peer.ReadFromUDPAddrPort(buffer)
	if err != nil || string(buffer[:size]) != to.String() || from != source {
		t.Fatalf("for %v the peer got %q from %v: %v", to, buffer[:size], from, err)
	}
}

func openFiles() int {
	files, _ := os.ReadDir("/proc/self/fd")
	return len(files)
}

func outlastsSilentHosts(t *testing.T, port uint16, send func(*Net, netip.AddrPort, []byte) error) {
	const silentHosts, rounds = 40, 30 // which make many times the buffer
	n, peer := openWithPeer(t, port)
	known, unknown := onLAN(2, port), onLAN(3, port)
	source := n.Source(known)
	filesBefore := openFiles()
	var failure error
	for range rounds {
		for host := range silentHosts {
			err := send(n, onLAN(100+host, port), make([]byte, 1200))
			failure = errors.Join(failure, err)
		}
		reaches(t, n, peer, netip.AddrPortFrom(testGroup, port), source)
		reaches(t, n, peer, known, source)
	}
	reaches(t, n, peer, unknown, source)
	if failure != nil {
		t.Errorf("a silent host looks like a failing link: %.100v", failure)
	}
	if gained := openFiles() - filesBefore; gained > 1 {
		t.Errorf("%d more files are open", gained)
	}
	_, err := peer.WriteToUDPAddrPort([]byte("reply"), onLAN(1, signallingPort))
	if err != nil {
		t.Fatal(err)
	}
	expect(t, n.inbox.Signalling, "reply")
}

func TestCopiesForHostsThatIgnoreARPHoldUpNobodyElse(t *testing.T) {
	isolated(t, func() { outlastsSilentHosts(t, mediaPort, (*Net).SendOnLink) })
}

func TestSignallingForHostsThatIgnoreARPHoldsUpNobodyElse(t *testing.T) {
	isolated(t, func() { outlastsSilentHosts(t, signallingPort, (*Net).Send) })
}

func TestALinkThatCarriesNothingFailsUnicast(t *testing.T) {
	isolated(t, func() {
		n, peer := openWithPeer(t, mediaPort)
		to := onLAN(2, mediaPort)
		reaches(t, n, peer, to, n.Source(to))
		err := run("tc qdisc add dev eth0 root tbf rate 8bit burst 2000 limit 10000000")
		for i := 0; i < 1000 && err == nil; i++ {
			err = n.Send(to, make([]byte, 1200))
		}
		if !errors.Is(err, unix.EAGAIN) {
			t.Errorf("got %v", err)
		}
	})
}
