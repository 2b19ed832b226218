package keywire

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/hashchain"
)

// This file is the content by which a radio shows who it is, and that it is no recording.

type (
	// Nonce is drawn for a Challenge, and returned in a Proof.
	Nonce [8]byte
	// Prefix is the start of an epoch. A radio that shares one with another only answers needlessly.
	Prefix [2]byte
)

// Challenge asks radios to show that they are live: those with these epochs, and any of this user.
type Challenge struct {
	Nonce    Nonce
	IsUrgent bool   // More than a beacon waits for the answer.
	IsRepeat bool   // An earlier one went unanswered, so multicast may not be getting through.
	User     string // of at most credential.MaxUser octets
	Epochs   []Prefix
}

const urgentFlag, repeatFlag = 1, 2

// Octets returns it as content.
func (c *Challenge) Octets() []byte {
	var flags byte
	if c.IsUrgent {
		flags |= urgentFlag
	}
	if c.IsRepeat {
		flags |= repeatFlag
	}
	octets := slices.Concat([]byte{challengeType, flags}, c.Nonce[:], []byte{byte(len(c.User))}, []byte(c.User))
	for _, prefix := range c.Epochs {
		octets = append(octets, prefix[:]...)
	}
	return octets
}

func (c *Challenge) read(in cryptobyte.String) (ok bool) {
	var flags uint8
	var user cryptobyte.String
	ok = in.ReadUint8(&flags) && in.CopyBytes(c.Nonce[:]) && in.ReadUint8LengthPrefixed(&user)
	c.IsUrgent = flags&urgentFlag != 0
	c.IsRepeat = flags&repeatFlag != 0
	c.User = string(user)
	for ok && !in.Empty() {
		var prefix Prefix
		ok = in.CopyBytes(prefix[:])
		c.Epochs = append(c.Epochs, prefix)
	}
	return ok
}

// Purpose is what the links of one of a radio's hash chains vouch for.
type Purpose uint32

// The purposes beside those of ForTalkIn.
const (
	ForControl   Purpose = iota // floor control, in any group
	ForOtherTalk                // talk in any group that has no chain of its own
)

// ForTalkIn returns the purpose of talking under the key of a group, or for "" the fleet's.
func ForTalkIn(group string) Purpose {
	const aboveTheRest = 1 << 31
	digest := sha256.Sum256([]byte(group))
	return Purpose(binary.BigEndian.Uint32(digest[:]) | aboveTheRest)
}

// MaxAnchors is how many a Proof holds.
const MaxAnchors = 10

// Anchor starts one purpose's chains: that of a term, and of the next.
type Anchor struct {
	Purpose Purpose
	Links   [2]hashchain.Link
}

// Proof answers challenges, or with no nonce only renews the anchors. It is always signed.
type Proof struct {
	Term    uint32
	Anchors []Anchor
	Nonces  []Nonce
}

// Octets returns it as content.
func (p *Proof) Octets() []byte {
	be := binary.BigEndian
	octets := append(be.AppendUint32([]byte{proofType}, p.Term), byte(len(p.Anchors)))
	for _, a := range p.Anchors {
		octets = slices.Concat(be.AppendUint32(octets, uint32(a.Purpose)), a.Links[0][:], a.Links[1][:])
	}
	for _, nonce := range p.Nonces {
		octets = append(octets, nonce[:]...)
	}
	return octets
}

func (p *Proof) read(in cryptobyte.String) (ok bool) {
	var anchors uint8
	ok = in.ReadUint32(&p.Term) && in.ReadUint8(&anchors) && anchors <= MaxAnchors
	for ok && len(p.Anchors) < int(anchors) {
		var a Anchor
		ok = in.ReadUint32((*uint32)(&a.Purpose)) && in.CopyBytes(a.Links[0][:]) && in.CopyBytes(a.Links[1][:])
		p.Anchors = append(p.Anchors, a)
	}
	for ok && !in.Empty() {
		var nonce Nonce
		ok = in.CopyBytes(nonce[:])
		p.Nonces = append(p.Nonces, nonce)
	}
	return ok
}

// Stream says where the counters of its sender's speech and floor control stand.
type Stream struct {
	SSRC    uint32
	RTP     uint64 // of 48 bits
	Control uint32
	Token   hashchain.Token
	// IsTalking says that the token is for talk in the envelope's group, and not ForControl.
	IsTalking bool
}

// Octets returns it as content.
func (s *Stream) Octets() []byte {
	be := binary.BigEndian
	octets := be.AppendUint32(appendUint48(be.AppendUint32([]byte{streamType}, s.SSRC), s.RTP), s.Control)
	octets = append(be.AppendUint32(octets, s.Token.Slot), s.Token.Link[:]...)
	if s.IsTalking {
		return append(octets, 1)
	}
	return append(octets, 0)
}

func (s *Stream) read(in cryptobyte.String) (ok bool) {
	hasCounters := in.ReadUint32(&s.SSRC) && in.ReadUint48(&s.RTP) && in.ReadUint32(&s.Control)
	var talking uint8
	ok = hasCounters && in.ReadUint32(&s.Token.Slot) && in.CopyBytes(s.Token.Link[:]) && in.ReadUint8(&talking)
	s.IsTalking = talking == 1
	return ok && talking <= 1 && in.Empty()
}
