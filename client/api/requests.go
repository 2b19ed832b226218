// Package api is the control API of a running radio: the requests that it takes, the
// status and events that it gives, and a Client that reaches it by HTTP over a Unix
// socket. docs/api.md describes the routes.
//
// In requests, a user or group is a full URI or a short name, and "@NAME" is a
// functional alias. Everything that the radio reports holds full URIs.
package api

import "time"

// MaxSound is the longest sound in a Talk.
const MaxSound = 3 * time.Minute

// Talk makes one talk burst, and is answered when it is over. With no Call, Group or
// To, it goes where PTT does.
type Talk struct {
	// Call is the ID of a call to talk in.
	Call string `json:"call,omitempty"`
	// Group is a group to talk to. Its call is started if need be.
	Group string `json:"group,omitempty"`
	// To is a user or an alias to talk to, in place of Group. A private call is placed if need be.
	To string `json:"to,omitempty"`
	// Auto asks for automatic commencement, if To must be called.
	Auto bool `json:"auto,omitempty"`
	// Sound is 16 kHz mono, 16-bit little-endian, and lasts at most MaxSound. Without it the
	// microphone is used.
	Sound []byte `json:"sound,omitempty"`
	// Milliseconds is how long the microphone is used, from the grant. At 0 that is until the request
	// is abandoned. It must be 0 with Sound.
	Milliseconds int `json:"milliseconds,omitempty"`
}

// Press presses PTT, and is answered once granted, queued or denied.
type Press struct {
	// Call is the ID of a call to talk in. With neither Call nor Group, the press goes where PTT does.
	Call string `json:"call,omitempty"`
	// Group is a group to talk to. Its call is started if need be.
	Group string `json:"group,omitempty"`
	// Source tells buttons apart: a burst lasts until every source has let go. It has at most 64
	// octets, and may be empty. Hold ignores it.
	Source string `json:"source,omitempty"`
}

// Release lets go of PTT, and is answered once the last of the speech is sent.
type Release struct {
	// Source is that of the Press which ends. If it is empty and ends no press, the release closes
	// the microphone of a duplex call.
	Source string `json:"source,omitempty"`
}

// QueuePosition asks the talker for this radio's place in the queue, and is answered with that.
type QueuePosition struct {
	// Call is the ID of the call. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
}

// Floor says who has the floor as a call starts.
type Floor string

// The choices; empty means FloorNone.
const (
	FloorMe   Floor = "me"
	FloorThem Floor = "them"
	FloorNone Floor = "none"
)

// CallOptions are common to private and group calls.
type CallOptions struct {
	// Emergency makes it an emergency call.
	Emergency bool `json:"emergency,omitempty"`
	// Alert raises an emergency alert too, and implies Emergency.
	Alert bool `json:"alert,omitempty"`
	// Floor says who has the floor at the start. FloorThem is only for a private call, and a duplex
	// call has no floor to give.
	Floor Floor `json:"floor,omitempty"`
	// As is a functional alias to call under, which this radio must hold.
	As string `json:"as,omitempty"`
	// Priority is from 0, the default, to 255. Each radio caps it at its allow.call_priority.
	Priority int `json:"priority,omitempty"`
}

// Call places a private call, and is answered when the callee answers or it fails.
// With several users, or an alias alone, the first to answer gets the call.
type Call struct {
	// CallOptions are those that a group call has too.
	CallOptions
	// Targets are from 1 to 16 users, of which one may be an alias.
	Targets []string `json:"targets"`
	// Auto asks for automatic commencement, so that the callee's radio answers without ringing.
	Auto bool `json:"auto,omitempty"`
	// Duplex lets both parties talk at once, with no floor control.
	Duplex bool `json:"duplex,omitempty"`
}

// GroupCall joins a group's call or starts it. With Members, the group is a temporary one.
type GroupCall struct {
	// CallOptions are those that a private call has too.
	CallOptions
	// Group is the group to call. With neither Group nor Members, it is the selected one.
	Group string `json:"group,omitempty"`
	// Members are the users of a temporary group, in place of Group: up to 31 beside this one.
	Members []string `json:"members,omitempty"`
	// ImminentPeril makes it an imminent peril call. It excludes Emergency and Broadcast.
	ImminentPeril bool `json:"imminent_peril,omitempty"`
	// Broadcast makes a call in which only this radio talks. It excludes Emergency and ImminentPeril.
	Broadcast bool `json:"broadcast,omitempty"`
	// Confirm asks those who join to say so, which shows as CallJoined events.
	Confirm bool `json:"confirm,omitempty"`
	// Listen leaves PTT where it is. Otherwise it goes to this call while that lasts.
	Listen bool `json:"listen,omitempty"`
}

