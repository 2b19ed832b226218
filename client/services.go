package client

import (
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/service/aliases"
	"github.com/mcptt/mcptt/client/internal/service/atak"
	"github.com/mcptt/mcptt/client/internal/service/bridge"
	"github.com/mcptt/mcptt/client/internal/service/heard"
	"github.com/mcptt/mcptt/client/internal/service/keyupdate"
	"github.com/mcptt/mcptt/client/internal/service/linktest"
	"github.com/mcptt/mcptt/client/internal/service/mismatch"
	"github.com/mcptt/mcptt/client/internal/service/missed"
	"github.com/mcptt/mcptt/client/internal/service/parrot"
	"github.com/mcptt/mcptt/client/internal/service/prompts"
	"github.com/mcptt/mcptt/client/internal/service/remotecall"
	"github.com/mcptt/mcptt/client/internal/service/text"
	"github.com/mcptt/mcptt/client/internal/service/transfer"
	"github.com/mcptt/mcptt/client/internal/service/vox"
)

// services are the add-ons. Each is a package under internal/service that only this file
// imports, and a function here that gives it the parts that it uses.
var services = []func(*UE){
	addAliases, addTransfers, addRemoteCalls, addTexts, addVOX, addBridges, addATAK, addLinkTests, addParrot, addMismatchWatch,
	addKeyUpdates, addConfirmations, addMissedBursts, addPrompts,
}

func addAliases(u *UE) {
	held := aliases.New(u.settings, u.store, u.signalling, u.presence, u.calls)
	env.Handle(u.requests, held.Switch)
	u.describers = append(u.describers, held.Describe)
}

func addTransfers(u *UE) {
	transfers := transfer.New(transfer.Deps{
		Settings: u.settings, Clock: u.clock, Health: u.health, Link: u.link, Presence: u.presence, Calls: u.calls, Privates: u.privates,
	})
	env.Handle(u.requests, transfers.Transfer)
}

func addRemoteCalls(u *UE) {
	remoteCalls := remotecall.New(remotecall.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Link: u.link, Keyring: u.keyring,
		Signalling: u.signalling, Presence: u.presence, Tones: u.tones, Calls: u.calls, Groups: u.groups, Privates: u.privates,
	})
	env.Handle(u.requests, remoteCalls.Ask)
}

func addTexts(u *UE) {
	texts := text.New(text.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Events: u.events, Counters: u.counters, Link: u.link, Keyring: u.keyring,
		Signalling: u.signalling, Presence: u.presence, Delivery: u.delivery, Tones: u.tones, Groups: u.groups, Store: u.store, CatchUp: u.catchUp,
		SinceBoot: u.sinceBoot,
	})
	u.timed = append(u.timed, texts)
	u.describers = append(u.describers, texts.Describe)
	env.Handle(u.requests, texts.Send)
	env.Handle(u.requests, texts.MarkRead)
}

func addConfirmations(u *UE) {
	if !u.confirms() {
		return
	}
	confirmations := heard.New(heard.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.sideRandom, Events: u.events, Link: u.link, Signalling: u.signalling, Presence: u.presence,
		Delivery: u.delivery, Lines: u.lines, Tones: u.tones, Tapes: u.tapes,
	})
	u.describers = append(u.describers, confirmations.Describe)
	u.onStop = append(u.onStop, confirmations.Stop)
}

func addMissedBursts(u *UE) {
	bursts := missed.New(missed.Deps{
		Settings: u.settings, Clock: u.clock, Events: u.events, Health: u.health, Store: u.store, Signalling: u.signalling, Delivery: u.delivery,
		Lines: u.lines, Speaker: u.speaker, Tapes: u.tapes, CatchUp: u.catchUp,
	})
	env.Handle(u.requests, bursts.Replay)
	u.describers = append(u.describers, bursts.Describe)
	u.onStop = append(u.onStop, bursts.Stop)
}

func addVOX(u *UE) {
	if u.settings.Audio.VOX {
		vox.Start(u.settings, u.clock, u.microphone, u.speaker, u.ptt)
	}
}

func addBridges(u *UE) {
	deps := bridge.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Health: u.health, Counters: u.counters, Link: u.link, Lines: u.lines, Calls: u.calls,
	}
	for _, g := range u.groups.Standing() {
		if g.Settings().Bridge.IsValid() {
			u.timed = append(u.timed, bridge.New(deps, g))
		}
	}
}

func addATAK(u *UE) {
	if !u.settings.Network.ATAK.IsValid() {
		return
	}
	feed := atak.New(atak.Deps{
		Settings: u.settings, Clock: u.clock, Events: u.events, Health: u.health, Store: u.store, Link: u.link,
		Presence: u.presence, Position: u.position, Alerts: u.alerts,
	})
	u.timed = append(u.timed, feed)
	u.onLinkUp = append(u.onLinkUp, feed.ReportSoon)
}

func addLinkTests(u *UE) {
	tests := linktest.New(linktest.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Link: u.link, Keyring: u.keyring, Signalling: u.signalling, Presence: u.presence,
	})
	env.Handle(u.requests, tests.Run)
}

func addParrot(u *UE) {
	p := parrot.New(parrot.Deps{Clock: u.clock, Events: u.events, Keyring: u.keyring, Speaker: u.speaker, Recorder: u.recorder, Calls: u.calls, PTT: u.ptt})
	env.Handle(u.requests, p.Run)
}

func addPrompts(u *UE) {
	p := prompts.New(prompts.Deps{
		Settings: u.settings, Clock: u.clock, Events: u.events, Health: u.health, Requests: u.requests, Phrases: u.phrases,
		Link: u.link, Presence: u.presence, Tones: u.tones, Groups: u.groups,
	})
	u.timed = append(u.timed, p)
}

func addMismatchWatch(u *UE) { mismatch.Start(u.settings, u.health, u.keyring, u.presence) }

func addKeyUpdates(u *UE) {
	spreader := keyupdate.New(keyupdate.Deps{
		Settings: u.settings, Clock: u.clock, Random: u.random, Jobs: u.jobs, Events: u.events, Counters: u.counters,
		Link: u.link, Keyring: u.keyring, Presence: u.presence,
	})
	u.signalling.HandleSpread(spreader.Receive)
	u.onLinkUp = append(u.onLinkUp, spreader.Start)
	env.Handle(u.requests, spreader.Load)
}
