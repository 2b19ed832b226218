package say

import (
	"fmt"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

// Audience words who heard a burst. It is empty if nobody was asked.
func Audience(a api.Audience) string {
	heard := If(len(a.HeardBy) > 0, "heard by "+Names(a.HeardBy))
	if a.IsUnheard() {
		heard = "NOBODY HEARD"
	}
	return Join("; ", heard, If(len(a.MissedBy) > 0, "missed by "+Names(a.MissedBy)), If(len(a.CannotSay) > 0, Names(a.CannotSay)+" cannot say"))
}

// Age words how long ago something was.
func Age(seconds float64) string {
	switch age := time.Duration(seconds * float64(time.Second)).Round(time.Second); {
	case age < time.Minute:
		return fmt.Sprintf("%.0f s ago", age.Seconds())
	case age < 2*time.Hour:
		return fmt.Sprintf("%.0f min ago", age.Minutes())
	default:
		return fmt.Sprintf("%.0f h ago", age.Hours())
	}
}

// Missed words a burst that was.
func Missed(m api.MissedBurst) string {
	return fmt.Sprintf("%s in %s, %.1f s long, %s", Name(m.User), Name(m.Group), m.Seconds, Age(m.AgeSeconds))
}

func missedIn(e api.Event) api.MissedBurst {
	return api.MissedBurst{User: e.User, Group: e.Group, Seconds: e.Seconds, AgeSeconds: e.AgeSeconds}
}

// lateness words how a text or an alert has come, if it has come late.
func lateness(e api.Event) string {
	return Join(", ", If(e.AgeSeconds > 0, "sent "+Age(e.AgeSeconds)), If(e.By != "" && e.By != e.User, "carried by "+Name(e.By)),
		If(e.Type == api.TextReceived && e.Unconfirmed, "age unproven"))
}
