package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

func (e *env) linktest() *cobra.Command {
	var test api.LinkTest
	var parrot bool
	var length time.Duration
	var plan surveyPlan
	var plot string
	cmd := e.command(help{
		use: "linktest [USER]", short: "Measure loss and round trip, each way, to the radios in range",
		long:     "It tests signalling, and then each path that voice takes: unicast for private calls, and\nthe address of each group. It exits 1 unless all work both ways with every radio tested.\nWith --parrot, this radio says back each burst that it hears: walk away with another, and talk.\nWith --survey, it logs position, loss and delay during a walk, and then plots them in a page beside\nthe log. --plot makes that page again, and needs no radio.",
		examples: []string{"mcptt linktest", "mcptt linktest bob --count 200", "mcptt linktest --parrot --for 30m", "mcptt linktest --survey walk.csv", "mcptt linktest --plot walk.csv"},
	}, optionalArg, func(cmd *cobra.Command, args []string) error {
		if parrot {
			if len(args) > 0 {
				return usage("run --parrot on the radio of %s, and talk on this one", args[0])
			}
			return e.runParrot(cmd, length)
		}
		if len(args) > 0 {
			test.User = args[0]
		}
		given := cmd.Flags().Changed
		switch {
		case (given("survey") && plan.file == "") || (given("plot") && plot == ""):
			return usage("give the name of a file, such as walk.csv")
		case given("every") && !given("survey"):
			return usage("--every is only for --survey")
		case given("plot"):
			return e.plotSurvey(cmd, plot, test.User)
		case given("survey") && length <= 0:
			return usage("--for must be above 0; leave it out to go on until Ctrl-C")
		case given("survey"):
			plan.test.User = test.User
			if given("count") {
				plan.test.Count = test.Count
			}
			if given("for") {
				plan.length = length
			}
			return e.runSurvey(cmd, plan)
		}
		result, err := e.client().Do(cmd.Context(), &test)
		if err != nil {
			return e.reportOutcome(cmd, result, err)
		}
		peers, err := e.client().Peers(cmd.Context())
		if err != nil {
			return err
		}
		links := withDelivery(result.Links, peers)
		err = report(e, cmd, links, func(w io.Writer) { printLinks(w, links) })
		if err != nil {
			return err
		}
		if len(result.Links) == 0 {
			return errors.New("no radio is heard here; run linktest on another to learn whether it hears this one")
		}
		if i := slices.IndexFunc(result.Links, func(l api.LinkReport) bool { return l.SharesAddressWith != "" }); i >= 0 {
			l := result.Links[i]
			return fmt.Errorf("%s has the same address as %s; give each its own", say.Name(l.User), say.Name(l.SharesAddressWith))
		}
		if i := slices.IndexFunc(result.Links, func(l api.LinkReport) bool { return !l.HearsUs }); i >= 0 {
			return fmt.Errorf("the link with %s does not work both ways; run mcptt doctor on both radios", say.Name(result.Links[i].User))
		}
		return voiceFault(result.Links)
	})
	cmd.ValidArgsFunction = e.peerNames()
	cmd.Flags().IntVar(&test.Count, "count", 60, "send `N` packets, 20 a second; a survey sends 20 a round, and more in a crowd")
	cmd.Flags().BoolVar(&parrot, "parrot", false, "say back each burst that this radio hears")
	cmd.Flags().DurationVar(&length, "for", 10*time.Minute, "`TIME` after which the parrot stops; a survey stops only if this is given")
	cmd.Flags().StringVar(&plan.file, "survey", "", "log position, loss and delay to this new CSV `FILE`, until Ctrl-C")
	cmd.Flags().DurationVar(&plan.every, "every", 5*time.Second, "`TIME` from one round of a survey to the next")
	cmd.Flags().StringVar(&plot, "plot", "", "make the page of the survey in `FILE` again")
	cmd.MarkFlagsMutuallyExclusive("parrot", "survey", "plot")
	return cmd
}

// runParrot lasts for length, or until Ctrl-C, which is no error.
func (e *env) runParrot(cmd *cobra.Command, length time.Duration) error {
	cmd.PrintErrf("Saying back what is heard, for %v or until Ctrl-C.\n", length)
	_, err := e.client().Do(cmd.Context(), &api.Parrot{Seconds: int(length.Seconds())})
	if cmd.Context().Err() == nil {
		return err
	}
	return nil
}

