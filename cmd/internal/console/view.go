package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// styleOn turns on an attribute of a style.
const styleOn = true

// Colour only underlines what the words already say, so NO_COLOR loses nothing.
var (
	plain   = lipgloss.NewStyle()
	bold    = plain.Bold(styleOn)
	faint   = plain.Faint(styleOn)
	good    = bold.Foreground(lipgloss.Green)
	busy    = bold.Foreground(lipgloss.Cyan)
	caution = plain.Foreground(lipgloss.Yellow)
	bad     = bold.Foreground(lipgloss.Red)
)

// fit cuts or pads one line to a width.
func fit(line string, width int) string {
	line = plain.MaxWidth(max(width, 1)).Render(line)
	return line + strings.Repeat(" ", max(width-lipgloss.Width(line), 0))
}

// spread puts left and right at the two ends of a line.
func spread(left, right string, width int) string {
	return fit(left, width-lipgloss.Width(right)) + right
}

func (m *model) View() tea.View {
	lines := slices.Concat([]string{m.header()}, m.floorBox(), m.banners())
	footer := m.footer()
	lines = append(lines, m.body(max(m.height-len(lines)-len(footer), 0))...)
	lines = append(lines[:min(len(lines), max(m.height-len(footer), 0))], footer...)
	for i, line := range lines {
		lines[i] = fit(line, m.width)
	}
	view := tea.NewView(strings.Join(lines, "\n"))
	view.AltScreen = true
	view.ReportFocus = true
	view.KeyboardEnhancements = tea.KeyboardEnhancements{ReportEventTypes: true, ReportAllKeysAsEscapeCodes: true, ReportAssociatedText: true}
	return view
}

// body fills the lines between the banners and the footer.
func (m *model) body(height int) []string {
	if m.showsDetails {
		return m.details(height)
	}
	lists := m.chosenPeer()
	if height/2 > 2 { // Less would hold little but their headings, and crowd out the log.
		lists = append(m.lists(height/2), lists...)
	}
	return append(lists, m.logLines(height-len(lists))...)
}

// isNarrow reports whether the screen has room for only one list.
func (m *model) isNarrow() bool { return m.width < 72 }

func (m *model) header() string {
	s := m.status
	if m.lost != nil {
		return bold.Render(" mcptt")
	}
	link := say.Safe(s.Link.Iface) + " " + s.Link.Addr
	protection := good.Render(s.Protection)
	if !s.Link.Up {
		link = bad.Render(link + cmp.Or(say.If(s.Link.Standby, "on standby"), "DOWN"))
	}
	if s.Protection == "open" {
		protection = caution.Render("open")
	}
	return spread(bold.Render(" "+say.Name(s.ID)), say.Join(" · ", link, say.If(len(s.Repeaters) > 0, "repeater"), protection)+" ", m.width)
}

func (m *model) callWith(floors ...string) *api.CallStatus {
	var found *api.CallStatus
	for i, c := range m.status.Calls {
		if slices.Contains(floors, c.Floor) && (found == nil || c.Selected) {
			found = &m.status.Calls[i]
		}
	}
	return found
}

func place(c *api.CallStatus) string {
	return cmp.Or(say.Name(c.Group), say.Name(c.Peer)+" (private)")
}

// floor returns the state of PTT in a few words, and a line more.
func (m *model) floor() (style lipgloss.Style, state, detail string) {
	start, stop := "hold SPACE to talk", "let go of SPACE to stop"
	if !m.releases {
		start, stop = "SPACE toggles: press to talk", "SPACE toggles: press again to stop"
	}
	hint := cmp.Or(say.If(m.press != nil, stop), start)
	target := say.Name(m.selectedGroup())
	for i, c := range m.status.Calls {
		if c.Selected {
			target = place(&m.status.Calls[i])
		}
	}
	ours := m.callWith("granted")
	waiting := m.callWith("queued")
	theirs := m.callWith("taken")
	switch {
	case m.lost != nil:
		return bad, "✕ NO RADIO, reconnecting", say.Safe(m.lost.Error())
	case !m.status.Link.Up:
		return bad, "✕ OFF THE AIR", "you cannot be heard"
	case ours != nil:
		return good, "▲ ON AIR to " + place(ours), say.Join(" · ", hint, say.If(ours.Queue != nil, "waiting: "+say.Names(ours.Queue)))
	case waiting != nil:
		return caution, fmt.Sprintf("… QUEUED, number %d, while %s talks", waiting.Position, cmp.Or(say.Name(waiting.Talker), "someone")), hint
	case m.press != nil && m.press.ended && m.callWith("requested") == nil:
		return bad, "✕ NOT ON AIR", "let go, and press again"
	case m.press != nil && m.callWith("") == nil:
		return caution, "… ASKING to talk to " + target, hint
	case theirs != nil:
		return busy, "▼ " + cmp.Or(say.Name(theirs.Talker), "someone") + " is talking" + say.If(theirs.Group != "", " in "+say.Name(theirs.Group)), hint
	case m.status.Audio.MicOpen:
		return good, "▲ MICROPHONE OPEN to " + target, hint
	default:
		return bold, "○ READY, PTT goes to " + target, hint
	}
}

