package survey

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mcptt/mcptt/client/api"
)

const (
	// maxLine is in octets. It leaves room for the zeros that a power cut may leave at a file's end.
	maxLine = 1 << 20
	// maxTitleLines may stand above the header.
	maxTitleLines = 20

	maxSeconds = 1e9
	maxMetres  = 2.1e7 // half way round the earth
	maxTripMS  = 1e6
)

var errNoHeader = errors.New("this is no survey: no line near its top names the columns elapsed_s, peer and state; a spreadsheet must save it as CSV in UTF-8")

// layout is how one file's rows are arranged, which a spreadsheet may have changed.
type layout struct {
	separator rune
	columns   []column
}

// read gives each row to visit, with the fields that a page needs. It returns the number of a last
// line that was cut short, as by a power cut, or 0. Any other line that cannot be read is an error.
func read(file io.Reader, visit func(Row)) (tornLine int, err error) {
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxLine)
	lines.Split(scanLines)
	var form *layout
	var damage error // of the line before, which is excused if it is the last
	for number := 1; lines.Scan(); number++ {
		line := strings.Trim(lines.Text(), "\ufeff\x00")
		switch {
		case strings.Trim(line, ",;\t\" ") == "":
		case damage != nil:
			return 0, damage
		case form == nil && number > maxTitleLines:
			return 0, errNoHeader
		case form == nil:
			form, err = layoutOf(line)
			if err != nil {
				return 0, err
			}
		default:
			row, err := form.parse(line)
			if err == nil {
				visit(row)
				continue
			}
			damage = fmt.Errorf("line %d: %w; correct or delete that line", number, err)
			tornLine = number
			if !errors.Is(err, errShort) {
				return 0, damage
			}
		}
	}
	switch {
	case errors.Is(lines.Err(), bufio.ErrTooLong):
		return 0, errors.New("this is no survey: it has a line of over 1 MiB")
	case lines.Err() != nil:
		return 0, lines.Err()
	case form == nil:
		return 0, errNoHeader
	}
	return tornLine, nil
}

// scanLines also ends a line at a lone carriage return, as a Macintosh's spreadsheet writes it.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end >= 0 && end+1 < len(data) && data[end] == '\r' && data[end+1] != '\n' {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func split(line string, separator rune) []string {
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma = separator
	reader.LazyQuotes = true
	cells, _ := reader.Read() // With lazy quotes every line has cells.
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

// layoutOf returns nil for a line that is no header.
func layoutOf(line string) (*layout, error) {
	for _, separator := range ",;\t" {
		form := &layout{separator: separator}
		for _, name := range split(line, separator) {
			form.columns = append(form.columns, column(strings.ToLower(name)))
		}
		if !slices.Contains(form.columns, colElapsed) {
			continue
		}
		for _, needed := range []column{colTime, colLat, colLon, colStale, colPeer, colState, colLoss, colRoundTrip, colPeerLat, colPeerLon, colPeerStale, colDistance, colVersion} {
			if !slices.Contains(form.columns, needed) {
				return nil, fmt.Errorf("the header has no column %s", needed)
			}
		}
		return form, nil
	}
	return nil, nil
}

var errShort = errors.New("it is cut short, or has no version")

func (form *layout) parse(line string) (Row, error) {
	r := &record{layout: form, cells: split(line, form.separator)}
	switch {
	case r.text(colVersion) == "":
		return Row{}, errShort
	case len(r.cells) > len(form.columns) && strings.Join(r.cells[len(form.columns):], "") != "":
		return Row{}, errors.New("it has more cells than the header")
	}
	if stated := r.number(colVersion, 0, math.MaxInt32); stated != nil && numberCell(stated) != version {
		return Row{}, fmt.Errorf("it is of version %s, and this mcptt reads version %s", numberCell(stated), version)
	}
	row := Row{
		Time: r.text(colTime), Peer: strings.TrimPrefix(r.text(colPeer), "'"), State: State(strings.ToLower(r.text(colState))),
		Here: r.place(colLat, colLon, colStale), There: r.place(colPeerLat, colPeerLon, colPeerStale),
		Loss: r.number(colLoss, 0, totalLoss), RoundTripMS: r.number(colRoundTrip, 0, maxTripMS),
		Offset: api.Offset{DistanceM: r.number(colDistance, 0, maxMetres)},
	}
	elapsed := r.number(colElapsed, 0, maxSeconds)
	switch {
	case r.err != nil:
		return Row{}, r.err
	case elapsed == nil:
		return Row{}, fmt.Errorf("%s is empty", colElapsed)
	case !slices.Contains([]State{Answered, NoAnswer, Lost, NoLink, Alone, Untested}, row.State):
		return Row{}, fmt.Errorf("%.40q is no state", row.State)
	}
	row.ElapsedS = *elapsed
	return row, nil
}

// record is the cells of one line. It keeps the first error in reading them.
type record struct {
	*layout
	cells []string
	err   error
}

func (r *record) text(name column) string {
	if at := slices.Index(r.columns, name); at < len(r.cells) {
		return r.cells[at]
	}
	return ""
}

// number returns nil for an empty cell. A decimal comma is taken where commas do not part the cells.
func (r *record) number(name column, least, most float64) *float64 {
	text := r.text(name)
	if text == "" {
		return nil
	}
	if r.separator != ',' {
		text = strings.Replace(text, ",", ".", 1)
	}
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && least <= value && value <= most {
		return &value
	}
	r.err = cmp.Or(r.err, fmt.Errorf("%s is %.40q, and not a plain number from %.0f to %.0f", name, r.text(name), least, most))
	return nil
}

func (r *record) place(latitude, longitude, stale column) *api.Location {
	lat, lon := r.number(latitude, -90, 90), r.number(longitude, -180, 180)
	mark := r.number(stale, 0, 1)
	if (lat == nil) != (lon == nil) {
		r.err = cmp.Or(r.err, fmt.Errorf("it has only one of %s and %s", latitude, longitude))
	}
	if lat == nil || lon == nil {
		return nil
	}
	return &api.Location{Latitude: *lat, Longitude: *lon, Stale: mark != nil && *mark != 0}
}
