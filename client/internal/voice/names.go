package voice

import (
	"slices"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/list"
	"github.com/mcptt/mcptt/floor"
	"github.com/mcptt/mcptt/floor/mcpt"
)

// This file says who is talking. Where packets come with a proven sender, only that counts, and
// not the name that a floor message states.

// provenTalkers are those who have last used each SSRC. It is empty where nothing is proven.
type provenTalkers []provenTalker

type provenTalker struct {
	ssrc uint32
	user string
}

// maxProven is more than a queue for the floor can hold.
const maxProven = 256

func (ts provenTalkers) indexOf(ssrc uint32) int {
	return slices.IndexFunc(ts, func(t provenTalker) bool { return t.ssrc == ssrc })
}

// isInOthersName reports whether a message that names its own sender names another.
func isInOthersName(m *mcpt.Message, sender string) bool {
	namesSender := m.Type != mcpt.Granted && m.Type != mcpt.Deny && m.Type != mcpt.PositionInfo
	return sender != "" && namesSender && m.User != "" && m.User != sender
}

func (s *session) noteSender(ssrc uint32, sender string) {
	if sender == "" {
		return
	}
	if i := s.proven.indexOf(ssrc); i >= 0 {
		s.proven[i].user = sender
	} else {
		s.proven = list.AppendBounded(s.proven, provenTalker{ssrc, sender}, maxProven)
	}
}

// nameOf returns the user that an event is about, or "" if that is not known.
func (s *session) nameOf(e floor.Event) string {
	switch i := s.proven.indexOf(e.SSRC); {
	case s.private && (e.User == "" || len(s.proven) > 0):
		return s.line.Call().Peer
	case i >= 0:
		return s.proven[i].user
	case len(s.proven) > 0: // The floor was granted to one whom this radio has not heard.
		return ""
	case e.User != "":
		return e.User
	default:
		return s.lines.presence.UserAt(s.source)
	}
}

func (s *session) nameTalker(ssrc uint32, user string) {
	s.hearing.name(ssrc, user)
	if !s.taken || user != s.talker {
		s.taken, s.talker = true, user
		s.line.Emit(api.Event{Type: api.FloorTaken, User: user})
	}
}

// correctTalker is for speech that is about to be played, whatever has been said of its SSRC.
func (s *session) correctTalker(ssrc uint32, sender string) {
	isMisnamed := s.hearing.userOf(ssrc) != sender
	if isMisnamed && s.taken && s.hearing.userOf(ssrc) == s.talker {
		s.nameTalker(ssrc, sender)
	} else if isMisnamed {
		s.hearing.name(ssrc, sender)
	}
}
