package console

import (
	"context"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

// repeatGap is longer than the pause before a held key starts to repeat. Where PTT is a
// toggle, spaces closer than this are one press.
const repeatGap = 700 * time.Millisecond

// press is PTT held down. It lasts as long as its connection, so it ends with the console.
type press struct {
	end       context.CancelFunc
	ended     bool // by the radio
	requested bool // floor events from now on are about it
}

// prompt is a question on the bottom line.
type prompt struct {
	label   string
	text    *api.Text   // being written
	confirm api.Request // or waiting for a yes
}

func (p *prompt) add(text string) {
	if p != nil && p.text != nil && len(p.text.Text)+len(text) <= api.MaxText {
		p.text.Text += strings.ReplaceAll(text, "\n", " ")
	}
}

func (m *model) key(k tea.KeyPressMsg) tea.Cmd {
	switch {
	case k.String() == "ctrl+c":
		return tea.Quit
	case m.prompt != nil:
		return m.answerPrompt(k)
	case k.Code == tea.KeySpace:
		return m.space(k)
	}
	m.remark = ""
	switch k.String() {
	case "q":
		return tea.Quit
	case "esc":
		m.releasePTT()
		m.showsDetails = false
	case "up", "k":
		m.move(-1)
	case "down", "j":
		m.move(1)
	case "g", "tab":
		if next := m.status.NextGroup(); next != "" {
			return m.do(&api.GroupSelect{Group: next})
		}
	case "a":
		return m.do(&api.Answer{})
	case "r":
		return m.do(&api.Reject{})
	case "h":
		return m.do(&api.Hangup{})
	case "p":
		return m.do(&api.Replay{})
	case "l":
		return m.do(&api.Replay{Missed: true})
	case "w":
		m.showsDetails = !m.showsDetails
	case "c":
		return m.callPeer()
	case "m":
		m.textPeer()
	case "t":
		m.openPrompt(&prompt{label: "Text to " + say.Name(m.selectedGroup()) + ": ", text: &api.Text{Group: m.selectedGroup()}})
	case "e":
		if m.status.Emergency {
			m.openPrompt(&prompt{label: "Cancel your emergency? (y/n)", confirm: &api.Alert{Cancel: true}})
		} else {
			m.openPrompt(&prompt{label: "Raise an EMERGENCY alert in " + say.Name(m.selectedGroup()) + "? (y/n)", confirm: &api.Alert{}})
		}
	}
	return nil
}

// openPrompt lets go of PTT, since space is about to mean something else.
func (m *model) openPrompt(p *prompt) {
	m.releasePTT()
	m.prompt = p
}

func (m *model) selectedGroup() string {
	for _, g := range m.status.Groups {
		if g.Selected {
			return g.ID
		}
	}
	return ""
}

func (m *model) move(by int) {
	if n := len(m.peers); n > 0 {
		m.peer = m.peers[(m.cursor()+by+n)%n].ID
	}
}

const noPeer = "no other radio is in range"

func (m *model) callPeer() tea.Cmd {
	if m.cursor() < 0 {
		m.showFailure(noPeer)
		return nil
	}
	return m.do(&api.Call{Targets: []string{m.peer}})
}

func (m *model) textPeer() {
	if m.cursor() < 0 {
		m.showFailure(noPeer)
		return
	}
	m.openPrompt(&prompt{label: "Text to " + say.Name(m.peer) + ": ", text: &api.Text{To: m.peer}})
}

func (m *model) answerPrompt(k tea.KeyPressMsg) tea.Cmd {
	p := m.prompt
	switch {
	case k.IsRepeat && p.confirm != nil, k.Code == tea.KeyLeftShift, k.Code == tea.KeyRightShift, k.Code == tea.KeyCapsLock:
	case p.confirm != nil:
		m.prompt = nil
		if strings.EqualFold(k.Text, "y") {
			return m.do(p.confirm)
		}
	case k.Code == tea.KeyEscape:
		m.prompt = nil
	case k.Code == tea.KeyEnter:
		m.prompt = nil
		if p.text.Text != "" {
			return m.do(p.text)
		}
	case k.Code == tea.KeyBackspace:
		letters := []rune(p.text.Text)
		p.text.Text = string(letters[:max(len(letters)-1, 0)])
	default:
		p.add(k.Text)
	}
	return nil
}

func (m *model) space(k tea.KeyPressMsg) tea.Cmd {
	repeat := k.IsRepeat || (!m.releases && time.Since(m.spaceAt) < repeatGap)
	m.spaceAt = time.Now()
	switch {
	case repeat:
		return nil
	case m.press != nil:
		m.releasePTT()
		return nil
	}
	ctx, end := context.WithCancel(m.ctx)
	p := &press{end: end}
	m.press = p
	m.remark = ""
	return func() tea.Msg {
		result, err := m.connect().Hold(ctx, &api.Press{})
		return outcome{result, err, p}
	}
}

func (m *model) releasePTT() {
	if m.press != nil {
		m.press.end()
		m.press = nil
	}
}

// followPress lifts the toggle when the radio has ended the burst.
func (m *model) followPress(e api.Event) {
	switch {
	case m.press == nil:
	case e.Type == api.FloorRequested, e.Type == api.FloorGranted:
		m.press.requested = true
		m.press.ended = false
	case m.press.requested && (e.Type == api.FloorReleased || e.Type == api.FloorDenied):
		m.showFailure(say.Event(e))
		m.press.ended = true
		if !m.releases { // A held key may yet get the floor back.
			m.releasePTT()
		}
	}
}
