package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) hangup() *cobra.Command {
	var r api.Hangup
	return e.withCall(e.simple(help{
		use: "hangup", short: "End a private call", long: "If there is none, it leaves a group call or ends a broadcast.",
		examples: []string{"mcptt hangup", "mcptt hangup --call 3"},
	}, &r), &r.Call)
}
