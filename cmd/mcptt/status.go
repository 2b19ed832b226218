package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

func (e *env) status() *cobra.Command {
	return e.command(help{
		use: "status", short: "Show the radio's state and health", long: "The bearing to an alert is from true north, not magnetic.",
		examples: []string{"mcptt status", "mcptt status --json"},
	}, noArgs, func(cmd *cobra.Command, _ []string) error {
		s, err := e.client().Status(cmd.Context())
		if err != nil {
			return err
		}
		return report(e, cmd, s, func(w io.Writer) { printStatus(w, s) })
	})
}

func printStatus(w io.Writer, s api.Status) {
	row := func(label string, parts ...string) {
		if text := say.Join(", ", parts...); text != "" {
			fmt.Fprintf(w, "%s\t%s\n", label, text)
		}
	}
	row("radio", say.Safe(s.ID), say.If(s.Emergency, "IN EMERGENCY"))
	row("link", say.Join(" ", say.Safe(s.Link.Iface), s.Link.Addr, say.If(!s.Link.Up && !s.Link.Standby, "DOWN"), say.If(s.Link.Standby, "on standby")), fmt.Sprint(s.Peers, " in range"))
	row("reception", say.If(s.Link.Quality != nil, say.Quality(s.Link.Quality)))
	row("delivery", say.Safe(s.Link.Delivery), count(s.Counters.Copied, "bundles sent"), count(s.Counters.OverBudget, "copies over the airtime budget"))
	row("protection", s.Protection+say.If(s.Protection == "open", ": anyone on the link can listen and talk")+
		say.If(s.KeyGeneration != 0, fmt.Sprint(", generation ", s.KeyGeneration)))
	for _, g := range s.Groups {
		row("group", say.Name(g.ID)+" at "+g.Address, say.If(g.Selected, "selected"))
	}
	row("repeating", say.If(s.Relay != "", fmt.Sprintf("to %s, %d packets so far", say.Safe(s.Relay), s.Counters.Repeated)))
	for _, r := range s.Repeaters {
		row("repeater", say.Join(" at ", say.Name(r.ID), r.Address))
	}
	row("aliases", say.Names(s.Aliases))
	row("position", say.Place(s.Location))
	if s.Forward != nil {
		row("forward", string(s.Forward.When)+" to "+say.Name(s.Forward.Target))
	}
	row("sound", "mic "+say.Safe(s.Audio.Mic)+say.If(s.Audio.MicOpen, " (open)"), "speaker "+say.Safe(s.Audio.Speaker))
	for _, c := range s.Calls {
		row("call "+c.ID, say.Call(c.Kind, c.Type, c.Group, c.Peer), string(c.State), say.If(c.Duplex, "duplex"),
			say.If(c.Floor != "", "floor "+c.Floor), say.If(c.Talker != "", say.Name(c.Talker)+" talking"),
			say.If(c.Queue != nil, "waiting: "+say.Names(c.Queue)), say.If(c.Selected, "PTT goes here"))
		for _, r := range c.Reception {
			row("", "from "+cmp.Or(say.Name(r.User), "someone")+": "+say.Reception(r))
		}
	}
	for _, a := range s.Alerts {
		row("ALERT", say.Name(a.User)+" in "+say.Name(a.Group), say.Offset(a.Offset), say.Place(a.Location), say.Carried(a), say.If(a.Unconfirmed, "unconfirmed"))
	}
	if b := s.LastBurst; b != nil {
		row("last burst", say.Join(" ", say.If(b.Group != "", "in "+say.Name(b.Group)), say.Age(b.AgeSeconds)), say.If(b.IsUnheard(), "NOBODY HEARD"))
		printUsers(w, "  missed by", b.MissedBy)
		printUsers(w, "  heard by", b.HeardBy)
		printUsers(w, "  cannot say", b.CannotSay)
	}
	for _, m := range s.Missed {
		row("MISSED", say.Missed(m))
	}
	row("", say.If(len(s.Missed) > 0, "to listen: mcptt replay --missed"))
	row("texts", say.WaitingTexts(s.WaitingTexts))
	n := s.Counters
	row("packets", fmt.Sprint(n.Sent, " sent"), fmt.Sprint(n.Received, " received"), count(n.Malformed, "malformed"), count(n.Unknown, "unknown"),
		count(n.Limited+n.Overflow, "over a limit"), count(n.SendErrors, "not sent"),
		count(n.Unprotected, "unprotected"), count(n.Forged, "failed authentication"), count(n.Replayed, "replayed"))
	for _, warning := range s.Warnings {
		row("warning", say.Safe(warning.Text))
	}
}

// printUsers lists them under one label, a few to a line.
func printUsers(w io.Writer, label string, users []string) {
	const perLine = 6
	for some := range slices.Chunk(users, perLine) {
		fmt.Fprintf(w, "%s\t%s\n", label, say.Names(some))
		label = ""
	}
}

// count words a counter, or nothing if it is zero.
func count(n uint64, what string) string { return say.If(n > 0, fmt.Sprint(n, " ", what)) }
