package security

import (
	"errors"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/spelling"
	"github.com/mcptt/mcptt/client/keys"
)

// These checks need no running radio, so the doctor makes them too. Each passes on an open radio.

// CheckGroupKeys fails for the first group of the settings that their key file has no key for.
func CheckGroupKeys(settings *config.Settings) error {
	return checkGroupKeys(settings.Keys, settings.Groups)
}

func checkGroupKeys(file *keys.File, groups []config.Group) error {
	if file == nil || file.IsRepeater() {
		return nil
	}
	for _, g := range groups {
		if spelling.IsTemporaryGroup(g.ID) {
			return errors.New("the whole fleet can hear " + g.ID + ", which is named like a temporary group; choose another name")
		}
		if err := requireKey(file, g.ID); err != nil {
			return err
		}
	}
	return nil
}

// CheckFileMode fails if others could read the key file.
func CheckFileMode(settings *config.Settings) error {
	if settings.Keys != nil && settings.Keys.Exposed {
		return errors.New("every user of this machine can read the key file; run: chmod 600 " + settings.KeyFile)
	}
	return nil
}

func requireKey(file *keys.File, group string) error {
	if file == nil {
		return nil
	}
	if file.IsRepeater() {
		return env.Refuse(env.SecurityFailure, "this radio has a repeater's keys, which open no traffic; to talk it needs a user's")
	}
	if _, held := file.Generations[0].Key(ScopeOf(group)); !held {
		return env.Refuse(env.SecurityFailure, "the key file has no key for %s; issue it again with that --group", group)
	}
	return nil
}
