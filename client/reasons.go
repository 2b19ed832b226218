package client

import (
	"strings"

	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/offnet"
	"github.com/mcptt/mcptt/offnet/monp"
)

// reason says why a call or a burst ended, as events and the release element spell it.
type reason string

const (
	byOriginator      reason = "originator-requested"
	byTarget          reason = "target-requested"
	left              reason = "left"
	timeLimit         reason = "time-limit"
	preemption        reason = "pre-emption"
	peerLost          reason = "peer-lost"
	idle              reason = "idle"
	noAnswer          reason = "no-answer"
	unreachable       reason = "unreachable"
	rejected          reason = "rejected"
	busy              reason = "busy"
	failed            reason = "failed"
	mediaFailure      reason = "media-failure"
	securityFailure   reason = "security-failure"
	notAuthorised     reason = "not-authorised"
	answeredElsewhere reason = "answered-elsewhere"
	transferred       reason = "transfer"
	forwarded         reason = "forwarded"
	forwardingLoop    reason = "forwarding-loop"
	replaced          reason = "replaced"
	shutdown          reason = "shutdown"
	linkDown          reason = "link-down"

	callEnded    reason = "call-ended"
	merged       reason = "merged"
	noMicrophone reason = "no-microphone"
	noVerdict    reason = "no-verdict"
	cancelled    reason = "cancelled"
)

// ending is how a call ends.
type ending struct {
	reason reason
	target string // of a transfer or forwarding
	byPeer bool
}

// explain words a reason for the user.
func (r reason) explain() string {
	switch r {
	case noAnswer:
		return "nobody answered"
	case unreachable:
		return "no radio replied; `mcptt peers` shows who is in range"
	case rejected:
		return "it was declined"
	case busy:
		return "the other side is busy"
	case failed:
		return "the other radio gave no reason"
	case mediaFailure:
		return "the radios share no codec, or a port is in use; see `mcptt status`"
	case securityFailure:
		return "the radios' keys do not match"
	case notAuthorised:
		return "the settings of one of the radios do not allow it"
	case forwardingLoop:
		return "it was forwarded in a circle"
	case linkDown:
		return "the link is down; see `mcptt status`"
	case noMicrophone:
		return "the microphone does not work; see `mcptt status`"
	case noVerdict:
		return "someone is talking and does not hear this radio"
	case reason(floor.Preempted):
		return "a more urgent talker took the floor"
	case reason(floor.ReceiveOnly):
		return "only its originator talks in a broadcast"
	case timeLimit:
		return "it reached the time limit"
	default:
		return strings.ReplaceAll(string(r), "-", " ")
	}
}

// rejectReason is the nearest that a standard REJECT can say.
func (r reason) rejectReason() monp.Reason {
	switch r {
	case rejected, notAuthorised, forwarded:
		return monp.Rejected
	case mediaFailure:
		return monp.MediaFailure
	case busy, preemption:
		return monp.Busy
	case securityFailure:
		return monp.SecurityFailure
	default:
		return monp.Failed
	}
}

// reasonFor names an ending that a machine decided by itself.
func reasonFor(cause offnet.Cause) reason {
	switch cause {
	case offnet.NoAnswer:
		return noAnswer
	case offnet.Unreachable:
		return unreachable
	case offnet.TimeLimit:
		return timeLimit
	default:
		return byOriginator
	}
}

// statedReason accepts a peer's reason only if it is a plain word.
func statedReason(text string) reason {
	if len(text) > 32 || strings.Trim(text, "abcdefghijklmnopqrstuvwxyz-") != "" {
		return ""
	}
	return reason(text)
}
