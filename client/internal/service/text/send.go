package text

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/presence"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/monp"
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
}

// Send answers when a user has reported the text delivered, or all of a group that are in range.
func (ts *Texts) Send(reply *env.Responder, r *api.Text) error {
	if r.Text == "" || len(r.Text) > api.MaxText || !utf8.ValidString(r.Text) {
		return env.Usage("a text is from 1 to %d octets of UTF-8, and this one has %d", api.MaxText, len(r.Text))
	}
	out := &outgoing{reply: reply, Message: sds.Message{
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
	send := func() {
		ts.signalling.Send(monp.Message{Type: monp.DataCarrier, Group: out.Group, Carried: out.Marshal()}, to...)
	}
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
	if len(out.delivered) == 0 {
		out.reply.Fail(env.Refuse(env.Unreachable, "the text to %s was sent, but %s", cmp.Or(out.Group, out.Recipient), env.Unreachable.Explain()))
		return
	}
	if !out.isComplete() {
		out.reply.Warn("some radios that were in range did not report it")
	}
	out.answer()
}

func (out *outgoing) answer() {
	out.reply.Succeed(api.Result{Outcome: "delivered", Group: out.Group, Peer: out.Recipient, Delivered: slices.Clone(out.delivered)})
}

func (ts *Texts) receiveReport(m sds.Message) {
	out := list.Find(ts.sending, func(out *outgoing) bool { return out.ID == m.ID && (out.Group != "" || out.Recipient == m.Sender) })
	if out == nil || slices.Contains(out.delivered, m.Sender) || len(out.delivered) == maxReports {
		return
	}
	out.delivered = append(out.delivered, m.Sender)
	ts.events.Emit(api.Event{Type: api.TextDelivered, User: m.Sender, Group: out.Group, Text: out.Body})
	if out.Group == "" {
		out.answer()
	}
}
