package security_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/layertest"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/signalling"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

const ms = time.Millisecond

var all = layertest.URI("all")

// fleet is the key files of one, by name.
type fleet map[string]*keys.File

func newFleet(newAuthority func(string, io.Reader) (*keys.Authority, error)) fleet {
	random, files := rand.NewChaCha8([32]byte{}), fleet{}
	authority, _ := newAuthority("mcptt.local", random)
	for _, name := range []string{"alice", "bob"} {
		files[name], _ = authority.Issue(keys.Member{User: layertest.URI(name), Groups: []string{all}}, random)
	}
	return files
}

var (
	certified = sync.OnceValue(func() fleet { return newFleet(keys.NewAuthority) })
	version1  = sync.OnceValue(func() fleet { return newFleet(keys.NewVersion1Authority) })
)

// inBothSchemes runs a test with each version of key file.
func inBothSchemes(t *testing.T, test func(t *testing.T, f fleet)) {
	t.Run("certified", func(t *testing.T) { test(t, certified()) })
	t.Run("version 1", func(t *testing.T) { test(t, version1()) })
}

// radio notes the serial of each ping that it believes.
type radio struct {
	*layertest.Network
	believed []uint32
}

func (f fleet) newRadio(t *testing.T, name string, host byte) *radio {
	e := layertest.NewEnv(t, name)
	e.Settings.Keys = f[name]
	e.Random = rand.New(rand.NewPCG(uint64(host), 0))
	r := &radio{Network: layertest.NewNetwork(e, layertest.Host(host))}
	r.Signalling.HandleExtension(ext.Ping, func(_ security.Origin, ping ext.Elements) { r.believed = append(r.believed, ping.Serial) })
	return r
}

func (r *radio) ping(serial uint32) link.Datagram {
	r.Signalling.TellAll(ext.Elements{Kind: ext.Ping, Serial: serial})
	return r.Sent()[0]
}

func (r *radio) hasBelieved(serials string) {
	r.T.Helper()
	layertest.Equal(r.T, "pings believed", fmt.Sprint(r.believed), serials)
	r.believed = nil
}

// newPair returns two radios, of which bob has proven alice live.
func (f fleet) newPair(t *testing.T) (alice, bob *radio) {
	alice, bob = f.newRadio(t, "alice", 1), f.newRadio(t, "bob", 2)
	pass(alice, bob, time.Second)
	bob.Hear(alice.ping(1))
	bob.hasBelieved("[]")
	pass(alice, bob, 20*ms)
	bob.hasBelieved("[1]")
	return alice, bob
}

func pass(a, b *radio, d time.Duration) { layertest.Exchange(a.Network, b.Network, d) }

func TestEachEnvelopeIsTakenOnceInAnyOrder(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newPair(t)
		second, third := alice.ping(2), alice.ping(3)
		bob.Hear(third, second, second, third)
		bob.hasBelieved("[3 2]")
		layertest.Equal(t, "replays", bob.Counters.Replayed, 2)
	})
}

func TestARadiosOwnEnvelopeIsAReplay(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice := f.newRadio(t, "alice", 1)
		alice.Hear(alice.ping(1))
		layertest.Equal(t, "replays", alice.Counters.Replayed, 1)
	})
}

func TestAnEnvelopeIsFreshForThreeSeconds(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newPair(t)
		second, third := alice.ping(2), alice.ping(3)
		pass(alice, bob, 2900*ms)
		bob.Hear(second)
		pass(alice, bob, 200*ms)
		bob.Hear(third)
		pass(alice, bob, 2*time.Second)
		bob.hasBelieved("[2]")
		layertest.Equal(t, "replays", bob.Counters.Replayed, 1)
	})
}

func TestASenderThatCannotAnswerIsNeverBelieved(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newRadio(t, "alice", 1), f.newRadio(t, "bob", 2)
		bob.Hear(alice.ping(1))
		bob.Run(time.Minute)
		bob.hasBelieved("[]")
		want := 3
		if !bob.Keyring.IsCertified() {
			want = 16
		}
		layertest.Equal(t, "challenges", len(bob.Sent()), want)
		layertest.Equal(t, "deadline", bob.Clock.Deadline(), env.Never)
	})
}

func TestWhatWasSentBeforeARadioStartedIsStaleAtOnce(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice := f.newRadio(t, "alice", 1)
		recorded := alice.ping(1)
		alice.Run(time.Second)
		bob := f.newRadio(t, "bob", 2)
		bob.Hear(recorded, alice.ping(2))
		pass(alice, bob, 100*ms)
		bob.hasBelieved("[2]")
	})
}

func TestAnAlertIsShownWhileItsSenderIsChallenged(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newRadio(t, "alice", 1), f.newRadio(t, "bob", 2)
		shown := ""
		bob.Signalling.Handle(signalling.UnconfirmedAlert, func(security.Origin, monp.Message) { shown += "unconfirmed " })
		bob.Signalling.Handle(signalling.Alert, func(security.Origin, monp.Message) { shown += "confirmed" })
		pass(alice, bob, time.Second)
		alice.Signalling.Send(monp.Message{Type: monp.Alert, Group: all, Originator: alice.Settings.ID}, layertest.Host(2))
		alice.Run(0)
		bob.Hear(alice.Sent()...)
		layertest.Equal(t, "at once", shown, "unconfirmed ")
		pass(alice, bob, 100*ms)
		layertest.Equal(t, "later", shown, "unconfirmed confirmed")
	})
}

