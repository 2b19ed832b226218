package voice

import (
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/media/pcm"
)

// This file is a burst's speech: where it comes from, and how it is paced onto the wire.

const (
	// A backlog is sent at so many times real time; listeners win the delay back in pauses. Where multicast
	// is held the backlog is long, and its copies would fill the channel at the usual speed.
	usualBacklogSpeed, heldBacklogSpeed = 4, 2

	maxBacklog = 4 * pcm.Rate // samples
	// keepingTime is how long speech waits for its call to be set up. It would then be stale.
	keepingTime = 5 * time.Second
	// firstPacketHold lets listeners open their ports after an announcement.
	firstPacketHold = 30 * time.Millisecond
	// tailPatience is how long the last of the speech may take to leave the microphone.
	tailPatience = 60 * time.Millisecond
)

// source is where a burst's speech comes from.
type source uint8

const (
	fromMicrophone source = iota
	fromClip
	fromSilence // a clip of it, which holds the floor until the user presses
	fromBridge
)

// stage says whether more speech is to come.
type stage uint8

const (
	flowing  stage = iota
	draining       // PTT is up, and the last of the speech is on its way through the microphone
	complete       // it is all here, unless PTT is pressed again
)

type speech struct {
	source    source
	stage     stage
	backlog   []int16       // not yet sent
	keptSince time.Duration // when the first of that came

	// The microphone's sound between these times belongs here. until is Never unless draining.
	from, until time.Duration

	clip   []int16       // what is left of it
	clipAt time.Duration // when its next frame has been "spoken"
}

func (s *speech) isClosing() bool { return s.stage != flowing }

func (s *speech) hasClip() bool { return s.source == fromClip || s.source == fromSilence }

func (s *speech) flow() { s.stage, s.until = flowing, env.Never }

func (s *speech) drainUntil(t time.Duration) { s.stage, s.until = draining, min(s.until, t) }

func (s *speech) stopClip() {
	if s.hasClip() {
		s.source, s.clip = fromMicrophone, nil
	}
}

// pacing is what has been sent.
type pacing struct {
	sendAt time.Duration // no frame goes before this
	sent   int           // samples
	packet []byte        // reused for each frame
}

func (p *pacing) seconds() float64 { return pcm.Duration(p.sent).Seconds() }

// hasPacket reports whether the burst is being sent, and has speech enough for the next packet.
func (b *Burst) hasPacket() bool {
	return b.IsTalking() && b.line.IsOpen() && len(b.speech.backlog) >= b.line.session.packetSize
}

// IsSayingClip reports whether the speech is a clip, or silence.
func (b *Burst) IsSayingClip() bool { return b.speech.hasClip() }

// IsBridged reports whether a bridge supplies the speech. The user's press takes it over.
func (b *Burst) IsBridged() bool { return b.speech.source == fromBridge }

// Bridge makes a new burst one whose speech is given by Feed, up to Complete.
func (b *Burst) Bridge() {
	b.speech.source = fromBridge
	b.holders = holders{bridgeSource}
}

// Feed adds speech, unless too much is waiting to be sent.
func (b *Burst) Feed(samples []int16) {
	if len(b.speech.backlog) < maxBacklog {
		b.keep(samples)
	}
}

func (b *Burst) keep(samples []int16) {
	if len(b.speech.backlog) == 0 {
		b.speech.keptSince = b.now()
	}
	b.speech.backlog = append(b.speech.backlog, samples...)
}

func (b *Burst) say(from source, clip []int16) {
	b.speech.source = from
	b.speech.clip = clip
	b.speech.clipAt = max(b.now(), b.pacing.sendAt) + pcm.FrameTime
}

func (b *Burst) captureFrom(t time.Duration) { b.speech.from = t }

func (b *Burst) capturesUntil() time.Duration { return b.speech.until }

