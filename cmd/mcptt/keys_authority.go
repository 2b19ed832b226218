package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// authority is one that a command has open. Two at once would give two radios one number, or two
// updates one generation, so the second waits.
type authority struct {
	*keys.Authority
	dir    string
	folder *os.File // holds the lock; nil if it cannot be opened, which reading the authority reports
}

func lockFolder(dir string) *authority {
	a := &authority{dir: dir}
	a.folder, _ = os.Open(dir)
	if a.folder != nil {
		_ = unix.Flock(int(a.folder.Fd()), unix.LOCK_EX) // Some file systems have no locks.
	}
	return a
}

func (a *authority) close() { a.folder.Close() }

func openAuthority(cmd *cobra.Command, dir string, flag *passphraseFlag) (a *authority, err error) {
	a = lockFolder(dir)
	a.Authority, err = keys.LoadAuthority(dir)
	if errors.Is(err, keys.ErrLocked) {
		var passphrase string
		passphrase, err = flag.existing(cmd, dir)
		if err == nil {
			a.Authority, err = keys.OpenAuthority(dir, passphrase)
		}
		if errors.Is(err, keys.ErrWrongPassphrase) && hasOuterSpace(passphrase) {
			err = fmt.Errorf("%w; it begins or ends with a space", err)
		}
	}
	if err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *authority) save() error { return a.Save(a.dir) }

func (a *authority) isVersion1() bool { return a.Version == 1 }

// version1Folder is where an upgrade keeps the old authority.
func (a *authority) version1Folder() string { return filepath.Join(a.dir, "version-1") }

func (a *authority) warnings() (warnings []string) {
	if a.Exposed {
		warnings = append(warnings, fmt.Sprintf("other users of this machine could read the authority, which makes every key; "+
			"run: chmod -R go= %s, and if they are not trusted, start a new fleet", a.dir))
	}
	written, _ := fs.Glob(os.DirFS(a.dir), "generation-*/*.keys")
	if a.HasPassphrase() && len(written) > 0 {
		warnings = append(warnings, "the passphrase does not protect the key files in "+filepath.Join(a.dir, "generation-*")+"; delete them once they are on their radios")
	}
	if _, err := keys.LoadAuthority(a.version1Folder()); a.HasPassphrase() && err == nil {
		warnings = append(warnings, "the passphrase does not protect the old authority in "+a.version1Folder()+"; delete that once every radio is upgraded")
	}
	if a.isVersion1() {
		warnings = append(warnings, version1Lacks)
	}
	return warnings
}

// uris completes short names with the authority's domain.
func (a *authority) uris(names []string) (ids []string, err error) {
	for _, name := range names {
		id, err := (&config.Settings{Domain: a.Domain}).URI(name)
		if err != nil {
			return nil, usage("%v", err)
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// generationFolder makes the one for the files of the newest generation.
func (a *authority) generationFolder() (string, error) {
	folder := filepath.Join(a.dir, fmt.Sprint("generation-", a.Generation()))
	return folder, os.MkdirAll(folder, 0o700)
}

// fileName is a radio's. That of a user's further radio has its number.
func (a *authority) fileName(f *keys.File) string {
	name := url.PathEscape(say.Name(f.User))
	isEarlier := func(r keys.Radio) bool { return r.User == f.User && !r.LeftOut && r.Number < f.Radio() }
	if slices.ContainsFunc(a.Radios(), isEarlier) {
		name += fmt.Sprint("#", f.Radio()) // An escaped name has no such sign.
	}
	return name + ".keys"
}

// writeFiles writes the file of every radio that remains.
func (a *authority) writeFiles(folder string) error {
	write := func(f *keys.File, err error) error {
		if err != nil {
			return err
		}
		return f.Save(filepath.Join(folder, a.fileName(f)))
	}
	var errs []error
	for _, r := range a.Radios() {
		if !r.LeftOut {
			errs = append(errs, write(a.Reissue(r.Number, rand.Reader)))
		}
	}
	if a.isVersion1() {
		for _, m := range slices.Clone(a.Members) {
			errs = append(errs, write(a.Issue(m, rand.Reader)))
		}
	}
	return cmp.Or(errs...)
}

// checkWritable finds the usual reasons for which a file cannot be written, before the authority is changed.
func checkWritable(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file", path)
	}
	if err := unix.Access(filepath.Dir(path), unix.W_OK); err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, err)
	}
	return nil
}

