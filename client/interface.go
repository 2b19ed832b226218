package client

import (
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/offnet"
)

// Never is the Deadline of a UE with nothing to wait for.
const Never = offnet.Never

// Codes of the health warnings that the UE acts on. A driver may Report others too.
const (
	WarnLink       = env.WarnLink
	WarnMicrophone = env.WarnMicrophone
)

// The layers have these types too, and the UE converts them as they cross.

// Clock is the time of an input.
type Clock struct {
	Mono time.Duration // since any fixed moment, suspend included; runs every timer
	Wall time.Time     // only stamps events and messages, and may jump
}

// State is what the user has set that must outlive a restart. A driver stores it, and need not
// look inside.
type State struct {
	Emergency  bool   `json:"emergency,omitempty"`   // the user is in emergency
	AlertGroup string `json:"alert_group,omitempty"` // that is being alerted
	// AliasesOn and AliasesOff are changes to the aliases in the settings.
	AliasesOn  []string    `json:"aliases_on,omitempty"`
	AliasesOff []string    `json:"aliases_off,omitempty"`
	Forward    api.Forward `json:"forward,omitzero"`   // the standing rule for private calls
	Selected   string      `json:"selected,omitempty"` // group
	// SSRCs is kept for the first release, which counts them. This one draws each at random.
	SSRCs uint32 `json:"ssrcs,omitempty"`
	// KeyUpdate is the latest that the radio has taken. It holds no secret in the clear.
	KeyUpdate []byte `json:"key_update,omitempty"`
	// ToldTexts and HeardBursts are the IDs, of eight octets each, of the latest that the user has had.
	// Other radios offer them again after a restart.
	ToldTexts   []byte `json:"told_texts,omitempty"`
	HeardBursts []byte `json:"heard_bursts,omitempty"`
	// WaitingTexts are the user's private texts that have not been reported delivered.
	WaitingTexts []WaitingText `json:"waiting_texts,omitempty"`
	// CancelledAlert is the group of the user's last alert, while other radios may still carry that.
	CancelledAlert string `json:"cancelled_alert,omitempty"`
	// UnplayedBursts counts the missed ones that wait in memory, so that their loss can be told.
	UnplayedBursts int `json:"unplayed_bursts,omitempty"`
}

// WaitingText has the UUID, the recipient and the words of one, and when it was sent.
type WaitingText = env.WaitingText

// Link is the state of the network link.
type Link struct {
	Iface string     // the interface's name
	Addr  netip.Addr // this radio's, on it
	Err   error      // why it is down; nil if it is up
	// Standby says that it is down by choice, which is no fault.
	Standby bool
}

// Datagram is a UDP datagram.
type Datagram struct {
	From, To netip.AddrPort // From is unset on one that is to be sent
	Payload  []byte
	Far      bool // on the second link of a repeater that joins two
	// OnLink says of one that is to be sent that it is for a neighbour, or by broadcast for all of
	// them, and must never go to a router.
	OnLink bool
	// Waited is how long one that has come was in this host's queues, if that is known. A busy
	// host is then not taken for a slow link.
	Waited time.Duration
}

// Ticket is the caller's own number for a request.
type Ticket uint64

// Reply is the outcome of a request. Each request that is not abandoned gets exactly one.
type Reply struct {
	Ticket Ticket
	Result api.Result // if Err is nil
	Err    *api.Error
}

// Job is public-key work, too slow for the goroutine that owns the UE.
type Job env.Job

// Work does the job. It touches nothing of the UE, and may run on any goroutine.
func (j *Job) Work() { (*env.Job)(j).Work() }

// Recording is a burst that was heard.
type Recording struct {
	Time        time.Time // of its end
	Group, User string    // as the peers state them
	Sound       []int16   // at pcm.Rate
	Serial      uint64    // tells it from the UE's other recordings
}

// Config is what a UE starts from.
type Config struct {
	// Settings are to come from package config, and must not change afterwards.
	Settings *config.Settings
	// State is as last stored, or empty.
	State State
	// Seed is that of every random choice, keys included. Outside a simulation it must come
	// from crypto/rand.
	Seed [32]byte
	// Speaks says that the driver synthesises Output.Phrases. Without that, prompts are tones.
	Speaks bool
	// SinceBoot is for how long the machine had run when Clock.Mono was 0. It times waiting texts across a restart.
	SinceBoot time.Duration
}

// Output is what one input caused. It is valid until the next input.
type Output struct {
	// Listen, unless nil, is the new set of endpoints to hear, beside the radio's own
	// signalling port. It must take effect before Send.
	Listen     []netip.AddrPort
	Send       []Datagram  // in order; one that fails is for SendFailed
	Events     []api.Event // for the user
	Replies    []Reply     // to this request, or to earlier ones
	Store      *State      // unless nil, to be made durable before Replies are given
	Recordings []Recording // whole bursts, if the settings ask for them; see also Hearing
	Jobs       []*Job      // each to be worked, and handed to Finish
	Phrases    []string    // each to be synthesised, the last first, and handed to Synthesised

	Deadline time.Duration // of the next Advance
	Capture  bool          // the microphone is wanted
	Playing  bool          // Play has, or is about to have, sound
	InCall   bool          // in any state
	Talking  bool          // with the floor, in its only call, so that no sound is expected
}
