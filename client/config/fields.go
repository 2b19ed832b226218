package config

import (
	"slices"
	"time"

	f "github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/client/internal/device"
	"github.com/mcptt/mcptt/client/internal/gps"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/codec"
)

func field(key string, value f.Value, doc string) f.Field {
	return f.Field{Key: key, Value: value, Doc: doc}
}

// fields is every setting outside [[group]] and [[peer]].
func (s *Settings) fields() []f.Field {
	return slices.Concat(s.mainFields(), s.Network.fields(), s.Audio.fields(), s.Controls.fields(), s.Limits.fields(), s.CatchUp.fields(), s.allowFields(), s.timerFields())
}

func (s *Settings) mainFields() []f.Field {
	var lists []string // Build reads these itself.
	return []f.Field{
		field("version", version(), "Version of the file format."),
		field("id", f.Parsed(&s.ID, s.URI), "This radio's user. Empty: the host name."),
		field("domain", f.Parsed(&s.Domain, parseDomain), "Completes short names: `alice` is `sip:alice@` and this."),
		field("aliases", names(&s.Aliases, Alias), "Functional aliases held from the start."),
		field("organization", shortText(&s.Organization), "Named in emergency alerts."),
		field("groups", f.List(&lists), "Groups as `NAME` or `NAME=ADDRESS`; the first is selected. If set, only these are used. With no group at all: `all`."),
		field("peers", f.List(&lists), "Peers reached by unicast, as `NAME=IP`."),
		field("iface", f.Text(&s.Iface), "Network interface. Empty: the only local network. See [links.md](links.md)."),
		field("addr", hostAddress(&s.Addr), "Own address, where the link has several."),
		field("relay", f.Text(&s.Relay), "Repeat between `iface` and this interface; the same name repeats on one link. See [range.md](range.md)."),
		field("standby", f.Text(&s.Standby), "Keep off the air while this other interface has an address and a route, except during a call or an emergency."),
		field("standby_target", endpoint(&s.StandbyTarget, parseServer), "`ADDRESS:PORT` of a TCP server that must also answer through that interface. See [links.md](links.md#standby)."),
		field("standby_interval", f.Duration(&s.StandbyInterval, 100*ms, time.Hour), "Between connections to that server."),
		field("stay_awake", f.Bool(&s.StayAwake), "Keep the machine from suspending while the radio runs, through logind. A radio on loopback never does."),
		field("timers", f.Choice(&s.Profile, profiles...), "Timer profile: `wifi`, `fast`, `narrow` or `standard`."),
		field("priority", f.Int(&s.Priority, 0, topPriority), "Floor priority, 0-255. A higher one pre-empts a talker."),
		field("queue", f.Bool(&s.Queue), "Queue floor requests instead of denying them. Talker and requester both need it."),
		field("keep_queued", f.Bool(&s.KeepQueued), "Letting go of PTT keeps a queued request; press again when the floor is offered."),
		field("confirm", f.Bool(&s.Confirm), "Ask those who join a group call to say so."),
		field("answer", f.Choice(&s.Answer, AnswerAuto, AnswerManual), "Private calls: `auto` or `manual`."),
		field("designated", f.Bool(&s.Designated), "Takes this user's private calls. Set it false on a user's other radios."),
		field("share_location", f.Bool(&s.ShareLocation), "Send the position in calls and beacons. Alerts and emergency calls always carry it."),
		field("position", f.Parsed(&s.Position, gps.Check), "Where positions come from: `gpsd`, `gpsd:HOST:PORT` or `nmea:DEVICE[:BAUD]` (9600 by default)."),
		field("codec", f.Choice(&s.Codec, codec.Opus, codec.AMRWB, codec.PCMU, codec.PCMA), "What group calls started here use, and private calls offer first: `opus`, `amr-wb`, `pcmu` or `pcma`."),
		field("mic", f.Parsed(&s.Mic, audio.ParseSpec), "`default`, `pulse:NAME`, `alsa:NAME`, `wav:FILE` or `none`."),
		field("speaker", f.Parsed(&s.Speaker, audio.ParseSpec), "As `mic`."),
		field("tones", f.Bool(&s.Tones), "Sound the permit, deny, ring and other tones, and the [prompts](audio.md#prompts)."),
		field("keys", f.Text(&s.KeyFile), "Key file. With one, everything is protected, and the ID, domain and groups default to the file's."),
		field("seal", f.Bool(&s.Seal), "With keys, seal the signalling too. Turn it off only for standard peers: see [security.md](security.md)."),
		field("socket", f.Text(&s.Socket), "Control socket. Empty: `$MCPTT_SOCKET`, else in the user's runtime folder."),
		field("panel", endpoint(&s.Panel, parseListener), "`PORT` on loopback, or `ADDRESS:PORT`, of the [touch panel](faces.md). Empty: off."),
		field("state_dir", f.Text(&s.StateDir), "Stored state and history. Empty: `/var/lib/mcptt` for the service, else a folder for this ID under `~/.local/state/mcptt`."),
		field("pcap", f.Text(&s.Pcap), "File that gets a capture of this radio's traffic, as it is on the wire, up to 1 GiB."),
		field("pcap_received", f.Bool(&s.PcapReceived), "Capture what is received, as well as what is sent."),
		field("remedies_off", s.remediesOff(), "Remedies to switch off, by their names or codes in [conformance.md](conformance.md)."),
	}
}

