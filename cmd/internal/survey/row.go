// Package survey logs the link to each peer during a walk, and plots the log.
//
// A Walk makes one link test after another and turns each into Rows, which a Log appends to a CSV
// file. WritePage reads that file back, so a page never shows what the file does not hold.
package survey

import "github.com/mcptt/mcptt/client/api"

// State is what one round found of one peer.
type State string

// The states.
const (
	Answered State = "answered"
	NoAnswer State = "no-answer" // The peer is still listed as in range, and answered nothing.
	Lost     State = "lost"      // It is no longer heard at all.
	NoLink   State = "no-link"   // This radio's link is down, as when it has left its access point's range.
	Alone    State = "alone"     // No peer has been heard yet, so the row names none.
	Untested State = "untested"  // The radio was busy or stopped, which says nothing about range.
)

// Row is one peer in one round. A figure that is unknown is nil.
type Row struct {
	// Time is when the round began, by the calendar. It is only shown, so a wrong date does no harm.
	Time string `json:"time"`
	// ElapsedS is the seconds from the survey's start to then.
	ElapsedS float64 `json:"elapsed_s"`
	// Here is this radio's position.
	Here *api.Location `json:"location,omitempty"`
	// Peer is a user's URI.
	Peer  string `json:"peer,omitempty"`
	State State  `json:"state"`
	// Loss is the percentage of signalling that would not get there and back.
	Loss *float64 `json:"loss_percent,omitempty"`
	// LossOut and LossBack are its parts, which only a peer that answers can tell apart.
	LossOut  *float64 `json:"loss_out_percent,omitempty"`
	LossBack *float64 `json:"loss_back_percent,omitempty"`
	// UnicastLoss is as Loss, on the path of private calls and of unicast copies.
	UnicastLoss *float64 `json:"unicast_loss_percent,omitempty"`
	// RoundTripMS is the round's median.
	RoundTripMS *float64 `json:"round_trip_ms,omitempty"`
	// There is the peer's position. Once the peer is lost it is the last known, and stale.
	There *api.Location `json:"peer_location,omitempty"`
	api.Offset
}

// totalLoss is in percent.
const totalLoss = 100.0