// GroupLeave leaves a group's call.
type GroupLeave struct {
	// Call is the ID of the call to leave. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
	// Group names the call by its group, in place of Call.
	Group string `json:"group,omitempty"`
}

// GroupSelect chooses where PTT goes.
type GroupSelect struct {
	// Group is one of the radio's groups. The choice is stored, and so outlives a restart.
	Group string `json:"group"`
}

// Answer accepts a ringing call.
// Given the ID of a running call, it takes that up as if it had rung: PTT stays with it, and
// in a duplex call the microphone opens.
type Answer struct {
	// Call is the ID of the call. It may be empty if only one call rings.
	Call string `json:"call,omitempty"`
}

// Reject declines a ringing call.
type Reject struct {
	// Call is the ID of the call. It may be empty if only one call rings.
	Call string `json:"call,omitempty"`
	// Quiet withholds the reason from the caller.
	Quiet bool `json:"quiet,omitempty"`
}

// Hangup ends a private call, or if there is none, leaves another.
type Hangup struct {
	// Call is the ID of the call. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
}

// Upgrade raises a running call's type.
type Upgrade struct {
	// Call is the ID of the call. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
	// To is Emergency or ImminentPeril.
	To CallType `json:"to"`
}

// Downgrade makes a call a basic one.
type Downgrade struct {
	// Call is the ID of the call. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
}

// Alert raises an emergency alert, or with Cancel ends it and the user's emergency state.
type Alert struct {
	// Group is the group to alert. If it is empty, the radio chooses: as a rule, the selected one.
	Group string `json:"group,omitempty"`
	// Cancel ends the alert and the emergency state, in place of raising them.
	Cancel bool `json:"cancel,omitempty"`
}

// Transfer moves the other party of a private call to Target.
type Transfer struct {
	// Call is the ID of the private call. It may be empty if only one call fits.
	Call string `json:"call,omitempty"`
	// Target is the user or alias that the other party is to call.
	Target string `json:"target"`
}

// ForwardWhen says which calls are forwarded.
type ForwardWhen string

// The choices.
const (
	ForwardAlways   ForwardWhen = "always"
	ForwardNoAnswer ForwardWhen = "no-answer"
	ForwardNow      ForwardWhen = "now" // just the call that is ringing
	ForwardOff      ForwardWhen = "off"
)

// Forward sends private calls on to Target.
type Forward struct {
	// When says which calls. It must be set. ForwardAlways and ForwardNoAnswer outlive a restart.
	When ForwardWhen `json:"when"`
	// Target is the user or alias that gets them. ForwardOff needs none.
	Target string `json:"target,omitempty"`
	// Call is, with ForwardNow, the ID of the call. It may be empty if only one private call rings.
	Call string `json:"call,omitempty"`
}

// RemoteCall asks User's radio to call Target: a user, an alias or one of its groups.
type RemoteCall struct {
	// User is the one whose radio is to call. Its allow.remote_callers must list this radio's user.
	User string `json:"user"`
	// Target is the user, alias or group that it is to call.
	Target string `json:"target"`
}

// Alias takes up or drops a functional alias.
type Alias struct {
	// Name has at most 64 octets and no spaces. A leading "@" is dropped.
	Name string `json:"name"`
	// On takes the alias up, and false drops it. Either outlives a restart.
	On bool `json:"on"`
}

// Locate sets the radio's position, or with nil forgets it.
type Locate struct {
	// Location is the new position, or nil if there is none.
	Location *Location `json:"location"`
	// Periodic marks one fix of many, which can wait for the next beacon.
	Periodic bool `json:"periodic,omitempty"`
}

// MaxText is the longest Text in octets, so that it fits one unfragmented datagram.
const MaxText = 1000

// Text sends short data to a user, a group or the selected group, and is answered
// with who reported it delivered.
type Text struct {
	// Group is the group that gets it. With neither Group nor To, that is the selected one.
	Group string `json:"group,omitempty"`
	// To is the user who gets it, in place of Group.
	To string `json:"to,omitempty"`
	// Text is from 1 to MaxText octets of UTF-8.
	Text string `json:"text"`
}

// MarkRead says that the user has been shown texts, so that their senders are told. An ID that
// is not awaited is passed over.
type MarkRead struct {
	// IDs are each the Unread of an Event.
	IDs []string `json:"ids"`
}

// Replay plays the last burst again.
type Replay struct {
	// Missed plays instead the bursts that the user has missed, oldest first. Live speech interrupts
	// them, and what has not been played to its end goes on waiting.
	Missed bool `json:"missed,omitempty"`
}

// Volume sets the speaker's gain until the radio restarts.
type Volume struct {
	// Decibels is from -60 to 24. At 0 the sound is played as it was sent.
	Decibels float64 `json:"decibels"`
}

