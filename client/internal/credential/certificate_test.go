package credential

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"iter"
	"slices"
	"strings"
	"testing"
)

const asRadio, asRepeater = false, true

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seedOf(fill byte) []byte { return bytes.Repeat([]byte{fill}, SeedSize) }

var (
	issuer, stranger         = NewIssuer(seedOf(0xA1)), NewIssuer(seedOf(0xA2))
	aliceSecrets, bobSecrets = NewSecrets(seedOf(1)), NewSecrets(seedOf(2))

	alice = must(issuer.Certify(1, "sip:alice@x", asRadio, aliceSecrets))
	bob   = must(issuer.Certify(2, "sip:bob@x", asRadio, bobSecrets))
)

// damaged yields octets with each one flipped in turn, cut at each length, and with one more.
func damaged(octets []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for i := range octets {
			flipped := slices.Clone(octets)
			flipped[i] ^= 1 << (i % 8)
			if !yield(flipped) || !yield(octets[:i]) {
				return
			}
		}
		yield(append(slices.Clone(octets), 0))
	}
}

// The keys and the signature in this vector were worked out apart from this package, with OpenSSL.
func TestCertificateOctets(t *testing.T) {
	const want = "00000001" + "00" +
		"7430135e0578952a19f6b5a746fdb880f94cceeaab85bb63eaeb7b4d630f94e0" +
		"a0f9e19d4ff0b12067f519d63dc9de33c4dd1e7b5682d5946e7261c87d28ee09" +
		"0b" + "7369703a616c6963654078" +
		"e7f6cdf6f8ce6cfd60fed060ef3d2f6e9f1512c4f8c1edda1937d646d732a662" +
		"7625c8de5d9c4c38fd60d99e8ec077cdcf8d0123f90a39832ba47161409b400d"
	if got := hex.EncodeToString(alice.Octets); got != want {
		t.Errorf("got %s", got)
	}
	if fleet := issuer.Authority().Fleet(); hex.EncodeToString(fleet[:]) != "730a5edc" {
		t.Errorf("the fleet is %x", fleet)
	}
	if epoch := alice.Epoch([8]byte{1, 2, 3, 4, 5, 6, 7, 8}); hex.EncodeToString(epoch[:]) != "0102030405060708623085ea7cd57ddf" {
		t.Errorf("the epoch is %x", epoch)
	}
}

func TestACertificateIsOfOneRadioAndOneAuthority(t *testing.T) {
	octets := slices.Clone(alice.Octets)
	c := must(ParseCertificate(octets))
	clear(octets)
	if c.Radio != 1 || c.User != "sip:alice@x" || c.IsRepeater || !c.Verify(issuer.Authority()) || !aliceSecrets.Match(c) {
		t.Errorf("got %+v", c)
	}
	for _, other := range []Authority{stranger.Authority(), nil, issuer.Authority()[1:]} {
		if c.Verify(other) {
			t.Errorf("the authority %x verifies it", other)
		}
	}
	for _, other := range []Secrets{bobSecrets, {aliceSecrets.signing, bobSecrets.sealing}, {bobSecrets.signing, aliceSecrets.sealing}} {
		if other.Match(c) {
			t.Error("another radio's keys match it")
		}
	}
}

func TestADamagedCertificateIsRefused(t *testing.T) {
	for octets := range damaged(alice.Octets) {
		c, err := ParseCertificate(octets)
		if err == nil && c.Verify(issuer.Authority()) {
			t.Errorf("%x was accepted", octets)
		}
		if len(octets) != len(alice.Octets) && !errors.Is(err, ErrMalformed) {
			t.Errorf("%d octets gave %v", len(octets), err)
		}
	}
}

func TestWhichUsersCanBeCertified(t *testing.T) {
	longest := strings.Repeat("x", MaxUser)
	for user, isGood := range map[string]bool{"é": true, longest: true, longest + "x": false, "": false, "\xff": false} {
		c, err := issuer.Certify(1, user, asRadio, aliceSecrets)
		if (err == nil) != isGood || (isGood && c.User != user) {
			t.Errorf("%q gave %+v, %v", user, c, err)
		}
	}
}

func TestOnlyItsRadioSigns(t *testing.T) {
	content := []byte("label\x00content")
	signature := aliceSecrets.Sign(content)
	if !alice.HasSigned(content, signature) {
		t.Error("the genuine signature is refused")
	}
	if bob.HasSigned(content, signature) || alice.HasSigned(content[1:], signature) || alice.HasSigned(content, nil) {
		t.Error("a false signature is accepted")
	}
	repeater := must(issuer.Certify(3, "sip:hill@x", asRepeater, aliceSecrets))
	if !repeater.IsRepeater || repeater.HasSigned(content, signature) {
		t.Error("a repeater's signature is accepted")
	}
}

func TestASignatureUnderAnotherLabelCertifiesNothing(t *testing.T) {
	content := alice.Octets[:len(alice.Octets)-ed25519.SignatureSize]
	c := must(ParseCertificate(slices.Concat(content, issuer.sign(headLabel, content))))
	if c.Verify(issuer.Authority()) {
		t.Error("it is accepted")
	}
}

func TestOnlyItsRadioOpens(t *testing.T) {
	info, plain := []byte("info"), []byte("water at the ford")
	sealed := must(alice.Seal(info, plain))
	if got, err := aliceSecrets.Open(info, sealed); err != nil || !bytes.Equal(got, plain) || bytes.Contains(sealed, plain) {
		t.Errorf("%x gave %q, %v", sealed, got, err)
	}
	if _, err := bobSecrets.Open(info, sealed); err == nil {
		t.Error("another radio opens it")
	}
	if _, err := aliceSecrets.Open(info[1:], sealed); err == nil {
		t.Error("it opens with other info")
	}
	for octets := range damaged(sealed) {
		if _, err := aliceSecrets.Open(info, octets); err == nil {
			t.Errorf("%x opens", octets)
		}
	}
}

func TestAnEpochIsOneRadios(t *testing.T) {
	epoch := alice.Epoch([8]byte{7})
	if !alice.Owns(epoch) || bob.Owns(epoch) {
		t.Errorf("alice: %v, bob: %v", alice.Owns(epoch), bob.Owns(epoch))
	}
	for i := range epoch {
		other := epoch
		other[i] ^= 1
		if alice.Owns(other) {
			t.Errorf("octet %d is not bound", i)
		}
	}
}

func FuzzParseCertificate(f *testing.F) {
	f.Add(alice.Octets)
	f.Add(must(stranger.Certify(3, "sip:hill@x", asRepeater, bobSecrets)).Octets)
	f.Fuzz(func(t *testing.T, octets []byte) {
		c, err := ParseCertificate(octets)
		if err != nil {
			return
		}
		isGenuine := bytes.Equal(octets, alice.Octets) || bytes.Equal(octets, bob.Octets)
		if c.Verify(issuer.Authority()) != isGenuine || !bytes.Equal(c.Octets, octets) {
			t.Errorf("got %+v", c)
		}
	})
}
