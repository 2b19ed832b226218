package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// This file reads what a process has used, from /proc.

// figure reads a line such as "VmRSS: 123 kB".
func (p *process) figure(file, name string) int {
	content, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Process.Pid, file))
	_, rest, _ := strings.Cut(string(content), name+":")
	value, err := strconv.Atoi(append(strings.Fields(rest), "")[0])
	if err != nil {
		panic(fmt.Sprintf("no %s in the %s of %q", name, file, p.Args))
	}
	return value
}

func (p *process) megabytes() float64 { return float64(p.figure("status", "VmRSS")) * 1024 / 1e6 }

func (p *process) cpu() (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Process.Pid))
	for _, file := range threads {
		var ran time.Duration
		content, _ := os.ReadFile(file)
		_, _ = fmt.Sscan(string(content), &ran) // a thread that has just ended counts for nothing
		total += ran
	}
	return total
}

// load returns the percentage of one core that each process uses over a stretch of time.
func load(over time.Duration, processes ...*process) []float64 {
	used := make([]float64, len(processes))
	for i, p := range processes {
		used[i] = -p.cpu().Seconds()
	}
	time.Sleep(over)
	for i, p := range processes {
		used[i] = 100 * (used[i] + p.cpu().Seconds()) / over.Seconds()
	}
	return used
}
