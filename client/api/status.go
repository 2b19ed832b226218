package api

import (
	"slices"
	"time"
)

// Status is the radio's state and health at one moment.
type Status struct {
	// Time is when the status was taken, by the radio's calendar.
	Time time.Time `json:"time"`
	// ID is the URI of the radio's user.
	ID string `json:"id"`
	// Emergency says that this user is in emergency. An Alert with Cancel ends that, and so does
	// a Downgrade of an emergency call while no alert of hers stands.
	Emergency bool `json:"emergency"`
	// Link is the network link that the radio is on, or waits for.
	Link Link `json:"link"`
	// Protection is "open" without keys, else "keyed" or "keyed-unsealed".
	Protection string `json:"protection"`
	// KeyGeneration is the number of the keys in use. It is 0 on an open radio. One that has the warning
	// "left-out" gives the last that it had.
	KeyGeneration uint32 `json:"key_generation,omitempty"`
	// Groups are those that the radio is in, in the order of its settings.
	Groups []Group `json:"groups"`
	// Aliases are the functional aliases that it holds now, without "@".
	Aliases []string `json:"aliases"`
	// Location is where it is. It is nil if that is unknown.
	Location *Location `json:"location,omitempty"`
	// Forward is the standing rule for forwarding private calls. It is nil if there is none.
	Forward *Forward `json:"forward,omitempty"`
	// Calls are those that are being placed, ring or run.
	Calls []CallStatus `json:"calls"`
	// Alerts are the emergency alerts that stand, this radio's own included.
	Alerts []AlertFrom `json:"alerts"`
	// LastBurst is the last that this radio has sent, once it is known who heard that. Else it is nil.
	LastBurst *SentBurst `json:"last_burst,omitempty"`
	// Missed are the bursts that a Replay with Missed would play, oldest first.
	Missed []MissedBurst `json:"missed,omitempty"`
	// WaitingTexts counts this user's private texts that wait for their recipients.
	WaitingTexts int `json:"waiting_texts,omitempty"`
	// Peers is how many radios are in range. Client.Peers lists them.
	Peers int `json:"peers"`
	// Relay is the interface that this radio repeats to. It is empty unless the radio is a repeater.
	Relay string `json:"relay,omitempty"`
	// Repeaters are those that the radio hears.
	Repeaters []Repeater `json:"repeaters"`
	// Audio is the state of the microphone and the speaker.
	Audio Audio `json:"audio"`
	// Warnings are the health problems that stand, at most one of each code.
	Warnings []Warning `json:"warnings"`
	// Counters count the radio's traffic.
	Counters Counters `json:"counters"`
	// Awake says that the radio keeps this machine from suspending.
	Awake bool `json:"awake,omitempty"`
	// Uplink is the one of the standby setting. It is nil if there is none.
	Uplink *Uplink `json:"uplink,omitempty"`
}

// Uplink is the interface that keeps an idle radio on standby while it is usable.
type Uplink struct {
	// Iface is its name.
	Iface string `json:"iface"`
	// Target is the ADDRESS:PORT that must answer through it. It is empty if there is none.
	Target string `json:"target,omitempty"`
	// Fault says why it is not usable. It is empty if it is.
	Fault string `json:"fault,omitempty"`
}

// NextGroup returns the ID of the group after the selected one, which after the last is the
// first. It is empty if there are no groups.
func (s Status) NextGroup() string {
	if len(s.Groups) == 0 {
		return ""
	}
	selected := slices.IndexFunc(s.Groups, func(g Group) bool { return g.Selected })
	return s.Groups[(selected+1)%len(s.Groups)].ID
}

// Link is the network link.
type Link struct {
	// Iface is the name of the interface. It is empty until one is named or found.
	Iface string `json:"iface"`
	// Addr is the radio's IPv4 address on it. It is empty while there is none.
	Addr string `json:"addr,omitempty"`
	// Up says that the radio can send and receive. Otherwise every press is denied.
	Up bool `json:"up"`
	// Standby says that the radio keeps off the link for as long as its uplink works.
	Standby bool `json:"standby,omitempty"`
	// Delivery is network.delivery as it is in effect: "auto", "multicast" or "unicast".
	Delivery string `json:"delivery"`
	// Quality is how this radio hears the others. It is nil if it knows none, or does not measure.
	Quality *Quality `json:"quality,omitempty"`
}

// Repeater is one that the radio hears. One that has keys gives no ID.
type Repeater struct {
	// ID is the repeater's user. It is empty if the repeater has keys.
	ID string `json:"id,omitempty"`
	// Address is the IP address that it is heard from.
	Address string `json:"address"`
	// Keyed says that it has shown this fleet's key for repeaters, so that no outsider can take its place.
	Keyed bool `json:"keyed,omitempty"`
}

// Group is a group that the radio is in.
type Group struct {
	// ID is the group's URI.
	ID string `json:"id"`
	// Address is its multicast address, without a port.
	Address string `json:"address"`
	// Selected marks the one group that PTT goes to, unless a call holds PTT.
	Selected bool `json:"selected"`
}

