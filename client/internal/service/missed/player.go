package missed

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
)

// pause sets one burst apart from the next.
const pause = 400 * time.Millisecond

// Replay answers as soon as the first begins.
func (b *Bursts) Replay(reply *env.Responder, r *api.Replay) error {
	if !r.Missed {
		return b.speaker.Replay(reply, r)
	}
	p, result := &player{bursts: b, queue: b.catchUp.Missed()}, api.Result{Outcome: "replaying"}
	if len(p.queue) == 0 {
		return env.Refuse(env.NothingHeard, "no missed speech waits to be played")
	}
	var length time.Duration
	for _, burst := range p.queue {
		length += burst.Speech.Length
		result.Missed = append(result.Missed, b.summaryOf(burst))
	}
	result.Seconds = length.Seconds()
	if err := b.speaker.PlayBack(p); err != nil {
		return err
	}
	reply.Succeed(result)
	return nil
}

// player decodes a packet at a time, as the speaker asks for it.
type player struct {
	bursts *Bursts
	queue  []*catchup.Item

	playing  *catchup.Item // or nil
	decoder  codec.Decoder
	payloads [][]byte // that are left of it
	sound    []int16  // decoded, and not yet played
}

// MixInto is for the speaker.
func (p *player) MixInto(chunk []int16) (goesOn bool) {
	for len(p.sound) < len(chunk) && (p.playing != nil || len(p.queue) > 0) {
		p.decodeMore()
	}
	n := min(len(p.sound), len(chunk))
	pcm.Mix(chunk, p.sound[:n])
	p.sound = pcm.Drop(p.sound, n)
	return n == len(chunk)
}

func (p *player) decodeMore() {
	switch {
	case p.playing == nil:
		p.begin(p.queue[0])
		p.queue = p.queue[1:]
	case len(p.payloads) == 0:
		p.bursts.catchUp.Played(p.playing)
		p.bursts.noteHeard(p.playing.ID)
		p.playing = nil
		if len(p.queue) > 0 {
			p.sound = append(p.sound, make([]int16, pcm.Samples(pause))...)
		}
	default:
		sound, err := p.decoder.Decode(p.sound, p.payloads[0])
		if err != nil {
			sound = p.decoder.Conceal(p.sound, nil)
		}
		p.sound, p.payloads = sound, p.payloads[1:]
	}
}

// begin passes over one that has been dropped meanwhile, or cannot be decoded here.
func (p *player) begin(burst *catchup.Item) {
	if !catchup.IsMissed(burst) {
		return
	}
	decoder, err := burst.Speech.Format.NewDecoder()
	if err != nil {
		p.bursts.health.Notice(env.WarnCodec, "a missed message from %s cannot be played: %v", burst.Author, err)
		p.bursts.catchUp.Played(burst)
		return
	}
	p.playing, p.decoder = burst, decoder
	p.payloads = burst.Speech.Payloads()
	p.bursts.emit(api.BurstReplayed, burst)
}
