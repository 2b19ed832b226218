package relay

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"strings"
	"testing"
)

var (
	copies  = []Copy{{To: sample.To, Payload: []byte("hi")}, {To: netip.MustParseAddrPort("10.0.0.2:9000"), Again: true, Payload: []byte{}}}
	notices = map[string]Notice{
		"e6" + "01" + "0a000001" + "0a000002" + "ef010203": {
			Kind: Hearing, Repeaters: []netip.Addr{sample.Origin}, Radios: []netip.Addr{copies[1].To.Addr()}, Groups: []netip.Addr{sample.To.Addr()},
		},
		"e7" + "0a000001" + "ef010203" + "2269": {Kind: Withheld, Flows: []Flow{{sample.Origin, sample.To}}},
		"e6" + "81" + "0a000001":                {Kind: Hearing, Slow: true, Repeaters: []netip.Addr{sample.Origin}},
		"e8":                                    {Kind: Pause},
		"e9":                                    {Kind: Resume},
	}
)

func bundleOf(copies []Copy) (bundle []byte) {
	for _, c := range copies {
		bundle = c.Append(bundle)
	}
	return bundle
}

func TestBundleOctets(t *testing.T) {
	bundle := bundleOf(copies)
	parsed, err := ParseBundle(nil, bundle)
	if got := hex.EncodeToString(bundle); got != "e5"+"00ef01020322690002"+"6869"+"010a00000223280000" || err != nil || !reflect.DeepEqual(parsed, copies) {
		t.Errorf("got %s, which reads as %+v, %v", got, parsed, err)
	}
	nested := Copy{To: netip.AddrPortFrom(sample.Origin, Port), Payload: bundle}.Append(nil)
	for _, bad := range [][]byte{nil, bundle[:1], bundle[:11], bundle[:len(bundle)-1], nested, sample.Append(nil)} {
		if parsed, err := ParseBundle(nil, bad); err == nil || len(parsed) > 0 {
			t.Errorf("%x reads as %+v", bad, parsed)
		}
	}
}

func TestNoticeOctets(t *testing.T) {
	for want, notice := range notices {
		parsed, err := ParseNotice(notice.Append(nil))
		if got := hex.EncodeToString(notice.Append(nil)); got != want || err != nil || !reflect.DeepEqual(parsed, notice) {
			t.Errorf("got %s, which reads as %+v, %v", got, parsed, err)
		}
	}
	for _, bad := range []string{"", "e6", "e6020a000001", "e70a000001", "e800", "ea", "e600" + strings.Repeat("0a000001", 350)} {
		octets, _ := hex.DecodeString(bad)
		if _, err := ParseNotice(octets); err == nil {
			t.Errorf("%.40s was read", bad)
		}
	}
}

func FuzzBundlesAndNotices(f *testing.F) {
	f.Add(bundleOf(copies))
	for _, notice := range notices {
		f.Add(notice.Append(nil))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if parsed, err := ParseBundle(nil, datagram); err == nil && len(bundleOf(parsed)) != len(datagram) {
			t.Errorf("came back as %+v", parsed)
		}
		if notice, err := ParseNotice(datagram); err == nil && len(notice.Append(nil)) != len(datagram) {
			t.Errorf("came back as %+v", notice)
		}
	})
}
