// Package ext is the one mechanism by which this radio says what the standard has no
// words for. A set of Elements is a line of name=value pairs. That line rides in an SDP
// attribute, after a standard message, or as a message of its own, and a radio that
// knows only the standard passes over all three. docs/extensions.md specifies it.
package ext

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"
)

// ErrInvalid is wrapped by every error of Parse.
var ErrInvalid = errors.New("invalid extension")

const (
	// MaxList is the most values that one name may have.
	MaxList = 32
	// maxValue is the longest value in octets, once unescaped.
	maxValue = 255
	// version opens every line.
	version          = "v=1"
	beforeAttachment = "\x00"
)

// Kind names a message that is nothing but Elements.
type Kind string

// Kinds of message.
const (
	Beacon       Kind = "beacon"
	Find         Kind = "find"
	Alive        Kind = "alive"
	Joining      Kind = "joining"
	Disband      Kind = "disband"
	RemoteCall   Kind = "remote-call"
	RemoteResult Kind = "remote-result"
	Hello        Kind = "hello"
	Challenge    Kind = "challenge"
	Proof        Kind = "proof"
	Stream       Kind = "stream"
	Ping         Kind = "ping"
	Pong         Kind = "pong"
	Poll         Kind = "poll"
	Clear        Kind = "clear"
	Report       Kind = "report"
	Resend       Kind = "resend"
)

// Floor says who holds the floor as a call starts.
type Floor string

// The choices. With none stated, the standard gives the floor to the caller.
const (
	FloorCaller Floor = "caller"
	FloorCallee Floor = "callee"
	FloorNone   Floor = "none"
)

// Elements holds every element. A zero value is left out.
type Elements struct {
	// Understood is set by Parse if the sender has extensions at all.
	Understood bool

	// These address a message of its own.
	Kind     Kind
	From, To string // MCPTT IDs; To only if the message is for one user
	Serial   uint32 // pairs a reply with its request; in a beacon, counts them
	Instance uint32 // drawn afresh each time a radio starts

	// These describe a call.
	Alias, ToAlias string   // the caller's functional alias, and the one that was called
	Floor          Floor    // who starts with the floor
	Priority       uint32   // the requested call priority, 0 to 255
	Location       string   // as Position.Short gives it
	Alert          bool     // The emergency call comes with an alert.
	FirstToAnswer  bool     // Others are being offered this call.
	TransferredBy  string   // the user whose transfer caused the call
	ForwardedBy    []string // the users who have forwarded it
	RemoteBy       string   // the user who asked for it to be placed
	Members        []string // the users of a temporary group
	Groups         []string // the groups that a group-broadcast reaches, or that a message is about

	// These explain a release or a reject.
	Reason string // such as "time-limit"
	Target string // whom to call: a user, or an alias after "@"

	// These make a beacon.
	Aliases   []string // the functional aliases that the sender holds
	Emergency bool     // The sender is in emergency.
	Interval  uint32   // milliseconds to the next beacon; 0 says goodbye
	Ask       bool     // Those who hear it are to send their own.
	Secondary bool     // This is not the radio that takes its user's private calls.

	// These say in a beacon what its sender uses. One with no Codec says nothing of the others.
	Codec     string   // in which it starts group calls
	Lacks     []string // codecs that radios in its groups use, and it has not
	Addresses []string // ADDRESS:PORT of each of Groups; none if all are the derived ones
	Keyless   []string // those of Groups for which it has no key
	Key       uint32   // the ID of the fleet's key in use, if it has keys and does not seal

	// These show that a sender's traffic is fresh.
	Nonce      string // drawn for a Challenge, and returned in its Proof
	Signed     bool   // The Proof is, or is to be, signed.
	Generation uint32 // the newest generation of keys that the sender has
	// Rollover and Sequence make a Stream's next SRTP index, and Control is its next SRTCP index.
	Rollover, Sequence, Control uint32

	// Heard counts the pings of a link test so far. Sequence then counts the pongs.
	Heard uint32
	// Port is where the sender takes the probes of the test that come by unicast.
	Port uint32
	// Path is the address and port at which a probe has reached the sender.
	Path string

	// Clock, in a beacon, is its sender's in milliseconds. Only one that takes unicast copies has it.
	Clock uint32
	// These say in a beacon how its sender hears all others, and in a Report how it hears one.
	Deaf                    uint32   // 1 if it gets no multicast, and 2 if no broadcast either
	Hold                    uint32   // milliseconds for which multicast is held back
	Loss, Gap               uint32   // per cent of multicast lost, and the most packets in a row
	UnicastLoss, UnicastGap uint32   // the same of copies
	Near                    []string // addresses of radios that it knows, for those with no other way to
	// SSRC names the stream that a Poll, a Report or a Resend is about.
	SSRC uint32
	// Mask has a bit for each packet that a Resend asks for. The lowest is for Sequence.
	Mask uint32

	// These are of who heard a burst, and of what radios keep for each other.
	Confirms bool     // The sender says whether it heard a burst.
	Kept     []string // a digest of what it keeps for each group
	Behind   bool     // It has much to fetch.
	// Count and Size are a burst's packets and the octets of their payloads, and Length its milliseconds.
	Count, Size, Length uint32
	Parameters          string // of its Codec, as in a=fmtp
	Digest              string // of its payloads

	// Attachment is any octets. They follow the line, after a zero octet.
	Attachment string
}

