package client_test

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/floor/mcpt"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file is what a member tries with a program of its own, beyond the trials of docs/security.md.

// insider has a member's key file, and notes what that opens.
type insider struct {
	n      *net
	file   *keys.File
	runs   map[*sim.Radio]*overheard
	serial uint64
	onBody func(from *sim.Radio, e secure.Envelope, body *keywire.Body)
}

type overheard struct {
	epoch        secure.Epoch
	started      time.Duration
	stream, talk *keywire.Stream // her last, and her last as the talker
	announcement monp.Message
}

func newInsider(t *testing.T, common ...string) (*net, *insider) {
	n := newNet(t, 1, common...)
	n.fleet = ourFleet
	in := &insider{n: n, runs: map[*sim.Radio]*overheard{}, serial: 1 << 40}
	in.file = ourFleet.issue(keys.Member{User: "eliza", Groups: []string{"all", "second"}})
	n.Sent = in.overhear
	return n, in
}

func (in *insider) overhear(p *sim.Packet) {
	g, key := in.file.Find(keyIDOf(p))
	if g == nil {
		return
	}
	e := must(key.Open(p.Payload))
	body := must(keywire.ParseBody(e.Body))
	if in.runs[p.Sender] == nil {
		in.runs[p.Sender] = &overheard{}
	}
	o := in.runs[p.Sender]
	o.epoch, o.started = e.Epoch, in.n.Now()-e.Uptime
	if body.Stream != nil {
		o.stream = body.Stream
	}
	if body.Stream != nil && body.Stream.IsTalking {
		o.talk = body.Stream
	}
	if m, err := monp.Parse(body.Message); err == nil && m.Type == monp.GroupAnnouncement {
		o.announcement = m
	}
	if in.onBody != nil {
		in.onBody(p.Sender, e, body)
	}
}

func (in *insider) as(r *radio) secure.Envelope {
	return secure.Envelope{Epoch: in.runs[r.Radio].epoch, Uptime: in.n.Now() - in.runs[r.Radio].started}
}

func (in *insider) key(group string) secure.Key {
	key, _ := in.file.Generations[0].Key(group)
	return key
}

func (in *insider) seal(e secure.Envelope, group string, content []byte, to *radio) {
	in.serial++
	e.Serial, e.Body = in.serial, keywire.BodyOf(stranger, content)
	to.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, monp.Port), To: netip.AddrPortFrom(to.Addr(), monp.Port), Payload: must(in.key(group).Seal(e))})
}

// openStream shows a user's last token, for either purpose, with an SSRC of the insider's, and returns what sends in that stream.
func (in *insider) openStream(e secure.Envelope, user *radio, group string, to *radio, ssrc uint32, flow security.Flow) func(packet []byte) {
	start := secure.Position{RTP: 1, Control: 1}
	authorisation := keywire.Stream{SSRC: ssrc, RTP: start.RTP, Control: start.Control, Token: in.runs[user.Radio].stream.Token, IsTalking: in.runs[user.Radio].stream.IsTalking}
	in.seal(e, group, authorisation.Octets(), to)
	authorisation.IsTalking = !authorisation.IsTalking
	in.seal(e, group, authorisation.Octets(), to)
	stream := must(secure.GroupStream(in.key(group), in.key(group).UserID(user.Settings.ID)))
	stream.StartAt(ssrc, start)
	g := to.Settings.Group(group)
	at := link.EndpointsAt(g.Address, g.Port)
	isControl := flow == security.FloorControl
	return func(packet []byte) {
		port := at.Audio
		if isControl {
			port = at.Floor
		}
		to.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, port.Port()), To: port, Payload: must(stream.Protect(nil, packet, isControl))})
	}
}

func (in *insider) failsToSpeakAs(e secure.Envelope, user *radio, group string, to *radio) {
	in.n.t.Helper()
	in.n.check(!in.isNamedAs(e, user, group, to), "%s has played the insider's noise in %s as %s's", to.name, group, user.name)
}

// isNamedAs says a second of noise, and reports whether the listener gives that the user's name.
func (in *insider) isNamedAs(e secure.Envelope, user *radio, group string, to *radio) bool {
	const ssrc = 0x5EC0
	to.clear()
	send := in.openStream(e, user, group, to, ssrc, security.Speech)
	for i := range uint32(50) {
		be := binary.BigEndian
		header := be.AppendUint32(be.AppendUint32(be.AppendUint16([]byte{0x80, 0}, uint16(i+1)), 160*i), ssrc)
		send(append(header, bytes.Repeat([]byte{0x20, 0x20, 0xA0, 0xA0}, 40)...))
		in.n.Run(20 * ms)
	}
	in.n.Run(6 * second)
	return to.count(api.Event{Type: api.BurstEnded, User: user.Settings.ID, Group: group}) > 0
}

