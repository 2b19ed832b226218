package api

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAPlantedSocketDoesNotHideTheService(t *testing.T) {
	shared, service := t.TempDir(), filepath.Join(t.TempDir(), "mcptt.sock")
	t.Setenv("MCPTT_SOCKET", "")
	t.Setenv("XDG_RUNTIME_DIR", shared)
	err := errors.Join(os.WriteFile(service, nil, 0o600), os.WriteFile(OwnSocket(), nil, 0o600), os.Chmod(shared, 0o700))
	if got := findSocket(service); err != nil || got != OwnSocket() {
		t.Errorf("with a radio of the user's own: %s, %v", got, err)
	}
	err = errors.Join(os.Chmod(filepath.Dir(shared), 0o755), os.Chmod(shared, 0o777))
	if got := findSocket(service); err != nil || got != service {
		t.Errorf("with one that anybody could have put there: %s, %v", got, err)
	}
}
