package voice

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	maxTalkers = 16 // remembered in one call
	// maxKept, in samples, is the longest stretch that is kept for replay, or in one recording.
	// It holds a burst that runs to the usual talk limit.
	maxKept = 32 * pcm.Rate

	// The far end of a duplex call speaks when its level is so many times its noise, and above
	// so many decibels.
	speechOverNoise  = 3
	quietestSpeechDB = -50

	// A burst of so many packets warns of the link if it lost so many per cent, or had so many
	// milliseconds of jitter.
	enoughPackets = 50
	heavyLoss     = 15
	clumpJitter   = 25

	warnClumps = "clumped-packets"
	warnLoss   = "packet-loss"
)

// hearing is a session's memory of who has talked, and of what was said last.
type hearing struct {
	talkers  []talker // latest last
	sound    []int16  // of the burst being played
	serial   uint64   // of its recording, or 0 while that is empty
	sounding bool
	activity pcm.Activity // of the far end of a duplex call
}

type talker struct {
	ssrc uint32
	user string
	last *media.Stats // of the last burst to end
}

func (h *hearing) indexOf(ssrc uint32) int {
	return slices.IndexFunc(h.talkers, func(t talker) bool { return t.ssrc == ssrc })
}

func (h *hearing) knows(ssrc uint32) bool { return h.indexOf(ssrc) >= 0 }

func (h *hearing) userOf(ssrc uint32) string {
	if i := h.indexOf(ssrc); i >= 0 {
		return h.talkers[i].user
	}
	return ""
}

// note returns a talker, whom it adds if new.
func (h *hearing) note(ssrc uint32) *talker {
	if i := h.indexOf(ssrc); i >= 0 {
		return &h.talkers[i]
	}
	h.talkers = list.AppendBounded(h.talkers, talker{ssrc: ssrc}, maxTalkers)
	return &h.talkers[len(h.talkers)-1]
}

func (h *hearing) name(ssrc uint32, user string) {
	t := h.note(ssrc)
	t.user = cmp.Or(user, t.user)
}

// detectSpeech takes the next stretch of sound, and reports whether it stands out from the far end's room.
func (h *hearing) detectSpeech(samples []int16) bool {
	level, noise, _ := h.activity.Measure(samples)
	return level > speechOverNoise*noise && pcm.Decibels(level) > quietestSpeechDB
}

// pull fills samples from the jitter buffer, and reports whether there was anything to play.
func (s *session) pull(samples []int16) (audible bool) {
	audible = s.receiver.Pull(s.now(), samples)
	if !audible {
		return false
	}
	s.remember(samples)
	if s.floor == nil { // the packets of a duplex call come whether or not anyone speaks
		speaks := s.hearing.detectSpeech(samples)
		if speaks {
			s.line.owner.Notify(Heard)
		}
	}
	return true
}

// remember adds to the burst being played.
func (s *session) remember(samples []int16) {
	h := &s.hearing
	if !h.sounding {
		h.sounding = true
		s.line.Emit(api.Event{Type: api.BurstStarted, User: s.talker})
	}
	if len(h.sound) == 0 {
		h.serial = s.lines.recorder.begin()
	}
	if len(h.sound) >= maxKept/8 { // one last step, in place of many that each leave garbage
		h.sound = slices.Grow(h.sound, maxKept-len(h.sound))
	}
	h.sound = append(h.sound, samples...)
	if len(h.sound) >= maxKept {
		s.record(cmp.Or(s.talker, s.line.Call().Peer))
	}
}

func (s *session) record(user string) {
	if len(s.hearing.sound) > 0 {
		s.hearing.sound = s.lines.recorder.keep(s.line, user, s.hearing.serial, s.hearing.sound)
		s.hearing.serial = 0
	}
}

// unrecorded returns a burst that has been played out, and is recorded a moment later.
func (s *session) unrecorded() []int16 {
	if s.receiver.Playing() {
		return nil
	}
	return s.hearing.sound
}

// endHeardBurst reports on another radio's burst.
func (s *session) endHeardBurst(stats media.Stats) {
	ls := s.lines
	s.hearing.note(stats.SSRC).last = &stats
	ls.counters.Malformed += uint64(stats.Malformed)
	r := s.reception(stats)
	s.line.Emit(api.Event{Type: api.BurstEnded, User: r.User, Reception: &r})
	s.record(r.User)
	s.hearing.sounding = false

	if stats.Packets >= enoughPackets && r.LossPercent >= heavyLoss {
		ls.health.Notice(warnLoss, "%.0f%% of the speech packets from %s were lost; move closer, or stop Wi-Fi scans", r.LossPercent, cmp.Or(r.User, "a talker"))
	}
	if stats.Packets >= enoughPackets && r.JitterMS >= clumpJitter {
		ls.health.Notice(warnClumps, "speech arrives in clumps, which delays it; turn off Wi-Fi power saving on every station (see `mcptt doctor`)")
	}
}

func (s *session) reception(stats media.Stats) api.Reception {
	tenths := func(v float64) float64 { return math.Round(v*10) / 10 }
	r := api.Reception{
		Codec: string(stats.Codec), Packets: stats.Packets, Lost: stats.Lost,
		LossPercent: tenths(100 * float64(stats.Lost) / float64(stats.Packets+stats.Lost)),
		Repaired:    stats.Repaired, Concealed: stats.Concealed,
		JitterMS: tenths(stats.Jitter.Seconds() * 1000), BufferMS: tenths(stats.Delay.Seconds() * 1000),
	}
	r.User = s.hearing.userOf(stats.SSRC)
	if s.private {
		r.User = s.line.Call().Peer
	}
	return r
}

// receptions describes each talker's burst now, or else their last.
func (s *session) receptions() (all []api.Reception) {
	live := s.receiver.Live()
	for _, t := range s.hearing.talkers {
		if t.last != nil && !slices.ContainsFunc(live, func(now media.Stats) bool { return now.SSRC == t.ssrc }) {
			all = append(all, s.reception(*t.last))
		}
	}
	for _, stats := range live {
		all = append(all, s.reception(stats))
	}
	return all
}
