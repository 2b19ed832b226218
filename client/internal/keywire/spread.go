package keywire

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/crypto/cryptobyte"

	"github.com/mcptt/mcptt/client/internal/credential"
)

// These messages are in no envelope, since they pass between radios that share no key.
const (
	statusType = 0xEB + iota
	pieceType
	pullType
)

// pullSize is that of a Pull with its padding, which no piece exceeds.
const pullSize = 1360

// Spread is one of those messages. Exactly one field is set.
type Spread struct {
	Status *Status
	Piece  *credential.Piece
	Pull   *Pull
}

// Status says which update its sender has, and so asks for any that is newer.
type Status struct {
	Fleet      credential.FleetID
	Generation uint32
	// Fetching is the generation of which it has all pieces but Missing; or 0.
	Fetching uint32
	Missing  []int
	// Server is the radio that is to send those. If it is unset, any may offer one.
	Server netip.Addr
}

// Pull asks one radio for one piece by unicast.
type Pull struct {
	Fleet credential.FleetID
	Index int
}

// IsSpread reports whether a datagram for the signalling port is one of those messages.
func IsSpread(datagram []byte) bool {
	return len(datagram) > 0 && datagram[0] >= statusType && datagram[0] <= pullType
}

// ParseSpread keeps nothing that points into the datagram.
func ParseSpread(datagram []byte) (s Spread, err error) {
	if !IsSpread(datagram) {
		return s, ErrMalformed
	}
	var ok bool
	in := cryptobyte.String(datagram[1:])
	switch datagram[0] {
	case statusType:
		s.Status = &Status{}
		ok = s.Status.read(in)
	case pullType:
		var index uint16
		s.Pull = &Pull{}
		ok = len(datagram) == pullSize && in.CopyBytes(s.Pull.Fleet[:]) && in.ReadUint16(&index)
		s.Pull.Index = int(index)
	default:
		s.Piece, err = credential.ParsePiece(in)
		ok = err == nil
	}
	if !ok {
		return Spread{}, ErrMalformed
	}
	return s, nil
}

// PieceOf returns the datagram for one of an update's pieces.
func PieceOf(u *credential.Update, index int) []byte { return u.AppendPiece([]byte{pieceType}, index) }

// Octets returns the datagram. Missing is in order.
func (s *Status) Octets() []byte {
	be := binary.BigEndian
	octets := be.AppendUint32(be.AppendUint32(append([]byte{statusType}, s.Fleet[:]...), s.Generation), s.Fetching)
	var bitmap []byte
	for _, index := range s.Missing {
		bitmap = append(bitmap, make([]byte, index/8+1-len(bitmap))...)
		bitmap[index/8] |= 1 << (index % 8)
	}
	return append(appendAddr(octets, s.Server), bitmap...)
}

func (s *Status) read(in cryptobyte.String) (ok bool) {
	ok = in.CopyBytes(s.Fleet[:]) && in.ReadUint32(&s.Generation) && in.ReadUint32(&s.Fetching) && readAddr(&in, &s.Server)
	if !ok || len(in) > credential.MaxPieces/8+1 {
		return false
	}
	for index := range 8 * len(in) {
		if in[index/8]&(1<<(index%8)) != 0 {
			s.Missing = append(s.Missing, index)
		}
	}
	return true
}

// Octets returns the datagram. It is as long as any answer, so that a forged one amplifies nothing.
func (p *Pull) Octets() []byte {
	octets := binary.BigEndian.AppendUint16(append([]byte{pullType}, p.Fleet[:]...), uint16(p.Index))
	return append(octets, make([]byte, pullSize-len(octets))...)
}
