package voice

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
)

// talk is a request for one whole burst.
type talk struct {
	reply  *env.Responder
	source string
	length time.Duration // from the grant; 0 for a clip, or until abandoned
	timer  *env.Timer
}

// HasTalk reports whether a Talk is under way.
func (b *Burst) HasTalk() bool { return b.talk != nil }

// Talk holds PTT for a source and says a clip, and answers when that has gone. With no clip it
// takes the microphone: for length from the grant or, if that is 0, until the source lets go.
func (b *Burst) Talk(reply *env.Responder, source string, clip []int16, length time.Duration) {
	b.talk = &talk{reply: reply, source: source, length: length}
	if len(clip) == 0 {
		b.Hold(source)
	} else {
		b.resume()
		b.microphone().drop(b)
		b.holders = append(b.holders, source)
		b.speech.flow()
		b.say(fromClip, clip)
	}
	if b.IsTalking() {
		b.timeTalk()
	}
}

// AbandonTalk drops the Talk and the rest of its clip. Its source is still to let go.
func (b *Burst) AbandonTalk() {
	b.speech.stopClip()
	b.endTalk(env.Cancelled)
}

func (b *Burst) timeTalk() {
	if t := b.talk; t != nil && t.length > 0 && t.timer == nil {
		t.timer = b.line.lines.clock.After(t.length, func() { b.letGo(t.source) })
	}
}

// takeSentTalk returns the request of a Talk that has been sent to its end, or nil.
func (b *Burst) takeSentTalk(why env.Reason) *env.Responder {
	t := b.talk
	if t == nil || why != Released {
		return nil
	}
	b.talk = nil
	t.timer.Stop()
	return t.reply
}

// endTalk fails one that has not.
func (b *Burst) endTalk(why env.Reason) {
	t := b.talk
	if t == nil {
		return
	}
	b.talk = nil
	t.timer.Stop()
	t.reply.Fail(b.failure(why))
}
