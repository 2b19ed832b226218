package api

import "time"

// EventType says what happened.
type EventType string

// Types of event. docs/api.md gives the fields of each.
const (
	CallIncoming    EventType = "call.incoming"
	CallRinging     EventType = "call.ringing"
	CallForwarded   EventType = "call.forwarded"
	CallEstablished EventType = "call.established"
	CallJoined      EventType = "call.joined"
	CallChanged     EventType = "call.changed"
	CallEnded       EventType = "call.ended"
	CallRemote      EventType = "call.remote"

	FloorRequested EventType = "floor.requested"
	FloorGranted   EventType = "floor.granted"
	FloorDenied    EventType = "floor.denied"
	FloorQueued    EventType = "floor.queued"
	FloorOffered   EventType = "floor.offered"
	FloorWarning   EventType = "floor.warning"
	FloorReleased  EventType = "floor.released"
	FloorTaken     EventType = "floor.taken"
	FloorIdle      EventType = "floor.idle"
	BurstStarted   EventType = "burst.started"
	BurstEnded     EventType = "burst.ended"

	AlertRaised       EventType = "alert.raised"
	AlertUpdated      EventType = "alert.updated"
	AlertAcknowledged EventType = "alert.acknowledged"
	AlertCancelled    EventType = "alert.cancelled"

	TextSent      EventType = "text.sent"
	TextReceived  EventType = "text.received"
	TextDelivered EventType = "text.delivered"

	PeerSeen       EventType = "peer.seen"
	PeerLost       EventType = "peer.lost"
	RepeaterGained EventType = "repeater.gained"
	RepeaterLost   EventType = "repeater.lost"
	HealthChanged  EventType = "health.changed"
	GroupSelected  EventType = "group.selected"
	// PTTMoved says that PTT goes elsewhere, and not because the user has just asked for that.
	PTTMoved EventType = "ptt.moved"
	// KeysUpdated says that an update has brought the keys of KeyGeneration.
	KeysUpdated EventType = "keys.updated"
	// BurstConfirmed follows each burst of this radio's within a second, and has an Audience.
	BurstConfirmed EventType = "burst.confirmed"
	// BurstMissed says that a burst which the user did not hear has been fetched, and waits for a Replay.
	BurstMissed EventType = "burst.missed"
	// BurstReplayed says that such a burst begins to play.
	BurstReplayed EventType = "burst.replayed"
	// TextExpired says that a private text has waited for as long as it may, with no word of its delivery.
	TextExpired EventType = "text.expired"
)

// EventTypes lists them all.
func EventTypes() []EventType {
	return []EventType{
		CallIncoming, CallRinging, CallForwarded, CallEstablished, CallJoined, CallChanged, CallEnded,
		CallRemote, FloorRequested, FloorGranted, FloorDenied, FloorQueued, FloorOffered, FloorWarning,
		FloorReleased, FloorTaken, FloorIdle, BurstStarted, BurstEnded, AlertRaised, AlertUpdated,
		AlertAcknowledged, AlertCancelled, TextSent, TextReceived, TextDelivered, PeerSeen, PeerLost,
		RepeaterGained, RepeaterLost, HealthChanged, GroupSelected, PTTMoved, KeysUpdated,
		BurstConfirmed, BurstMissed, BurstReplayed, TextExpired,
	}
}

