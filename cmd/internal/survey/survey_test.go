package survey

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

const bob = "sip:bob@mcptt.local"

// moment is a radio during one round.
type moment struct {
	here    *api.Location
	isDown  bool
	peers   []api.Peer
	links   []api.LinkReport
	refusal error
	asked   api.LinkTest
}

func (m *moment) Status(context.Context) (api.Status, error) {
	return api.Status{Location: m.here, Link: api.Link{Up: !m.isDown}}, nil
}

func (m *moment) Peers(context.Context) ([]api.Peer, error) { return m.peers, nil }

func (m *moment) Do(_ context.Context, r api.Request) (api.Result, error) {
	m.asked = *r.(*api.LinkTest)
	return api.Result{Links: m.links}, m.refusal
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func content(t *testing.T, path string) string {
	t.Helper()
	octets, err := os.ReadFile(path)
	must(t, err)
	return string(octets)
}

func logOf(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "walk.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func pageOf(t *testing.T, log string) string {
	t.Helper()
	written, err := WritePage(log, "")
	must(t, err)
	return content(t, written.Page)
}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.3000s", part, text)
		}
	}
}

func TestAWalkOutOfRangeIsLoggedAsTheSample(t *testing.T) {
	at := func(lat float64) *api.Location { return &api.Location{Latitude: lat, Longitude: 8, Accuracy: 5} }
	inRange := []api.Peer{{ID: bob, Location: &api.Location{Latitude: 47, Longitude: 8}}}
	path := filepath.Join(t.TempDir(), "walk.csv")
	log, err := Create(path)
	must(t, err)
	defer log.Close()
	start := time.Date(2026, 5, 14, 9, 0, 0, 0, time.UTC)
	radio := &moment{}
	walk := NewWalk(radio, api.LinkTest{}, start)
	for i, m := range []moment{
		{},
		{here: at(47.001), peers: inRange, links: []api.LinkReport{{User: bob, Heard: true, HearsUs: true, RoundTripMS: 2.5, Voice: &api.VoicePaths{Private: &api.PathReport{}}}}},
		{here: at(47.002), peers: inRange, links: []api.LinkReport{{User: bob, Heard: true, HearsUs: true, LossOut: 20, LossBack: 10, RoundTripMS: 61.5}}},
		{here: at(47.003), peers: inRange, links: []api.LinkReport{{User: bob, Heard: true, LossOut: 100}}},
		{here: at(47.004)},
		{isDown: true, refusal: &api.Error{Code: "link-down"}},
		{here: &api.Location{Latitude: 47.004, Longitude: 8, Accuracy: 5, Stale: true}, refusal: &api.Error{Code: "busy"}},
	} {
		*radio = m
		rows, err := walk.Round(t.Context(), start.Add(time.Duration(i)*5*time.Second))
		if (err != nil) != (rows[0].State == Untested) {
			t.Errorf("round %d: %v, %+v", i, err, rows)
		}
		must(t, log.Append(rows))
	}
	if got := content(t, path); got != content(t, "testdata/walk-v1.csv") {
		t.Errorf("before it is closed, the log is:\n%s", got)
	}
}

func TestACrowdGetsMorePings(t *testing.T) {
	radio := &moment{peers: make([]api.Peer, 48)}
	_, err := NewWalk(radio, api.LinkTest{}, time.Time{}).Round(t.Context(), time.Time{})
	if err != nil || radio.asked.Count != 60 {
		t.Errorf("%+v, %v", radio.asked, err)
	}
}

func TestThePageOfTheSample(t *testing.T) {
	sample := content(t, "testdata/walk-v1.csv")
	page := pageOf(t, logOf(t, sample))
	holds(t, page, "bob</a><td>5<td>3<td>66%<td>32.0 ms<td>111 m<td>334 m", "200 m to 300 m<td>1<td>0<td>28%<td>61.5 ms",
		"Loss along the track", "Round trip along the track", "Loss against distance", "Round trip against distance", "only against time: 3", "stopped: 1")

	european := strings.NewReplacer(",", ";", "mcptt.local", "mcptt.local", ".", ",", "\n", "\r\n").Replace(sample)
	if pageOf(t, logOf(t, "\ufeffRidge walk\r\n;;\r\n"+european)) != page {
		t.Error("a spreadsheet's copy gives another page")
	}
	if pageOf(t, logOf(t, strings.ReplaceAll(sample, "\n", "\r"))) != page {
		t.Error("carriage returns give another page")
	}
}