func (s *Settings) groupFields(g *Group) []f.Field {
	return []f.Field{
		field("group.name", f.Parsed(&g.ID, s.URI), "Name or URI."),
		field("group.address", multicastAddress(&g.Address), "Multicast address. Empty: derived from the name."),
		field("group.port", f.Int(&g.Port, firstUserPort, 65533), "Speech port of calls started here; floor control is 2 above. Unset: derived from the name."),
		field("group.priority", f.Int(&g.Priority, 0, topPriority), "Of calls at once, the one with the highest is heard."),
		field("group.acknowledge", f.Bool(&g.Acknowledge), "Calls ring until `answer`, instead of being joined at once."),
		field("group.includes", names(&g.Includes, s.URI), "Groups that also hear a broadcast to this one."),
		field("group.bridge", endpoint(&g.Bridge, parseMulticastEndpoint), "Multicast `ADDRESS:PORT` of plain RTP to tie the group to. See [bridges.md](bridges.md)."),
		field("group.bridge_codec", f.Choice(&g.BridgeCodec, codec.Opus, codec.PCMU, codec.PCMA), "What the bridge sends: `opus`, `pcmu` or `pcma`. It takes all three."),
		field("group.bridge_clear", f.Bool(&g.BridgeClear), "With keys: agree that the bridge lets anyone on the link listen and talk."),
		field("group.allow_emergency", f.Bool(&g.AllowEmergency), "Emergency calls may be started here."),
		field("group.allow_imminent_peril", f.Bool(&g.AllowImminentPeril), "Imminent peril calls may be started here."),
		field("group.allow_alert", f.Bool(&g.AllowAlert), "Alerts may be sent here."),
		field("group.allow_text", f.Bool(&g.AllowText), "Texts may be sent here."),
	}
}

func (s *Settings) peerFields(p *Peer) []f.Field {
	return []f.Field{
		field("peer.name", f.Parsed(&p.ID, s.URI), "Name or URI."),
		field("peer.address", hostAddress(&p.Address), "Reach this user by unicast, as a standard radio expects."),
		field("peer.max_priority", f.Int(&p.MaxPriority, 0, topPriority), "Highest floor priority honoured for this user."),
	}
}

func (n *Network) fields() []f.Field {
	return []f.Field{
		field("network.signalling", multicastAddress(&n.Signalling), "The multicast channel that every radio joins, on port 8809."),
		field("network.ttl", f.Int(&n.TTL, 1, 255), "IP time to live."),
		field("network.dscp", f.Int(&n.DSCP, 0, 63), "Marks every packet. 46 is EF; 48 reaches Wi-Fi's voice queue on kernels before 6.8."),
		field("network.private_port", f.Int(&n.PrivatePort, firstUserPort, 65000), "First of the 320 UDP ports that private calls use in turn."),
		field("network.delivery", f.Choice(&n.Delivery, DeliveryAuto, DeliveryMulticast, DeliveryUnicast), "`auto` adds unicast for those who hear multicast badly, `unicast` for all, and `multicast` for none. See [delivery.md](delivery.md)."),
		field("network.rejoin", f.Duration(&n.Rejoin, second, time.Hour), "Between fresh reports of group membership. A snooping switch with no querier forgets a member after 260 s."),
		field("network.atak", endpoint(&n.ATAK, parseEndpoint), "`ADDRESS:PORT` that gets positions and alerts as Cursor on Target, in the clear. ATAK listens at `239.2.3.1:6969`."),
		field("network.extensions", f.Bool(&n.Extensions), "Send and read the [extensions](extensions.md). False makes a radio that knows only the standard."),
	}
}

