package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/client/internal/socketpath"
)

// Modes of the control socket.
const (
	ownerOnly     = 0o600
	ownerAndGroup = 0o660
)

// listen opens the control socket for its owner and group alone.
func listen(path string) (net.Listener, error) {
	listener, err := listenAt(path)
	if err != nil {
		return nil, fmt.Errorf("the control socket %s: %w; choose another with --socket", path, err)
	}
	return listener, nil
}

func listenAt(path string) (net.Listener, error) {
	if limit := len(unix.RawSockaddrUnix{}.Path) - 1; len(path) > limit {
		return nil, fmt.Errorf("a socket's path can have %d octets", limit)
	}
	if path[0] == '@' {
		return nil, errors.New("an abstract socket would be open to every user")
	}
	if err := prepareFolder(path); err != nil {
		return nil, err
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, errors.New("it exists, and is not a socket")
		}
		conn, err := net.Dial("unix", path)
		if err == nil {
			conn.Close()
			return nil, errors.New("another radio is using it")
		}
		if !errors.Is(err, unix.ECONNREFUSED) {
			return nil, err
		}
		if err := os.Remove(path); err != nil { // A radio that was killed has left it.
			return nil, err
		}
	}
	// Linux gives the file the socket's own mode, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var chmodErr error
		err := raw.Control(func(fd uintptr) { chmodErr = unix.Fchmod(int(fd), ownerOnly) })
		return errors.Join(err, chmodErr)
	}}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, ownerAndGroup); err != nil {
		listener.Close()
		return nil, err
	}
	return listener, nil
}

// prepareFolder makes a socket's folder, and refuses what another user could have planted.
func prepareFolder(socket string) error {
	err := checkWhatExists(socket)
	if err != nil {
		return err
	}
	err = os.MkdirAll(filepath.Dir(socket), 0o750)
	if err != nil {
		return err
	}
	return checkWhatExists(socket) // Another user may have made the folder first.
}

func checkWhatExists(socket string) error {
	err := socketpath.Check(socket)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
