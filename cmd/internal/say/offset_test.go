package say

import (
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

func TestOffsetsAreWordedNoMoreSurelyThanTheyAreKnown(t *testing.T) {
	for _, c := range []struct {
		offset      api.Offset
		full, short string
	}{
		{api.Offset{}, "", ""},
		{api.Offset{DistanceM: new(340.2), BearingDeg: new(47.0), DistanceAccuracyM: 10}, "340 m NE (47°)", "340 m NE"},
		{api.Offset{DistanceM: new(999.7), BearingDeg: new(359.7)}, "1.0 km N (0°)", "1.0 km N"},
		{api.Offset{DistanceM: new(60.0), BearingDeg: new(200.0), DistanceAccuracyM: 25, DistanceStale: true}, "60 m S (200°) ±25 m (stale)", "~60 m S"},
		{api.Offset{DistanceM: new(8.0), BearingDeg: new(90.0), DistanceAccuracyM: 20}, "within 28 m", "< 28 m"},
		{api.Offset{DistanceM: new(0.0)}, "within 1 m", "< 1 m"},
		{api.Offset{DistanceM: new(111195.0)}, "111 km", "111 km"},
	} {
		if full, short := Offset(c.offset), ShortOffset(c.offset); full != c.full || short != c.short {
			t.Errorf("got %q and %q, want %q and %q", full, short, c.full, c.short)
		}
	}
}
