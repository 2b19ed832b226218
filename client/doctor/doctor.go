// Package doctor finds out why a radio does not work, and says what to do about it.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/device"
	"github.com/mcptt/mcptt/client/internal/gps"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/wav"
)

// Verdict is how a check came out.
type Verdict string

// Verdicts.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning" // the radio works, but less well than it could
	Failed  Verdict = "failed"
)

// Finding is the outcome of one check. Unless that is OK, its Text includes the fix.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Text    string  `json:"text"`
}

type exam struct {
	settings *config.Settings
	running  *api.Status
	findings []Finding
}

// Examine checks this machine against settings. If a radio is running, pass its status:
// it holds the ports and devices, so its own word on them is taken.
func Examine(ctx context.Context, settings *config.Settings, running *api.Status) []Finding {
	x := &exam{settings: settings, running: running}
	x.network(ctx)
	x.sound()
	x.codecs()
	x.controls(ctx)
	x.keys()
	x.clock()
	if running != nil {
		for _, w := range running.Warnings {
			x.add("radio", Warning, w.Text)
		}
	}
	return x.findings
}

func (x *exam) add(check string, verdict Verdict, text string) {
	x.findings = append(x.findings, Finding{check, verdict, text})
}

// judge adds a failure if there is an error, and else the good news.
func (x *exam) judge(check string, err error, good string) {
	if err != nil {
		x.add(check, Failed, err.Error())
	} else {
		x.add(check, OK, good)
	}
}

// complaint takes the running radio's warnings whose codes start in these ways.
func (x *exam) complaint(prefixes ...string) error {
	var texts []string
	status := *x.running
	status.Warnings = slices.DeleteFunc(slices.Clone(status.Warnings), func(w api.Warning) bool {
		taken := slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(w.Code, prefix) })
		if taken {
			texts = append(texts, w.Text)
		}
		return taken
	})
	if *x.running = status; texts == nil {
		return nil
	}
	return errors.New(strings.Join(texts, "; "))
}

func (x *exam) sound() {
	if x.running != nil {
		x.judge("microphone", x.complaint("microphone"), x.running.Audio.Mic)
		x.judge("speaker", x.complaint("speaker"), x.running.Audio.Speaker)
		return
	}
	mic, speaker, buffer := x.settings.Mic, x.settings.Speaker, x.settings.Audio.Buffer
	err := tryDevice(mic, audio.Input, func() (audio.Microphone, error) { return audio.OpenMicrophone(mic, buffer) })
	if mic.Driver == audio.WAV {
		_, err = wav.ReadFile(mic.Name, api.MaxSound)
	}
	x.judge("microphone", err, mic.String())
	x.judge("speaker", tryDevice(speaker, audio.Output, func() (audio.Speaker, error) { return audio.OpenSpeaker(speaker, buffer) }), speaker.String())
}

func tryDevice[D interface{ Close() }](spec audio.Spec, direction audio.Direction, open func() (D, error)) error {
	if spec.Driver == audio.WAV || spec.Driver == audio.None {
		return nil
	}
	opened, err := open()
	if err != nil {
		return fmt.Errorf("%w; %s", err, audio.Alternatives(direction))
	}
	opened.Close()
	return nil
}

func (x *exam) codecs() {
	switch err := codec.AMRWB.Available(); {
	case err == nil:
		x.add("codecs", OK, "opus, amr-wb, pcmu, pcma")
	case x.settings.Codec == codec.AMRWB:
		x.add("codecs", Failed, err.Error())
	default:
		x.add("codecs", Warning, "standard 3GPP radios may not be heard: "+err.Error())
	}
}

func (x *exam) controls(ctx context.Context) {
	if x.running != nil {
		x.judge("controls", x.complaint("button-", "lamp-", "position"), "no button, lamp or position receiver reports a fault")
		return
	}
	try := func(check, spec string, opened io.Closer, err error) {
		if err == nil {
			opened.Close()
		} else {
			err = fmt.Errorf("%s: %w", spec, err)
		}
		x.judge(check, err, spec)
	}
	c := x.settings.Controls
	if len(c.PTT) == 0 {
		x.add("button", OK, "none is set; controls.ptt names one")
	}
	for _, spec := range slices.Concat(c.PTT, c.Emergency, c.Cancel, c.NextGroup) {
		input, err := device.OpenInput(spec)
		try("button", spec, input, err)
	}
	for _, spec := range slices.Concat(c.Transmit, c.Receive, c.EmergencyLamp) {
		output, err := device.OpenOutput(spec)
		try("lamp", spec, output, err)
	}
	if spec := x.settings.Position; spec != "" {
		source, err := gps.Open(ctx, spec)
		try("position", spec, source, err)
	}
}

func (x *exam) keys() {
	file := x.settings.Keys
	switch {
	case x.running != nil && x.running.Protection != "open":
		x.judge("keys", x.complaint("key-file", "no-group-key"), x.running.Protection)
	case x.running != nil || file == nil:
		x.add("keys", Warning, "anyone on the link can listen and talk; to stop that, see: mcptt keys --help")
	default:
		var err error
		if file.Exposed {
			err = errors.New("every user of this machine can read the key file; run: chmod 600 " + x.settings.KeyFile)
		}
		for _, g := range x.settings.Groups {
			if _, held := file.Generations[0].Key(g.ID); !held {
				err = cmp.Or(err, fmt.Errorf("the key file has no key for %s; issue it again with that --group", g.ID))
			}
		}
		x.judge("keys", err, fmt.Sprintf("those of %s, generation %d", file.User, file.Generations[0].Number))
	}
}

func (x *exam) clock() {
	const earliestYear = 2026
	now := time.Now()
	if now.Year() < earliestYear {
		x.add("clock", Warning, "the date is "+now.Format(time.DateOnly)+"; calls work, but history will be misdated; set it with: sudo date -s DATE")
	} else if state, err := unix.Adjtimex(&unix.Timex{}); err == nil && state == unix.TIME_ERROR {
		x.add("clock", OK, now.Format(time.DateTime)+", not synchronised, which calls do not need")
	} else {
		x.add("clock", OK, now.Format(time.DateTime))
	}
}
