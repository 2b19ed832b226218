package panel

import (
	"errors"
	"io"
	"net"
	"slices"
	"testing"
	"time"
)

// arrivals is a listener whose next connection comes from the address that it holds.
type arrivals struct {
	net.Listener
	from net.IP
}

type arrival struct {
	net.Conn
	from net.IP
}

func (a *arrivals) Accept() (net.Conn, error) {
	conn, _ := net.Pipe()
	return arrival{conn, a.from}, nil
}

func (a arrival) RemoteAddr() net.Addr { return &net.TCPAddr{IP: a.from} }

func isClosed(conn net.Conn) bool { return errors.Is(conn.SetDeadline(time.Time{}), io.ErrClosedPipe) }

func TestACrowdMakesRoomAtItsOwnCost(t *testing.T) {
	source := &arrivals{from: net.IPv4(10, 0, 0, 1)}
	listener := &Listener{Listener: source}
	slowOwner, _ := listener.Accept()
	source.from = net.IPv4(10, 0, 0, 2)
	trusted, _ := listener.Accept()
	trust(ConnContext(t.Context(), trusted))
	var crowd []net.Conn
	for range 3 * MaxStrangers {
		conn, _ := listener.Accept()
		crowd = append(crowd, conn)
	}
	if isClosed(slowOwner) || isClosed(trusted) {
		t.Errorf("closed: another address's %v, the trusted one %v", isClosed(slowOwner), isClosed(trusted))
	}
	newest := slices.Clone(crowd[len(crowd)-(MaxStrangers-1):])
	open := slices.DeleteFunc(crowd, isClosed)
	if len(open) != len(newest) || open[0] != newest[0] {
		t.Errorf("%d of the crowd are open, want its newest %d", len(open), len(newest))
	}
}
