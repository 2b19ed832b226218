package keywire

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client/internal/credential"
)

var fleet = credential.FleetID{0xf1, 0xee, 0x70, 0x01}

var spreads = map[string]Spread{
	"eb f1ee7001 00000002 00000000 00":                 {Status: &Status{Fleet: fleet, Generation: 2}},
	"eb f1ee7001 00000002 00000103 04 0a000001 810002": {Status: &Status{Fleet: fleet, Generation: 2, Fetching: 259, Missing: []int{0, 7, 17}, Server: sender}},
	"ed f1ee7001 0102 " + times(1353, "00"):            {Pull: &Pull{Fleet: fleet, Index: 258}},
}

// datagramOf is for a Status or a Pull.
func datagramOf(s Spread) []byte {
	if s.Status != nil {
		return s.Status.Octets()
	}
	return s.Pull.Octets()
}

func updateLeavingOut(radios int) *credential.Update {
	return must(credential.ParseUpdate(must(issuer.NewUpdate(2, nil, make([]uint32, radios), nil))))
}

func TestSpreadOctets(t *testing.T) {
	for octets, want := range spreads {
		if got := datagramOf(want); !bytes.Equal(got, octetsOf(octets)) {
			t.Errorf("got %x, want %s", got, octets)
		}
		if got, err := ParseSpread(octetsOf(octets)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.60s is read as %+v, %v", octets, got, err)
		}
	}
	u := updateLeavingOut(300)
	datagram := PieceOf(u, 1)
	if !bytes.Equal(datagram, u.AppendPiece(octetsOf("ec"), 1)) {
		t.Errorf("the piece is %x", datagram)
	}
	if p := must(ParseSpread(datagram)).Piece; p.Head != u.Head || p.Index != 1 {
		t.Errorf("it is read as %+v", p)
	}
}

func TestTheLongestUpdateFitsEveryMessage(t *testing.T) {
	u := updateLeavingOut(credential.MaxUpdate/4 - 2)
	if piece, pull := PieceOf(u, 0), (&Pull{}).Octets(); u.Pieces() != credential.MaxPieces || len(piece) > len(pull) {
		t.Errorf("a pull of %d octets gets one of %d pieces of %d", len(pull), u.Pieces(), len(piece))
	}
	status := Status{Missing: credential.NewAssembly(u.Head).Missing()}
	if got := must(ParseSpread(status.Octets())).Status; !slices.Equal(got.Missing, status.Missing) {
		t.Errorf("%d of %d are missing", len(got.Missing), len(status.Missing))
	}
}

func TestMalformedSpreads(t *testing.T) {
	for name, octets := range map[string]string{
		"nothing":                "",
		"the type before":        "ea " + times(13, "00"),
		"the type after":         "ee " + times(13, "00"),
		"a status cut short":     "eb " + times(12, "00"),
		"an address of 3 octets": "eb " + times(12, "00") + "03 0a0000",
		"too long a bitmap":      "eb " + times(13, "00") + times(148, "ff"),
		"a short pull":           "ed " + times(1358, "00"),
		"a long pull":            "ed " + times(1360, "00"),
		"an empty piece":         "ec " + times(110, "00"),
	} {
		if got, err := ParseSpread(octetsOf(octets)); !errors.Is(err, ErrMalformed) || got != (Spread{}) {
			t.Errorf("%s gave %+v, %v", name, got, err)
		}
	}
}

func FuzzParseSpread(f *testing.F) {
	for octets := range spreads {
		f.Add(octetsOf(octets))
	}
	u := updateLeavingOut(230)
	f.Add(PieceOf(u, 0))
	f.Add(PieceOf(u, 1))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		s, err := ParseSpread(datagram)
		switch {
		case err != nil:
		case s.Piece != nil:
			if s.Piece.Head == u.Head && !bytes.Equal(datagram, PieceOf(u, s.Piece.Index)) {
				t.Errorf("a false piece is taken as %+v", s.Piece)
			}
		default: // Padding, and zeros at the end of a bitmap, say nothing.
			again, err := ParseSpread(datagramOf(s))
			if err != nil || !reflect.DeepEqual(again, s) || len(datagramOf(s)) > len(datagram) {
				t.Errorf("%+v comes back as %+v, %v", s, again, err)
			}
		}
	})
}
