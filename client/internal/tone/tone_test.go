package tone

import (
	"strings"
	"testing"
	"time"
)

func TestAGroupsToneCountsItsPlace(t *testing.T) {
	for place, want := range map[int]string{1: ".", 4: "....", 5: "-", 12: "--.."} {
		var got strings.Builder
		for _, b := range Group(place) {
			switch {
			case b.Hertz == 0:
			case b.Length > 300*time.Millisecond:
				got.WriteByte('-')
			default:
				got.WriteByte('.')
			}
		}
		if got.String() != want {
			t.Errorf("place %d is %q, want %q", place, &got, want)
		}
	}
}
