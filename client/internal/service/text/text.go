// Package text sends and receives off-network short data (TS 24.282 9.3).
package text

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/call/group"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/delivery"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
)

// Deps is what Texts use.
type Deps struct {
	Settings   *config.Settings
	Clock      *env.Clock
	Random     *rand.Rand
	Events     *env.Events
	Counters   *api.Counters
	Link       *link.Link
	Keyring    *security.Keyring
	Signalling *signalling.Signalling
	Presence   *presence.Presence
	Delivery   *delivery.Delivery
	Tones      *voice.Tones
	Groups     *group.Groups
	Store      *env.Store
	CatchUp    *catchup.CatchUp
	// SinceBoot turns the Clock's time into the machine's uptime.
	SinceBoot time.Duration
}

// Texts is both ends of short data.
type Texts struct {
	settings   *config.Settings
	clock      *env.Clock
	random     *rand.Rand
	events     *env.Events
	counters   *api.Counters
	link       *link.Link
	keyring    *security.Keyring
	signalling *signalling.Signalling
	presence   *presence.Presence
	delivery   *delivery.Delivery
	tones      *voice.Tones
	groups     *group.Groups
	store      *env.Store
	catchUp    *catchup.CatchUp
	sinceBoot  time.Duration

	sending []*outgoing
	sent    []*outgoing // to groups, whose requests have been answered
	waiting []*outgoing // for their recipients
	lookAt  time.Duration
	seen    list.Recent[textID]
	reports reports
}

// textID tells the copies of one text from the next.
type textID struct {
	sender string
	id     [16]byte
}

// New takes the texts and reports of other radios.
func New(d Deps) *Texts {
	ts := &Texts{
		settings: d.Settings, clock: d.Clock, random: d.Random, events: d.Events, counters: d.Counters, link: d.Link,
		keyring: d.Keyring, signalling: d.Signalling, presence: d.Presence, delivery: d.Delivery, tones: d.Tones, groups: d.Groups,
		store: d.Store, catchUp: d.CatchUp, sinceBoot: d.SinceBoot, reports: reports{settings: d.Settings, clock: d.Clock, signalling: d.Signalling},
	}
	d.Signalling.Handle(signalling.ShortData, ts.receive)
	d.CatchUp.OnArrival(catchup.Text, ts.receiveLate)
	d.CatchUp.OnArrival(catchup.Receipt, ts.receiveLateReport)
	if len(d.Store.State().WaitingTexts) > 0 {
		d.Clock.After(0, ts.resume)
	}
	return ts
}

// MarkRead tells the senders of texts that those have been shown to the user.
func (ts *Texts) MarkRead(reply *env.Responder, r *api.MarkRead) error {
	ts.reports.markRead(r.IDs)
	reply.Done()
	return nil
}

func (ts *Texts) receive(from signalling.Origin, carrier monp.Message) {
	switch m, err := sds.Parse(carrier.Carried); {
	case err != nil:
		ts.counters.Malformed++
	case m.Type == sds.Notification:
		ts.receiveReport(m)
	case m.ForApplication: // none runs here, so it has not been delivered
		ts.counters.Unknown++
	case m.Group == "" && m.Recipient == ts.settings.ID, ts.groups.ByID(m.Group) != nil && from.SpeaksFor(m.Group):
		ts.receiveText(from, m)
	}
}

func (ts *Texts) receiveText(from signalling.Origin, m sds.Message) {
	r := ts.receiptFor(&m, from.Addr)
	if ts.isTold(&m) {
		ts.reports.noteCopy(r, m.Disposition)
		return
	}
	ts.show(r, &m, api.Event{})
}

// receiptFor clones the strings, so that remembering them does not keep the datagram.
func (ts *Texts) receiptFor(m *sds.Message, reportTo netip.Addr) *receipt {
	return &receipt{textID: textID{strings.Clone(m.Sender), m.ID}, conversation: m.Conversation, group: strings.Clone(m.Group), to: reportTo}
}

// isTold reports whether the user has had a text, in this run or an earlier one.
func (ts *Texts) isTold(m *sds.Message) bool {
	return ts.seen.Has(textID{m.Sender, m.ID}) || catchup.Told(ts.store.State().ToldTexts).Has(catchup.TextID(m))
}

// show takes in e what is to be said of how the text has come.
func (ts *Texts) show(r *receipt, m *sds.Message, e api.Event) {
	ts.seen.Add(r.textID)
	if ts.settings.Network.Extensions { // Catching up may be turned on later.
		ts.store.UpdateQuietly(func(s *env.State) { s.ToldTexts = catchup.Told(s.ToldTexts).With(catchup.TextID(m)) })
	}
	e.Type = api.TextReceived
	e.User, e.Group = m.Sender, m.Group
	e.Text, e.Location = cmp.Or(m.Body, "[empty]"), presence.LocationIn(m.Location)
	if m.Disposition&sds.Read != 0 {
		e.Unread = r.name()
	}
	ts.events.Emit(e)
	ts.tones.Sound(tone.Text)
	switch {
	case e.By == "" || m.Group == "":
		ts.reports.noteText(r, m.Disposition)
	case ts.link.IsSlow(): // The reports would take more of it than the texts did.
		ts.reports.noteText(r, m.Disposition&sds.Read)
	default:
		ts.reports.noteLateText(r, m.Disposition)
	}
}
