package client_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// wirePair joins a talker and a listener with nothing that allocates, as the simulator does.
type wirePair struct {
	ues   [2]*client.UE
	now   client.Clock
	chunk [audio.Chunk]int16
	queue []client.Datagram
	arena []byte
	heard int
}

func endOf(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)}) }

func newWirePair(t testing.TB, keyed bool, lines ...string) *wirePair {
	p := &wirePair{now: client.Clock{Wall: sim.Epoch}}
	for i, name := range []string{"alice", "bob"} {
		s := settings(t, append(lines, "id='"+name+"'\ntones=false\ncodec='pcmu'\ntimer.T206='24h'\ntimer.TFG6='24h'")...)
		if keyed {
			s.Keys = ourFleet.keysFor(s)
		}
		p.ues[i] = client.New(client.Config{Settings: s, Seed: [32]byte{byte(i)}})
		p.ues[i].SetLink(p.now, client.Link{Addr: endOf(i)})
	}
	p.run(100)
	p.take(0, p.ues[0].Do(p.now, 1, &api.Press{}))
	p.run(13000)
	if p.heard < 12000 { // past the growth of what is kept for replay
		t.Fatal("the listener hears nothing")
	}
	return p
}

func (p *wirePair) take(from int, out *client.Output) {
	for _, d := range out.Send {
		p.arena = append(p.arena, d.Payload...)
		d.From, d.Payload = netip.AddrPortFrom(endOf(from), d.To.Port()), p.arena[len(p.arena)-len(d.Payload):]
		p.queue = append(p.queue, d)
	}
	for _, job := range slices.Clone(out.Jobs) {
		job.Work()
		p.take(from, p.ues[from].Finish(p.now, job))
	}
}

// run passes so many chunks of sound.
func (p *wirePair) run(chunks int) {
	for range chunks {
		p.now.Mono += audio.ChunkTime
		p.take(0, p.ues[0].Capture(p.now, p.now.Mono, p.chunk[:]))
		for i := 0; i < len(p.queue); i++ {
			to := 2 - int(p.queue[i].From.Addr().As4()[3])
			p.take(to, p.ues[to].Receive(p.now, p.queue[i]))
		}
		p.queue, p.arena = p.queue[:0], p.arena[:0]
		out, audible := p.ues[1].Play(p.now, p.chunk[:])
		p.take(1, out)
		if audible {
			p.heard++
		}
	}
}

// Signalling does allocate, so the talker's reminders are put off. With keys they cannot
// be, so sealing is.
func TestSpeechAllocatesNothing(t *testing.T) {
	for _, keyed := range []bool{false, true} {
		p := newWirePair(t, keyed, "seal=false\nnetwork.extensions=false\nremedies_off=['W2','R5']\ntimer.TFG2='65s'")
		clean := 0
		for range 10 {
			if testing.AllocsPerRun(1, func() { p.run(100) }) == 0 {
				clean++
			}
		}
		if clean < 9 { // one second may hold an announcement
			t.Errorf("keyed %v: only %d of 10 seconds allocated nothing", keyed, clean)
		}
	}
}

// BenchmarkFrame is 20 ms of G.711 through both radios, signalling included.
func BenchmarkFrame(b *testing.B) {
	for _, c := range []struct {
		groups, peers int
		keyed         bool
	}{{4, 20, true}, {4, 20, false}, {40, 200, false}} {
		b.Run(fmt.Sprintf("groups=%d/peers=%d/keyed=%v", c.groups, c.peers, c.keyed), func(b *testing.B) {
			groups := ""
			for i := range c.groups {
				groups += fmt.Sprintf("'g%d',", i)
			}
			p := newWirePair(b, c.keyed, "groups=["+groups+"]")
			for i := range c.peers {
				beacon := ext.Elements{Kind: ext.Beacon, From: uri(fmt.Sprint(i)), Instance: 2, Serial: 1, Interval: 1 << 30}
				payload, _ := (&monp.Message{Type: monp.Extended, Extension: beacon.String()}).Marshal()
				for _, ue := range p.ues {
					ue.Receive(p.now, client.Datagram{From: netip.AddrPortFrom(endOf(9), monp.Port), To: netip.AddrPortFrom(endOf(8), monp.Port), Payload: payload})
				}
			}
			for b.ReportAllocs(); b.Loop(); {
				p.run(2)
			}
		})
	}
}
