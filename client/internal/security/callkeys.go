package security

import (
	"cmp"
	"errors"
	"io"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/keywire"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/mikey"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport/secure"
)

const (
	// maxOpening is how many callers' keys may be waiting to be opened.
	maxOpening = 4
	// maxHeldAnswers is how many of a callee's messages wait while its answer is verified.
	maxHeldAnswers = 16
)

// CallKey is a private call's key.
type CallKey struct {
	// Message is the I_MESSAGE that carries a key of MIKEY-SAKKE, in base64. Only the caller has it.
	Message string

	sakke      secure.Key
	generation *keys.Generation // of that
	exchange   *exchange        // or nil
}

// PrivateStreams are the two directions of a private call.
type PrivateStreams struct{ Outgoing, Incoming *secure.Stream }

// Streams returns those of the call's caller, or else of its callee.
func (k *CallKey) Streams(isCaller bool) (PrivateStreams, error) {
	key := k.sakke
	if k.exchange != nil {
		if k.exchange.agreed == nil {
			return PrivateStreams{}, secure.ErrUnprotected
		}
		key = k.exchange.agreed.media
	}
	outgoing, outErr := secure.PrivateStream(key, isCaller)
	incoming, inErr := secure.PrivateStream(key, !isCaller)
	return PrivateStreams{Outgoing: outgoing, Incoming: incoming}, cmp.Or(outErr, inErr)
}

// CallKeys keys private calls end to end. It is only for a radio with keys.
type CallKeys struct {
	clock    *env.Clock
	jobs     *env.Jobs
	counters *api.Counters
	keyring  *Keyring

	opening    []*opening
	usedKeys   list.Recent[[mikey.KeySize]byte]
	usedOffers list.Recent[keywire.Share]
}

// opening is a SETUP REQUEST whose key is being opened.
type opening struct {
	caller    string
	callID    uint16
	withdrawn bool
}

// heldAnswer is a message of the callee's, and what takes it if it is genuine.
type heldAnswer struct {
	from Origin
	then func()
}

// NewCallKeys does its arithmetic as jobs.
func NewCallKeys(d Deps) *CallKeys {
	return &CallKeys{clock: d.Clock, jobs: d.Jobs, counters: d.Counters, keyring: d.Keyring}
}

// exchanges is false for standard peers and the first release's, who know only MIKEY-SAKKE.
func (ck *CallKeys) exchanges() bool { return ck.keyring.IsSealing() && ck.keyring.IsCertified() }

// IsBusy reports whether this radio has public-key work in hand, behind which a signature waits.
func (ck *CallKeys) IsBusy() bool { return ck.jobs.BusyFor() > 0 }

// Draw makes a key for a call to user, and calls done in a later input.
func (ck *CallKeys) Draw(user string, done func(*CallKey, error)) {
	if !ck.exchanges() {
		env.Offload(ck.jobs, ck.sakkeDrawer(user), done)
		return
	}
	env.Offload(ck.jobs, func(random io.Reader) (*CallKey, error) {
		secret, err := drawSecret(random)
		if err != nil {
			return nil, err
		}
		return &CallKey{exchange: &exchange{peer: user, isCaller: true, offer: shareOf(secret), secret: secret}}, nil
	}, done)
}

// Open calls done in a later input with the key of a SETUP REQUEST, or with nil if that has no
// good one of MIKEY-SAKKE. It never does for a repeat, or if the caller has given up.
func (ck *CallKeys) Open(from Origin, setup monp.Message, done func(*CallKey)) {
	switch {
	case ck.find(setup) != nil:
	case len(ck.opening) >= maxOpening:
		ck.counters.Limited++
	case ck.exchanges():
		ck.answer(from, setup, done)
	default:
		ck.openSAKKE(from, setup, done)
	}
}

func (ck *CallKeys) answer(from Origin, setup monp.Message, done func(*CallKey)) {
	if from.body.Offer == nil { // It upgrades a call that this radio no longer has.
		return
	}
	own, caller := ck.keyring.own, from.body.Signed.Certificate
	offer := from.body.Offer.Share
	isNew := ck.usedOffers.Add(offer)
	if !isNew {
		ck.counters.Replayed++
		return
	}
	endOpening := ck.beginOpening(setup)
	env.Offload(ck.jobs, func(random io.Reader) (*exchange, error) { return own.answerOffer(caller, offer, random) }, func(x *exchange, err error) {
		isWanted := endOpening()
		switch {
		case err != nil:
			ck.keyring.reject(from.Addr, err)
		case isWanted && !ck.keyring.leavesOut(caller):
			done(&CallKey{exchange: x})
		}
	})
}

