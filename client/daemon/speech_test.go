package daemon_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/daemon"
	"github.com/mcptt/mcptt/client/internal/espeak"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
)

// earpiece is a speaker that keeps what it is given.
type earpiece struct {
	audio.Speaker
	mu    sync.Mutex
	heard []byte
}

func (e *earpiece) Close() {}

func (e *earpiece) Write(chunk []int16) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.heard = pcm.AppendBytes(e.heard, chunk)
	return nil
}

func (e *earpiece) awaits(t *testing.T, what string, sound []int16) {
	t.Helper()
	wanted := pcm.AppendBytes(nil, sound)
	await(t, what, func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		return bytes.Contains(e.heard, wanted)
	})
}

func startWithEarpiece(t *testing.T, link *loopback, options daemon.Options) (*daemon.Radio, *earpiece) {
	ear := &earpiece{Speaker: audio.NewVoid()}
	t.Cleanup(ear.Speaker.Close)
	options.OpenSpeaker = func(context.Context) (audio.Speaker, error) { return ear, nil }
	settings := link.settings("alice")
	settings.Tones = true
	return start(t, settings, options), ear
}

func TestARadioSpeaksWhoIsInEmergency(t *testing.T) {
	link := newLoopback()
	_, ear := startWithEarpiece(t, link, daemon.Options{Speak: true})
	do(t, start(t, link.settings("bob"), daemon.Options{}), &api.Alert{})
	ear.awaits(t, "the name", must(espeak.Say(t.Context(), "emergency, bob")))
}

func TestALateComerHearsWhoUpgradedTheCall(t *testing.T) {
	link := newLoopback()
	bob := start(t, link.settings("bob"), daemon.Options{})
	carol := start(t, link.settings("carol"), daemon.Options{})
	do(t, bob, &api.GroupCall{})
	awaitStatus(t, carol, "the call", func(s api.Status) bool { return len(s.Calls) > 0 && s.Calls[0].State == api.Active })
	do(t, carol, &api.Upgrade{To: api.Emergency})
	awaitStatus(t, bob, "the upgrade", func(s api.Status) bool { return s.Calls[0].Type == api.Emergency })
	alice, ear := startWithEarpiece(t, link, daemon.Options{Speak: true})
	do(t, alice, &api.GroupCall{})
	ear.awaits(t, "the name", must(espeak.Say(t.Context(), "emergency, carol")))
}

func TestAnEmbeddedRadioHasTonesByDefault(t *testing.T) {
	radio, ear := startWithEarpiece(t, newLoopback(), daemon.Options{})
	do(t, radio, &api.GroupSelect{Group: "fire"})
	ear.awaits(t, "the beep", pcm.Render(nil, tone.Group(1)...))
}

func TestABrokenSynthesiserLeavesTones(t *testing.T) {
	for name, script := range map[string]string{"fails": "exit 1", "hangs": "exec /bin/sleep 3600"} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "espeak-ng"), []byte("#!/bin/sh\n"+script), 0o755); err != nil {
				t.Fatal(err)
			}
			t.Setenv("PATH", dir)
			radio, ear := startWithEarpiece(t, newLoopback(), daemon.Options{Speak: true})
			do(t, radio, &api.GroupSelect{Group: "fire"})
			ear.awaits(t, "the beep", pcm.Render(nil, tone.Group(1)...))
			if name == "fails" {
				awaitStatus(t, radio, "the warning", warnsOf("speech", "exit status 1"))
			}
		})
	}
}
