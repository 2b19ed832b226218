package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"github.com/mcptt/mcptt/cmd/internal/say"
)

// maxPassphrase is in octets.
const maxPassphrase = 1024

// passphraseFlag says where a passphrase comes from: a file, or else the terminal. It is never an
// argument, which other users can see.
type passphraseFlag struct{ name, file string }

func (p *passphraseFlag) register(cmd *cobra.Command) {
	p.name = "passphrase-file"
	cmd.Flags().StringVar(&p.file, p.name, "", "read the authority's passphrase from the first line of `FILE`, and not from the terminal")
}

// existing returns the passphrase of an authority that has one.
func (p *passphraseFlag) existing(cmd *cobra.Command, dir string) (string, error) {
	if p.file != "" {
		return p.read()
	}
	return p.ask(cmd, "Passphrase of "+say.Safe(dir))
}

// fresh returns one that is to be set. A space that nobody sees would lock its owner out.
func (p *passphraseFlag) fresh(cmd *cobra.Command) (string, error) {
	passphrase, err := p.confirmed(cmd)
	if err == nil && hasOuterSpace(passphrase) {
		return "", errors.New("the new passphrase begins or ends with a space; take that out")
	}
	return passphrase, err
}

func hasOuterSpace(passphrase string) bool { return strings.TrimSpace(passphrase) != passphrase }

func (p *passphraseFlag) confirmed(cmd *cobra.Command) (string, error) {
	if p.file != "" {
		return p.read()
	}
	first, err := p.ask(cmd, "New passphrase")
	if err != nil {
		return "", err
	}
	second, err := p.ask(cmd, "The same again")
	if err == nil && first != second {
		return "", errors.New("the two passphrases differ")
	}
	return first, err
}

func (p *passphraseFlag) read() (string, error) {
	file, err := os.Open(p.file)
	if err != nil {
		return "", err
	}
	defer file.Close()
	decoded := transform.NewReader(file, unicode.BOMOverride(transform.Nop)) // An editor may have saved it.
	content, err := io.ReadAll(io.LimitReader(decoded, maxPassphrase+1))
	if err != nil {
		return "", err
	}
	line, _, _ := strings.Cut(strings.ReplaceAll(string(content), "\r", "\n"), "\n")
	passphrase, err := checkedPassphrase(line)
	if err != nil {
		return "", fmt.Errorf("the first line of %s: %w", p.file, err)
	}
	return passphrase, nil
}

// isReadFrom reports whether a path leads to the passphrase's file.
func (p *passphraseFlag) isReadFrom(path string) bool {
	own, ownErr := os.Stat(p.file)
	other, otherErr := os.Stat(path)
	return ownErr == nil && otherErr == nil && os.SameFile(own, other)
}

// ask puts the terminal back as it was, also after Ctrl-C.
func (p *passphraseFlag) ask(cmd *cobra.Command, prompt string) (string, error) {
	stdin := int(os.Stdin.Fd())
	state, err := term.GetState(stdin)
	if err != nil {
		return "", fmt.Errorf("a passphrase is needed, and there is no terminal to ask on; give --%s FILE", p.name)
	}
	cmd.PrintErr(prompt + ": ")
	defer cmd.PrintErrln()
	typed := make(chan []byte, 1)
	go func() {
		line, _ := term.ReadPassword(stdin) // A failure leaves it empty.
		typed <- line
	}()
	select {
	case line := <-typed:
		return checkedPassphrase(string(line))
	case <-cmd.Context().Done():
		return "", cmp.Or(term.Restore(stdin, state), errors.New("interrupted"))
	}
}

// checkedPassphrase also composes its letters, which one keyboard does and another does not.
func checkedPassphrase(typed string) (string, error) {
	if typed == "" || len(typed) > maxPassphrase {
		return "", fmt.Errorf("a passphrase has from 1 to %d octets", maxPassphrase)
	}
	if !utf8.ValidString(typed) || strings.ContainsRune(typed, 0) {
		return "", errors.New("a passphrase must be text in UTF-8")
	}
	return norm.NFC.String(typed), nil
}

func (e *env) keysPassphrase() *cobra.Command {
	var old passphraseFlag
	next := passphraseFlag{name: "new-passphrase-file"}
	var removes bool
	cmd := e.command(help{
		use: "passphrase DIR", short: "Set, change or remove an authority's passphrase",
		long:     "The authority is then an age file. Nothing opens it without the passphrase, so keep that safe.",
		examples: []string{"mcptt keys passphrase fleet"},
	}, oneArg, func(cmd *cobra.Command, args []string) error {
		if removes && next.file != "" {
			return usage("give --remove or --new-passphrase-file, not both")
		}
		a, err := openAuthority(cmd, args[0], &old)
		if err != nil {
			return err
		}
		defer a.close()
		if !a.HasPassphrase() { // Then only a new one can have been meant.
			next.file = cmp.Or(next.file, old.file)
		}
		passphrase := ""
		if !removes {
			passphrase, err = next.fresh(cmd)
		}
		if err != nil {
			return err
		}
		a.SetPassphrase(passphrase)
		if err := a.save(); err != nil {
			return err
		}
		return e.showKeys(cmd, a.summary(), "")
	})
	old.register(cmd)
	cmd.Flags().StringVar(&next.file, next.name, "", "read the new passphrase from the first line of `FILE`")
	cmd.Flags().BoolVar(&removes, "remove", false, "store the authority with none")
	return cmd
}
