package transport

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const isolatedVariable = "MCPTT_TEST_ISOLATED"

// isolated runs a test in a process that has a network namespace of its own.
func isolated(t *testing.T, test func()) {
	if os.Getenv(isolatedVariable) != "" {
		test()
		return
	}
	child := exec.Command("/proc/self/exe", "-test.run", "^"+t.Name()+"$")
	child.Env = []string{isolatedVariable + "=1", "PATH=" + os.Getenv("PATH") + ":/usr/sbin:/sbin"}
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Getuid() != 0 {
		child.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		child.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		child.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	out, err := child.CombinedOutput()
	if err != nil {
		t.Fatalf("in its namespace, which needs root or user namespaces: %v\n%s", err, out)
	}
}

// run runs each command in the namespace of the calling thread.
func run(commands ...string) error {
	for _, command := range commands {
		words := strings.Fields(command)
		out, err := exec.Command(words[0], words[1:]...).CombinedOutput()
		if err != nil {
			return fmt.Errorf("%s: %w: %s", command, err, out)
		}
	}
	return nil
}

// plugInPeer joins eth0, at 10.88.0.1/24, to a second namespace that has 10.88.0.2 and 10.88.0.3.
// It returns a socket there that hears the group, and unicast to the group's port.
func plugInPeer(t *testing.T, group *net.UDPAddr) (peer *net.UDPConn) {
	t.Helper()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		t.Fatal(err)
	}
	defer home.Close()
	setUp := func() error {
		runtime.LockOSThread() // It is never unlocked, so nothing else runs in the peer's namespace.
		err := unix.Unshare(unix.CLONE_NEWNET)
		if err != nil {
			return err
		}
		err = run(fmt.Sprintf("ip link add eth1 up type veth peer eth0 netns /proc/%d/fd/%d", os.Getpid(), home.Fd()),
			"ip addr add 10.88.0.2/24 dev eth1", "ip addr add 10.88.0.3/24 dev eth1")
		if err != nil {
			return err
		}
		iface, err := net.InterfaceByName("eth1")
		if err != nil {
			return err
		}
		peer, err = net.ListenMulticastUDP("udp4", iface, group)
		return err
	}
	result := make(chan error)
	go func() { result <- setUp() }()
	err = <-result
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { peer.Close() })
	err = run("ip link set lo up", "ip addr add 10.88.0.1/24 dev eth0", "ip link set eth0 up")
	if err != nil {
		t.Fatal(err)
	}
	return peer
}
