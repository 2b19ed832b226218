package credential

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// updateOfLength returns one whose body has so many octets, at least five, and no two pieces alike.
func updateOfLength(length int) *Update {
	const lengthFields, maxCommon = 5, 60_000
	rest := length - lengthFields
	leftOut := make([]uint32, max(rest-maxCommon, 0)/4)
	for i := range leftOut {
		leftOut[i] = uint32(i)
	}
	common := make([]byte, rest-4*len(leftOut))
	_, _ = rand.NewChaCha8([32]byte{}).Read(common) // It never fails.
	return must(ParseUpdate(must(issuer.NewUpdate(2, common, leftOut, nil))))
}

func pieceOf(u *Update, index int) *Piece { return must(ParsePiece(u.AppendPiece(nil, index))) }

func TestPiecesComeInAnyOrder(t *testing.T) {
	for length, pieces := range map[int]int{
		5: 1, pieceSize - 1: 1, pieceSize: 1, pieceSize + 1: 2, 2 * pieceSize: 2, 2*pieceSize + 1: 3,
		4 * pieceSize: 4, 4*pieceSize + 1: 5, MaxUpdate: MaxPieces,
	} {
		u := updateOfLength(length)
		if int(u.Length) != length || u.Pieces() != pieces {
			t.Fatalf("%d octets are in %d pieces, want %d in %d", u.Length, u.Pieces(), length, pieces)
		}
		a, order := NewAssembly(u.Head), rand.New(rand.NewPCG(1, 2)).Perm(pieces)
		for n, index := range order {
			if want := slices.Sorted(slices.Values(order[n:])); !slices.Equal(a.Missing(), want) {
				t.Fatalf("%v are missing, want %v", a.Missing(), want)
			}
			isNew := a.Add(pieceOf(u, index))
			isNewAgain := a.Add(pieceOf(u, index))
			if !isNew || isNewAgain {
				t.Fatalf("piece %d of %d is new: %v, and then %v", index, pieces, isNew, isNewAgain)
			}
		}
		if len(a.Missing()) > 0 || !bytes.Equal(a.File(), u.Octets) {
			t.Errorf("%d octets are put together wrongly", length)
		}
	}
}

func TestTheTreeIsFilledUpWithZeros(t *testing.T) {
	hash := func(prefix byte, parts ...[]byte) []byte {
		sum := sha256.Sum256(append([]byte{prefix}, slices.Concat(parts...)...))
		return sum[:]
	}
	u := updateOfLength(2*896 + 1)
	left, zeros := hash(1, hash(0, u.body[:896]), hash(0, u.body[896:2*896])), make([]byte, sha256.Size)
	if want := hash(1, left, hash(1, hash(0, u.body[2*896:]), zeros)); !bytes.Equal(u.Root[:], want) {
		t.Errorf("the root is %x, want %x", u.Root, want)
	}
	if got, want := u.AppendPiece(nil, 2), slices.Concat(u.append(nil), []byte{0, 2}, zeros, left, u.body[2*896:]); !bytes.Equal(got, want) {
		t.Errorf("the last piece is %x, want %x", got, want)
	}
}

func TestADamagedPieceIsRefused(t *testing.T) {
	u := updateOfLength(2*pieceSize + 9)
	for index := range u.Pieces() {
		for octets := range damaged(u.AppendPiece(nil, index)) {
			if p, err := ParsePiece(octets); err == nil && p.Verify(issuer.Authority()) {
				t.Errorf("%x was accepted", octets)
			}
		}
	}
}

func TestAPieceCannotTakeAnothersPlace(t *testing.T) {
	u := updateOfLength(3 * pieceSize)
	indexAt := len(u.append(nil))
	for _, index := range []byte{1, 2, 3, 4} { // The path of 4 is that of 0.
		octets := u.AppendPiece(nil, 0)
		octets[indexAt+1] = index
		if _, err := ParsePiece(octets); !errors.Is(err, ErrMalformed) {
			t.Errorf("as piece %d it gave %v", index, err)
		}
	}
}

func TestAFalsePieceSpoilsNothing(t *testing.T) {
	u, longer := updateOfLength(2*pieceSize), updateOfLength(5*pieceSize)
	longer.Signature = u.Signature
	a := NewAssembly(u.Head)
	for index := range longer.Pieces() {
		isNew := a.Add(pieceOf(longer, index))
		if isNew {
			t.Errorf("piece %d of another update was taken", index)
		}
	}
	for index := range u.Pieces() {
		octets := u.AppendPiece(nil, index)
		a.Add(must(ParsePiece(octets)))
		clear(octets) // as the next datagram would
	}
	if !bytes.Equal(a.File(), u.Octets) {
		t.Error("the update is spoilt")
	}
}

func FuzzParsePiece(f *testing.F) {
	u := updateOfLength(2*pieceSize + 9)
	for index := range u.Pieces() {
		f.Add(u.AppendPiece(nil, index))
	}
	f.Add(must(ParseUpdate(plainUpdate(stranger))).AppendPiece(nil, 0))
	f.Fuzz(func(t *testing.T, octets []byte) {
		p, err := ParsePiece(octets)
		if err != nil {
			return
		}
		isGenuine := p.Index < u.Pieces() && bytes.Equal(octets, u.AppendPiece(nil, p.Index))
		isTaken := NewAssembly(u.Head).Add(p)
		fitsItsOwnHead := NewAssembly(p.Head).Add(p)
		if isTaken != isGenuine || !fitsItsOwnHead {
			t.Errorf("got %+v", p)
		}
	})
}
