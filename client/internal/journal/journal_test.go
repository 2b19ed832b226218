package journal

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/keys"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func size(t *testing.T, dir string) (total int64) {
	entries, err := os.ReadDir(dir)
	must(t, err)
	for _, e := range entries {
		info, err := e.Info()
		must(t, err)
		total += info.Size()
	}
	return total
}

// The samples in testdata are never rewritten: every release must read them.
func TestVersion1Opens(t *testing.T) {
	want := client.State{
		Emergency: true, AlertGroup: "sip:fire@x", AliasesOn: []string{"medic"}, AliasesOff: []string{"driver"},
		Forward: api.Forward{When: api.ForwardNoAnswer, Target: "@desk"}, Selected: "sip:fire@x",
	}
	if got, err := LoadState("testdata/v1"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	events, err := History{Dir: "testdata/v1"}.Read()
	if err != nil || len(events) != 2 || !events[0].Missed || events[0].Peer != "sip:bob@x" || events[1].Text != "héllo" || events[1].Time.Year() != 2026 {
		t.Errorf("got %+v, %v", events, err)
	}
}

func TestAStoredKeyUpdateOpens(t *testing.T) {
	const sample = "testdata/v1-update"
	state, err := LoadState(sample)
	must(t, err)
	old, err := keys.Load("../../keys/testdata/v2/alice.keys")
	must(t, err)
	updated, err := old.Updated(state.KeyUpdate)
	must(t, err)
	if updated.Generations[0].Number != 2 || state.Selected != "sip:fire@mcptt.local" {
		t.Errorf("generation %d, and %q is selected", updated.Generations[0].Number, state.Selected)
	}
	dir := t.TempDir()
	must(t, SaveState(dir, state))
	if again, err := LoadState(dir); err != nil || !reflect.DeepEqual(again, state) {
		t.Errorf("it comes back as %+v, %v", again, err)
	}
}

func TestWhatIsStoredForCatchingUpOpens(t *testing.T) {
	state, err := LoadState("testdata/v1-catch-up")
	must(t, err)
	want := client.State{ToldTexts: []byte{7: 2}, HeardBursts: []byte{7: 4}, WaitingTexts: []client.WaitingText{{
		ID: []byte{0, 1, 2, 3, 4, 5, 0x46, 7, 0x88, 9, 10, 11, 12, 13, 14, 15}, To: "sip:bob@mcptt.local", Text: "come back", SentUTC: 1798000000, SentUptime: 600,
	}}, CancelledAlert: "sip:fire@mcptt.local", UnplayedBursts: 2}
	if !reflect.DeepEqual(state, want) {
		t.Errorf("%+v", state)
	}
}

func TestUnreadableStateIsSetAside(t *testing.T) {
	for _, content := range []string{"", `{"version":1,"emerg`, `{"version":2}`} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, stateName), []byte(content), 0o600))
		if _, err := LoadState(dir); err == nil {
			t.Errorf("%q was read", content)
		}
		must(t, SaveState(dir, client.State{Emergency: true}))
		kept, _ := os.ReadFile(filepath.Join(dir, stateName+".unread"))
		if state, err := LoadState(dir); err != nil || !state.Emergency || string(kept) != content {
			t.Errorf("%+v, %v; kept %q", state, err, kept)
		}
	}
}

func TestHistoryIsBounded(t *testing.T) {
	h := History{Dir: t.TempDir(), Limit: 4 << 10}
	for i := range 200 {
		must(t, h.Append(api.Event{Type: api.TextReceived, Text: fmt.Sprint(i)}))
	}
	events, err := h.Read()
	must(t, err)
	if size(t, h.Dir) > h.Limit || len(events) < 25 || events[len(events)-1].Text != "199" || events[0].Text != fmt.Sprint(200-len(events)) {
		t.Errorf("%d events in %d octets", len(events), size(t, h.Dir))
	}
}

func TestS3ATornRecordLosesOnlyItself(t *testing.T) {
	h := History{Dir: t.TempDir(), Limit: 1 << 20}
	_, path := h.paths()
	for _, text := range []string{"before", "torn", "after"} {
		must(t, h.Append(api.Event{Text: text}))
		if text == "torn" {
			must(t, os.Truncate(path, size(t, h.Dir)-5))
		}
	}
	if events, err := h.Read(); err != nil || len(events) != 2 || events[0].Text != "before" || events[1].Text != "after" {
		t.Errorf("got %+v, %v", events, err)
	}
}

func TestRecordingsKeepToTheirLimitAndTheirOwnFiles(t *testing.T) {
	rs := Recordings{Dir: t.TempDir(), Limit: 10_000}
	must(t, os.WriteFile(filepath.Join(rs.Dir, "burst-mine.wav"), nil, 0o600))
	var bursts []Burst
	for i := range 9 {
		heard := client.Recording{Time: time.Unix(int64(i), 0), User: "sip:../../x\n@y", Sound: make([]int16, 1500), Serial: uint64(i)}
		bursts = append(bursts, Burst{Recording: heard, Folder: rs, Whole: true})
	}
	recordAll(t, rs, bursts...)
	names, _ := filepath.Glob(filepath.Join(rs.Dir, "*"))
	if len(names) != 4 || size(t, rs.Dir) > rs.Limit || !strings.HasSuffix(names[2], "T000008.000Z_private_------x-.wav") {
		t.Errorf("%q", names)
	}
}

func FuzzFiles(f *testing.F) {
	f.Add([]byte(`{"version":1,"v":1,"emergency":true,"type":"call.ended"}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		h := History{Dir: t.TempDir(), Limit: 1 << 30}
		_, path := h.paths()
		must(t, os.WriteFile(path, content, 0o600))
		must(t, h.Append(api.Event{Text: "last"}))
		if events, err := h.Read(); err != nil || events[len(events)-1].Text != "last" {
			t.Errorf("got %+v, %v", events, err)
		}
	})
}