// Location is a place in WGS 84.
type Location struct {
	// Latitude is in degrees north, from -90 to 90.
	Latitude float64 `json:"lat"`
	// Longitude is in degrees east, from -180 to 180.
	Longitude float64 `json:"lon"`
	// Accuracy is in metres, and never negative. It is 0 if unknown.
	Accuracy int `json:"accuracy,omitempty"`
	// Stale marks the last known place of a radio that has lost its fix.
	Stale bool `json:"stale,omitempty"`
}

// Kind is the kind of a call.
type Kind string

// Kinds of call.
const (
	KindGroup     Kind = "group"
	KindBroadcast Kind = "broadcast"
	KindPrivate   Kind = "private"
)

// CallType is the urgency of a call.
type CallType string

// Call types.
const (
	Basic         CallType = "basic"
	ImminentPeril CallType = "imminent-peril"
	Emergency     CallType = "emergency"
)

// CallState is how far a call has come.
type CallState string

// States of a call.
const (
	Calling CallState = "calling"
	Ringing CallState = "ringing" // here or, in an outgoing call, at the callee
	Active  CallState = "active"
)

// CallStatus is one call.
type CallStatus struct {
	// ID names the call in requests and events. It means nothing to another radio.
	ID string `json:"id"`
	// Kind says whether it is a group call, a broadcast or a private call.
	Kind Kind `json:"kind"`
	// Type is its urgency, which can change while it runs.
	Type CallType `json:"type"`
	// State is how far it has come.
	State CallState `json:"state"`
	// Outgoing says that this radio placed it, or asked to join it.
	Outgoing bool `json:"outgoing"`
	// Selected says that PTT goes to this call.
	Selected bool `json:"selected"`
	// Group is the URI of its group. It is empty in a private call.
	Group string `json:"group,omitempty"`
	// Peer is the other party of a private call, or the user who started a group call.
	Peer string `json:"peer,omitempty"`
	// Alias is the functional alias that the caller used, if any.
	Alias string `json:"alias,omitempty"`
	// Priority is from 0 to 255, as far as this radio honours it.
	Priority int `json:"priority,omitempty"`
	// Duplex says that both parties talk at once, with no floor control.
	Duplex bool `json:"duplex,omitempty"`
	// Codec is "opus", "amr-wb", "pcmu" or "pcma". It is empty until the call has media.
	Codec string `json:"codec,omitempty"`
	// Talker is the user who talks, if that is known. It may be this radio's own.
	Talker string `json:"talker,omitempty"`
	// Floor is "idle", "taken", "requested", "queued" or "granted". It is empty until the call has
	// media, and in a duplex call unless the microphone is open.
	Floor string `json:"floor,omitempty"`
	// Position is this radio's place in the queue, from 1, while Floor is "queued".
	Position int `json:"position,omitempty"`
	// Queue is the users who wait for the floor while this radio has it.
	Queue []string `json:"queue,omitempty"`
	// Reception has an entry for each talker who has been heard in the call.
	Reception []Reception `json:"reception,omitempty"`
}

// Reception says how well one talker's latest burst was, or is being, received.
type Reception struct {
	// User is the talker. It is empty if their radio did not say.
	User string `json:"user,omitempty"`
	// Codec is that of the burst, named as in CallStatus.
	Codec string `json:"codec"`
	// Packets is how many RTP packets arrived.
	Packets int `json:"packets"`
	// Lost is how many did not.
	Lost int `json:"lost"`
	// LossPercent is Lost as a share of both, from 0 to 100.
	LossPercent float64 `json:"loss_percent"`
	// Repaired is how many frames of 20 ms were restored from redundancy or FEC.
	Repaired int `json:"repaired"`
	// Concealed is how many had to be invented.
	Concealed int `json:"concealed"`
	// JitterMS is the variation in the packets' delay, in milliseconds.
	JitterMS float64 `json:"jitter_ms"`
	// BufferMS is the delay that the jitter buffer added, in milliseconds.
	BufferMS float64 `json:"buffer_ms"`
}

// AlertFrom is an emergency alert that stands.
type AlertFrom struct {
	// User is the one who is in emergency.
	User string `json:"user"`
	// Group is the one that they alert.
	Group string `json:"group"`
	// Location is where they are. It is nil if the alert does not say.
	Location *Location `json:"location,omitempty"`
	// Offset is where that is from here, unless the alert is this user's. Its fields are the alert's own in JSON.
	Offset
	// Unconfirmed marks an alert that is not proven fresh, and so may be a replay.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// By is the user whose radio carried an alert that this one does not hear itself. Else it is empty.
	By string `json:"by,omitempty"`
	// AgeSeconds is how long ago such an alert was sent.
	AgeSeconds float64 `json:"age_seconds,omitempty"`
}

