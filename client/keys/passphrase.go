package keys

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"filippo.io/age"
	"filippo.io/age/armor"
)

// An authority with a passphrase is the same JSON in an armoured age file, which age itself can open.

// Errors of OpenAuthority.
var (
	ErrLocked          = errors.New("it has a passphrase")
	ErrWrongPassphrase = errors.New("the passphrase is wrong")
)

// maxWorkFactor bounds scrypt's memory at 1 GiB, whatever a file asks for. age's own choice takes 256 MiB.
const maxWorkFactor = 20

// SetPassphrase has Save encrypt the authority, or for "" no longer.
func (a *Authority) SetPassphrase(passphrase string) { a.passphrase = passphrase }

// HasPassphrase reports whether Save encrypts it.
func (a *Authority) HasPassphrase() bool { return a.passphrase != "" }

func isLocked(content []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(content), []byte(armor.Header))
}

func lock(content []byte, passphrase string) ([]byte, error) {
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return nil, err
	}
	var locked bytes.Buffer
	armoured := armor.NewWriter(&locked)
	plain, err := age.Encrypt(armoured, recipient)
	if err != nil {
		return nil, err
	}
	_, err = plain.Write(content)
	err = errors.Join(err, plain.Close())
	err = errors.Join(err, armoured.Close())
	return locked.Bytes(), err
}

// trimLines undoes what mail and editors do to the ends of lines, of which age's armour allows nothing.
func trimLines(text []byte) (trimmed []byte) {
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		if line := bytes.TrimSpace(line); len(line) > 0 {
			trimmed = append(trimmed, line...)
			trimmed = append(trimmed, '\n')
		}
	}
	return trimmed
}

func unlock(locked []byte, passphrase string) ([]byte, error) {
	if passphrase == "" {
		return nil, ErrLocked
	}
	identity, err := age.NewScryptIdentity(passphrase)
	if err != nil {
		return nil, err
	}
	identity.SetMaxWorkFactor(maxWorkFactor)
	plain, err := age.Decrypt(armor.NewReader(bytes.NewReader(trimLines(locked))), identity)
	if _, isWrong := errors.AsType[*age.NoIdentityMatchError](err); isWrong {
		return nil, ErrWrongPassphrase
	}
	var content []byte
	if err == nil {
		content, err = io.ReadAll(plain)
	}
	if err != nil {
		return nil, fmt.Errorf("it is damaged (%w)", err)
	}
	return content, nil
}
