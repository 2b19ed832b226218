package monp

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"strings"
	"testing"
)

const (
	g1, userA, userB = "sip:g1@ex.org", "sip:a@ex.org", "sip:b@ex.org"

	groupSDP = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 239.1.1.1/255\r\nt=0 0\r\nm=audio 5004 RTP/AVP 96\r\n" +
		"i=speech\r\na=rtpmap:96 AMR-WB/16000\r\nm=application 5006 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n"
	privateSDP = "v=0\r\no=- 2 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 6004 RTP/AVP 96\r\n" +
		"i=speech\r\na=rtpmap:96 AMR-WB/16000\r\nm=application 6006 udp MCPTT\r\n"
)

func examples(t testing.TB) map[string][]byte {
	text, err := os.ReadFile("testdata/examples.hex")
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]byte{}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		name, octets, _ := strings.Cut(line, " ")
		all[name] = unhex(t, octets)
	}
	return all
}

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func expectCoding(t *testing.T, want Message, wire []byte) {
	t.Helper()
	if got, err := Parse(wire); err != nil || got != want {
		t.Errorf("Parse = %+v, %v\nwant %+v", got, err, want)
	}
	if got, err := want.Marshal(); err != nil || !bytes.Equal(got, wire) {
		t.Errorf("Marshal of %v = %x, %v\nwant %x", want.Type, got, err, wire)
	}
}

func TestWorkedExamples(t *testing.T) {
	want := map[string]Message{
		"probe": {Type: GroupProbe, Group: g1},
		"announcement": {
			Type: GroupAnnouncement, CallID: 4660, CallType: BasicGroupCall, Refresh: 10000, StartTime: 1700000000,
			ChangeTime: 1700000000, Group: g1, SDP: groupSDP, Originator: userA, Changer: userA, Confirm: true,
		},
		"accept":        {Type: GroupAccept, CallID: 4660, CallType: BasicGroupCall, Group: g1, Sender: userB},
		"emergency-end": {Type: GroupEmergencyEnd, CallID: 4660, ChangeTime: 1700000060, Changer: userB, Group: g1, Originator: userA},
		"broadcast-end": {Type: GroupBroadcastEnd, CallID: 48879, Group: g1, Originator: userA},
		"setup":         {Type: PrivateSetup, CallID: 66, Mode: Manual, CallType: PrivateCall, Caller: userA, Callee: userB, SDP: privateSDP},
		"reject":        {Type: PrivateReject, CallID: 66, Reason: Busy, Caller: userA, Callee: userB},
		"alert":         {Type: Alert, Group: g1, Originator: userA, Organization: "Fire", Location: "LOC"},
	}
	all := examples(t)
	if len(all) != len(want) {
		t.Fatalf("%d examples, want %d", len(all), len(want))
	}
	for name, wire := range all {
		t.Run(name, func(t *testing.T) { expectCoding(t, want[name], wire) })
	}
}

func TestMessagesWithoutAWorkedExample(t *testing.T) {
	for wire, m := range map[string]Message{
		"05 0102 0000000003 000163 000167 00016f": {Type: GroupImminentPerilEnd, CallID: 258, ChangeTime: 3, Changer: "c", Group: "g", Originator: "o"},
		"06 0102 02 00016f 000167 000173":         {Type: GroupBroadcast, CallID: 258, CallType: BroadcastGroupCall, Originator: "o", Group: "g", SDP: "s"},
		"09 0102 000161 000162":                   {Type: PrivateRinging, CallID: 258, Caller: "a", Callee: "b"},
		"0a 0102 000161 000162 000173":            {Type: PrivateAccept, CallID: 258, Caller: "a", Callee: "b", SDP: "s"},
		"0c 0102 000161 000162":                   {Type: PrivateRelease, CallID: 258, Caller: "a", Callee: "b"},
		"0d 0102 000161 000162":                   {Type: PrivateReleaseAck, CallID: 258, Caller: "a", Callee: "b"},
		"0e 0102 000161 000162":                   {Type: PrivateAcceptAck, CallID: 258, Caller: "a", Callee: "b"},
		"0f 0102 000161 000162":                   {Type: PrivateEmergencyCancel, CallID: 258, Caller: "a", Callee: "b"},
		"10 0102 000161 000162":                   {Type: PrivateEmergencyCancelAck, CallID: 258, Caller: "a", Callee: "b"},
		"12 000167 00016f 000173":                 {Type: AlertAck, Group: "g", Originator: "o", Sender: "s"},
		"13 000167 00016f 000173":                 {Type: AlertCancel, Group: "g", Originator: "o", Sender: "s"},
		"14 000167 00016f 000173":                 {Type: AlertCancelAck, Group: "g", Originator: "o", Sender: "s"},
		"15 2122":                                 {Type: DataCarrier, Carried: "\x21\x22"},
		"e0 4d4358 78":                            {Type: Extended, Extension: "x"},
		"01 000167 7f0004 4d4358 78":              {Type: GroupProbe, Group: "g", Extension: "x"},
	} {
		expectCoding(t, m, unhex(t, wire))
	}
}

func TestOptionalElements(t *testing.T) {
	all := examples(t)
	announcement := all["announcement"][:len(all["announcement"])-1]
	for tail, want := range map[string][2]bool{
		"":            {},
		"81 80":       {true, true},
		"50":          {true, false},
		"51":          {false, true},
		"5051":        {true, true},
		"9f 81":       {false, true},
		"20 01 80 81": {false, true},
		"7a 0001 81":  {},
		"80 7a 0009":  {true, false},
	} {
		m, err := Parse(append(bytes.Clone(announcement), unhex(t, tail)...))
		if got := [2]bool{m.Confirm, m.ProbeResponse}; err != nil || got != want {
			t.Errorf("tail %q: confirm and probe response = %v, %v; want %v", tail, got, err, want)
		}
	}
	if m, err := Parse(append(all["alert"], unhex(t, "78 0001 58")...)); err != nil || m.Location != "LOC" {
		t.Errorf("a repeated location gave %q, %v; want the first", m.Location, err)
	}
}

func TestBadMessagesAreToldApart(t *testing.T) {
	for wire, want := range map[string]error{
		"":                                    ErrTruncated,
		"00":                                  ErrUnknownType,
		"16 01":                               ErrUnknownType,
		"e0 414243":                           ErrUnknownType,
		"01 0005 67":                          ErrTruncated,
		"01 0000":                             ErrInvalid,
		"01 0001 ff":                          ErrInvalid,
		"03 0001 05 000167 000173":            ErrInvalid,
		"0b 0001 05 000161 000162":            ErrInvalid,
		"08 0001 02 05 000161 000162 000173":  ErrInvalid,
		"01 0100" + strings.Repeat("67", 256): ErrInvalid,
		"15" + strings.Repeat("00", MaxSize):  ErrInvalid,
	} {
		if _, err := Parse(unhex(t, wire)); !errors.Is(err, want) {
			t.Errorf("Parse(%.40s) = %v, want %v", wire, err, want)
		}
	}
	setup := examples(t)["setup"]
	for n := range setup {
		if _, err := Parse(setup[:n]); !errors.Is(err, ErrTruncated) {
			t.Errorf("setup cut to %d octets: %v", n, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, wire := range examples(f) {
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		m, err := Parse(wire)
		if err != nil {
			return
		}
		again, err := m.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		expectCoding(t, m, again)
	})
}