// element ties a name to its field. Exactly one pointer is set.
type element struct {
	name   string
	text   *string
	list   *[]string
	number *uint32
	flag   *bool
}

func (e *Elements) table() [56]element {
	return [...]element{
		{name: "kind", text: (*string)(&e.Kind)},
		{name: "from", text: &e.From},
		{name: "to", text: &e.To},
		{name: "serial", number: &e.Serial},
		{name: "instance", number: &e.Instance},
		{name: "alias", text: &e.Alias},
		{name: "to-alias", text: &e.ToAlias},
		{name: "floor", text: (*string)(&e.Floor)},
		{name: "priority", number: &e.Priority},
		{name: "location", text: &e.Location},
		{name: "alert", flag: &e.Alert},
		{name: "first-to-answer", flag: &e.FirstToAnswer},
		{name: "transferred-by", text: &e.TransferredBy},
		{name: "forwarded-by", list: &e.ForwardedBy},
		{name: "remote-by", text: &e.RemoteBy},
		{name: "member", list: &e.Members},
		{name: "group", list: &e.Groups},
		{name: "reason", text: &e.Reason},
		{name: "target", text: &e.Target},
		{name: "holds", list: &e.Aliases},
		{name: "emergency", flag: &e.Emergency},
		{name: "interval", number: &e.Interval},
		{name: "ask", flag: &e.Ask},
		{name: "secondary", flag: &e.Secondary},
		{name: "nonce", text: &e.Nonce},
		{name: "signed", flag: &e.Signed},
		{name: "generation", number: &e.Generation},
		{name: "rollover", number: &e.Rollover},
		{name: "sequence", number: &e.Sequence},
		{name: "control", number: &e.Control},
		{name: "heard", number: &e.Heard},
		{name: "port", number: &e.Port},
		{name: "path", text: &e.Path},
		{name: "codec", text: &e.Codec},
		{name: "lacks", list: &e.Lacks},
		{name: "address", list: &e.Addresses},
		{name: "keyless", list: &e.Keyless},
		{name: "key", number: &e.Key},
		{name: "clock", number: &e.Clock},
		{name: "deaf", number: &e.Deaf},
		{name: "hold", number: &e.Hold},
		{name: "loss", number: &e.Loss},
		{name: "gap", number: &e.Gap},
		{name: "unicast-loss", number: &e.UnicastLoss},
		{name: "unicast-gap", number: &e.UnicastGap},
		{name: "near", list: &e.Near},
		{name: "ssrc", number: &e.SSRC},
		{name: "mask", number: &e.Mask},
		{name: "confirms", flag: &e.Confirms},
		{name: "kept", list: &e.Kept},
		{name: "behind", flag: &e.Behind},
		{name: "count", number: &e.Count},
		{name: "size", number: &e.Size},
		{name: "length", number: &e.Length},
		{name: "parameters", text: &e.Parameters},
		{name: "digest", text: &e.Digest},
	}
}

// legible undoes the escapes that a value can do without, since most values are URIs.
var legible = strings.NewReplacer("%3A", ":", "%40", "@", "%2C", ",", "+", "%20")

// String returns the line: printable ASCII without spaces.
func (e Elements) String() string {
	var line strings.Builder
	line.WriteString(version)
	for _, el := range e.table() {
		for _, value := range el.values() {
			line.WriteString("&" + el.name + "=" + legible.Replace(url.QueryEscape(value)))
		}
	}
	if e.Attachment != "" {
		line.WriteString(beforeAttachment + e.Attachment)
	}
	return line.String()
}

func (el element) values() []string {
	switch {
	case el.list != nil:
		return *el.list
	case el.text != nil && *el.text != "":
		return []string{*el.text}
	case el.number != nil && *el.number != 0:
		return []string{strconv.FormatUint(uint64(*el.number), 10)}
	case el.flag != nil && *el.flag:
		return []string{"1"}
	default:
		return nil
	}
}

// Parse reads a line, skipping names that it does not know. An empty line, or one of
// another version, gives empty Elements.
func Parse(line string) (Elements, error) {
	var e Elements
	line, attachment, _ := strings.Cut(line, beforeAttachment)
	first, rest, _ := strings.Cut(line, "&")
	if first != version {
		return e, nil
	}
	e.Understood = true
	e.Attachment = attachment
	table := e.table()
	for pair := range strings.SplitSeq(rest, "&") {
		name, escaped, _ := strings.Cut(pair, "=")
		for i := range table {
			if table[i].name != name {
				continue
			}
			valid := table[i].set(escaped)
			if !valid {
				return Elements{}, fmt.Errorf("%w: bad value for %s", ErrInvalid, name)
			}
		}
	}
	return e, nil
}

// set stores a value in the field, and reports whether the field may hold it.
func (el element) set(escaped string) (valid bool) {
	value, err := url.PathUnescape(escaped)
	switch {
	case err != nil, value == "", len(value) > maxValue, !utf8.ValidString(value):
		return false
	case el.list != nil:
		*el.list = append(*el.list, strings.Clone(value))
		return len(*el.list) <= MaxList
	case el.text != nil:
		*el.text = strings.Clone(value) // Keeping a copy does not keep the datagram.
	case el.flag != nil:
		*el.flag = value == "1"
	default:
		n, err := strconv.ParseUint(value, 10, 32)
		*el.number = uint32(n)
		return err == nil
	}
	return true
}
