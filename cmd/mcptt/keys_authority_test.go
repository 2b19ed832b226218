package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// These tests work on an authority, with no radio.

// newOffice returns a host that has the authority "fleet".
func newOffice(t *testing.T, flags ...string) *host {
	t.Parallel()
	h := newHost(t, "office")
	h.write("first", "café au lait\n")
	h.do("keys init fleet", flags...)
	return h
}

// warnings runs mcptt, which must succeed, and returns its standard error.
func (h *host) warnings(words string) string {
	h.t.Helper()
	p := h.begin(words)
	h.expect(p, 0)
	return p.stderr.String()
}

func (h *host) warnsOfNothing(words string) {
	h.t.Helper()
	if warnings := h.warnings(words); warnings != "" {
		h.t.Errorf("%s says: %s", words, warnings)
	}
}

func TestAnAuthorityWithAPassphrase(t *testing.T) {
	h := newOffice(t, "--passphrase-file", "first")
	h.write("as-saved-elsewhere", "\ufeffcafe\u0301 au lait\r\nsecond line\r\n")
	h.write("second", "another one")
	h.do("keys issue fleet alice --passphrase-file as-saved-elsewhere")
	h.do("keys rotate fleet --update update --passphrase-file first")
	locked := h.read("fleet/authority.json")
	written, _ := filepath.Glob(h.path("fleet/*/*"))
	if strings.Contains(locked, "alice") || len(written) != 1 || filepath.Base(written[0]) != updateName {
		t.Errorf("the folder holds %v, and the authority:\n%.200s", written, locked)
	}
	for _, command := range []string{"show fleet", "issue fleet bob", "rotate fleet", "passphrase fleet --remove"} {
		h.fails(1, "no terminal to ask on; give --passphrase-file FILE", "keys "+command)
	}
	h.fails(1, "the passphrase is wrong", "keys rotate fleet --passphrase-file second")
	h.fails(2, "would overwrite the passphrase", "keys issue fleet bob --passphrase-file first -o ./first")
	after := h.read("fleet/authority.json")
	if after != locked {
		t.Error("a command that failed has changed the authority")
	}

	contains(t, h.do("keys passphrase fleet --passphrase-file first --new-passphrase-file second"), "with a passphrase")
	h.do("keys passphrase fleet --remove --passphrase-file second")
	contains(t, h.do("keys show fleet --json"), "sip:alice@mcptt.local", `"generations":[2]`)
}

func TestAPassphraseThatCouldNotBeTypedAgainIsRefused(t *testing.T) {
	h := newOffice(t)
	for content, why := range map[string]string{
		"":                        "the first line of file: a passphrase has from 1",
		"\nsecret\n":              "the first line of file: a passphrase has from 1",
		strings.Repeat("x", 2000): "to 1024 octets",
		"caf\xe9\n":               "UTF-8",
		"s\x00e\x00c\x00":         "UTF-8",
		"secret \r\n":             "begins or ends with a space",
	} {
		h.write("file", content)
		h.fails(1, why, "keys passphrase fleet --new-passphrase-file file")
	}
	h.fails(1, "no terminal to ask on; give --new-passphrase-file FILE", "keys passphrase fleet")
	h.fails(1, "no terminal to ask on; give --passphrase-file FILE", "keys init other --passphrase")
	h.fails(1, "holds no key authority", "keys show other")
	h.warnsOfNothing("keys show fleet")
	h.write("file", "correct horse \n")
	h.fails(1, "the passphrase is wrong; it begins or ends with a space", "keys show --passphrase-file file "+inRepository(t, "client/keys/testdata/v2/locked"))
}

func TestAPassphraseIsTypedUnseen(t *testing.T) {
	h := newOffice(t)
	h.do("keys issue fleet alice")
	h.do("keys rotate fleet")
	ask := binary + " keys passphrase fleet; "
	screen := h.terminal(ask + ask + "echo finished; read line")
	screen.typesUnseen("New passphrase:", "café au lait")
	screen.typesUnseen("The same again:", "a slip")
	screen.shows("the two passphrases differ")
	screen.typesUnseen("differ\nNew passphrase:", "café au lait")
	screen.typesUnseen("differ\nNew passphrase:\nThe same again:", "café au lait")
	screen.shows("finished", "with a passphrase", "does not protect the key files")
	if shown := screen.tmux("capture-pane", "-p"); strings.Contains(shown, "lait") {
		t.Errorf("it is shown:\n%s", shown)
	}
	contains(t, h.do("keys show fleet --passphrase-file first"), "alice")
}

