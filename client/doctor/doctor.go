// Package doctor finds out why a radio does not work, and says what to do about it.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/awake"
	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/media/codec"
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

// Options widen an examination.
type Options struct {
	// Radio, unless nil, reaches the running radio, which then tries its sound devices afresh.
	Radio *api.Client
	// Audible plays a tone, and then listens for 3 s while the user speaks.
	Audible bool
}

type exam struct {
	settings *config.Settings
	running  *api.Status
	options  Options
	findings []Finding

	addressIsShared bool
}

// Examine checks this machine against settings. If a radio is running, pass its status:
// it holds the ports and devices, so its own word on them is taken.
func Examine(ctx context.Context, settings *config.Settings, running *api.Status) []Finding {
	return ExamineWith(ctx, settings, running, Options{})
}

// ExamineWith is Examine with options.
func ExamineWith(ctx context.Context, settings *config.Settings, running *api.Status, options Options) []Finding {
	x := &exam{settings: settings, running: running, options: options}
	x.network(ctx)
	x.sound(ctx)
	x.speech(ctx)
	x.codecs()
	x.controls(ctx)
	x.suspend(ctx)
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

// judgeWithDoubt is judge, with a warning in place of the good news if there is a doubt.
func (x *exam) judgeWithDoubt(check string, err, doubt error, good string) {
	if err == nil && doubt != nil {
		x.add(check, Warning, doubt.Error())
	} else {
		x.judge(check, err, good)
	}
}

// takeWarnings removes the running radio's warnings whose codes have these prefixes, so that
// none is shown twice, and returns them as one error.
func (x *exam) takeWarnings(prefixes ...string) error {
	return x.takeWarningsWhere(func(code string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(code, prefix) })
	})
}

func (x *exam) takeWarningsWhere(matches func(code string) bool) error {
	var texts []string
	status := *x.running
	status.Warnings = slices.DeleteFunc(slices.Clone(status.Warnings), func(w api.Warning) bool {
		taken := matches(w.Code)
		if taken {
			texts = append(texts, w.Text)
		}
		return taken
	})
	*x.running = status
	if texts == nil {
		return nil
	}
	return errors.New(strings.Join(texts, "; "))
}

func (x *exam) codecs() {
	switch err := codec.AMRWB.Available(); {
	case err == nil:
		x.add("codecs", OK, "opus, amr-wb, pcmu, pcma")
	case x.settings.Codec == codec.AMRWB && x.settings.Profile != config.Standard: // There it is only the default.
		x.add("codecs", Failed, err.Error())
	default:
		x.add("codecs", Warning, "standard 3GPP radios may not be heard: "+err.Error())
	}
}

func (x *exam) suspend(ctx context.Context) {
	const check = "suspend"
	if x.running != nil {
		refusal := x.takeWarnings("suspend")
		if refusal != nil {
			x.add(check, Warning, refusal.Error())
			return
		}
		if x.running.Awake {
			x.add(check, OK, "held off while the radio runs, unless a lid is closed")
			return
		}
		if x.running.Link.Iface == "lo" {
			x.add(check, OK, "of no concern to a radio on loopback")
			return
		}
	}
	lock, err := awake.Hold(ctx)
	if err == nil {
		lock.Close()
	}
	switch {
	case awake.IsNeedless(err):
		x.add(check, OK, err.Error())
	case x.running != nil || !x.settings.StayAwake:
		x.add(check, Warning, "the radio lets this machine suspend, and then misses alerts; see the setting stay_awake")
	case err != nil:
		x.add(check, Warning, err.Error())
	default:
		x.add(check, OK, "logind lets this user hold it off")
	}
}

func (x *exam) keys() {
	file := x.settings.Keys
	switch {
	case x.running != nil && x.running.Protection != "open":
		fault := x.takeWarnings("left-out", "key-file", "no-group-key")
		x.judge("keys", fault, fmt.Sprintf("%s, generation %d", x.running.Protection, x.running.KeyGeneration))
	case x.running != nil || file == nil:
		x.add("keys", Warning, "anyone on the link can listen and talk; to stop that, see: mcptt keys --help")
	default:
		err := cmp.Or(security.CheckFileMode(x.settings), security.CheckGroupKeys(x.settings))
		x.judge("keys", err, fmt.Sprintf("those of %s, generation %d", file.User, file.Generations[0].Number))
	}
}

func (x *exam) clock() {
	const earliestYear = 2026
	now := time.Now()
	if now.Year() < earliestYear {
		x.add("clock", Warning, "the date is "+now.Format(time.DateOnly)+"; calls work, but history will be misdated; set it with: sudo date -s DATE")
	} else if isUnsynchronised() {
		x.add("clock", OK, now.Format(time.DateTime)+", not synchronised, which calls do not need")
	} else {
		x.add("clock", OK, now.Format(time.DateTime))
	}
}

// isUnsynchronised reports whether the kernel says that nothing keeps its clock right.
func isUnsynchronised() bool {
	state, err := unix.Adjtimex(&unix.Timex{})
	return err == nil && state == unix.TIME_ERROR
}
