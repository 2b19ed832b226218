package survey

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/cmd/internal/say"
)

//go:embed page.html
var pageTemplate string

// PagePath returns where the page of a log goes.
func PagePath(log string) string {
	if extension := filepath.Ext(log); strings.EqualFold(extension, ".csv") {
		log = strings.TrimSuffix(log, extension)
	}
	return log + ".html"
}

// Written says what WritePage has done.
type Written struct {
	Log    string `json:"log"`
	Page   string `json:"page"`
	Rounds int    `json:"rounds"`
	Peers  int    `json:"peers"`
	// Warnings say what the page leaves out.
	Warnings []string `json:"warnings,omitempty"`
}

// WritePage plots a log, for one user or, if that is empty, for all. It replaces only a page of
// the same survey, and that in one step.
func WritePage(log, user string) (Written, error) {
	file, err := os.Open(log)
	if err != nil {
		return Written{}, err
	}
	defer file.Close()
	s := &summary{only: user}
	tornLine, err := read(file, s.add)
	switch {
	case err != nil:
		return Written{}, fmt.Errorf("%s: %w", log, err)
	case s.rounds == 0:
		return Written{}, fmt.Errorf("%s has no rows to plot", log)
	case user != "" && len(s.peers) == 0:
		return Written{}, fmt.Errorf("%s has no test of %s", log, user)
	}
	written := Written{Log: log, Page: PagePath(log), Rounds: s.rounds, Peers: len(s.peers)}
	if tornLine > 0 {
		written.Warnings = append(written.Warnings, fmt.Sprintf("line %d, the last, is cut short and is left out", tornLine))
	}
	if s.hasMorePeers {
		written.Warnings = append(written.Warnings, fmt.Sprintf("only the first %d peers are plotted; for another use: mcptt linktest USER --plot FILE", maxPlotted))
	}
	p := s.page(written)
	if err := checkReplaceable(written.Page, p.Mark); err != nil {
		return Written{}, err
	}
	if err := p.save(written.Page); err != nil {
		return Written{}, fmt.Errorf("the page cannot be written: %w", err)
	}
	return written, nil
}

func checkReplaceable(path, mark string) error {
	const markWithin = 512 // octets of a page's start
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, markWithin))
	if err == nil && !bytes.Contains(start, []byte(mark)) {
		return fmt.Errorf("%s exists, and is not this survey's page; move it away, and use: mcptt linktest --plot FILE", path)
	}
	return err
}

// page is what page.html shows.
type page struct {
	// Mark tells one survey's page from another's.
	Mark         string
	Title, About string
	Warnings     []string
	Peers        []section
}

// section is one peer's part of the page. Its charts are made only as it is written.
type section struct {
	series                      *series
	Name                        string
	All                         figures
	FarthestGood, NearestSilent string
	Bands                       []figures
	Stride                      int
}

// figures is a tally in words.
type figures struct {
	Band, Loss, Trip string
	Rounds, Silent   int
}

func (t tally) figures() figures {
	f := figures{Rounds: t.rounds, Silent: t.silent, Loss: fmt.Sprintf("%.0f%%", t.loss/float64(t.rounds)), Trip: "–"}
	if t.timed > 0 {
		f.Trip = fmt.Sprintf("%.1f ms", t.tripMS/float64(t.timed))
	}
	return f
}

func (s *summary) page(written Written) page {
	p := page{Mark: fmt.Sprintf("%x", sha256.Sum256([]byte(s.began))), Title: say.Safe(filepath.Base(written.Log)), Warnings: written.Warnings}
	p.About = say.Join(" ", fmt.Sprintf("Rounds: %d, from %s to %s.", s.rounds, say.Safe(s.began), say.Safe(s.ended)),
		say.If(s.unplaced > 0, fmt.Sprintf("With no fresh position, and so plotted only against time: %d.", s.unplaced)),
		say.If(s.untested > 0, fmt.Sprintf("Untested, as the radio was busy or stopped: %d.", s.untested)))
	for _, peer := range s.peers {
		p.Peers = append(p.Peers, peer.section())
	}
	return p
}

func (p *series) section() section {
	s := section{
		series: p, Name: say.Name(p.id), All: p.all.figures(), Stride: p.stride,
		FarthestGood: cmp.Or(distanceText(p.farthestGood), "–"), NearestSilent: cmp.Or(distanceText(p.nearestSilent), "–"),
	}
	for i, band := range p.bands {
		if band.rounds == 0 {
			continue
		}
		f := band.figures()
		f.Band = "from " + say.Distance(bandEdges[i])
		if i+1 < len(bandEdges) {
			f.Band = say.Distance(bandEdges[i]) + " to " + say.Distance(bandEdges[i+1])
		}
		s.Bands = append(s.Bands, f)
	}
	return s
}

// Charts returns those that the peer's rows allow, in pairs of loss and delay.
func (s section) Charts() []*chart {
	points := s.series.points
	return slices.DeleteFunc([]*chart{
		trackMap(s.series, loss), trackMap(s.series, delay),
		graph(points, loss, byDistance), graph(points, delay, byDistance),
		graph(points, loss, byTime), graph(points, delay, byTime),
	}, func(c *chart) bool { return c == nil })
}

func (p page) save(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".survey-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	defer draft.Close()
	w := bufio.NewWriter(draft)
	if err := template.Must(template.New("").Parse(pageTemplate)).Execute(w, p); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	if err := draft.Sync(); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
