package client_test

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
)

var plainAddress = netip.MustParseAddrPort("239.192.41.1:38801")

const bridged = "[[group]]\nname='all'\nbridge='239.192.41.1:38801'\nbridge_clear=true"

// plainSide is the plain RTP end of a bridge.
type plainSide struct {
	n       *net
	gate    *radio
	decoder codec.Decoder
	heard   []int16
}

func newPlainSide(n *net, gate *radio) *plainSide {
	side := &plainSide{n: n, gate: gate}
	side.decoder, _ = codec.Formats()[0].NewDecoder()
	n.Sent = func(p *sim.Packet) {
		var packet media.Packet
		if p.To == plainAddress && packet.Parse(p.Payload) == nil {
			side.heard, _ = side.decoder.Decode(side.heard, packet.Payload)
		}
	}
	return side
}

func (side *plainSide) says(sound []int16) {
	sender := media.NewSender(media.SenderConfig{Format: codec.Formats()[3], SSRC: 1})
	side.n.check(sender.Begin(0) == nil, "no encoder")
	for frame := range slices.Chunk(sound[:len(sound)/pcm.Frame*pcm.Frame], pcm.Frame) {
		packet, _ := sender.AppendPacket(nil, frame)
		side.gate.Inject(client.Datagram{From: netip.MustParseAddrPort("10.0.5.5:5004"), To: plainAddress, Payload: packet})
		side.n.Run(pcm.FrameTime)
	}
	side.n.Run(second)
}

func TestBridge(t *testing.T) {
	scenarios := []scenario{
		{"both ways, with the onset and without echo", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			plain, said := newPlainSide(n, gate), midWord(n.sentence(0))
			for range 2 { // the same SSRC and numbering again
				plain.says(said)
				n.check(resemblance(said[:pcm.Frame], bob.Heard[:pcm.Rate/4]) > 0.8, "the onset is lost")
				bob.heard(said)
				gate.heard(said)
			}
			n.check(plain.heard == nil && gate.count(api.Event{Type: api.FloorRequested}) == 1, "it echoed, or did not ask")
			for i, talker := range []*radio{bob, gate} {
				plain.heard = nil
				talker.do(n.saying(i))
				n.Run(second)
				n.check(pcm.Compare(n.sentence(i), plain.heard).Score > 0.85, "%s was not heard", talker.name)
			}
		}},
		{"a plain talker does not break in", func(n *net) {
			gate := n.add("gate", bridged)
			bob := n.add("bob")
			carol := n.add("carol")
			bob.do(&api.Press{})
			n.After(second, func() { bob.start(&api.Release{}) })
			n.Run(100 * ms)
			newPlainSide(n, gate).says(n.sentence(0))
			carol.heard(nil)
			n.check(gate.warns("bridge-dropped"), "it was dropped in silence")
		}},
	}
	play(t, append(scenarios, ourFleet.keyed(scenarios)...))
}

var pcma, opus = codec.Formats()[3], codec.Formats()[0]

// packets returns sound as a plain sender would packetise it.
func (n *net) packets(format codec.Format, sound []int16) (packets [][]byte) {
	sender := media.NewSender(media.SenderConfig{Format: format, SSRC: 1, Tuning: codec.Tuning{Bitrate: 24000}})
	n.check(sender.Begin(0) == nil, "no encoder")
	for frame := range slices.Chunk(sound[:len(sound)/pcm.Frame*pcm.Frame], pcm.Frame) {
		packet, _ := sender.AppendPacket(nil, frame)
		packets = append(packets, packet)
	}
	return packets
}

// rawPackets numbers payloads that each last so many ticks.
func rawPackets(payloadType uint8, ticks int, payloads [][]byte) (packets [][]byte) {
	for i, payload := range payloads {
		p := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: payloadType, SequenceNumber: uint16(i), Timestamp: uint32(i * ticks), SSRC: 1}, Payload: payload}
		packet, _ := p.Marshal()
		packets = append(packets, packet)
	}
	return packets
}

// streams has a host of the plain side send packets at an interval, starting after a delay.
func (r *radio) streams(host byte, delay, interval time.Duration, packets [][]byte) {
	from := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 5, host}), 5004)
	for i, packet := range packets {
		r.n.After(delay+time.Duration(i)*interval, func() { r.Inject(client.Datagram{From: from, To: plainAddress, Payload: packet}) })
	}
}

func (r *radio) isSent(host byte, delay time.Duration, sound []int16) {
	r.streams(host, delay, pcm.FrameTime, r.n.packets(pcma, sound))
}

func steady(hertz float64, length time.Duration) (sound []int16) {
	for i := range pcm.Samples(length) {
		sound = append(sound, int16(5000*math.Sin(2*math.Pi*hertz*float64(i)/pcm.Rate)))
	}
	return sound
}

