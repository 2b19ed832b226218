package security

import (
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
)

// This file seals a private text to each radio of its recipient, whose certificates come in their proofs.

const (
	maxRadiosOfUser = 4
	// So many texts wait so long for a radio of their recipient to be identified.
	maxWaitingTexts = 32
	textWait        = 3 * time.Second
	// A user is asked for unless one of her radios has been heard within this time.
	heardLately = 10 * time.Second
)

type privateText struct {
	*outgoing
	recipient string
	sentAt    time.Duration
}

// recipientOf returns the user for whom a private text is, and "" for any other message.
func recipientOf(m monp.Message) string {
	if m.Type != monp.DataCarrier {
		return ""
	}
	data, _ := sds.Parse(m.Carried)
	if data.Type != sds.Text || data.Group != "" {
		return ""
	}
	return data.Recipient
}

func (c *certified) sendPrivateText(o *outgoing) {
	t := &privateText{outgoing: o, recipient: recipientOf(o.message), sentAt: c.clock.Now()}
	isRepeat := func(old *privateText) bool { return slices.Equal(old.payload, t.payload) }
	c.waitingTexts = list.AppendBounded(slices.DeleteFunc(c.waitingTexts, isRepeat), t, maxWaitingTexts)

	runs := c.latestRunsOf(t.recipient)
	for _, s := range runs {
		if s.isIdentified() {
			c.sealTo(s.certificate, t)
		} else {
			c.identify(s, urgent)
		}
	}
	isAbsent := len(runs) == 0 || !c.clock.Within(runs[0].usedAt, heardLately)
	if isAbsent && len(t.recipient) <= credential.MaxUser {
		challenge := keywire.Challenge{Nonce: c.nonce(0), IsUrgent: true, User: t.recipient}
		c.sendContent(FleetScope, challenge.Octets(), o.to...)
	}
}

// latestRunsOf returns one for each radio that is identified as a user's, and a few that only claim
// to be. The last heard comes first.
func (c *certified) latestRunsOf(user string) (runs []*sender) {
	var all []*sender
	for _, s := range c.senders.known {
		if s.isLive && s.user == user {
			all = append(all, s)
		}
	}
	slices.SortFunc(all, func(a, b *sender) int {
		return cmp.Or(cmp.Compare(b.usedAt, a.usedAt), slices.Compare(a.epoch[:], b.epoch[:]))
	})
	for _, s := range all {
		peers := list.Filter(runs, func(other *sender) bool { return other.isIdentified() == s.isIdentified() })
		isSameRadio := func(other *sender) bool { return s.isIdentified() && other.certificate.Radio == s.certificate.Radio }
		if len(peers) < maxRadiosOfUser && !slices.ContainsFunc(peers, isSameRadio) {
			runs = append(runs, s)
		}
	}
	return runs
}

func (c *certified) waitingFor(user string) []*privateText {
	c.waitingTexts = slices.DeleteFunc(c.waitingTexts, func(t *privateText) bool { return c.clock.Since(t.sentAt) > textWait })
	return list.Filter(c.waitingTexts, func(t *privateText) bool { return t.recipient == user })
}

func (c *certified) hasTextFor(user string) bool { return len(c.waitingFor(user)) > 0 }

func (c *certified) sealWaitingTexts(s *sender) {
	for _, t := range c.waitingFor(s.user) {
		c.sealTo(s.certificate, t)
	}
}

// confider returns the work of making a message into content for one radio, which may run on any goroutine.
func (c *certified) confider(radio *credential.Certificate, payload []byte) func() ([]byte, error) {
	info := keywire.ConfidentialInfo(c.own.certificate.User)
	return func() ([]byte, error) {
		sealed, err := radio.Seal(info, payload)
		text := keywire.Confidential{Radio: radio.Radio, Sealed: sealed}
		return text.Octets(), err
	}
}

func (c *certified) sealTo(radio *credential.Certificate, t *privateText) {
	sign, confide := c.signer(), c.confider(radio, t.payload)
	send := c.thenSend(t.outgoing)
	c.made.do(nil, binary.BigEndian.AppendUint32(slices.Clone(t.payload), radio.Radio), func(io.Reader) ([]byte, error) {
		content, err := confide()
		return sign(content), err
	}, func(content []byte) {
		if !c.keyring.leavesOut(radio) {
			send(content)
		}
	})
}

// receivePrivateText calls then if what an envelope has sealed is a text from its signer to this user.
func (c *certified) receivePrivateText(e *envelope, payload []byte, then func()) {
	isForUs := c.readMessage(e, payload)
	if !isForUs {
		return
	}
	sender, _ := signerOf(e.message, e.elements)
	if recipientOf(e.message) != c.settings.ID || sender != e.origin.body.Signed.Certificate.User {
		c.keyring.rejectPosing(e.origin.Addr, sender)
		return
	}
	then()
}