// LoadKeys gives the radio an update of its fleet's keys, which it stores and passes on.
type LoadKeys struct {
	// Update is the content of the file that "mcptt keys rotate" writes. In JSON it is base64.
	Update []byte `json:"update"`
}

// LinkTest measures the link to one user, or to all in range, with 20 packets a second.
type LinkTest struct {
	// User is the one whose radio is to answer. If it is empty, all in range do.
	User string `json:"user,omitempty"`
	// Count is how many packets are sent, up to 1,200. 0 means 60.
	Count int `json:"count,omitempty"`
}

// LinkReport is what a LinkTest found about one radio. Losses are in percent.
type LinkReport struct {
	// User is the URI of that radio's user.
	User string `json:"user"`
	// Heard says that this radio hears it, in the test or by its beacons.
	Heard bool `json:"heard"`
	// HearsUs says that it answered the test.
	HearsUs bool `json:"hears_us"`
	// LossOut is the share of packets lost on the way there, from 0 to 100.
	LossOut int `json:"loss_out"`
	// LossBack is the share lost on the way back, from 0 to 100.
	LossBack int `json:"loss_back"`
	// RoundTripMS is the median, in milliseconds. It is 0 unless HearsUs.
	RoundTripMS float64 `json:"round_trip_ms,omitempty"`
	// Voice has the paths that speech takes, while the fields above are those of signalling. It is nil
	// unless HearsUs, for a radio of the first release, which cannot answer on them, and for one that
	// shares its address.
	Voice *VoicePaths `json:"voice,omitempty"`
	// SharesAddressWith is the URI of another user whose radio has the same address, if there is one.
	SharesAddressWith string `json:"shares_address_with,omitempty"`
}

// VoicePaths is how speech gets to one radio and back.
type VoicePaths struct {
	// Private is unicast to the ports of private calls. It is nil if the crowd was too large for
	// this radio's turn to come often enough; a test of that one user always has it.
	Private *PathReport `json:"private,omitempty"`
	// Groups has multicast to the address and ports of each group that both are in, for up to 8.
	Groups []PathReport `json:"groups"`
}

// PathReport is the test of one such path.
type PathReport struct {
	// Group is the URI of the group. It is empty for private calls.
	Group string `json:"group,omitempty"`
	// Arrives says that packets from this radio got there.
	Arrives bool `json:"arrives"`
	// Returns says that the answers came back by the same path, so that it works both ways.
	Returns bool `json:"returns"`
	// LossOut is the share of packets lost on the way there, from 0 to 100. Unless Returns it is
	// not known, and is 0 or 100 as Arrives says.
	LossOut int `json:"loss_out"`
	// LossBack is the share lost on the way back, from 0 to 100. It is 100 unless Returns.
	LossBack int `json:"loss_back"`
}

// Parrot makes the radio say back each burst that it hears, until the time is up or the
// request is abandoned.
type Parrot struct {
	// Seconds is how long it goes on, from 1 to 86,400.
	Seconds int `json:"seconds"`
}

// Result is the answer to a request that succeeded.
type Result struct {
	// Outcome is one word, such as "granted", "queued", "established" or "done".
	Outcome string `json:"outcome"`
	// Call is the ID of the call that the request was about, if any.
	Call string `json:"call,omitempty"`
	// Group is the URI of the group that was called, alerted, selected or sent a text.
	Group string `json:"group,omitempty"`
	// Peer is the other party of a private call or a text, or the user who placed a remote call.
	Peer string `json:"peer,omitempty"`
	// Position is this radio's place in the queue, from 1, if Outcome is "queued".
	Position int `json:"position,omitempty"`
	// Seconds is the length of the speech that was sent, or is replayed.
	Seconds float64 `json:"seconds,omitempty"`
	// Audience is who heard a Talk. Its fields are the result's own in JSON.
	Audience
	// Missed are the bursts that a Replay plays.
	Missed []MissedBurst `json:"missed,omitempty"`
	// Delivered are the users whose radios reported that they got a Text.
	Delivered []string `json:"delivered,omitempty"`
	// Links are what a LinkTest found, one for each radio.
	Links []LinkReport `json:"links,omitempty"`
	// KeyGeneration is that of the update that the radio has, after LoadKeys.
	KeyGeneration uint32 `json:"key_generation,omitempty"`
	// Warning is something that the user should know although the request succeeded, such as that
	// nobody may be listening.
	Warning string `json:"warning,omitempty"`
}

// Error is the answer to a request that failed.
type Error struct {
	// Code is CodeUsage, or the reason that the matching event gives, such as "busy".
	Code string `json:"code"`
	// Message gives the cause and the fix, for people.
	Message string `json:"error"`
}

// CodeUsage marks a request that is wrong in itself.
const CodeUsage = "usage"

func (e *Error) Error() string { return e.Message }
