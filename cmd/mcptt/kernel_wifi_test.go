//go:build kernel

package main

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/doctor"
)

// air is simulated Wi-Fi. The guest's own wlan0 is its first radio.
type air struct {
	g     *guest
	phys  []string
	taken int
}

func (g *guest) plugWiFi(radios int) *air {
	g.t.Helper()
	g.sh(fmt.Sprint("modprobe mac80211_hwsim radios=", radios))
	g.t.Cleanup(func() { g.sh("rmmod mac80211_hwsim") })
	a := &air{g: g, taken: 1}
	for i := range radios {
		a.phys = append(a.phys, strings.TrimSpace(get(fmt.Sprintf("/sys/class/net/wlan%d/phy80211/name", i))))
	}
	return a
}

// add makes a host whose wlan0 is the next radio.
func (a *air) add(name string) *host {
	h := newHost(a.g.t, name)
	a.g.sh("iw phy " + a.phys[a.taken] + " set netns name " + h.ns)
	h.ip(fmt.Sprintf("link set wlan%d name wlan0", a.taken))
	a.taken++
	h.addr = fmt.Sprint("10.88.0.", a.taken)
	return h
}

// lineUp lets each radio hear only the one before it and the one after.
func (a *air) lineUp() {
	for i, phy := range a.phys {
		a.g.set("/sys/kernel/debug/ieee80211/"+phy+"/hwsim/group", fmt.Sprint(0b11<<i))
	}
}

// multicastRates returns the rates, in Mbit/s, at which multicast data go during talk.
func (a *air) multicastRates(talk func()) map[int]bool {
	const (
		allProtocols = unix.ETH_P_ALL << 8 // in network order
		rateAt       = 17                  // in the radiotap header of mac80211_hwsim, in 500 kbit/s
		receiverAt   = 4                   // in an 802.11 header
	)
	a.g.ip("link set hwsim0 up")
	monitor, err := net.InterfaceByName("hwsim0")
	if err != nil {
		a.g.t.Fatal(err)
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		defer unix.Close(fd)
		err = unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: allProtocols, Ifindex: monitor.Index})
	}
	if err != nil {
		a.g.t.Fatal(err)
	}
	talk()
	rates := map[int]bool{}
	frame := make([]byte, 2048)
	for {
		size, err := unix.Read(fd, frame)
		if err != nil { // all have been read
			return rates
		}
		header := string(frame[frame[2]:size])
		if len(header) > receiverAt && strings.HasPrefix(header[receiverAt:], "\x01\x00\x5e") {
			rates[int(frame[rateAt])/2] = true
		}
	}
}

// follow runs a recipe of docs/wifi.md, with the host's own address.
func (h *host) follow(heading string, block int) {
	h.t.Helper()
	h.sh(strings.ReplaceAll(codeBlocks(h.t, "wifi.md", heading)[block], "10.88.0.1/", h.addr+"/"))
}

// joinHotspot does what the recipe has NetworkManager do, of which a guest has only one.
func (h *host) joinHotspot() {
	h.t.Helper()
	h.spawn("wpa_supplicant", "-i", "wlan0", "-c", h.write("wpa.conf", "network={\nssid=\"team\"\npsk=\"change this password\"\nscan_freq=2437\n}\n"))
	h.awaitSuccess("iw dev wlan0 link | grep -q Connected")
	script := h.write("lease", "#!/bin/sh\n[ $1 != bound ] || ip address add $ip/$mask dev $interface\n")
	h.sh("chmod +x " + script + "; iw dev wlan0 set power_save off; busybox udhcpc -q -n -t 20 -i wlan0 -s " + script)
}

func (g *guest) startNetworkManager() {
	g.t.Helper()
	g.sh("systemctl start NetworkManager")
	g.t.Cleanup(func() { g.sh("systemctl stop NetworkManager; rm -f /etc/NetworkManager/system-connections/*") })
	g.awaitSuccess("nmcli -t device | grep -q wlan0:wifi:disconnected")
}

// callEveryWay has a group call each way, and a private call, which goes by unicast.
func callEveryWay(alice, bob *host) {
	alice.t.Helper()
	await(alice.t, "the radios to meet", func() bool { return alice.status().Peers > 0 && bob.status().Peers > 0 })
	converse(alice, bob)
	alice.do("call bob --auto")
	bob.hears(man, alice.says(man))
	alice.do("hangup")
}

var onWiFi = []string{"--iface", "wlan0", "--codec", "pcmu"}

