package trace

import (
	"fmt"
	"math"
	"math/bits"
	"net/netip"
	"strings"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
)

// This file decodes what radios and repeaters send to make up for Wi-Fi's multicast.

var everyone = netip.AddrFrom4([4]byte{255, 255, 255, 255})

func (f *Flow) decodeBundle(bundle *Line, copies []relay.Copy) {
	for _, c := range copies {
		l := *bundle
		l.to = c.To
		if f.All {
			l.Via = bundle.to.Addr().String()
		}
		f.decodeOnce(&l, c.Payload, route{via: bundle.to.Addr(), isResent: c.Again})
	}
}

func (f *Flow) decodeNotice(l *Line, n relay.Notice) {
	l.To = say.If(l.to.Addr() == everyone, "#everyone")
	switch n.Kind {
	case relay.Hearing:
		f.emit(*l, Routine, "HEARING", say.Join("; ", listed("repeaters", n.Repeaters), listed("radios", n.Radios), listed("groups", n.Groups),
			say.If(n.Slow, "slow timers")))
	case relay.Withheld:
		var flows []string
		for _, flow := range n.Flows {
			flows = append(flows, fmt.Sprint(flow.Origin, " to ", flow.To))
		}
		f.emit(*l, Routine, "WITHHELD", strings.Join(flows, ", "))
	case relay.Pause:
		f.emit(*l, Routine, "PAUSE", "the repeater needs no group speech")
	case relay.Resume:
		f.emit(*l, Routine, "RESUME", "the repeater needs group speech")
	}
}

func listed(what string, addrs []netip.Addr) string {
	words := []string{what}
	for _, addr := range addrs {
		words = append(words, addr.String())
	}
	return say.If(len(addrs) > 0, strings.Join(words, " "))
}

// describeDelivery words a poll, a clear, a report or a resend, and returns "" for any other kind.
func describeDelivery(e ext.Elements) string {
	switch e.Kind {
	case ext.Poll:
		if len(e.Groups) == 0 {
			return fmt.Sprintf("poll %08x, to check the path", e.Serial)
		}
		wish := "the floor"
		if e.Port == monp.Port {
			wish = "a new call"
		}
		return say.Join(", ", fmt.Sprintf("poll %08x", e.Serial), "for "+wish+" in "+say.Names(e.Groups),
			say.If(e.Priority > 0, fmt.Sprint("priority ", e.Priority)), fmt.Sprint(e.Heard, " asked"))
	case ext.Clear:
		return fmt.Sprintf("poll %08x", e.Serial)
	case ext.Report:
		return say.Quality(&api.Quality{
			NoMulticast: e.Deaf > 0, MulticastDelayMS: int(e.Hold), MulticastLossPercent: int(e.Loss), MulticastGap: int(e.Gap),
			UnicastLossPercent: int(e.UnicastLoss), UnicastGap: int(e.UnicastGap),
		})
	case ext.Resend:
		return fmt.Sprintf("SSRC %08x, %s", e.SSRC, wantedPackets(e))
	default:
		return ""
	}
}

func wantedPackets(resend ext.Elements) string {
	switch resend.Mask {
	case 0:
		return "the latest burst"
	case math.MaxUint32:
		return fmt.Sprint("all from packet ", resend.Sequence)
	}
	var numbers []string
	for mask := resend.Mask; mask != 0; mask &= mask - 1 {
		numbers = append(numbers, fmt.Sprint(uint16(resend.Sequence)+uint16(bits.TrailingZeros32(mask))))
	}
	return "packets " + strings.Join(numbers, " ")
}