func (e *env) keysInit() *cobra.Command {
	var domain string
	var firstRelease, asks bool
	var lock passphraseFlag
	cmd := e.command(help{
		use: "init DIR", short: "Make a fleet's key authority", examples: []string{"mcptt keys init fleet", "mcptt keys init fleet --passphrase"},
		long: "It can derive every key of the fleet. Keep it off the radios.",
	}, oneArg, func(cmd *cobra.Command, args []string) (err error) {
		dir := args[0]
		if _, err := config.Alias(domain); err != nil {
			return usage("--domain: %v", err)
		}
		if strings.ContainsFunc(domain, unicode.IsSpace) {
			return usage("--domain: %q holds a space", domain)
		}
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
		a := lockFolder(dir)
		defer a.close()
		if _, err := os.Lstat(filepath.Join(dir, keys.AuthorityFile)); err == nil {
			return fmt.Errorf("%s already holds an authority; for new keys use: mcptt keys rotate %[1]s", dir)
		}
		newAuthority := keys.NewAuthority
		if firstRelease {
			newAuthority = keys.NewVersion1Authority
		}
		a.Authority, err = newAuthority(domain, rand.Reader)
		if err != nil {
			return err
		}
		if asks || lock.file != "" {
			passphrase, err := lock.fresh(cmd)
			if err != nil {
				return err
			}
			a.SetPassphrase(passphrase)
		}
		if err := a.save(); err != nil {
			return err
		}
		return e.showKeys(cmd, a.summary(), "mcptt keys issue "+dir+" USER --group GROUP")
	})
	cmd.Flags().StringVar(&domain, "domain", "mcptt.local", "`DOMAIN` that completes short names")
	cmd.Flags().BoolVar(&asks, "passphrase", false, "ask for a passphrase, and encrypt the authority with it")
	cmd.Flags().BoolVar(&firstRelease, "first-release", false, "make keys of version 1, which radios of the first release can read")
	lock.register(cmd)
	return cmd
}

func (e *env) keysUpgrade() *cobra.Command {
	var lock passphraseFlag
	cmd := e.command(help{
		use: "upgrade DIR", short: "Turn an authority of the first release into today's, and write new files",
		long: "With keys of version 1 a rotation takes a visit to every radio, and meanwhile the lost one can\n" +
			"listen and speak. Members can pose as each other, the whole fleet can read private texts, a\n" +
			"stolen file opens recorded private calls, and repeaters have no key.\n\n" +
			"The upgrade takes one last visit to every radio. A radio with a new file cannot reach one with\n" +
			"an old file, and the first release cannot read a new file. The old authority is kept in DIR/version-1.",
		examples: []string{"mcptt keys upgrade fleet"},
	}, oneArg, func(cmd *cobra.Command, args []string) error {
		a, err := openAuthority(cmd, args[0], &lock)
		if err != nil {
			return err
		}
		defer a.close()
		if !a.isVersion1() {
			return fmt.Errorf("%s is of the newest version already", a.dir)
		}
		if err := a.Save(a.version1Folder()); err != nil {
			return err
		}
		if err := a.Upgrade(rand.Reader); err != nil {
			return err
		}
		if err := a.save(); err != nil {
			return err
		}
		folder, err := a.generationFolder()
		if err == nil {
			err = a.writeFiles(folder)
		}
		if err != nil {
			return fmt.Errorf("the authority is upgraded, but %w; write each file with: mcptt keys issue %s USER", err, a.dir)
		}
		return e.showKeys(cmd, a.summary(), "give each radio its file from "+folder+"; until all have theirs, old and new cannot reach each other")
	})
	lock.register(cmd)
	return cmd
}
