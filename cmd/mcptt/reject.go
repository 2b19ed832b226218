package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) reject() *cobra.Command {
	var r api.Reject
	cmd := e.simple(help{use: "reject", short: "Decline the call that is ringing", examples: []string{"mcptt reject"}}, &r)
	cmd.Flags().BoolVar(&r.Quiet, "quiet", false, "do not tell the caller that it was declined, only that it failed")
	return e.withCall(cmd, &r.Call)
}
