package console

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
)

type model struct {
	ctx     context.Context
	connect func() *api.Client

	status api.Status
	peers  []api.Peer
	lost   error
	log    []api.Event

	width, height int
	releases      bool // the terminal reports them
	press         *press
	spaceAt       time.Time
	peer          string // under the cursor
	prompt        *prompt
	showsDetails  bool // in place of the lists and the log
	remark        string
	failed        bool // the remark is bad news
}

func (*model) Init() tea.Cmd { return nil }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.KeyboardEnhancementsMsg:
		m.releases = msg.SupportsEventTypes()
	case tea.KeyPressMsg:
		return m, m.key(msg)
	case tea.KeyReleaseMsg:
		if msg.Code == tea.KeySpace && m.releases {
			m.releasePTT()
		}
	case tea.BlurMsg: // The key's release would go to another window.
		if m.releases {
			m.releasePTT()
		}
	case tea.PasteMsg:
		m.prompt.add(msg.Content)
	case snapshot:
		m.applySnapshot(msg)
	case history:
		m.log = nil
		for _, e := range msg {
			m.addToLog(e)
		}
		return m, m.markRead(m.log[max(len(m.log)-linesShown, 0):]...)
	case api.Event:
		m.addToLog(msg)
		m.followPress(msg)
		if msg.Type == api.TextReceived {
			m.showText(msg)
		}
		return m, m.markRead(msg)
	case outcome:
		m.showOutcome(msg)
	}
	return m, nil
}

func (m *model) applySnapshot(s snapshot) {
	m.status = s.status
	m.peers = s.peers
	m.lost = s.lost
	if s.lost != nil {
		m.releasePTT()
	}
	if m.cursor() < 0 && len(m.peers) > 0 {
		m.peer = m.peers[0].ID
	}
}

func (m *model) cursor() int {
	return slices.IndexFunc(m.peers, func(p api.Peer) bool { return p.ID == m.peer })
}

var unlogged = []api.EventType{
	api.CallIncoming, api.FloorRequested, api.FloorIdle, api.FloorGranted, api.BurstStarted, api.BurstEnded,
	api.AlertUpdated, api.HealthChanged, api.GroupSelected,
}

func (m *model) addToLog(e api.Event) {
	isRoutine := e.Type == api.BurstConfirmed && !e.IsUnheard() && len(e.MissedBy) == 0
	if !isRoutine && !slices.Contains(unlogged, e.Type) {
		m.log = append(m.log[max(len(m.log)-maxLog+1, 0):], e)
	}
}

// showText brings a text into view, as it is about to be reported as read. On a low screen the
// banners may leave the log no room.
func (m *model) showText(e api.Event) {
	const usualHeight = 24
	m.showsDetails = false
	if m.height < usualHeight {
		m.remark = "✉ " + say.Event(e)
		m.failed = false
	}
}

func (m *model) showOutcome(o outcome) {
	switch {
	case errors.Is(o.err, context.Canceled):
	case o.err != nil:
		m.showFailure(say.Safe(o.err.Error()))
		if o.press != nil && o.press == m.press {
			m.releasePTT()
		}
	case o.press == nil:
		summary, _, _ := strings.Cut(say.Result(o.result), "\n")
		m.remark = say.Join("; ", summary, say.Safe(o.result.Warning))
		m.failed = false
	}
}

func (m *model) showFailure(remark string) {
	m.remark = remark
	m.failed = true
}

// markRead tells the radio of texts that are on the screen.
func (m *model) markRead(shown ...api.Event) tea.Cmd {
	request := say.Read(shown...)
	if request == nil {
		return nil
	}
	return func() tea.Msg {
		_, err := m.connect().Do(m.ctx, request)
		if err != nil {
			return outcome{err: err}
		}
		return nil
	}
}

func (m *model) do(request api.Request) tea.Cmd {
	return func() tea.Msg {
		result, err := m.connect().Do(m.ctx, request)
		return outcome{result: result, err: err}
	}
}
