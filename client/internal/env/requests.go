package env

import (
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
)

// maxPending bounds the requests that wait for their outcome. Letting go of PTT and an alert
// are never refused, and a press in an emergency has as many places again.
const maxPending = 128

// Ticket is the caller's own number for a request.
type Ticket uint64

// Reply is the outcome of a request. Each request that is not abandoned gets exactly one.
type Reply struct {
	Ticket Ticket
	Result api.Result // if Err is nil
	Err    *api.Error
}

// Requests takes each of the user's requests to its handler, and collects the replies.
type Requests struct {
	store    *Store
	handlers []func(*Responder, api.Request) (handled bool, err error)
	pending  []*Responder
	replies  []Reply // of this input

	onRefusal []func(api.Request, Reason)
}

// NewRequests learns from the store whether the user is in emergency.
func NewRequests(store *Store) *Requests { return &Requests{store: store} }

// Handle registers the handler of one kind of request. A handler returns an error, or sees to
// it that the Responder is answered, now or later.
func Handle[R api.Request](rs *Requests, handler func(*Responder, R) error) {
	rs.handlers = append(rs.handlers, func(reply *Responder, request api.Request) (bool, error) {
		if r, ok := request.(R); ok {
			return true, handler(reply, r)
		}
		return false, nil
	})
}

// OnRefusal adds something to call for each request that fails.
func (rs *Requests) OnRefusal(refused func(api.Request, Reason)) {
	rs.onRefusal = append(rs.onRefusal, refused)
}

// Start runs the handler of a request.
func (rs *Requests) Start(ticket Ticket, request api.Request) {
	reply := &Responder{requests: rs, ticket: ticket, request: request}
	rs.pending = append(rs.pending, reply)
	if err := rs.dispatch(reply, request); err != nil {
		reply.Fail(err)
	}
}

func (rs *Requests) dispatch(reply *Responder, request api.Request) error {
	if !rs.hasRoomFor(request) {
		return Refuse(Overloaded, "%d requests are already waiting; try again later", maxPending)
	}
	for _, handler := range rs.handlers {
		handled, err := handler(reply, request)
		if handled {
			return err
		}
	}
	return Usage("unknown request %s", request.Route())
}

func (rs *Requests) hasRoomFor(request api.Request) bool {
	switch request.(type) {
	case *api.Release, *api.Alert:
		return true
	case *api.Press:
		if rs.store.InEmergency() {
			return len(rs.pending) <= 2*maxPending
		}
	}
	return len(rs.pending) <= maxPending
}

// Abandon undoes a request that is still pending, and gives it no reply.
func (rs *Requests) Abandon(ticket Ticket) {
	reply := list.Find(rs.pending, func(r *Responder) bool { return r.ticket == ticket })
	if reply == nil {
		return
	}
	reply.close()
	if reply.undo != nil {
		reply.undo()
	}
}

// Flush returns the replies of this input. The next reuses their memory.
func (rs *Requests) Flush() []Reply {
	replies := rs.replies
	rs.replies = replies[:0]
	return replies
}

// Describe counts the pending requests.
func (rs *Requests) Describe(s *api.Status) { s.Counters.Held += len(rs.pending) }
