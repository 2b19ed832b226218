// Package config holds a radio's settings: what they are, their defaults, and how a
// TOML file, flags or a program set them. The table in fields.go is the one list of their
// keys and bounds, from which docs/settings.md is made.
//
// Build makes settings from the entries of a file. A program starts from Defaults, sets
// fields, and has Settings.Completed apply the same rules.
package config

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/offnet"
)

// Version is that of the file format.
const Version = 1

// Settings is everything that can be set. The zero value is not valid: start from Defaults.
// After Build or Completed, all IDs in it are full URIs. Each field names its key in a file.
type Settings struct {
	// ID is this radio's user, as a short name or a URI of at most 255 octets. If it is empty, it is
	// that of the keys; without keys, Build takes the host name and Completed fails. Key: id.
	ID string
	// Domain completes short names: "alice" is "sip:alice@" and this. It has at most 64 octets. If it
	// is empty, it is that of the keys, or else "mcptt.local". Key: domain.
	Domain string
	// Organization is named in emergency alerts, in at most 64 octets. Default: none. Key:
	// organization.
	Organization string
	// Aliases are the functional aliases held from the start: at most 32, each in Allow.Aliases.
	// Default: none. Key: aliases.
	Aliases []string
	// Groups are those that the radio is in, at most 128, each made by NewGroup. The first is
	// selected. With none, they are those of the keys, or else "all". Keys: groups, [[group]].
	Groups []Group
	// Peers are the users about whom something is set, at most Limits.Peers, each made by NewPeer.
	// Default: none. Keys: peers, [[peer]].
	Peers []Peer

	// Iface is the name of the network interface. If it is empty, it is the one that has Addr, or else
	// the only local network that is up, as transport.Find has it. Key: iface.
	Iface string
	// Addr is the radio's own IPv4 address. Radios on one interface of one machine each need their
	// own. Default: the interface's best. Key: addr.
	Addr netip.Addr
	// Relay makes the radio a repeater between Iface and the interface of this name. The same name
	// repeats on one link. It needs Network.Extensions. Default: none. Key: relay.
	Relay string
	// Pcap is a file that gets a capture of the radio's traffic, up to 1 GiB. Default: none. Key:
	// pcap.
	Pcap string
	// PcapReceived captures what is received, as well as what is sent. Default: true. Key:
	// pcap_received.
	PcapReceived bool
	// Socket is the path of the control socket. If it is empty, daemon.Run listens at api.OwnSocket
	// and daemon.Start has no socket. Key: socket.
	Socket string
	// StateDir is the folder of the stored state and the history. If it is empty, daemon.Run uses
	// daemon.StateDir and daemon.Start stores nothing. Key: state_dir.
	StateDir string
	// Standby keeps the radio off the air while the interface of this name is up, with an address and
	// a route, except during a call or an emergency. Iface must then name another. Default: none. Key:
	// standby.
	Standby string
	// StandbyTarget is a TCP server that must also answer through that interface. It needs Standby.
	// Default: none. Key: standby_target.
	StandbyTarget netip.AddrPort
	// StandbyInterval is between connections to StandbyTarget, from 100 ms to 1 h. Default: 10 s. Key:
	// standby_interval.
	StandbyInterval time.Duration
	// Position is where positions come from: "gpsd", "gpsd:HOST:PORT" or "nmea:DEVICE[:BAUD]".
	// Default: only from api.Locate. Key: position.
	Position string
	// Panel is the TCP address of the touch panel. Default: no panel. Key: panel.
	Panel netip.AddrPort

	// Profile is the one that gave the defaults. Choose it in Defaults, since setting it later changes
	// no timer. Key: timers.
	Profile Profile
	// Priority is the floor priority, from 0 to 255. A higher one pre-empts a talker. Default: 0. Key:
	// priority.
	Priority int
	// Queue queues floor requests in place of denying them. Talker and requester both need it.
	// Default: false. Key: queue.
	Queue bool
	// Codec is what group calls started here use, and private calls offer first. Default: codec.Opus,
	// and codec.AMRWB in Standard. Key: codec.
	Codec codec.Name
	// Answer is how private calls are answered. Default: AnswerManual. Key: answer.
	Answer Answer
	// Mic names the microphone, unless daemon.Options supplies one. Default: the system's own,
	// audio.Default. Key: mic.
	Mic audio.Spec
	// Speaker names the speaker, unless daemon.Options supplies one. Default: the system's own,
	// audio.Default. Key: speaker.
	Speaker audio.Spec
	// Tones sounds the permit, deny, ring and other tones, and the prompts. Default: true. Key: tones.
	Tones bool
	// Designated says that this radio takes its user's private calls. Clear it on the user's other
	// radios. Default: true. Key: designated.
	Designated bool
	// Confirm asks those who join a group call to say so. Default: true only in Standard. Key:
	// confirm.
	Confirm bool
	// KeepQueued keeps a queued request when PTT is let go, so that the user presses again when the
	// floor is offered. Default: true only in Standard. Key: keep_queued.
	KeepQueued bool
	// ShareLocation sends the position in calls and beacons. Alerts and emergency calls always carry
	// it. Default: true. Key: share_location.
	ShareLocation bool
	// StayAwake keeps the machine from suspending, through logind. A radio on loopback never does.
	// Default: true. Key: stay_awake.
	StayAwake bool

	// KeyFile is the path of the key file. With keys, all traffic is protected. Default: none. Key:
	// keys.
	KeyFile string
	// Keys are loaded from KeyFile, unless a program has set them itself. They are nil on an open
	// radio.
	Keys *keys.File
	// Seal encrypts the signalling too, if there are keys. Clear it only for standard peers. It needs
	// Network.Extensions. Default: true. Key: seal.
	Seal bool

	// Network is how packets are addressed and marked. Table: [network].
	Network Network
	// Audio is how sound is coded, buffered and recorded. Table: [audio].
	Audio Audio
	// Controls are the buttons and lamps. Table: [controls].
	Controls Controls
	// Limits bound what the radio holds at once. Table: [limits].
	Limits Limits
	// CatchUp is what the radio keeps for those who were away.
	CatchUp CatchUp
	// Allow is what the user may do. Table: [allow].
	Allow Allow

	// Floor holds the timers of floor control, from 1 ms to 24 h, and its counters, from 1 to 255. The
	// profile gives the defaults, which docs/settings.md lists. Table: [timer].
	Floor floor.Timers
	// Call holds those of call control, with the same bounds, except that Refresh is from 1 s to
	// 65.535 s. With keys in Standard, the defaults of CFP1 and TFP7 become 100 and 5 s. Table:
	// [timer].
	Call offnet.Timers
	// Radio holds the timers of neither. Table: [timer].
	Radio Timers
	// FloorRemedies are the departures from the standard's floor control that are on. Default: all,
	// and none in Standard. A file can only switch them off. Key: remedies_off.
	FloorRemedies floor.Remedies
	// CallRemedies are the same for call control. Key: remedies_off.
	CallRemedies offnet.Remedies
}

