// Package mikey keys a private call end to end, as TS 33.180 has it: the caller sends
// the callee a MIKEY-SAKKE I_MESSAGE (RFC 6509), which only the callee can open and only
// the caller can have signed. Keys follow from identities, so radios exchange no
// certificates. Arithmetic on secrets takes constant time.
//
// Sealing or opening a message takes tens of milliseconds, and seconds on a small board.
package mikey

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"sync"
)

// Every error of this package wraps one of these.
var (
	ErrMalformed = errors.New("malformed MIKEY message")
	ErrRefused   = errors.New("MIKEY message refused")
	ErrKeys      = errors.New("bad identity keys")
)

// KMS is the public side of a key management server.
type KMS struct {
	URI string `json:"uri"`
	// Keys are issued for periods of this many seconds, counted from an offset after 1900.
	PeriodLength uint64 `json:"period_length"`
	PeriodOffset uint64 `json:"period_offset"`
	KPAK         []byte `json:"kpak"`
	Z            []byte `json:"sakke_z"`
}

// Master is a KMS's secrets, from which it can derive every user's keys.
type Master struct {
	KSAK []byte `json:"ksak"`
	Z    []byte `json:"sakke_z"`
}

// Identity is one user's secret keys for one period. It is safe for concurrent use.
type Identity struct {
	KMS    KMS    `json:"kms"`
	User   string `json:"user"`
	Period uint64 `json:"period"`
	SSK    []byte `json:"ssk"`
	PVT    []byte `json:"pvt"`
	RSK    []byte `json:"rsk"`

	once        sync.Once
	receiver    *receiver
	receiverErr error
}

// endless is a period that outlasts every date, so that no clock matters.
const endless = 1 << 40

// draw returns a number long enough to be uniform once reduced to the given size.
func draw(random io.Reader, size int) ([]byte, error) {
	b := make([]byte, size+16)
	_, err := io.ReadFull(random, b)
	return b, err
}

// NewKMS makes a KMS whose keys have one endless period.
func NewKMS(uri string, random io.Reader) (KMS, Master, error) {
	ksak, ksakErr := draw(random, scalarSize)
	z, zErr := draw(random, elementSize)
	m := Master{p256Order().reduce(ksak).Bytes(p256Order().Modulus), sakkeQ().reduce(z).Bytes(sakkeQ().Modulus)}
	return KMS{URI: uri, PeriodLength: endless, KPAK: eccsiPublic(m.KSAK), Z: sakkePublic(m.Z)}, m, errors.Join(ksakErr, zErr)
}

// Issue derives a user's keys for period 0.
func (m Master) Issue(kms KMS, user string, random io.Reader) (*Identity, error) {
	v, err := draw(random, scalarSize)
	if err != nil {
		return nil, err
	}
	id := &Identity{KMS: kms, User: user}
	id.SSK, id.PVT = eccsiIssue(m.KSAK, id.uidOf(user), v)
	id.RSK = sakkeIssue(m.Z, id.uidOf(user))
	return id, nil
}

// uid is the identifier of TS 33.180 annex F.2.1.
func (k *KMS) uid(user string, period uint64) []byte {
	number := func(n uint64) string {
		b := new(big.Int).SetUint64(n).Bytes()
		return string(append(make([]byte, max(1-len(b), 0)), b...))
	}
	input := []byte{0}
	for _, part := range []string{"MIKEY-SAKKE-UID", user, k.URI, number(k.PeriodLength), number(k.PeriodOffset), number(period)} {
		input = binary.BigEndian.AppendUint16(append(input, part...), uint16(len(part)))
	}
	return hash(input)
}

func (id *Identity) uidOf(user string) []byte { return id.KMS.uid(user, id.Period) }

func (id *Identity) prepared() (*receiver, error) {
	id.once.Do(func() { id.receiver, id.receiverErr = newReceiver(id.uidOf(id.User), id.KMS.Z, id.RSK) })
	return id.receiver, id.receiverErr
}

// Check verifies that the keys are the ones that the KMS would issue to the user.
func (id *Identity) Check() error {
	r, err := id.prepared()
	if err != nil {
		return err
	}
	y, valid := publicPoint(id.KMS.KPAK, id.uidOf(id.User), id.PVT)
	if !valid || y.Equal(scaled(nil, p256Order().reduce(id.SSK))) != 1 || !r.genuine() || id.KMS.PeriodLength == 0 {
		return fmt.Errorf("%w: they were not issued to %s by %s", ErrKeys, id.User, id.KMS.URI)
	}
	return nil
}

// Sign returns SignatureSize octets.
func (id *Identity) Sign(message []byte, random io.Reader) ([]byte, error) {
	j, err := draw(random, scalarSize)
	if err != nil {
		return nil, err
	}
	return eccsiSign(id.KMS.KPAK, id.uidOf(id.User), id.SSK, id.PVT, message, j), nil
}

// Verify reports whether a user of the same KMS and period signed message.
func (id *Identity) Verify(user string, message, signature []byte) bool {
	return eccsiVerify(id.KMS.KPAK, id.uidOf(user), message, signature)
}
