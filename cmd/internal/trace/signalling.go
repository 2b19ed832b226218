package trace

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sds"
	"github.com/mcptt/mcptt/transport/secure"
)

func (f *Flow) decode(l *Line, payload []byte) {
	if l.to.Port() == monp.Port {
		f.decodeSignalling(l, payload)
	} else {
		f.decodeMedia(l, payload)
	}
}

func (f *Flow) decodeRelay(l *Line, payload []byte) {
	if tagged, err := relay.ParseTagged(payload); err == nil {
		payload = tagged.Inner
	}
	frame, err := relay.ParseFrame(payload)
	name, isBeacon := relay.ParseBeacon(payload)
	copies, bundleErr := relay.ParseBundle(nil, payload)
	notice, noticeErr := relay.ParseNotice(payload)
	switch {
	case bundleErr == nil:
		f.decodeBundle(l, copies)
	case noticeErr == nil:
		f.decodeNotice(l, notice)
	case isBeacon:
		f.emit(*l, Routine, "REPEATER BEACON", say.Name(string(name)))
	case err != nil && l.Cut: // Only a whole bundle can be read, and Flow.cut has counted it.
	case err != nil:
		f.Foreign++
	case frame.Hops == 0:
		f.emit(*l, Routine, "COPY FOR REPEATER", "to "+frame.To.String())
	default:
		l.from = frame.Origin
		l.to = frame.To
		l.Repeated = true
		f.decode(l, frame.Payload)
	}
}

func (f *Flow) decodeSignalling(l *Line, payload []byte) {
	keyID, sealErr := secure.SealedWith(payload)
	l.Protected = sealErr == nil
	switch reading, err := f.Keys.Read(payload); {
	case errors.Is(err, secure.ErrForged):
		f.emit(*l, Unopened, "SEALED", fmt.Sprintf("key %08x", keyID))
	case err != nil && l.Cut: // Flow.cut has counted it.
	case err != nil:
		f.emit(*l, Unopened, "MALFORMED", err.Error())
	case reading.Kind != "":
		f.decodeKeyMessage(l, reading)
	default:
		f.decodeMessage(l, reading.Message, say.If(reading.Signer != "", "signed"))
	}
}

func (f *Flow) decodeKeyMessage(l *Line, r keys.Reading) {
	layer := Routine
	switch r.Kind {
	case "private text":
		layer = Text
	case "key update":
		layer = Call
	}
	f.Name(l.from, r.Signer)
	l.To = say.If(l.onSignallingChannel(), "#everyone")
	f.emit(*l, layer, strings.ToUpper(r.Kind), r.Detail)
}

func (f *Flow) decodeMessage(l *Line, payload []byte, signer string) {
	m, err := monp.Parse(payload)
	isIncomplete := l.Cut && (err != nil || m.Type == monp.DataCarrier || m.Type == monp.Extended)
	if l.Cut {
		f.noteLostSDP(l, payload)
	}
	switch {
	case isIncomplete:
		f.decodeCutSignalling(l, payload, m)
	case err != nil:
		f.emit(*l, Unopened, "MALFORMED", err.Error())
	case m.Type == monp.DataCarrier:
		f.decodeText(l, m.Carried)
	case m.Type == monp.Extended:
		f.decodeElements(l, m.Extension)
	default:
		f.learnNames(l, m)
		f.emit(*l, Call, m.Type.String(), say.Join(", ", describe(m), f.learnMedia(m), signer))
	}
}

// signallingRange holds the default channel that every radio joins, and no group's default address.
var signallingRange = netip.MustParsePrefix("239.255.0.0/16")

// onSignallingChannel guesses from its address whether the line goes to that channel.
func (l *Line) onSignallingChannel() bool { return signallingRange.Contains(l.to.Addr()) }

