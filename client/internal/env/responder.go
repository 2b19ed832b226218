package env

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
)

// Responder answers one request, and only its first answer counts. A nil one stands for a
// request that the radio has made of itself: every method takes it, and does nothing.
type Responder struct {
	requests   *Requests
	ticket     Ticket
	request    api.Request
	answered   bool
	undo       func()
	warnings   []string
	suggestion string
}

// Ticket returns the request's number, which is 0 for the radio's own.
func (r *Responder) Ticket() Ticket {
	if r == nil {
		return 0
	}
	return r.ticket
}

// OnAbandon sets what undoes the request if its maker goes away before the answer.
func (r *Responder) OnAbandon(undo func()) {
	if r != nil {
		r.undo = undo
	}
}

// Warn adds a warning to those that go with a successful answer.
func (r *Responder) Warn(text string) {
	if r != nil && !slices.Contains(r.warnings, text) {
		r.warnings = append(r.warnings, text)
	}
}

// Suggest sets what is added to the error, if the request fails because nobody replied.
func (r *Responder) Suggest(text string) {
	if r != nil {
		r.suggestion = text
	}
}

// Succeed answers with a result.
func (r *Responder) Succeed(result api.Result) {
	if r.isPending() {
		result.Warning = strings.Join(r.warnings, ". Also, ")
		r.answer(Reply{Ticket: r.ticket, Result: result})
	}
}

// Done answers a request that has nothing to report.
func (r *Responder) Done() { r.Succeed(api.Result{Outcome: "done"}) }

// Fail takes an error that is not an *api.Error for a mistake in the request.
func (r *Responder) Fail(err error) {
	if r.isPending() {
		refusal := &api.Error{Code: api.CodeUsage, Message: err.Error()}
		errors.As(err, &refusal)
		if r.suggestion != "" && refusal.Code == string(Unreachable) {
			refusal = &api.Error{Code: refusal.Code, Message: refusal.Message + "; " + r.suggestion}
		}
		r.answer(Reply{Ticket: r.ticket, Err: refusal})
		for _, refused := range r.requests.onRefusal {
			refused(r.request, Reason(refusal.Code))
		}
	}
}

func (r *Responder) isPending() bool { return r != nil && !r.answered }

func (r *Responder) answer(reply Reply) {
	r.close()
	r.requests.replies = append(r.requests.replies, reply)
}

func (r *Responder) close() {
	r.answered = true
	r.requests.pending = list.Without(r.requests.pending, r)
}
