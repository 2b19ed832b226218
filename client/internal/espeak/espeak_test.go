package espeak

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/media/pcm"
)

func say(t *testing.T, phrase string) []int16 {
	t.Helper()
	sound, err := Say(t.Context(), phrase)
	if err != nil {
		t.Fatal(err)
	}
	return sound
}

// install puts a shell script in the program's place.
func install(t *testing.T, script string) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, program), []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
}

func TestAPhraseIsSpoken(t *testing.T) {
	sound := say(t, "out of range")
	length, level := pcm.Duration(len(sound)), pcm.Decibels(pcm.Level(sound))
	if length < 400*time.Millisecond || length > 2*time.Second || level < -30 {
		t.Errorf("%v at %.0f dB", length, level)
	}
}

func TestOptionsMarkupAndPhonemesAreOnlyText(t *testing.T) {
	if !slices.Equal(say(t, "--help <break/> [[h@loU]] \x0110S"), say(t, "help break h loU 10S")) {
		t.Error("the signs changed the sound")
	}
}

func TestLongSpeechIsCut(t *testing.T) {
	if length := pcm.Duration(len(say(t, strings.Repeat("777 ", 1000)))); length.Round(time.Second) != maxLength {
		t.Errorf("it lasts %v", length)
	}
}

func TestFaultsAreErrors(t *testing.T) {
	for script, want := range map[string]string{"exit 3": "exit status 3", "echo hello": "cannot be played", "exec /usr/bin/yes": "cannot be played"} {
		install(t, script)
		if _, err := Say(t.Context(), "fire"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", script, err)
		}
	}
	t.Setenv("PATH", t.TempDir())
	if _, err := Say(t.Context(), "fire"); !errors.Is(err, ErrNotInstalled) {
		t.Errorf("with no program: %v", err)
	}
}

func TestAProgramThatHangsIsEnded(t *testing.T) {
	install(t, "/bin/sleep 3600")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := Say(ctx, "fire"); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
}
