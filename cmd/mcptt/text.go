package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

func (e *env) text() *cobra.Command {
	var r api.Text
	cmd := e.request(help{
		use: "text MESSAGE", short: "Send a text, and say who got it",
		long: "It exits 1 if no radio reports it delivered. The text may still arrive, and the error says so:\n" +
			"radios carry it for 30 minutes to those who were away. `mcptt history` shows when a private one has arrived.",
		examples: []string{`mcptt text --group fire "Bridge closed"`, `mcptt text --to bob "Call me"`},
	}, oneOrMoreArgs, func(args []string) (api.Request, error) {
		r.Text = strings.Join(args, " ")
		return &r, nil
	})
	e.withAddressee(cmd, &r.Group, &r.To)
	return cmd
}

// markRead tells the radio of texts that have been shown. JSON goes to a program, which must
// do that itself when it has shown them.
func (e *env) markRead(cmd *cobra.Command, shown ...api.Event) {
	request := say.Read(shown...)
	if e.json || request == nil {
		return
	}
	_, err := e.client().Do(cmd.Context(), request)
	if err != nil {
		cmd.PrintErrln("mcptt: warning: the sender cannot be told that its text was read:", say.Safe(err.Error()))
	}
}