func TestAPowerCutLosesOnlyTheLastRow(t *testing.T) {
	sample := strings.TrimSpace(content(t, "testdata/walk-v1.csv"))
	for end := strings.LastIndex(sample, "\n") + 2; end < len(sample); end++ {
		rows := 0
		torn, err := read(strings.NewReader(sample[:end]+"\x00\x00\x00"), func(Row) { rows++ })
		if err != nil || torn != 8 || rows != 6 {
			t.Fatalf("cut at %d: %d rows, line %d, %v", end, rows, torn, err)
		}
	}
}

func TestABadLogIsRefusedWithItsCause(t *testing.T) {
	sample := content(t, "testdata/walk-v1.csv")
	for _, c := range []struct{ old, changed, want string }{
		{sample, "a,b\n1,2\n", "this is no survey"},
		{sample[strings.Index(sample, "\n"):], "\n", "no rows"},
		{"loss_percent", "loss", "no column loss_percent"},
		{"180,1\n", "180,2\n", "line 3: it is of version 2"},
		{"180,1\n", "\n", "line 3: it is cut short"},
		{"47.002000", "NaN", `line 4: lat is "NaN"`},
		{"47.002000", "", "line 4: it has only one of lat and lon"},
		{"61.5", "61,5", "line 4: it has more cells"},
		{"no-link", "fine", `line 7: "fine" is no state`},
	} {
		_, err := WritePage(logOf(t, strings.Replace(sample, c.old, c.changed, 1)), "")
		holds(t, fmt.Sprint(err), c.want)
	}
}

func TestNamesStayText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "walk.csv")
	log, err := Create(path)
	must(t, err)
	defer log.Close()
	for _, name := range []string{"=1+1", " @x", "sip:a;=b", "a,\"b\"\nc", "<script>x</script>"} {
		must(t, log.Append([]Row{{Peer: name, State: Lost, Loss: new(totalLoss), Here: &api.Location{}, There: &api.Location{}}}))
	}
	holds(t, content(t, path), ",'=1+1,", ",' @x,", ",sip:a%3B=b,", `,"a,""b""\nc",`)
	page := pageOf(t, path)
	holds(t, page, "&lt;script&gt;x", ">=1&#43;1<")
	if strings.Contains(page, "<script") {
		t.Error("a name became markup")
	}
}

func TestNoEarlierSurveyIsReplaced(t *testing.T) {
	sample := content(t, "testdata/walk-v1.csv")
	path := logOf(t, sample)
	page := pageOf(t, path)
	_, err := Create(path)
	holds(t, fmt.Sprint(err), "walk.csv exists already")
	if pageOf(t, path) != page {
		t.Error("the page was not made again")
	}

	must(t, os.Remove(path))
	_, err = Create(path)
	holds(t, fmt.Sprint(err), "walk.html exists already")
	must(t, os.WriteFile(path, []byte(strings.ReplaceAll(sample, "05-14", "05-15")), 0o600))
	_, err = WritePage(path, "")
	holds(t, fmt.Sprint(err), "is not this survey's page")
	if content(t, PagePath(path)) != page {
		t.Error("the earlier page is gone")
	}
}

func TestALongSurveyIsThinnedAndKeepsItsDeadSpot(t *testing.T) {
	s := &summary{}
	for i := range 50_000 {
		row := Row{ElapsedS: float64(i), Peer: bob, State: Answered, Loss: new(0.0)}
		if i == 12_345 {
			row.Loss = new(totalLoss)
		}
		s.add(row)
	}
	for i := range 2 * maxPlotted {
		s.add(Row{Peer: fmt.Sprint("unit", i), Loss: new(0.0)})
	}
	p := s.peers[0]
	if len(p.points) > maxPoints || p.all.rounds != 50_000 || p.points[12_345/p.stride].ElapsedS != 12_345 {
		t.Errorf("%d points of %d rounds each", len(p.points), p.stride)
	}
	if len(s.peers) != maxPlotted || !s.hasMorePeers {
		t.Errorf("%d peers", len(s.peers))
	}
}
