package delivery

import "net/netip"

// This file lets the sender of a message say what copies it calls for.

// handling is what a datagram that is being sent calls for. The zero value is routine.
type handling struct {
	kind   handlingKind
	askers []netip.Addr // of an answer
}

type handlingKind uint8

const (
	routine  handlingKind = iota // a copy for those in need
	hastened                     // a copy for all, since the link may have turned bad unseen
	answer                       // a copy for those who asked
	beacon                       // a copy for those who may not know this radio
	bundled                      // it is for one member, and goes only in that member's bundle
	doubled                      // it is bundled, and also goes through the repeaters
)

func (d *Delivery) sendAs(h handling, send func()) {
	d.handling = h
	send()
	d.handling = handling{}
}

// Hasten has what send sends to a group reach every member at once. It is for the first of a
// message on which others must act, and not for its repeats.
func (d *Delivery) Hasten(send func()) { d.sendAs(handling{kind: hastened}, send) }

// Answer has what send sends to a group copied only to those who asked for it. It is for a message
// that every member may send at once, whose copies would else grow as the square of the group. It
// keeps askers.
func (d *Delivery) Answer(send func(), askers ...netip.Addr) {
	d.sendAs(handling{kind: answer, askers: askers}, send)
}

// KeepHandling is for the link.
func (d *Delivery) KeepHandling() func(send func()) {
	kept := d.handling
	return func(send func()) { d.sendAs(kept, send) }
}
