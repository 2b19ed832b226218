package keywire

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/hashchain"
)

const asRadio = false

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// octetsOf reads hexadecimal digits, with spaces between the fields.
func octetsOf(digits string) []byte {
	return must(hex.DecodeString(strings.ReplaceAll(digits, " ", "")))
}

func times(count int, octet string) string { return strings.Repeat(octet, count) + " " }

var (
	issuer      = credential.NewIssuer(octetsOf(times(32, "a1")))
	secrets     = credential.NewSecrets(octetsOf(times(32, "01")))
	certificate = must(issuer.Certify(1, "sip:alice@x", asRadio, secrets))
	sender      = netip.MustParseAddr("10.0.0.1")

	// The tests of package credential pin the certificate's own octets.
	certificateField = "0091 " + hex.EncodeToString(certificate.Octets) + " "
	signedHead       = "f1 " + certificateField + "0000000005dc " + times(64, "5e")
)

const bodyHead = "f0 04 0a000001 "

type signing uint8

const (
	either signing = iota
	always
	never
)

// contents has each kind, with the least of its octets that are whole.
var contents = []struct {
	name, octets string
	least        int
	signing      signing
	body         Body
}{
	{"message", "0102", 1, either, Body{Message: []byte{1, 2}}},
	{"challenge", "f2 01 0102030405060708 03 626f62 aabb ccdd", 14, never, Body{Challenge: &Challenge{
		Nonce: Nonce{1, 2, 3, 4, 5, 6, 7, 8}, IsUrgent: true, User: "bob", Epochs: []Prefix{{0xaa, 0xbb}, {0xcc, 0xdd}},
	}}},
	{"repeated challenge", "f2 02 0900000000000000 00", 11, never, Body{Challenge: &Challenge{Nonce: Nonce{9}, IsRepeat: true}}},
	{"proof", "f3 00000102 01 80000007 " + times(16, "a0") + times(16, "a1") + "0100000000000000 0200000000000000", 42, always, Body{Proof: &Proof{
		Term: 258, Anchors: []Anchor{{Purpose: 0x80000007, Links: [2]hashchain.Link{hashchain.Link(octetsOf(times(16, "a0"))), hashchain.Link(octetsOf(times(16, "a1")))}}},
		Nonces: []Nonce{{1}, {2}},
	}}},
	{"stream", "f4 01020304 05060708090a 0b0c0d0e 00000010 " + times(16, "77") + "01", 36, never, Body{Stream: &Stream{
		SSRC: 0x01020304, RTP: 0x05060708090a, Control: 0x0b0c0d0e, IsTalking: true, Token: hashchain.Token{Slot: 16, Link: hashchain.Link(octetsOf(times(16, "77")))},
	}}},
	{"offer", "f5 " + times(32, "0f") + "0102", 33, always, Body{Offer: &Offer{Share(octetsOf(times(32, "0f")))}, Message: []byte{1, 2}}},
	{"in a call", "f6 00000003 " + times(16, "ac") + "00 0102", 22, never, Body{
		InCall: &InCall{Serial: 3, MAC: MAC(octetsOf(times(16, "ac")))}, Message: []byte{1, 2},
	}},
	{"answer", "f6 00000001 " + times(16, "00") + "01 " + certificateField + times(32, "0a") + times(64, "5a") + "0102", 265, never, Body{
		InCall: &InCall{Serial: 1, Answer: &Answer{certificate, Share(octetsOf(times(32, "0a"))), octetsOf(times(64, "5a"))}}, Message: []byte{1, 2},
	}},
	{"confidential", "f7 00000002 c0c1", 5, always, Body{Confidential: &Confidential{Radio: 2, Sealed: []byte{0xc0, 0xc1}}}},
}

func contentOf(b *Body) []byte {
	switch {
	case b.Challenge != nil:
		return b.Challenge.Octets()
	case b.Proof != nil:
		return b.Proof.Octets()
	case b.Stream != nil:
		return b.Stream.Octets()
	case b.Offer != nil:
		return b.Offer.Octets(b.Message)
	case b.InCall != nil:
		return b.InCall.Octets(b.Message)
	case b.Confidential != nil:
		return b.Confidential.Octets()
	default:
		return b.Message
	}
}

// headFor returns all that comes before content which is signed only if it must be.
func headFor(s signing) string {
	if s == always {
		return bodyHead + signedHead
	}
	return bodyHead
}

func TestContentOctets(t *testing.T) {
	for _, c := range contents {
		if got := BodyOf(sender, contentOf(&c.body)); !bytes.Equal(got, octetsOf(bodyHead+c.octets)) {
			t.Errorf("%s is written as %x", c.name, got)
		}
		want := c.body
		want.From = sender
		if c.signing == always {
			want.Signed = &Signed{certificate, 1500 * time.Millisecond, sha256.Sum256(octetsOf(c.octets)), octetsOf(times(64, "5e"))}
		}
		if got, err := ParseBody(octetsOf(headFor(c.signing) + c.octets)); err != nil || !reflect.DeepEqual(got, &want) {
			t.Errorf("%s is read as %+v, %v", c.name, got, err)
		}
	}
}

