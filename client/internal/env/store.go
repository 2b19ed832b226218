package env

import (
	"slices"

	"github.com/mcptt/mcptt/client/api"
)

// State is what must outlive a restart. It converts to client.State, which describes the fields
// and gives their stored names.
type State struct {
	Emergency             bool
	AlertGroup            string
	AliasesOn, AliasesOff []string
	Forward               api.Forward
	Selected              string
	SSRCs                 uint32
	// These are never changed in place.
	KeyUpdate              []byte
	ToldTexts, HeardBursts []byte
	WaitingTexts           []WaitingText
	CancelledAlert         string
	UnplayedBursts         int
}

// WaitingText is a private text of the user's that its recipient has not reported.
type WaitingText struct {
	ID   []byte `json:"id"` // its UUID
	To   string `json:"to"`
	Text string `json:"text"`
	// SentUTC is in seconds since 1970, by this radio's calendar, and SentUptime in seconds since its machine
	// booted. Its age is known for as long as the two agree.
	SentUTC    uint64 `json:"sent_utc"`
	SentUptime int64  `json:"sent_uptime"`
}

// Store holds the State, and knows when the driver must write it down.
type Store struct {
	state     State
	changed   bool
	observers []func()
}

// NewStore starts from what was last stored.
func NewStore(state State) *Store { return &Store{state: state} }

// State returns the state as it is. Its slices are to be changed only through Update.
func (st *Store) State() State { return st.state }

// InEmergency reports whether the user is in emergency.
func (st *Store) InEmergency() bool { return st.state.Emergency }

// Update changes the state, and has it stored.
func (st *Store) Update(change func(*State)) {
	st.UpdateQuietly(change)
	for _, observer := range st.observers {
		observer()
	}
}

// UpdateQuietly is Update for what no other part of the UE, and no other radio, needs to know.
func (st *Store) UpdateQuietly(change func(*State)) {
	change(&st.state)
	st.changed = true
}

// Observe has a part of the UE told of each Update.
func (st *Store) Observe(observer func()) { st.observers = append(st.observers, observer) }

// Flush returns a copy of the state if this input has updated it, and else nil.
func (st *Store) Flush() *State {
	if !st.changed {
		return nil
	}
	st.changed = false
	state := st.state
	state.AliasesOn = slices.Clone(state.AliasesOn)
	state.AliasesOff = slices.Clone(state.AliasesOff)
	return &state
}
