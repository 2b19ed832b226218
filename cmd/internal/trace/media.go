package trace

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/floor/mcpt"
	"github.com/mcptt/mcptt/media"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
	"github.com/mcptt/mcptt/transport/secure"
)

var releaseName = mcpt.Release.String()

// session is what an SDP said of the media that go to one endpoint.
type session struct {
	text     string
	formats  []sdp.Format
	control  bool
	callID   uint16
	key      *secure.Key // of a private call, if ours are the callee's keys
	toCaller bool
}

// learnMedia notes the endpoints in a message's SDP, and words it.
func (f *Flow) learnMedia(m monp.Message) string {
	d, err := sdp.Parse(m.SDP)
	if err != nil {
		return say.If(m.SDP != "", "unusable SDP")
	}
	if known := f.sessions[d.Audio]; known == nil || known.text != m.SDP {
		s := session{text: m.SDP, formats: d.Formats, callID: m.CallID, toCaller: m.Type == monp.PrivateSetup}
		s.key = f.callKey(m, d)
		for _, other := range f.sessions {
			if m.Type == monp.PrivateAccept && other.toCaller && other.callID == m.CallID {
				s.key = other.key
			}
		}
		floor := s
		floor.control = true
		if len(f.sessions) > 4096 {
			clear(f.sessions)
		}
		f.sessions[d.Audio], f.sessions[d.Floor] = &s, &floor
	}
	if d.Audio.Addr().IsMulticast() {
		f.Name(d.Audio.Addr(), groupName(m.Group))
	}
	return say.Join(", ", formatName(d.Formats, d.Formats[0].PayloadType), say.If(!d.Floor.IsValid(), "duplex"), say.If(d.Key != "", "MIKEY"), elements(d.Extension))
}

func (f *Flow) callKey(m monp.Message, d sdp.Description) *secure.Key {
	message, err := base64.StdEncoding.DecodeString(d.Key)
	if err != nil || f.Keys == nil {
		return nil
	}
	for _, g := range f.Keys.Generations {
		if key, err := g.Identity.Open(message, m.Caller); err == nil {
			return &secure.Key{ID: key.ID, Secret: key.Secret[:], Rand: key.Rand}
		}
	}
	return nil
}

func formatName(formats []sdp.Format, payloadType uint8) string {
	format := sdp.Format{PayloadType: payloadType}
	if i := slices.IndexFunc(formats, func(f sdp.Format) bool { return f.PayloadType == payloadType }); i >= 0 {
		format = formats[i]
	}
	if known, ok := codec.Recognize(payloadType, format.Encoding, format.Parameters); ok {
		return string(known.Name)
	}
	return fmt.Sprint("payload type ", payloadType)
}

func (f *Flow) decodeMedia(l *Line, payload []byte) {
	const rtcpApp = 204
	s := f.sessions[l.to]
	looksLikeRTP := len(payload) >= 12 && payload[0]>>6 == 2
	if s == nil && looksLikeRTP && (l.to.Addr().IsMulticast() || payload[1] == rtcpApp) { // the capture began after the SDP
		s = &session{control: payload[1] == rtcpApp}
	}
	if s == nil || !looksLikeRTP {
		f.Foreign++
		return
	}
	if s.control {
		if plain := f.unprotect(s, payload); plain != nil {
			payload, l.Sealed = plain, true
		}
		f.decodeFloor(l, payload)
		return
	}
	// The header is legible even when the speech is not.
	var p media.Packet
	_, err := p.Header.Unmarshal(payload)
	if err != nil {
		f.emit(*l, Unopened, "MALFORMED", err.Error())
		return
	}
	f.emit(*l, Voice, "RTP", fmt.Sprintf("%s, SSRC %08x", formatName(s.formats, p.PayloadType), p.SSRC))
}

// unprotect returns a floor message in the clear, or nil. Each gets a stream of its own,
// as it states its own index and a capture may hold it twice.
func (f *Flow) unprotect(s *session, payload []byte) []byte {
	var stream *secure.Stream
	if label, err := secure.ReadLabel(payload, true); s.key != nil {
		stream, _ = secure.PrivateStream(*s.key, !s.toCaller)
	} else if err == nil && f.Keys != nil {
		if generation, gmk := f.Keys.Find(label.KeyID); generation != nil {
			stream, _ = secure.GroupStream(gmk.Key, label.UserID)
		}
	}
	if stream == nil {
		return nil
	}
	plain, _ := stream.Open(nil, payload, true)
	return plain
}

func (f *Flow) decodeFloor(l *Line, payload []byte) {
	if len(payload) < 12 || string(payload[8:12]) != "MCPT" { // SRTCP leaves only the type in the clear
		l.Sealed = true
		f.emit(*l, Floor, mcpt.Type(payload[0]&31).String(), "protected")
		return
	}
	messages, err := mcpt.Parse(payload)
	for _, m := range messages {
		if m.Type == mcpt.Request || m.Type == mcpt.Taken || m.Type == mcpt.Release {
			f.Name(l.from, m.User)
		}
		var queue []string
		for _, e := range m.Queue {
			queue = append(queue, fmt.Sprintf("%s at %d", say.Name(e.User), e.Position))
		}
		f.emit(*l, Floor, m.Type.String(), say.Join(", ",
			say.If(m.Type == mcpt.Granted || m.Type == mcpt.Deny, "to "+say.Name(m.User)), say.If(m.Priority > 0, fmt.Sprint("priority ", m.Priority)),
			say.If(m.Cause != 0, fmt.Sprint("cause ", m.Cause)), say.If(m.Indicator&mcpt.EmergencyCall != 0, "emergency"),
			say.If(m.Indicator&mcpt.ImminentPerilCall != 0, "imminent peril"), strings.Join(queue, ", ")))
		if m.Type == mcpt.Release && !f.All {
			f.endBurst(l.from)
		}
	}
	if err != nil {
		f.emit(*l, Unopened, "MALFORMED", err.Error())
	}
}
