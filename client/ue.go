package client

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/broadcast"
	"github.com/mcptt/mcptt/client/internal/call/emergency"
	"github.com/mcptt/mcptt/client/internal/call/group"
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
)

// UE is one radio. It is for one goroutine.
type UE struct {
	settings *config.Settings
	out      Output

	// The layers, lowest first. No part of them holds the UE.
	clock  *env.Clock
	random *rand.Rand
	// sideRandom is for what goes on beside the calls, whose own draws then do not depend on that.
	sideRandom *rand.Rand
	counters   *api.Counters
	jobs       *env.Jobs
	phrases    *env.Phrases
	sinceBoot  time.Duration // as in Config
	events     *env.Events
	health     *env.Health
	store      *env.Store
	requests   *env.Requests

	link *link.Link

	keyring  *security.Keyring
	sealer   *security.Sealer
	streams  *security.Streams
	callKeys *security.CallKeys

	signalling *signalling.Signalling

	position *presence.Position
	presence *presence.Presence
	delivery *delivery.Delivery

	tones      *voice.Tones
	microphone *voice.Microphone
	recorder   *voice.Recorder
	lines      *voice.Lines
	speaker    *voice.Speaker

	calls      *call.Table
	broadcasts *broadcast.Broadcasts
	groups     *group.Groups
	privates   *private.Calls
	alerts     *emergency.Alerts
	catchUp    *catchup.CatchUp
	tapes      *catchup.Tapes // nil unless something needs them
	ptt        *ptt.PTT

	// The layers and the services take their turns in these lists.
	timed      []env.Timed
	describers []func(*api.Status)
	onLinkUp   []func()
	onStop     []func()
}

// New returns a radio whose link is down until SetLink. The settings are to come from
// config.Build. As there, a radio with no group is in the group "all". With no settings at
// all it has the defaults, and a warning.
func New(cfg Config) *UE {
	u := &UE{settings: completed(cfg.Settings)}
	u.makeLayers(cfg)
	for _, add := range services {
		add(u)
	}
	if cfg.Settings == nil {
		u.health.Raise("settings", Never, "this radio was made with no settings, so it has the defaults")
		u.events.Flush() // it is no change, and the status shows it
	}
	return u
}

func completed(s *config.Settings) *config.Settings {
	if s != nil && len(s.Groups) > 0 {
		return s
	}
	defaults, _ := config.Build("radio", nil) // they are valid
	if s == nil {
		return defaults
	}
	grouped := *s
	grouped.Groups = []config.Group{config.DerivedGroup("sip:all@" + cmp.Or(s.Domain, defaults.Domain))}
	return &grouped
}

// Status describes the radio.
func (u *UE) Status() api.Status {
	s := api.Status{
		ID: u.settings.ID, Counters: *u.counters,
		Aliases: []string{}, Calls: []api.CallStatus{}, Alerts: []api.AlertFrom{}, Warnings: []api.Warning{},
	}
	for _, describe := range u.describers {
		describe(&s)
	}
	u.position.MeasureAlerts(s.Alerts)
	return s
}

// Peers lists the radios in range, by ID.
func (u *UE) Peers() []api.Peer {
	peers := u.presence.Peers()
	for i := range peers {
		u.delivery.DescribePeer(&peers[i])
		peers[i].Offset = u.position.Current().OffsetTo(peers[i].Location)
	}
	return peers
}

// Settled reports whether the other radios have been told of every call that has ended.
func (u *UE) Settled() bool {
	return u.lines.Settled() && u.privates.Settled() && u.broadcasts.Settled() && u.sealer.Settled()
}