func (a *Audio) fields() []f.Field {
	return []f.Field{
		field("audio.volume", f.Float(&a.Volume, -60, 24), "Speaker gain in dB."),
		field("audio.gain", f.Float(&a.Gain, -60, 40), "Microphone gain in dB. A limiter keeps it from clipping."),
		field("audio.bitrate", f.Int(&a.Tuning.Bitrate, 6000, 64000), "Opus, in bits a second. Below 20000 there is no in-band FEC."),
		field("audio.complexity", f.Int(&a.Tuning.Complexity, 0, 10), "Opus encoder effort, 0-10. At 0 there is no in-band FEC."),
		field("audio.packet_time", packetTime(&a.PacketTime), "Opus in each packet: 20 to 120 ms, in steps of 20. Above 20 there is no redundancy, and `auto` delivery sends no unicast."),
		field("audio.redundancy", f.Int(&a.Redundancy, 0, media.MaxRedundancy), "Earlier frames repeated in each packet, 0-4, as far as 255 octets hold them."),
		field("audio.octet_align", f.Bool(&a.OctetAlign), "Offer AMR-WB in the octet-aligned layout. Both are always received."),
		field("audio.buffer", f.Duration(&a.Buffer, 10*ms, second), "Sound held by the speaker. ALSA gets at least 40 ms and PipeWire 33, and it [grows after underruns](audio.md#buffers)."),
		field("audio.jitter_margin", f.Duration(&a.JitterMargin, 0, second), "Held back beyond the measured jitter. A `wav:` speaker gets at least 80 ms."),
		field("audio.mic_standby", f.Bool(&a.MicStandby), "Keep the microphone running and discard its sound, for a device that is slow to start."),
		field("audio.vox", f.Bool(&a.VOX), "Speech presses PTT."),
		field("audio.vox_level", f.Float(&a.VOXLevel, -90, 0), "Quietest speech that does, in dB below full scale."),
		field("audio.vox_hang", f.Duration(&a.VOXHang, 100*ms, 10*second), "Pause after which VOX lets go."),
		field("audio.recordings", f.Text(&a.Recordings), "Folder that gets a WAV file of each burst heard. Empty: none."),
		field("audio.recordings_mib", f.Int(&a.RecordingsMiB, 1, 1<<20), "Size beyond which the oldest recordings are deleted."),
	}
}

func (c *Controls) fields() []f.Field {
	return []f.Field{
		field("controls.ptt", devices(&c.PTT, device.CheckInput), "PTT buttons. [raspberry-pi.md](raspberry-pi.md) says how to name buttons and lamps."),
		field("controls.emergency", devices(&c.Emergency, device.CheckInput), "Buttons that raise an alert when held."),
		field("controls.cancel", devices(&c.Cancel, device.CheckInput), "Buttons that cancel it when held."),
		field("controls.hold", f.Duration(&c.Hold, 0, 10*second), "How long those must be held."),
		field("controls.next_group", devices(&c.NextGroup, device.CheckInput), "Buttons that select the next group."),
		field("controls.missed", devices(&c.Missed, device.CheckInput), "Buttons that play the speech that was missed."),
		field("controls.transmit_led", devices(&c.Transmit, device.CheckOutput), "Lit while this radio has the floor."),
		field("controls.receive_led", devices(&c.Receive, device.CheckOutput), "Lit while another has it."),
		field("controls.emergency_led", devices(&c.EmergencyLamp, device.CheckOutput), "Lit during any alert or emergency call."),
	}
}

func (l *Limits) fields() []f.Field {
	return []f.Field{
		field("limits.group_calls", f.Int(&l.GroupCalls, 1, maxGroups), "Group and broadcast calls at once."),
		field("limits.private_calls", f.Int(&l.PrivateCalls, 1, 32), "Private calls at once."),
		field("limits.queue", f.Int(&l.Queue, 1, 32), "Floor requests that may wait."),
		field("limits.peers", f.Int(&l.Peers, 1, 16384), "Radios tracked as being in range."),
		field("limits.history_kib", f.Int(&l.HistoryKiB, 4, 1<<16), "Size of the history on disk."),
	}
}

func (c *CatchUp) fields() []f.Field {
	return []f.Field{
		field("catch_up.confirm", f.Bool(&c.Confirm), "Ask [who heard](catch-up.md) each burst, and answer others who ask."),
		field("catch_up.texts", f.Duration(&c.Texts, 0, 24*time.Hour), "How long texts and alerts are kept for those who were away, and fetched. 0: not at all."),
		field("catch_up.speech", f.Duration(&c.Speech, 0, time.Hour), "The same for speech."),
		field("catch_up.speech_kib", f.Int(&c.SpeechKiB, 512, 1<<16), "The most memory that such speech takes. Five minutes of Opus are about 900."),
	}
}

