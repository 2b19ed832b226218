package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mcptt/mcptt/client/api"
)

const historyVersion = 1

// History is a journal of events, one JSON object a line, in two files. When the newer
// reaches half the limit, it takes the place of the older.
type History struct {
	Dir   string
	Limit int64 // octets
}

type record struct {
	Version int `json:"v"`
	api.Event
}

// Keeps reports whether an event belongs in the history.
func Keeps(e api.Event) bool {
	switch e.Type {
	case api.CallEnded, api.CallRemote, api.AlertRaised, api.AlertCancelled, api.TextSent, api.TextReceived, api.TextExpired, api.BurstMissed:
		return true
	case api.TextDelivered: // Its sender was told that it waits, and may not be looking now.
		return e.AgeSeconds > 0
	default:
		return false
	}
}

func (h History) paths() (older, newer string) {
	return filepath.Join(h.Dir, "history.1.jsonl"), filepath.Join(h.Dir, "history.jsonl")
}

// Append adds an event, durably.
func (h History) Append(e api.Event) error {
	line, err := json.Marshal(record{historyVersion, e})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(h.Dir, 0o700); err != nil {
		return err
	}
	older, newer := h.paths()
	size, torn := inspect(newer)
	const lineEnds = 2 // One ends this line, and one may have to end a torn one.
	full := size > 0 && size+int64(len(line))+lineEnds > h.Limit/2
	if full {
		if err := os.Rename(newer, older); err != nil {
			return err
		}
	} else if torn {
		line = append([]byte{'\n'}, line...)
	}
	return write(newer, os.O_APPEND, append(line, '\n'))
}

// inspect returns a file's size, and whether its last line was cut short.
func inspect(path string) (size int64, torn bool) {
	f, err := os.Open(path)
	if err != nil {
		return 0, false
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return 0, false
	}
	var last [1]byte
	_, err = f.ReadAt(last[:], info.Size()-1)
	return info.Size(), err == nil && last[0] != '\n'
}

// Read returns the events, oldest first, passing over any line that is damaged.
func (h History) Read() ([]api.Event, error) {
	events := []api.Event{}
	older, newer := h.paths()
	for _, path := range []string{older, newer} {
		content, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for line := range bytes.Lines(content) {
			var r record
			err := json.Unmarshal(line, &r)
			if err == nil && r.Version == historyVersion {
				events = append(events, r.Event)
			}
		}
	}
	return events, nil
}
