// Package socketpath says where a user's control socket is by default, and whether another user
// could have planted what is there. Whoever holds that socket reads the user's requests, and can
// answer that an alert was sent.
package socketpath

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

const (
	socketName   = "mcptt.sock"
	folderPrefix = "mcptt-" // and then the user's number
	root         = 0
)

// Permission bits.
const (
	anyoneWrites = 0o002
	othersWrite  = 0o022 // the group, or anyone
	othersEnter  = 0o011
)

// Default returns this user's socket, in the runtime folder or else the temporary one.
func Default() string {
	if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" {
		return filepath.Join(dir, socketName)
	}
	return filepath.Join(os.TempDir(), folderPrefix+strconv.Itoa(os.Getuid()), socketName)
}

// PlantedError says how another user could have planted a socket.
type PlantedError struct{ cause string }

func (e *PlantedError) Error() string { return e.cause }

// Check returns a *PlantedError if a default socket, of this user or another, is beneath a folder
// that anyone can write to, and a stranger could have put it there. It fails as os.Lstat does at
// the first part of the path that cannot be seen. Any other socket passes, as the user's own choice.
func Check(socket string) error {
	owners, isDefault := rightfulOwners(socket)
	if !isDefault {
		return nil
	}
	path, err := filepath.Abs(socket)
	if err != nil {
		return err
	}
	asWritten := checkParts(path, owners)
	if asWritten != nil && !errors.Is(asWritten, fs.ErrNotExist) {
		return asWritten
	}
	// Where links lead matters even while the socket is missing, since a daemon is about to make it.
	folder, err := filepath.EvalSymlinks(filepath.Dir(path))
	if err != nil {
		return err
	}
	return cmp.Or(checkParts(filepath.Join(folder, filepath.Base(path)), owners), asWritten)
}

// rightfulOwners returns the users who may own the parts of a default socket's path.
func rightfulOwners(socket string) (owners []int, isDefault bool) {
	owners = []int{root, os.Getuid()}
	caller, err := strconv.Atoi(os.Getenv("SUDO_UID"))
	if err == nil && os.Getuid() == root {
		owners = append(owners, caller)
	}
	number, hasPrefix := strings.CutPrefix(filepath.Base(filepath.Dir(socket)), folderPrefix)
	user, err := strconv.Atoi(number)
	if hasPrefix && err == nil {
		return append(owners, user), true
	}
	return owners, filepath.Clean(socket) == Default()
}

// checkParts goes down an absolute path, and checks all that is beneath a shared folder.
func checkParts(path string, owners []int) error {
	folder := "/"
	isShared, isReachable := false, true
	for name := range strings.SplitSeq(path[1:], "/") {
		info, err := os.Stat(folder)
		if err != nil {
			return err
		}
		mode := info.Mode()
		isReachable = isReachable && mode&othersEnter != 0
		isShared = isShared || (isReachable && mode&anyoneWrites != 0)
		othersCanReplace := isReachable && mode&othersWrite != 0 && mode&fs.ModeSticky == 0
		if isShared && othersCanReplace {
			return &PlantedError{fmt.Sprintf("other users can write to %s, and so replace what is in it", folder)}
		}
		part := filepath.Join(folder, name)
		info, err = os.Lstat(part)
		if err != nil {
			return err
		}
		owner := int(info.Sys().(*syscall.Stat_t).Uid)
		if isShared && !slices.Contains(owners, owner) {
			return &PlantedError{fmt.Sprintf("%s belongs to user %d, who may have planted it", part, owner)}
		}
		folder = part
	}
	return nil
}