// Answer is how private calls are answered.
type Answer string

// Ways to answer.
const (
	AnswerAuto   Answer = "auto"
	AnswerManual Answer = "manual"
)

// Group is a talk group. Start from NewGroup, since the zero value allows no emergency.
type Group struct {
	// ID is a short name or a URI. It must be set. Key: group.name.
	ID string
	// Address is its IPv4 multicast address. Default: derived from the URI, in 239.192.0.0/14. Key:
	// group.address.
	Address netip.Addr
	// Port is the speech port of calls started here, from 1024 to 65533. Floor control is 2 above. At
	// 0 it is derived from the URI. Key: group.port.
	Port int
	// Priority is from 0 to 255. Of calls at once, the one with the highest is heard. Default: 0. Key:
	// group.priority.
	Priority int
	// Acknowledge has its calls ring until they are answered, in place of being joined at once.
	// Default: false. Key: group.acknowledge.
	Acknowledge bool
	// Includes are the groups that also hear a broadcast to this one. Default: none. Key:
	// group.includes.
	Includes []string

	// Bridge is a multicast address and port of plain RTP to tie the group to. Default: none. Key:
	// group.bridge.
	Bridge netip.AddrPort
	// BridgeCodec is what the bridge sends: codec.Opus, the default, codec.PCMU or codec.PCMA. Key:
	// group.bridge_codec.
	BridgeCodec codec.Name
	// BridgeClear agrees, with keys, that the bridge lets anyone on the link listen and talk. Default:
	// false. Key: group.bridge_clear.
	BridgeClear bool

	// AllowEmergency lets emergency calls be started in the group. Default: true. Key:
	// group.allow_emergency.
	AllowEmergency bool
	// AllowImminentPeril lets imminent peril calls be started in it. Default: true. Key:
	// group.allow_imminent_peril.
	AllowImminentPeril bool
	// AllowAlert lets alerts be sent to it. Default: true. Key: group.allow_alert.
	AllowAlert bool
	// AllowText lets texts be sent to it. Default: true. Key: group.allow_text.
	AllowText bool
}

// Peer is a user about whom something is configured. Start from NewPeer.
type Peer struct {
	// ID is a short name or a URI. It must be set. Key: peer.name.
	ID string
	// Address reaches this user by IPv4 unicast, as a standard radio expects. Default: none. Key:
	// peer.address.
	Address netip.Addr
	// MaxPriority is the highest floor priority honoured for this user, from 0 to 255. Default: 255.
	// Key: peer.max_priority.
	MaxPriority int
}