func TestASignedMessageIsBelievedOnlyInItsSignersName(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newPair(t)
		var senders []string
		bob.Signalling.Handle(signalling.Alert, func(_ security.Origin, m monp.Message) { senders = append(senders, m.Sender) })
		for _, name := range []string{"carol", "alice"} {
			alice.Signalling.Send(monp.Message{Type: monp.AlertCancel, Group: all, Originator: layertest.URI(name), Sender: layertest.URI(name)}, layertest.Host(2))
			pass(alice, bob, 100*ms)
		}
		layertest.Equal(t, "believed", strings.Join(senders, " "), alice.Settings.ID)
		layertest.Equal(t, "forgeries", bob.Counters.Forged, 1)
	})
}

// reseal changes the body of an envelope, as any holder of its key can.
func (f fleet) reseal(t *testing.T, d link.Datagram, change func(*secure.Envelope)) link.Datagram {
	id, _ := secure.SealedWith(d.Payload)
	_, key := f["alice"].Find(id)
	opened, err := key.Open(d.Payload)
	if err != nil {
		t.Fatal(err)
	}
	change(&opened)
	d.Payload, _ = key.Seal(opened)
	return d
}

func TestAProofCountsOnlyWithTheNonceOfItsChallenge(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newRadio(t, "alice", 1), f.newRadio(t, "bob", 2)
		pass(alice, bob, time.Second)
		bob.Hear(alice.ping(1))
		alice.Hear(bob.Sent()...)
		proof := alice.Sent()[0]
		bob.Hear(f.reseal(t, proof, func(e *secure.Envelope) {
			if bob.Keyring.IsCertified() {
				e.Body[len(e.Body)-1] ^= 1
			}
			e.Body = bytes.Replace(e.Body, []byte("nonce="), []byte("nonce=0"), 1)
		}))
		bob.hasBelieved("[]")
		bob.Hear(proof)
		bob.hasBelieved("[1]")
	})
}

func TestASignatureMustBeGoodAndFresh(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newPair(t)
		believed := 0
		bob.Signalling.Handle(signalling.Alert, func(security.Origin, monp.Message) { believed++ })
		cancel := func() link.Datagram {
			alice.Signalling.Send(monp.Message{Type: monp.AlertCancel, Group: all, Originator: alice.Settings.ID, Sender: alice.Settings.ID}, layertest.Host(2))
			alice.Run(0)
			return alice.Sent()[0]
		}
		var first []byte
		bob.Hear(f.reseal(t, cancel(), func(e *secure.Envelope) { first = slices.Clone(e.Body) }))
		pass(alice, bob, 100*ms)
		layertest.Equal(t, "a good one", believed, 1)

		bob.Hear(f.reseal(t, cancel(), func(e *secure.Envelope) { e.Body[len(e.Body)-20] ^= 1 }))
		layertest.Assert(t, believed == 1 && bob.Counters.Forged == 1, "an altered one is a forgery")

		pass(alice, bob, 11*time.Second)
		bob.Hear(f.reseal(t, cancel(), func(e *secure.Envelope) { e.Body = first }))
		pass(alice, bob, time.Second)
		layertest.Equal(t, "with an old one in a fresh envelope", believed, 1)
	})
}

// talker makes RTP packets with an empty payload.
type talker struct{ sequence uint16 }

func (tk *talker) Sequence() uint16 { return tk.sequence }

func (tk *talker) packet(ssrc uint32) []byte {
	header := binary.BigEndian.AppendUint16([]byte{0x80, 0}, tk.sequence)
	return binary.BigEndian.AppendUint32(append(header, 0, 0, 0, 0), ssrc)
}

func TestSpeechIsPlayedOnlyFromWhereItsStreamIsAuthorised(t *testing.T) {
	inBothSchemes(t, func(t *testing.T, f fleet) {
		alice, bob := f.newPair(t)
		tk, ssrc := &talker{}, uint32(7)
		protector := alice.Streams.NewProtector(security.Protection{Group: all, Channel: layertest.Host(2)}, ssrc, tk)
		speak := func() (authorisation, packet link.Datagram) {
			pass(alice, bob, 200*ms)
			protector.Send(layertest.Endpoints.Audio, tk.packet(ssrc), security.Speech)
			tk.sequence++
			sent := alice.Sent()
			return sent[0], sent[1]
		}
		_, earlier := speak()
		authorisation, later := speak()
		bob.Hear(earlier, later)
		layertest.Equal(t, "played before the authorisation", len(bob.Media), 0)
		bob.Hear(authorisation)
		layertest.Assert(t, len(bob.Media) == 1 && bob.Media[0].Payload[3] == 1, "just the later packet is played")
	})
}
