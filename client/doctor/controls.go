package doctor

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/mcptt/mcptt/client/internal/device"
	"github.com/mcptt/mcptt/client/internal/gps"
)

// controls can see that each device is there and has its key or line, but not what is wired to it.
func (x *exam) controls(ctx context.Context) {
	if x.running != nil {
		fault := x.takeWarnings("button-", "lamp-", "position")
		x.judge("controls", fault, "the radio has open each button, lamp and position receiver that is set; only a press tests the wiring")
		return
	}
	c := x.settings.Controls
	if len(c.PTT) == 0 {
		x.add("button", OK, "none is set; controls.ptt names one")
	}
	for _, spec := range slices.Concat(c.PTT, c.Emergency, c.Cancel, c.NextGroup, c.Missed) {
		input, err := device.OpenInput(spec)
		x.judgeOpening("button", spec, input, err)
	}
	for _, spec := range slices.Concat(c.Transmit, c.Receive, c.EmergencyLamp) {
		output, err := device.OpenOutput(spec)
		x.judgeOpening("lamp", spec, output, err)
	}
	if spec := x.settings.Position; spec != "" {
		x.position(ctx, spec)
	}
}

func (x *exam) position(ctx context.Context, spec string) {
	source, err := gps.Open(ctx, spec)
	if err != nil {
		x.add("position", Failed, fmt.Sprintf("%s: %v", spec, err))
		return
	}
	if err := gps.Probe(ctx, source); err != nil {
		x.add("position", Warning, fmt.Sprintf("%s gives no position: %v", spec, err))
		return
	}
	x.add("position", OK, spec+" gives a fix")
}

func (x *exam) judgeOpening(check, spec string, opened io.Closer, err error) {
	if err != nil {
		x.add(check, Failed, fmt.Sprintf("%s: %v", spec, err))
		return
	}
	opened.Close()
	x.add(check, OK, spec+" opens")
}