func TestWhichContentIsSigned(t *testing.T) {
	for _, c := range contents {
		_, bareErr := ParseBody(octetsOf(bodyHead + c.octets))
		_, signedErr := ParseBody(octetsOf(bodyHead + signedHead + c.octets))
		if (bareErr != nil) != (c.signing == always) || (signedErr != nil) != (c.signing == never) {
			t.Errorf("%s gives %v, and with a signature %v", c.name, bareErr, signedErr)
		}
	}
}

func TestWhatASignatureCovers(t *testing.T) {
	epoch, content := [16]byte(octetsOf(times(16, "e0"))), []byte{1, 2}
	digest := sha256.Sum256(content)
	covered := slices.Concat([]byte("mcptt signed v2\x00"), epoch[:], octetsOf("0000000005dc"), digest[:])
	signed := Sign(secrets, certificate, epoch, 1500*time.Millisecond+time.Microsecond, content)
	if want := slices.Concat(octetsOf("f1 "+certificateField+"0000000005dc"), secrets.Sign(covered), content); !bytes.Equal(signed, want) {
		t.Errorf("got %x, want %x", signed, want)
	}
	octets := BodyOf(sender, signed)
	s := must(ParseBody(octets)).Signed
	clear(octets)
	if !s.Certificate.Verify(issuer.Authority()) || !s.Certificate.HasSigned(s.Covers(epoch), s.Signature) {
		t.Error("it does not verify once its datagram is gone")
	}
	if s.Certificate.HasSigned(s.Covers([16]byte{}), s.Signature) {
		t.Error("it verifies in another epoch")
	}
	if got := string(ConfidentialInfo("sip:alice@x")); got != "mcptt confidential v1\x00sip:alice@x" {
		t.Errorf("the info is %q", got)
	}
}

func TestABodyThatIsCutShortIsRefused(t *testing.T) {
	for _, c := range contents {
		whole := slices.Concat(octetsOf(headFor(c.signing)), octetsOf(c.octets)[:c.least])
		for length := range len(whole) + 1 {
			if _, err := ParseBody(whole[:length]); (err == nil) != (length == len(whole)) {
				t.Errorf("%d of the %d octets of %s gave %v", length, len(whole), c.name, err)
			}
		}
	}
}

func TestMalformedBodies(t *testing.T) {
	for name, octets := range map[string]string{
		"version 1's":             "e2 04 0a000001 01",
		"no address":              "f0 00 01",
		"an address of 5 octets":  "f0 05 0a00000101 01",
		"half a prefix":           bodyHead + "f2 00 " + times(8, "00") + "00 aa",
		"half a nonce":            bodyHead + signedHead + "f3 " + times(5+4, "00"),
		"too many anchors":        bodyHead + signedHead + "f3 00000000 0b " + times(11*36, "00"),
		"more after a stream":     bodyHead + "f4 " + times(35+1, "00"),
		"two answers":             bodyHead + "f6 " + times(20, "00") + "02 " + certificateField + times(96, "00") + "01",
		"an empty certificate":    bodyHead + "f1 0000 0000000005dc " + times(64, "5e") + "01",
		"an uptime of 2^40 units": bodyHead + "f1 " + certificateField + "010000000000 " + times(64, "5e") + "01",
	} {
		if _, err := ParseBody(octetsOf(octets)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAnIPv6Sender(t *testing.T) {
	from := netip.MustParseAddr("fe80::1")
	octets := BodyOf(from, []byte{1})
	if !bytes.Equal(octets, octetsOf("f0 10 fe80"+times(13, "00")+"01 01")) || must(ParseBody(octets)).From != from {
		t.Errorf("got %x", octets)
	}
}

func FuzzParseBody(f *testing.F) {
	for _, c := range contents {
		f.Add(octetsOf(headFor(c.signing) + c.octets))
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		b, err := ParseBody(octets)
		if err != nil {
			return
		}
		content := contentOf(b)
		if s := b.Signed; s != nil {
			if s.Digest != sha256.Sum256(content) {
				t.Errorf("the signature of %+v covers something else", b)
			}
			uptime := binary.BigEndian.AppendUint64(nil, uint64(s.Uptime.Milliseconds()))[2:]
			content = slices.Concat(appendCertificate([]byte{signedType}, s.Certificate), uptime, s.Signature, content)
		}
		want := slices.Clone(octets)
		if b.Challenge != nil { // Flags that are not known are passed over.
			want[len(want)-len(content)+1] &= urgentFlag | repeatFlag
		}
		if got := BodyOf(b.From, content); !bytes.Equal(got, want) {
			t.Errorf("it is written again as %x", got)
		}
	})
}
