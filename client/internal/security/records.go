package security

import (
	"crypto/sha256"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file lets one radio carry another's message to a third, long after it was sent.

// Burst is the kind of message that describes speech which has been sent. Its talker signs it.
const Burst ext.Kind = "burst"

// Record is a message as its author sent it. With certified keys it is her epoch and the body of her
// envelope, whose signature outlasts the keys that sealed it. Otherwise it is the bare message.
type Record []byte

const epochSize = len(secure.Epoch{})

// Carried is what a genuine Record holds.
type Carried struct {
	// Message is empty if it is sealed to another radio.
	Message monp.Message
	Author  string
	// Sealed tells one private text from another without opening it. It is nil for what is not sealed.
	Sealed []byte
	// SentAt is on this radio's clock, and is set only if IsDated. That takes a signature from a run of the
	// author's that this radio has met.
	SentAt  time.Duration
	IsDated bool
	// IsDatable says that the keys are of the kind that can show that.
	IsDatable bool
}

// RecordOf returns that of a message which has been delivered.
func (o Origin) RecordOf(m monp.Message) Record {
	if o.body != nil {
		return slices.Concat(o.epoch[:], o.content)
	}
	octets, _ := m.Marshal() // It has been parsed.
	return octets
}

func (s *Sealer) certified() *certified {
	c, _ := s.scheme.(*certified)
	return c
}

// MakeRecords calls done, now or in a later input, with the record of a message that this user sent at
// a time. A private text has one for each radio of its recipient that is known, which may be none.
func (s *Sealer) MakeRecords(m monp.Message, sentAt time.Duration, done func(Record, Carried)) {
	payload, err := m.Marshal()
	c, own := s.certified(), Carried{Message: m, Author: s.settings.ID}
	switch recipient := recipientOf(m); {
	case err != nil:
		s.counters.SendErrors++
	case c == nil:
		done(payload, own)
	case recipient == "":
		c.signRecord(sentAt, func() ([]byte, error) { return payload, nil }, func(r Record, _ []byte) { done(r, own) })
	default:
		for _, radio := range c.radiosOf(recipient) {
			c.signRecord(sentAt, c.confider(radio, payload), func(r Record, digest []byte) { done(r, Carried{Author: own.Author, Sealed: digest}) })
		}
	}
}

// radiosOf returns those of a user that are identified, and has any other identified for the next time.
func (c *certified) radiosOf(user string) (radios []*credential.Certificate) {
	for _, s := range c.latestRunsOf(user) {
		if s.isIdentified() {
			radios = append(radios, s.certificate)
		} else {
			c.identify(s, urgent)
		}
	}
	return radios
}

// signRecord states an uptime of 0 for what is from before this run.
func (c *certified) signRecord(sentAt time.Duration, makeContent func() ([]byte, error), done func(r Record, digest []byte)) {
	own, epoch := c.own, c.epoch
	if sentAt < c.clock.Started() {
		sentAt = 0
	}
	var digest [sha256.Size]byte
	env.Offload(c.jobs, func(io.Reader) (Record, error) {
		content, err := makeContent()
		digest = sha256.Sum256(content)
		signed := keywire.Sign(own.secrets, own.certificate, epoch, sentAt, content)
		return slices.Concat(epoch[:], keywire.BodyOf(netip.IPv4Unspecified(), signed)), err
	}, func(r Record, err error) {
		if err == nil {
			done(r, digest[:])
		}
	})
}

// OpenRecord calls done, now or in a later input, with what a record holds, or with nil unless that is
// a message which needs its author's signature, and has it if the keys are certified.
func (s *Sealer) OpenRecord(r Record, done func(*Carried)) {
	c := s.certified()
	if c == nil {
		done(s.readRecord(r))
		return
	}
	epoch, body := parseRecord(r)
	if body == nil || s.keyring.Disowns(r) {
		done(nil)
		return
	}
	own, signed := c.own, body.Signed
	env.Offload(s.jobs, func(io.Reader) ([]byte, error) {
		switch {
		case !signed.Certificate.Owns(epoch) || !own.isGenuine(signed, epoch, nil):
			return nil, secure.ErrForged
		case body.Confidential != nil && body.Confidential.Radio == own.certificate.Radio:
			return own.secrets.Open(keywire.ConfidentialInfo(signed.Certificate.User), body.Confidential.Sealed)
		default:
			return body.Message, nil
		}
	}, func(payload []byte, err error) {
		if err != nil || s.keyring.Disowns(r) {
			done(nil)
			return
		}
		done(c.readSignedRecord(epoch, body, payload))
	})
}

// parseRecord returns a nil body unless it is a signed message, or a private text.
func parseRecord(r Record) (epoch secure.Epoch, body *keywire.Body) {
	if len(r) < epochSize {
		return epoch, nil
	}
	body, err := keywire.ParseBody(r[epochSize:])
	if err != nil || body.Signed == nil || body.Proof != nil || body.Offer != nil {
		return epoch, nil
	}
	return secure.Epoch(r), body
}

func (s *Sealer) readRecord(payload []byte) *Carried {
	m, ok := s.recipient.Parse(payload)
	author, needsOne := signerOf(m, s.recipient.ElementsOf(m))
	if !ok || !needsOne || author == "" {
		return nil
	}
	return &Carried{Message: m, Author: author}
}

// readSignedRecord takes no payload for a private text that is another radio's.
func (c *certified) readSignedRecord(epoch secure.Epoch, body *keywire.Body, payload []byte) *Carried {
	signed, isSealed := body.Signed, body.Confidential != nil
	carried := &Carried{Author: signed.Certificate.User}
	if !isSealed || payload != nil {
		carried = c.readRecord(payload)
	}
	if carried == nil || carried.Author != signed.Certificate.User {
		return nil
	}
	if payload != nil && isSealed != (recipientOf(carried.Message) != "") {
		return nil
	}
	if isSealed {
		carried.Sealed = signed.Digest[:]
	}
	carried.IsDatable = true
	if s := c.senders.known[epoch]; s != nil && s.isIdentified() && signed.Uptime > 0 {
		carried.SentAt, carried.IsDated = s.offset+signed.Uptime, true
	}
	return carried
}

// Disowns reports whether a record is from a radio that an update has left out.
func (k *Keyring) Disowns(r Record) bool {
	_, body := parseRecord(r)
	return k.IsCertified() && k.IsSealing() && body != nil && k.leavesOut(body.Signed.Certificate)
}
