package keys

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mcptt/mcptt/client/internal/credential"
)

const (
	// In version 1 a radio has no keys of its own.
	version1, version2 = 1, 2

	radioFormat     = "mcptt radio keys"
	authorityFormat = "mcptt key authority"
	maxFileSize     = 8 << 20
)

// header opens both kinds of file.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

func readRaw(path string) ([]byte, os.FileMode, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	info, statErr := file.Stat()
	content, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	err = errors.Join(statErr, err)
	if err != nil {
		return nil, 0, err
	}
	return content, info.Mode(), nil
}

func readFile(path string) ([]byte, os.FileMode, error) {
	content, mode, err := readRaw(path)
	content, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), content) // An editor may have saved it.
	return content, mode, err
}

// decode gives no part of the content in an error, as that might be a secret.
func decode[T any](path string, content []byte, format string, into *T) error {
	var h header
	err := json.Unmarshal(content, &h)
	if isLocked(content) {
		h, err = header{authorityFormat, version2}, nil
	}
	_, updateErr := credential.ParseUpdate(content)
	switch {
	case format == authorityFormat && (err != nil || h.Format != format):
		return fmt.Errorf("%s is not a key authority, or is cut short; %s", path, remedyFor(format))
	case updateErr == nil:
		return fmt.Errorf("%s is an update, and no key file; give it to a running radio with `mcptt keys load`", path)
	case err != nil || (h.Format != radioFormat && h.Format != authorityFormat):
		return fmt.Errorf("%s is not a key file, or is cut short; make one with `mcptt keys issue`", path)
	case h.Format != format:
		return fmt.Errorf("%s holds an %s, where %s are needed; see `mcptt keys --help`", path, h.Format, format)
	case h.Version != version1 && h.Version != version2:
		return fmt.Errorf("%s has version %d, and this mcptt reads %d and %d; upgrade it", path, h.Version, version1, version2)
	}
	if err := json.Unmarshal(content, into); err != nil {
		return fmt.Errorf("%s is damaged; %s", path, remedyFor(format))
	}
	return nil
}

func remedyFor(format string) string {
	if format == authorityFormat {
		return "restore it from a backup"
	}
	return "issue it again"
}

func encode[T any](value *T) ([]byte, error) {
	content, err := json.MarshalIndent(value, "", " ")
	return append(content, '\n'), err
}

// writeFile replaces path in one step, with mode 0600.
func writeFile(path string, content []byte) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file", path)
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".keys")
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(temporary.Name())
	_, err = temporary.Write(content)
	err = errors.Join(err, temporary.Sync())
	err = errors.Join(err, temporary.Close())
	if err != nil {
		return err
	}
	if err := os.Rename(temporary.Name(), path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // Not every file system can.
		folder.Close()
	}
	return nil
}
