package client

import (
	"crypto/sha256"
	"math/rand/v2"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/broadcast"
	"github.com/mcptt/mcptt/client/internal/call/emergency"
	"github.com/mcptt/mcptt/client/internal/call/group"
	"github.com/mcptt/mcptt/client/internal/call/offer"
	"github.com/mcptt/mcptt/client/internal/call/private"
	"github.com/mcptt/mcptt/client/internal/call/ptt"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet"
)

// makeLayers makes each layer from those beneath it, and then wires what goes upward.
func (u *UE) makeLayers(cfg Config) {
	u.makeEnv(cfg)
	u.makeNetwork()
	u.makeVoice()
	u.makeCatchUp()
	u.makeCalls()

	in := &inbound{streams: u.streams, signalling: u.signalling, lines: u.lines, calls: u.calls, groups: u.groups, privates: u.privates}
	u.link.DeliverTo(in)
	u.streams.DeliverTo(in)
	u.link.OnRepeaterGained(u.presence.Greet)
	u.keyring.OnChange(u.presence.Announce)
	u.keyring.OnChange(u.calls.EndUnkeyed)
	u.keyring.OnUpdate(u.alerts.Resume)

	// Of those that are due at one instant, the first here goes first.
	u.timed = []env.Timed{u.clock, u.health, u.groups, u.broadcasts, u.privates, u.lines, u.calls, u.alerts, u.presence, u.link, u.catchUp}
	u.onLinkUp = []func(){
		u.delivery.Start, u.privates.FollowAddress, u.alerts.Resume, u.presence.Start, u.keyring.CheckFile, u.sealer.Start, u.privates.SendSignsOfLife,
	}
	u.describers = []func(*api.Status){
		u.clock.Describe, u.jobs.Describe, u.health.Describe, u.requests.Describe, u.link.Describe, u.keyring.Describe,
		u.position.Describe, u.presence.Describe, u.delivery.Describe, u.microphone.Describe, u.lines.Describe, u.speaker.Describe,
		u.calls.Describe, u.broadcasts.Describe, u.groups.Describe, u.privates.Describe, u.alerts.Describe,
	}
}

func (u *UE) makeEnv(cfg Config) {
	u.clock = &env.Clock{}
	u.random = rand.New(rand.NewChaCha8(cfg.Seed))
	u.sideRandom = rand.New(rand.NewChaCha8(sha256.Sum256(cfg.Seed[:])))
	u.counters = &api.Counters{}
	u.jobs = env.NewJobs(u.clock, u.random)
	u.sinceBoot = cfg.SinceBoot
	u.phrases = &env.Phrases{Available: cfg.Speaks}
	u.events = env.NewEvents(u.clock)
	u.health = env.NewHealth(u.clock, u.events)
	u.store = env.NewStore(env.State(cfg.State))
	u.requests = env.NewRequests(u.store)
}

// makeNetwork makes link, security, signalling, presence and delivery.
func (u *UE) makeNetwork() {
	u.link = link.New(link.Deps{Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Health: u.health, Counters: u.counters})

	u.keyring = security.NewKeyring(security.KeyringDeps{Settings: u.settings, Clock: u.clock, Health: u.health, Counters: u.counters, Store: u.store, Link: u.link})
	deps := security.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Jobs: u.jobs, Health: u.health, Counters: u.counters, Link: u.link, Keyring: u.keyring,
	}
	u.sealer = security.NewSealer(deps)
	u.streams = security.NewStreams(deps, u.sealer)
	u.callKeys = security.NewCallKeys(deps)

	u.signalling = signalling.New(signalling.Deps{
		Settings: u.settings, Health: u.health, Counters: u.counters, Link: u.link, Keyring: u.keyring, Sealer: u.sealer,
	})

	u.position = presence.NewPosition(u.settings)
	u.presence = presence.New(presence.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Health: u.health, Counters: u.counters, Store: u.store,
		Keyring: u.keyring, Streams: u.streams, Signalling: u.signalling, Position: u.position,
	})
	env.Handle(u.requests, u.position.Locate)

	u.delivery = delivery.New(delivery.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Link: u.link, Signalling: u.signalling, Presence: u.presence,
	})
}

