package security

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/credential"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/client/internal/spelling"
	"github.com/mcptt/mcptt/client/keys"
)

const (
	warnNoKey   = "no-group-key"
	warnKeyFile = "key-file"
)

// FleetScope is the scope of whatever belongs to no standing group.
const FleetScope = ""

// ScopeOf returns whose key protects a group's traffic: the group's own, or the fleet's.
func ScopeOf(group string) string {
	if spelling.IsTemporaryGroup(group) {
		return FleetScope
	}
	return group
}

// KeyringDeps is what a Keyring uses.
type KeyringDeps struct {
	Settings *config.Settings
	Clock    *env.Clock
	Health   *env.Health
	Counters *api.Counters
	Store    *env.Store
	Link     *link.Link
}

// Keyring chooses keys. Whether to protect is its settings' affair alone: nothing that
// arrives can turn protection off.
type Keyring struct {
	settings *config.Settings
	clock    *env.Clock
	health   *env.Health
	counters *api.Counters
	store    *env.Store
	link     *link.Link

	file               *keys.File // as the latest update has left it; nil on an open radio
	own                *ownKeys   // nil in version 1
	update             *credential.Update
	lastHeld           uint32 // the generation that it had before it was left out; 0 unless it is
	onChange, onUpdate []func()
	// oldUntil is how long version 1 sends under the older of its two generations.
	oldUntil   time.Duration
	rejections rejections
}

// ownKeys are what a radio has for life. They never change, so a job may use them.
type ownKeys struct {
	authority   credential.Authority
	certificate *credential.Certificate
	secrets     credential.Secrets
}

// NewKeyring takes the keys from the settings, and any update of them from the store.
func NewKeyring(d KeyringDeps) *Keyring {
	k := &Keyring{
		settings: d.Settings, clock: d.Clock, health: d.Health, counters: d.Counters, store: d.Store, link: d.Link, file: d.Settings.Keys,
		rejections: newRejections(),
	}
	if k.file != nil && k.file.Own != nil {
		certificate, _ := credential.ParseCertificate(k.file.Own.Certificate) // The settings have checked it.
		k.own = &ownKeys{k.file.Own.Authority, certificate, credential.NewSecrets(k.file.Own.Seed)}
		k.resume()
	}
	return k
}

// OnChange adds something to call when other keys have come into use.
func (k *Keyring) OnChange(changed func()) { k.onChange = append(k.onChange, changed) }

// OnUpdate adds something to call after those, when an update has brought the keys.
func (k *Keyring) OnUpdate(updated func()) { k.onUpdate = append(k.onUpdate, updated) }

func (k *Keyring) tellOfChange() {
	for _, changed := range k.onChange {
		changed()
	}
}

// IsKeyed reports whether speech and floor control are protected.
func (k *Keyring) IsKeyed() bool { return k.file != nil }

// IsSealing reports whether signalling is too.
func (k *Keyring) IsSealing() bool { return k.file != nil && k.settings.Seal }

// IsCertified reports whether the radio has keys of its own, as all have but those of version 1.
func (k *Keyring) IsCertified() bool { return k.own != nil }

// HasNoVoice reports whether its keys open no traffic: they are a repeater's, or have been left out.
func (k *Keyring) HasNoVoice() bool { return k.file != nil && k.newest().Identity == nil }

// Generation returns the number of the keys in use, or 0 on an open radio.
func (k *Keyring) Generation() uint32 {
	if k.file == nil {
		return 0
	}
	return k.current().Number
}

// UnsealedKeyID returns the ID of the fleet's key in use, for a beacon that others can read
// without it. It is 0 if the radio seals, or has no keys.
func (k *Keyring) UnsealedKeyID() uint32 {
	if !k.IsKeyed() || k.IsSealing() {
		return 0
	}
	return k.current().Fleet.ID
}

// Holds reports whether a radio with keys has the one with an ID.
func (k *Keyring) Holds(keyID uint32) bool {
	generation, _ := k.find(keyID)
	return generation != nil
}

// Summary says which keys a radio with keys has, for a warning.
func (k *Keyring) Summary() string { return fmt.Sprint("generation ", k.newest().Number) }

// Require fails if this radio has keys, but none for the group, or for FleetScope none at all.
func (k *Keyring) Require(group string) error {
	if k.IsLeftOut() {
		return env.Refuse(env.SecurityFailure, "%s", k.leftOutText())
	}
	return requireKey(k.file, group)
}

// CheckFile warns of what is wrong with the keys.
func (k *Keyring) CheckFile() {
	switch err := checkGroupKeys(k.file, k.settings.Groups); {
	case k.IsLeftOut():
		k.health.Raise(warnLeftOut, env.Never, k.leftOutText())
	case err != nil:
		k.health.Raise(warnNoKey, env.Never, err.Error())
	default:
		k.health.Clear(warnNoKey)
	}
	k.checkGainedGroups()
	if err := CheckFileMode(k.settings); err != nil {
		k.health.Raise(warnKeyFile, env.Never, err.Error())
	}
}

// Describe says how the radio is protected.
func (k *Keyring) Describe(s *api.Status) {
	switch {
	case k.IsSealing():
		s.Protection = "keyed"
	case k.IsKeyed():
		s.Protection = "keyed-unsealed"
	default:
		s.Protection = "open"
	}
	s.KeyGeneration = cmp.Or(k.lastHeld, k.Generation())
}

// generations returns those of the file, newest first. Only version 1 has two.
func (k *Keyring) generations() []*keys.Generation { return k.file.Generations }

func (k *Keyring) newest() *keys.Generation { return k.file.Generations[0] }

// find returns the key with an ID, and its generation, which is nil if it is not held.
func (k *Keyring) find(keyID uint32) (*keys.Generation, keys.GroupKey) { return k.file.Find(keyID) }

// isHeld reports whether a generation still is. Work that was begun under one may end after an update.
func (k *Keyring) isHeld(g *keys.Generation) bool { return slices.Contains(k.generations(), g) }

// current returns the generation to send with. That is the newest, unless version 1 has fallen back.
// Without sealing it has no proof of who lacks the newest, so the older serves while the file holds it.
func (k *Keyring) current() *keys.Generation {
	if k.clock.Now() < k.oldUntil || !k.settings.Seal {
		return k.file.Generations[len(k.file.Generations)-1]
	}
	return k.newest()
}