// Network is the [network] table.
type Network struct {
	// Signalling is the IPv4 multicast address that every radio joins, on port 8809. Default:
	// 239.255.88.9. Key: network.signalling.
	Signalling netip.Addr
	// TTL is the IP time to live, from 1 to 255. Default: 255. Key: network.ttl.
	TTL int
	// DSCP marks every packet, from 0 to 63. Default: 46, which is EF. Key: network.dscp.
	DSCP int
	// PrivatePort is the first of the 320 UDP ports that private calls use in turn, from 1024 to
	// 65000. Default: 8820. Key: network.private_port.
	PrivatePort int
	// Extensions sends and reads what goes beyond the standard, such as presence. Default: true. Key:
	// network.extensions.
	Extensions bool
	// Delivery says whether listeners get unicast copies beside the multicast. It needs Extensions.
	// Default: DeliveryAuto, and DeliveryMulticast in Standard. Key: network.delivery.
	Delivery Delivery
	// Rejoin is between fresh reports of group membership, from 1 s to 1 h. Default: 1 min. Key:
	// network.rejoin.
	Rejoin time.Duration
	// ATAK is an IPv4 address and port that gets positions and alerts as Cursor on Target, in the
	// clear. Default: none. Key: network.atak.
	ATAK netip.AddrPort
}

// Delivery is a choice of how a group's traffic reaches its members. Multicast is always sent.
type Delivery string

// The choices.
const (
	DeliveryAuto      Delivery = "auto"      // Those who hear multicast badly also get unicast.
	DeliveryMulticast Delivery = "multicast" // Nobody does, and this radio asks for none.
	DeliveryUnicast   Delivery = "unicast"   // All do, as far as the airtime budget allows.
)

// Audio is the [audio] table.
type Audio struct {
	// Volume is the speaker's gain in dB, from -60 to 24. Default: 0. Key: audio.volume.
	Volume float64
	// Gain is the microphone's in dB, from -60 to 40. Default: 0. Key: audio.gain.
	Gain float64
	// Tuning is that of Opus: a Bitrate from 6,000 to 64,000 bits a second, and a Complexity from 0 to
	// 10. Defaults: 20,000 and 2. Keys: audio.bitrate, audio.complexity.
	Tuning codec.Tuning
	// PacketTime is how much Opus each packet holds: from 20 to 120 ms, in steps of 20. More than 20 ms
	// is for a narrow link, and does without Redundancy. Default: 20 ms, and 100 ms in Narrow. Key:
	// audio.packet_time.
	PacketTime time.Duration
	// Redundancy is how many earlier frames each packet repeats, from 0 to 4. Default: 2, and 0 in
	// Standard. Key: audio.redundancy.
	Redundancy int
	// OctetAlign offers AMR-WB in the octet-aligned layout. Default: false. Key: audio.octet_align.
	OctetAlign bool
	// Buffer is the sound that the speaker is asked to hold, from 10 ms to 1 s. Default: 15 ms. Key:
	// audio.buffer.
	Buffer time.Duration
	// JitterMargin is held back beyond the measured jitter, from 0 to 1 s. Default: 2 ms. Key:
	// audio.jitter_margin.
	JitterMargin time.Duration
	// MicStandby keeps the microphone running and discards its sound, for a device that is slow to
	// start. Default: false. Key: audio.mic_standby.
	MicStandby bool
	// VOX has speech press PTT, and so keeps the microphone running. Default: false. Key: audio.vox.
	VOX bool
	// VOXLevel is the quietest speech that does, in dB of full scale, from -90 to 0. Default: -40.
	// Key: audio.vox_level.
	VOXLevel float64
	// VOXHang is the pause after which VOX lets go, from 100 ms to 10 s. Default: 800 ms. Key:
	// audio.vox_hang.
	VOXHang time.Duration
	// Recordings is a folder that gets a WAV file of each burst heard. Default: none. Key:
	// audio.recordings.
	Recordings string
	// RecordingsMiB is the size beyond which the oldest are deleted, from 1 to 1,048,576. Default:
	// 100. Key: audio.recordings_mib.
	RecordingsMiB int
}

// Controls is the [controls] table. Each list is empty by default, and names at most 8 devices,
// such as "gpio:GPIO17", "evdev:DEVICE:KEY_F13" or "cm108:gpio3".
type Controls struct {
	// PTT are the buttons that talk while they are held. Key: controls.ptt.
	PTT []string
	// Emergency are the buttons that raise an alert when held for Hold. Key: controls.emergency.
	Emergency []string
	// Cancel are the buttons that cancel it when held for Hold. Key: controls.cancel.
	Cancel []string
	// NextGroup are the buttons that select the next group. Key: controls.next_group.
	NextGroup []string
	// Missed are the buttons that play the speech that was missed. Key: controls.missed.
	Missed []string
	// Transmit are the lamps that are lit while this radio has the floor. Key: controls.transmit_led.
	Transmit []string
	// Receive are the lamps that are lit while another has it. Key: controls.receive_led.
	Receive []string
	// EmergencyLamp are the lamps that are lit during any alert or emergency call. Key:
	// controls.emergency_led.
	EmergencyLamp []string
	// Hold is how long Emergency and Cancel must be held, from 0 to 10 s. Default: 1.5 s. Key:
	// controls.hold.
	Hold time.Duration
}