// typesUnseen answers a prompt, once the terminal has stopped its echo.
func (t terminal) typesUnseen(prompt, line string) {
	t.t.Helper()
	t.shows(prompt)
	device := strings.TrimSpace(t.tmux("display-message", "-p", "#{pane_tty}"))
	await(t.t, "the echo to stop", func() bool { return strings.Contains(t.run("stty", "-a", "-F", device), " -echo ") })
	t.types(line, "Enter")
}

func TestAnAuthorityThatOthersCanReadIsWarnedOf(t *testing.T) {
	h := newOffice(t)
	h.warnsOfNothing("keys show fleet")
	for _, command := range []string{"show fleet", "issue fleet alice", "rotate fleet"} {
		h.run("chmod", "-R", "go+rX", "fleet")
		contains(t, h.warnings("keys "+command), "other users of this machine could read the authority", "chmod -R go= fleet")
	}
	h.run("chmod", "-R", "go+rX", "fleet")
	contains(t, h.do("keys show fleet --json"), `"warnings":["other users`)
	h.run("chmod", "-R", "go=", "fleet")
	h.warnsOfNothing("keys show fleet")
}

func TestASlipChangesNoAuthority(t *testing.T) {
	h := newOffice(t)
	h.do("keys issue fleet alice")
	before := h.read("fleet/authority.json")
	for words, why := range map[string]string{
		"rotate fleet --without bob":                       "never issued keys",
		"rotate fleet --without-radio 1 --without-radio 2": "radio 2 was never issued keys",
		"rotate fleet --without-radio 4294967297":          "radio 4294967297 was never issued keys",
		"rotate fleet --update absent/update":              "cannot be written",
		"issue fleet alice --another -o absent/alice.keys": "cannot be written",
		"issue fleet alice --another -o fleet":             "not a plain file",
		"issue fleet alice --repeater":                     "both a user's and a repeater's",
		"issue fleet hill --repeater --group fire":         "open no group",
		"issue fleet/authority.json bob":                   "give the folder that holds",
		"rotate alice.keys":                                "give the folder that holds",
	} {
		h.fails(1, why, "keys "+words)
	}
	h.fails(2, "would overwrite", "keys rotate fleet --update alice.keys")
	h.fails(2, "not both", "keys issue fleet alice --another --radio 1")
	after := h.read("fleet/authority.json")
	if after != before {
		t.Error("it has changed:\n" + after)
	}
}

func TestGroupsAreOfAllAUsersRadios(t *testing.T) {
	h := newOffice(t)
	h.warnsOfNothing("keys issue fleet alice --group police")
	h.warnsOfNothing("keys issue fleet alice --group fire --group all")
	h.warnsOfNothing("keys issue fleet alice --another --group all --group fire")
	contains(t, h.warnings("keys issue fleet alice --radio 2 --group fire"), "other radios", "next update")
	h.do("keys rotate fleet")
	if groups := decode[keySummary](t, h.do("keys show fleet/generation-2/alice.keys --json")).Groups; len(groups) != 1 {
		t.Errorf("the first radio is in %v", groups)
	}
}

func TestADamagedAuthorityIssuesNoUselessFile(t *testing.T) {
	h := newOffice(t)
	h.write("fleet/authority.json", regexp.MustCompile(`"ksak": ".{8}`).ReplaceAllString(h.read("fleet/authority.json"), `"ksak": "AAAAAAAA`))
	h.fails(1, "fleet/authority.json is damaged", "keys issue fleet alice")
	if _, err := os.Stat(h.path("alice.keys")); err == nil {
		t.Error("the file is written")
	}
}

func TestRadiosThatAreIssuedAtOnceAreAllRecorded(t *testing.T) {
	h := newOffice(t)
	var issues []*process
	for _, user := range []string{"alice", "bob", "carol", "dave"} {
		issues = append(issues, h.begin("keys issue fleet --json "+user))
	}
	numbers := map[uint32]bool{}
	for _, p := range issues {
		numbers[decode[keySummary](t, h.expect(p, 0)).Radio] = true
	}
	if radios := decode[keySummary](t, h.do("keys show fleet --json")).Radios; len(radios) != len(issues) || len(numbers) != len(issues) {
		t.Errorf("the files have the numbers %v, and the authority %v", numbers, radios)
	}
}
