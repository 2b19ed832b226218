package main

import (
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/doctor"
)

func TestDoctorWarnsOfAPeerThatCopiesDoNotReach(t *testing.T) {
	for _, c := range []struct {
		peer    api.Peer
		verdict doctor.Verdict
		words   string
	}{
		{api.Peer{}, doctor.OK, "by multicast; reception there: not reported"},
		{api.Peer{Quality: &api.Quality{NoUnicast: true, MulticastDelayMS: 307}}, doctor.Warning, "no answer on UDP 8810, multicast held back 307 ms"},
		{api.Peer{Path: api.PathNone, Quality: &api.Quality{NoMulticast: true}}, doctor.Warning, "by no path"},
	} {
		found := peerFindings([]api.Peer{c.peer})[0]
		contains(t, found.Text, c.words)
		if found.Verdict != c.verdict {
			t.Errorf("got %+v, want %s", found, c.verdict)
		}
	}
}
