package text

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
)

// This file is the texts that do not arrive as they are sent: those that come late, and the user's own
// that wait.

const (
	maxWaiting = 64
	// maxSent is how many texts to groups are remembered, for the reports of those who get them late.
	maxSent = 64
	// lookInterval is how often a waiting text's recipient is looked for.
	lookInterval = 2 * time.Second
	// fetchTime is how long a recipient in range is given to fetch a text, and then to report each copy.
	fetchTime = 12 * time.Second

	clocksAgree = 3 * time.Second
	olderPrefix = "[may be much older] "
)

func carrierOf(m *sds.Message) monp.Message {
	return monp.Message{Type: monp.DataCarrier, Group: m.Group, Carried: m.Marshal()}
}

// receiveLate takes a text that has been fetched. Most private ones are only to be carried.
func (ts *Texts) receiveLate(a catchup.Arrival) {
	m, err := sds.Parse(a.Message.Carried)
	isPrivate := m.Group == ""
	if err != nil || a.Carrier == "" || m.Sender == ts.settings.ID || (isPrivate && m.Recipient != ts.settings.ID) {
		return
	}
	late := api.Event{AgeSeconds: env.Seconds(ts.clock.Since(a.BornAt)), By: a.Carrier, Unconfirmed: a.IsAgeUnproven}
	r := ts.receiptFor(&m, ts.presence.AddrOf(m.Sender))
	if !ts.isTold(&m) {
		ts.show(r, &m, late)
	}
	if isPrivate { // Its sender may be out of range in turn.
		ts.catchUp.KeepOwn(ts.reports.reportOf(r, sds.Delivered), ts.clock.Now(), func(*catchup.Item) {})
	}
}

func (ts *Texts) receiveLateReport(a catchup.Arrival) {
	if m, err := sds.Parse(a.Message.Carried); err == nil {
		ts.receiveReport(m)
	}
}

func (ts *Texts) canWait(out *outgoing) bool {
	return ts.catchUp.Keeps(catchup.Text) && len(ts.waiting) < maxWaiting && out.Recipient != ts.settings.ID
}

// keep is for a private text that nobody has reported.
func (ts *Texts) keep(out *outgoing) {
	out.stored = env.WaitingText{ID: slices.Clone(out.ID[:]), To: out.Recipient, Text: out.Body, SentUTC: out.Time, SentUptime: int64((ts.sinceBoot + out.sentAt) / time.Second)}
	ts.waiting = append(ts.waiting, out)
	ts.storeWaiting()
	ts.lookAt = ts.clock.Now()
}

func (ts *Texts) endWait(out *outgoing) {
	if slices.Contains(ts.waiting, out) {
		ts.waiting = list.Without(ts.waiting, out)
		ts.storeWaiting()
	}
}

func (ts *Texts) storeWaiting() {
	var stored []env.WaitingText
	for _, out := range ts.waiting {
		stored = append(stored, out.stored)
	}
	ts.store.UpdateQuietly(func(s *env.State) { s.WaitingTexts = stored })
}

// resume takes up those from before a restart. Across a reboot only the calendar can say how long that took, and
// on a board with no clock battery it stands still. So such a text says that it may be older. If the
// calendar has gone back, they expire.
func (ts *Texts) resume() {
	stored, today := ts.store.State().WaitingTexts, ts.clock.Stamp().UTC
	for _, w := range stored[:min(len(stored), maxWaiting)] {
		const longest = 48 * 60 * 60 // seconds, which is more than any setting
		age := time.Duration(min(today-w.SentUTC, longest)) * time.Second
		out := &outgoing{sentAt: ts.clock.Now() - age, attempt: presence.Retry, Message: sds.Message{
			Type: sds.Text, Time: w.SentUTC, Conversation: ts.newUUID(), Sender: ts.settings.ID, Disposition: sds.Delivered, Recipient: w.To, Body: w.Text,
		}}
		copy(out.ID[:], w.ID)
		out.stored = w
		if byUptime := ts.sinceBoot + ts.clock.Now() - time.Duration(w.SentUptime)*time.Second; (byUptime - age).Abs() > clocksAgree {
			out.Body = olderPrefix + w.Text
		}
		ts.waiting = append(ts.waiting, out)
	}
}

// Deadline returns when the waiting texts are next looked at.
func (ts *Texts) Deadline() time.Duration {
	if len(ts.waiting) == 0 {
		return env.Never
	}
	return ts.lookAt
}

// Advance does that.
func (ts *Texts) Advance() {
	ts.lookAt = ts.clock.Now() + lookInterval
	for _, out := range slices.Clone(ts.waiting) {
		if ts.clock.Since(out.sentAt) < ts.catchUp.Life(catchup.Text) {
			ts.offer(out)
			continue
		}
		ts.endWait(out)
		ts.events.Emit(api.Event{Type: api.TextExpired, User: out.Recipient, Text: out.Body, Outgoing: true})
	}
}

// offer puts a text on the shelf, which with keys is possible once a radio of its recipient has been
// met. To a radio that does not fetch it sends the text again, with its age in words.
func (ts *Texts) offer(out *outgoing) {
	if !out.isKept && ts.keyring.Require(security.FleetScope) == nil {
		ts.catchUp.KeepOwn(carrierOf(&out.Message), out.sentAt, func(*catchup.Item) { out.isKept = true })
	}
	beacon, now := ts.presence.Beacon(out.Recipient), ts.clock.Now()
	switch {
	case beacon == nil:
		out.resendAt = 0
	case beacon.Confirms && out.resendAt == 0:
		out.resendAt = now + fetchTime
	case now >= out.resendAt:
		out.resendAt = now + fetchTime
		aged := out.Message
		aged.Body = fmt.Sprintf("[sent %v ago] %s", ts.clock.Since(out.sentAt).Round(time.Second), out.Body)
		ts.signalling.Send(carrierOf(&aged), ts.presence.AddrOf(out.Recipient))
	}
}

// Describe counts them.
func (ts *Texts) Describe(s *api.Status) { s.WaitingTexts = len(ts.waiting) }
