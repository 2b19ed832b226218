package client

import (
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/offnet/ext"
)

// withAliases lets a user hold functional aliases, and call under one.
func withAliases(u *UE) {
	u.hooks.prepare = append(u.hooks.prepare, func(c *call, options api.CallOptions) error {
		if options.As == "" {
			return nil
		}
		alias, err := config.Alias(options.As)
		if err != nil {
			return err
		}
		if !slices.Contains(u.aliases(), alias) {
			return refuse(notAuthorised, "this radio does not hold the alias %s; take it with: mcptt alias on %[1]s", alias)
		}
		c.request.Alias = alias
		return u.needExtensions("an alias")
	})
	u.hooks.describe = append(u.hooks.describe, func(c *call, e *api.Event) { e.Alias, e.ToAlias = c.request.Alias, c.request.ToAlias })
	u.hooks.status = append(u.hooks.status, func(s *api.Status) { s.Aliases = append(s.Aliases, u.aliases()...) })
	handle(u, u.switchAlias)
}

// aliases returns those that are held now.
func (u *UE) aliases() []string {
	held := slices.Concat(u.cfg.Aliases, u.state.AliasesOn)
	slices.Sort(held)
	held = filter(slices.Compact(held), func(alias string) bool {
		return config.Lists(u.cfg.Allow.Aliases, alias) && !slices.Contains(u.state.AliasesOff, alias)
	})
	return held[:min(len(held), ext.MaxList)]
}

func (u *UE) switchAlias(t *ticket, r *api.Alias) error {
	alias, err := config.Alias(r.Name)
	if err != nil {
		return err
	}
	switch held := u.aliases(); {
	case r.On && !config.Lists(u.cfg.Allow.Aliases, alias):
		return permit(false, "allow.aliases")
	case r.On && len(held) == ext.MaxList:
		return refuse(failed, "a radio can hold %d aliases; drop one first", ext.MaxList)
	case !r.On && !slices.Contains(held, alias):
		return refuse(failed, "this radio does not hold the alias %s", alias)
	}
	state := &u.state
	state.AliasesOn, state.AliasesOff = without(state.AliasesOn, alias), without(state.AliasesOff, alias)
	if r.On {
		state.AliasesOn = append(state.AliasesOn, alias)
	} else if slices.Contains(u.cfg.Aliases, alias) {
		state.AliasesOff = append(state.AliasesOff, alias)
	}
	u.store()
	return t.done()
}
