package env

// Phrases asks the driver for synthesised speech. That is no Job, since it may hang, and must not
// hold up public-key work.
type Phrases struct {
	// Available says that the driver answers. If it does not, nothing is to be asked.
	Available bool

	fresh   []string // of this input
	onSound []func(phrase string, sound []int16)
}

// Ask has a phrase synthesised, ahead of those that were asked for before. No answer may come.
func (ps *Phrases) Ask(phrase string) { ps.fresh = append(ps.fresh, phrase) }

// OnSound adds something to call with each answer. The sound is empty if synthesis has failed,
// and must not be changed.
func (ps *Phrases) OnSound(take func(phrase string, sound []int16)) {
	ps.onSound = append(ps.onSound, take)
}

// Deliver takes an answer from the driver.
func (ps *Phrases) Deliver(phrase string, sound []int16) {
	for _, take := range ps.onSound {
		take(phrase, sound)
	}
}

// Flush returns the phrases of this input.
func (ps *Phrases) Flush() []string {
	fresh := ps.fresh
	ps.fresh = nil
	return fresh
}