func (m *model) floorBox() []string {
	const cells, quietestDB = 12, -60
	style, state, detail := m.floor()
	lit := min(max(int((quietestDB-m.status.Audio.LevelDB)*cells/quietestDB), 0), cells)
	meter := say.If(m.lost == nil, faint.Render(" mic ")+style.Render(strings.Repeat("█", lit))+faint.Render(strings.Repeat("·", cells-lit)))
	if m.isNarrow() && !m.status.Audio.MicOpen {
		meter = ""
	}
	inside := max(m.width-4, 1)
	box := plain.Border(lipgloss.RoundedBorder()).BorderForeground(style.GetForeground()).Padding(0, 1)
	return strings.Split(box.Render(fit(spread(style.Render(state), meter, inside), inside)+"\n"+fit(detail, inside)), "\n")
}

// bar draws text in reverse across the whole screen.
func (m *model) bar(style lipgloss.Style, text string) string {
	return style.Reverse(styleOn).Render(fit(" "+text, m.width))
}

// banners returns what stands, the most urgent first, in as many lines as the screen can spare.
func (m *model) banners() []string {
	const mostNotices, otherLines = 4, 8
	news := slices.Concat(m.audienceLine(), m.missedLine(), m.waitingLine())
	room := max(m.height-otherLines, 2)
	notices := m.notices(min(max(room-len(news), 2), mostNotices))
	lines := append(notices, news...)
	return lines[:min(len(lines), room)]
}

// notices returns emergencies, calls that ring and warnings.
func (m *model) notices(most int) (lines []string) {
	banner := func(style lipgloss.Style, text string) {
		lines = append(lines, m.bar(style, text))
	}
	if m.status.Emergency {
		banner(bad, "YOU ARE IN EMERGENCY · e cancels it")
	}
	for _, c := range m.status.Calls {
		if c.State == api.Ringing && !c.Outgoing {
			banner(busy, "RINGING: "+say.Call(c.Kind, c.Type, c.Group, c.Peer)+" · a answers, r rejects")
		}
	}
	for _, a := range m.status.Alerts {
		if a.User != m.status.ID {
			banner(bad, m.alertWords(a))
		}
	}
	for _, w := range m.status.Warnings {
		lines = append(lines, caution.Render(" ! "+say.Safe(w.Text)))
	}
	if len(lines) > most {
		lines = append(lines[:most-1], fmt.Sprintf(" and %d more: see mcptt status", len(lines)-most+1))
	}
	return lines
}

// alertWords leaves out what does not fit, the least needed first.
func (m *model) alertWords(a api.AlertFrom) string {
	who, in := "EMERGENCY: "+say.Name(a.User), " in "+say.Name(a.Group)
	doubt := say.If(a.Unconfirmed, "unconfirmed")
	age := say.If(a.AgeSeconds > 0, say.Age(a.AgeSeconds))
	where := cmp.Or(say.Offset(a.Offset), say.Place(a.Location))
	return firstThatFits(m.width-1,
		say.Join(" · ", who+in, say.Offset(a.Offset), say.Place(a.Location), say.Carried(a), doubt),
		say.Join(" · ", who+in, where, say.Carried(a), doubt),
		say.Join(" · ", who+in, where, age, doubt),
		say.Join(" · ", who, where, age, doubt),
		say.Join(" ", "SOS", say.Name(a.User), say.ShortOffset(a.Offset), age, doubt))
}

// firstThatFits returns the last if none does.
func firstThatFits(width int, wordings ...string) string {
	for _, words := range wordings {
		if lipgloss.Width(words) <= width {
			return words
		}
	}
	return wordings[len(wordings)-1]
}

func heading(title string, width int) string {
	return " " + bold.Render(title) + " " + faint.Render(strings.Repeat("─", max(width-len(title)-3, 0))) + " "
}

func mark(chosen bool) string { return cmp.Or(say.If(chosen, " ▸ "), "   ") }

// signalBars draws four bars for a loss of up to 6%, and one fewer for each 12% more, down to one.
func signalBars(lossPercent int) string {
	const percentPerBar, offset = 12, 5
	bars := []rune("▂▄▆█")
	missing := min((lossPercent+offset)/percentPerBar, len(bars)-1)
	return fit(string(bars[:len(bars)-missing]), len(bars))
}

// pathOrLoss gives the path of a peer for which multicast is not enough.
func pathOrLoss(p api.Peer) string {
	if p.Path != "" && p.Path != api.PathMulticast {
		return say.Path(p.Path)
	}
	return fmt.Sprintf("%d%% lost", p.LossPercent)
}

// chosenPeer returns a line about the one under the cursor, if there is one.
func (m *model) chosenPeer() []string {
	if m.cursor() < 0 {
		return nil
	}
	p := m.peers[m.cursor()]
	delivery := faint.Render(" To " + say.Name(p.ID) + " " + say.Delivery(p.Path, p.Quality))
	if p.Location == nil {
		return []string{delivery}
	}
	where := " " + say.Name(p.ID) + " is " + cmp.Or(say.Offset(p.Offset), "at "+say.Place(p.Location))
	remark := " · this radio has no position"
	if p.DistanceM != nil {
		remark = " · bearings are from true north"
	}
	where = firstThatFits(m.width, where+faint.Render(remark), where)
	if m.isNarrow() {
		return []string{where}
	}
	return []string{where, delivery}
}

