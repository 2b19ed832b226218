package heard

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet/ext"
)

const (
	// Those who have not answered are asked again at this interval, and given up after so many rounds,
	// which is within a second.
	roundTime = 150 * time.Millisecond
	rounds    = 6
	// maxByUnicast is how many are asked again, each by itself, in one round.
	maxByUnicast = 16
)

// rollCall is the wait for the answers about one burst.
type rollCall struct {
	burst    voice.SpokenBurst
	question ext.Elements
	endedAt  time.Duration
	round    int
	timer    *env.Timer
	before   *rollCall // about the stretch before, in a burst that is longer than one; or nil

	awaited         []string // in range, and have not answered
	heard, notHeard []string
}

func (c *Confirmations) ask(burst *voice.SpokenBurst) {
	r := &rollCall{burst: *burst, endedAt: c.clock.Now(), awaited: c.awaitedIn(burst.Call)}
	if c.unfinished != nil && c.unfinished.burst.SSRC == burst.SSRC {
		r.before, c.unfinished = c.unfinished, nil
	}
	if burst.GoesOn {
		r.burst.Reply, c.unfinished = nil, r
	} else {
		burst.Reply = nil
	}
	r.question = ext.Elements{
		Kind: spokenKind, SSRC: burst.SSRC, Sequence: uint32(burst.First), Count: uint32(burst.Count), Length: uint32(burst.Length.Milliseconds()),
	}
	if group := burst.Call.Group; group != "" {
		r.question.Groups = []string{group}
	}
	c.asking = append(c.asking, r)
	if !burst.IsCutOff { // Else the air is for the one who has taken the floor.
		c.askAll(r)
	}
	r.timer = c.clock.After(c.link.Stretched(roundTime), func() { c.nextRound(r) })
}

func (c *Confirmations) askAll(r *rollCall) {
	c.delivery.Hasten(func() { c.send(r, r.burst.Channel) })
}

func (c *Confirmations) send(r *rollCall, to ...netip.Addr) {
	c.signalling.TellGroup(r.burst.Call.Group, r.question, to...)
}

// nextRound waits for one round even if nobody is awaited, in which a radio that is not known yet can answer.
func (c *Confirmations) nextRound(r *rollCall) {
	r.round++
	if r.burst.IsCutOff && r.round == 1 {
		r.timer.Restart(c.link.Stretched(roundTime))
		c.askAll(r)
		return
	}
	if r.round == rounds || len(r.awaited) == 0 {
		c.finish(r)
		return
	}
	r.timer.Restart(c.link.Stretched(roundTime))
	if time.Duration(r.round)*roundTime < c.answerSpread() {
		return
	}
	if len(r.awaited) > maxByUnicast {
		c.send(r, r.burst.Channel)
		c.random.Shuffle(len(r.awaited), func(i, j int) { r.awaited[i], r.awaited[j] = r.awaited[j], r.awaited[i] })
	}
	for _, user := range r.awaited[:min(len(r.awaited), maxByUnicast)] {
		c.send(r, c.presence.AddrOf(user))
	}
}

func (c *Confirmations) receiveAnswer(from signalling.Origin, e ext.Elements) {
	r := list.Find(c.asking, func(r *rollCall) bool { return r.question.SSRC == e.SSRC && r.question.Sequence == e.Sequence })
	if r == nil || !from.SpeaksFor(r.burst.Call.Group) || e.From == c.settings.ID {
		return
	}
	if call := r.burst.Call; call.Kind == api.KindPrivate && e.From != call.Peer {
		return
	}
	answered := &r.notHeard
	if e.Kind == heardKind {
		answered = &r.heard
	}
	if !slices.Contains(*answered, e.From) && len(*answered) < c.settings.Limits.Peers {
		*answered = append(*answered, e.From)
	}
	wasAwaited := slices.Contains(r.awaited, e.From)
	r.awaited = list.Without(r.awaited, e.From)
	// One who has missed it may have another radio that has not, so that waits for the round's end.
	if wasAwaited && len(r.awaited) == 0 && len(r.notHeard) == 0 {
		c.finish(r)
	}
}

func (c *Confirmations) finish(r *rollCall) {
	r.timer.Stop()
	c.asking = list.Without(c.asking, r)
	if r.before != nil {
		r.notHeard = append(r.notHeard, r.heard...)
		r.heard = list.Filter(r.heard, func(user string) bool { return slices.Contains(r.before.heard, user) })
		r.before = nil
	}
	if r.burst.GoesOn {
		return
	}
	burst, audience := &r.burst, c.audienceOf(r)
	if r.endedAt >= c.lastEndedAt {
		c.last, c.lastEndedAt = &api.SentBurst{Group: burst.Call.Group, Audience: audience}, r.endedAt
	}
	result := burst.Call.Result("")
	c.events.Emit(api.Event{
		Type: api.BurstConfirmed, Call: result.Call, Group: result.Group, Peer: result.Peer, Seconds: burst.Length.Seconds(), Audience: audience,
	})
	if audience.IsUnheard() && !burst.IsBridged && !burst.IsCutOff {
		c.tones.Announce(tone.Unheard)
	}
	burst.Result.Audience = audience
	burst.Reply.Succeed(burst.Result)
}

// Stop answers each Talk that waits, with no word of who heard it.
func (c *Confirmations) Stop() {
	for _, r := range c.asking {
		r.timer.Stop()
		r.burst.Reply.Succeed(r.burst.Result)
	}
	c.asking = nil
}
