// Package signalling sends a MONP message, sealed or not, and hands each one that arrives to
// its handlers. The layers above it need not know whether the radio has keys.
package signalling

import (
	"errors"
	"net/netip"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// Origin is how a message came.
type Origin = security.Origin

// Procedure is a family of standard messages.
type Procedure uint8

// The procedures. Those of a group reach their handlers only if this radio has the group's key,
// or has no keys.
const (
	PrivateCall Procedure = iota
	ShortData
	GroupCall
	Broadcast
	Alert
	// UnconfirmedAlert is an alert from a sender that has not been proven live. If it is, the
	// same message comes again as an Alert.
	UnconfirmedAlert
	procedures
)

// Deps is what Signalling uses.
type Deps struct {
	Settings *config.Settings
	Health   *env.Health
	Counters *api.Counters
	Link     *link.Link
	Keyring  *security.Keyring
	Sealer   *security.Sealer
}

// Signalling is the radio's MONP port.
type Signalling struct {
	settings *config.Settings
	health   *env.Health
	counters *api.Counters
	link     *link.Link
	keyring  *security.Keyring
	sealer   *security.Sealer

	standard   [procedures][]func(Origin, monp.Message)
	extensions []extensionHandler
	spread     func(link.Datagram)
}

type extensionHandler struct {
	kind   ext.Kind
	handle func(Origin, ext.Elements)
}

// New also becomes the Sealer's recipient.
func New(d Deps) *Signalling {
	s := &Signalling{settings: d.Settings, health: d.Health, counters: d.Counters, link: d.Link, keyring: d.Keyring, sealer: d.Sealer}
	s.spread = func(link.Datagram) { s.counters.Unknown++ }
	d.Sealer.DeliverTo(s)
	return s
}

// Handle adds a handler of a procedure's messages.
func (s *Signalling) Handle(p Procedure, handle func(from Origin, m monp.Message)) {
	s.standard[p] = append(s.standard[p], handle)
}

// HandleExtension adds a handler of one kind of extension message. It gets those that name
// their sender, and are for this user or for all.
func (s *Signalling) HandleExtension(kind ext.Kind, handle func(from Origin, e ext.Elements)) {
	s.extensions = append(s.extensions, extensionHandler{kind, handle})
}

// HandleSpread sets the handler of the datagrams that pass on an update of the keys. They are not
// MONP, and never sealed.
func (s *Signalling) HandleSpread(handle func(link.Datagram)) { s.spread = handle }

// Send sends a message to each address that is valid. Its Group chooses the key that seals it,
// even if its type has no such element. A radio confined to the standard sends no extension.
func (s *Signalling) Send(m monp.Message, to ...netip.Addr) { s.SendInCall(nil, m, to...) }

// SendInCall is Send for a message of a private call, which its key, unless nil, authenticates.
func (s *Signalling) SendInCall(key *security.CallKey, m monp.Message, to ...netip.Addr) {
	if s.keyring.HasNoVoice() {
		return
	}
	if !s.settings.Network.Extensions {
		if m.Type == monp.Extended {
			return
		}
		m.Extension = ""
	}
	if s.keyring.IsSealing() {
		s.sealer.Send(m, key, to...)
		return
	}
	payload, err := m.Marshal()
	if err != nil { // only a peer's own oversized values can do this
		s.counters.SendErrors++
		return
	}
	s.link.SendSignalling(payload, to)
}

// Tell sends an extension message from this user.
func (s *Signalling) Tell(e ext.Elements, to ...netip.Addr) {
	s.TellGroup(security.FleetScope, e, to...)
}

// TellInCall is Tell as SendInCall is Send.
func (s *Signalling) TellInCall(key *security.CallKey, e ext.Elements, to ...netip.Addr) {
	e.From = s.settings.ID
	s.SendInCall(key, monp.Message{Type: monp.Extended, Extension: e.String()}, to...)
}

// TellAll is Tell on the signalling channel, which every radio hears.
func (s *Signalling) TellAll(e ext.Elements) { s.Tell(e, s.settings.Network.Signalling) }

// TellGroup is Tell for a group's members alone.
func (s *Signalling) TellGroup(group string, e ext.Elements, to ...netip.Addr) {
	e.From = s.settings.ID
	s.Send(monp.Message{Type: monp.Extended, Group: group, Extension: e.String()}, to...)
}

// Receive takes a datagram that has come to the MONP port.
func (s *Signalling) Receive(d link.Datagram) {
	if keywire.IsSpread(d.Payload) {
		s.spread(d)
		return
	}
	if s.keyring.HasNoVoice() {
		return
	}
	if s.keyring.IsSealing() {
		s.sealer.Receive(d)
		return
	}
	m, ok := s.Parse(d.Payload)
	if ok {
		s.Deliver(security.OriginOf(d), m, s.ElementsOf(m))
	}
}

// Parse reads a message, and counts one that cannot be read.
func (s *Signalling) Parse(payload []byte) (m monp.Message, ok bool) {
	m, err := monp.Parse(payload)
	if errors.Is(err, monp.ErrUnknownType) {
		s.counters.Unknown++
		s.keyring.NoteUnknownMessage(payload)
	} else if err != nil {
		s.counters.Malformed++
	}
	return m, err == nil
}

// Elements reads an extension line, and counts one that cannot be read. A radio confined to the
// standard finds nothing in it.
func (s *Signalling) Elements(line string) ext.Elements {
	if !s.settings.Network.Extensions {
		return ext.Elements{}
	}
	e, err := ext.Parse(line)
	if err != nil {
		s.counters.Malformed++
	}
	return e
}

// ElementsOf is Elements for an extension message, and empty for any other.
func (s *Signalling) ElementsOf(m monp.Message) ext.Elements {
	if m.Type != monp.Extended {
		return ext.Elements{}
	}
	return s.Elements(m.Extension)
}

// Deliver hands a message that is believed to its handlers.
func (s *Signalling) Deliver(from Origin, m monp.Message, e ext.Elements) {
	s.link.NoteHeard()
	s.health.Clear(env.WarnAlone)
	switch {
	case m.Type.IsPrivate():
		s.dispatch(PrivateCall, from, m)
	case m.Type == monp.DataCarrier:
		s.dispatch(ShortData, from, m)
	case m.Type == monp.Extended:
		s.dispatchExtension(from, e)
	case s.keyring.Require(m.Group) != nil: // this radio could take no part
	case m.Type.IsAlert():
		s.dispatch(Alert, from, m)
	case m.Type == monp.GroupBroadcast, m.Type == monp.GroupBroadcastEnd:
		s.dispatch(Broadcast, from, m)
	default:
		s.dispatch(GroupCall, from, m)
	}
}

// DeliverUnconfirmed hands on an alert that may be a replay.
func (s *Signalling) DeliverUnconfirmed(from Origin, alert monp.Message) {
	s.dispatch(UnconfirmedAlert, from, alert)
}

func (s *Signalling) dispatch(p Procedure, from Origin, m monp.Message) {
	for _, handle := range s.standard[p] {
		handle(from, m)
	}
}

func (s *Signalling) dispatchExtension(from Origin, e ext.Elements) {
	isForUs := e.To == "" || e.To == s.settings.ID
	if e.From == "" || !isForUs {
		return
	}
	for _, handler := range s.extensions {
		if handler.kind == e.Kind {
			handler.handle(from, e)
		}
	}
}
