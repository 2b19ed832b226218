package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// issueFlags say for which radio a file is.
type issueFlags struct {
	groups            []string
	repeater, another bool
	radio             uint32
}

func (e *env) keysIssue() *cobra.Command {
	var flags issueFlags
	var output string
	var lock passphraseFlag
	cmd := e.command(help{
		use: "issue DIR USER", short: "Write one radio's key file",
		long: "Without --group, the user gets the groups of its last file, or else \"all\". A user who has a\n" +
			"radio gets that radio's keys again, and one whose radio was left out gets a new radio's. So\n" +
			"issue the replacement of a lost radio after the rotation. All of a user's radios are in the\n" +
			"same groups.",
		examples: []string{"mcptt keys issue fleet alice --group fire -o alice.keys", "mcptt keys issue fleet hill --repeater"},
	}, twoArgs, func(cmd *cobra.Command, args []string) error {
		if filepath.Base(output) == keys.AuthorityFile {
			return usage("-o %s would overwrite an authority", output)
		}
		if lock.isReadFrom(output) {
			return usage("-o %s would overwrite the passphrase", output)
		}
		a, err := openAuthority(cmd, args[0], &lock)
		if err != nil {
			return err
		}
		defer a.close()
		before := slices.Clone(a.Members)
		f, err := flags.issue(a, args[1])
		if err != nil {
			return err
		}
		if err := f.Check(); err != nil {
			return fmt.Errorf("%s is damaged, and makes keys that no radio takes; restore it from a backup", filepath.Join(a.dir, keys.AuthorityFile))
		}
		path := cmp.Or(output, a.fileName(f))
		if err := checkWritable(path); err != nil {
			return err
		}
		// A radio that the authority has not recorded would get no update.
		if err := a.save(); err != nil {
			return err
		}
		if err := f.Save(path); err != nil {
			return err
		}
		s := summarizeFile(path, f)
		s.Warnings = a.warnings()
		if a.hasOtherRadio(f) && !slices.Equal(groupsOf(f.User, before), groupsOf(f.User, a.Members)) {
			s.Warnings = append(s.Warnings, "with the next update, this user's other radios get just these groups too")
		}
		if len(f.Generations) < len(a.Secrets) {
			s.Warnings = append(s.Warnings, "this user was left out of the old keys, so the radio hears nothing while one that has only those is in range")
		}
		return e.showKeys(cmd, s, "copy it to the radio, and run: mcptt daemon --keys "+filepath.Base(path)+say.If(f.IsRepeater(), " --relay IFACE"))
	})
	cmd.Flags().StringArrayVar(&flags.groups, "group", nil, "give the key of this `GROUP` (repeatable)")
	cmd.Flags().BoolVar(&flags.repeater, "repeater", false, "for a radio that only repeats: its keys open no traffic")
	cmd.Flags().BoolVar(&flags.another, "another", false, "for a further radio of the user, which can be left out by itself")
	cmd.Flags().Uint32Var(&flags.radio, "radio", 0, "for the user's radio with this `NUMBER`, as \"keys show DIR\" lists it")
	cmd.Flags().StringVarP(&output, "output", "o", "", "`FILE` to write (default: USER.keys)")
	lock.register(cmd)
	return cmd
}

func (a *authority) hasOtherRadio(f *keys.File) bool {
	return slices.ContainsFunc(a.Radios(), func(r keys.Radio) bool { return r.User == f.User && !r.LeftOut && r.Number != f.Radio() })
}

// groupsOf returns them sorted.
func groupsOf(user string, members []keys.Member) []string {
	for _, m := range members {
		if m.User == user {
			return slices.Sorted(slices.Values(m.Groups))
		}
	}
	return nil
}

func (flags *issueFlags) issue(a *authority, user string) (*keys.File, error) {
	member, err := flags.memberFor(a, user)
	isThatRadio := func(r keys.Radio) bool { return r.Number == flags.radio && r.User == member.User && !r.LeftOut }
	switch {
	case err != nil:
		return nil, err
	case flags.another && flags.radio != 0:
		return nil, usage("give --another or --radio, not both")
	case flags.another:
		return a.IssueAnother(member, rand.Reader)
	case flags.radio == 0:
		return a.Issue(member, rand.Reader)
	case !slices.ContainsFunc(a.Radios(), isThatRadio):
		return nil, fmt.Errorf("%s has no radio %d; see: mcptt keys show %s", member.User, flags.radio, a.dir)
	}
	if _, err := a.Issue(member, rand.Reader); err != nil { // This records the groups.
		return nil, err
	}
	return a.Reissue(flags.radio, rand.Reader)
}

// memberFor gives a user the groups that are named, or else what it had, or else "all".
func (flags *issueFlags) memberFor(a *authority, user string) (keys.Member, error) {
	ids, err := a.uris(append([]string{user, "all"}, flags.groups...))
	if err != nil {
		return keys.Member{}, err
	}
	id, all := ids[0], ids[1]
	if named := ids[2:]; len(named) > 0 || flags.repeater {
		return keys.Member{User: id, Groups: named, Repeater: flags.repeater}, nil
	}
	if i := slices.IndexFunc(a.Members, func(m keys.Member) bool { return m.User == id }); i >= 0 {
		return a.Members[i], nil
	}
	return keys.Member{User: id, Groups: []string{all}}, nil
}
