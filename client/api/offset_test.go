package api

import (
	"encoding/json"
	"testing"
)

// A degree of a great circle is 111,195.08 m.
func TestOffsets(t *testing.T) {
	at := func(lat, lon float64) *Location { return &Location{Latitude: lat, Longitude: lon} }
	for name, c := range map[string]struct {
		from, to *Location
		want     string
	}{
		"here is unknown":       {nil, at(1, 1), `{}`},
		"there is unknown":      {at(1, 1), nil, `{}`},
		"the same place":        {at(47, 8), at(47, 8), `{"distance_m":0}`},
		"north":                 {at(47, 8), at(48, 8), `{"distance_m":111195.1,"bearing_deg":0}`},
		"all but north":         {at(47, 8), at(48, 7.9999), `{"distance_m":111195.1,"bearing_deg":0}`},
		"a great circle":        {at(0, 0), at(45, 90), `{"distance_m":10007557.2,"bearing_deg":45}`},
		"east over 180":         {at(0, 179.5), at(0, -179.5), `{"distance_m":111195.1,"bearing_deg":90}`},
		"west over 180":         {at(0, -179.5), at(0, 179.5), `{"distance_m":111195.1,"bearing_deg":270}`},
		"both names of 180":     {at(10, 180), at(10, -180), `{"distance_m":0}`},
		"over the pole":         {at(89.5, 10), at(89.5, -170), `{"distance_m":111195.1,"bearing_deg":0}`},
		"to a pole":             {at(-89, 10), at(-90, 77), `{"distance_m":111195.1,"bearing_deg":180}`},
		"from a pole":           {at(90, 0), at(89, 50), `{"distance_m":111195.1}`},
		"rough, and last known": {&Location{Accuracy: 5}, &Location{Latitude: 1, Accuracy: 20, Stale: true}, `{"distance_m":111195.1,"bearing_deg":0,"distance_accuracy_m":25,"distance_stale":true}`},
	} {
		got, err := json.Marshal(c.from.OffsetTo(c.to))
		if err != nil || string(got) != c.want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, c.want)
		}
	}
}
