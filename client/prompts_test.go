package client_test

import (
	"slices"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/media/pcm"
)

// sounded checks that a tone, and nothing else, was played since Heard was last cleared.
func (r *radio) sounded(want tone.Tone) {
	r.n.t.Helper()
	r.n.check(slices.Equal(r.Heard, pcm.Render(nil, want...)), "%s heard %v of sound, which is not %v", r.name, pcm.Duration(len(r.Heard)), want)
	r.Heard = nil
}

func TestPrompts(t *testing.T) {
	selectSecond := &api.GroupSelect{Group: "second"}
	play(t, []scenario{
		{"the last peer goes and returns", func(n *net) {
			alice, bob := n.add("alice", "tones=true"), n.add("bob")
			n.Run(5 * second)
			bob.Crash()
			n.Run(15 * second)
			alice.sounded(nil)
			n.Run(9 * second)
			alice.sounded(tone.OutOfRange)
			bob.Start()
			n.Run(3 * second)
			alice.sounded(tone.BackInRange)
		}},
		{"a prompt waits for live speech, and is not replayed", func(n *net) {
			alice, bob := n.add("alice", "tones=true"), n.add("bob")
			talk := bob.start(n.saying(0))
			alice.sees(api.Event{Type: api.BurstStarted})
			alice.do(selectSecond)
			n.succeeds(talk)
			n.Run(2 * second)
			beeps := pcm.Render(nil, tone.Group(2)...)
			speech := slices.Clone(alice.Heard[:len(alice.Heard)-len(beeps)])
			alice.Heard = alice.Heard[len(speech):]
			alice.sounded(tone.Group(2))
			alice.do(&api.Replay{})
			n.Run(4 * second)
			n.check(slices.Equal(alice.Heard, speech), "the replay differs from the speech")
		}},
		{"a prompt does not trigger VOX", func(n *net) {
			alice := n.add("alice", "tones=true\naudio.vox=true")
			n.Run(second)
			alice.do(selectSecond)
			alice.Speak(pcm.Render(make([]int16, pcm.Samples(200*ms)), tone.Group(2)...))
			n.Run(3 * second)
			alice.sounded(tone.Group(2))
			n.check(len(alice.Status().Calls) == 0, "VOX pressed")
		}},
		{"a prompt waits for the end of a duplex call", func(n *net) {
			alice, bob := n.add("alice", "tones=true"), n.add("bob", "allow.open_mic=true")
			alice.do(&api.Call{Targets: []string{"bob"}, Auto: true, Duplex: true})
			n.Run(second)
			alice.Heard = nil
			alice.do(selectSecond)
			n.Run(2 * second)
			alice.heard(nil)
			bob.do(&api.Hangup{})
			n.Run(2 * second)
			n.check(slices.Equal(alice.Heard[len(alice.Heard)-pcm.Samples(tone.Group(2).Length()):], pcm.Render(nil, tone.Group(2)...)), "the group was not told")
		}},
	}, "groups=['all','second']")
}
