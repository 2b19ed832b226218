package text

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/catchup"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/sds"
)

const (
	retryInterval = 500 * time.Millisecond
	maxReports    = 1024 // of one text
)

// outgoing is a text that waits for its reports.
type outgoing struct {
	sds.Message
	reply     *env.Responder
	channel   netip.Addr // of its group; unset if it is for one user
	attempt   presence.Attempt
	expected  []string // those believed to be in range
	delivered []string
	sentAt    time.Duration
	isKept    bool // for other radios to fetch

	stored   env.WaitingText // once it waits
	resendAt time.Duration   // 0 while its recipient is out of range
}

// Send answers when a user has reported the text delivered, or all of a group that are in range.
func (ts *Texts) Send(reply *env.Responder, r *api.Text) error {
	if r.Text == "" || len(r.Text) > api.MaxText || !utf8.ValidString(r.Text) {
		return env.Usage("a text is from 1 to %d octets of UTF-8, and this one has %d", api.MaxText, len(r.Text))
	}
	out := &outgoing{reply: reply, sentAt: ts.clock.Now(), Message: sds.Message{
		Type: sds.Text, Time: ts.clock.Stamp().UTC, Conversation: ts.newUUID(), ID: ts.newUUID(), Sender: ts.settings.ID,
		Disposition: sds.Delivered, Body: r.Text,
	}}
	if err := ts.address(out, r); err != nil {
		return err
	}
	if err := ts.link.Ready(); err != nil {
		return err
	}
	ts.sending = append(ts.sending, out)
	ts.events.Emit(api.Event{Type: api.TextSent, User: out.Recipient, Group: out.Group, Text: r.Text, Outgoing: true})
	if ts.settings.Group(out.Group) != nil && ts.catchUp.Keeps(catchup.Text) {
		ts.catchUp.KeepOwn(carrierOf(&out.Message), out.sentAt, func(*catchup.Item) { out.isKept = true })
	}
	ts.clock.Repeat(ts.settings.Radio.CFS1, ts.settings.Radio.TFS1, func() { ts.transmit(out) }, func() { ts.retry(out) })
	return nil
}

// newUUID returns a random one, with the version and variant of RFC 9562 5.4.
func (ts *Texts) newUUID() (id [16]byte) {
	const version4, variant = 0x40, 0x80
	env.Fill(ts.random, id[:])
	id[6] = id[6]&0x0F | version4
	id[8] = id[8]&0x3F | variant
	return id
}

func (ts *Texts) address(out *outgoing, r *api.Text) error {
	if r.To != "" && r.Group != "" {
		return env.Usage("a text goes to a group or to a user, not both")
	}
	if r.To != "" {
		user, err := ts.presence.ResolveUser(r.To)
		out.reply.Suggest(ts.presence.Suggestion(user))
		out.Recipient, out.expected = user, []string{user}
		return cmp.Or(err, ts.keyring.Require(security.FleetScope))
	}
	g, err := ts.groups.Named(r.Group)
	if err != nil {
		return err
	}
	out.Group = g.ID()
	out.channel = g.Channel()
	out.expected = ts.presence.MembersOf(g.ID())
	return cmp.Or(env.Permit(g.Settings().AllowText, "allow_text of the group"), ts.keyring.Require(g.ID()))
}

func (ts *Texts) transmit(out *outgoing) {
	to := []netip.Addr{out.channel}
	if out.Group == "" {
		to = ts.presence.RouteTo(out.Recipient, out.attempt)
	}
	send := func() { ts.signalling.Send(carrierOf(&out.Message), to...) }
	if out.Group != "" && out.attempt == presence.FirstTry {
		ts.delivery.Hasten(send)
	} else {
		send()
	}
	out.attempt = presence.Retry
}

// retry keeps trying, after the standard's few copies, for those who have not reported.
func (ts *Texts) retry(out *outgoing) {
	limit := ts.settings.Radio.TextRetry
	var timer *env.Timer
	timer = ts.clock.Repeat(int(limit/retryInterval)+1, retryInterval, func() {
		if out.isComplete() {
			timer.Stop()
			ts.finish(out)
		} else if limit > 0 {
			ts.transmit(out)
		}
	}, func() { ts.finish(out) })
}

func (out *outgoing) isComplete() bool {
	isMissing := func(user string) bool { return !slices.Contains(out.delivered, user) }
	return len(out.delivered) > 0 && !slices.ContainsFunc(out.expected, isMissing)
}

func (ts *Texts) finish(out *outgoing) {
	ts.sending = list.Without(ts.sending, out)
	if out.isKept {
		ts.sent = list.AppendBounded(ts.sent, out, maxSent)
	}
	if len(out.delivered) == 0 {
		ts.fail(out)
		return
	}
	if !out.isComplete() {
		out.reply.Warn("some radios that were in range did not report it")
	}
	out.answer()
}

// fail is for a text that is not known to have arrived, though it may yet.
func (ts *Texts) fail(out *outgoing) {
	to, why := cmp.Or(out.Group, out.Recipient), env.Unreachable.Explain()
	minutes := math.Ceil(ts.catchUp.Life(catchup.Text).Minutes())
	if out.Group == "" && ts.canWait(out) {
		ts.keep(out)
		why += fmt.Sprintf("; it waits for %.0f min, so do not send it again: `mcptt history` will say when it arrives", minutes)
	} else if out.isKept {
		why += fmt.Sprintf("; members who come in range within %.0f min get it, unless this radio restarts first", minutes)
	}
	out.reply.Fail(env.Refuse(env.Unreachable, "the text to %s was sent, but %s", to, why))
}

func (out *outgoing) answer() {
	out.reply.Succeed(api.Result{Outcome: "delivered", Group: out.Group, Peer: out.Recipient, Delivered: slices.Clone(out.delivered)})
}

func (ts *Texts) receiveReport(m sds.Message) {
	out := list.Find(slices.Concat(ts.sending, ts.waiting, ts.sent), func(out *outgoing) bool {
		return out.ID == m.ID && (out.Group != "" || out.Recipient == m.Sender)
	})
	if out == nil || slices.Contains(out.delivered, m.Sender) || len(out.delivered) == maxReports {
		return
	}
	out.delivered = append(out.delivered, m.Sender)
	e := api.Event{Type: api.TextDelivered, User: m.Sender, Group: out.Group, Text: out.Body}
	if slices.Contains(ts.waiting, out) {
		e.AgeSeconds = env.Seconds(ts.clock.Since(out.sentAt))
	}
	ts.events.Emit(e)
	if out.Group == "" {
		out.answer()
		ts.endWait(out)
	}
}
