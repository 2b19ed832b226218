package relay

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"testing"
)

var taggedSample = Tagged{Instance: 0x01020304, Serial: 7, Tag: [8]byte{0xa0, 0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6, 0xa7}, Inner: []byte{0xe4}}

func TestTaggedOctets(t *testing.T) {
	octets := taggedSample.Append([]byte{0xff})
	if got := hex.EncodeToString(octets); got != "ff"+"ea"+"01020304"+"00000007"+"a0a1a2a3a4a5a6a7"+"e4" {
		t.Errorf("got %s", got)
	}
	if got, err := ParseTagged(octets[1:]); err != nil || !reflect.DeepEqual(got, taggedSample) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestWhatIsNotTagged(t *testing.T) {
	whole := taggedSample.Append(nil)
	others := [][]byte{sample.Append(nil)}
	for length := range whole {
		others = append(others, whole[:length])
	}
	for _, datagram := range others {
		if _, err := ParseTagged(datagram); !errors.Is(err, ErrMalformed) {
			t.Errorf("%x gave %v", datagram, err)
		}
	}
}

func FuzzParseTagged(f *testing.F) {
	f.Add(taggedSample.Append(nil))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		tagged, err := ParseTagged(datagram)
		if err == nil && (len(tagged.Inner) == 0 || !bytes.Equal(tagged.Append(nil), datagram)) {
			t.Errorf("got %+v", tagged)
		}
	})
}
