package private

import (
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is what a call's key does to its life.

// receiveKeying is the other end's word that it works on the call's key.
func (cs *Calls) receiveKeying(_ signalling.Origin, e ext.Elements) {
	for _, l := range cs.legs {
		if l.machine.Peer() == e.From {
			l.persist(uint16(e.Serial))
		}
	}
}

// persist keeps a call trying while either end works on its key, for as long as it would ring.
func (l *leg) persist(callID uint16) {
	if l.calls.clock.Since(l.began) < l.calls.settings.Call.TFP2 {
		l.machine.Persist(callID)
	}
}

// endVoidCalls is for an update of the keys, which may have left out this radio or the other.
func (cs *Calls) endVoidCalls() {
	end := call.Ending{Reason: env.SecurityFailure}
	for _, l := range list.Filter(cs.legs, func(l *leg) bool { return cs.callKeys.IsVoid(l.key) }) {
		switch {
		case l.owner == nil:
		case len(l.owner.legs) == 1:
			l.owner.call.End(end)
		default:
			l.fail(end)
		}
	}
}