func (u *UE) makeVoice() {
	u.tones = voice.NewTones(u.settings, u.clock)
	u.microphone = voice.NewMicrophone(u.settings, u.clock, u.tones)
	u.recorder = voice.NewRecorder(u.settings, u.clock)
	deps := voice.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Health: u.health, Counters: u.counters,
		Link: u.link, Streams: u.streams, Presence: u.presence, Delivery: u.delivery, Microphone: u.microphone, Tones: u.tones, Recorder: u.recorder,
	}
	u.lines = voice.NewLines(deps)
	u.speaker = voice.NewSpeaker(deps, u.lines)
	env.Handle(u.requests, u.speaker.SetVolume)
	env.Handle(u.requests, u.speaker.CheckSound)
}

func (u *UE) makeCatchUp() {
	u.catchUp = catchup.New(catchup.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.sideRandom, Counters: u.counters, Link: u.link, Keyring: u.keyring, Sealer: u.sealer,
		Signalling: u.signalling, Presence: u.presence, Lines: u.lines,
	})
	if u.confirms() || u.catchUp.Keeps(catchup.Burst) {
		u.tapes = catchup.NewTapes(u.clock, u.lines, u.speaker)
	}
}

func (u *UE) confirms() bool { return u.settings.CatchUp.Confirm && u.settings.Network.Extensions }

func (u *UE) makeCalls() {
	machines := &offnet.Config{User: u.settings.ID, Timers: u.settings.Call, Remedies: u.settings.CallRemedies, Rand: u.random}
	if u.keyring.IsSealing() { // An announcement is not signed, so its date must not end an emergency.
		machines.Remedies |= offnet.TimeFromFirstSight
	}
	negotiator := offer.NewNegotiator(u.settings, u.health, u.counters, u.link)

	u.calls = call.NewTable(call.Deps{
		Settings: u.settings, Clock: u.clock, Events: u.events, Health: u.health, Store: u.store, Link: u.link, Keyring: u.keyring,
		Position: u.position, Lines: u.lines, Microphone: u.microphone, Tones: u.tones, Negotiator: negotiator,
	})
	env.Handle(u.requests, u.calls.Answer)
	env.Handle(u.requests, u.calls.Reject)
	env.Handle(u.requests, u.calls.Hangup)

	u.broadcasts = broadcast.New(broadcast.Deps{
		Settings: u.settings, Clock: u.clock, Machines: machines, Signalling: u.signalling, Negotiator: negotiator, Calls: u.calls,
	})
	u.groups = group.New(group.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Health: u.health, Store: u.store, Machines: machines, Link: u.link,
		Keyring: u.keyring, Signalling: u.signalling, Presence: u.presence, Delivery: u.delivery, Lines: u.lines, Tones: u.tones,
		Negotiator: negotiator, Calls: u.calls, Broadcasts: u.broadcasts,
	})
	env.Handle(u.requests, u.groups.Call)
	env.Handle(u.requests, u.groups.Leave)
	env.Handle(u.requests, u.groups.Select)

	u.privates = private.New(private.Deps{
		Settings: u.settings, Clock: u.clock, Counters: u.counters, Store: u.store, Machines: machines, Link: u.link,
		Keyring: u.keyring, CallKeys: u.callKeys, Signalling: u.signalling, Presence: u.presence, Position: u.position,
		Lines: u.lines, Negotiator: negotiator, Table: u.calls,
	})
	env.Handle(u.requests, u.privates.Call)
	env.Handle(u.requests, u.privates.Forward)

	u.alerts = emergency.NewAlerts(emergency.Deps{
		Settings: u.settings, Clock: u.clock, Events: u.events, Health: u.health, Store: u.store, Machines: machines, Link: u.link,
		Keyring: u.keyring, Signalling: u.signalling, Position: u.position, Delivery: u.delivery, Tones: u.tones, Calls: u.calls, Groups: u.groups,
		Presence: u.presence, CatchUp: u.catchUp, Random: u.random,
	})
	callTypes := emergency.NewCallTypes(u.store, u.link, u.calls)
	env.Handle(u.requests, u.alerts.Alert)
	env.Handle(u.requests, callTypes.Upgrade)
	env.Handle(u.requests, callTypes.Downgrade)

	u.ptt = ptt.New(ptt.Deps{
		Events: u.events, Health: u.health, Link: u.link, Presence: u.presence, Lines: u.lines, Tones: u.tones,
		Calls: u.calls, Groups: u.groups, Privates: u.privates,
	})
	env.Handle(u.requests, u.ptt.Press)
	env.Handle(u.requests, u.ptt.Release)
	env.Handle(u.requests, u.ptt.Talk)
	env.Handle(u.requests, u.ptt.AskPosition)
}
