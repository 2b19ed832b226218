package floor

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcptt/mcptt/floor/mcpt"
)

func joined(ssrc uint32) *Participant {
	cfg := Config{User: fmt.Sprint("sip:", ssrc), SSRC: ssrc, Timers: StandardTimers(), Remedies: AllRemedies}
	p, _ := Join(0, cfg, Bystander, Normal, Normal)
	return p
}

func TestOfTwoWhoAskEachOtherOnlyTheWinnerProceeds(t *testing.T) {
	low, high := joined(1), joined(2)
	low.Press(0)
	high.Press(0)
	lowConsents, highConsents := low.Consent(0, 2, 0), high.Consent(0, 1, 0)
	low.Proceed(0) // as if it had the other's consent from before that one pressed
	high.Proceed(0)
	if !lowConsents || highConsents || low.State() != PendingRequest || high.State() != HasPermission {
		t.Errorf("consents: %v and %v; states: %v and %v", lowConsents, highConsents, low.State(), high.State())
	}
}

func TestNobodyConsentsOrProceedsWhileATalkerIsHeard(t *testing.T) {
	const ms = time.Millisecond
	listener := joined(1)
	listener.Media(0, 9)
	whileHeard, later := listener.Consent(100*ms, 2, 0), listener.Consent(400*ms, 2, 0)
	listener.Media(500*ms, 9)
	listener.Press(500 * ms)
	listener.Proceed(510 * ms)
	if whileHeard || !later || listener.State() != PendingRequest {
		t.Errorf("consents: %v, and once it is quiet %v; state: %v", whileHeard, later, listener.State())
	}
}

// Its Floor Release was missed, and the link has held its speech back.
func TestTheAskersOwnSpeechIsNoObjection(t *testing.T) {
	listener := joined(1)
	listener.Media(0, 9)
	consents := listener.Consent(100*time.Millisecond, 9, 0)
	if !consents {
		t.Error("it objects")
	}
}

func TestADelayLengthensTheWindowAndWhatMayTrailARelease(t *testing.T) {
	const delay = 300 * time.Millisecond
	p := joined(1)
	p.SetDelay(delay)
	p.ReceiveAhead(0, mcpt.Message{Type: mcpt.Release, SSRC: 9, User: "sip:9"}, 300*time.Millisecond)
	p.Press(0)
	var now time.Duration
	for p.State() == PendingRequest {
		p.Media(min(now, delay), 9)
		now = p.Deadline()
		p.Advance(now)
	}
	if now != 120*time.Millisecond+delay {
		t.Errorf("the floor was won after %v", now)
	}
}

func TestWhatTrailsAReleaseIsNoRivalThoughItsSenderAsksAgain(t *testing.T) {
	p := joined(1)
	p.SetDelay(300 * time.Millisecond)
	p.ReceiveAhead(0, mcpt.Message{Type: mcpt.Release, SSRC: 9, User: "sip:9"}, 300*time.Millisecond)
	p.Press(0)
	p.Proceed(0)
	p.Receive(0, mcpt.Message{Type: mcpt.Request, SSRC: 9, User: "sip:9"})
	p.Media(200*time.Millisecond, 9)
	if p.State() != HasPermission {
		t.Errorf("it is in %v", p.State())
	}
}

func TestANewClaimEndsWhatTrailsARelease(t *testing.T) {
	const ms, lead = time.Millisecond, 300 * time.Millisecond
	release := mcpt.Message{Type: mcpt.Release, SSRC: 9, User: "sip:9"}
	for name, claim := range map[string]func(*Participant){
		"a Taken by the quick way": func(p *Participant) {
			p.ReceiveAhead(70*ms, mcpt.Message{Type: mcpt.Taken, SSRC: 9, User: "sip:9"}, lead)
		},
		"the Release by the slow way": func(p *Participant) { p.Receive(70*ms, release) },
	} {
		p := joined(1)
		p.ReceiveAhead(0, release, lead)
		p.Media(50*ms, 9)
		trailed := p.State()
		claim(p)
		p.Media(200*ms, 9)
		if trailed != Silence || p.State() != HasNoPermission {
			t.Errorf("%s: %v, and then %v", name, trailed, p.State())
		}
	}
}

func TestNothingTrailsAReleaseThatOnlyWithdrawsARequest(t *testing.T) {
	const ms, lead = time.Millisecond, 300 * time.Millisecond
	say := func(p *Participant, now time.Duration, what mcpt.Type) {
		p.ReceiveAhead(now, mcpt.Message{Type: what, SSRC: 9, User: "sip:9"}, lead)
	}
	for name, c := range map[string]struct {
		between func(*Participant)
		askedAt time.Duration
		want    State
	}{
		"it has just asked":                  {func(*Participant) {}, 2000 * ms, HasNoPermission},
		"it has talked since":                {func(p *Participant) { p.Media(2050*ms, 9) }, 2000 * ms, Silence},
		"it may have talked, out of earshot": {func(*Participant) {}, 0, Silence},
	} {
		p := joined(1)
		say(p, c.askedAt, mcpt.Request)
		c.between(p)
		say(p, 2100*ms, mcpt.Release)
		p.Media(2300*ms, 9)
		if p.State() != c.want {
			t.Errorf("%s: %v", name, p.State())
		}
	}
}

func TestATalkerDoesNotYieldToARivalWhoAsksForTheFloor(t *testing.T) {
	p := joined(9)
	p.Press(0)
	p.Proceed(0)
	p.Media(0, 1) // which the link has held back for longer than was known
	p.Receive(time.Millisecond, mcpt.Message{Type: mcpt.Request, SSRC: 1, User: "sip:1"})
	p.Advance(time.Second)
	if p.State() != HasPermission {
		t.Errorf("it is in %v", p.State())
	}
}
