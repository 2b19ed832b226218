package daemon

import (
	"context"
	"log/slog"
	"os"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/sound"
	"github.com/mcptt/mcptt/media/audio"
)

// Options are the radio's ties to the program around it. The zero value is ready for use.
type Options struct {
	// Log, unless nil, gets the start, the stop, warnings and events. The stop waits for its
	// handler, which must therefore not block for ever.
	Log *slog.Logger
	// Ready, unless nil, is called once the radio takes requests. They are served when it returns.
	Ready func()
	// Reload has the radio, at each signal, take the settings that Load returns. It may be nil, and
	// is not to be closed. The radio itself asks the system for no signal.
	Reload <-chan os.Signal
	// Load is needed with Reload. After an error the running settings stay, with a warning.
	Load func() (*config.Settings, error)
	// Speak has the prompts, such as a group's name, spoken by espeak-ng if that is on the PATH.
	// Without it they are tones, and the radio starts no other program for them.
	Speak bool

	// OpenMicrophone, unless nil, opens the program's own microphone in place of Settings.Mic.
	// Its Read waits for the next 10 ms of sound, and fills the whole chunk: audio.Chunk samples,
	// mono, at 16 kHz, and silence if it has nothing else. It must not keep the chunk.
	//
	// The radio opens it when it wants sound, and closes it when it no longer does: for a press, a
	// duplex call, a sound check, or all the time with Audio.VOX or Audio.MicStandby. There is one
	// opening at a time. All calls of an opening come from one goroutine, and Close is the last.
	// ctx ends when the radio is done with the opening, and a call that blocks should then return.
	//
	// An error, a call that takes 2 s, or sound that runs far ahead of the clock raises the warning
	// "microphone", and presses are denied. The radio then opens it again every 1.5 s, until it has
	// given 200 ms of sound. That sound is dropped.
	OpenMicrophone func(ctx context.Context) (audio.Microphone, error)
	// OpenSpeaker, unless nil, opens the program's own speaker in place of Settings.Speaker. Its
	// Await returns when the next 10 ms are due, and Write then gets them, in the microphone's
	// format. Write must not keep the chunk.
	//
	// The radio opens it for a call or a tone, writes silence while there is nothing to hear, and
	// closes it 500 ms after its last use. The rest is as for OpenMicrophone, except that the
	// warning is "speaker", and denies nothing.
	OpenSpeaker func(ctx context.Context) (audio.Speaker, error)
}

// withOwnDevices returns a copy of the settings that names the devices which the program
// supplies, so that the status does too, and a speaker is not taken for "none".
func (o Options) withOwnDevices(settings *config.Settings) *config.Settings {
	s := *settings
	if o.OpenMicrophone != nil {
		s.Mic = sound.Program
	}
	if o.OpenSpeaker != nil {
		s.Speaker = sound.Program
	}
	return &s
}
