package security

import (
	"bytes"
	"io"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/keys"
)

const (
	// Repeats of a message share one signature, and one verification, for this long.
	signatureLife = 4 * time.Second
	// maxVerifications bounds those that are in hand or remembered.
	maxVerifications = 32 * env.MaxJobs
)

// signatureCache remembers the work on signatures that is in hand or just done.
type signatureCache struct {
	clock  *env.Clock
	jobs   *env.Jobs
	recent []*signatureJob
}

type signatureJob struct {
	generation *keys.Generation
	input      []byte
	done       bool
	output     []byte // nil if it failed
	waiting    func(output []byte)
}

// signatureWork is public-key work whose output is remembered.
type signatureWork func(random io.Reader) (output []byte, err error)

// do hands then the output for an input, and starts the work unless that is remembered. Of the
// repeats that come while the work is in hand, only the last is served.
func (c *signatureCache) do(g *keys.Generation, input []byte, work signatureWork, then func(output []byte)) {
	if job := c.find(g, input); job != nil {
		job.waiting = then
		if job.done {
			then(job.output)
		}
		return
	}
	job := &signatureJob{generation: g, input: input, waiting: then}
	c.recent = append(c.recent, job)
	env.Offload(c.jobs, work, func(output []byte, err error) {
		job.done = true
		if err == nil {
			job.output = output
		}
		c.clock.After(signatureLife, func() { c.recent = list.Without(c.recent, job) })
		job.waiting(job.output)
	})
}

// hasRoomFor reports whether a peer may have that done.
func (c *signatureCache) hasRoomFor(g *keys.Generation, input []byte) bool {
	return c.find(g, input) != nil || (!c.jobs.Saturated() && len(c.recent) < maxVerifications)
}

func (c *signatureCache) find(g *keys.Generation, input []byte) *signatureJob {
	return list.Find(c.recent, func(job *signatureJob) bool { return job.generation == g && bytes.Equal(job.input, input) })
}

func (c *signatureCache) isBusy() bool {
	return slices.ContainsFunc(c.recent, func(job *signatureJob) bool { return !job.done })
}

// forget has the next signatures made afresh. Work that is in hand still ends.
func (c *signatureCache) forget() {
	for _, job := range c.recent {
		job.input = nil
	}
}
