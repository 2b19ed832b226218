package delivery

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/link"
	"github.com/mcptt/mcptt/offnet/ext"
)

// deafness is what does not reach a radio.
type deafness uint32

const (
	hearsMulticast deafness = iota
	hearsBroadcast
	hearsOnlyUnicast
)

const (
	// noticeableHold is half the shortest DTIM interval in common use. Less is taken for jitter.
	noticeableHold = 50 * time.Millisecond
	// Multicast that loses so many per cent, or more packets in a row than redundancy covers, is bad.
	heavyLoss  = 5
	longestGap = 2
	severeLoss = 25
	allLost    = 100
)

// quality is how well a radio hears.
type quality struct {
	deafness           deafness
	hold               time.Duration // of multicast
	multicast, unicast losses
}

type losses struct {
	percent int
	gap     int // the most packets in a row
}

// areSlight is true of a rare single loss, which is cheaper to ask for again, or to conceal, than to
// insure against in every packet.
func (l losses) areSlight() bool { return l.percent <= 1 && l.gap <= 1 }

func (q quality) isLate() bool { return q.hold >= noticeableHold }

func (q quality) isLossy() bool {
	return q.multicast.percent >= heavyLoss || q.multicast.gap > longestGap
}

// unicastHelps is false once copies have been seen to fare nearly as badly as the multicast. The
// same fades then take both, and copies would only add to the load.
func (q quality) unicastHelps() bool {
	return q.unicast.percent < heavyLoss/2 || q.unicast.percent*4 < q.multicast.percent*3
}

// wantsCopies reports whether a listener would gain by them. listenerOf decides whether it gets them.
func (q quality) wantsCopies() bool {
	return q.deafness != hearsMulticast || q.isLate() || (q.isLossy() && q.unicastHelps())
}

// badness ranks listeners: a per cent of loss counts as 10 ms of delay.
func (q quality) badness() int {
	const deaf = 1000
	return int(q.deafness)*deaf + q.multicast.percent + int(q.hold/(10*time.Millisecond))
}

// qualityIn believes no more than is possible.
func qualityIn(e *ext.Elements) quality {
	const longestStatedGap = 1000
	return quality{
		deafness:  min(deafness(e.Deaf), hearsOnlyUnicast),
		hold:      min(time.Duration(e.Hold)*time.Millisecond, link.LongestHold),
		multicast: losses{int(min(e.Loss, allLost)), int(min(e.Gap, longestStatedGap))},
		unicast:   losses{int(min(e.UnicastLoss, allLost)), int(min(e.UnicastGap, longestStatedGap))},
	}
}

func (q quality) addTo(e *ext.Elements) {
	e.Deaf = uint32(q.deafness)
	e.Hold = uint32(q.hold.Milliseconds())
	e.Loss, e.Gap = uint32(q.multicast.percent), uint32(q.multicast.gap)
	e.UnicastLoss, e.UnicastGap = uint32(q.unicast.percent), uint32(q.unicast.gap)
}

func (q quality) described() *api.Quality {
	return &api.Quality{
		NoMulticast: q.deafness != hearsMulticast, MulticastDelayMS: int(q.hold.Milliseconds()),
		MulticastLossPercent: q.multicast.percent, MulticastGap: q.multicast.gap,
		UnicastLossPercent: q.unicast.percent, UnicastGap: q.unicast.gap,
	}
}
