package floor

import "github.com/mcptt/mcptt/floor/mcpt"

// Output is what one input caused.
type Output struct {
	Send   []mcpt.Message // to every participant
	Events []Event
}

// EventKind says what happened.
type EventKind uint8

// Events about this radio. Each Granted is followed by one Released.
const (
	Requested   EventKind = iota
	Granted               // start sending RTP
	Denied                // with Reason
	Queued                // with Position
	Offered               // the queued request was granted while PTT was up; Press takes it
	TimeWarning           // T207 remains
	Released              // stop sending RTP; with Reason
)

// Events about the call.
const (
	Taken    EventKind = iota + Released + 1 // by another, with SSRC and, once known, User
	Idle                                     // nobody holds the floor
	Conflict                                 // a second talker persists, with SSRC and User
	Inactive                                 // T230 expired
)

// Event is something that the user or call control should know.
type Event struct {
	Kind     EventKind
	User     string
	SSRC     uint32
	Position int // in the queue, from 1; 0 if the arbitrator withholds it
	Reason   Reason
}

// Reason says why a request was denied or the floor given up.
type Reason string

// Reasons.
const (
	Busy        Reason = "busy"
	QueueFull   Reason = "queue-full"
	ReceiveOnly Reason = "receive-only"
	Lapsed      Reason = "lapsed" // the place in the queue was lost, or its grant not taken up
	ByUser      Reason = "released"
	Preempted   Reason = "pre-empted"
	TimeLimit   Reason = "time-limit"
	Collision   Reason = "collision"
)

func reasonFor(cause mcpt.Cause) Reason {
	switch cause {
	case mcpt.QueueFull:
		return QueueFull
	case mcpt.ReceiveOnly:
		return ReceiveOnly
	default:
		return Busy
	}
}
