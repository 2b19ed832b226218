package keys

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mcptt/mcptt/client/internal/credential"
)

// This file is the authority's record of radios, each of which has keys of its own.

// Radio is one to which an authority has issued keys.
type Radio struct {
	Number  uint32 `json:"number"` // from 1
	User    string `json:"user"`
	LeftOut bool   `json:"left_out,omitempty"`
}

type issuedRadio struct {
	Radio
	Seed []byte `json:"seed"` // of its own keys
}

// ErrVersion1 is wrapped by the error for what keys of the first release's format cannot do.
var ErrVersion1 = errors.New("the keys are of version 1")

// Radios lists those that have been issued keys. An authority of version 1 knows only Members.
func (a *Authority) Radios() (radios []Radio) {
	for _, r := range a.Issued {
		radios = append(radios, r.Radio)
	}
	return radios
}

// IssueAnother is Issue for a further radio of a user, which can be left out by itself.
func (a *Authority) IssueAnother(m Member, random io.Reader) (*File, error) {
	if a.Version == version1 {
		return nil, fmt.Errorf("%w, and so do not tell a user's radios apart", ErrVersion1)
	}
	m, err := a.completed(m)
	if err != nil {
		return nil, err
	}
	return a.issueNew(m, random)
}

// Reissue makes the present file of a radio that has not been left out.
func (a *Authority) Reissue(number uint32, random io.Reader) (*File, error) {
	r, err := a.remaining(number)
	if err != nil {
		return nil, err
	}
	return a.fileFor(r, a.member(r.User), random)
}

// LeaveOut marks one radio as lost. That takes effect with the next Rotate.
func (a *Authority) LeaveOut(number uint32) error {
	r, err := a.remaining(number)
	if err != nil {
		return err
	}
	r.LeftOut = true
	if a.firstRadioOf(r.User) == nil {
		a.Members = slices.DeleteFunc(a.Members, func(m Member) bool { return m.User == r.User })
	}
	return nil
}

func (a *Authority) remaining(number uint32) (*issuedRadio, error) {
	if a.Version == version1 {
		return nil, fmt.Errorf("%w, and so have no radio numbers", ErrVersion1)
	}
	i := slices.IndexFunc(a.Issued, func(r issuedRadio) bool { return r.Number == number && !r.LeftOut })
	if i < 0 {
		return nil, fmt.Errorf("radio %d was never issued keys, or is already left out", number)
	}
	return &a.Issued[i], nil
}

// firstRadioOf returns nil if a user has none that remains.
func (a *Authority) firstRadioOf(user string) *issuedRadio {
	if i := slices.IndexFunc(a.Issued, func(r issuedRadio) bool { return r.User == user && !r.LeftOut }); i >= 0 {
		return &a.Issued[i]
	}
	return nil
}

func (a *Authority) issueNew(m Member, random io.Reader) (*File, error) {
	seed, err := drawSeed(random)
	if err != nil {
		return nil, err
	}
	r := issuedRadio{Radio{Number: uint32(len(a.Issued)) + 1, User: m.User}, seed}
	f, err := a.fileFor(&r, m, random)
	if err != nil {
		return nil, err
	}
	a.Issued = append(a.Issued, r)
	a.record(m)
	return f, nil
}

func (a *Authority) certify(r *issuedRadio, m Member) (*credential.Certificate, error) {
	if len(r.User) > credential.MaxUser {
		return nil, fmt.Errorf("an ID has at most %d octets", credential.MaxUser)
	}
	return credential.NewIssuer(a.Signing).Certify(r.Number, r.User, m.Repeater, credential.NewSecrets(r.Seed))
}

func (a *Authority) fileFor(r *issuedRadio, m Member, random io.Reader) (*File, error) {
	certificate, err := a.certify(r, m)
	if err != nil {
		return nil, err
	}
	g, err := a.certifiedGeneration(m, random)
	own := &Own{Authority: credential.NewIssuer(a.Signing).Authority(), Certificate: certificate.Octets, Seed: r.Seed}
	return &File{header: header{radioFormat, version2}, User: m.User, Generations: []*Generation{g}, Own: own, Update: a.Update}, err
}

// certifiedGeneration gives a repeater the ID of the fleet's key, by which it knows when it is behind.
func (a *Authority) certifiedGeneration(m Member, random io.Reader) (g *Generation, err error) {
	s := &a.Secrets[0]
	if m.Repeater {
		g = &Generation{Number: s.Number}
		g.Fleet.ID = s.key("fleet").ID
	} else {
		g, err = s.generationFor(m, random)
	}
	if err != nil {
		return nil, err
	}
	g.Repeaters = s.derive("repeaters", repeaterKeySize)
	return g, nil
}

// makeUpdate seals the newest generation to each radio that remains.
func (a *Authority) makeUpdate(random io.Reader) (err error) {
	var leftOut []uint32
	var entries []credential.Entry
	for i := range a.Issued {
		r := &a.Issued[i]
		if r.LeftOut {
			leftOut = append(leftOut, r.Number)
			continue
		}
		entry, err := a.entryFor(r, random)
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	common, err := encodeKMS(a.Secrets[0].KMS)
	if err != nil {
		return err
	}
	a.Update, err = credential.NewIssuer(a.Signing).NewUpdate(a.Generation(), common, leftOut, entries)
	return err
}

func (a *Authority) entryFor(r *issuedRadio, random io.Reader) (e credential.Entry, err error) {
	m := a.member(r.User)
	e.For, err = a.certify(r, m)
	if err != nil {
		return e, err
	}
	g, err := a.certifiedGeneration(m, random)
	if err != nil {
		return e, err
	}
	e.Keys, err = encodeGeneration(g)
	return e, err
}
