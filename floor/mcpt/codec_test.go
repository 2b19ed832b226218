package mcpt

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
)

const (
	alice, bob, carl    = "sip:alice@x.org", "sip:bob@x.org", "sip:carl@x.org"
	ssrcA, ssrcB, ssrcC = 0x11111111, 0x22222222, 0x33333333
	queueing            = NormalCall | Queueing
)

var examples = []Message{
	{Type: Request, SSRC: ssrcB, Priority: 5, User: bob, Indicator: queueing},
	{Type: Request, SSRC: ssrcC, User: carl},
	{Type: Request, SSRC: ssrcC, Priority: 255, User: carl, Indicator: EmergencyCall},
	{Type: Taken, SSRC: ssrcA, User: alice, Holder: ssrcA, Indicator: queueing},
	{Type: Granted, SSRC: ssrcA, Duration: 30, Holder: ssrcA, Priority: 5, User: alice, Indicator: queueing},
	{Type: Granted, SSRC: ssrcA, Duration: 30, Holder: ssrcB, Priority: 5, User: bob, Indicator: queueing, Queue: []Entry{{ssrcC, carl, 1, 3}}},
	{Type: Deny, SSRC: ssrcA, Cause: AnotherHasPermission, User: bob, Indicator: NormalCall},
	{Type: Deny, SSRC: ssrcA, Cause: QueueFull, Phrase: "full!", User: carl, Indicator: queueing},
	{Type: Release, SSRC: ssrcA, User: alice, Indicator: queueing},
	{Type: PositionRequest, SSRC: ssrcB, User: bob},
	{Type: PositionInfo, SSRC: ssrcA, User: bob, Indicator: queueing, Queue: []Entry{{ssrcB, bob, 1, 5}}},
	{Type: PositionInfo, SSRC: ssrcA, User: alice, Indicator: queueing, Queue: []Entry{{ssrcB, bob, 1, 5}}},
}

func exampleOctets(t testing.TB) (all [][]byte) {
	text, err := os.ReadFile("testdata/examples.hex")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		all = append(all, unhex(t, strings.Fields(line)[1]))
	}
	return all
}

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestWorkedExamples(t *testing.T) {
	all := exampleOctets(t)
	for i, m := range examples {
		if got, err := m.Marshal(); err != nil || !bytes.Equal(got, all[i]) {
			t.Errorf("example %d: Marshal = %x, %v\nwant %x", i, got, err, all[i])
		}
	}
	if got, err := Parse(bytes.Join(all, nil)); err != nil || !reflect.DeepEqual(got, examples) {
		t.Errorf("Parse of all in one datagram = %+v, %v", got, err)
	}
}

func TestTolerantReading(t *testing.T) {
	for name, c := range map[string]struct {
		wire string
		want Message
	}{
		"ack bit":            {"94cc0003 00000001 4d435054 06016100", Message{Type: Release, SSRC: 1, User: "a"}},
		"location field":     {"80cc0006 00000001 4d435054 130706a0a488e145c4000000 06016100", Message{SSRC: 1, User: "a"}},
		"long unknown field": {"80cc0005 00000001 4d435054 c0000206 01000000 06016100", Message{SSRC: 1, User: "a"}},
		"first of two wins":  {"80cc0004 00000001 4d435054 060161ff 06016200", Message{SSRC: 1, User: "a"}},
		"malformed priority": {"80cc0004 00000001 4d435054 00010900 06016100", Message{SSRC: 1, User: "a"}},
		"no SSRC field":      {"82cc0003 00000007 4d435054 06016100", Message{Type: Taken, SSRC: 7, Holder: 7, User: "a"}},
		"no queued user ID": {
			"89cc0004 00000001 4d435054 03020205 06016100",
			Message{Type: PositionInfo, SSRC: 1, User: "a", Queue: []Entry{{0, "a", 2, 5}}},
		},
	} {
		if got, err := Parse(unhex(t, c.wire)); err != nil || !reflect.DeepEqual(got, []Message{c.want}) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestBadMessageKeepsEarlierOnes(t *testing.T) {
	for wire, want := range map[string]error{
		"40cc0003 00000001 4d435054 06016100": ErrInvalid,
		"80c90003 00000001 4d435054 06016100": ErrUnknownType,
		"80cc0003 00000001 4d435043 06016100": ErrUnknownType,
		"90cc0003 00000001 4d435054 06016100": ErrUnknownType,
		"85cc0003 00000001 4d435054 06016100": ErrUnknownType,
		"80cc0004 00000001 4d435054 06016100": ErrTruncated,
		"80cc0003 00000001 4d435054 06036100": ErrTruncated,
		"80cc0002 00000001 4d435054":          ErrInvalid,
	} {
		got, err := Parse(append(exampleOctets(t)[0], unhex(t, wire)...))
		if !errors.Is(err, want) || !reflect.DeepEqual(got, examples[:1]) {
			t.Errorf("%s: got %+v, %v; want the first message and %v", wire, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, wire := range exampleOctets(f) {
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		messages, _ := Parse(wire)
		for _, m := range messages {
			again, err := m.Marshal()
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Parse(again); err != nil || !reflect.DeepEqual(got, []Message{m}) {
				t.Fatalf("%+v came back as %+v, %v", m, got, err)
			}
		}
	})
}
