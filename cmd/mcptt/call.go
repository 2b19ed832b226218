package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) call() *cobra.Command {
	var r api.Call
	cmd := e.request(help{
		use: "call USER|@ALIAS [USER...]", short: "Place a private call",
		long: "It returns when the call is answered or has failed; Ctrl-C withdraws it. PTT then goes\n" +
			"to the call. With several users, or an alias, the first to answer gets it.",
		examples: []string{"mcptt call bob", "mcptt call bob --auto --floor me", "mcptt call @medic --emergency --alert", "mcptt call bob carol --duplex"},
	}, 1, -1, func(args []string) (api.Request, error) {
		r.Targets = args
		return &r, nil
	})
	cmd.ValidArgsFunction = e.peerNames()
	cmd.Flags().BoolVar(&r.Auto, "auto", false, "ask the callee's radio to answer by itself")
	cmd.Flags().Bool("manual", false, "ring until the callee answers (the default)")
	cmd.Flags().BoolVar(&r.Duplex, "duplex", false, "no floor control: both may speak at once")
	cmd.MarkFlagsMutuallyExclusive("auto", "manual")
	callOptions(cmd, &r.CallOptions)
	return cmd
}

func callOptions(cmd *cobra.Command, o *api.CallOptions) {
	cmd.Flags().BoolVar(&o.Emergency, "emergency", false, "an emergency call; the user stays in emergency until it is cancelled")
	cmd.Flags().BoolVar(&o.Alert, "alert", false, "an emergency call that raises an alert too")
	cmd.Flags().Var(choice{(*string)(&o.Floor), []string{"me", "them", "none"}}, "floor", "`WHO` starts with the floor: me, them or none (the default)")
	cmd.Flags().StringVar(&o.As, "as", "", "call under this `ALIAS`")
	cmd.Flags().IntVar(&o.Priority, "priority", 0, "requested priority `N`, 0-255: decides which call is heard, and which gives way")
	complete(cmd, "floor", words("me", "them", "none"))
}
