package client_test

import (
	"bytes"
	"encoding/base64"
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
	"github.com/mcptt/mcptt/transport/secure"
)

// reader tries every key of some files on every packet, whatever the packet says of its key.
type reader struct{ files []*keys.File }

// readerIn gives each role the updates too, as they are on the air.
func (c *cast) readerIn(r role) reader {
	files := []*keys.File{c.files[r]}
	switch r {
	case aRecording:
		files = []*keys.File{c.bobBefore}
	case theAuthority:
		files = []*keys.File{c.alice, c.bob}
	}
	if updated, err := files[0].Updated(c.update); err == nil {
		files = append(files, updated)
	}
	return reader{files}
}

func (rd reader) sharedKeys() (all []secure.Key) {
	for _, f := range rd.files {
		for _, g := range f.Generations {
			all = append(all, g.Fleet, secure.Key{ID: g.Fleet.ID, Secret: g.Repeaters, Rand: g.Repeaters})
			for _, k := range g.Groups {
				all = append(all, k.Key)
			}
		}
	}
	return all
}

// plainOf returns all that can be read of a packet.
func (rd reader) plainOf(p *sim.Packet) (plain [][]byte) {
	plain = append(plain, p.Payload)
	for _, key := range rd.sharedKeys() {
		envelope, err := key.Open(p.Payload)
		if err != nil {
			continue
		}
		plain = append(plain, envelope.Body)
		body, err := keywire.ParseBody(envelope.Body)
		if err != nil || body.Confidential == nil {
			continue
		}
		for _, f := range rd.files {
			text, _ := credential.NewSecrets(f.Own.Seed).Open(keywire.ConfidentialInfo(body.Signed.Certificate.User), body.Confidential.Sealed)
			plain = append(plain, text)
		}
	}
	return plain
}

func (rd reader) finds(tape []*sim.Packet, word string) bool {
	return slices.ContainsFunc(tape, func(p *sim.Packet) bool { return bytes.Contains(slices.Concat(rd.plainOf(p)...), []byte(word)) })
}

// callKeysIn opens each I_MESSAGE.
func (rd reader) callKeysIn(tape []*sim.Packet) (found []secure.Key) {
	for _, p := range tape {
		for _, f := range rd.files {
			reading, _ := f.Read(p.Payload)
			m, _ := monp.Parse(reading.Message)
			offer, _ := sdp.Parse(m.SDP)
			if m.Type != monp.PrivateSetup {
				continue
			}
			message, _ := base64.StdEncoding.DecodeString(offer.Key)
			if key, err := f.Generations[0].Identity.Open(message, m.Caller); err == nil {
				found = append(found, secure.Key{ID: key.ID, Secret: key.Secret[:], Rand: key.Rand})
			}
		}
	}
	return found
}

// hears reports whether any of alice's speech opens.
func (rd reader) hears(tape []*sim.Packet) bool {
	const ofCaller, isControl = true, false
	var streams []*secure.Stream
	for _, key := range append(rd.sharedKeys(), rd.callKeysIn(tape)...) {
		group, _ := secure.GroupStream(key, key.UserID(uri("alice")))
		private, _ := secure.PrivateStream(key, ofCaller)
		streams = append(streams, group, private)
	}
	for _, p := range tape {
		for _, stream := range streams {
			if stream == nil || describe(p) != "RTP" {
				continue
			}
			if _, err := stream.Open(nil, p.Payload, isControl); err == nil {
				return true
			}
		}
	}
	return false
}

// reading has alice make requests, and asks the role what it gets from the tape of them.
func reading(gets func(rd reader, tape []*sim.Packet) bool, requests ...api.Request) trial {
	return func(n *net, r role) verdict {
		alice, _ := theCast().stage(n)
		n.addWith("alice", theCast().files[theAuthority], "groups=['command']") // so that the group has a listener
		stop := n.tape()
		for _, request := range requests {
			alice.do(request)
		}
		n.Run(2 * second)
		return verdictOf(gets(theCast().readerIn(r), stop()))
	}
}

func finding(words ...string) func(reader, []*sim.Packet) bool {
	return func(rd reader, tape []*sim.Packet) bool {
		return slices.ContainsFunc(words, func(word string) bool { return rd.finds(tape, word) })
	}
}

func TestWhoCanRead(t *testing.T) {
	t.Parallel()
	const secret = "a secret"
	holdTable(t, "Can it read", map[string]trial{
		"The group's speech":           reading(reader.hears, &api.Talk{Milliseconds: 200}),
		"The group's texts and alerts": reading(finding(secret, organization), &api.Text{Text: secret}, &api.Alert{}),
		"Another group's speech":       reading(reader.hears, &api.Talk{Group: "command", Milliseconds: 200}),
		"Another group's texts":        reading(finding(secret), &api.Text{Group: "command", Text: secret}),
		"Who is in range, and where":   reading(finding("medic"), &api.Alias{Name: "medic", On: true}),
		"Who calls whom":               reading(finding("m=audio"), auto("bob")),
		"A private text":               reading(finding(secret), &api.Text{To: "bob", Text: secret}),
		"The speech of a private call": reading(reader.hears, auto("bob"), &api.Talk{Milliseconds: 200}),
	})
}

// This is the control of the last two rows, and what docs/keys.md says that version 1 lacks.
func TestWhatVersion1LetsBeRead(t *testing.T) {
	n := newNet(t, 1)
	n.fleet = version1Fleet
	alice, bob, carol := n.trio()
	stop := n.tape()
	alice.do(&api.Text{To: "bob", Text: "a secret"})
	alice.do(auto("bob"))
	alice.do(&api.Talk{Milliseconds: 200})
	tape := stop()
	member, thief := reader{[]*keys.File{carol.Settings.Keys}}, reader{[]*keys.File{bob.Settings.Keys}}
	n.check(member.finds(tape, "a secret") && !member.hears(tape), "a member reads the text, and not the call")
	n.check(thief.hears(tape), "the callee's file opens the call")
}
