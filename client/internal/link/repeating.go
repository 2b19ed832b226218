package link

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media/relay"
)

// This file is the work of a radio that is set to be a repeater.

const (
	// turnTime is how long it leaves each repeater that comes before it to repeat a frame.
	turnTime   = 8 * time.Millisecond
	maxWaiting = 64 // frames
	// So many repeaters that could serve a radio keep getting the speech, so that one may die.
	standbys = 2
)

type repeating struct {
	beaconAt time.Duration
	clients  []*client // in the order that they came
	byAddr   map[netip.Addr]*client
	waiting  []*waitingFrame
	withheld withheld
}

// waitingFrame is one that is repeated unless other repeaters serve the needy first.
type waitingFrame struct {
	relay.Frame
	needy        []*client
	isPrecaution bool // They are thought to have it already.
	turn         int
	due          time.Duration
}

func (w *waitingFrame) Deadline() time.Duration { return w.due }

func (l *Link) isRepeater() bool { return l.settings.Relay != "" }

// joinsTwoLinks reports whether this radio repeats between two links, and not on one.
func (l *Link) joinsTwoLinks() bool { return l.isRepeater() && l.settings.Relay != l.state.Iface }

// isSelective reports whether it repeats only what is needed. Between two links, all is.
func (l *Link) isSelective() bool { return l.isRepeater() && !l.joinsTwoLinks() && l.isThrifty() }

func (r *repeating) deadline() time.Duration {
	return min(r.beaconAt, env.Earliest(r.waiting), r.withheld.noticeAt)
}

func (l *Link) advanceRepeating() {
	r, now := &l.repeating, l.clock.Now()
	switch w, due := env.Soonest(r.waiting); {
	case due <= now:
		r.waiting = list.Without(r.waiting, w)
		l.takeTurn(w)
	case r.withheld.noticeAt <= now:
		l.tellWithheld()
	default:
		l.sendRepeaterBeacon()
	}
}

func (l *Link) sendRepeaterBeacon() {
	name := l.settings.ID
	if l.settings.Keys != nil { // a beacon is not sealed
		name = ""
	}
	beacon := relay.Beacon(name)
	l.sendTaggedBeacon(beacon)
	l.putForAll(beacon)
	if l.joinsTwoLinks() {
		l.put(Datagram{To: l.relayChannel(), Payload: beacon, Far: true})
	}
	l.repeating.beaconAt = l.clock.Now() + l.pace().repeaterInterval
	if l.isSelective() { // Repeaters that start together would otherwise collide for ever.
		l.repeating.beaconAt -= env.RandomWait(l.random, l.pace().repeaterInterval/10)
	}
	l.forgetOldClients()
}

// considerRepeating sees each frame that comes, each time that it does.
func (l *Link) considerRepeating(frame relay.Frame, carrier Datagram, isNew bool) {
	from := carrier.From.Addr()
	if !carrier.Far {
		l.noteSenders(frame, from)
	}
	switch {
	case !isNew:
		l.noteRepeat(frame, from)
	case frame.Hops >= relay.MaxHops || frame.To.Addr() == l.Addr():
	case l.isSelective() && len(l.repeating.clients) < maxClients:
		l.repeatIfNeeded(frame, from)
	case l.joinsTwoLinks() && !carrier.Far:
		l.put(Datagram{To: l.relayChannel(), Payload: l.passedOn(frame), Far: true})
	default:
		l.repeat(frame)
	}
}

