// Package security protects what a radio with keys sends, and judges what it receives. It
// knows no calls: the layers above say which key protects an endpoint. docs/security.md says what
// it promises, and docs/keyformats.md has the messages.
//
//   - Keyring holds the keys, takes an update of them, and counts what is rejected.
//   - Sealer puts signalling into envelopes, and takes it out of those that are genuine and fresh.
//   - Streams opens SRTP and SRTCP, and a Protector makes them.
//   - CallKeys keys a private call: by an ephemeral exchange, or else with MIKEY-SAKKE.
//
// On an open radio each of them lets everything through.
//
// An envelope shows only that some holder of a shared key has made it, at some time. The rest is
// the work of a scheme. Follow a text from a radio that is new here, in certified.go:
//
//  1. Its epoch is not in senders.go, so it is held, and challenges.go sends a nonce.
//  2. That radio returns the nonce in a signed proof (proofs.go), which ties its uptime to ours. So
//     the age of each of its envelopes is known, with no calendar. Beacons need no more.
//  3. identity.go verifies the proof. That is public-key work, so unless something waits for it, as
//     the text does, it is done when there is no other.
//  4. signing.go knows that a text must be signed by its sender, and verifies that. It is delivered.
//
// The files whose names begin with v1 are the scheme of the first release's key files.
package security
