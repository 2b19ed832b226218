// Package layertest makes the lower layers of a UE for the tests of a higher one, and drives
// them on virtual time. It is only for tests.
package layertest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/client/internal/env"
)

// Start is the monotonic time at which every test begins.
const Start = time.Minute

// Env is the lowest layer, and a driver for it.
type Env struct {
	T        testing.TB
	Settings *config.Settings
	Clock    *env.Clock
	Random   *rand.Rand
	Counters *api.Counters
	Jobs     *env.Jobs
	Events   *env.Events
	Health   *env.Health
	Store    *env.Store
	Requests *env.Requests

	// Timed is what Run advances, and Settle, unless nil, what it calls before each round.
	Timed  []env.Timed
	Settle func()

	outcomes []*Outcome // by ticket
}

// Outcome is a request of a test, and in time its reply.
type Outcome struct {
	Responder *env.Responder
	Answered  bool
	env.Reply
}

// Code returns the error's code, or else the result's outcome, which is "" until the answer.
func (o *Outcome) Code() string {
	if o.Err != nil {
		return o.Err.Code
	}
	return o.Result.Outcome
}

// Route makes it a request.
func (*Outcome) Route() string { return "test" }

// URI returns the ID of a user or group.
func URI(name string) string { return "sip:" + name + "@mcptt.local" }

// NewEnv is for the radio of the named user, with lines of TOML as its settings.
func NewEnv(t testing.TB, name string, lines ...string) *Env {
	t.Helper()
	entries, err := tomlfile.Parse("test", []byte(strings.Join(append([]string{"id='" + name + "'", "codec='pcmu'"}, lines...), "\n")))
	if err != nil {
		t.Fatal(err)
	}
	settings, err := config.Build("", entries)
	if err != nil {
		t.Fatal(err)
	}
	var seed [32]byte
	copy(seed[:], name)
	e := &Env{T: t, Settings: settings, Clock: &env.Clock{}, Random: rand.New(rand.NewChaCha8(seed)), Counters: &api.Counters{}}
	e.Clock.Set(env.Instant{Mono: Start})
	e.Jobs = env.NewJobs(e.Clock, e.Random)
	e.Events = env.NewEvents(e.Clock)
	e.Health = env.NewHealth(e.Clock, e.Events)
	e.Store = env.NewStore(env.State{})
	e.Requests = env.NewRequests(e.Store)
	e.Timed = []env.Timed{e.Clock, e.Health}
	env.Handle(e.Requests, func(reply *env.Responder, o *Outcome) error {
		o.Responder = reply
		return nil
	})
	return e
}

// NewRequest returns one that is pending. Run collects its reply.
func (e *Env) NewRequest() *Outcome {
	o := &Outcome{}
	e.outcomes = append(e.outcomes, o)
	e.Requests.Start(env.Ticket(len(e.outcomes)-1), o)
	return o
}

// Do gives a request to a handler, and runs what is then due.
func Do[R api.Request](e *Env, handler func(*env.Responder, R) error, request R) *Outcome {
	o := e.NewRequest()
	if err := handler(o.Responder, request); err != nil {
		o.Responder.Fail(err)
	}
	e.Run(0)
	return o
}

// Run lets time pass. Jobs take none.
func (e *Env) Run(d time.Duration) {
	end := e.Clock.Now() + d
	for {
		if e.Settle != nil {
			e.Settle()
		}
		if jobs := e.Jobs.Flush(); len(jobs) > 0 {
			e.work(jobs)
			continue
		}
		part, deadline := env.Soonest(e.Timed)
		e.Clock.Set(env.Instant{Mono: max(e.Clock.Now(), min(deadline, end))})
		if deadline > end {
			break
		}
		part.Advance()
	}
	for _, reply := range e.Requests.Flush() {
		o := e.outcomes[reply.Ticket]
		o.Answered, o.Reply = true, reply
	}
}

func (e *Env) work(jobs []*env.Job) {
	for _, job := range jobs {
		job.Work()
		e.Jobs.Finish(job)
	}
}

// Told returns the events since it was last called that have one of the prefixes, each as its
// type and any reason, with commas between.
func (e *Env) Told(prefixes ...string) string {
	var told []string
	for _, event := range e.Events.Flush() {
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(string(event.Type), prefix) }) {
			told = append(told, strings.TrimSpace(string(event.Type)+" "+event.Reason))
		}
	}
	return strings.Join(told, ", ")
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// Assert fails the test unless the claim holds.
func Assert(t testing.TB, holds bool, claim string) {
	t.Helper()
	if !holds {
		t.Error("it is not so that " + claim)
	}
}