// learnNames notes whose addresses a message shows, and whom it is for.
func (f *Flow) learnNames(l *Line, m monp.Message) {
	sender, receiver := m.Sender, ""
	switch m.Type {
	case monp.Alert, monp.GroupBroadcast:
		sender = m.Originator
	case monp.PrivateSetup, monp.PrivateAcceptAck:
		sender, receiver = m.Caller, m.Callee
	case monp.PrivateRinging, monp.PrivateAccept, monp.PrivateReject:
		sender, receiver = m.Callee, m.Caller
	default:
	}
	f.Name(l.from, sender)
	if m.Type.IsPrivate() { // on the signalling channel, it is still for one user
		receiver = cmp.Or(receiver, m.Callee)
		if receiver == f.names[l.from] {
			receiver = m.Caller
		}
		l.To = say.Name(receiver)
	} else if strings.HasPrefix(m.Group, "sip:regroup-") || l.onSignallingChannel() || !l.to.Addr().IsMulticast() {
		l.To = groupName(m.Group)
	} else {
		f.Name(l.to.Addr(), groupName(m.Group))
	}
}

func groupName(id string) string { return "#" + say.Name(id) }

func describe(m monp.Message) string {
	place := ""
	if p, ok := ext.ParsePosition(m.Location); ok {
		place = fmt.Sprintf("at %.5f,%.5f", p.Latitude, p.Longitude)
	}
	hasID := m.Type != monp.GroupProbe && !m.Type.IsAlert()
	return say.Join(", ",
		say.If(hasID, fmt.Sprint("call ", m.CallID)), say.If(m.CallType != 0, m.CallType.String()),
		say.If(m.Type == monp.PrivateSetup, m.Mode.String()), say.If(m.Type == monp.PrivateReject, m.Reason.String()),
		say.If(m.Originator != "", "of "+say.Name(m.Originator)), say.If(m.Changer != m.Originator && m.Changer != "", "changed by "+say.Name(m.Changer)),
		m.Organization, place, say.If(m.Confirm, "confirm"), say.If(m.ProbeResponse, "answers a probe"), elements(m.Extension),
	)
}

// elements words an extension line, without the names in omit.
func elements(line string, omit ...string) string {
	var words []string
	line, _, _ = strings.Cut(line, "\x00") // An attachment may follow.
	for pair := range strings.SplitSeq(line, "&") {
		name, value, _ := strings.Cut(pair, "=")
		isShown := name != "v" && name != "" && !slices.Contains(omit, name)
		if plain, err := url.PathUnescape(value); err == nil && isShown {
			words = append(words, name+"="+say.Name(plain))
		}
	}
	return strings.Join(words, " ")
}

func (f *Flow) decodeElements(l *Line, line string) {
	e, err := ext.Parse(line)
	if err != nil {
		f.emit(*l, Unopened, "MALFORMED", err.Error())
		return
	}
	layer := Call
	if slices.Contains([]ext.Kind{ext.Beacon, ext.Alive, ext.Hello, ext.Challenge, ext.Proof, ext.Stream, ext.Report}, e.Kind) || isRoutineCatchUp(e) {
		layer = Routine
	}
	f.Name(l.from, e.From)
	l.To = cmp.Or(say.Name(e.To), say.If(l.onSignallingChannel(), "#everyone"))
	f.emit(*l, layer, strings.ToUpper(say.Safe(string(e.Kind))), cmp.Or(describeDelivery(e), describeCatchUp(e), elements(line, "kind", "from", "to")))
}

func (f *Flow) decodeText(l *Line, carried string) {
	switch m, err := sds.Parse(carried); {
	case err != nil:
		f.emit(*l, Unopened, "MALFORMED", err.Error())
	case m.Type == sds.Text:
		f.Name(l.from, m.Sender)
		l.To = say.If(m.Group != "", groupName(m.Group)) + say.Name(m.Recipient)
		f.emit(*l, Text, "SDS MESSAGE", `"`+m.Body+`"`)
	default:
		f.Name(l.from, m.Sender)
		f.emit(*l, Text, "SDS NOTIFICATION", say.Join(" and ", say.If(m.Disposition&sds.Delivered != 0, "delivered"), say.If(m.Disposition&sds.Read != 0, "read")))
	}
}