// beginOpening returns what ends that, and reports whether the call is still wanted.
func (ck *CallKeys) beginOpening(setup monp.Message) (end func() (isWanted bool)) {
	o := &opening{caller: setup.Caller, callID: setup.CallID}
	ck.opening = append(ck.opening, o)
	return func() bool {
		ck.opening = list.Without(ck.opening, o)
		return !o.withdrawn
	}
}

// Withdraw notes that a caller has given up while its key was being opened.
func (ck *CallKeys) Withdraw(from Origin, release monp.Message) {
	isSigned := from.body != nil && from.body.Offer != nil
	if o := ck.find(release); o != nil && (isSigned || !ck.exchanges()) {
		o.withdrawn = true
	}
}

func (ck *CallKeys) find(m monp.Message) *opening {
	return list.Find(ck.opening, func(o *opening) bool { return o.caller == m.Caller && o.callID == m.CallID })
}

// Admit calls then, now or in a later input, if a message of a private call is from its other end.
// Only a key from an exchange can show that, so with any other it always does.
func (ck *CallKeys) Admit(key *CallKey, from Origin, then func()) {
	if key == nil || key.exchange == nil {
		then()
		return
	}
	switch x, body := key.exchange, from.body; {
	case body.Offer != nil: // The caller signs until she has our answer.
		if x.answer != nil && body.Offer.Share == x.offer && body.Signed.Certificate.Radio == x.agreed.peer.Radio {
			then()
		}
	case x.agreed != nil:
		ck.admitAgreed(x, heldAnswer{from, then})
	case body.InCall.Answer == nil || body.InCall.Answer.Certificate.User != x.peer:
		ck.keyring.rejectPosing(from.Addr, x.peer)
	case len(x.waiting) == maxHeldAnswers:
		ck.counters.Limited++
	default:
		x.waiting = append(x.waiting, heldAnswer{from, then})
		if len(x.waiting) == 1 {
			ck.verifyAnswer(x)
		}
	}
}

func (ck *CallKeys) admitAgreed(x *exchange, m heldAnswer) {
	err := x.accept(m.from.body)
	switch answer := m.from.body.InCall.Answer; {
	case err == nil:
		m.then()
	case errors.Is(err, secure.ErrReplayed):
		ck.counters.Replayed++
	case answer != nil && answer.Certificate.User == x.peer: // Another radio of that user may have answered too.
		ck.counters.Forged++
	default:
		ck.keyring.rejectPosing(m.from.Addr, x.peer)
	}
}

// verifyAnswer takes the first that waits. A false one only lets the next have its turn.
func (ck *CallKeys) verifyAnswer(x *exchange) {
	own, secret := ck.keyring.own, x.secret
	first := x.waiting[0].from
	env.Offload(ck.jobs, func(io.Reader) (*agreement, error) { return own.checkAnswer(secret, first.body.InCall.Answer) }, func(agreed *agreement, err error) {
		if err != nil || ck.keyring.leavesOut(agreed.peer) {
			ck.keyring.rejectPosing(first.Addr, x.peer)
			x.waiting = x.waiting[1:]
			if len(x.waiting) > 0 {
				ck.verifyAnswer(x)
			}
			return
		}
		waiting := x.waiting
		x.waiting = nil
		x.secret = nil
		x.agreed = agreed
		for _, m := range waiting {
			ck.admitAgreed(x, m)
		}
	})
}

// IsVoid reports whether an update has ended the trust in a call's key. One of MIKEY-SAKKE does not
// say which of a user's radios has it, so every update does.
func (ck *CallKeys) IsVoid(key *CallKey) bool {
	switch {
	case key == nil:
		return false
	case key.exchange == nil:
		return !ck.keyring.isHeld(key.generation)
	default:
		agreed := key.exchange.agreed
		return ck.keyring.HasNoVoice() || (agreed != nil && ck.keyring.leavesOut(agreed.peer))
	}
}

// belongsToCall reports whether a message is one that a call's key authenticates.
func belongsToCall(m monp.Message, e ext.Elements) bool {
	return m.Type.IsPrivate() || e.Kind == ext.Alive
}

func (c *certified) sendInCall(o *outgoing) {
	switch key := o.call; {
	case key == nil || key.exchange == nil:
		c.counters.SendErrors++
	case key.exchange.agreed != nil:
		c.sendContent(FleetScope, key.exchange.authenticated(c.link.Addr(), o.payload), o.to...)
	default:
		offer := keywire.Offer{Share: key.exchange.offer}
		c.sendSigned(o, offer.Octets(o.payload))
	}
}
