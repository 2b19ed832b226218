package security

import (
	"bytes"
	"crypto/rand"
	"testing"

	"github.com/mcptt/mcptt/client/internal/credential"
)

func seedOf(n byte) []byte { return bytes.Repeat([]byte{n}, credential.SeedSize) }

func TestAnAnswerMustBeSignedForThisOfferByACertifiedRadio(t *testing.T) {
	issuer, stranger := credential.NewIssuer(seedOf(100)), credential.NewIssuer(seedOf(101))
	radio := func(by credential.Issuer, n byte, user string) *ownKeys {
		const isRepeater = false
		secrets := credential.NewSecrets(seedOf(n))
		certificate, _ := by.Certify(uint32(n), user, isRepeater, secrets)
		return &ownKeys{issuer.Authority(), certificate, secrets}
	}
	alice, bob := radio(issuer, 1, "alice"), radio(issuer, 2, "bob")
	eliza := radio(issuer, 3, "eliza")
	secret, _ := drawSecret(rand.Reader)
	other, _ := drawSecret(rand.Reader)
	for name, c := range map[string]struct {
		callee, caller *ownKeys
		offer          [32]byte
		isGood         bool
	}{
		"genuine":               {bob, alice, shareOf(secret), true},
		"another's certificate": {&ownKeys{certificate: bob.certificate, secrets: eliza.secrets}, alice, shareOf(secret), false},
		"another authority's":   {radio(stranger, 2, "bob"), alice, shareOf(secret), false},
		"to another caller":     {bob, eliza, shareOf(secret), false},
		"to another offer":      {bob, alice, shareOf(other), false},
	} {
		x, _ := c.callee.answerOffer(c.caller.certificate, c.offer, rand.Reader)
		agreed, err := alice.checkAnswer(secret, x.answer)
		if (err == nil) != c.isGood || (c.isGood && !bytes.Equal(agreed.media.Secret, x.agreed.media.Secret)) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
