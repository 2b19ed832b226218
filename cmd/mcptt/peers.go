package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

func (e *env) peers() *cobra.Command {
	return e.command(help{
		use: "peers", short: "List the radios in range",
		long:     "PATH is how this radio's speech in a group reaches each: by multicast alone, or also by unicast,\nbroadcast or a repeater; or by none. RECEPTION THERE is how that radio says that it hears this one.\nKEYS is the generation under which it was last heard. DISTANCE is from this radio, and is shown\nif both know where they are. Bearings are from true north, not magnetic.",
		examples: []string{"mcptt peers"},
	}, noArgs,
		func(cmd *cobra.Command, _ []string) error {
			peers, err := e.client().Peers(cmd.Context())
			if err != nil {
				return err
			}
			return report(e, cmd, peers, func(w io.Writer) {
				if len(peers) == 0 {
					cmd.PrintErrln("No other radio has been heard.")
					return
				}
				showsKeys := slices.ContainsFunc(peers, func(p api.Peer) bool { return p.KeyGeneration != 0 })
				showsDistance := slices.ContainsFunc(peers, func(p api.Peer) bool { return p.DistanceM != nil })
				fmt.Fprintln(w, "USER\tADDRESS\tHEARD\tLOSS\tGROUPS\tALIASES\tPOSITION\t"+say.If(showsDistance, "DISTANCE (TRUE BEARING)\t")+"PATH\tRECEPTION THERE\t"+say.If(showsKeys, "KEYS\t"))
				for _, p := range peers {
					place := cmp.Or(say.Place(p.Location), "-") + say.If(showsDistance, "\t"+cmp.Or(say.Offset(p.Offset), "-"))
					fmt.Fprintf(w, "%s\t%s\t%v ago\t%d%%\t%s\t%s\t%s\t%s\t%s\t%s\n", say.Name(p.ID), p.Address, time.Since(p.LastHeard).Round(time.Second),
						p.LossPercent, say.Names(p.Groups), cmp.Or(say.Names(p.Aliases), "-"), place,
						say.Path(p.Path), say.Quality(p.Quality), say.If(showsKeys, generationOf(p)+"\t")+say.If(p.Emergency, "EMERGENCY"))
				}
			})
		})
}

func generationOf(p api.Peer) string {
	if p.KeyGeneration == 0 {
		return "-"
	}
	return fmt.Sprint(p.KeyGeneration)
}
