package security

import (
	"testing"
	"time"

	"github.com/mcptt/mcptt/transport/secure"
)

func TestAFullTableOfEpochsKeepsThoseInUse(t *testing.T) {
	const now = 2 * time.Hour
	table, inUse := newEpochTable(2, func() *run { return &run{} }), &run{isLive: true, usedAt: now - time.Minute}
	table.known = map[secure.Epoch]*run{{1}: inUse, {2}: {isLive: true}, {3}: {isLive: true}, {4}: {usedAt: now}}
	table.use(secure.Epoch{5}, now)
	if len(table.known) != 2 || table.known[secure.Epoch{1}] != inUse {
		t.Errorf("it kept %v", table.known)
	}
}
