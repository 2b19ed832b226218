package say

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcptt/mcptt/client/api"
)

// Event words an event, without its time and type.
func Event(e api.Event) string {
	user := cmp.Or(Name(e.User), "someone")
	in := If(e.Group != "", " in "+Name(e.Group))
	why := Safe(e.Reason)
	call := Call(e.Kind, e.CallType, e.Group, e.Peer)
	switch e.Type {
	case api.CallIncoming, api.CallEstablished, api.CallForwarded:
		return Join(", ", call, If(e.Kind != api.KindPrivate && e.Peer != "", "started by "+Name(e.Peer)), particulars(e))
	case api.CallRinging:
		return "ringing at " + Name(e.Peer)
	case api.CallJoined:
		return Join(", ", user+" joined"+in, particulars(e))
	case api.CallChanged:
		return Join(", ", "now "+string(e.CallType)+in, If(e.User != "", "by "+user))
	case api.CallEnded:
		return Join(", ", either(e.Missed, "missed "+call, call+" ended"), If(e.Seconds > 0, fmt.Sprintf("%.1f s", e.Seconds)), why)
	case api.CallRemote:
		return user + " made this radio call " + Name(cmp.Or(e.Group, e.Peer, "@"+e.ToAlias))
	case api.FloorRequested:
		return "asking to talk" + in
	case api.FloorGranted:
		return "talking" + in
	case api.FloorDenied:
		return "may not talk" + in + ": " + why
	case api.FloorQueued:
		return fmt.Sprintf("waiting at position %d%s", e.Position, in)
	case api.FloorOffered:
		return "the floor is yours if you press"
	case api.FloorWarning:
		return fmt.Sprintf("%.0f s left to talk", e.Seconds)
	case api.FloorReleased:
		return "stopped talking" + in + If(why != "released", ": "+why)
	case api.FloorTaken:
		return user + " is talking" + in
	case api.FloorIdle:
		return "nobody is talking" + in
	case api.BurstStarted:
		return "hearing " + user + in
	case api.RepeaterGained, api.RepeaterLost:
		return Join(" at ", Name(e.User), e.Address)
	case api.BurstEnded:
		return "heard " + user + ": " + Reception(*cmp.Or(e.Reception, &api.Reception{}))
	case api.AlertRaised, api.AlertUpdated:
		return Join(", ", "EMERGENCY: "+user+in, Safe(e.Organization), Offset(e.Offset), If(e.Location != nil, "at "+Place(e.Location)), lateness(e), If(e.Unconfirmed, "unconfirmed"))
	case api.AlertAcknowledged:
		return user + " has the alert"
	case api.AlertCancelled:
		return "the alert of " + user + either(why == "cancelled", " is over", " is no longer heard")
	case api.TextSent:
		return "to " + Name(cmp.Or(e.Group, e.User)) + ": " + Safe(e.Text)
	case api.TextReceived:
		addPlace := e.Location != nil && !strings.Contains(e.Text, "[position]")
		return Join(", ", user+in, Offset(e.Offset), If(addPlace, "at "+Place(e.Location)), lateness(e)) + ": " + Safe(e.Text)
	case api.TextDelivered:
		return user + " got the text" + If(e.AgeSeconds > 0, ", "+lateness(e)+": "+Safe(e.Text))
	case api.TextExpired:
		return user + " has not reported the text, which waits no longer: " + Safe(e.Text)
	case api.BurstConfirmed:
		return Audience(e.Audience)
	case api.BurstMissed:
		return "missed " + Missed(missedIn(e))
	case api.BurstReplayed:
		return "playing " + Missed(missedIn(e))
	case api.HealthChanged:
		return Safe(e.Code) + ": " + cmp.Or(Safe(e.Text), "cleared")
	case api.GroupSelected:
		return "PTT goes to " + Name(e.Group)
	case api.KeysUpdated:
		return fmt.Sprint("the keys of generation ", e.KeyGeneration, " are in use")
	case api.PTTMoved:
		return "PTT now goes to " + Name(cmp.Or(e.Group, e.Peer)) + ": " + why
	default:
		return Join(" ", Name(e.User), Safe(e.Text))
	}
}

// Read returns the request that follows the showing of events, or nil if none is needed.
func Read(shown ...api.Event) *api.MarkRead {
	const maxUnread = 256 // the most that a radio keeps
	var ids []string
	for _, e := range shown {
		if e.Unread != "" {
			ids = append(ids, e.Unread)
		}
	}
	if ids == nil {
		return nil
	}
	return &api.MarkRead{IDs: ids[max(len(ids)-maxUnread, 0):]}
}

// particulars words the options that a call was placed with.
func particulars(e api.Event) string {
	by := " by " + Name(e.By)
	return Join(", ",
		If(e.Alias != "", "as @"+Safe(e.Alias)), If(e.ToAlias != "", "to @"+Safe(e.ToAlias)), If(e.FirstToAnswer, "first to answer"),
		If(e.Duplex, "duplex"), If(e.Alert, "with an alert"), If(e.Priority > 0, fmt.Sprint("priority ", e.Priority)),
		If(e.Transferred, "transferred"+by), If(e.Forwarded, "forwarded"+by), If(e.Remote, "asked for"+by),
		If(e.Members != nil, "for "+Names(e.Members)), Offset(e.Offset), If(e.Location != nil, "at "+Place(e.Location)),
	)
}

// Result words the outcome of a request.
func Result(r api.Result) string {
	where := Join(" ", If(r.Group != "", "in "+Name(r.Group)), If(r.Peer != "", "with "+Name(r.Peer)), If(r.Call != "", "(call "+r.Call+")"))
	switch r.Outcome {
	case "sent", "replaying":
		lines := []string{Join(" ", fmt.Sprintf("%s %.1f s", r.Outcome, r.Seconds), where), Audience(r.Audience)}
		for _, m := range r.Missed {
			lines = append(lines, Missed(m))
		}
		return Join("\n", lines...)
	case "loaded":
		return fmt.Sprint("loaded generation ", r.KeyGeneration)
	case "queued":
		return fmt.Sprintf("queued at position %d %s", r.Position, where)
	case "delivered":
		return "delivered to " + Names(r.Delivered)
	case "selected":
		return "PTT goes to " + Name(r.Group)
	case "placed":
		return Name(r.Peer) + " is placing the call"
	default:
		return Join(" ", Safe(r.Outcome), where)
	}
}
