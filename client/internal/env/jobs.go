package env

import (
	"io"
	"math/rand/v2"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

const (
	// MaxJobs bounds the public-key work that other radios can have waiting here.
	MaxJobs = 48
	// maxDeferred bounds what waits for them to end.
	maxDeferred = 1024
)

// Job is public-key work, too slow for the goroutine that owns the UE.
type Job struct{ work, done func() }

// Work does the job. It touches nothing of the UE, and may run on any goroutine.
func (j *Job) Work() { j.work() }

// Jobs hands slow work to the driver.
type Jobs struct {
	clock      *Clock
	random     *rand.Rand
	fresh      []*Job // of this input
	unfinished int
	busySince  time.Duration
	deferred   []func()
}

// NewJobs seeds each job's own randomness from random.
func NewJobs(clock *Clock, random *rand.Rand) *Jobs { return &Jobs{clock: clock, random: random} }

// Offload has work run on another goroutine, and then done on the UE's own.
func Offload[T any](jobs *Jobs, work func(random io.Reader) (T, error), done func(T, error)) {
	var seed [32]byte
	Fill(jobs.random, seed[:])
	var result T
	var err error
	if jobs.unfinished == 0 {
		jobs.busySince = jobs.clock.Now()
	}
	jobs.unfinished++
	jobs.fresh = append(jobs.fresh, &Job{
		work: func() { result, err = work(rand.NewChaCha8(seed)) },
		done: func() { done(result, err) },
	})
}

// WhenIdle calls start, which may Offload, once no job is unfinished. Work that can wait so holds up
// other work by one job at most. It reports false if too much waits already.
func (js *Jobs) WhenIdle(start func()) (isQueued bool) {
	if len(js.deferred) == maxDeferred {
		return false
	}
	js.deferred = append(js.deferred, start)
	js.startDeferred()
	return true
}

func (js *Jobs) startDeferred() {
	for js.unfinished == 0 && len(js.deferred) > 0 {
		start := js.deferred[0]
		js.deferred = js.deferred[1:]
		start()
	}
}

// Finish takes back a job whose Work has returned.
func (js *Jobs) Finish(j *Job) {
	js.unfinished--
	j.done()
	js.startDeferred()
}

// Saturated reports whether a peer's request for a job must be dropped. It will be repeated.
func (js *Jobs) Saturated() bool { return js.unfinished >= MaxJobs }

// BusyFor returns for how long some job has been unfinished, or 0.
func (js *Jobs) BusyFor() time.Duration {
	if js.unfinished == 0 {
		return 0
	}
	return js.clock.Since(js.busySince)
}

// Flush returns the jobs of this input.
func (js *Jobs) Flush() []*Job {
	fresh := js.fresh
	js.fresh = nil
	return fresh
}

// Describe counts the unfinished jobs.
func (js *Jobs) Describe(s *api.Status) { s.Counters.Held += js.unfinished + len(js.deferred) }
