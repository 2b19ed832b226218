package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/speech"
	"github.com/mcptt/mcptt/media/pcm"
)

func (e *env) talk() *cobra.Command {
	var r api.Talk
	var file string
	var length time.Duration
	var cmd *cobra.Command
	cmd = e.request(help{
		use: "talk", short: "Make one talk burst",
		long: "It starts or joins the call, takes the floor, speaks and lets go. With neither --file\nnor --for, the microphone is open until Ctrl-C. It exits 1 if denied or cut off.\n" +
			"It then says who heard the burst, and who did not. That nobody did is no error.",
		examples: []string{
			"mcptt talk --file speech.wav", "mcptt talk --file speech:report     a sentence that is built in",
			"mcptt talk --group fire --for 3s", "mcptt talk --to bob",
		},
	}, noArgs, func([]string) (api.Request, error) {
		r.Milliseconds = int(length.Milliseconds())
		if cmd.Flags().Changed("for") && r.Milliseconds <= 0 {
			return nil, usage("--for needs a length of time, such as 3s")
		}
		if !cmd.Flags().Changed("file") {
			return &r, nil
		}
		sound, err := speech.Load(speech.Within(e.dir, file), api.MaxSound)
		if err != nil {
			return nil, fmt.Errorf("%w; --file takes a WAV file of up to %v", err, api.MaxSound)
		}
		if len(sound) == 0 {
			return nil, fmt.Errorf("%s holds no sound", file)
		}
		r.Sound = pcm.AppendBytes(nil, sound)
		return &r, nil
	})
	e.withAddressee(cmd, &r.Group, &r.To)
	cmd.Flags().StringVar(&file, "file", "", "say this WAV `FILE`")
	cmd.Flags().DurationVar(&length, "for", 0, "use the microphone for this `TIME`")
	cmd.Flags().BoolVar(&r.Auto, "auto", false, "with --to: ask the callee to answer by itself")
	cmd.MarkFlagsMutuallyExclusive("file", "for")
	complete(cmd, "file", files("wav"))
	return e.withCall(cmd, &r.Call)
}
