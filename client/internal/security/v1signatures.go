package security

import (
	"io"
	"slices"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

// v1SignerOf returns who must have signed a message for receiver, with ECCSI, or "" if nobody need.
func v1SignerOf(m monp.Message, e ext.Elements, receiver string) string {
	switch {
	case endsUrgency(m):
		return m.Changer
	case m.Type == monp.AlertCancel:
		return m.Originator
	case m.Type == monp.PrivateEmergencyCancel && m.Caller == receiver:
		return m.Callee
	case m.Type == monp.PrivateSetup, m.Type == monp.PrivateEmergencyCancel:
		return m.Caller
	case e.Kind == ext.RemoteCall, e.Kind == ext.Proof && e.Signed:
		return e.From
	default:
		return ""
	}
}

// isSignedAsDue reports whether the envelope names the signer that its message needs, and has
// no signature if that needs none. It verifies nothing.
func (e *v1Envelope) isSignedAsDue(receiver string) bool {
	signer := v1SignerOf(e.message, e.elements, receiver)
	if signer == "" {
		return e.signature == nil
	}
	return e.signature != nil && e.signature.Signer == signer
}

// sign hands then the body of an envelope for the message.
func (v *version1) sign(g *keys.Generation, message []byte, then func(body []byte)) {
	signed, epoch := secure.Signed{Signer: v.settings.ID, Uptime: v.clock.Now(), Message: message}, v.epoch
	v.made.do(g, message, func(random io.Reader) (body []byte, err error) {
		signed.Value, err = g.Identity.Sign(signed.Covers(epoch), random)
		return signed.Body(), err
	}, then)
}

// verify calls then: at once if the envelope has no signature, and never if it has a bad one.
func (v *version1) verify(e *v1Envelope, then func()) {
	signature, g := e.signature, e.generation()
	if signature == nil {
		then()
		return
	}
	covered := signature.Covers(e.Epoch)
	input := slices.Concat(covered, signature.Value)
	if !v.checked.hasRoomFor(g, input) {
		v.counters.Limited++
		return
	}
	v.checked.do(g, input, func(io.Reader) ([]byte, error) {
		if slices.Contains(g.LeftOut, signature.Signer) || !g.Identity.Verify(signature.Signer, covered, signature.Value) {
			return nil, secure.ErrForged
		}
		return signature.Value, nil
	}, func(good []byte) {
		if good != nil {
			then()
		} else {
			v.keyring.reject(e.origin.Addr, secure.ErrForged)
		}
	})
}
