package trace

import (
	"net/netip"
	"testing"
	"time"

	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/capture"
)

const talker, listener, otherListener = "10.0.0.1", "10.0.0.2", "10.0.0.3"

func bundled(via string, p capture.Packet) capture.Packet {
	return packet(talker, via+":8810", string(relay.Copy{To: p.To, Payload: p.Payload}.Append(nil)))
}

func resent(via string, p capture.Packet) capture.Packet {
	return packet(talker, via+":8810", string(relay.Copy{To: p.To, Again: true, Payload: p.Payload}.Append(nil)))
}

func after(delay time.Duration, p capture.Packet) capture.Packet {
	p.Time = p.Time.Add(delay)
	return p
}

func TestSpeechCountsOnceByWhateverRoutesItCame(t *testing.T) {
	speech := func(sequence string) capture.Packet {
		return packet(talker, "239.192.0.1:5000", "\x80\x00\x00"+sequence+"\x00\x00\x00\x00\x00\x00\x00\x07speech")
	}
	first, second := speech("1"), speech("2")
	third := speech("3")
	expectFlow(t, "10.0.0.1 > 239.192.0.1 RTP pcmu, SSRC 00000007  3 packets in 0.00 s  (2 as copies)  (1 resent)",
		bundled(listener, first), bundled(otherListener, first), bundled("255.255.255.255", second),
		resent(listener, third), resent(listener, third), after(time.Second, first), after(time.Second, third))
}

func TestRepeatsCountAndTheirCopiesDoNot(t *testing.T) {
	probe := packet(talker, "239.192.0.1:8809", marshal(t, monp.Message{Type: monp.GroupProbe, Group: "sip:fire@mcptt.local"}))
	const line = "10.0.0.1 > #fire GROUP CALL PROBE "
	copied := bundled(listener, probe)
	expectFlow(t, line+"x3  (1 as a copy)", copied, bundled(otherListener, probe), probe, probe, probe)
	expectFlow(t, line+"x2  (2 as copies)", copied, copied)
	expectFlow(t, line[:len(line)-1]+"; "+line+"(1 as a copy)", probe, after(2*time.Second, copied))
}

func TestTheMessagesOfDelivery(t *testing.T) {
	message := func(line string) capture.Packet {
		return bundled(listener, packet(talker, listener+":8809", marshal(t, monp.Message{Type: monp.Extended, Extension: "v=1&" + line})))
	}
	notice := func(n relay.Notice) capture.Packet { return packet(talker, listener+":8810", string(n.Append(nil))) }
	other, group := netip.MustParseAddr(otherListener), netip.MustParseAddrPort("239.192.0.1:5000")
	for want, p := range map[string]capture.Packet{
		"POLL poll 0000000a, for the floor in fire, priority 3, 2 asked": message("kind=poll&serial=10&group=fire&port=5002&priority=3&heard=2"),
		"POLL poll 0000000a, for a new call in fire, 2 asked":            message("kind=poll&serial=10&group=fire&port=8809&heard=2"),
		"MISSED SSRC 00000007 from packet 9":                             message("kind=missed&ssrc=7&sequence=9"),
		"SPOKEN SSRC 00000007 from packet 9, 50 packets, 1.0 s, in fire": message("kind=spoken&ssrc=7&sequence=9&count=50&length=1000&group=fire"),
		"FETCH question 0000000a, for a listing, in fire":                message("kind=fetch&serial=10&group=fire\x00\x01&a=b"),
		"FETCHED question 0000000a, for speech, 5 octets":                message("kind=fetched&serial=10\x00\x03\x1b[2J"),
		"LATER serial=10":                                message("kind=later&serial=10\x00&a=b"),
		"CLEAR poll 0000000a":                            message("kind=clear&serial=10"),
		"REPORT multicast held back 307 ms":              message("kind=report&hold=307"),
		"RESEND SSRC 00000007, packets 65535 1":          message("kind=resend&ssrc=7&sequence=65535&mask=5"),
		"RESEND SSRC 00000007, the latest burst":         message("kind=resend&ssrc=7"),
		"HEARING repeaters 10.0.0.3; groups 239.192.0.1": notice(relay.Notice{Kind: relay.Hearing, Repeaters: []netip.Addr{other}, Groups: []netip.Addr{group.Addr()}}),
		"WITHHELD 10.0.0.3 to 239.192.0.1:5000":          notice(relay.Notice{Kind: relay.Withheld, Flows: []relay.Flow{{Origin: other, To: group}}}),
		"PAUSE the repeater needs no group speech":       notice(relay.Notice{Kind: relay.Pause}),
		"RESUME the repeater needs group speech":         notice(relay.Notice{Kind: relay.Resume}),
	} {
		flow := Flow{All: true}
		flow.Add(p)
		lines := flow.Lines()
		if len(lines) != 1 {
			t.Fatalf("%d lines for %s", len(lines), want)
		}
		if got := lines[0].Message + " " + lines[0].Detail; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
