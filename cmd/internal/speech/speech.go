// Package speech holds a few spoken sentences for the demo and for scenarios. They are
// synthetic, made with eSpeak NG.
package speech

import (
	"embed"
	"fmt"
	"strings"
	"time"

	"github.com/mcptt/mcptt/media/wav"
)

//go:embed *.wav
var files embed.FS

// Prefix, before the name of a sentence, stands in for a file name.
const Prefix = "speech:"

// Sentence is one of the recordings.
type Sentence struct{ Name, Words string }

// Sentences lists them.
var Sentences = []Sentence{
	{"report", "All teams, the north bridge is closed."},
	{"reply", "Copy that. We will take the river road."},
	{"request", "Bring two stretchers to the old mill."},
	{"confirm", "Understood, five minutes out."},
}

// Load returns the sound of a WAV file, or of a sentence named with Prefix.
func Load(file string, limit time.Duration) ([]int16, error) {
	name, builtIn := strings.CutPrefix(file, Prefix)
	if !builtIn {
		return wav.ReadFile(file, limit)
	}
	f, err := files.Open(name + ".wav")
	if err != nil {
		return nil, fmt.Errorf("there is no %s; the sentences are report, reply, request and confirm", file)
	}
	defer f.Close()
	return wav.Read(f, limit)
}
