package survey

import (
	"strconv"
	"strings"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// version ends every row, so a row that was cut short lacks it.
const version = "1"

// column is a name in the header.
type column string

// The columns that are read back.
const (
	colTime      column = "time"
	colElapsed   column = "elapsed_s"
	colLat       column = "lat"
	colLon       column = "lon"
	colStale     column = "stale"
	colPeer      column = "peer"
	colState     column = "state"
	colLoss      column = "loss_percent"
	colRoundTrip column = "round_trip_ms"
	colPeerLat   column = "peer_lat"
	colPeerLon   column = "peer_lon"
	colPeerStale column = "peer_stale"
	colDistance  column = "distance_m"
	colVersion   column = "version"
)

// header is in the order of Row.cells.
var header = []column{
	colTime, colElapsed, colLat, colLon, "accuracy_m", colStale, colPeer, colState,
	colLoss, "loss_out_percent", "loss_back_percent", "unicast_loss_percent", colRoundTrip,
	colPeerLat, colPeerLon, "peer_accuracy_m", colPeerStale, colDistance, "bearing_deg", colVersion,
}

func (r Row) cells() []string {
	cells := append([]string{r.Time, numberCell(&r.ElapsedS)}, placeCells(r.Here)...)
	cells = append(cells, textCell(r.Peer), string(r.State))
	cells = append(cells, numberCell(r.Loss), numberCell(r.LossOut), numberCell(r.LossBack), numberCell(r.UnicastLoss), numberCell(r.RoundTripMS))
	cells = append(cells, placeCells(r.There)...)
	return append(cells, numberCell(r.DistanceM), numberCell(r.BearingDeg), version)
}

func numberCell(number *float64) string {
	if number == nil {
		return ""
	}
	return strconv.FormatFloat(*number, 'f', -1, 64)
}

// placeCells returns latitude, longitude, accuracy and staleness.
func placeCells(l *api.Location) []string {
	if l == nil {
		return []string{"", "", "", ""}
	}
	const decimals = 6 // a tenth of a metre
	stale := "0"
	if l.Stale {
		stale = "1"
	}
	return []string{
		strconv.FormatFloat(l.Latitude, 'f', decimals, 64), strconv.FormatFloat(l.Longitude, 'f', decimals, 64),
		say.If(l.Accuracy > 0, strconv.Itoa(l.Accuracy)), stale,
	}
}

// textCell keeps a name on one line, and from being a spreadsheet's formula. Many spreadsheets
// would begin a new cell at a semicolon, so that is escaped as in a URI.
func textCell(text string) string {
	text = strings.ReplaceAll(say.Safe(text), ";", "%3B")
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}