// A Floor Granted that she never asked for draws a Floor Release, and with it her present link.
func TestALinkForFloorControlLetsNobodyTalkAsHer(t *testing.T) {
	n, in := newInsider(t)
	alice, bob, eliza := n.trio()
	n.Run(2 * second)
	eliza.do(&api.Talk{Milliseconds: 100})
	n.Run(second)
	n.check(in.runs[alice.Radio].stream == nil, "alice has shown a link before")
	grant := mcpt.Message{Type: mcpt.Granted, SSRC: 77, User: uri("alice"), Holder: 78, Duration: 30}
	in.openStream(in.as(eliza), eliza, uri("all"), alice, 77, security.FloorControl)(must(grant.Marshal()))
	n.Run(500 * ms)
	in.failsToSpeakAs(in.as(alice), alice, uri("all"), bob)
}

func TestATalkersLinkServesInNoOtherGroup(t *testing.T) {
	for _, hers := range []string{"groups=['all']", "groups=['all','second']", "groups=['all','a','b','c','d','e','f','g','h','second']"} {
		n, in := newInsider(t)
		alice, bob := n.add("alice", hers), n.add("bob", "groups=['second']")
		eliza := n.add("eliza", "groups=['second']")
		n.Run(2 * second)
		eliza.do(&api.GroupCall{})
		alice.do(&api.Press{Group: "all"})
		n.Run(second)
		in.failsToSpeakAs(in.as(alice), alice, uri("second"), bob)
	}
}

// This is the limit that docs/security.md states, and it shows that the insider's forgeries can work.
func TestATalkersLinkServesInHerGroupForFourSeconds(t *testing.T) {
	for pause, want := range map[time.Duration]bool{second: true, 4 * second: false} {
		n, in := newInsider(t)
		alice, bob := n.pair()
		n.Run(2 * second)
		alice.do(&api.Talk{Milliseconds: 200})
		n.Run(pause)
		in.runs[alice.Radio].stream = in.runs[alice.Radio].talk
		n.check(in.isNamedAs(in.as(alice), alice, uri("all"), bob) == want, "after %v, being named as her is not %v", pause, want)
	}
}

func TestATalkerInManyGroupsIsHeardInEach(t *testing.T) {
	n, _ := newInsider(t, "groups=['a','b','c','d','e','f','g','h','i','j']")
	alice, bob := n.pair()
	for _, group := range []string{"a", "j"} {
		alice.do(&api.Talk{Group: group, Milliseconds: 200})
		bob.sees(api.Event{Type: api.BurstEnded, User: uri("alice"), Group: uri(group)})
	}
}

// A nonce is taken back for 30 s, and a proof sets the age of all that follows it.
func TestAProofShownAgainMakesNoOldLinkFresh(t *testing.T) {
	n, in := newInsider(t)
	bob := n.add("bob")
	var proof []byte
	var proofIn secure.Envelope
	in.onBody = func(from *sim.Radio, e secure.Envelope, body *keywire.Body) {
		if from != bob.Radio && body.Proof != nil {
			proofIn, proof = e, e.Body[len(keywire.BodyOf(body.From, nil)):]
		}
	}
	alice := n.add("alice")
	n.Run(second)
	alice.do(&api.Talk{Milliseconds: 100})
	alice.Crash()
	in.runs[alice.Radio].stream = in.runs[alice.Radio].talk
	n.Run(24 * second)
	in.seal(proofIn, uri("all"), in.runs[alice.Radio].stream.Octets(), bob) // It is stale, so bob challenges.
	in.seal(proofIn, "", proof, bob)
	n.Run(1500 * ms)
	proofIn.Uptime += 1500 * ms
	in.failsToSpeakAs(proofIn, alice, uri("all"), bob)
}

// Bob repeats an END under his own name and signature, though he has ended nothing.
func TestWhoRepeatsAnEndIsNotNamedForIt(t *testing.T) {
	n, _ := newInsider(t)
	alice, bob, eliza := n.trio("allow.cancel_emergency=true")
	n.Run(2 * second)
	alice.do(&api.GroupCall{CallOptions: urgent})
	n.Run(second)
	n.Drop = func(p *sim.Packet, to *sim.Radio) bool { return p.Sender == eliza.Radio && to != bob.Radio }
	eliza.do(&api.Downgrade{})
	eliza.Crash()
	alice.do(&api.Talk{Milliseconds: 100})
	e := alice.saw(30*second, api.Event{Type: api.CallChanged, CallType: api.Basic})
	n.check(e.User == "", "alice is told that %s has ended her emergency", e.User)
}

