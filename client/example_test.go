package client_test

import (
	"fmt"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/sim"
)

// Two radios with default settings, on a simulated link.
func Example() {
	world := sim.New(1)
	add := func(name string) *sim.Radio {
		settings, err := config.Build(name, nil)
		if err != nil {
			panic(err)
		}
		return world.Add(settings)
	}
	alice, bob := add("alice"), add("bob")

	press := alice.Do(&api.Press{})
	world.Run(time.Second)
	fmt.Println(press.Result.Outcome, "and bob hears", bob.Status().Calls[0].Talker)
	// Output: granted and bob hears sip:alice@mcptt.local
}
