package doctor

import (
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
)

func TestPromptsAreSpokenOrTones(t *testing.T) {
	check := func(running *api.Status, verdict Verdict, words string) {
		t.Helper()
		x := exam{settings: &config.Settings{Tones: true}, running: running}
		x.speech(t.Context())
		if got := x.findings[0]; got.Verdict != verdict || !strings.Contains(got.Text, words) {
			t.Errorf("%+v", got)
		}
	}
	check(nil, OK, "can speak")
	check(&api.Status{Warnings: []api.Warning{{Code: "speech", Text: "it failed"}}}, Warning, "it failed")
	t.Setenv("PATH", t.TempDir())
	check(nil, OK, "apt install espeak-ng")
}
