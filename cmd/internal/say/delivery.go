package say

import (
	"cmp"
	"fmt"

	"github.com/mcptt/mcptt/client/api"
)

// Path words the way by which speech reaches a peer. A daemon of the first release names none, and
// knows only multicast.
func Path(path api.Path) string { return Safe(string(cmp.Or(path, api.PathMulticast))) }

const good = "good"

// Quality words how well a radio hears. It takes nil for one that does not say.
func Quality(q *api.Quality) string {
	switch {
	case q == nil:
		return "not reported"
	case q.NoUnicast:
		rest := *q
		rest.NoUnicast = false
		faults := Quality(&rest)
		return Join(", ", "no answer on UDP 8810", If(faults != good, faults))
	case q.NoMulticast:
		return Join(", ", "no multicast", losses("unicast", q.UnicastLossPercent, q.UnicastGap))
	default:
		held := If(q.MulticastDelayMS > 0, fmt.Sprintf("multicast held back %d ms", q.MulticastDelayMS))
		faults := Join(", ", held, losses("multicast", q.MulticastLossPercent, q.MulticastGap), losses("unicast", q.UnicastLossPercent, q.UnicastGap))
		return cmp.Or(faults, good)
	}
}

func losses(way string, percent, gap int) string {
	return If(percent > 0, fmt.Sprintf("%d%% of %s lost%s", percent, way, If(gap > 1, fmt.Sprintf(" (%d in a row)", gap))))
}

// Delivery words how speech reaches a peer, and how it says that it hears this radio.
func Delivery(path api.Path, q *api.Quality) string {
	if path == api.PathNone {
		return "by no path; reception there: " + Quality(q)
	}
	return "by " + Path(path) + "; reception there: " + Quality(q)
}
