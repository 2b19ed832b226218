package daemon_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/daemon"
)

// Users who are not the one that runs the tests.
const otherUser, thirdUser = 54321, 54322

// sharedFolder is like /tmp, and holds the default socket.
type sharedFolder struct {
	*testing.T
	path string
}

func newSharedFolder(t *testing.T) sharedFolder {
	f := sharedFolder{t, must(os.MkdirTemp("", "shared"))} // It is short enough for a socket's path.
	t.Cleanup(func() { os.RemoveAll(f.path) })
	f.check(os.Chmod(f.path, fs.ModeSticky|0o777))
	for _, name := range []string{"MCPTT_SOCKET", "XDG_RUNTIME_DIR", "SUDO_UID"} {
		t.Setenv(name, "")
	}
	t.Setenv("TMPDIR", f.path)
	t.Setenv("STATE_DIRECTORY", filepath.Join(f.path, "state"))
	return f
}

func (f sharedFolder) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// serve puts a stand-in for a radio at a socket, and returns the socket's folder.
func (f sharedFolder) serve(socket string) (folder string) {
	f.check(os.MkdirAll(filepath.Dir(socket), 0o750))
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") })}
	listener := must(net.Listen("unix", socket))
	go func() { _ = server.Serve(listener) }() // It returns at Close.
	f.Cleanup(func() { server.Close() })
	return filepath.Dir(socket)
}

func (f sharedFolder) give(user int, paths ...string) {
	if os.Getuid() != 0 {
		f.Skip("only root can give a file away")
	}
	for _, path := range paths {
		f.check(os.Lchown(path, user, user))
	}
}

func (f sharedFolder) socketOf(user int) string {
	return filepath.Join(f.path, fmt.Sprint("mcptt-", user), "mcptt.sock")
}

// runBriefly runs a radio with the default socket, asks for its status, and stops it.
func runBriefly(t *testing.T) error {
	ctx, stop := context.WithCancel(limited(t))
	defer stop()
	asked := make(chan error, 1)
	ask := func() {
		_, err := api.NewClient(api.OwnSocket()).Status(ctx)
		asked <- err
		stop()
	}
	err := daemon.Run(ctx, newLoopback().settings("alice"), daemon.Options{Ready: func() { go ask() }})
	if err != nil {
		return err
	}
	return <-asked
}

func TestWhatAnotherUserCouldHavePlantedIsNotUsed(t *testing.T) {
	const owned, open = "belongs to user 54321", "other users can write"
	for name, c := range map[string]struct {
		plant func(f sharedFolder)
		cause string
	}{
		"a folder": {func(f sharedFolder) { f.give(otherUser, f.serve(api.OwnSocket())) }, owned},
		"a socket": {func(f sharedFolder) {
			f.serve(api.OwnSocket())
			f.give(otherUser, api.OwnSocket())
		}, owned},
		"a link to a folder of ours": {func(f sharedFolder) {
			link := filepath.Dir(api.OwnSocket())
			f.check(os.Symlink(f.serve(filepath.Join(f.path, "ours", "mcptt.sock")), link))
			f.give(otherUser, link)
		}, owned},
		"a folder that our link leads to": {func(f sharedFolder) {
			theirs := f.serve(filepath.Join(f.path, "theirs", "inner", "mcptt.sock"))
			f.check(os.Symlink(theirs, filepath.Dir(api.OwnSocket())))
			f.give(otherUser, filepath.Dir(theirs))
		}, owned},
		"a runtime folder": {func(f sharedFolder) {
			f.Setenv("XDG_RUNTIME_DIR", filepath.Join(f.path, "run", "user"))
			f.give(otherUser, filepath.Dir(f.serve(api.OwnSocket())))
		}, owned},
		"a socket in a shared runtime folder": {func(f sharedFolder) {
			f.Setenv("XDG_RUNTIME_DIR", f.path)
			f.serve(api.OwnSocket())
			f.give(otherUser, api.OwnSocket())
		}, owned},
		"a third user's folder": {func(f sharedFolder) {
			f.Setenv("MCPTT_SOCKET", f.socketOf(thirdUser))
			f.give(otherUser, f.serve(api.OwnSocket()))
		}, owned},
		"our folder, open to all": {func(f sharedFolder) { f.check(os.Chmod(f.serve(api.OwnSocket()), 0o777)) }, open},
		"a shared folder that is not sticky": {func(f sharedFolder) {
			f.serve(api.OwnSocket())
			f.check(os.Chmod(f.path, 0o777))
		}, open},
	} {
		t.Run(name, func(t *testing.T) {
			c.plant(newSharedFolder(t))
			_, err := api.NewClient(api.OwnSocket()).Status(limited(t))
			if !strings.Contains(fmt.Sprint(err), c.cause) {
				t.Errorf("the client got %v", err)
			}
			err = runBriefly(t)
			if !strings.Contains(fmt.Sprint(err), c.cause) {
				t.Errorf("the daemon got %v", err)
			}
		})
	}
}

func TestARadioMakesItsOwnFolderInTheSharedOne(t *testing.T) {
	f := newSharedFolder(t)
	_, err := api.NewClient(api.OwnSocket()).Status(limited(t))
	if !errors.Is(err, api.ErrNoDaemon) {
		t.Errorf("before it starts: %v", err)
	}
	f.check(runBriefly(t))
	f.check(runBriefly(t))
}

func TestAnotherUsersRadioCanBeUsedOnPurpose(t *testing.T) {
	for name, choose := range map[string]func(f sharedFolder) (socket string){
		"at its default place": func(f sharedFolder) string { return f.socketOf(otherUser) },
		"by name":              func(f sharedFolder) string { return filepath.Join(f.path, "radio", "mcptt.sock") },
		"by the variable": func(f sharedFolder) string {
			f.Setenv("MCPTT_SOCKET", filepath.Join(f.path, "radio", "s"))
			return api.FindSocket()
		},
		"through sudo": func(f sharedFolder) string {
			f.Setenv("SUDO_UID", fmt.Sprint(otherUser))
			f.Setenv("XDG_RUNTIME_DIR", filepath.Join(f.path, "run"))
			return api.OwnSocket()
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newSharedFolder(t)
			socket := choose(f)
			f.give(otherUser, f.serve(socket), socket)
			_, err := api.NewClient(socket).Status(limited(t))
			f.check(err)
		})
	}
}
