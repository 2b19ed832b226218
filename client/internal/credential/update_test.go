package credential

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
)

func twoRadios() []Entry {
	return []Entry{{alice, []byte("alice's keys")}, {bob, []byte("bob's keys")}}
}

// plainUpdate has no entries, and so is the same in every run, as a fuzzer's workers need.
func plainUpdate(i Issuer) []byte { return must(i.NewUpdate(7, []byte("hi"), []uint32{3, 258}, nil)) }

// The root and the signature in this vector were worked out apart from this package, with OpenSSL.
func TestUpdateOctets(t *testing.T) {
	const head = "730a5edc" + "00000007" + "0000000f" +
		"54f676ebdba596a3766914e43d7d0cce814b3971dbfc42093da3bf2ac8c2b0ef" +
		"5d82a4547fa230351f4ee82f51f8d5ce3270bf0ea34178097ffc44b8ca111c5d" +
		"a835364d768b8015838ed2c94070ca79853e4bc12342f4cc60a1fce038044e09"
	const body = "0002" + "6869" + "000008" + "00000003" + "00000102"
	file := plainUpdate(issuer)
	if got := hex.EncodeToString(file); got != hex.EncodeToString([]byte("mcptt key update\x00\x01"))+head+body {
		t.Errorf("the file is %s", got)
	}
	if got := hex.EncodeToString(must(ParseUpdate(file)).AppendPiece(nil, 0)); got != head+"0000"+body {
		t.Errorf("the piece is %s", got)
	}
}

func TestAnUpdateGivesEachRadioItsOwnKeys(t *testing.T) {
	u := must(ParseUpdate(must(issuer.NewUpdate(7, []byte("common"), []uint32{3, 9}, twoRadios()))))
	if u.Generation != 7 || u.Radios() != 2 || string(u.Common) != "common" || !slices.Equal(u.LeftOut, []uint32{3, 9}) {
		t.Errorf("got %+v", u)
	}
	if !u.Verify(issuer.Authority()) || u.Verify(stranger.Authority()) {
		t.Error("it does not verify by its authority alone")
	}
	for _, c := range []struct {
		radio   uint32
		secrets Secrets
		want    string
	}{{1, aliceSecrets, "alice's keys"}, {2, bobSecrets, "bob's keys"}, {1, bobSecrets, ""}, {3, aliceSecrets, ""}} {
		if got, found := u.KeysFor(c.radio, c.secrets); string(got) != c.want || found != (c.want != "") {
			t.Errorf("radio %d got %q, %v; want %q", c.radio, got, found, c.want)
		}
	}
}

func TestAnEntryOpensOnlyInItsOwnPlace(t *testing.T) {
	file := must(issuer.NewUpdate(7, nil, nil, twoRadios()))
	for name, move := range map[string]func(*Update){
		"generation": func(u *Update) { u.Generation++ },
		"fleet":      func(u *Update) { u.Fleet[0]++ },
		"radio":      func(u *Update) { u.entries[0].radio = 5 },
	} {
		u := must(ParseUpdate(file))
		move(u)
		if _, found := u.KeysFor(u.entries[0].radio, aliceSecrets); found {
			t.Errorf("it opens for another %s", name)
		}
	}
}

func TestADamagedUpdateIsRefused(t *testing.T) {
	for octets := range damaged(must(issuer.NewUpdate(7, []byte("common"), []uint32{3}, twoRadios()))) {
		if u, err := ParseUpdate(octets); err == nil && u.Verify(issuer.Authority()) {
			t.Errorf("%x was accepted", octets)
		}
	}
}

func TestWhyAFileIsNoUpdate(t *testing.T) {
	good := plainUpdate(issuer)
	for octets, want := range map[string]error{"": ErrNotUpdate, "{}": ErrNotUpdate, string(good[:len(good)-1]): ErrMalformed} {
		if _, err := ParseUpdate([]byte(octets)); !errors.Is(err, want) {
			t.Errorf("%q gave %v, want %v", octets, err, want)
		}
	}
	good[len(updateMagic)]++
	if _, err := ParseUpdate(good); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a later version gave %v", err)
	}
}

// fileWith puts a body under a head that fits it, and that nobody has signed.
func fileWith(body []byte) []byte {
	return fileOf(&Head{Length: uint32(len(body)), Root: treeOf(body).root()}, body)
}

func TestABodyMustBeWholeWhateverItsRoot(t *testing.T) {
	for _, body := range []string{"00", "0001", "0000" + "000003" + "000001", "0000" + "000000" + "00000001", "0000" + "000000" + "00000001" + "000002" + "ff"} {
		if _, err := ParseUpdate(fileWith(must(hex.DecodeString(body)))); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", body, err)
		}
	}
}

func TestAnUpdateThatIsTooLongIsNotMade(t *testing.T) {
	_, err := issuer.NewUpdate(2, nil, nil, []Entry{{alice, make([]byte, MaxUpdate)}})
	if err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
	if _, err := ParseUpdate(fileWith(append([]byte{0, 0, 0, 0, 0}, make([]byte, 7*(MaxUpdate/7+1))...))); !errors.Is(err, ErrMalformed) {
		t.Errorf("reading one gave %v", err)
	}
}

func FuzzParseUpdate(f *testing.F) {
	genuine := plainUpdate(issuer)
	f.Add(genuine)
	f.Add(must(stranger.NewUpdate(7, nil, nil, twoRadios())))
	f.Fuzz(func(t *testing.T, octets []byte) {
		u, err := ParseUpdate(octets)
		if err != nil {
			return
		}
		if u.Verify(issuer.Authority()) != bytes.Equal(octets, genuine) || !bytes.Equal(fileOf(&u.Head, u.body), octets) {
			t.Errorf("got %+v", u)
		}
	})
}

// The root stops FuzzParseUpdate at nearly every change to a body, so this one gives each its own.
func FuzzUpdateBody(f *testing.F) {
	f.Add(must(ParseUpdate(must(issuer.NewUpdate(7, []byte("common"), []uint32{3}, twoRadios())))).body)
	f.Fuzz(func(t *testing.T, body []byte) {
		if len(body) == 0 {
			return
		}
		u, err := ParseUpdate(fileWith(body))
		if err != nil {
			return
		}
		length := 2 + len(u.Common) + 3 + 4*len(u.LeftOut)
		for _, e := range u.entries {
			length += 4 + 3 + len(e.sealed)
		}
		if length != len(body) {
			t.Errorf("%d octets of %d are accounted for", length, len(body))
		}
		if keys, found := u.KeysFor(alice.Radio, aliceSecrets); found {
			t.Errorf("an entry of another update gave %q", keys)
		}
	})
}
