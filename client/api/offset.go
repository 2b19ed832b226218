package api

import "math"

// Offset is where another radio is, as seen from this one. It is empty if either position is unknown.
type Offset struct {
	// DistanceM is in metres along the great circle, with no regard to height.
	DistanceM *float64 `json:"distance_m,omitempty"`
	// BearingDeg is the way to set out, in degrees clockwise from true north, from 0 to under 360. It
	// is nil where there is no such way: within a metre, and from a pole.
	BearingDeg *float64 `json:"bearing_deg,omitempty"`
	// DistanceAccuracyM is the sum of the accuracies that the two positions state, in metres. At a
	// distance within it, the bearing means nothing.
	DistanceAccuracyM float64 `json:"distance_accuracy_m,omitempty"`
	// DistanceStale says that either position is only the last that was known.
	DistanceStale bool `json:"distance_stale,omitempty"`
}

const (
	// earthRadiusM is the mean radius of WGS 84. Distances on that sphere are within 0.6% of the true ones.
	earthRadiusM = 6_371_008.8
	degree       = math.Pi / 180
	poleLatitude = 90
	// leastBearingM is the shortest distance that is given a bearing.
	leastBearingM = 1
)

// OffsetTo returns where there is, as seen from l, to a tenth of a metre and of a degree. Either may be nil.
func (l *Location) OffsetTo(there *Location) Offset {
	if l == nil || there == nil {
		return Offset{}
	}
	sinHere, cosHere := math.Sincos(l.Latitude * degree)
	sinThere, cosThere := math.Sincos(there.Latitude * degree)
	sinApart, cosApart := math.Sincos((there.Longitude - l.Longitude) * degree)
	// These are the other place's unit vector in this one's frame, which is precise at every distance.
	east := cosThere * sinApart
	north := cosHere*sinThere - sinHere*cosThere*cosApart
	up := sinHere*sinThere + cosHere*cosThere*cosApart

	distance := toTenth(earthRadiusM * math.Atan2(math.Hypot(east, north), up))
	offset := Offset{DistanceM: &distance, DistanceAccuracyM: float64(l.Accuracy) + float64(there.Accuracy), DistanceStale: l.Stale || there.Stale}
	if distance >= leastBearingM && math.Abs(l.Latitude) < poleLatitude {
		bearing := math.Mod(math.Atan2(east, north)/degree+360, 360)
		offset.BearingDeg = new(math.Mod(toTenth(bearing), 360))
	}
	return offset
}

func toTenth(x float64) float64 { return math.Round(x*10) / 10 }
