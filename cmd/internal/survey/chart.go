package survey

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// A chart's frame, in the units of its SVG. page.html has the same width.
const (
	frameLeft, frameRight = 44, 384
	frameTop              = 12
	graphBottom           = 172
	mapBottom             = frameTop + 280
	// axisRoom is below the frame, for its labels.
	axisRoom = 26
)

// chart is one SVG.
type chart struct {
	Title  string
	Height int
	// Grid, Track and Scale are SVG paths.
	Grid, Track, Scale string
	Labels             []label
	Dots               []dot
	Key                []grade
}

type label struct {
	X, Y         int
	Anchor, Text string
}

// dot is one round. A silent one is drawn as a cross.
type dot struct {
	X, Y     int
	Class    string
	IsSilent bool
	Tip      string
}

// grade is the colour of the values up to a bound.
type grade struct {
	upTo        float64
	Class, Text string
}

// measure is what a chart shows of a round.
type measure struct {
	name, unit string
	of         func(Row) *float64
	grades     []grade
}

var (
	loss = measure{"Loss", "%", func(r Row) *float64 { return r.Loss }, []grade{
		{usableLoss, "good", "to 10%"}, {30, "fair", "to 30%"}, {math.Inf(1), "poor", "more"},
	}}
	delay = measure{"Round trip", " ms", func(r Row) *float64 { return r.RoundTripMS }, []grade{
		{50, "good", "to 50 ms"}, {200, "fair", "to 200 ms"}, {math.Inf(1), "poor", "more"},
	}}
)

func (m measure) dot(r Row, x, y float64) dot {
	d := dot{X: int(math.Round(x)), Y: int(math.Round(y)), IsSilent: r.State != Answered || m.of(r) == nil}
	finding := string(r.State)
	if !d.IsSilent {
		d.Class = m.grades[slices.IndexFunc(m.grades, func(g grade) bool { return *m.of(r) <= g.upTo })].Class
		finding = fmt.Sprint(math.Round(*m.of(r)*10)/10, m.unit)
	}
	d.Tip = say.Join(", ", clock(r.ElapsedS), distanceText(distanceOf(r)), finding)
	return d
}

func distanceText(metres *float64) string {
	if metres == nil {
		return ""
	}
	return say.Distance(*metres)
}

// clock words seconds as h:mm:ss.
func clock(seconds float64) string {
	s := int(seconds)
	return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
}

// roundStep returns the least of 1, 2, 5, 10, 20 and so on that is at least x.
func roundStep(x float64) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, step := range []float64{1, 2, 5} {
		if step*decade >= x {
			return step * decade
		}
	}
	return 10 * decade
}

// axis runs from 0 in round steps.
type axis struct {
	step  float64
	steps int
}

func axisTo(most float64) axis {
	const mostSteps = 5
	most = max(most, 1)
	step := roundStep(most / mostSteps)
	return axis{step, int(math.Ceil(most / step))}
}

func (a axis) share(value float64) float64 { return value / (a.step * float64(a.steps)) }

// abscissa is what a graph plots a measure against.
type abscissa struct {
	title, unit string
	of          func(Row) *float64
}

var (
	byDistance = abscissa{"against distance", " m", distanceOf}
	byTime     = abscissa{"during the walk", " min", func(r Row) *float64 { return new(r.ElapsedS / 60) }}
)

// graph returns nil if no round has the abscissa. Silent rounds lie along its top.
func graph(points []Row, m measure, by abscissa) *chart {
	var mostX, mostY float64
	points = slices.DeleteFunc(slices.Clone(points), func(r Row) bool { return by.of(r) == nil })
	if len(points) == 0 {
		return nil
	}
	for _, r := range points {
		mostX = max(mostX, *by.of(r))
		if m.of(r) != nil {
			mostY = max(mostY, *m.of(r))
		}
	}
	if m.name == loss.name {
		mostY = totalLoss
	}
	across, up := axisTo(mostX), axisTo(mostY)
	x := func(value float64) float64 { return frameLeft + across.share(value)*(frameRight-frameLeft) }
	y := func(value float64) float64 { return graphBottom - up.share(value)*(graphBottom-frameTop) }

	c := &chart{Title: fmt.Sprintf("%s %s (%s)", m.name, by.title, strings.TrimSpace(m.unit)), Height: graphBottom + axisRoom}
	for i := range across.steps + 1 {
		value := float64(i) * across.step
		c.Grid += fmt.Sprintf("M%.0f %dV%d", x(value), frameTop, graphBottom)
		c.Labels = append(c.Labels, label{int(x(value)), graphBottom + 17, "middle", fmt.Sprintf("%.8g%s", value, by.unit)})
	}
	for i := range up.steps + 1 {
		value := float64(i) * up.step
		c.Grid += fmt.Sprintf("M%d %.0fH%d", frameLeft, y(value), frameRight)
		c.Labels = append(c.Labels, label{frameLeft - 8, int(y(value)) + 4, "end", fmt.Sprintf("%.8g", value)})
	}
	for _, r := range points {
		height := float64(frameTop)
		if m.of(r) != nil {
			height = y(*m.of(r))
		}
		c.Dots = append(c.Dots, m.dot(r, x(*by.of(r)), height))
	}
	return c
}

