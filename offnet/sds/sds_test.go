package sds

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"
)

// Built from the tables of TS 24.282, not captured from a device.
const (
	ids          = "11111111111141118111111111111111 22222222222242228222222222222222"
	text         = "07 006955b900 01" + ids + "0007 7369703a614078 81 7b 0007 7369703a674078 78 0003 01 4869"
	notification = "08 02 006955b900" + ids + "0007 7369703a624078"
)

func unhex(s string) string {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return string(b)
}

func TestWorkedExamples(t *testing.T) {
	base := Message{Time: 1767225600, Conversation: [16]byte([]byte(unhex(ids))), ID: [16]byte([]byte(unhex(ids))[16:]), Disposition: Delivered}
	hi, delivered := base, base
	hi.Type, hi.Sender, hi.Group, hi.Body = Text, "sip:a@x", "sip:g@x", "Hi"
	delivered.Type, delivered.Sender = Notification, "sip:b@x"
	for wire, m := range map[string]Message{unhex(text): hi, unhex(notification): delivered} {
		if got, err := Parse(wire); err != nil || got != m || m.Marshal() != wire {
			t.Errorf("got %+v, %v\nand %x", got, err, m.Marshal())
		}
	}
	if got, err := Parse(unhex(strings.Replace(notification, "0007", "51 0007", 1))); err != nil || got != delivered {
		t.Errorf("sender as an optional element: %+v, %v", got, err)
	}
}

func TestOtherPayloadsAndElements(t *testing.T) {
	m, err := Parse(unhex(text + "21" + strings.Repeat("00", 16) + "78 0007 05 457cc301a1b3 78 0004 0a 006a 21 22 09"))
	if err != nil || m.Body != "Hi\n!" || !m.ForApplication {
		t.Errorf("got %+v, %v", m, err)
	}
	for _, bad := range []string{"", "47" + text[2:], text[:len(text)-2], strings.Replace(notification, "08 02", "08 09", 1)} {
		if _, err := Parse(unhex(bad)); !errors.Is(err, ErrInvalid) {
			t.Errorf("%s: %v", bad, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(unhex(text))
	f.Add(unhex(notification))
	f.Fuzz(func(t *testing.T, wire string) {
		m, err := Parse(wire)
		if err != nil || len(m.Body) > 60000 {
			return
		}
		if again, err := Parse(m.Marshal()); err != nil || again.Body != m.Body || again.ID != m.ID {
			t.Errorf("%+v came back as %+v, %v", m, again, err)
		}
	})
}
