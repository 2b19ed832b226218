package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// version1Lacks is what a fleet on files of the first release's format does not get.
const version1Lacks = "these keys are of version 1, which the first release reads: a rotation takes a visit to every radio, members can pose as " +
	"each other, and a stolen file opens recorded private calls; see: mcptt keys upgrade --help"

func (e *env) keys() *cobra.Command {
	cmd := family("keys", "Make a fleet's keys, and shut out a lost radio",
		e.keysInit(), e.keysIssue(), e.keysRotate(), e.keysLoad(), e.keysShow(), e.keysPassphrase(), e.keysUpgrade())
	for _, member := range cmd.Commands() {
		member.ValidArgsFunction = nil // files and folders
	}
	return cmd
}

// keySummary describes a key file, an authority or an update, without a secret.
type keySummary struct {
	File        string        `json:"file"`
	Version     int           `json:"version,omitempty"`
	User        string        `json:"user,omitempty"`
	Radio       uint32        `json:"radio,omitempty"`
	Repeater    bool          `json:"repeater,omitempty"`
	Groups      []string      `json:"groups,omitempty"`
	Generations []uint32      `json:"generations"`
	KMS         string        `json:"kms"`
	LeftOut     []string      `json:"left_out,omitempty"`
	Members     []keys.Member `json:"members,omitempty"`
	Radios      []keys.Radio  `json:"radios,omitempty"`
	Passphrase  bool          `json:"passphrase,omitempty"`
	// Update is the path of one, and UpdatedRadios how many it gives new keys.
	Update        string   `json:"update,omitempty"`
	UpdatedRadios int      `json:"updated_radios,omitempty"`
	Warnings      []string `json:"warnings,omitempty"`
}

func summarizeFile(path string, f *keys.File) keySummary {
	s := keySummary{File: path, Version: f.Version, User: f.User, Radio: f.Radio(), Repeater: f.IsRepeater()}
	if !f.IsRepeater() {
		s.KMS = f.Generations[0].Identity.KMS.URI
	}
	for _, g := range f.Generations {
		s.Generations = append(s.Generations, g.Number)
		s.LeftOut = append(s.LeftOut, g.LeftOut...)
	}
	for _, k := range f.Generations[0].Groups {
		s.Groups = append(s.Groups, k.Group)
	}
	if f.Exposed {
		s.Warnings = append(s.Warnings, "every user of this machine can read it; run: chmod 600 "+path)
	}
	if f.Own == nil {
		s.Warnings = append(s.Warnings, version1Lacks)
	}
	return s
}

func (a *authority) summary() keySummary {
	s := keySummary{
		File: filepath.Join(a.dir, keys.AuthorityFile), Version: a.Version, KMS: a.Secrets[0].KMS.URI, Members: a.Members,
		Radios: a.Radios(), Passphrase: a.HasPassphrase(), Warnings: a.warnings(),
	}
	for _, g := range a.Secrets {
		s.Generations = append(s.Generations, g.Number)
		s.LeftOut = append(s.LeftOut, g.LeftOut...)
	}
	for _, r := range s.Radios {
		if r.LeftOut {
			s.LeftOut = append(s.LeftOut, r.User)
		}
	}
	return s
}

func (s *keySummary) rows() [][2]string {
	generations := fmt.Sprint(s.Generations[0])
	if len(s.Generations) > 1 {
		generations += fmt.Sprintf(", and %d for radios not yet updated", s.Generations[1])
	}
	rows := [][2]string{
		{"file", say.Safe(s.File) + say.If(s.Passphrase, ", with a passphrase")}, {"user", say.Safe(s.User)},
		{"radio", say.If(s.Radio != 0, fmt.Sprint(s.Radio)) + say.If(s.Repeater, ", a repeater, whose keys open no traffic")},
		{"groups", say.Names(s.Groups)}, {"generation", generations}, {"authority", say.Safe(s.KMS)},
		{"left out", say.If(len(s.Radios) == 0, say.Names(s.LeftOut))},
	}
	for _, m := range s.Members {
		role := say.If(m.Repeater, ", a repeater") + say.If(len(m.Groups) > 0, " in "+say.Names(m.Groups))
		rows = append(rows, [2]string{"member", say.Name(m.User) + role + radiosOf(m.User, s.Radios)})
	}
	for _, r := range s.Radios {
		rows = append(rows, [2]string{"left out", say.If(r.LeftOut, fmt.Sprintf("%s (radio %d)", say.Name(r.User), r.Number))})
	}
	return append(rows, [2]string{"update", say.If(s.Update != "", fmt.Sprintf("%s, for %d radio%s", say.Safe(s.Update), s.UpdatedRadios, say.If(s.UpdatedRadios != 1, "s")))})
}

func radiosOf(user string, radios []keys.Radio) string {
	var numbers []string
	for _, r := range radios {
		if r.User == user && !r.LeftOut {
			numbers = append(numbers, fmt.Sprint(r.Number))
		}
	}
	return say.If(len(numbers) > 0, " (radio "+say.Join(", ", numbers...)+")")
}

func (e *env) showKeys(cmd *cobra.Command, s keySummary, next string) error {
	return report(e, cmd, s, func(w io.Writer) {
		for _, warning := range s.Warnings {
			cmd.PrintErrln("warning:", say.Safe(warning))
		}
		for _, row := range append(s.rows(), [2]string{"next", say.Safe(next)}) {
			fmt.Fprint(w, say.If(row[1] != "", row[0]+"\t"+row[1]+"\n"))
		}
	})
}

func (e *env) keysShow() *cobra.Command {
	var lock passphraseFlag
	cmd := e.command(help{
		use: "show FILE|DIR", short: "Describe a key file, an update or an authority, without its secrets", examples: []string{"mcptt keys show alice.keys"},
	}, oneArg, func(cmd *cobra.Command, args []string) error {
		path := args[0]
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			a, err := openAuthority(cmd, path, &lock)
			if err != nil {
				return err
			}
			defer a.close()
			return e.showKeys(cmd, a.summary(), "")
		}
		u, err := keys.ReadUpdate(path)
		if err == nil {
			return e.showKeys(cmd, keySummary{File: path, Generations: []uint32{u.Generation}, Update: path, UpdatedRadios: u.Radios}, "")
		}
		if !errors.Is(err, keys.ErrNotUpdate) {
			return err
		}
		f, err := keys.Load(path)
		if err != nil {
			return err
		}
		return e.showKeys(cmd, summarizeFile(path, f), "")
	})
	lock.register(cmd)
	return cmd
}

func (e *env) keysLoad() *cobra.Command {
	return e.request(help{
		use: "load FILE", short: "Give an update to the running radio, which passes it on",
		long:     "FILE is from `mcptt keys rotate`. Every radio in range has it within seconds, and the\nothers when they return. `mcptt peers` shows who has which generation.",
		examples: []string{"mcptt keys load fleet.update"},
	}, oneArg, func(args []string) (api.Request, error) {
		u, err := keys.ReadUpdate(args[0])
		if errors.Is(err, keys.ErrNotUpdate) {
			return nil, fmt.Errorf("%w; make one with: mcptt keys rotate DIR --update FILE", err)
		}
		if err != nil {
			return nil, err
		}
		return &api.LoadKeys{Update: u.Octets}, nil
	})
}