// projection is a plane about the start of a track, true north up, fitted to a chart's frame.
type projection struct {
	origin                   *api.Location
	west, east, south, north float64 // the bounds, in metres from the origin
}

func (p *projection) metres(l *api.Location) (east, north float64) {
	offset := p.origin.OffsetTo(l)
	if offset.BearingDeg == nil {
		return 0, 0
	}
	sin, cos := math.Sincos(*offset.BearingDeg * math.Pi / 180)
	return *offset.DistanceM * sin, *offset.DistanceM * cos
}

func (p *projection) include(l *api.Location) {
	east, north := p.metres(l)
	p.west, p.east = min(p.west, east), max(p.east, east)
	p.south, p.north = min(p.south, north), max(p.north, north)
}

// unitsPerMetre is the same both ways.
func (p *projection) unitsPerMetre() float64 {
	const leastSpanM, margin = 20, 44
	return min((frameRight-frameLeft-margin)/max(p.east-p.west, leastSpanM), (mapBottom-frameTop-margin)/max(p.north-p.south, leastSpanM))
}

func (p *projection) place(l *api.Location) (x, y float64) {
	east, north := p.metres(l)
	return (frameLeft+frameRight)/2 + (east-(p.west+p.east)/2)*p.unitsPerMetre(), (frameTop+mapBottom)/2 - (north-(p.south+p.north)/2)*p.unitsPerMetre()
}

// trackMap returns nil if this radio never knew where it was. The line breaks where it did not.
func trackMap(peer *series, m measure) *chart {
	first := slices.IndexFunc(peer.points, func(r Row) bool { return isFresh(r.Here) })
	if first < 0 {
		return nil
	}
	plane := &projection{origin: peer.points[first].Here}
	var there *api.Location
	for _, r := range peer.points {
		if isFresh(r.Here) {
			plane.include(r.Here)
		}
		if r.There != nil {
			there = r.There
		}
	}
	plane.include(there)

	c := &chart{Title: m.name + " along the track", Height: mapBottom + axisRoom, Key: m.grades}
	c.Grid = fmt.Sprintf("M%d %dH%dV%dH%dz", frameLeft, frameTop, frameRight, mapBottom, frameLeft)
	pen := "M"
	for _, r := range peer.points {
		if !isFresh(r.Here) {
			pen = "M"
			continue
		}
		x, y := plane.place(r.Here)
		c.Track += fmt.Sprintf("%s%.0f %.0f", pen, x, y)
		c.Dots = append(c.Dots, m.dot(r, x, y))
		pen = "L"
	}
	x, y := plane.place(plane.origin)
	c.Labels = append(c.Labels, label{int(x), int(y) - 9, "middle", "start"}, label{frameRight - 6, frameTop + 16, "end", "↑ N"})
	if there != nil {
		x, y = plane.place(there)
		c.Scale = fmt.Sprintf("M%.0f %.0fm-6 -6h12v12h-12z", x, y)
		c.Labels = append(c.Labels, label{int(x), int(y) + 19, "middle", say.Name(peer.id)})
	}
	const leastBar = 50
	barM := roundStep(leastBar / plane.unitsPerMetre())
	bar := int(math.Round(barM * plane.unitsPerMetre()))
	c.Scale += fmt.Sprintf("M%d %dv6h%dv-6", frameLeft, mapBottom+9, bar)
	c.Labels = append(c.Labels, label{frameLeft + bar + 6, mapBottom + 17, "start", say.Distance(barM)})
	return c
}
