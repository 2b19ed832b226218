// Package catchup keeps what was lately said in the radio's groups, and fetches from any member what
// it lacks: anti-entropy, as in Demers et al., 1987. docs/catch-up.md has the rules.
//
// Follow a text to a radio that was behind a hill:
//
//  1. Each member that heard it put its record on the shelf (shelf.go) as an Item (item.go).
//  2. Their beacons bear a digest of the shelf. The radio returns, and finds that unlike its own (digests.go).
//  3. It asks that member for a listing, and then for the records that it lacks (fetch.go, serve.go).
//     It asks one thing at a time, at a pace that it shares with all others who are behind (exchange.go).
//  4. Security verifies each record. It goes on the shelf, and to the part that shows it to the user.
//
// Speech has a record too, which describes it. The payloads come from the radio's own tapes (tapes.go)
// as far as it heard them, and the rest from whoever has them all (speech.go).
package catchup