func hiss(amplitude float64, length time.Duration) (sound []int16) {
	random := rand.New(rand.NewPCG(1, 1))
	for range pcm.Samples(length) {
		sound = append(sound, pcm.Clip(amplitude*random.NormFloat64()))
	}
	return sound
}

// hadTone returns for how long the radio has played a note of steady.
func (r *radio) hadTone(hertz float64) (length time.Duration) {
	for frame := range slices.Chunk(r.Heard, pcm.Frame) {
		var sum complex128
		for i, sample := range frame {
			sum += cmplx.Rect(float64(sample), 2*math.Pi*hertz*float64(i)/pcm.Rate)
		}
		if amplitude := 2 * cmplx.Abs(sum) / pcm.Frame; amplitude > 2500 {
			length += pcm.FrameTime
		}
	}
	return length
}

func (r *radio) hadAllOf(hertz float64, length time.Duration) {
	r.n.t.Helper()
	r.n.check(r.hadTone(hertz) >= length-100*ms, "%s had %v of %v at %v Hz", r.name, r.hadTone(hertz), length, hertz)
}

func TestTheBridgeKeepsAQuickReply(t *testing.T) {
	for gap := -300 * ms; gap < 1200*ms; gap += 53 * ms {
		for _, replier := range []byte{1, 2} {
			if replier == 1 && gap < 0 {
				continue
			}
			n := newNet(t, 1)
			gate, bob := n.add("gate", bridged), n.add("bob")
			gate.isSent(1, 0, steady(500, 2*second))
			gate.isSent(replier, 2*second+gap, steady(800, 2*second))
			n.Run(8 * second)
			bob.hadAllOf(500, 2*second)
			bob.hadAllOf(800, 2*second)
			n.check(len(gate.Status().Warnings) == 0, "after %v: %+v", gap, gate.Status().Warnings)
		}

		n := newNet(t, 1)
		gate, bob := n.add("gate", bridged), n.add("bob")
		bob.do(&api.Talk{Sound: pcm.AppendBytes(nil, steady(500, second))})
		bob.start(&api.Talk{Sound: pcm.AppendBytes(nil, steady(500, second))})
		gate.isSent(1, 1200*ms+gap, steady(800, 2*second))
		n.Run(8 * second)
		bob.hadAllOf(800, 2*second)
	}
}

