package client

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
)

const warnPort = "port"

// begin starts an input, which then goes to the layer that it is for, and ends with finish.
func (u *UE) begin(now Clock) { u.clock.Set(env.Instant(now)) }

// Advance runs whatever is due.
func (u *UE) Advance(now Clock) *Output {
	u.begin(now)
	return u.finish()
}

// Do starts a request. Its Reply comes in this Output or a later one.
func (u *UE) Do(now Clock, id Ticket, request api.Request) *Output {
	u.begin(now)
	u.requests.Start(env.Ticket(id), request)
	u.calls.Router().FollowUser()
	return u.finish()
}

// Abandon undoes a request whose maker has gone: a talk lets go of PTT, and a call that
// is not yet answered is withdrawn.
func (u *UE) Abandon(now Clock, id Ticket) *Output {
	u.begin(now)
	u.requests.Abandon(env.Ticket(id))
	u.calls.Router().FollowUser()
	return u.finish()
}

// Receive handles a datagram, and keeps nothing that points into it.
func (u *UE) Receive(now Clock, d Datagram) *Output {
	u.begin(now)
	u.link.Receive(link.Datagram{From: d.From, To: d.To, Payload: d.Payload, Far: d.Far, Waited: d.Waited})
	return u.finish()
}

// Capture takes sound from the microphone, which had delivered it all by the given
// time on the Mono scale. It may alter samples.
func (u *UE) Capture(now Clock, delivered time.Duration, samples []int16) *Output {
	u.begin(now)
	u.microphone.Capture(delivered, samples)
	return u.finish()
}

// Play fills chunk with what the speaker should sound next, and reports whether that is
// more than silence. While Output.Playing, call it at the speaker's pace, always with
// the same length.
func (u *UE) Play(now Clock, chunk []int16) (out *Output, audible bool) {
	u.begin(now)
	audible = u.speaker.Play(chunk)
	return u.finish(), audible
}

// Finish takes back a job whose Work has returned.
func (u *UE) Finish(now Clock, j *Job) *Output {
	u.begin(now)
	u.jobs.Finish((*env.Job)(j))
	return u.finish()
}

// Synthesised takes the sound of one of Output.Phrases, at pcm.Rate, or nil if there is to be none.
// The UE keeps the sound, and never changes it. A tone stands in for one that is late.
func (u *UE) Synthesised(now Clock, phrase string, sound []int16) *Output {
	u.begin(now)
	u.phrases.Deliver(phrase, sound)
	return u.finish()
}

// SetLink says that the link has come up, changed or gone down. For standby, the Output holds a
// goodbye, to be sent before the link is left.
func (u *UE) SetLink(now Clock, state Link) *Output {
	u.begin(now)
	if state.Standby && state.Err != nil && u.link.IsUp() {
		for _, stop := range u.onStop {
			stop()
		}
		u.presence.Stop()
	}
	u.link.SetState(link.State(state))
	if !u.link.IsUp() {
		u.loseLink()
		return u.finish()
	}
	for _, linkUp := range u.onLinkUp {
		linkUp()
	}
	return u.finish()
}

// SendFailed says that a datagram could not be sent.
func (u *UE) SendFailed(now Clock, to netip.AddrPort, err error) *Output {
	u.begin(now)
	switch u.link.NoteSendFailure(to, err) {
	case link.Passing: // which a burst that is under way rides out
		u.lines.DenyRequests()
		u.calls.DenyProbes()
	case link.Lasting:
		u.loseLink()
	}
	return u.finish()
}

func (u *UE) loseLink() {
	u.lines.LoseLink()
	u.calls.LoseLink()
}

// SetDate gives the true date, as a position receiver has it. Where Clock.Wall disagrees, it
// stamps what is sent to ATAK. The zero time forgets it.
func (u *UE) SetDate(now Clock, date time.Time) *Output {
	u.begin(now)
	u.position.SetDate(env.Instant(now), date)
	return u.finish()
}

// ListenFailed says that an endpoint of Output.Listen could not be opened.
func (u *UE) ListenFailed(now Clock, at netip.AddrPort, err error) *Output {
	u.begin(now)
	u.health.Notice(warnPort, "%v", err)
	u.calls.LoseEndpoint(at)
	return u.finish()
}

// Report raises the health warning with the given code, or if problem is nil, clears it.
func (u *UE) Report(now Clock, code string, problem error) *Output {
	u.begin(now)
	if problem == nil {
		u.health.Clear(code)
		return u.finish()
	}
	u.health.Raise(code, Never, problem.Error())
	if code == WarnMicrophone {
		u.lines.LoseMicrophone()
	}
	return u.finish()
}

// Stop ends every call and says goodbye. Go on driving the UE until it is Settled.
func (u *UE) Stop(now Clock) *Output {
	u.begin(now)
	u.link.Stop()
	u.calls.Stop()
	u.presence.Stop()
	return u.finish()
}
