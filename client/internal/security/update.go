package security

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/keys"
)

// This file is how a Keyring that IsCertified takes an update. It never goes back: it stores the
// update, and forgets the keys that it had.

const warnLeftOut, warnNewGroup = "left-out", "new-group"

// Opened is a genuine update, and what it gives this radio.
type Opened struct {
	update *credential.Update
	file   *keys.File // nil if it leaves the radio out
}

// Authority returns the key that verifies this fleet's updates.
func (k *Keyring) Authority() credential.Authority { return k.own.authority }

// Update returns the one that brought the present generation, or nil if none did.
func (k *Keyring) Update() *credential.Update { return k.update }

// Opener returns the public-key work of opening an update's file, which may run on any goroutine.
// That fails as keys.File.Updated does, but not for a radio that is left out.
func (k *Keyring) Opener(octets []byte) func() (Opened, error) {
	file := k.file
	return func() (Opened, error) {
		next, err := file.Updated(octets)
		if err != nil && !errors.Is(err, keys.ErrLeftOut) {
			return Opened{}, err
		}
		update, err := credential.ParseUpdate(octets)
		return Opened{update, next}, err
	}
}

// Adopt puts an update to use, unless another has overtaken it.
func (k *Keyring) Adopt(o Opened) (isNewer bool) {
	if o.update.Generation <= k.Generation() {
		return false
	}
	k.replaceKeys(o)
	k.store.Update(func(s *env.State) { s.KeyUpdate = o.update.Octets })
	k.link.UseRepeaterKey(k.newest().Repeaters)
	k.health.Clear(warnWrongKey)
	k.health.Clear(warnOldKeys)
	k.health.Clear(warnLeftOut)
	k.ExpectOtherKeys()
	k.CheckFile()
	k.tellOfChange()
	for _, updated := range k.onUpdate {
		updated()
	}
	return true
}

// resume starts from the newer of the key file and the stored update. It stores the file's own
// update, so that putting an older file in its place undoes nothing. One that the store has from
// another fleet does not open.
func (k *Keyring) resume() {
	k.update, _ = credential.ParseUpdate(k.file.Update)
	open := k.Opener(k.store.State().KeyUpdate)
	stored, err := open()
	switch {
	case err == nil:
		k.replaceKeys(stored)
		k.clock.After(0, k.CheckFile) // It may be left out, and have no link.
	case k.update != nil && !slices.Equal(k.update.Octets, k.store.State().KeyUpdate):
		k.store.Update(func(s *env.State) { s.KeyUpdate = k.update.Octets })
	}
	k.link.UseRepeaterKey(k.newest().Repeaters)
}

func (k *Keyring) replaceKeys(o Opened) {
	k.rejections.retire(k.newest())
	k.update = o.update
	if o.file != nil {
		k.lastHeld = 0
		k.file = o.file
		return
	}
	k.lastHeld = cmp.Or(k.lastHeld, k.Generation())
	keyless := *k.file
	keyless.Generations = []*keys.Generation{{Number: o.update.Generation}}
	k.file = &keyless
}

// IsLeftOut reports whether the latest update gives this radio no keys.
func (k *Keyring) IsLeftOut() bool { return k.lastHeld != 0 }

func (k *Keyring) leftOutText() string {
	return fmt.Sprintf("this radio was left out of the keys of generation %d, so it can neither hear nor be heard; it needs a new file from: mcptt keys issue", k.Generation())
}

// leavesOut reports whether a radio has been shut out, or is a repeater and so speaks for nobody.
func (k *Keyring) leavesOut(c *credential.Certificate) bool {
	return c.IsRepeater || (k.update != nil && slices.Contains(k.update.LeftOut, c.Radio))
}

// checkGainedGroups warns of a group whose key an update has brought. The radio's groups are the
// settings' affair, and by default those of its key file.
func (k *Keyring) checkGainedGroups() {
	if k.own == nil {
		return
	}
	for _, key := range k.newest().Groups {
		_, wasIssued := k.settings.Keys.Generations[0].Key(key.Group)
		if !wasIssued && k.settings.Group(key.Group) == nil {
			k.health.Raise(warnNewGroup, env.Never, "an update has brought the key of "+key.Group+", which this radio is not in; add that to its groups, or give it its new key file")
			return
		}
	}
	k.health.Clear(warnNewGroup)
}
