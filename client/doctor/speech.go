package doctor

import (
	"context"
	"errors"

	"github.com/mcptt/mcptt/client/internal/espeak"
)

// speech takes a running radio's word for a fault, since that may run in a sandbox.
func (x *exam) speech(ctx context.Context) {
	const check = "prompts"
	if x.running != nil {
		fault := x.takeWarnings("speech")
		if fault != nil {
			x.add(check, Warning, fault.Error())
			return
		}
	} else if !x.settings.Tones {
		x.add(check, OK, "off, by the setting tones")
		return
	}
	_, err := espeak.Say(ctx, "radio check")
	switch {
	case err == nil:
		x.add(check, OK, "espeak-ng can speak them")
	case errors.Is(err, espeak.ErrNotInstalled):
		x.add(check, OK, "tones only; to hear the names of groups, and who is in emergency: sudo apt install espeak-ng")
	default:
		x.add(check, Warning, "tones only, since "+err.Error()+"; reinstall or remove it")
	}
}