// repeatIfNeeded repeats a group's signalling and floor control in any case, but for a talker's reminders.
// A press cannot wait for this repeater to learn that someone has walked out of range.
func (l *Link) repeatIfNeeded(frame relay.Frame, from netip.Addr) {
	r := &l.repeating
	lacking := l.inNeedOf(frame, from)
	w := &waitingFrame{Frame: frame, needy: lacking}
	if len(lacking) == 0 && frame.Hops == 0 && l.isGroupControl(frame) && !l.isTalking(frame.Origin) {
		w.needy = l.listeningTo(frame)
		w.isPrecaution = true
	}
	if len(w.needy) == 0 {
		l.withhold(frame, from)
		l.pause(frame)
		l.noteSpoken(frame)
		return
	}
	w.turn = l.turnAmong(w.needy, lacking, frame.Origin, from)
	if w.turn == 0 || l.takesUnicast(l.clientAt(frame.To.Addr())) || len(r.waiting) == maxWaiting {
		l.takeTurn(w)
		return
	}
	w.Payload = slices.Clone(frame.Payload)
	w.due = l.clock.Now() + time.Duration(w.turn)*turnTime
	r.waiting = append(r.waiting, w)
}

func (l *Link) isGroupControl(f relay.Frame) bool {
	return f.To.Addr().IsMulticast() && f.To.Addr() != l.settings.Network.Signalling && !IsSpeech(f.To, f.Payload)
}

func (l *Link) noteSpoken(frame relay.Frame) {
	if c := l.clientAt(frame.Origin); c != nil && (isGroupSpeech(frame) || l.isGroupControl(frame)) {
		c.spokeAt = l.clock.Now()
	}
}

// isTalking knows that from the Pause, and from the reminders that have kept coming since.
func (l *Link) isTalking(origin netip.Addr) bool {
	c := l.clientAt(origin)
	return c != nil && l.clock.Within(c.pausedAt, c.pace().pauseLife) && l.clock.Within(c.spokeAt, c.pace().reminderGap)
}

func (l *Link) takeTurn(w *waitingFrame) {
	if !w.isPrecaution {
		l.resume(l.clientAt(w.Origin))
	}
	l.repeat(w.Frame)
}

// noteRepeat takes another repeater's repeat of a frame, which serves those who hear that one.
func (l *Link) noteRepeat(frame relay.Frame, by netip.Addr) {
	r := &l.repeating
	w := list.Find(r.waiting, func(w *waitingFrame) bool { return w.ID == frame.ID })
	if w == nil || frame.Hops == 0 || !l.isTrusted(by) {
		return
	}
	w.needy = slices.DeleteFunc(w.needy, func(c *client) bool { return c.isServedBy(by) })
	if len(w.needy) > 0 {
		return
	}
	r.waiting = list.Without(r.waiting, w)
	if w.turn >= standbys {
		l.pause(w.Frame)
	}
}

// repeat sends a frame on this radio's own link.
func (l *Link) repeat(frame relay.Frame) {
	if addressee := l.clientAt(frame.To.Addr()); l.takesUnicast(addressee) {
		l.putOnLink(addressee.addr, l.passedOn(frame)) // which is quicker, and is retried
	} else {
		l.putForAll(l.passedOn(frame))
	}
}

// passedOn counts a repeat, and returns its octets, which are valid until the next frame.
func (l *Link) passedOn(frame relay.Frame) []byte {
	l.counters.Repeated++
	frame.Hops++
	l.repeaters.scratch = frame.Append(l.repeaters.scratch[:0])
	return l.repeaters.scratch
}

func (l *Link) putForAll(payload []byte) {
	l.put(Datagram{To: l.relayChannel(), Payload: payload})
	if l.courier != nil && l.courier.HasDeafNeighbour() {
		l.putOnLink(Everyone, payload)
	}
}

// pause spares a talker the frames that this repeater would only drop.
func (l *Link) pause(frame relay.Frame) {
	talker := l.clientAt(frame.Origin)
	if talker == nil || !talker.hasTold() || frame.Hops > 0 || !isGroupSpeech(frame) || l.clock.Within(talker.pausedAt, talker.pace().pauseSpacing) {
		return
	}
	talker.pausedAt = l.clock.Now()
	talker.pausedTo = frame.To
	l.sendNotice(talker.addr, relay.Notice{Kind: relay.Pause})
}

func (l *Link) resume(talker *client) {
	if talker != nil && l.clock.Within(talker.pausedAt, talker.pace().pauseLife) {
		talker.pausedAt = 0
		l.sendNotice(talker.addr, relay.Notice{Kind: relay.Resume})
	}
}