// Event is something that happened. Fields that do not apply are left out.
type Event struct {
	// Time is when it happened, by the radio's calendar. It is always set.
	Time time.Time `json:"time"`
	// Type says what happened, and so which other fields apply. It is always set.
	Type EventType `json:"type"`

	// Call is the ID of the call that the event is about, as in CallStatus.
	Call string `json:"call,omitempty"`
	// Kind is that call's kind, in the events that describe a call in full, such as CallEstablished.
	Kind Kind `json:"kind,omitempty"`
	// CallType is that call's urgency, and is set together with Kind.
	CallType CallType `json:"call_type,omitempty"`
	// Group is the group of a call, an alert or a text, or the one that PTT now goes to.
	Group string `json:"group,omitempty"`
	// Peer is the other party of a private call, or the user who started a group call.
	Peer string `json:"peer,omitempty"`
	// Outgoing says that this radio placed or asked to join the call, raised the alert or sent the text.
	Outgoing bool `json:"outgoing,omitempty"`

	// Alias is the functional alias that the caller used. In CallJoined it is that of the user who
	// joined.
	Alias string `json:"alias,omitempty"`
	// ToAlias is the functional alias that was called, if one was.
	ToAlias string `json:"to_alias,omitempty"`
	// Priority is the call's, from 0 to 255, as far as this radio honours it.
	Priority int `json:"priority,omitempty"`
	// Location is where the caller, or the sender of an alert or a text, says that it is.
	Location *Location `json:"location,omitempty"`
	// Offset is where that was from here at the time, if it is another user's. Its fields are the event's
	// own in JSON.
	Offset
	// Duplex says that both parties talk at once, with no floor control.
	Duplex bool `json:"duplex,omitempty"`
	// Alert says that the call, or the joining of it, came with an emergency alert.
	Alert bool `json:"alert,omitempty"`
	// FirstToAnswer says that the call rings for several users, and the first to answer gets it.
	FirstToAnswer bool `json:"first_to_answer,omitempty"`
	// Members are the users of a temporary group.
	Members []string `json:"members,omitempty"`
	// Transferred says that the call comes of a transfer.
	Transferred bool `json:"transferred,omitempty"`
	// Forwarded says that the call was forwarded on its way.
	Forwarded bool `json:"forwarded,omitempty"`
	// Remote says that the call was placed at another user's request.
	Remote bool `json:"remote,omitempty"`
	// By is the user who transferred, forwarded or asked for the call, or whose radio carried what has come late.
	By string `json:"by,omitempty"`

	// Reason is one word, such as "busy" or "time-limit", for why a call, a burst or an alert ended, a
	// press was denied, or PTT moved.
	Reason string `json:"reason,omitempty"`
	// Missed marks, in CallEnded, an incoming call that was neither answered nor declined.
	Missed bool `json:"missed,omitempty"`
	// Seconds is, in CallEnded, how long the call was active, in FloorWarning, the talk time left, and in
	// BurstConfirmed, BurstMissed and BurstReplayed, the length of the speech.
	Seconds float64 `json:"seconds,omitempty"`

	// User is whom the event is about: the talker, the user who joined or alerts, the radio that came
	// or went, or the other end of a text.
	User string `json:"user,omitempty"`
	// Address is the IP address of a repeater that was gained or lost.
	Address string `json:"address,omitempty"`
	// Position is, in FloorQueued, this radio's place in the queue, from 1. It is 0 if not yet known.
	Position int `json:"position,omitempty"`
	// Reception is, in BurstEnded, how well the burst was received.
	Reception *Reception `json:"reception,omitempty"`
	// Audience is, in BurstConfirmed, who heard the burst. Its fields are the event's own in JSON.
	Audience
	// AgeSeconds is how long ago a text, a missed burst or an alert was sent, if it has come late. It
	// rests on no date.
	AgeSeconds float64 `json:"age_seconds,omitempty"`
	// Organization is that of the user who alerts, if their radio names one.
	Organization string `json:"organization,omitempty"`
	// Unconfirmed marks an alert that is not proven fresh, and so may be a replay.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// KeyGeneration is the number of the new keys, in KeysUpdated.
	KeyGeneration uint32 `json:"key_generation,omitempty"`
	// Text is the words of a text message or, in HealthChanged, of the warning.
	Text string `json:"text,omitempty"`
	// Unread is the ID of a text whose sender asks to be told when it is read. See MarkRead.
	Unread string `json:"unread,omitempty"`
	// Code is, in HealthChanged, that of the Warning.
	Code string `json:"code,omitempty"`
	// Cleared says, in HealthChanged, that the warning has gone.
	Cleared bool `json:"cleared,omitempty"`
}