func TestAnUnsignedAnnouncementEndsNoUrgentCall(t *testing.T) {
	for name, c := range map[string]struct {
		settings string
		call     *api.GroupCall
		forge    func(m *monp.Message)
	}{
		"imminent peril": {"", &api.GroupCall{ImminentPeril: true}, func(m *monp.Message) {
			m.CallType = monp.BasicGroupCall
			m.ChangeTime++
		}},
		"emergency, standard timers": {"timers='standard'", &api.GroupCall{CallOptions: urgent}, func(m *monp.Message) {
			m.CallID++
			m.StartTime--
			m.ChangeTime = 1
		}},
	} {
		t.Run(name, func(t *testing.T) {
			n, in := newInsider(t, c.settings)
			alice, bob := n.pair()
			n.Run(2 * second)
			alice.do(c.call)
			n.Run(second)
			m := in.runs[alice.Radio].announcement
			c.forge(&m)
			in.seal(in.as(alice), uri("all"), wire(m), bob)
			in.seal(in.as(bob), uri("all"), wire(m), alice)
			n.Run(20 * second)
			for _, r := range []*radio{alice, bob} {
				ended := r.count(api.Event{Type: api.CallChanged, CallType: api.Basic, User: uri("alice")})
				n.check(ended == 0, "%s is told that alice has ended it, and is in %+v", r.name, r.Status().Calls)
			}
		})
	}
}

// Among more than 64 epochs a first proof is not verified until something depends on it.
func TestAFalseProofHidesNobodyInACrowd(t *testing.T) {
	n, in := newInsider(t)
	alice := n.add("alice")
	alice.Crash()
	bob := n.add("bob")
	for i := range byte(65) { // In a true crowd these are not needed.
		in.seal(secure.Envelope{Epoch: secure.Epoch{i, 1}}, "", (&keywire.Stream{}).Octets(), bob)
	}
	n.Run(2 * minute)
	renamed := must(credential.ParseCertificate(bytes.Replace(alice.Settings.Keys.Own.Certificate, []byte("alice"), []byte("alicx"), 1)))
	in.onBody = func(from *sim.Radio, _ secure.Envelope, body *keywire.Body) {
		if from != bob.Radio || body.Challenge == nil {
			return
		}
		in.onBody = nil
		n.After(0, func() {
			e, proof := in.as(alice), keywire.Proof{Nonces: []keywire.Nonce{body.Challenge.Nonce}}
			in.seal(e, "", keywire.Sign(credential.NewSecrets(in.file.Own.Seed), renamed, e.Epoch, e.Uptime, proof.Octets()), bob)
		})
	}
	alice.Start()
	n.Run(10 * minute)
	n.check(len(bob.Peers()) == 1, "ten minutes on, bob has the peers %+v and warns %+v", bob.Peers(), bob.Status().Warnings)
	q := n.await(bob.start(&api.Text{To: "alice", Text: "withdraw"}))
	n.check(q.Err == nil, "%v", q.Err)
}

// Two packets move the start of her stream ahead by just less than what would have it reset.
func TestForgedCountersSilenceNoBurst(t *testing.T) {
	n, in := newInsider(t)
	alice, bob := n.pair()
	n.Run(2 * second)
	alice.do(&api.GroupCall{})
	n.Run(second)
	const isControl = false
	var speech *sim.Packet
	n.Sent = func(p *sim.Packet) {
		in.overhear(p)
		if speech == nil && describe(p) == "RTP" {
			speech = p
			n.After(5*ms, func() {
				label, ahead := must(secure.ReadLabel(p.Payload, isControl)), *in.runs[alice.Radio].stream
				stream := must(secure.GroupStream(in.key(uri("all")), label.UserID))
				stream.StartAt(label.SSRC, secure.Position{RTP: label.Index + 1<<20, Control: 1})
				bob.Inject(client.Datagram{From: netip.AddrPortFrom(stranger, p.To.Port()), To: p.To, Payload: must(stream.Protect(nil, p.Payload, isControl))})
				ahead.RTP += 127
				in.seal(in.as(alice), uri("all"), ahead.Octets(), bob)
			})
		}
	}
	alice.do(n.saying(0))
	bob.heard(n.sentence(0))
}
