package client_test

import (
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

// A timer that made up each of its missed turns would not get through the longer sleep.
func TestRadiosThatSleepInMidBurstCatchUpAtOnceAndWorkAgain(t *testing.T) {
	const mostDatagrams = 20
	for name, c := range map[string]struct {
		keyed    bool
		settings []string
	}{
		"plain":   {},
		"keyed":   {keyed: true},
		"bridged": {settings: []string{bridged}},
	} {
		t.Run(name, func(t *testing.T) {
			p := newWirePair(t, c.keyed, c.settings...)
			for _, sleep := range []time.Duration{10 * time.Hour, 10 * 365 * 24 * time.Hour} {
				p.now.Mono += sleep
				p.now.Wall = p.now.Wall.Add(sleep)
				for i, ue := range p.ues {
					out := ue.Advance(p.now)
					if len(out.Send) > mostDatagrams {
						t.Fatalf("after %v radio %d sent %d datagrams at once", sleep, i, len(out.Send))
					}
					p.take(i, out)
				}
				p.take(0, p.ues[0].Do(p.now, 2, &api.Release{}))
				p.run(500)
				p.heard = 0
				p.take(0, p.ues[0].Do(p.now, 3, &api.Press{}))
				p.run(500)
				if p.heard < 400 {
					t.Fatalf("after %v only %d of 500 chunks were heard", sleep, p.heard)
				}
			}
		})
	}
}