func TestTheBridgeWithAnySender(t *testing.T) {
	holds := func(r *radio) bool { return len(r.Status().Calls) > 0 && r.Status().Calls[0].Floor == "taken" }
	play(t, []scenario{
		{"overlapping talkers are both heard", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			gate.isSent(1, 0, steady(500, 3*second))
			gate.isSent(2, second, steady(800, 3*second))
			n.Run(6 * second)
			bob.hadAllOf(500, 3*second)
			bob.hadAllOf(800, 3*second)
		}},
		{"endless silence or hiss takes no floor, and deafens nobody", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			plain := newPlainSide(n, gate)
			gate.isSent(1, 0, hiss(0, minute))
			gate.isSent(2, 0, hiss(60, minute))
			gate.isSent(3, 0, hiss(2000, minute))
			n.Run(20 * second)
			n.check(bob.count(api.Event{Type: api.FloorTaken}) == 0, "the floor was taken")
			n.check(gate.warns("bridge-dropped"), "the loud noise was withheld in silence")
			bob.do(n.saying(0))
			n.Run(second)
			n.check(pcm.Compare(n.sentence(0), plain.heard).Score > 0.85, "the group was not heard")
			gate.isSent(4, 0, n.sentence(1))
			n.Run(3 * second)
			bob.heard(n.sentence(1))
		}},
		{"speech within an endless stream is sent, and the floor is then freed", func(n *net) {
			for _, noise := range []float64{0, 30, 300} {
				n = newNet(n.t, 1)
				gate, bob := n.add("gate", bridged), n.add("bob")
				stream := hiss(noise, 30*second)
				pcm.Mix(stream[pcm.Samples(5*second):], n.sentence(0))
				pcm.Mix(stream[pcm.Samples(15*second):], n.sentence(1))
				gate.isSent(1, 0, stream)
				for i := range 2 {
					n.Run(9 * second)
					n.check(!holds(bob), "with noise of %v, the floor is held", noise)
					bob.heard(n.sentence(i))
				}
			}
		}},
		{"an endless hum gives the floor up", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			gate.isSent(1, 0, steady(100, minute))
			n.Run(15 * second)
			n.check(!holds(bob) && gate.warns("bridge-dropped"), "it is held, or withheld in silence")
			n.Run(40 * second)
			n.check(bob.count(api.Event{Type: api.FloorTaken}) == 1, "it took the floor again")
		}},
		{"endless speech leaves the group a turn after each talk limit, and goes on", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			gate.isSent(1, 0, slices.Repeat(n.sentence(0)[pcm.Rate/2:2*pcm.Rate], 40))
			gate.saw(31*second, api.Event{Type: api.FloorReleased, Reason: "time-limit"})
			n.Run(2 * second)
			n.check(!holds(bob) && gate.warns("bridge-dropped"), "there is no turn, or no warning")
			n.Run(3 * second)
			n.check(holds(bob), "it does not go on")
		}},
		{"another bridge's copy of the group does not come back", func(n *net) {
			for _, length := range []time.Duration{300 * ms, 2 * second} {
				n = newNet(n.t, 1)
				gate, bob := n.add("gate", bridged), n.add("bob")
				n.Sent = func(p *sim.Packet) {
					if p.To == plainAddress {
						gate.streams(9, 60*ms, 0, [][]byte{p.Payload})
					}
				}
				bob.do(&api.Talk{Sound: pcm.AppendBytes(nil, steady(500, length))})
				n.Run(5 * second)
				bob.heard(nil)
			}
		}},
		{"Opus is known under any dynamic type, from its first packet", func(n *net) {
			for _, payloadType := range []uint8{96, 97, 111, 127} {
				n = newNet(n.t, 1)
				gate, bob := n.add("gate", bridged), n.add("bob")
				format, said := opus, midWord(n.sentence(0))
				format.PayloadType = payloadType
				gate.streams(1, 0, pcm.FrameTime, n.packets(format, said))
				n.Run(3 * second)
				n.check(resemblance(said[:pcm.Frame], bob.Heard[:pcm.Rate/4]) > 0.7, "the onset is lost")
				bob.heard(said)
				n.check(!gate.warns("payload-type"), "%+v", gate.Status().Warnings)
			}
		}},
		{"key presses and comfort noise among speech are passed over", func(n *net) {
			gate, bob := n.add("gate", bridged), n.add("bob")
			packets := n.packets(pcma, steady(500, 2*second))
			for i := 40; i < 50; i++ {
				packets[i] = packets[i][:12+4]
				packets[i][1] = []byte{101, 13}[i%2]
			}
			gate.streams(1, 0, pcm.FrameTime, packets)
			n.Run(4 * second)
			bob.hadAllOf(500, 1800*ms)
			n.check(len(gate.Status().Warnings) == 0 && bob.count(api.Event{Type: api.FloorTaken}) == 1, "%+v", gate.Status().Warnings)
		}},
	})
}

func TestTheBridgeSendsOnNoFormatThatItDoesNotKnow(t *testing.T) {
	n := newNet(t, 1)
	chunks := func(sound []byte, size int) [][]byte {
		return slices.Collect(slices.Chunk(sound[:len(sound)/size*size], size))
	}
	var linear, muLaw []byte
	for _, sample := range n.sentence(0) {
		linear, muLaw = binary.BigEndian.AppendUint16(linear, uint16(sample)), append(muLaw, pcm.ToMuLaw(sample))
	}
	random := make([]byte, 20000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random)
	for name, c := range map[string]struct {
		interval time.Duration
		packets  [][]byte
	}{
		"L16, in ffmpeg's odd sizes":     {3 * ms, rawPackets(97, 140, chunks(linear, 280))},
		"L16 at 48 kHz, 10 ms a packet":  {10 * ms, rawPackets(111, 480, chunks(linear, 960))},
		"L16 at 16 kHz":                  {20 * ms, rawPackets(96, 320, chunks(linear, 640))},
		"mu-law at 16 kHz":               {30 * ms, rawPackets(97, 480, chunks(muLaw, 480))},
		"G.722":                          {20 * ms, rawPackets(9, 160, chunks(random, 160))},
		"iLBC that looks like 5 ms Opus": {30 * ms, rawPackets(98, 240, slices.Repeat([][]byte{append([]byte{0x88}, random[:49]...)}, 100))},
		"Opus in SRTP":                   {20 * ms, rawPackets(111, 960, chunks(random, 70))},
		"PCMU in SRTP":                   {20 * ms, rawPackets(0, 160, chunks(random, 170))},
		"a lone key press":               {20 * ms, rawPackets(101, 0, slices.Repeat([][]byte{{5, 10, 0, 160}}, 5))},
		"no RTP at all":                  {20 * ms, chunks(make([]byte, 1000), 100)},
	} {
		n := newNet(t, 1)
		gate, bob := n.add("gate", bridged), n.add("bob")
		gate.streams(1, 0, c.interval, c.packets)
		n.Run(10 * second)
		n.check(len(bob.Events) == 1 && gate.warns("payload-type"), "%s: bob had %d events, and the bridge warns of %+v", name, len(bob.Events), gate.Status().Warnings)
	}
}
