package survey

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Log is a survey's CSV file, while it is being written.
type Log struct{ file *os.File }

// Create begins a log. It refuses to replace a file, or to begin one whose page would replace another.
func Create(path string) (*Log, error) {
	for _, taken := range []string{path, PagePath(path)} {
		if _, err := os.Lstat(taken); err == nil {
			return nil, fmt.Errorf("%s exists already, and a survey never replaces a file; choose another name", taken)
		}
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, ownerOnly)
	if err != nil {
		return nil, fmt.Errorf("the survey cannot be logged: %w", err)
	}
	l := &Log{file}
	names := make([]string, len(header))
	for i, name := range header {
		names[i] = string(name)
	}
	if err := l.write([][]string{names}); err != nil {
		return nil, errors.Join(err, l.Discard())
	}
	syncFolder(filepath.Dir(path))
	return l, nil
}

// ownerOnly is the mode of a log and its page, which say where people have been.
const ownerOnly fs.FileMode = 0o600

// syncFolder makes a new name outlast a power cut, on the file systems that allow it.
func syncFolder(path string) {
	folder, err := os.Open(path)
	if err != nil {
		return
	}
	defer folder.Close()
	_ = folder.Sync()
}

// Append returns once the rows are on the disk.
func (l *Log) Append(rows []Row) error {
	records := make([][]string, len(rows))
	for i, row := range rows {
		records[i] = row.cells()
	}
	return l.write(records)
}

func (l *Log) write(records [][]string) error {
	var lines bytes.Buffer
	err := csv.NewWriter(&lines).WriteAll(records)
	if err == nil {
		_, err = l.file.Write(lines.Bytes())
	}
	if err == nil {
		err = l.file.Sync()
	}
	if err != nil {
		return fmt.Errorf("the survey cannot be logged: %w", err)
	}
	return nil
}

// Close ends the log.
func (l *Log) Close() error { return l.file.Close() }

// Discard closes and removes a log that has no rows, so that its name can be used again.
func (l *Log) Discard() error { return errors.Join(l.file.Close(), os.Remove(l.file.Name())) }
