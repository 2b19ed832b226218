package sdp

import (
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"
)

const standard = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 239.1.1.1/255\r\nt=0 0\r\nm=audio 5004 RTP/AVP 96\r\n" +
	"i=speech\r\na=rtpmap:96 AMR-WB/16000\r\nm=application 5006 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n"

var described = Description{
	Audio: netip.MustParseAddrPort("239.1.1.1:5004"), Floor: netip.MustParseAddrPort("239.1.1.1:5006"),
	Formats: []Format{{PayloadType: 96, Encoding: "AMR-WB/16000"}}, Queueing: true,
}

func edited(oldnew ...string) string { return strings.NewReplacer(oldnew...).Replace(standard) }

func TestMarshalIsTheStandardsText(t *testing.T) {
	d := described
	d.Origin = netip.MustParseAddr("192.0.2.1")
	if got := d.Marshal(); got != standard {
		t.Errorf("got %q", got)
	}
}

func TestS5LenientReading(t *testing.T) {
	const connection = "c=IN IP4 239.1.1.1/255\r\n"
	for name, text := range map[string]string{
		"as written":      standard,
		"LF":              edited("\r\n", "\n"),
		"no last newline": strings.TrimSpace(standard),
		"no TTL":          edited("/255", ""),
		"no t=":           edited("t=0 0\r\n", ""),
		"upper case UDP":  edited("udp", "UDP"),
		"SAVP":            edited("AVP", "SAVP"),
		"unknown lines":   edited("s=-", "s=-\r\ny=what\r\nb=AS:x\r\n\r\na=tool:x"),
		"reordered":       connection + edited(connection, "", "v=0\r\n", "", "i=speech\r\n", "") + "v=0\r\n",
		"c= at the end":   edited(connection, "") + connection,
		"other streams":   edited("m=audio", "m=video 9 RTP/AVP 31\r\nm=audio 0 RTP/AVP 0\r\nm=audio"),
		"more parameters": edited("mc_queueing", "mc_priority=5:mc_queueing"),
		"extra spaces":    edited(" ", "  "),
	} {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, described) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestUnusable(t *testing.T) {
	for _, text := range []string{
		"", "hello", edited("239.1.1.1", "ff02::1"), edited("c=", "x="), edited("5004", "70000"),
		edited("m=audio", "m=video"), edited("AVP 96", "AVP 300"),
	} {
		if got, err := Parse(text); !errors.Is(err, ErrUnusable) {
			t.Errorf("%q gave %+v, %v", text, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(standard)
	f.Add(edited("t=0 0", "a=x-mcptt:v=1\na=key-mgmt:mikey AQID"))
	f.Fuzz(func(t *testing.T, text string) {
		d, err := Parse(text)
		if err != nil {
			return
		}
		d.Origin = d.Audio.Addr()
		if again, err := Parse(d.Marshal()); err != nil || again.Audio != d.Audio || len(again.Formats) != len(d.Formats) {
			t.Fatalf("%+v came back as %+v, %v", d, again, err)
		}
	})
}
