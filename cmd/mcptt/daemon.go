package main

import (
	"cmp"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/daemon"
)

func (e *env) daemon() *cobra.Command {
	var settings settingFlags
	var verbose bool
	cmd := e.command(help{
		use: "daemon", short: "Run the radio",
		long: "With one network link, no flag is needed: the radio takes the host's name and joins\nthe group \"all\". If the link is not up yet, it waits for it.\nSIGHUP reloads the settings.",
		examples: []string{
			"mcptt daemon",
			"mcptt daemon --id alice --iface wlan0 --group fire",
			"mcptt daemon --mic none --speaker wav:heard.wav",
		},
	}, noArgs, func(cmd *cobra.Command, _ []string) error {
		load := func() (*config.Settings, error) {
			s, err := settings.load(e)
			if err == nil {
				tuneRuntime(s)
			}
			return s, err
		}
		s, err := load()
		if err != nil {
			return err
		}
		options := &slog.HandlerOptions{}
		if verbose {
			options.Level = slog.LevelDebug
		}
		var handler slog.Handler = slog.NewTextHandler(cmd.ErrOrStderr(), options)
		if e.json {
			handler = slog.NewJSONHandler(cmd.ErrOrStderr(), options)
		}
		reload := make(chan os.Signal, 1)
		signal.Notify(reload, syscall.SIGHUP)
		return daemon.Run(cmd.Context(), s, daemon.Options{
			Log: slog.New(handler), Ready: func() { tellSystemd(cmd.Context(), api.NewClient(cmp.Or(s.Socket, api.OwnSocket()))) },
			Reload: reload, Load: load, Speak: true,
		})
	})
	settings.register(cmd)
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "log every event")
	return cmd
}

// tuneRuntime suits Go to a small program that wakes often, unless the user has.
func tuneRuntime(s *config.Settings) {
	if os.Getenv("GOGC") == "" {
		const gcPercent = 25 // Speech makes no garbage, so collecting early costs little.
		debug.SetGCPercent(gcPercent)
	}
	// One processor wakes for less. Public-key work gets a second.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
		if s.Keys != nil {
			runtime.GOMAXPROCS(2)
		}
	}
}
