package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) replay() *cobra.Command {
	var r api.Replay
	cmd := e.request(help{
		use: "replay", short: "Hear the last burst again, or those that were missed",
		long:     "Speech that this radio missed is fetched from others, and never plays by itself.\n`mcptt status` lists it.",
		examples: []string{"mcptt replay", "mcptt replay --missed"},
	}, noArgs, func([]string) (api.Request, error) { return &r, nil })
	cmd.Flags().BoolVar(&r.Missed, "missed", false, "play the bursts that were missed, oldest first")
	return cmd
}
