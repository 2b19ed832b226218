package credential

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

// An update travels in pieces, each of which proves that it belongs: by its path in a Merkle tree,
// hashed as in RFC 6962 2.1. So they come in any order and from anyone, a false one spoils nothing,
// and one verification serves for all.

const (
	// pieceSize leaves room in an Ethernet frame for the longest path, and a repeater's header.
	pieceSize = 896
	// MaxPieces is how many the longest update has.
	MaxPieces = (MaxUpdate + pieceSize - 1) / pieceSize

	leafPrefix, nodePrefix = 0, 1
)

// Pieces returns how many the update has.
func (h *Head) Pieces() int { return (int(h.Length) + pieceSize - 1) / pieceSize }

// depthOf is the length of each path in a tree of so many pieces, which is filled up with zeros.
func depthOf(pieces int) int { return bits.Len(uint(pieces - 1)) }

func leafOf(data []byte) digest { return sha256.Sum256(append([]byte{leafPrefix}, data...)) }

func nodeOf(left, right digest) digest {
	return sha256.Sum256(slices.Concat([]byte{nodePrefix}, left[:], right[:]))
}

// tree has its root at 1, and the children of node n at 2n and 2n+1.
type tree []digest

func treeOf(body []byte) tree {
	pieces := slices.Collect(slices.Chunk(body, pieceSize))
	leaves := 1 << depthOf(len(pieces))
	t := make(tree, 2*leaves)
	for i, data := range pieces {
		t[leaves+i] = leafOf(data)
	}
	for n := leaves - 1; n > 0; n-- {
		t[n] = nodeOf(t[2*n], t[2*n+1])
	}
	return t
}

func (t tree) root() digest { return t[1] }

// AppendPiece appends the piece with an index below Pieces.
func (u *Update) AppendPiece(dst []byte, index int) []byte {
	dst = binary.BigEndian.AppendUint16(u.append(dst), uint16(index))
	for n := len(u.tree)/2 + index; n > 1; n /= 2 {
		dst = append(dst, u.tree[n^1][:]...)
	}
	return append(dst, u.body[index*pieceSize:min((index+1)*pieceSize, len(u.body))]...)
}

// Piece is part of the update that its Head names.
type Piece struct {
	Head
	Index int

	data []byte
}

// ParsePiece checks a piece against its own head, which it does not verify.
func ParsePiece(octets []byte) (*Piece, error) {
	p, in := &Piece{}, cryptobyte.String(octets)
	var index uint16
	var path []byte
	isWhole := p.read(&in) && in.ReadUint16(&index) && in.ReadBytes(&path, depthOf(p.Pieces())*sha256.Size)
	p.Index = int(index)
	if !isWhole || p.Index >= p.Pieces() || len(in) != min(pieceSize, int(p.Length)-p.Index*pieceSize) {
		return nil, ErrMalformed
	}
	node, n := leafOf(in), p.Index
	for sibling := range slices.Chunk(path, sha256.Size) {
		if n%2 == 0 {
			node = nodeOf(node, digest(sibling))
		} else {
			node = nodeOf(digest(sibling), node)
		}
		n /= 2
	}
	if node != p.Root {
		return nil, ErrMalformed
	}
	p.data = slices.Clone(in)
	return p, nil
}

// Assembly gathers the pieces of one update.
type Assembly struct {
	Head

	pieces [][]byte // nil where one is missing
}

// NewAssembly starts with none.
func NewAssembly(h Head) *Assembly { return &Assembly{Head: h, pieces: make([][]byte, h.Pieces())} }

// Add reports whether the piece was missing.
func (a *Assembly) Add(p *Piece) (isNew bool) {
	if p.Head != a.Head || a.pieces[p.Index] != nil {
		return false
	}
	a.pieces[p.Index] = p.data
	return true
}

// Missing returns the indexes of those that are, in order.
func (a *Assembly) Missing() (indexes []int) {
	for i, data := range a.pieces {
		if data == nil {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// File returns the update's octets, once none is missing.
func (a *Assembly) File() []byte { return fileOf(&a.Head, bytes.Join(a.pieces, nil)) }