func (s *Settings) allowFields() []f.Field {
	a := &s.Allow
	return []f.Field{
		field("allow.private_call", f.Bool(&a.PrivateCall), "Place private calls."),
		field("allow.callees", names(&a.Callees, s.URI), "Users that may be called, or put in a temporary group; `*` is anyone."),
		field("allow.callers", names(&a.Callers, s.URI), "Users whose private calls and temporary groups are received."),
		field("allow.auto_call", f.Bool(&a.AutoCall), "Ask for automatic commencement."),
		field("allow.manual_call", f.Bool(&a.ManualCall), "Ask for manual commencement."),
		field("allow.auto_answer", f.Bool(&a.AutoAnswer), "Honour a caller's wish for automatic commencement, and join temporary groups without ringing."),
		field("allow.hide_reason", f.Bool(&a.HideReason), "Withhold why a call was declined."),
		field("allow.open_mic", f.Bool(&a.OpenMic), "Open the microphone in a duplex call that was answered automatically."),
		field("allow.emergency_call", f.Bool(&a.EmergencyCall), "Start emergency group calls."),
		field("allow.emergency_upgrade", f.Bool(&a.EmergencyUpgrade), "Upgrade a running group call to emergency, by any command."),
		field("allow.cancel_emergency", f.Bool(&a.CancelEmergency), "End the emergency that another user gave a group call."),
		field("allow.imminent_peril_call", f.Bool(&a.ImminentPerilCall), "Start imminent peril calls."),
		field("allow.imminent_peril_upgrade", f.Bool(&a.ImminentPerilUpgrade), "Upgrade a running group call to imminent peril, by any command."),
		field("allow.cancel_imminent_peril", f.Bool(&a.CancelImminentPeril), "End another user's imminent peril."),
		field("allow.emergency_private_call", f.Bool(&a.EmergencyPrivateCall), "Place emergency private calls, or upgrade to one."),
		field("allow.cancel_private_emergency", f.Bool(&a.CancelPrivateEmergency), "Downgrade an emergency private call."),
		field("allow.alert", f.Bool(&a.Alert), "Raise an alert."),
		field("allow.cancel_alert", f.Bool(&a.CancelAlert), "Cancel one's alert."),
		field("allow.broadcast", f.Bool(&a.Broadcast), "Start broadcasts."),
		field("allow.regroup", f.Bool(&a.Regroup), "Start temporary group calls."),
		field("allow.transfer", f.Bool(&a.Transfer), "Transfer calls."),
		field("allow.forward", f.Bool(&a.Forward), "Forward calls."),
		field("allow.remote_call", f.Bool(&a.RemoteCall), "Ask other radios to place a call."),
		field("allow.remote_callers", names(&a.RemoteCallers, s.URI), "Users that may make this radio place a call. With sealed signalling, that opens its microphone."),
		field("allow.aliases", names(&a.Aliases, Alias), "Aliases that may be held."),
		field("allow.floor_priority", f.Int(&a.FloorPriority, 0, topPriority), "Highest floor priority honoured for anyone."),
		field("allow.call_priority", f.Int(&a.CallPriority, 0, topPriority), "Highest requested call priority, sent or honoured."),
	}
}

