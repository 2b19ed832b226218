package client_test

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// forger is a radio that calls itself alice, with whatever keys its role has. It hears what is sent to
// her, takes no update, and sends each envelope to bob in every form that its keys allow.
type forger struct {
	*radio
	alice, bob *radio
	file       *keys.File

	// These it has read in alice's envelopes, as far as it could.
	epoch       secure.Epoch
	started     time.Duration
	certificate *credential.Certificate
	serial      uint64
}

// forgersFile gives a role that lacks the keys their IDs, which are on the air, with secrets that it has guessed.
func (c *cast) forgersFile(r role) *keys.File {
	if r != anOutsider && r != aRepeater {
		return c.files[r]
	}
	file := *c.files[r]
	guessed, real := *c.files[anOutsider].Generations[0], c.alice.Generations[0]
	guessed.Number = real.Number
	guessed.Repeaters = file.Generations[0].Repeaters
	guessed.Fleet.ID = real.Fleet.ID
	guessed.Groups = slices.Clone(guessed.Groups)
	for i := range guessed.Groups {
		guessed.Groups[i].ID = real.Groups[i].ID
	}
	file.Generations = []*keys.Generation{&guessed}
	return &file
}

func (c *cast) newForger(r role, alice, bob *radio) *forger {
	n := alice.n
	f := &forger{alice: alice, bob: bob, file: c.forgersFile(r), serial: 1 << 40}
	f.certificate = must(credential.ParseCertificate(c.alice.Own.Certificate)) // Each of her proofs has it.
	n.Drop = func(p *sim.Packet, to *sim.Radio) bool {
		return keywire.IsSpread(p.Payload) && to != alice.Radio && to != bob.Radio
	}
	n.Sent = f.overhear
	f.radio = n.addWith("alice", f.file, "groups=['all','command']\nallow.open_mic=true")
	n.Run(3 * second)
	return f
}

func (f *forger) overhear(p *sim.Packet) {
	n := f.alice.n
	switch {
	case f.radio == nil:
	case p.Sender == f.alice.Radio:
		if _, key := f.alice.Settings.Keys.Find(keyIDOf(p)); key.Secret != nil { // Epoch and uptime are no secret.
			e := must(key.Open(p.Payload))
			f.epoch = e.Epoch
			f.started = n.Now() - e.Uptime
		}
	case p.Sender == f.Radio:
		n.After(0, func() { f.forge(p) })
	case p.To.Addr() == f.alice.Addr():
		copied := p.Datagram
		copied.To = netip.AddrPortFrom(f.Addr(), p.To.Port())
		n.After(0, func() { f.Inject(copied) })
	}
}

func keyIDOf(p *sim.Packet) uint32 {
	id, _ := secure.SealedWith(p.Payload)
	return id
}

// forge sends the other forms of one of its own packets.
func (f *forger) forge(p *sim.Packet) {
	_, key := f.file.Find(keyIDOf(p))
	e, err := key.Open(p.Payload)
	if err != nil {
		f.sendFrom(f.alice.Addr(), p.To, p.Payload)
		return
	}
	body := must(keywire.ParseBody(e.Body))
	if body.Proof != nil || body.Challenge != nil {
		return
	}
	asAlice := secure.Envelope{Epoch: f.epoch, Uptime: f.n.Now() - f.started}
	for _, content := range f.formsOf(body, e) {
		f.seal(key.Key, e, f.Addr(), p.To, content)
	}
	for _, content := range f.formsOf(body, asAlice) {
		f.seal(key.Key, asAlice, f.Addr(), p.To, content)
		f.seal(key.Key, asAlice, f.alice.Addr(), p.To, content)
	}
}

// formsOf returns content with no signature, under its own certificate, and under alice's.
func (f *forger) formsOf(body *keywire.Body, e secure.Envelope) [][]byte {
	content := body.Message
	switch {
	case body.Stream != nil:
		return [][]byte{body.Stream.Octets()}
	case body.InCall != nil && body.InCall.Answer != nil:
		inCall, answer := *body.InCall, *body.InCall.Answer
		answer.Certificate = f.certificate
		inCall.Answer = &answer
		return [][]byte{body.Message, body.InCall.Octets(body.Message), inCall.Octets(body.Message)}
	case body.InCall != nil:
		return [][]byte{body.Message, body.InCall.Octets(body.Message)}
	case body.Offer != nil:
		content = body.Offer.Octets(body.Message)
	case body.Confidential != nil:
		content = body.Confidential.Octets()
	}
	secrets, own := credential.NewSecrets(f.file.Own.Seed), must(credential.ParseCertificate(f.file.Own.Certificate))
	return [][]byte{
		body.Message, content,
		keywire.Sign(secrets, own, e.Epoch, e.Uptime, content), keywire.Sign(secrets, f.certificate, e.Epoch, e.Uptime, content),
	}
}

func (f *forger) seal(key secure.Key, e secure.Envelope, from netip.Addr, to netip.AddrPort, content []byte) {
	f.serial++
	e.Serial = f.serial
	e.Body = keywire.BodyOf(from, content)
	f.sendFrom(from, to, must(key.Seal(e)))
}

func (f *forger) sendFrom(from netip.Addr, to netip.AddrPort, payload []byte) {
	f.bob.Inject(client.Datagram{From: netip.AddrPortFrom(from, monp.Port), To: to, Payload: payload})
}
