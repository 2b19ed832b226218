package prompts

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/voice"
)

const (
	// emergencyLife lets a name wait for a pause in a busy call. For so long, too, a user's alert
	// and calls are taken for one emergency.
	emergencyLife = 2 * time.Minute
	// maxNamed is how many users are named within that time. A crowd's names would drown all else.
	maxNamed = 8
	// maxAge bounds the age that a carrier may state.
	maxAge = 24 * time.Hour
)

// emergencies tells who is in emergency. It has no tone of its own, as the siren has been heard.
type emergencies struct {
	announcer *announcer
	clock     *env.Clock
	groups    Groups
	self      string

	named []*named
	more  *message // that stands for those beyond maxNamed
}

// named is a user whose emergency has been told lately.
type named struct {
	user          string
	call          string // the ID of the user's emergency call, or ""
	hasAlert      bool
	isUnconfirmed bool
	at            time.Duration
	message       *message
}

func (n *named) noteCause(e api.Event) {
	n.call = cmp.Or(e.Call, n.call)
	n.hasAlert = n.hasAlert || e.Type == api.AlertRaised
}

func (es *emergencies) observe(e api.Event) {
	switch e.Type {
	case api.AlertRaised:
		es.tell(e.User, e)
	case api.AlertCancelled:
		if e.Reason != string(env.PeerLost) { // An alert that falls silent is not over.
			es.forget(e.User)
		}
	case api.CallIncoming, api.CallEstablished:
		if e.CallType == api.Emergency {
			es.tell(es.declarerOf(e), e)
		}
	case api.CallChanged:
		if e.CallType == api.Emergency {
			es.tell(e.User, e)
		} else {
			es.endCall(e)
		}
	case api.CallEnded:
		es.endCall(e)
	}
}

// declarerOf returns who made a call an emergency.
func (es *emergencies) declarerOf(e api.Event) string {
	switch {
	case e.Kind == api.KindGroup:
		return cmp.Or(es.groups.TypeChanger(e.Group), e.Peer)
	case e.Outgoing:
		return es.self
	default:
		return e.Peer
	}
}

func (es *emergencies) find(user string) *named {
	return list.Find(es.named, func(n *named) bool { return n.user == user })
}

// forget also withdraws the name, if that is still to be said.
func (es *emergencies) forget(user string) {
	if n := es.find(user); n != nil {
		es.announcer.withdraw(n.message)
		es.named = list.Without(es.named, n)
	}
}

// endCall is for a call that is over, or no longer an emergency, so that its user's next is news.
// A name that is still to be said stays, unless the emergency was withdrawn and has no alert.
func (es *emergencies) endCall(e api.Event) {
	n := list.Find(es.named, func(n *named) bool { return n.call == e.Call })
	if n == nil {
		return
	}
	isWithdrawn := e.Type == api.CallChanged && !n.hasAlert
	if isWithdrawn || n.message.hasBegun() {
		es.forget(n.user)
	}
}

func (es *emergencies) tell(user string, e api.Event) {
	if user == es.self {
		return
	}
	es.named = slices.DeleteFunc(es.named, func(n *named) bool { return es.clock.Since(n.at) >= emergencyLife })
	known := es.find(user)
	isConfirmation := known != nil && known.isUnconfirmed && !e.Unconfirmed
	if known != nil && !isConfirmation {
		known.noteCause(e)
		return
	}
	es.forget(user)
	es.makeRoomFor(e)
	if len(es.named) == maxNamed {
		es.tellOfMore()
		return
	}
	n := &named{user: user, isUnconfirmed: e.Unconfirmed, at: es.clock.Now()}
	n.noteCause(e)
	n.message = es.say(emergencyWords(user, e))
	es.named = append(es.named, n)
}

// makeRoomFor keeps replayed alerts from crowding out one that is confirmed.
func (es *emergencies) makeRoomFor(e api.Event) {
	doubtful := list.Find(es.named, func(n *named) bool { return n.isUnconfirmed })
	if len(es.named) == maxNamed && !e.Unconfirmed && doubtful != nil {
		es.forget(doubtful.user)
	}
}

func (es *emergencies) tellOfMore() {
	if es.more == nil || es.clock.Now() >= es.more.prompt.Expires {
		es.more = es.say("more emergencies")
	}
}

func (es *emergencies) say(words string) *message {
	return es.announcer.say(message{words: words, rank: voice.Emergency, life: emergencyLife})
}

func emergencyWords(user string, e api.Event) string {
	words := "emergency, " + cmp.Or(spokenName(user), "unknown user")
	if e.Unconfirmed {
		words = "unconfirmed " + words
	}
	minutes := int(min(e.AgeSeconds, maxAge.Seconds()) / time.Minute.Seconds())
	switch {
	case minutes < 1:
		return words
	case minutes == 1:
		return words + ", 1 minute ago"
	default:
		return fmt.Sprintf("%s, %d minutes ago", words, minutes)
	}
}
