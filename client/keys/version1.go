package keys

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// This file is the authority of the first release. Its radios have no keys of their own, so a
// rotation is a new file for each, which holds the old generation too while the fleet is visited.

// NewVersion1Authority is NewAuthority for a fleet that has radios of the first release.
func NewVersion1Authority(domain string, random io.Reader) (*Authority, error) {
	return newAuthority(version1, domain, random)
}

func (a *Authority) rotateVersion1(lost []string, overlap bool, random io.Reader) error {
	a.Members = slices.DeleteFunc(a.Members, func(m Member) bool { return slices.Contains(lost, m.User) })
	next := a.Generation() + 1
	a.Secrets[0].LeftOut = lost
	a.Secrets = a.Secrets[:1]
	if !overlap {
		a.Secrets = nil
	}
	return a.addGeneration(next, random)
}

// issueVersion1 gives a user who was left out, and has a new radio, only the new generation.
func (a *Authority) issueVersion1(m Member, random io.Reader) (*File, error) {
	if m.Repeater {
		return nil, fmt.Errorf("%w, of which a repeater needs none", ErrVersion1)
	}
	f := &File{header: header{radioFormat, version1}, User: m.User}
	for _, s := range a.Secrets {
		if slices.Contains(s.LeftOut, m.User) {
			break
		}
		g, err := s.generationFor(m, random)
		if err != nil {
			return nil, err
		}
		f.Generations = append(f.Generations, g)
	}
	a.record(m)
	return f, nil
}

// Upgrade turns an authority of version 1 into one of today's, with a new generation and a radio
// for each member. No file of the old version reaches one of the new.
func (a *Authority) Upgrade(random io.Reader) (err error) {
	if a.Version != version1 {
		return errors.New("the authority is of the newest version already")
	}
	a.Version = version2
	a.Signing, err = drawSeed(random)
	if err != nil {
		return err
	}
	if err := a.replaceGeneration(random); err != nil {
		return err
	}
	for _, m := range slices.Clone(a.Members) {
		if _, err := a.issueNew(m, random); err != nil {
			return err
		}
	}
	return nil
}
