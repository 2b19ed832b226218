package transport

import (
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func openLoopback(t *testing.T, addr string, groups ...netip.AddrPort) (*Net, *Inbox) {
	t.Helper()
	link, err := Find("lo", netip.MustParseAddr(addr))
	if err != nil {
		t.Fatal(err)
	}
	inbox := NewInbox()
	n, err := Open(link, Options{Port: 18809, TTL: 1}, inbox)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Close)
	n.Listen(groups, func(_ netip.AddrPort, err error) { t.Fatal(err) })
	return n, inbox
}

func mustSend(t *testing.T, n *Net, to netip.AddrPort, text string) {
	t.Helper()
	if err := n.Send(to, []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, queue chan Datagram, text string) Datagram {
	t.Helper()
	select {
	case d := <-queue:
		if string(d.Payload) != text {
			t.Fatalf("heard %.20q on %v, want %q", d.Payload, d.To, text)
		}
		return d
	case <-time.After(10 * time.Second):
		t.Fatalf("never heard %q", text)
		return Datagram{}
	}
}

func TestN1GroupsOnOnePortStayApart(t *testing.T) {
	fire, police := netip.MustParseAddrPort("239.192.7.1:18810"), netip.MustParseAddrPort("239.192.7.2:18810")
	a, fromFire := openLoopback(t, "127.0.7.1", fire)
	b, fromPolice := openLoopback(t, "127.0.7.2", police)
	mustSend(t, a, fire, "own echo")
	mustSend(t, a, police, "for police")
	mustSend(t, b, fire, strings.Repeat("x", MaxDatagram+1))
	mustSend(t, b, fire, "for fire")
	expect(t, fromPolice.Media, "for police")
	if d := expect(t, fromFire.Media, "for fire"); d.To != fire || d.From != b.Source(fire) || fromFire.Dropped.Load() != 1 {
		t.Errorf("%+v, after %d dropped", d, fromFire.Dropped.Load())
	}
	if err := a.Rejoin(); err != nil {
		t.Fatal(err)
	}
	mustSend(t, b, fire, "still there")
	expect(t, fromFire.Media, "still there")
	mustSend(t, b, netip.MustParseAddrPort("127.0.7.1:18809"), "unicast")
	expect(t, fromFire.Signalling, "unicast")
}

func TestTwoRadiosCannotShareAnAddress(t *testing.T) {
	n, inbox := openLoopback(t, "127.0.7.3")
	if _, err := Open(n.Link(), Options{Port: 18809, TTL: 1}, inbox); !errors.Is(err, errBusy) {
		t.Errorf("got %v", err)
	}
}

func TestN2ChoosingALink(t *testing.T) {
	const up = net.FlagUp | net.FlagRunning | net.FlagMulticast
	fake := func(name string, flags net.Flags, prefixes ...string) nic {
		n := nic{Interface: net.Interface{Name: name, Flags: flags}}
		for _, p := range prefixes {
			n.prefixes = append(n.prefixes, netip.MustParsePrefix(p))
		}
		return n
	}
	nics := []nic{
		fake("lo", up|net.FlagLoopback, "127.0.0.1/8"), fake("eth0", net.FlagUp, "10.0.0.1/24"), fake("usb0", up),
		fake("wlan0", up, "10.1.0.1/24", "10.1.0.9/24"), fake("wlan1", up, "10.2.0.1/24"),
	}
	for _, c := range []struct {
		nics             int
		name, addr, want string
	}{
		{4, "", "", "wlan0 (10.1.0.1)"},
		{5, "", "", "could serve: wlan0 (10.1.0.1), wlan1 (10.2.0.1); choose one with --iface"},
		{5, "", "10.1.0.9", "wlan0 (10.1.0.9)"},
		{5, "", "127.0.0.5", "lo (127.0.0.5)"},
		{3, "", "", "no interface is up"},
		{5, "eth0", "", "eth0 has no carrier"},
		{5, "usb0", "", "usb0 has no IPv4 address"},
		{5, "wlan1", "10.1.0.1", "does not have the address"},
		{2, "wlan9", "", "no interface wlan9; give --iface one of lo, eth0"},
	} {
		addr, _ := netip.ParseAddr(c.addr)
		link, err := choose(nics[:c.nics], c.name, addr)
		got := link.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestADatagramKnowsHowLongItHasWaited(t *testing.T) {
	const wait = 20 * time.Millisecond
	group := netip.MustParseAddrPort("239.255.88.77:20404")
	_, inbox := openLoopback(t, "127.0.77.1", group)
	n, _ := openLoopback(t, "127.0.77.2")
	mustSend(t, n, group, "x")
	d := expect(t, inbox.Media, "x")
	time.Sleep(wait)
	if d.Age() < wait || (Datagram{}).Age() != 0 {
		t.Errorf("it has waited %v, and one with no stamp %v", d.Age(), Datagram{}.Age())
	}
}
