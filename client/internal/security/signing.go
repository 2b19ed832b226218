package security

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file says which messages must be signed, and signs and verifies them.

// The alerts of unproven senders are verified at this pace. A replayer has many.
const unconfirmedSpacing, unconfirmedCredit = 100 * time.Millisecond, 5 * time.Second

// signerOf reports whether a message that is not of a private call must be signed, and by whom.
func signerOf(m monp.Message, e ext.Elements) (user string, isNeeded bool) {
	switch {
	case endsUrgency(m):
		return m.Changer, true
	case m.Type == monp.Alert, m.Type == monp.AlertCancel, m.Type == monp.GroupBroadcastEnd:
		return m.Originator, true
	case m.Type == monp.AlertAck:
		return m.Sender, true
	case m.Type == monp.DataCarrier:
		data, _ := sds.Parse(m.Carried)
		return data.Sender, true
	case e.Kind == ext.RemoteCall, e.Kind == ext.RemoteResult, e.Kind == ext.Disband, e.Kind == Burst:
		return e.From, true
	default:
		return "", false
	}
}

// AuthorOf returns the user who must sign a message, if the keys are certified, or "".
func AuthorOf(m monp.Message, e ext.Elements) string {
	user, _ := signerOf(m, e)
	return user
}

func needsSignature(m monp.Message, e ext.Elements) bool {
	_, isNeeded := signerOf(m, e)
	return isNeeded
}

// isReceipt reports whether a message only says that another has arrived. A crowd sends many at once.
func isReceipt(m monp.Message) bool {
	if m.Type != monp.DataCarrier {
		return m.Type == monp.AlertAck || m.Type == monp.AlertCancelAck
	}
	data, _ := sds.Parse(m.Carried)
	return data.Type == sds.Notification
}

// checkClaim returns in whose name a message comes, and whether it bears what that needs. It verifies nothing.
func (c *certified) checkClaim(e *envelope) (claimed string, isGood bool) {
	body, m := e.origin.body, e.message
	isOfCall := body.Offer != nil || body.InCall != nil
	switch {
	case belongsToCall(m, e.elements) && body.Offer != nil:
		return m.Caller, body.Signed.Certificate.User == m.Caller && m.Callee == c.settings.ID
	case belongsToCall(m, e.elements): // The call's key will show.
		return cmp.Or(m.Caller, e.elements.From), isOfCall
	case needsSignature(m, e.elements):
		claimed, _ = signerOf(m, e.elements)
		return claimed, !isOfCall && body.Signed != nil && body.Signed.Certificate.User == claimed
	default:
		return e.elements.From, !isOfCall && body.Signed == nil
	}
}

// signer returns the work of signing content now, which may run on any goroutine.
func (c *certified) signer() func(content []byte) []byte {
	own, epoch := c.own, c.epoch
	now := c.clock.Now()
	return func(content []byte) []byte { return keywire.Sign(own.secrets, own.certificate, epoch, now, content) }
}

func (c *certified) sendSigned(o *outgoing, content []byte) {
	// A receiver takes these two in the order of their signatures.
	if t := o.message.Type; (t == monp.Alert || t == monp.AlertCancel) && t != c.lastAlert {
		c.lastAlert = t
		c.made.forget()
	}
	sign := c.signer()
	c.made.do(nil, content, func(io.Reader) ([]byte, error) { return sign(content), nil }, c.thenSend(o))
}

// thenSend returns what sends content once it is made, by the ways that would be chosen now.
func (c *certified) thenSend(o *outgoing) func(content []byte) {
	asNow := c.link.KeepHandling()
	return func(content []byte) {
		if content != nil {
			asNow(func() { c.sendContent(o.message.Group, content, o.to...) })
		}
	}
}

// believeSigned takes a fresh envelope of a sender that is identified.
func (c *certified) believeSigned(s *sender, e *envelope) {
	if !c.isSignedLately(s, e) {
		c.counters.Replayed++
		return
	}
	verify := func() { c.verify(e, s.certificate, func() { c.deliverSigned(s, e) }) }
	if urgencyOf(e) == urgent {
		verify()
		return
	}
	isQueued := c.jobs.WhenIdle(verify)
	if !isQueued {
		c.counters.Limited++
	}
}

// isSignedLately keeps a member from putting an old signature into a fresh envelope.
func (c *certified) isSignedLately(s *sender, e *envelope) bool {
	return c.isFresh(s.offset+e.origin.body.Signed.Uptime, e.arrived, signedStaleAfter)
}

func (c *certified) deliverSigned(s *sender, e *envelope) {
	if t, signedAt := e.message.Type, e.origin.body.Signed.Uptime; t == monp.Alert || t == monp.AlertCancel {
		if signedAt < s.alertedAt {
			c.counters.Replayed++
			return
		}
		s.alertedAt = signedAt
	}
	c.recipient.Deliver(e.origin, e.message, e.elements)
}

// verify calls then if an envelope's signature is good. It also opens a private text.
func (c *certified) verify(e *envelope, known *credential.Certificate, then func()) {
	body, own := e.origin.body, c.own
	signed, epoch := body.Signed, e.Epoch
	input := slices.Concat(signed.Covers(epoch), signed.Signature, signed.Certificate.Octets)
	if !c.checked.hasRoomFor(nil, input) {
		c.counters.Limited++
		return
	}
	c.checked.do(nil, input, func(io.Reader) ([]byte, error) {
		switch {
		case !own.isGenuine(signed, epoch, known):
			return nil, secure.ErrForged
		case body.Confidential != nil:
			return own.secrets.Open(keywire.ConfidentialInfo(signed.Certificate.User), body.Confidential.Sealed)
		default:
			return signed.Signature, nil
		}
	}, func(output []byte) {
		switch {
		case output == nil:
			c.keyring.rejectPosing(e.origin.Addr, signed.Certificate.User)
		case !c.keyring.isHeld(e.generation()):
		case body.Confidential != nil:
			c.receivePrivateText(e, output, then)
		default:
			then()
		}
	})
}

// showAlertMeanwhile is for an envelope that is to be held. An alert cannot wait for a challenge, nor
// fail for want of a way back. Its signature shows that its user did raise it, though not when.
func (c *certified) showAlertMeanwhile(s *sender, e *envelope) {
	if e.message.Type != monp.Alert || s.isIdentified() {
		return
	}
	allowed := c.unconfirmed.Take(c.clock.Now(), unconfirmedSpacing, unconfirmedCredit)
	if !allowed {
		c.counters.Limited++
		return
	}
	c.verify(e, nil, func() {
		if !s.isIdentified() {
			c.recipient.DeliverUnconfirmed(e.origin, e.message)
		}
	})
}
