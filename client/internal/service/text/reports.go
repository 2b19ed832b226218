package text

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
)

const (
	maxNotifying = 64  // reports that are being repeated
	maxUnread    = 256 // texts whose senders wait to hear that they have been read
	// tfs3 is how long DELIVERED waits, in case READ can go with it (TS 24.282 9.3.2.4 to 9.3.2.6).
	tfs3 = 120 * time.Millisecond
)

// reports tells senders that their texts have been delivered, and read.
type reports struct {
	settings   *config.Settings
	clock      *env.Clock
	signalling *signalling.Signalling

	late      env.Pace
	notifying []notification
	unread    []*receipt // oldest first
}

// receipt is what a report about one text needs.
type receipt struct {
	textID
	conversation [16]byte
	group        string
	to           netip.Addr
	merging      *env.Timer // TFS3, while it runs
}

type notification struct {
	textID
	disposition sds.Disposition
}

// name is the ID by which the user's program says that it has shown the text.
func (id textID) name() string { return hex.EncodeToString(id.id[:]) }

// noteText takes the first copy of a text, and the reports that it asks for.
func (rs *reports) noteText(r *receipt, asked sds.Disposition) {
	if asked&sds.Read == 0 {
		rs.noteCopy(r, asked)
		return
	}
	rs.unread = list.AppendBounded(rs.unread, r, maxUnread)
	if asked&sds.Delivered != 0 {
		r.merging = rs.clock.After(tfs3, func() {
			r.merging = nil
			rs.notify(r, sds.Delivered)
		})
	}
}

// noteLateText is noteText for a group's that has been fetched. A crowd that returns fetches many, so only
// the first few are reported delivered, and each once.
func (rs *reports) noteLateText(r *receipt, asked sds.Disposition) {
	const interval, credit = time.Second, 3 * time.Second
	rs.noteText(r, asked&sds.Read)
	allowed := asked&sds.Delivered != 0 && rs.late.Take(rs.clock.Now(), interval, credit)
	if allowed {
		rs.signalling.Send(rs.reportOf(r, sds.Delivered), r.to)
	}
}

func (rs *reports) reportOf(r *receipt, disposition sds.Disposition) monp.Message {
	report := sds.Message{
		Type: sds.Notification, Disposition: disposition, Time: rs.clock.Stamp().UTC, Conversation: r.conversation, ID: r.id, Sender: rs.settings.ID,
	}
	return monp.Message{Type: monp.DataCarrier, Group: r.group, Carried: report.Marshal()}
}

// noteCopy takes a later one, whose sender has had no report.
func (rs *reports) noteCopy(r *receipt, asked sds.Disposition) {
	isMerging := slices.ContainsFunc(rs.unread, func(old *receipt) bool { return old.textID == r.textID && old.merging != nil })
	if asked&sds.Delivered != 0 && !isMerging {
		rs.notify(r, sds.Delivered)
	}
}

func (rs *reports) markRead(names []string) {
	for _, r := range list.Filter(rs.unread, func(r *receipt) bool { return slices.Contains(names, r.name()) }) {
		disposition := sds.Read
		if r.merging != nil {
			r.merging.Stop()
			disposition |= sds.Delivered
		}
		rs.unread = list.Without(rs.unread, r)
		rs.notify(r, disposition)
	}
}

// notify repeats a report, unless that is being done. When too many are, DELIVERED is dropped.
func (rs *reports) notify(r *receipt, disposition sds.Disposition) {
	covers := func(other notification) bool {
		return other.textID == r.textID && other.disposition&disposition == disposition
	}
	if slices.ContainsFunc(rs.notifying, covers) {
		return
	}
	report := rs.reportOf(r, disposition)
	send := func() { rs.signalling.Send(report, r.to) }
	if len(rs.notifying) < maxNotifying {
		n := notification{r.textID, disposition}
		rs.notifying = append(rs.notifying, n)
		rs.clock.Repeat(rs.settings.Radio.CFS2, rs.settings.Radio.TFS2, send, func() { rs.notifying = list.Without(rs.notifying, n) })
	} else if disposition&sds.Read != 0 { // no further copy of the text will draw it again
		send()
	}
}
