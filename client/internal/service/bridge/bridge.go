// Package bridge ties a group to a multicast address of plain RTP, for radios, desk phones and
// paging speakers that have no floor control. It carries one direction at a time, which is why
// nothing echoes.
package bridge

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call"
	"github.com/mcptt/mcptt/client/internal/call/group"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
)

// margin is the jitter margin of both directions, whose pull is a whole frame.
const margin = 20 * time.Millisecond

// maxCatchUp is the longest delay whose frames are made up. A suspend may have missed millions.
const maxCatchUp = 5 * time.Second

const warnDropped = "bridge-dropped"

// Deps is what a Bridge uses.
type Deps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Random   *rand.Rand
	Health   *env.Health
	Counters *api.Counters
	Link     *link.Link
	Lines    *voice.Lines
	Calls    *call.Table
}

// Bridge is that of one group.
type Bridge struct {
	clock    *env.Clock
	health   *env.Health
	counters *api.Counters
	link     *link.Link
	calls    *call.Table
	group    *group.Group

	tickAt time.Duration // of the next frame; Never while both sides are silent

	in  inbound
	out outbound
}

// New listens to the group, and at its bridge address.
func New(d Deps, g *group.Group) *Bridge {
	b := &Bridge{
		clock: d.Clock, health: d.Health, counters: d.Counters, link: d.Link, calls: d.Calls, group: g,
		tickAt: env.Never,
	}
	formats := codec.Formats()
	b.out.jitter = media.Link{Margin: margin}
	b.out.receiver = media.Receiver{Link: &b.out.jitter}
	b.out.to = g.Settings().Bridge
	b.out.sender = media.NewSender(media.SenderConfig{
		Format: formats[slices.IndexFunc(formats, func(f codec.Format) bool { return f.Name == g.Settings().BridgeCodec })],
		Tuning: d.Settings.Audio.Tuning, SSRC: d.Random.Uint32(), Timestamp: d.Random.Uint32(), Sequence: uint16(d.Random.Uint32()),
	})
	d.Link.ListenPlain(g.Settings().Bridge, b.receivePlain)
	d.Lines.Tap(b.receiveGroup)
	return b
}

// Deadline returns when the next frame is to be carried.
func (b *Bridge) Deadline() time.Duration { return b.tickAt }

// Advance carries it.
func (b *Bridge) Advance() {
	if b.clock.Since(b.tickAt) > maxCatchUp {
		b.tickAt = b.clock.Now()
	}
	b.tickAt += pcm.FrameTime
	b.carryIn()
	b.carryOut()
	if b.in.isIdle() && b.out.receiver.Deadline() == env.Never {
		b.tickAt = env.Never
	}
}

func (b *Bridge) startTicking() { b.tickAt = min(b.tickAt, b.clock.Now()+pcm.FrameTime) }
