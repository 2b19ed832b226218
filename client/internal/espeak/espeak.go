// Package espeak has the program espeak-ng turn short English phrases into sound.
package espeak

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"time"
	"unicode"

	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/wav"
)

const (
	program = "espeak-ng"
	// Timeout bounds one run. A small board may take seconds to load the program for the first time.
	Timeout = 5 * time.Second
	// maxPhrase is in characters.
	maxPhrase = 100
	// maxLength is where the sound is cut off.
	maxLength = 6 * time.Second
	// maxOutput, in octets, is that much of the program's 16-bit sound at 22,050 Hz.
	maxOutput = wav.HeaderSize + 2*22050*int64(maxLength/time.Second)
	// niceness keeps the program from taking the radio's own priority, and its processor with it.
	niceness = 5
	// exitPatience is how long the program's pipes may stay open after it has ended.
	exitPatience = 100 * time.Millisecond
)

// ErrNotInstalled means that the program is not on the PATH.
var ErrNotInstalled = errors.New(program + " is not installed")

// Say returns the sound of a phrase at pcm.Rate, cut to 6 s. The phrase may be anyone's: only its
// letters, digits and commas are read. It returns within Timeout, or when ctx ends.
func Say(ctx context.Context, phrase string) ([]int16, error) {
	path, err := exec.LookPath(program)
	if err != nil {
		return nil, ErrNotInstalled
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	output, err := run(ctx, path, plainText(phrase))
	if ctx.Err() != nil {
		return nil, fmt.Errorf("%s did not finish: %w", path, ctx.Err())
	}
	if err != nil {
		return nil, fmt.Errorf("%s failed: %w", path, err)
	}
	sound, err := wav.Read(bytes.NewReader(output), maxLength+time.Second)
	if err != nil {
		return nil, fmt.Errorf("the output of %s cannot be played: %w", path, err)
	}
	if pcm.Level(sound) == 0 || len(sound) == 0 {
		return nil, fmt.Errorf("%s gave only silence", path)
	}
	return sound, nil
}

// plainText leaves out all that the program could take for markup, phonemes or a command.
func plainText(phrase string) string {
	text := []rune(phrase)
	text = text[:min(len(text), maxPhrase)]
	for i, r := range text {
		if r != ',' && !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) {
			text[i] = ' '
		}
	}
	return string(text)
}

// run returns the program's output, up to maxOutput.
func run(ctx context.Context, path, text string) ([]byte, error) {
	// The text is UTF-8 (-b 1), and needs no pause after it (-z). It is never an argument.
	cmd := exec.CommandContext(ctx, path, "--stdin", "--stdout", "-b", "1", "-z", "-v", "en-us", "-s", "160")
	cmd.Stdin = strings.NewReader(text + "\n")
	// The program looks for a sound server even when it plays nothing, and would start one.
	cmd.Env = []string{"PULSE_SERVER=unix:/dev/null"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = exitPatience
	var output boundedBuffer
	cmd.Stdout = &output
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	_ = syscall.Setpriority(syscall.PRIO_PGRP, cmd.Process.Pid, niceness) // It may have ended, or be nicer already.
	err := cmd.Wait()
	if output.isFull() { // Its pipe was closed, which is what it will have died of.
		return output.kept, nil
	}
	return output.kept, err
}

// boundedBuffer takes maxOutput, and then fails.
type boundedBuffer struct{ kept []byte }

func (b *boundedBuffer) isFull() bool { return int64(len(b.kept)) == maxOutput }

func (b *boundedBuffer) Write(p []byte) (int, error) {
	n := min(len(p), int(maxOutput)-len(b.kept))
	b.kept = append(b.kept, p[:n]...)
	if n < len(p) {
		return n, io.ErrShortWrite
	}
	return n, nil
}
