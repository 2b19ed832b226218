// Package speech holds a few spoken sentences for the demo and for scenarios. They are
// synthetic, made with eSpeak NG.
package speech

import (
	"embed"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcptt/mcptt/media/wav"
)

//go:embed *.wav
var files embed.FS

// prefix, before the name of a sentence, stands in for a file name:
//
//	report   All teams, the north bridge is closed.
//	reply    Copy that. We will take the river road.
//	request  Bring two stretchers to the old mill.
//	confirm  Understood, five minutes out.
const prefix = "speech:"

// Within makes a file name relative to dir.
func Within(dir, file string) string {
	if filepath.IsAbs(file) || strings.HasPrefix(file, prefix) {
		return file
	}
	return filepath.Join(dir, file)
}

// Load returns the sound of a WAV file, or of a sentence named as in "speech:report".
func Load(file string, limit time.Duration) ([]int16, error) {
	name, builtIn := strings.CutPrefix(file, prefix)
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
