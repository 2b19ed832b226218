package wav

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/media/pcm"
)

var tone = pcm.Render(nil, pcm.Beep{Hertz: 500, Length: time.Second / 2})

func recording(t testing.TB) []byte {
	path := filepath.Join(t.TempDir(), "tone.wav")
	if err := WriteFile(path, tone); err != nil {
		t.Fatal(err)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func expectTone(t *testing.T, file []byte) {
	t.Helper()
	got, err := Read(bytes.NewReader(file), time.Minute)
	if err != nil || len(got) < len(tone)-2 || len(got) > len(tone)+2 {
		t.Fatalf("%d samples, want %d: %v", len(got), len(tone), err)
	}
	got = got[:len(tone)-2]
	scale := pcm.Level(tone) / pcm.Level(got)
	for i := range got {
		got[i] = pcm.Clip(float64(got[i])*scale) - tone[i]
	}
	if residue := pcm.Level(got) / pcm.Level(tone); residue > 0.06 || scale > 1.5 {
		t.Errorf("residue %.3f at a scale of %.2f", residue, scale)
	}
}

// Writing to a pipe, ffmpeg adds a LIST chunk and cannot state the length.
func TestS4FilesFromFFmpeg(t *testing.T) {
	for _, options := range []string{
		"-c pcm_u8", "-c pcm_s24le -ar 48000 -ac 2", "-c pcm_s32le -ar 96000", "-c pcm_f32le -ar 44100 -ac 2",
		"-c pcm_f64le -ar 11025", "-c pcm_alaw -ar 8000", "-c pcm_mulaw -ar 8000", "-ar 22050 -rf64 always -metadata title=odd",
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			cmd := exec.Command("ffmpeg", strings.Fields("-i - "+options+" -f wav -")...)
			cmd.Stdin = bytes.NewReader(recording(t))
			file, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			expectTone(t, file)
		})
	}
}

func TestS4OddChunksAndLengths(t *testing.T) {
	file := recording(t)
	expectTone(t, slices.Concat(file[:36], []byte("junk\x03\x00\x00\x00abc\x00"), file[36:], []byte("LIST\x08\x00\x00\x00INFOxxxx")))
	expectTone(t, slices.Concat(file[:40], []byte{0, 0, 0, 0}, file[44:]))
}

func TestS3CutOffRecordingPlays(t *testing.T) {
	if got, err := Read(bytes.NewReader(recording(t)[:1045]), time.Minute); err != nil || !slices.Equal(got, tone[:500]) {
		t.Errorf("%d samples: %v", len(got), err)
	}
}

func TestRefusals(t *testing.T) {
	file := recording(t)
	for name, c := range map[string]struct {
		file []byte
		want error
	}{
		"empty":     {nil, ErrNotWAV},
		"text":      {[]byte("Dear diary, today I"), ErrNotWAV},
		"no data":   {file[:36], ErrUnsupported},
		"ADPCM":     {slices.Concat(file[:20], []byte{2}, file[21:]), ErrUnsupported},
		"no rate":   {slices.Concat(file[:24], make([]byte, 4), file[28:]), ErrUnsupported},
		"no format": {slices.Concat(file[:12], file[36:]), ErrUnsupported},
		"too long":  {file, ErrTooLong},
	} {
		if _, err := Read(bytes.NewReader(c.file), time.Second/4); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", name, err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(recording(f)[:200])
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, _ := Read(bytes.NewReader(file), time.Second); len(got) > 2*pcm.Rate {
			t.Errorf("%d samples", len(got))
		}
	})
}
