package catchup

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"
)

func octetsOf(spaced string) string {
	octets, err := hex.DecodeString(strings.ReplaceAll(spaced, " ", ""))
	if err != nil {
		panic(err)
	}
	return string(octets)
}

var questions = map[string]question{
	"01 0000000000000102":                     {subject: forListing, from: 0x102},
	"02 0000000000000002 0000000000000005":    {subject: forRecords, ids: []ID{2, 5}},
	"03 0000000000000002 0000 0004 0010 0001": {subject: forPayloads, ids: []ID{2}, indexes: []uint16{0, 4, 16, 1}},
}

var answers = map[string]answer{
	"01 01 0000000000000002 01 000003e8":           {subject: forListing, isPartial: true, entries: []entry{{2, Text, time.Second}}},
	"02 00 0000000000000003 00 00000001 0002 abcd": {subject: forRecords, records: []carriedRecord{{entry{3, Alert, time.Millisecond}, []byte{0xab, 0xcd}}}},
	"03 00 0010 0001 ff":                           {subject: forPayloads, payloads: []indexedPayload{{16, []byte{0xff}}}},
	"03 01":                                        {subject: forPayloads, isPartial: true},
}

func TestTheOctetsOfQuestionsAndAnswers(t *testing.T) {
	for octets, want := range questions {
		if got, ok := parseQuestion(octetsOf(octets)); !ok || !reflect.DeepEqual(got, want) || want.octets() != octetsOf(octets) {
			t.Errorf("%s is read as %+v, and written as %x", octets, got, want.octets())
		}
	}
	for octets, want := range answers {
		if got, ok := parseAnswer(octetsOf(octets)); !ok || !reflect.DeepEqual(got, want) || want.octets() != octetsOf(octets) {
			t.Errorf("%s is read as %+v, and written as %x", octets, got, want.octets())
		}
	}
}

func TestWhatIsOutOfBoundsIsRefused(t *testing.T) {
	const id = " 0000000000000002"
	for _, octets := range []string{"", "01 00", "04" + id, "01" + id + "00", "02" + strings.Repeat(id, maxAsked+1), "03" + id + "0001", "03" + id + strings.Repeat("00000001", maxAsked+1)} {
		if q, ok := parseQuestion(octetsOf(octets)); ok {
			t.Errorf("%s is taken as %+v", octets, q)
		}
	}
	for _, octets := range []string{"", "01", "01 02", "04 00", "01 00" + id, "03 00 0001 0000", "02 00" + id + "01 00000000 0a29" + strings.Repeat("00", maxRecord+1)} {
		if _, ok := parseAnswer(octetsOf(octets)); ok {
			t.Errorf("%.60s is taken", octets)
		}
	}
}

func FuzzAttachments(f *testing.F) {
	for octets := range questions {
		f.Add(octetsOf(octets))
	}
	for octets := range answers {
		f.Add(octetsOf(octets))
	}
	f.Fuzz(func(t *testing.T, attachment string) {
		if q, ok := parseQuestion(attachment); ok && q.octets() != attachment {
			t.Errorf("the question comes back as %x", q.octets())
		}
		if a, ok := parseAnswer(attachment); ok && a.octets() != attachment {
			t.Errorf("the answer comes back as %x", a.octets())
		}
	})
}

func TestToldForgetsTheOldest(t *testing.T) {
	told := Told{1, 2, 3} // as from a damaged state
	for id := range ID(maxTold + 1) {
		told = told.With(id)
	}
	if told.Has(0) || !told.Has(1) || !told.Has(maxTold) || len(told) != maxTold*idSize {
		t.Errorf("%d octets, from %x", len(told), told[:2*idSize])
	}
}
