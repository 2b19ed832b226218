package main

import (
	"os/exec"
	"testing"
	"time"

	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/wav"
)

func TestTheMissedButtonSaysWhenNothingWaits(t *testing.T) {
	alice := newLAN(t).add("alice")
	button := alice.keyboard("missed")
	alice.start("--tones", "--set", "controls.missed=evdev:"+alice.path("missed")+":KEY_F13")
	say := exec.Command("espeak-ng", "-z", "-v", "en-us", "-s", "160", "-w", alice.path("words.wav"), "no missed messages")
	say.Env = []string{"PULSE_SERVER=unix:/dev/null"}
	if err := say.Run(); err != nil {
		t.Fatal(err)
	}
	words := sound(t, alice.path("words.wav"))
	var pressedAt time.Time
	await(t, "the words", func() bool {
		if time.Since(pressedAt) > 3*time.Second { // A busy machine may answer the first press with the tone.
			button.send(keyDown, keyUp)
			pressedAt = time.Now()
		}
		heard, err := wav.ReadFile(alice.path("heard.wav"), time.Minute)
		return err == nil && pcm.Compare(words, heard).Score > 0.85
	})
}
