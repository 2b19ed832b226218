package client

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// An envelope shows only that a member sent it. What must come from one user is signed:
//
//	| 0xE2 | signature:129 | uptime:8 | length:1 | signer | message |
//
// The signature covers a label, the sender's epoch and all that follows it.
const (
	signedType     = 0xE2
	signatureLabel = "mcptt signed v1"
	// Repeats of a message share one signature, and one verification, for this long.
	signatureLife = 4 * time.Second
)

type signature struct {
	signer        string
	uptime        time.Duration
	value, covers []byte
}

// signatures remembers the work in hand or just done.
type signatures struct{ made, checked []*signing }

type signing struct {
	generation *keys.Generation
	input      []byte
	done       bool
	output     []byte // nil if it failed
	waiting    func(output []byte)
}

func isTypeEnd(m monp.Message) bool {
	return m.Type == monp.GroupEmergencyEnd || m.Type == monp.GroupImminentPerilEnd
}

// signerOf returns who must have signed a message for receiver, or "" if nobody need.
func signerOf(m monp.Message, e ext.Elements, receiver string) string {
	switch {
	case isTypeEnd(m):
		return m.Changer
	case m.Type == monp.AlertCancel:
		return m.Sender
	case m.Type == monp.PrivateEmergencyCancel && m.Caller == receiver:
		return m.Callee
	case m.Type == monp.PrivateSetup, m.Type == monp.PrivateEmergencyCancel:
		return m.Caller
	case e.Kind == ext.RemoteCall, e.Kind == ext.Proof && e.Signed:
		return e.From
	default:
		return ""
	}
}

func cutSignature(body []byte) (sig *signature, message []byte) {
	const fixed = 1 + mikey.SignatureSize + 8 + 1
	if len(body) < fixed || body[0] != signedType || len(body) < fixed+int(body[fixed-1]) {
		return nil, body
	}
	covers, end := body[1+mikey.SignatureSize:], fixed+int(body[fixed-1])
	return &signature{string(body[fixed:end]), secure.ReadUptime(covers), body[1:][:mikey.SignatureSize], covers}, body[end:]
}

// once runs work for an input, unless that has been done lately, and hands then the
// output. Of the repeats that come while the work is in hand, only the last is served.
func (s *sealing) once(list *[]*signing, g *keys.Generation, input []byte, work func(io.Reader) ([]byte, error), then func([]byte)) {
	if job := find(*list, func(job *signing) bool { return job.generation == g && bytes.Equal(job.input, input) }); job != nil {
		if job.waiting = then; job.done {
			then(job.output)
		}
		return
	}
	if list == &s.checked && (s.u.overworked() || len(*list) >= 8*maxJobs) {
		return
	}
	job := &signing{generation: g, input: input, waiting: then}
	*list = append(*list, job)
	offload(s.u, work, func(output []byte, _ error) {
		job.done, job.output = true, output
		s.u.after(signatureLife, func() { *list = without(*list, job) })
		job.waiting(output)
	})
}

func (s *sealing) sign(g *keys.Generation, message []byte, then func(body []byte)) {
	user, epoch := s.u.cfg.ID, s.epoch
	covers := slices.Concat(binary.BigEndian.AppendUint64(nil, uint64(s.u.now.Milliseconds())), []byte{byte(len(user))}, []byte(user), message)
	s.once(&s.made, g, message, func(random io.Reader) ([]byte, error) {
		value, err := g.Identity.Sign(slices.Concat([]byte(signatureLabel), epoch[:], covers), random)
		return slices.Concat([]byte{signedType}, value, covers), err
	}, then)
}

// verify calls then, at once if the letter has no signature, and never if it has a bad one.
func (s *sealing) verify(l *letter, then func()) {
	sig, g := l.signature, l.generation
	if sig == nil {
		then()
		return
	}
	signed := slices.Concat([]byte(signatureLabel), l.Epoch[:], sig.covers)
	s.once(&s.checked, g, slices.Concat(signed, sig.value), func(io.Reader) ([]byte, error) {
		if slices.Contains(g.LeftOut, sig.signer) || !g.Identity.Verify(sig.signer, signed, sig.value) {
			return nil, secure.ErrForged
		}
		return sig.value, nil
	}, func(good []byte) {
		if good != nil {
			then()
		} else {
			s.u.keyring.reject(l.from.Addr(), secure.ErrForged)
		}
	})
}
