package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) replay() *cobra.Command {
	return e.simple(help{use: "replay", short: "Hear the last burst again", examples: []string{"mcptt replay"}}, &api.Replay{})
}