func (m *model) peerRow(p api.Peer, width int) string {
	name := mark(p.ID == m.peer) + m.heardMark(p.ID) + say.If(p.Emergency, bad.Render("SOS ")) + say.Name(p.ID)
	link := say.If(!m.isNarrow(), fmt.Sprintf("%9s ", pathOrLoss(p)))
	return spread(name, " "+say.ShortOffset(p.Offset)+" "+signalBars(p.LossPercent)+" "+link, width)
}

// lists sets groups, calls and peers side by side, each scrolled to its chosen row.
func (m *model) lists(height int) []string {
	var groups, calls, peers []string
	selected := 0
	for i, g := range m.status.Groups {
		groups = append(groups, mark(g.Selected)+say.Name(g.ID))
		if g.Selected {
			selected = i
		}
	}
	for _, c := range m.status.Calls {
		urgency := say.If(c.Type != api.Basic, bad.Render(strings.ToUpper(string(c.Type))))
		calls = append(calls, mark(c.Selected)+say.Join(" ", urgency, place(&c), faint.Render(cmp.Or(say.Name(c.Talker), c.Floor, string(c.State)))))
	}
	groupWidth, peerWidth := m.width/6, m.width*11/20
	if m.isNarrow() {
		groupWidth, peerWidth = 0, m.width
	}
	for _, p := range m.peers {
		peers = append(peers, m.peerRow(p, peerWidth))
	}
	lines := make([]string, min(height, max(len(groups), len(calls), len(peers), 2)+2))
	for _, column := range []struct {
		title         string
		rows          []string
		chosen, width int
	}{
		{"Groups", groups, selected, groupWidth}, {"Calls", calls, 0, m.width - groupWidth - peerWidth},
		{fmt.Sprint(len(peers), " in range"), peers, m.cursor(), peerWidth},
	} {
		if column.width == 0 {
			continue
		}
		first := min(max(column.chosen-len(lines)+2, 0), len(column.rows))
		rows := slices.Concat([]string{heading(column.title, column.width)}, column.rows[first:], make([]string, len(lines)))
		for i := range lines {
			lines[i] += fit(rows[i], column.width)
		}
	}
	return lines
}

func (m *model) logLines(height int) []string {
	if height < 1 {
		return nil
	}
	var lines []string
	for _, e := range m.log[max(len(m.log)-height, 0):] {
		style, words := plain, say.Event(e)
		switch e.Type {
		case api.TextReceived, api.TextSent:
			style, words = bold, "✉ "+words
		case api.AlertRaised:
			style = bad
		case api.BurstConfirmed:
			style, words = caution, audienceWords(e.Audience, m.width-12)
		case api.BurstMissed, api.TextExpired:
			style = caution
		case api.PeerSeen, api.RepeaterGained:
			style, words = faint, words+" is in range"
		case api.PeerLost, api.RepeaterLost:
			style, words = faint, words+" is out of range"
		default:
		}
		stamp := e.Time.Local().Format(time.TimeOnly)
		for line := range strings.SplitSeq(lipgloss.Wrap(words, max(m.width-12, 8), ""), "\n") {
			lines = append(lines, " "+faint.Render(stamp)+"  "+style.Render(line))
			stamp = strings.Repeat(" ", len(stamp))
		}
	}
	return slices.Concat([]string{heading("Log", m.width)}, lines[max(len(lines)-height+1, 0):], make([]string, height))[:height]
}

func keyHelp(pairs ...string) (line string) {
	for pair := range slices.Chunk(pairs, 2) {
		line += " " + bold.Render(pair[0]) + " " + faint.Render(pair[1]) + " "
	}
	return line
}

func (m *model) footer() []string {
	line := " " + m.remark
	switch p := m.prompt; {
	case p != nil && p.text != nil:
		letters := []rune(say.Safe(p.text.Text))
		for len(letters) > 0 && lipgloss.Width(p.label+string(letters))+2 > m.width {
			letters = letters[1:]
		}
		return []string{"", " " + bold.Render(p.label) + string(letters) + "█", keyHelp("enter", "send", "esc", "discard")}
	case p != nil:
		line = m.bar(bad, p.label)
	case m.failed:
		line = bad.Render(line)
	}
	if m.isNarrow() {
		return []string{line, keyHelp("↑↓", "peer", "c", "call", "m", "text", "h", "end", "w", "who"), keyHelp("g", "next group", "l", "missed", "e", "SOS", "q", "quit")}
	}
	return []string{
		line, keyHelp("↑↓", "peer", "c", "call", "m", "text peer", "a", "answer", "r", "reject", "h", "hang up", "w", "who heard"),
		keyHelp("g", "next group", "t", "text group", "p", "replay", "l", "play missed", "e", "emergency", "q", "quit"),
	}
}
