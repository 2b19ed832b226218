package voice

import (
	"cmp"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/policy"
	"github.com/mcptt/mcptt/floor"
)

// Call describes a line's call as it is now.
type Call struct {
	ID    string
	Kind  api.Kind
	Group string
	Peer  string // the other party, or who started a group call
	Rank  policy.Rank
	// Includes are the further groups of a broadcast, and Members the users of a temporary group.
	Includes, Members []string

	Active   bool
	Outgoing bool
	Duplex   bool
	Remote   bool // this radio placed it at another user's request
	HasPTT   bool
}

// Name is how errors speak of the call's far end.
func (c Call) Name() string { return cmp.Or(c.Group, c.Peer, "the callees") }

// Result is the answer to a request about the call.
func (c Call) Result(outcome string) api.Result {
	r := api.Result{Outcome: outcome, Call: c.ID, Group: c.Group}
	if c.Kind == api.KindPrivate {
		r.Peer = c.Peer
	}
	return r
}

// SetUpFailure is the error of a request that waited for a call which was never established.
func (c Call) SetUpFailure(why env.Reason) error {
	return env.Refuse(why, "the call to %s failed: %s", c.Name(), why.Explain())
}

// Owner is the call to which a line belongs.
type Owner interface {
	Call() Call
	// OwnUrgency is how urgent this user's own need of the floor is.
	OwnUrgency() floor.Urgency
	// MayKeepMicrophone reports whether the microphone may be open in this call with no press.
	MayKeepMicrophone() bool
	// Notify may act on the line before it returns.
	Notify(n Notice)
}

// Notice is something that a line tells its Owner.
type Notice uint8

// The notices.
const (
	Sending     Notice = iota // a frame of speech is about to go
	Spoken                    // one has gone, and it was the user's own
	Heard                     // speech has come from the far end
	FellIdle                  // nobody has talked for so long that the call should end
	Faulted                   // a fault of the link or the microphone is about to end the burst
	CodecFailed               // the burst has ended because nothing can be encoded
)
