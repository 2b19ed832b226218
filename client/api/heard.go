package api

// Audience is who heard a burst of this radio's. Each list is of users, in order. HeardBy and
// MissedBy are not nil if the radios have been asked.
type Audience struct {
	// HeardBy are those whose radios say that they played all of it, or nearly.
	HeardBy []string `json:"heard_by,omitzero"`
	// MissedBy are the other members who are in range, or have been lately.
	MissedBy []string `json:"missed_by,omitzero"`
	// CannotSay are those who may have heard it, and whose radios do not report, such as standard
	// ones. One whose user is unknown is given by its IP address.
	CannotSay []string `json:"cannot_say,omitempty"`
}

// IsUnheard reports whether the radios have been asked, and none that is known can have heard.
func (a Audience) IsUnheard() bool { return a.HeardBy != nil && len(a.HeardBy)+len(a.CannotSay) == 0 }

// SentBurst is this radio's last.
type SentBurst struct {
	// Group is where it was spoken. It is empty for a private call.
	Group string `json:"group,omitempty"`
	// AgeSeconds is how long ago it ended.
	AgeSeconds float64 `json:"age_seconds"`
	// Audience is who heard it. Its fields are the burst's own in JSON.
	Audience
}

// MissedBurst is one that waits to be played.
type MissedBurst struct {
	// User is the talker.
	User string `json:"user"`
	// Group is where it was spoken.
	Group string `json:"group"`
	// Seconds is its length.
	Seconds float64 `json:"seconds"`
	// AgeSeconds is how long ago it ended.
	AgeSeconds float64 `json:"age_seconds"`
}
