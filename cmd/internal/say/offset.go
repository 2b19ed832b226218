package say

import (
	"fmt"
	"math"

	"github.com/mcptt/mcptt/client/api"
)

// Distance words metres, no more finely than a receiver knows them.
func Distance(metres float64) string {
	switch {
	case metres < 999.5:
		return fmt.Sprintf("%.0f m", metres)
	case metres < 99_950:
		return fmt.Sprintf("%.1f km", metres/1000)
	default:
		return fmt.Sprintf("%.0f km", metres/1000)
	}
}

func compassPoint(bearing float64) string {
	points := []string{"N", "NE", "E", "SE", "S", "SW", "W", "NW"}
	return points[uint(math.Round(bearing/45))%uint(len(points))]
}

// isWithinError reports whether two radios are too close for their positions to tell the way.
func isWithinError(o api.Offset) bool { return *o.DistanceM < max(o.DistanceAccuracyM, 1) }

// ShortOffset words an offset for a narrow column, as "340 m NE". A stale one begins with "~".
func ShortOffset(o api.Offset) string {
	if o.DistanceM == nil {
		return ""
	}
	stale := If(o.DistanceStale, "~")
	switch {
	case isWithinError(o):
		return stale + "< " + Distance(*o.DistanceM+max(o.DistanceAccuracyM, 1))
	case o.BearingDeg == nil:
		return stale + Distance(*o.DistanceM)
	default:
		return stale + Distance(*o.DistanceM) + " " + compassPoint(*o.BearingDeg)
	}
}

// Offset words one in full, as "340 m NE (47°)". The accuracy is added if it is over a tenth of the
// distance. An empty offset gives nothing.
func Offset(o api.Offset) string {
	if o.DistanceM == nil {
		return ""
	}
	stale := If(o.DistanceStale, "(stale)")
	if isWithinError(o) {
		return Join(" ", "within", Distance(*o.DistanceM+max(o.DistanceAccuracyM, 1)), stale)
	}
	way := ""
	if o.BearingDeg != nil {
		way = fmt.Sprintf("%s (%.0f°)", compassPoint(*o.BearingDeg), math.Mod(math.Round(*o.BearingDeg), 360))
	}
	accuracy := If(o.DistanceAccuracyM > *o.DistanceM/10, "±"+Distance(o.DistanceAccuracyM))
	return Join(" ", Distance(*o.DistanceM), way, accuracy, stale)
}

// Carried words the age of an alert that another radio has brought, or nothing for one that is heard directly.
func Carried(a api.AlertFrom) string {
	return lateness(api.Event{User: a.User, By: a.By, AgeSeconds: a.AgeSeconds})
}

// WaitingTexts words how many private texts wait, or nothing for none.
func WaitingTexts(count int) string {
	return If(count > 0, either(count == 1, "1 text waits for its recipient", fmt.Sprint(count, " texts wait for their recipients")))
}
