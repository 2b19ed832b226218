package main

import (
	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) answer() *cobra.Command {
	var r api.Answer
	return e.withCall(e.simple(help{use: "answer", short: "Answer the call that is ringing", examples: []string{"mcptt answer"}}, &r), &r.Call)
}
