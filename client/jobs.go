package client

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
)

// maxJobs bounds the public-key work that other radios can have waiting here.
const maxJobs = 48

// Job is public-key work, too slow for the goroutine that owns the UE.
type Job struct{ work, done func() }

// Work does the job. It touches nothing of the UE, and may run on any goroutine.
func (j *Job) Work() { j.work() }

// Finish takes back a job whose Work has returned.
func (u *UE) Finish(now Clock, j *Job) *Output {
	u.begin(now)
	u.jobs--
	j.done()
	return u.finish()
}

// offload has work run elsewhere, with randomness of its own, and then done here.
func offload[T any](u *UE, work func(random io.Reader) (T, error), done func(T, error)) {
	var seed [32]byte
	u.fill(seed[:])
	var result T
	var err error
	u.jobs++
	u.out.Jobs = append(u.out.Jobs, &Job{
		work: func() { result, err = work(rand.NewChaCha8(seed)) },
		done: func() { done(result, err) },
	})
}

// overworked reports whether a peer's request for a job must be dropped. It will be repeated.
func (u *UE) overworked() bool {
	if u.jobs >= maxJobs {
		u.wire.counters.Limited++
	}
	return u.jobs >= maxJobs
}

// fill makes b, whose length is a multiple of eight, random.
func (u *UE) fill(b []byte) {
	for ; len(b) > 0; b = b[8:] {
		binary.BigEndian.PutUint64(b, u.random.Uint64())
	}
}