// testedLink is a report with the path and quality of its peer. One that is not in range has neither.
type testedLink struct {
	api.LinkReport
	Path    api.Path     `json:"path,omitempty"`
	Quality *api.Quality `json:"quality,omitempty"`
}

func withDelivery(reports []api.LinkReport, peers []api.Peer) []testedLink {
	links := make([]testedLink, len(reports))
	for i, r := range reports {
		links[i].LinkReport = r
		if at := slices.IndexFunc(peers, func(p api.Peer) bool { return p.ID == r.User }); at >= 0 {
			links[i].Path = peers[at].Path
			links[i].Quality = peers[at].Quality
		}
	}
	return links
}

func printLinks(w io.Writer, links []testedLink) {
	if len(links) > 0 {
		fmt.Fprintln(w, "USER\tLOSS THERE\tLOSS BACK\tROUND TRIP\t")
	}
	for _, l := range links {
		trip, verdict := "-", "not heard here; whether it hears this radio shows there"
		if l.HearsUs {
			trip, verdict = fmt.Sprintf("%.1f ms", l.RoundTripMS), "works both ways"
		} else if l.Heard {
			verdict = "ONE WAY: heard here, but it does not hear this radio"
		}
		if voiceFault([]api.LinkReport{l.LinkReport}) != nil {
			verdict = "signalling works, but NOT ALL VOICE"
		}
		fmt.Fprintf(w, "%s\t%d%%\t%d%%\t%s\t%s\n", say.Name(l.User), l.LossOut, l.LossBack, trip, verdict)
		if l.Path != "" {
			fmt.Fprintf(w, "  delivery\t-\t-\t-\t%s\n", say.Delivery(l.Path, l.Quality))
		}
		if l.SharesAddressWith != "" {
			fmt.Fprintf(w, "  voice\t-\t-\t-\tnot tested: SAME ADDRESS as %s\n", say.Name(l.SharesAddressWith))
		} else if l.HearsUs && l.Voice == nil {
			fmt.Fprintln(w, "  voice\t-\t-\t-\tnot tested: that radio has an older release")
		}
		if l.Voice != nil && l.Voice.Private == nil {
			fmt.Fprintln(w, "  private calls\t-\t-\t-\tnot tested in this crowd: name the user")
		}
		for _, path := range pathsOf(l.LinkReport) {
			fmt.Fprintf(w, "  %s\t%d%%\t%d%%\t-\t%s\n", pathName(path), path.LossOut, path.LossBack, pathVerdict(path))
		}
	}
}

func pathsOf(l api.LinkReport) []api.PathReport {
	switch {
	case l.Voice == nil:
		return nil
	case l.Voice.Private == nil:
		return l.Voice.Groups
	default:
		return append([]api.PathReport{*l.Voice.Private}, l.Voice.Groups...)
	}
}

func pathName(path api.PathReport) string {
	if path.Group == "" {
		return "private calls"
	}
	return "calls in " + say.Name(path.Group)
}

func pathVerdict(path api.PathReport) string {
	switch {
	case path.Returns:
		return "work both ways"
	case path.Arrives:
		return "NO VOICE BACK: it gets there, and nothing returns"
	default:
		return "NO VOICE: nothing gets there"
	}
}

// voiceFault names the first path that does not work, and the radio at which it is likely stopped.
func voiceFault(links []api.LinkReport) error {
	for _, l := range links {
		for _, path := range pathsOf(l) {
			if path.Returns {
				continue
			}
			where, advice := say.Name(l.User), "that unicast passes between the radios (an access point may isolate its clients)"
			if path.Arrives {
				where = "this radio"
			}
			if path.Group != "" {
				advice = "that both have the group at one address (see mcptt status)"
			}
			return fmt.Errorf("%s with %s will be silent; check that the firewall of %s lets in UDP 8820 to 10999 as well as 8809 and 8810, and %s", pathName(path), say.Name(l.User), where, advice)
		}
	}
	return nil
}
