package linktest_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/layertest"
	"github.com/mcptt/mcptt/client/internal/service/linktest"
)

func newRadio(t *testing.T, name string, host byte) (*layertest.Network, *linktest.Tests) {
	n := layertest.NewNetwork(layertest.NewEnv(t, name), layertest.Host(host))
	return n, linktest.New(linktest.Deps{
		Settings: n.Settings, Clock: n.Clock, Random: n.Random, Link: n.Link, Keyring: n.Keyring, Signalling: n.Signalling, Presence: n.Presence,
	})
}

func TestLossIsKnownEachWay(t *testing.T) {
	alice, tests := newRadio(t, "alice", 1)
	bob, _ := newRadio(t, "bob", 2)
	outcome := layertest.Do(alice.Env, tests.Run, &api.LinkTest{Count: 40})
	pongs := 0
	for ping := range 40 {
		sent := alice.Sent()
		if ping%4 != 0 {
			bob.Hear(sent...)
			pongs++
		}
		answer := bob.Sent()
		if pongs%2 == 0 {
			alice.Hear(answer...)
		}
		alice.Run(50 * time.Millisecond)
	}
	alice.Run(3 * time.Second)
	outcome.Result.Links[0].Voice = nil
	want := api.LinkReport{User: bob.Settings.ID, Heard: true, HearsUs: true, LossOut: 25, LossBack: 50}
	layertest.Equal(t, "report", fmt.Sprint(outcome.Result.Links), fmt.Sprint([]api.LinkReport{want}))
}
