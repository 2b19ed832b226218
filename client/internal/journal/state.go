// Package journal keeps a radio's files: its state, its history and its recordings.
// Each survives a power cut at any moment, and none grows without bound.
package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mcptt/mcptt/client"
)

const (
	stateName    = "state.json"
	stateVersion = 1
	maxStateSize = 4 << 20 // most of which may be an update of the keys
)

type stateFile struct {
	Version int `json:"version"`
	client.State
}

// LoadState reads the state in dir. A file that cannot be understood is set aside, so
// that nothing in it is lost when the state is next saved.
func LoadState(dir string) (client.State, error) {
	path := filepath.Join(dir, stateName)
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return client.State{}, nil
	} else if err != nil {
		return client.State{}, err
	}
	defer f.Close()
	var stored stateFile
	err = json.NewDecoder(io.LimitReader(f, maxStateSize)).Decode(&stored)
	if err == nil && stored.Version != stateVersion {
		err = fmt.Errorf("it has version %d, and this mcptt reads %d", stored.Version, stateVersion)
	}
	if err != nil {
		renameErr := os.Rename(path, path+".unread")
		return client.State{}, errors.Join(fmt.Errorf("%s cannot be read (%w); it is kept as %[1]s.unread", path, err), renameErr)
	}
	return stored.State, nil
}

// SaveState replaces the state in dir, durably.
func SaveState(dir string, state client.State) error {
	content, err := json.Marshal(stateFile{stateVersion, state})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	path := filepath.Join(dir, stateName)
	if err := write(path+".new", os.O_TRUNC, append(content, '\n')); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return syncAndClose(folder)
}

func write(path string, flag int, content []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	return errors.Join(err, syncAndClose(f))
}

func syncAndClose(f *os.File) error {
	err := f.Sync()
	return errors.Join(err, f.Close())
}
