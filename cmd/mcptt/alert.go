package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) alert() *cobra.Command {
	var r api.Alert
	cmd := e.simple(help{
		use: "alert", short: "Raise an emergency alert",
		long:     "The alert is repeated, with the position, until it is cancelled, even across a restart.\nMeanwhile every call that this user starts is an emergency call.",
		examples: []string{"mcptt alert", "mcptt alert cancel"},
	}, &r)
	cmd.AddCommand(e.simple(help{
		use: "cancel", short: "Cancel the alert, and end this user's emergency state", examples: []string{"mcptt alert cancel"},
	}, &api.Alert{Cancel: true}))
	return e.withGroup(cmd, &r.Group)
}
