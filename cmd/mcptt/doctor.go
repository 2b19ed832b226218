package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/doctor"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

func (e *env) doctor() *cobra.Command {
	var settings settingFlags
	var audible bool
	cmd := e.command(help{
		use: "doctor", short: "Check this machine, and say how to fix what is wrong",
		long:     "It asks the running radio, or with none, tries what the daemon would with the same\nflags. It passes sound through the microphone and the speaker, and sends none of it.\nIt exits 1 if a check fails.",
		examples: []string{"mcptt doctor", "mcptt doctor --sound", "mcptt doctor --iface wlan0 --mic alsa:plughw:CARD=Device"},
	}, noArgs, func(cmd *cobra.Command, _ []string) error {
		if audible {
			cmd.PrintErrln("Listen for three rising notes. After them, speak for three seconds.")
		}
		findings := e.examine(cmd.Context(), &settings, doctor.Options{Radio: e.client(), Audible: audible})
		if cmd.Context().Err() != nil {
			return errors.New("interrupted")
		}
		err := report(e, cmd, findings, func(w io.Writer) {
			for _, f := range findings {
				fmt.Fprintf(w, "%s\t%s\t%s\n", verdictWord(f), f.Check, say.Safe(f.Text))
			}
		})
		if i := slices.IndexFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Failed }); i >= 0 {
			return fmt.Errorf("the check of the %s failed", findings[i].Check)
		}
		return err
	})
	cmd.Flags().BoolVar(&audible, "sound", false, "check a headset: play a tone, then show the level of your speech")
	settings.register(cmd)
	return cmd
}

// verdictWord puts in capitals what needs attention.
func verdictWord(f doctor.Finding) string {
	if f.Verdict == doctor.OK {
		return "ok"
	}
	return strings.ToUpper(string(f.Verdict))
}

// examine checks the daemon and the settings, and then leaves the rest to package doctor.
func (e *env) examine(ctx context.Context, flags *settingFlags, options doctor.Options) []doctor.Finding {
	const statusTimeout = 3 * time.Second
	statusCtx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	radio := doctor.Finding{Check: "daemon", Verdict: doctor.OK, Text: "not running"}
	var running *api.Status
	if status, err := e.client().Status(statusCtx); err == nil {
		running = &status
		radio.Text = "running as " + status.ID
	} else if !errors.Is(err, api.ErrNoDaemon) {
		radio.Verdict, radio.Text = doctor.Failed, err.Error()
	}
	file := doctor.Finding{Check: "settings", Verdict: doctor.OK, Text: cmp.Or(flags.path(), "no file, so the defaults")}
	settings, err := flags.load(e)
	if err != nil {
		file.Verdict, file.Text = doctor.Failed, err.Error()
		// The service's own key file is rightly closed to its users.
		if running != nil && errors.Is(err, fs.ErrPermission) {
			file.Verdict, file.Text = doctor.OK, "only the service can read them"
		}
		if running == nil { // without them there is no knowing which link and devices to try
			return []doctor.Finding{radio, file}
		}
		settings, _ = config.Build("radio", nil) // the defaults are valid
	}
	if running != nil && flags.anyGiven() && file.Verdict == doctor.OK {
		file.Verdict, file.Text = doctor.Warning, "the running radio was checked as it is, and the flags were not used; stop it to try those"
	}
	findings := doctor.ExamineWith(ctx, settings, running, options)
	for i, f := range findings {
		if strings.HasSuffix(f.Text, "sudo mcptt doctor") { // Root would not find a user's radio.
			findings[i].Text += " --socket " + cmp.Or(e.socket, api.FindSocket())
		}
	}
	if running != nil {
		peersCtx, cancel := context.WithTimeout(ctx, statusTimeout)
		defer cancel()
		peers, _ := e.client().Peers(peersCtx) // A radio that has stopped meanwhile has none.
		findings = append(findings, peerFindings(peers)...)
	}
	return append([]doctor.Finding{radio, file}, findings...)
}

// peerFindings gives the path to each peer, and its quality.
func peerFindings(peers []api.Peer) (findings []doctor.Finding) {
	for _, p := range peers {
		f := doctor.Finding{Check: "peer", Verdict: doctor.OK, Text: say.Name(p.ID) + " " + say.Delivery(p.Path, p.Quality)}
		switch {
		case p.Quality != nil && p.Quality.NoUnicast:
			f.Verdict = doctor.Warning
			f.Text += "; let that port through the firewall of both radios"
		case p.Path == api.PathNone:
			f.Verdict = doctor.Warning
			f.Text += "; let multicast or broadcast through the access point, or split the group"
		}
		findings = append(findings, f)
	}
	return findings
}
