package config

import (
	"math"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet"
)

// Profile is a set of timers and remedies for one kind of link.
type Profile string

// Profiles.
const (
	WiFi     Profile = "wifi"
	Fast     Profile = "fast"
	Standard Profile = "standard"
	Narrow   Profile = "narrow" // for links of some tens of kbit/s
)

var profiles = []Profile{WiFi, Fast, Standard, Narrow}

const (
	ms          = time.Millisecond
	second      = time.Second
	minute      = time.Minute
	topPriority = math.MaxUint8
	// Anyone, in a list of users or aliases, matches all.
	Anyone = "*"
)

// Defaults returns new settings with the defaults of a profile, for a program to change. WiFi
// is what a file gets if it names none. Only ID, or else the keys, must then be set.
func Defaults(profile Profile) *Settings {
	s := defaults(profile)
	s.Domain = "" // It is left open, so that the keys can give it.
	return s
}

func defaults(profile Profile) *Settings {
	s := &Settings{
		Domain: "mcptt.local", Profile: profile, Codec: codec.Opus, Answer: AnswerManual,
		Mic: audio.Spec{Driver: audio.Default}, Speaker: audio.Spec{Driver: audio.Default},
		PcapReceived: true, Seal: true, Tones: true, Designated: true, ShareLocation: true, StayAwake: true, StandbyInterval: 10 * second,
		Network: Network{
			Signalling: netip.AddrFrom4([4]byte{239, 255, 88, 9}), TTL: 255, DSCP: 46, PrivatePort: 8820, Rejoin: minute, Extensions: true,
			Delivery: DeliveryAuto,
		},
		Audio: Audio{
			Tuning: codec.Tuning{Bitrate: 20000, Complexity: 2}, PacketTime: pcm.FrameTime, Redundancy: 2, Buffer: 15 * ms, JitterMargin: 2 * ms,
			VOXLevel: -40, VOXHang: 800 * ms, RecordingsMiB: 100,
		},
		Controls: Controls{Hold: 1500 * ms},
		Limits:   Limits{GroupCalls: 8, PrivateCalls: 4, Queue: 8, Peers: 1024, HistoryKiB: 512},
		CatchUp:  CatchUp{SpeechKiB: 4096},
		Allow: Allow{
			PrivateCall: true, AutoCall: true, ManualCall: true, AutoAnswer: true,
			Callers: []string{Anyone}, Callees: []string{Anyone}, Aliases: []string{Anyone},
			EmergencyCall: true, EmergencyUpgrade: true, CancelEmergency: true,
			ImminentPerilCall: true, ImminentPerilUpgrade: true, CancelImminentPeril: true,
			EmergencyPrivateCall: true, CancelPrivateEmergency: true, Alert: true, CancelAlert: true,
			Broadcast: true, Regroup: true, Transfer: true, Forward: true, RemoteCall: true,
			FloorPriority: topPriority, CallPriority: topPriority,
		},
		Floor: floor.StandardTimers(), Call: offnet.StandardTimers(),
		Radio: Timers{
			PrivateIdle: 10 * minute, Request: 3 * second, Reserve: 10 * second, Tail: 40 * ms, Talkback: 10 * second, NoAnswer: 10 * second,
			Beacon: 3 * second, PeerLost: 8 * second, TFS1: 40 * ms, CFS1: 5, TFS2: 40 * ms, CFS2: 5,
		},
	}
	if profile == Standard {
		s.Confirm = true
		s.KeepQueued = true
		s.Audio.Redundancy = 0
		s.Network.Delivery = DeliveryMulticast
		s.Codec = codec.AMRWB // Every standard radio has it.
		return s
	}

	s.FloorRemedies = floor.AllRemedies
	s.CallRemedies = offnet.AllRemedies
	s.CatchUp.Confirm = true
	s.CatchUp.Texts, s.CatchUp.Speech = 30*minute, 5*minute
	s.Radio.EndIdle = true
	s.Radio.TextRetry = 4 * second
	f, c := &s.Floor, &s.Call
	f.T203 = 1500 * ms
	f.T230 = 30 * second
	c.TFG13 = 30 * minute
	c.TFG14 = 10 * minute
	c.TFB1 = 30 * minute
	c.TFP5 = 65535 * second
	c.TFP8 = 30 * minute
	// Private calls retry for 4 s, and a finished call's ID outlives the retries.
	c.TFP1, c.CFP1 = 100*ms, 40
	c.TFP3, c.CFP3 = 100*ms, 20
	c.TFP4, c.CFP4 = 100*ms, 40
	c.TFP6, c.CFP6 = 100*ms, 40
	c.TFP7 = 5 * second
	c.TFG11, c.CFG11 = 200*ms, 10
	c.TFG12, c.CFG12 = 200*ms, 10
	c.TFG3 = 20 * ms
	switch profile {
	case Narrow:
		s.narrow()
	case WiFi:
		// The window is the standard's 120 ms, with eight requests in it.
		f.T201, f.C201 = 15*ms, 8
		f.T204, f.C204 = 40*ms, 10
		f.T205, f.C205 = 40*ms, 10
		c.TFG1 = 180 * ms
	default:
		// The window still spans one RTP interval and a round trip.
		f.T201, f.C201 = 10*ms, 4
		f.T204, f.C204 = 20*ms, 8
		f.T205, f.C205 = 20*ms, 8
		c.TFG1 = 100 * ms
	}
	return s
}

// narrow suits a link of 32 kbit/s, which an announcement fills for 150 ms and a keyed SETUP REQUEST
// for twice that. The headers of a keyed packet are 68 octets, so there are only ten a second.
func (s *Settings) narrow() {
	s.Audio.PacketTime = 100 * ms
	s.Audio.Tuning.Bitrate = 10000
	s.Audio.Redundancy = 0

	f := &s.Floor
	f.T201, f.C201 = 250*ms, 3
	f.T203 = 3 * second
	f.T204, f.C204 = 400*ms, 4
	f.T205, f.C205 = 400*ms, 4
	f.Quiet, f.Reorder = 300*ms, 300*ms
	f.Guard, f.Yield = 800*ms, 500*ms
	f.Insist, f.Reminder = 2*second, 5*second
	f.Copies, f.Spacing = 2, 200*ms

	c := &s.Call
	c.TFG1, c.TFG3 = 900*ms, 400*ms
	c.Copies, c.Spacing = 2, 300*ms
	c.Advertise = 4 * second
	c.TFG11, c.CFG11 = second, 4
	c.TFG12, c.CFG12 = second, 4
	c.TFP1, c.CFP1 = second, 7
	c.TFP3, c.CFP3 = second, 4
	c.TFP4, c.CFP4 = second, 7
	c.TFP6, c.CFP6 = second, 7
	c.TFP7 = 8 * second

	r := &s.Radio
	r.Request = 5 * second
	r.Beacon = 20 * second
	r.PeerLost = 24 * second
	r.TFS1, r.CFS1 = 700*ms, 3
	r.TFS2, r.CFS2 = 700*ms, 2
}

// NewGroup returns a group with default settings, for Settings.Groups. name is a short name or
// a URI. Settings.Completed derives the address and the port, unless they have been set.
func NewGroup(name string) Group {
	return Group{ID: name, BridgeCodec: codec.Opus, AllowEmergency: true, AllowImminentPeril: true, AllowAlert: true, AllowText: true}
}

// NewPeer returns a peer with default settings, for Settings.Peers. name is a short name or a URI.
func NewPeer(name string) Peer { return Peer{ID: name, MaxPriority: topPriority} }