// capture takes its share of what the microphone had delivered by the given time.
func (b *Burst) capture(delivered time.Duration, samples []int16) {
	s, start := &b.speech, delivered-pcm.Duration(len(samples))
	index := func(t time.Duration) int { return pcm.Samples(min(max(t, start), delivered) - start) }
	keeps := b.IsTalking() || (b.phase == requesting && b.settings().FloorRemedies.Has(floor.KeepEarlySpeech))
	if first, last := index(s.from), index(s.until); keeps && first < last && len(s.backlog) < maxBacklog {
		// Silence stands for what came before the press, so that each frame ends with a
		// delivery and does not wait for the next.
		if b.pacing.sent == 0 && len(s.backlog) == 0 {
			b.keep(make([]int16, first))
		}
		b.keep(samples[first:last])
	}
	if delivered >= s.until {
		b.Complete()
	}
}

// Complete says that the speech is all here. The burst ends when that has been sent.
func (b *Burst) Complete() {
	b.microphone().drop(b)
	if b.speech.stage == complete {
		return
	}
	b.speech.stage, b.speech.until = complete, env.Never
	switch b.phase {
	case talking:
		b.pad()
	case waiting:
		b.End(env.Cancelled)
	}
}

// pad adds the silence that carries the last of the speech all the way to the listeners.
func (b *Burst) pad() {
	s := &b.speech
	size := b.line.session.packetSize
	packets := (len(s.backlog) + b.line.session.sender.Tail() + size - 1) / size
	s.backlog = append(s.backlog, make([]int16, packets*size-len(s.backlog))...)
}

// Deadline returns when a frame is to be sent or taken from the clip, or the microphone or the
// call is waited for no longer.
func (b *Burst) Deadline() time.Duration {
	s, deadline := &b.speech, env.Never
	if s.stage == draining {
		deadline = s.until + tailPatience
	}
	if b.IsTalking() && s.hasClip() {
		deadline = min(deadline, s.clipAt)
	}
	if b.hasPacket() {
		deadline = min(deadline, b.pacing.sendAt)
	}
	return min(deadline, b.staleAt())
}

func (b *Burst) staleAt() time.Duration {
	if b.phase != requesting || b.line.IsOpen() || len(b.speech.backlog) == 0 {
		return env.Never
	}
	return b.speech.keptSince + keepingTime
}

func (b *Burst) advance() {
	switch now := b.now(); {
	case now >= b.staleAt() && b.speech.isClosing():
		b.End(env.Unreachable)
	case now >= b.staleAt():
		b.Wait()
	case b.hasPacket() && now >= b.pacing.sendAt:
		b.sendPacket()
	case b.IsTalking() && b.speech.hasClip() && now >= b.speech.clipAt:
		b.sayFrame()
	default:
		b.Complete()
	}
}

// sayFrame moves a frame from the clip to the backlog.
func (b *Burst) sayFrame() {
	s := &b.speech
	n := min(len(s.clip), pcm.Frame)
	s.backlog = append(s.backlog, s.clip[:n]...)
	s.clip = s.clip[n:]
	s.clipAt += pcm.FrameTime
	if len(s.clip) > 0 {
		return
	}
	s.stopClip()
	if b.talk != nil {
		b.letGo(b.talk.source)
	} else {
		b.Complete()
	}
}

func (b *Burst) sendPacket() {
	session := b.line.session
	s, p := &b.speech, &b.pacing
	b.line.owner.Notify(Sending)
	isWellHeard := b.line.lines.delivery.IsWellHeard(session.remote.Audio)
	session.sender.SpareRedundancy(isWellHeard)
	session.protector.SpareAuthorisations(isWellHeard)
	var err error
	p.packet, err = session.sender.AppendPacket(p.packet[:0], s.backlog[:session.packetSize])
	if err != nil {
		b.line.lines.health.Notice(env.WarnCodec, "encoding failed: %v", err)
		b.End(env.MediaFailure)
		return
	}
	session.sendRTP(p.packet, s.source)
	b.addToStretch(session)
	if b.isHeld() {
		b.line.owner.Notify(Spoken)
	}
	s.backlog = pcm.Drop(s.backlog, session.packetSize)
	p.sent += session.packetSize
	p.sendAt = b.now() + pcm.Duration(session.packetSize)/b.backlogSpeed()
	if s.stage == complete && len(s.backlog) < session.packetSize {
		b.End(Released)
	}
}

func (b *Burst) backlogSpeed() time.Duration {
	if !b.line.session.private && b.line.lines.delivery.OwnHold() > 0 {
		return heldBacklogSpeed
	}
	return usualBacklogSpeed
}
