package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
)

func (e *env) text() *cobra.Command {
	var r api.Text
	cmd := e.request(help{
		use: "text MESSAGE", short: "Send a text, and say who got it", long: "It exits 1 if no radio reports it delivered.",
		examples: []string{`mcptt text --group fire "Bridge closed"`, `mcptt text --to bob "Call me"`},
	}, 1, -1, func(args []string) (api.Request, error) {
		r.Text = strings.Join(args, " ")
		return &r, nil
	})
	e.addressee(cmd, &r.Group, &r.To)
	return cmd
}
