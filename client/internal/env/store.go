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
	KeyUpdate             []byte // never changed in place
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
	change(&st.state)
	st.changed = true
	for _, observer := range st.observers {
		observer()
	}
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