// Audio is the state of the microphone and speaker.
type Audio struct {
	// Mic names the microphone, as the settings do. One that an embedding program supplies is
	// "program".
	Mic string `json:"mic"`
	// Speaker names the speaker in the same way.
	Speaker string `json:"speaker"`
	// MicOpen says that the microphone's sound is being, or is about to be, sent.
	MicOpen bool `json:"mic_open"`
	// LevelDB is the microphone's level in dB of full scale, from -96 to 0. It is -96 while not in
	// use.
	LevelDB float64 `json:"level_db"`
	// Volume is the speaker's gain in dB, from -60 to 24.
	Volume float64 `json:"volume_db"`
}

// Warning is a health problem.
type Warning struct {
	// Code is a stable word for programs, such as "link-down". docs/api.md lists them.
	Code string `json:"code"`
	// Text gives the cause and the fix, for people.
	Text string `json:"text"`
}

// Counters count from the radio's start, apart from Held.
type Counters struct {
	// Sent counts the datagrams sent.
	Sent uint64 `json:"sent"`
	// SendErrors counts those that could not be sent.
	SendErrors uint64 `json:"send_errors"`
	// Repeated counts those repeated for other radios.
	Repeated uint64 `json:"repeated"`
	// Copied counts those that carried copies, questions or reports straight to a listener.
	Copied uint64 `json:"copied"`
	// OverBudget counts the copies that were not sent, for want of airtime.
	OverBudget uint64 `json:"over_budget"`
	// Received counts the datagrams received.
	Received uint64 `json:"received"`
	// Malformed counts those dropped because they could not be parsed.
	Malformed uint64 `json:"malformed"`
	// Unknown counts those of a type that this radio has no use for.
	Unknown uint64 `json:"unknown"`
	// Limited counts those over a sender's rate, or over a limit on state.
	Limited uint64 `json:"limited"`
	// Overflow counts the datagrams, chunks of sound and disk writes that found the daemon's queues
	// full.
	Overflow uint64 `json:"overflow"`
	// Unprotected counts, with keys, the datagrams dropped for having no protection.
	Unprotected uint64 `json:"unprotected"`
	// Forged counts, with keys, those dropped for failing their protection.
	Forged uint64 `json:"forged"`
	// Replayed counts, with keys, those dropped for being old.
	Replayed uint64 `json:"replayed"`
	// Unvouched counts media that came before their sender's word that they are fresh.
	Unvouched uint64 `json:"unvouched"`
	// Held is how many machines, media sessions, timers and requests exist now.
	Held int `json:"held"`
}

// Peer is a radio in range.
type Peer struct {
	// ID is the URI of its user.
	ID string `json:"id"`
	// Address is the IP address that it is heard from.
	Address string `json:"address"`
	// Aliases are the functional aliases that it holds, without "@".
	Aliases []string `json:"aliases"`
	// Groups are the URIs of the groups that it says it is in.
	Groups []string `json:"groups"`
	// Emergency says that its user is in emergency.
	Emergency bool `json:"emergency"`
	// Location is where it is. It is nil if it does not know, or does not share that.
	Location *Location `json:"location,omitempty"`
	// Offset is where that is from here. Its fields are the peer's own in JSON.
	Offset
	// LastHeard is when it was last heard, by this radio's calendar.
	LastHeard time.Time `json:"last_heard"`
	// LossPercent is the share of its recent beacons that were lost, from 0 to 100.
	LossPercent int `json:"loss_percent"`
	// KeyGeneration is the number of the keys under which it was last heard, or 0 if it has shown none.
	KeyGeneration uint32 `json:"key_generation,omitempty"`
	// Path is how this radio's speech in a group reaches it.
	Path Path `json:"path"`
	// Quality is how it says that it hears this radio. It is nil for one that does not say.
	Quality *Quality `json:"quality,omitempty"`
}

// Path is a way to a peer.
type Path string

// The paths. Multicast is sent whatever the path.
const (
	PathMulticast Path = "multicast"
	PathUnicast   Path = "unicast"   // It gets copies of its own.
	PathBroadcast Path = "broadcast" // It hears no multicast, and too many need copies.
	PathRepeater  Path = "repeater"
	PathNone      Path = "none" // Only copies could reach it, and it gets none.
)

// Quality is how well a radio hears.
type Quality struct {
	// NoMulticast says that none has reached it lately.
	NoMulticast bool `json:"no_multicast"`
	// NoUnicast says that a peer answers nothing that is sent to its UDP port 8810, so it gets no copies.
	NoUnicast bool `json:"no_unicast,omitempty"`
	// MulticastLossPercent is the share of recent speech, or else of beacons, that multicast lost.
	MulticastLossPercent int `json:"multicast_loss_percent"`
	// MulticastGap is the most packets of speech that it lost in a row.
	MulticastGap int `json:"multicast_gap"`
	// MulticastDelayMS is how long it is held back at worst, as for a station that saves power.
	MulticastDelayMS int `json:"multicast_delay_ms"`
	// UnicastLossPercent is the share of its copies of speech that were lost, or 0 if it had none.
	UnicastLossPercent int `json:"unicast_loss_percent"`
	// UnicastGap is the most of those in a row.
	UnicastGap int `json:"unicast_gap"`
}

// Panel is how to open the touch panel.
type Panel struct {
	// URL includes the token, so whoever has it can operate the radio.
	URL string `json:"url"`
}
