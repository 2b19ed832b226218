package floor

import (
	"testing"
	"time"
)

func without(r Remedies) option { return func(c *Config) { c.Remedies = AllRemedies &^ r } }

// Where it can, a test here shows the weakness on one radio and its cure on another.
// Each is named by the code of its remedy, as remedies.go lists them.

func TestW1LostReleaseDoesNotDeafen(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	b := s.join(Bystander, remedies)
	cured := s.join(Bystander, remedies)
	bare := s.join(Bystander)
	s.run(100 * ms)
	s.loseFirst(map[string]int{"Release": 6}, cured, bare)
	a.release()
	s.run(ms)
	b.talk()
	s.run(400 * ms)
	if cured.played["B"] != a.played["B"] || a.played["B"] == 0 || bare.played["B"] != 0 {
		t.Errorf("packets of B played: A %v, cured %v, bare %v", a.played, cured.played, bare.played)
	}
}

func TestW1LateRTPDoesNotRetakeTheFloor(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	cured := s.join(Bystander, remedies)
	bare := s.join(Bystander)
	s.run(100 * ms)
	a.release()
	s.run(45 * ms)
	s.flying = append(s.flying, packet{from: a})
	s.run(ms)
	cured.in(Silence)
	bare.in(HasNoPermission)
}

func TestW2LateJoinerLearnsTheTalker(t *testing.T) {
	s := newStage(t)
	s.join(Holder, remedies)
	s.run(100 * ms)
	b := s.join(Bystander, remedies)
	s.run(500 * ms)
	if last := b.events[len(b.events)-1]; last.Kind != Taken || last.User != "A" {
		t.Errorf("last event is %+v", last)
	}
}

func TestW3LowerOfTwoTalkersStops(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	b := s.join(Holder, remedies)
	s.run(200 * ms)
	a.told(Released, Collision)
	b.in(HasPermission)
}

func TestW3YieldsToAPlainRadio(t *testing.T) {
	s := newStage(t)
	plain := s.join(Holder)
	b := s.join(Holder, remedies)
	s.run(100 * ms)
	plain.in(HasPermission)
	b.told(Released, Collision)
	s.run(1100 * ms)
	b.told(Denied, Busy)
}

func TestW3WinsBackTheFloorIfBothStopped(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	b := s.join(Holder, remedies)
	s.loseFirst(map[string]int{"Release": 3}, b)
	s.run(100 * ms)
	b.in(PendingRequest)
	s.run(400 * ms) // The rival is presumed alive for Guard.
	a.in(HasNoPermission)
	b.in(HasPermission)
}

func TestW4HiddenTalkersAreBothHeard(t *testing.T) {
	s := newStage(t)
	a, b, between := s.three(remedies)
	s.lose = func(from, to *radio, _ string) bool { return from != between && to != between }
	a.talk()
	b.talk()
	s.run(400 * ms)
	between.told(Conflict, "")
	if between.played["A"] == 0 || between.played["B"] == 0 {
		t.Errorf("played %v", between.played)
	}
}

func TestW6GapInSpeechDoesNotFreeTheFloor(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	cured := s.join(Bystander, remedies)
	bare := s.join(Bystander, without(ProtectLiveTalker))
	s.run(100 * ms)
	s.lose = func(_, _ *radio, _ string) bool { return true }
	a.mute = true
	cured.press()
	bare.press()
	s.run(160 * ms)
	cured.in(PendingRequest)
	bare.in(HasPermission)
}

func TestW7QueueOutlivesItsArbitrator(t *testing.T) {
	s := newStage(t)
	short := timers(func(t *Timers) { t.T203 = time.Second })
	a, b, c := s.three(remedies, queueOf(4), short)
	a.talk()
	b.press()
	s.run(10 * ms)
	c.press()
	s.run(10 * ms)
	a.note("crashes")
	s.radios = s.radios[1:]
	s.run(1300 * ms)
	b.in(HasPermission) // In a contest, C's higher SSRC would have won.
	c.in(InQueue)
}

func TestW8GranteeThatCancelledIsPassedOver(t *testing.T) {
	s := newStage(t)
	a, b, c := s.three(remedies, queueOf(4))
	a.talk()
	b.press()
	c.press()
	s.run(10 * ms)
	a.release()
	b.cancel()
	s.run(10 * ms)
	c.in(HasPermission)
}

// pressDuringHandOver has c press just as a, whose queue holds b, lets go. Both of those have priority 5.
func pressDuringHandOver(t *testing.T, rank uint8) (b, c *radio) {
	s := newStage(t)
	a := s.join(Holder, remedies, queueOf(4), priority(5))
	b = s.join(Bystander, remedies, queueOf(4), priority(5))
	c = s.join(Bystander, remedies, priority(rank))
	a.talk()
	b.press()
	s.run(10 * ms)
	a.release()
	c.press()
	s.run(100 * ms)
	return b, c
}

func TestAHigherPriorityWinsDuringAHandOver(t *testing.T) {
	b, c := pressDuringHandOver(t, 9)
	b.told(Released, Preempted)
	c.in(HasPermission)
}

func TestALowerPriorityIsDeniedByTheGrantee(t *testing.T) {
	b, c := pressDuringHandOver(t, 3)
	b.in(HasPermission)
	c.in(HasNoPermission)
}

func TestW8LateAcceptAsksAgain(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies, queueOf(1))
	b := s.join(Bystander, remedies, queueOf(1))
	b.press()
	s.run(10 * ms)
	b.release()
	a.release()
	s.run(time.Second)
	a.talk()
	b.press()
	s.run(50 * ms)
	a.in(HasPermission)
	b.in(InQueue)
}

func TestW9GrantSurvivesOneLoss(t *testing.T) {
	s := newStage(t)
	s.join(Holder, remedies)
	b := s.join(Bystander, remedies, priority(1))
	s.run(50 * ms)
	s.loseFirst(map[string]int{"Granted": 1}, b)
	b.press()
	s.run(2 * ms)
	b.in(HasPermission)
}

func TestW10EmergencyWinsDuringAHandOver(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	b := s.join(Bystander, remedies, priority(255))
	c := s.join(Bystander, remedies)
	for _, r := range s.radios {
		r.SetUrgency(Emergency, Normal)
	}
	c.SetUrgency(Emergency, Emergency)
	s.run(50 * ms)
	b.press()
	c.press()
	s.run(200 * ms)
	a.told(Released, Preempted)
	b.told(Released, Preempted)
	c.in(HasPermission)
}

func TestW10OneEmergencyDoesNotCutOffAnother(t *testing.T) {
	s := newStage(t)
	a := s.join(Holder, remedies)
	b := s.join(Bystander, remedies)
	a.SetUrgency(Emergency, Emergency)
	b.SetUrgency(Emergency, Emergency)
	b.cfg.Timers.Insist = 100 * ms
	b.press()
	s.run(200 * ms)
	a.in(HasPermission)
	b.told(Denied, Busy)
}