// Limits is the [limits] table.
type Limits struct {
	// GroupCalls is how many group calls and broadcasts may run at once, from 1 to 128. Default: 8.
	// Key: limits.group_calls.
	GroupCalls int
	// PrivateCalls is how many private calls may, from 1 to 32. Default: 4. Key: limits.private_calls.
	PrivateCalls int
	// Queue is how many floor requests may wait, from 1 to 32. Default: 8. Key: limits.queue.
	Queue int
	// Peers is how many radios are tracked as being in range, from 1 to 16,384. Default: 1,024. Key:
	// limits.peers.
	Peers int
	// HistoryKiB is the size of the history on disk, from 4 to 65,536. Default: 512. Key:
	// limits.history_kib.
	HistoryKiB int
}

// CatchUp says whether radios tell a talker that they heard, and what they keep for each other.
type CatchUp struct {
	// Confirm has the radio ask who heard its bursts, and answer others who do. Default: true, and
	// false in Standard. Key: catch_up.confirm.
	Confirm bool
	// Texts is for how long texts and alerts are kept and fetched, from 0 to 24 h. Default: 30 min, and
	// 0 in Standard. Key: catch_up.texts.
	Texts time.Duration
	// Speech is the same for bursts, from 0 to 1 h. Default: 5 min, and 0 in Standard. Key: catch_up.speech.
	Speech time.Duration
	// SpeechKiB is the most memory that those take, from 512 to 65,536. Default: 4,096. Key:
	// catch_up.speech_kib.
	SpeechKiB int
}

// Timers holds the timers that belong to neither floor control nor call control. Each is from
// 1 ms to 24 h, unless it says otherwise.
type Timers struct {
	// EndIdle leaves a call that is idle, unless it is an emergency. Default: true, and false in
	// Standard. Key: timer.end_idle.
	EndIdle bool
	// PrivateIdle is the silence after which a private call is idle. Default: 10 min. Key:
	// timer.private_idle.
	PrivateIdle time.Duration
	// Request is how long a floor request waits for a verdict. Default: 3 s. Key: timer.request.
	Request time.Duration
	// Reserve is how long a floor that was handed to this radio waits for its user to press. Default:
	// 10 s. Key: timer.reserve.
	Reserve time.Duration
	// Tail is how long capture goes on after PTT is let go, from 0 to 1 s. It must cover the
	// microphone's latency. Default: 40 ms. Key: timer.tail.
	Tail time.Duration
	// Talkback is how long a call that the user did not answer keeps PTT after its last speech, from 0
	// to 1 h. At 0 it never takes PTT. Default: 10 s. Key: timer.talkback.
	Talkback time.Duration
	// NoAnswer is how long a call rings before it is forwarded on no answer. Default: 10 s. Key:
	// timer.no_answer.
	NoAnswer time.Duration
	// Beacon is between presence beacons until a crowd slows them, from 100 ms to 1 min. Default: 3 s.
	// Key: timer.beacon.
	Beacon time.Duration
	// PeerLost is the peer's silence that ends a private call, from 1 s to 1 h. Default: 8 s. Key:
	// timer.peer_lost.
	PeerLost time.Duration
	// TFS1 is between copies of a text. Default: 40 ms. Key: timer.TFS1.
	TFS1 time.Duration
	// TFS2 is between copies of a delivery report. Default: 40 ms. Key: timer.TFS2.
	TFS2 time.Duration
	// CFS1 is how many copies of a text are sent, from 1 to 255. Default: 5. Key: timer.CFS1.
	CFS1 int
	// CFS2 is how many copies of a report are sent, from 1 to 255. Default: 5. Key: timer.CFS2.
	CFS2 int
	// TextRetry is how long a text that is not reported delivered goes on being sent, from 0 to 1 min.
	// Default: 4 s, and 0 in Standard. Key: timer.text_retry.
	TextRetry time.Duration
}

// Group returns the group with the given full ID, or nil.
func (s *Settings) Group(id string) *Group {
	for i := range s.Groups {
		if s.Groups[i].ID == id {
			return &s.Groups[i]
		}
	}
	return nil
}

// Peer returns what is configured about a user, which may be nothing.
func (s *Settings) Peer(id string) Peer {
	for _, p := range s.Peers {
		if p.ID == id {
			return p
		}
	}
	return NewPeer("")
}
