package group

// TypeChanger returns the user who gave a group's call its present type, who need not be the one
// who started it. It is "" if that is not known.
func (gs *Groups) TypeChanger(id string) string {
	g := gs.ByID(id)
	if g == nil {
		return ""
	}
	return g.machine.Call().Changer
}