func TestKernelWiFi(t *testing.T) {
	inGuest(t, func(g *guest) {
		g.step("ad hoc with NetworkManager, and then with iw", func(g *guest) {
			air := g.plugWiFi(2)
			bob := air.add("bob")
			g.addr = "10.88.0.1"
			g.startNetworkManager()
			g.follow("Ad hoc", 0)
			bob.sh("iw dev wlan0 set type ibss; ip link set wlan0 up; iw dev wlan0 ibss join team 2437; ip address add " + bob.addr + "/24 dev wlan0")
			callEveryWay(g.start(onWiFi...), bob.start(onWiFi...))

			g.sh("nmcli device set wlan0 managed no")
			g.awaitLink(linkDown)
			g.awaitSuccess("nmcli -t device | grep -q wlan0:wifi:unmanaged")
			g.ip("link set wlan0 mode dormant") // as wpa_supplicant may leave it
			g.follow("Ad hoc", 1)
			bob.follow("Ad hoc", 1)
			g.awaitSuccess("ip link show wlan0 | grep -q 'LOWER_UP.* state DORMANT'")
			g.awaitLink(linkUp)
			bob.awaitLink(linkUp)
			if rates := air.multicastRates(func() { bob.hears(woman, g.says(woman)) }); len(rates) != 1 || !rates[6] {
				g.t.Errorf("multicast went at %v Mbit/s", rates)
			}
		})
		g.step("through a hostapd access point, to a handset with a firewall", func(g *guest) {
			air := g.plugWiFi(3)
			point, bob := air.add("point"), air.add("bob")
			point.spawn("hostapd", point.write("hostapd.conf", "interface=wlan0\nssid=team\nhw_mode=g\nchannel=6\n"+
				"wpa=2\nwpa_key_mgmt=WPA-PSK\nrsn_pairwise=CCMP\nwpa_passphrase=change this password\n"+codeBlocks(g.t, "wifi.md", "The multicast rate")[0]))
			point.ip("address add " + point.addr + "/24 dev wlan0")
			point.spawn("dnsmasq", "--no-daemon", "--port=0", "--no-ping", "--leasefile-ro", "--dhcp-range=10.88.0.100,10.88.0.200")
			bob.joinHotspot()
			g.startNetworkManager()
			g.follow("One Pi as the hotspot", 1)
			contains(g.t, g.sh("iw dev wlan0 get power_save"), "off")

			const firewall = `table inet filter {
				chain input { type filter hook input priority filter; policy drop; iifname lo accept; ct state established,related accept; }
			}
			include "/etc/nftables.d/*.nft"
			`
			g.sh("mkdir /etc/nftables.d")
			bob.run("nft", "-f", bob.write("firewall.nft", firewall))
			bob.diagnoses(1, "--iface wlan0 --mic none --speaker none", "multicast", doctor.Failed, "50_mcptt.nft")
			bob.sh("cp /opt/usr/share/mcptt/50_mcptt.nft /etc/nftables.d/; nft flush ruleset; nft -f firewall.nft")
			callEveryWay(g.start(onWiFi...), bob.start(onWiFi...))
			g.do("group call all --broadcast")
			if rates := air.multicastRates(func() { bob.hears(woman, g.says(woman)) }); len(rates) != 1 || !rates[6] {
				g.t.Errorf("multicast went at %v Mbit/s", rates)
			}
		})
	})
}

func TestKernelLinks(t *testing.T) {
	inGuest(t, func(g *guest) {
		chain := func(g *guest) []*host {
			air := g.plugWiFi(4)
			air.lineUp()
			g.addr = "10.88.0.1"
			return []*host{g.host, air.add("second"), air.add("third"), air.add("bob")}
		}
		hearsOneNeighbour := func(h *host) {
			h.awaitSuccess(`[ "$(iw dev wlan0 station dump | grep -c ^Station)" = 1 ]`)
		}
		g.step("three hops of 802.11s", func(g *guest) {
			hosts := chain(g)
			for _, h := range hosts {
				h.follow("802.11s", 0)
			}
			bob := hosts[3]
			g.awaitSuccess("busybox ping -c 1 -W 1 " + bob.addr)
			hearsOneNeighbour(g.host)
			hearsOneNeighbour(bob)
			callEveryWay(g.start(onWiFi...), bob.start(onWiFi...))
		})
		g.step("three hops of batman-adv", func(g *guest) {
			g.sh("modprobe batman-adv")
			hosts := chain(g)
			for _, h := range hosts {
				h.follow("Ad hoc", 1)
				h.follow("batman-adv", 0)
			}
			bob := hosts[3]
			g.awaitSuccess("busybox ping -c 1 -W 1 " + bob.addr)
			hearsOneNeighbour(g.host)
			hearsOneNeighbour(bob)
			callEveryWay(g.start("--iface", "bat0", "--codec", "pcmu"), bob.start("--iface", "bat0", "--codec", "pcmu"))
		})
		g.step("radios out of range fill the default send buffer", func(g *guest) {
			contains(g.t, get("/proc/sys/net/core/wmem_max")+get("/proc/sys/net/core/rmem_default"), "212992\n212992\n")
			l := newBridge(g.t)
			flags, absent := []string{"--codec", "pcmu"}, ""
			for i := range 16 {
				flags = append(flags, "--peer", fmt.Sprintf("gone%d=10.88.0.%d", i, 100+i))
				absent += fmt.Sprint(" gone", i)
			}
			alice, bob := l.radio("alice", flags...), l.radio("bob")
			// Unicast moves to a fresh socket once the buffer is full. These are the inodes of those at 10.88.0.1:8809.
			sockets := func() string { return alice.sh(`awk '$2 == "0100580A:2269" {print $10}' /proc/net/udp | sort`) }
			before := sockets()
			alice.begin("call" + absent)
			await(g.t, "the send buffer to fill", func() bool { return sockets() != before })
			alice.do("alert")
			bob.sees(api.AlertRaised)
			bob.hears(man, alice.says(man, "--group", "all"))
			if warning, failed := alice.warning("send-failing"), alice.status().Counters.SendErrors; warning != "" || failed > 0 {
				g.t.Errorf("%d sends have failed: %s", failed, warning)
			}
		})
	})
}
