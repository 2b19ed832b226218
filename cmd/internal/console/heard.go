package console

import (
	"fmt"
	"slices"
	"strings"

	"charm.land/lipgloss/v2"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// This file shows who heard the last burst, what the user has missed, and what waits to be delivered.

// mostNamed is how many users of one list are named in one line.
const mostNamed = 6

// someNames names up to most users, and counts the rest.
func someNames(users []string, most int) string {
	switch {
	case len(users) <= most:
		return say.Names(users)
	case most == 0:
		return fmt.Sprint(len(users))
	default:
		return fmt.Sprintf("%s +%d", say.Names(users[:most]), len(users)-most)
	}
}

// audienceWords fits a width by counting in place of naming. Those who missed the burst are named longest.
func audienceWords(a api.Audience, width int) string {
	word := func(missed, others int) string {
		return say.Join(" · ",
			say.If(a.IsUnheard(), "NOBODY HEARD"),
			say.If(len(a.MissedBy) > 0, "missed by "+someNames(a.MissedBy, missed)),
			say.If(len(a.HeardBy) > 0, "heard by "+someNames(a.HeardBy, others)),
			say.If(len(a.CannotSay) > 0, someNames(a.CannotSay, others)+" cannot say"))
	}
	wordings := []string{word(mostNamed, mostNamed)}
	for named := mostNamed; named >= 0; named-- {
		wordings = append(wordings, word(named, 0))
	}
	return firstThatFits(width, wordings...)
}

func (m *model) audienceLine() []string {
	b := m.status.LastBurst
	if b == nil {
		return nil
	}
	if m.callWith("granted") != nil { // The verdict on the burst before must not be taken for one on this.
		return []string{""}
	}
	age := " " + say.Age(b.AgeSeconds) + " "
	width := m.width - len(age)
	lead := say.If(!m.isNarrow(), "Last burst: ")
	words := audienceWords(b.Audience, width-len(lead)-3)
	switch {
	case words == "":
		return nil
	case b.IsUnheard():
		return []string{m.bar(bad, spread("✕ "+lead+words, age, m.width-1))}
	case len(b.MissedBy) > 0:
		words = caution.Render(" ! " + lead + words)
	case len(b.HeardBy) > 0:
		words = good.Render(" ✓ " + lead + words)
	default:
		words = " ? " + lead + words
	}
	return []string{spread(words, faint.Render(age), m.width)}
}

// heardMark is for a peer's row. It is empty until there has been a burst.
func (m *model) heardMark(user string) string {
	switch b := m.status.LastBurst; {
	case b == nil:
		return ""
	case slices.Contains(b.HeardBy, user):
		return good.Render("✓ ")
	case slices.Contains(b.MissedBy, user):
		return bad.Render("✕ ")
	case slices.Contains(b.CannotSay, user):
		return "? "
	default:
		return "  "
	}
}

func (m *model) missedLine() []string {
	missed := m.status.Missed
	if len(missed) == 0 {
		return nil
	}
	var each, wordings []string
	for _, b := range missed[:min(len(missed), mostNamed)] {
		each = append(each, say.Name(b.User)+" "+say.Age(b.AgeSeconds))
		more := say.If(len(each) < len(missed), fmt.Sprint(" +", len(missed)-len(each)))
		wordings = append(wordings, fmt.Sprintf("%d MISSED: %s%s", len(missed), strings.Join(each, ", "), more))
	}
	slices.Reverse(wordings)
	const key = "  [l] play "
	return []string{m.bar(caution, spread(firstThatFits(m.width-1-len(key), wordings...), key, m.width-1))}
}

func (m *model) waitingLine() []string {
	if m.status.WaitingTexts == 0 {
		return nil
	}
	return []string{" ✉ " + say.WaitingTexts(m.status.WaitingTexts)}
}

// details names everyone whom the banners only count, in exactly height lines.
func (m *model) details(height int) []string {
	lines := []string{heading("Who heard your last burst", m.width)}
	list := func(style lipgloss.Style, label string, users []string) {
		if len(users) > 0 {
			words := style.Render(fmt.Sprintf("%s %d:", label, len(users))) + " " + say.Names(users)
			for line := range strings.SplitSeq(lipgloss.Wrap(words, max(m.width-2, 8), ""), "\n") {
				lines = append(lines, " "+line)
			}
		}
	}
	if b := m.status.LastBurst; b != nil {
		list(bad, "Missed by", b.MissedBy)
		list(good, "Heard by", b.HeardBy)
		list(bold, "No way to tell for", b.CannotSay)
	}
	if len(lines) == 1 {
		lines = append(lines, " Nobody has reported on a burst of yours.")
	}
	if len(m.status.Missed) > 0 {
		lines = append(lines, heading("What you missed", m.width))
	}
	for _, b := range m.status.Missed {
		lines = append(lines, " "+say.Missed(b))
	}
	if len(lines) > height && height > 0 {
		lines[height-1] = " and more: see mcptt status"
	}
	return append(lines, make([]string, height)...)[:height]
}