func (s *Settings) timerFields() []f.Field {
	t := func(name string, variable *time.Duration, doc string) f.Field {
		return field("timer."+name, f.Duration(variable, ms, 24*time.Hour), doc)
	}
	n := func(name string, variable *int, doc string) f.Field {
		return field("timer."+name, f.Int(variable, 1, 255), doc)
	}
	fl := &s.Floor
	c := &s.Call
	r := &s.Radio
	return []f.Field{
		t("T201", &fl.T201, "Between Floor Requests."), n("C201", &fl.C201, "Unanswered Requests before taking the floor."),
		t("T203", &fl.T203, "Without RTP before the talker counts as gone."),
		t("T204", &fl.T204, "Between Queue Position Requests."), n("C204", &fl.C204, "Of those, before giving up."),
		t("T205", &fl.T205, "Between Floor Granteds."), n("C205", &fl.C205, "Of those, before giving up."),
		t("T206", &fl.T206, "Talk time until the warning."), t("T207", &fl.T207, "From the warning to the cut-off."),
		t("T230", &fl.T230, "Silence after which a group call or broadcast is idle."),
		t("T233", &fl.T233, "For a queued user to take up a grant."),
		t("quiet", &fl.Quiet, "Silence from the talker after which another is believed, for `survive-lost-release`."),
		t("reorder", &fl.Reorder, "How far RTP may trail its sender's Release, for `survive-lost-release`."),
		t("guard", &fl.Guard, "Longest gap in a live talker's RTP, for `play-hidden-talker`, `protect-live-talker`."),
		t("yield", &fl.Yield, "How long a rival talker is given to stop, for `yield-to-rival`."),
		t("insist", &fl.Insist, "How long an emergency request outlasts a Deny, for `put-emergency-first`."),
		t("reminder", &fl.Reminder, "Between a talker's Floor Takens, for `repeat-taken`."),
		n("floor_copies", &fl.Copies, "Of each Release and Taken, for `survive-lost-release`, `repeat-taken`."), t("floor_spacing", &fl.Spacing, "Between those copies."),

		t("TFG1", &c.TFG1, "Wait for an announcement after probing."),
		field("timer.TFG2", f.Duration(&c.Refresh, second, 65535*ms), "Mean time between announcements."),
		t("TFG3", &c.TFG3, "Between probes."), t("TFG4", &c.TFG4, "For the user to accept a group call."),
		t("TFG5", &c.TFG5, "Ignore a group call that was left."), t("TFG6", &c.TFG6, "Longest group call."),
		t("TFG11", &c.TFG11, "Between EMERGENCY ENDs."), n("CFG11", &c.CFG11, "How many."),
		t("TFG12", &c.TFG12, "Between IMMINENT PERIL ENDs."), n("CFG12", &c.CFG12, "How many."),
		t("TFG13", &c.TFG13, "Longest emergency in a group call."), t("TFG14", &c.TFG14, "Longest imminent peril."),
		t("TFB1", &c.TFB1, "Longest broadcast."), t("TFB2", &c.TFB2, "Between BROADCASTs."),
		t("TFB3", &c.TFB3, "For the user to accept a broadcast."),
		t("TFP1", &c.TFP1, "Between SETUP REQUESTs."), n("CFP1", &c.CFP1, "How many."),
		t("TFP2", &c.TFP2, "For the called user to answer."),
		t("TFP3", &c.TFP3, "Between RELEASEs."), n("CFP3", &c.CFP3, "How many."),
		t("TFP4", &c.TFP4, "Between ACCEPTs."), n("CFP4", &c.CFP4, "How many."),
		t("TFP5", &c.TFP5, "Longest private call."),
		t("TFP6", &c.TFP6, "Between EMERGENCY CALL CANCELs."), n("CFP6", &c.CFP6, "How many."),
		t("TFP7", &c.TFP7, "Ignore the ID of a finished private call."), t("TFP8", &c.TFP8, "Longest emergency in a private call."),
		t("TFE1", &c.TFE1, "Forget an alert that is not repeated."), t("TFE2", &c.TFE2, "Between ALERTs."),
		n("call_copies", &c.Copies, "Of a message that the standard sends once, for `repeat-announcements`, `keep-peer-in-step`, `repeat-endings`."), t("call_spacing", &c.Spacing, "Between those copies."),
		t("advertise", &c.Advertise, "Between a talker's announcements, for `merge-at-once`."),
		t("orphaned", &c.Orphaned, "Forget a broadcast that is not repeated, for `repeat-endings`."),

		t("TFS1", &r.TFS1, "Between copies of a text."), n("CFS1", &r.CFS1, "How many."),
		t("TFS2", &r.TFS2, "Between copies of a delivery report."), n("CFS2", &r.CFS2, "How many."),
		field("timer.text_retry", f.Duration(&r.TextRetry, 0, minute), "Go on sending a text that is not reported delivered."),
		field("timer.end_idle", f.Bool(&r.EndIdle), "Leave a call that is idle, unless it is an emergency."),
		t("private_idle", &r.PrivateIdle, "T230 of a private call."),
		t("request", &r.Request, "Give up a floor request that gets no verdict."),
		t("reserve", &r.Reserve, "Hold a floor that was handed to this radio until its user presses."),
		field("timer.tail", f.Duration(&r.Tail, 0, second), "Capture after PTT is let go; at least the microphone's latency."),
		field("timer.talkback", f.Duration(&r.Talkback, 0, time.Hour), "How long a call that the user did not answer [keeps PTT](ptt.md) after its last speech. At 0 it never takes PTT."),
		t("no_answer", &r.NoAnswer, "Ring before forwarding on no answer."),
		field("timer.beacon", f.Duration(&r.Beacon, 100*ms, minute), "Between presence beacons, until the crowd slows them."),
		field("timer.peer_lost", f.Duration(&r.PeerLost, second, time.Hour), "End a private call whose peer has gone silent."),
	}
}
