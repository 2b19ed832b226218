package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/mcptt/mcptt/media/pcm"
)

const (
	// HeaderSize is where the samples of a recording begin, in octets.
	HeaderSize = 44
	maxData    = math.MaxInt32 - HeaderSize // 18 hours; many programs read the size as signed
)

// Writer records mono 16-bit sound at pcm.Rate. The file is complete after every
// Write, so it can be played while it grows, or after a power cut.
type Writer struct {
	file   *os.File
	size   int64
	buffer []byte
}

// Create starts an empty recording, in place of any file at path.
func Create(path string) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file}
	if err := w.writeHeader(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

// Write appends samples.
func (w *Writer) Write(samples []int16) error {
	w.buffer = pcm.AppendBytes(w.buffer[:0], samples)
	if w.size+int64(len(w.buffer)) > maxData {
		return fmt.Errorf("%s: %w for the WAV format", w.file.Name(), ErrTooLong)
	}
	if _, err := w.file.WriteAt(w.buffer, HeaderSize+w.size); err != nil {
		return err
	}
	w.size += int64(len(w.buffer))
	return w.writeHeader()
}

func (w *Writer) writeHeader() error {
	le := binary.LittleEndian
	h := le.AppendUint32(append(w.buffer[:0], "RIFF"...), uint32(HeaderSize-8+w.size))
	h = le.AppendUint32(append(h, "WAVEfmt "...), 16)
	h = le.AppendUint16(le.AppendUint16(h, tagPCM), 1)
	h = le.AppendUint32(le.AppendUint32(h, pcm.Rate), 2*pcm.Rate)
	h = le.AppendUint16(le.AppendUint16(h, 2), 16)
	w.buffer = le.AppendUint32(append(h, "data"...), uint32(w.size))
	_, err := w.file.WriteAt(w.buffer, 0)
	return err
}

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

// WriteFile stores samples as a recording.
func WriteFile(path string, samples []int16) error {
	w, err := Create(path)
	if err != nil {
		return err
	}
	return errors.Join(w.Write(samples), w.Close())
}
