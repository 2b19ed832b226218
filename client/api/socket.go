package api

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"

	"github.com/mcptt/mcptt/client/internal/socketpath"
)

// systemSocket is the control socket of the system service.
const systemSocket = "/run/mcptt/mcptt.sock"

// OwnSocket returns where a daemon that this user starts listens by default.
func OwnSocket() string {
	if path := os.Getenv("MCPTT_SOCKET"); path != "" {
		return path
	}
	return socketpath.Default()
}

// FindSocket returns OwnSocket, unless only the system service is there. What another user could
// have planted does not count as being there.
func FindSocket() string { return findSocket(systemSocket) }

func findSocket(service string) string {
	absent := func(path string) bool {
		_, err := os.Stat(path)
		return errors.Is(err, fs.ErrNotExist)
	}
	own := OwnSocket()
	onlyTheServiceRuns := (absent(own) || isPlanted(socketpath.Check(own))) && !absent(service)
	if os.Getenv("MCPTT_SOCKET") == "" && onlyTheServiceRuns {
		return service
	}
	return own
}

func isPlanted(err error) bool {
	_, is := errors.AsType[*socketpath.PlantedError](err)
	return is
}

func dialSocket(ctx context.Context, socket string) (net.Conn, error) {
	err := socketpath.Check(socket)
	if err != nil { // Even one that is missing is not dialled, since it could be planted meanwhile.
		return nil, err
	}
	return new(net.Dialer).DialContext(ctx, "unix", socket)
}
