package client_test

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
)

// This file is what a radio tries with what it carries for others, and who gets nothing.

const forListing, forRecords, forSpeech = 1, 2, 3

// carriesFalsely has each of a member's answers on a subject changed, and sealed again as hers. It returns
// how many have been.
func (carrier *radio) carriesFalsely(subject byte, change func(attachment []byte)) (changed *int) {
	n := carrier.n
	changed = new(int)
	n.Drop = func(p *sim.Packet, to *sim.Radio) bool {
		_, key := carrier.Settings.Keys.Find(keyIDOf(p))
		e, err := key.Open(p.Payload)
		_, line, isAnswer := bytes.Cut(e.Body, []byte("kind=fetched"))
		_, attachment, _ := bytes.Cut(line, []byte{0})
		if p.Sender != carrier.Radio || err != nil || !isAnswer || attachment[0] != subject || len(attachment) == 2 {
			return false
		}
		change(attachment)
		*changed++
		d := p.Datagram
		d.Payload = must(key.Seal(e))
		n.After(ms, func() { to.Inject(d) })
		return true
	}
	return changed
}

// carolCarries has bob meet only her, after alice has sent a text and talked.
func carolCarries(t *testing.T) (n *net, bob, carol *radio) {
	n = newNet(t, 1)
	n.fleet = ourFleet
	alice, bob, carol := n.trio()
	n.Run(5 * second)
	n.apart(bob)
	alice.sends(&api.Text{Text: "evacuate"})
	alice.do(n.saying(0))
	n.Run(minute)
	n.apart(alice)
	return n, bob, carol
}

func TestACarrierCannotAlterAText(t *testing.T) {
	for word, want := range map[string]int{"evacuate": 1, "stay put": 0} {
		n, bob, carol := carolCarries(t)
		changed := carol.carriesFalsely(forRecords, func(attachment []byte) {
			copy(attachment, bytes.ReplaceAll(attachment, []byte("evacuate"), []byte(word)))
		})
		n.Run(minute)
		n.check(*changed > 0 && (bob.Status().Counters.Forged > 0) == (want == 0), "%d changed, %+v", *changed, bob.Status().Counters)
		bob.hasHad(want, aText)
		n.Partition()
		n.Run(catchUpTime)
		bob.hasHad(1, api.Event{Type: api.TextReceived, Text: "evacuate"})
	}
}

func TestACarrierCannotAlterSpeech(t *testing.T) {
	for flip, want := range []int{1, 0} {
		n, bob, carol := carolCarries(t)
		changed := carol.carriesFalsely(forSpeech, func(attachment []byte) { attachment[len(attachment)-1] ^= byte(flip) })
		n.Run(minute)
		n.check(*changed > 0 && *changed < 400, "%d changed, where it should ask ever less often", *changed)
		bob.hasHad(want, aMissed)
		n.Partition()
		n.Run(minute)
		bob.do(playsMissed)
		n.Run(4 * second)
		bob.heard(n.sentence(0))
	}
}

func TestACarrierCannotMakeAnOldTextNew(t *testing.T) {
	const ageOfFirst = 2 + 8 + 1
	n, bob, carol := carolCarries(t)
	changed := carol.carriesFalsely(forRecords, func(attachment []byte) { binary.BigEndian.PutUint32(attachment[ageOfFirst:], 0) })
	e := bob.saw(catchUpTime, aText)
	n.check(*changed > 0 && e.AgeSeconds > 60 && !e.Unconfirmed, "%d changed: %+v", *changed, e)

	bob.Crash()
	dave := n.add("dave")
	n.Partition([]*sim.Radio{carol.Radio, dave.Radio})
	n.check(dave.saw(catchUpTime, aText).Unconfirmed, "one who has never met its sender takes the age as proven")
}

func TestAFalseListingHidesNothing(t *testing.T) {
	n, bob, carol := carolCarries(t)
	changed := carol.carriesFalsely(forListing, func(attachment []byte) { attachment[2]++ })
	n.Run(minute)
	n.Partition()
	n.Run(catchUpTime)
	n.check(*changed > 0, "nothing was changed")
	bob.hasHad(1, aText)
}

func TestOnlyThoseEntitledCanReadWhatIsFetched(t *testing.T) {
	n := newNet(t, 1, "groups=['all','command']")
	n.fleet = ourFleet
	alice, bob, carol := n.trio()
	n.Run(5 * second)
	n.apart(bob)
	alice.sends(&api.Text{Group: "command", Text: "for command"})
	alice.sends(&api.Text{To: "bob", Text: "for bob"})
	n.Run(catchUpTime)
	stop := n.tape()
	outside := ourFleet.issue(keys.Member{User: "dave", Groups: []string{"all"}})
	dave, open := n.addWith("dave", outside, "groups=['all','command']"), n.addWith("erin", nil)
	n.apart(alice)
	n.Run(minute)
	tape := stop()
	bob.hasHad(2, aText)
	dave.hasHad(0, aText)
	open.hasHad(0, aText)
	for _, r := range []*radio{carol, dave} {
		rd := reader{[]*keys.File{r.Settings.Keys}}
		n.check(rd.finds(tape, "for command") == (r == carol) && !rd.finds(tape, "for bob"), "%s reads too much, or too little", r.name)
	}
}
