package security

import (
	"encoding/base64"
	"io"
	"slices"

	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
	"github.com/mcptt/mcptt/transport/secure"
)

// This file carries a private call's key as the standard does, with MIKEY-SAKKE (TS 33.180 7.2).

func fromMIKEY(k mikey.Key) secure.Key {
	return secure.Key{ID: k.ID, Secret: k.Secret[:], Rand: k.Rand}
}

// sakkeDrawer returns the work of making a key for a call to user. That is never under a generation
// in which her keys were lost.
func (ck *CallKeys) sakkeDrawer(user string) func(io.Reader) (*CallKey, error) {
	g, utc := ck.keyring.current(), ck.clock.Stamp().UTC
	if slices.Contains(g.LeftOut, user) {
		g = ck.keyring.newest()
	}
	return func(random io.Reader) (*CallKey, error) {
		key, err := mikey.NewPCK(random)
		if err != nil {
			return nil, err
		}
		if g.Identity == nil {
			return nil, mikey.ErrRefused
		}
		message, err := g.Identity.Seal(key, user, utc, random)
		return &CallKey{sakke: fromMIKEY(key), generation: g, Message: base64.StdEncoding.EncodeToString(message)}, err
	}
}

// openedKey is one that an I_MESSAGE held.
type openedKey struct {
	mikey.Key
	generation *keys.Generation
}

func (ck *CallKeys) openSAKKE(from Origin, setup monp.Message, done func(*CallKey)) {
	endOpening, generations := ck.beginOpening(setup), ck.keyring.generations()
	env.Offload(ck.jobs, func(io.Reader) (openedKey, error) { return openKey(generations, setup) }, func(key openedKey, err error) {
		isWanted := endOpening()
		if isWanted {
			done(ck.accept(from, key, err))
		}
	})
}

// accept returns nil for a key that could not be opened, is of another kind, or has been used.
func (ck *CallKeys) accept(from Origin, key openedKey, err error) *CallKey {
	if err == nil && key.IsPCK() && ck.keyring.isHeld(key.generation) {
		isNew := ck.usedKeys.Add(key.Secret)
		if isNew {
			return &CallKey{sakke: fromMIKEY(key.Key), generation: key.generation}
		}
	}
	ck.keyring.reject(from.Addr, secure.ErrForged)
	return nil
}

// openKey tries each generation. The wrong one fails at the KMS's name, before any arithmetic.
func openKey(generations []*keys.Generation, setup monp.Message) (openedKey, error) {
	d, err := sdp.Parse(setup.SDP)
	if err != nil {
		return openedKey{}, err
	}
	message, err := base64.StdEncoding.DecodeString(d.Key)
	if err != nil {
		return openedKey{}, err
	}
	for _, g := range generations {
		if g.Identity == nil || slices.Contains(g.LeftOut, setup.Caller) {
			continue
		}
		key, err := g.Identity.Open(message, setup.Caller)
		if err == nil {
			return openedKey{key, g}, nil
		}
	}
	return openedKey{}, mikey.ErrRefused
}
