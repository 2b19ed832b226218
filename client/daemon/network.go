package daemon

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport"
)

const (
	// linkRetry is for a link that is there but cannot be opened.
	linkRetry = time.Second
	// moveCheck is how often a move to another link looks for its moment.
	moveCheck = 250 * time.Millisecond
	// speechPause without media is a pause in which groups can be joined again unnoticed.
	speechPause = time.Second
	// rejoinChecks is how often in each interval the radio looks for such a pause.
	rejoinChecks = 4

	warnRelayLink  = "relay-link"
	warnLinkChoice = "link-choice"
)

// network keeps the UE on its link, as that comes, goes and changes.
type network struct {
	d     *daemon
	inbox *transport.Inbox
	net   *transport.Net // nil while the link is down
	far   *transport.Net // the second link of a repeater that joins two
	iface string         // the link that the radio is on, was last on, or waits for

	life                context.Context
	chooser, farChooser transport.Chooser
	drops               dropWatch
	uplink              uplinkWatch

	standbyTimer      *time.Timer // runs until standby may resume
	needed            bool        // a call or an emergency needs the link, whatever the uplink does
	retrying          bool
	tap               tap
	portErr           error // the latest failure to listen
	mediaAt, joinedAt time.Time
}

func (n *network) start(life context.Context, d *daemon) error {
	n.d = d
	n.inbox = transport.NewInbox()
	n.life = life
	changes, err := transport.Watch(life)
	if err != nil {
		return err
	}
	n.adoptSettings()
	// A link may yet appear. A choice to be made, or a busy port, needs the user.
	linkErr := n.reconcile()
	if err := errors.Join(linkErr, n.portErr); isLinkFault(err) {
		return err
	}
	rejoinInterval := d.settings.Network.Rejoin
	d.workers.Go(func() { n.watch(life, changes, rejoinInterval) })
	return nil
}

// adoptSettings takes in the settings, at the start and after a reload. What they do not change
// keeps its state.
func (n *network) adoptSettings() {
	s := n.d.settings
	if n.chooser.Name != s.Iface || n.chooser.Addr != s.Addr {
		n.chooser = transport.Chooser{Name: s.Iface, Addr: s.Addr}
		n.iface = s.Iface
	}
	n.chooser.Taken = s.Relay
	if n.farChooser.Name != s.Relay {
		n.farChooser = transport.Chooser{Name: s.Relay}
	}
	n.uplink.follow(n.life, n.d, n.reconcileOrRetry)
}

func (n *network) watch(life context.Context, changes <-chan struct{}, rejoinInterval time.Duration) {
	tick := time.NewTicker(rejoinInterval / rejoinChecks)
	defer tick.Stop()
	for {
		select {
		case <-life.Done():
			return
		case <-tick.C:
			n.d.post(n.rejoin)
		case <-changes:
			n.d.post(n.reconcileOrRetry)
		}
	}
}

// reconcileOrRetry is for a radio that is running: the UE warns of a failure, and it is tried again.
func (n *network) reconcileOrRetry() {
	err := n.reconcile()
	if isLinkFault(err) {
		n.retryAfter(linkRetry)
	}
}

func (n *network) retryAfter(wait time.Duration) {
	if n.retrying {
		return
	}
	n.retrying = true
	time.AfterFunc(wait, func() {
		n.d.post(func() {
			n.retrying = false
			n.reconcileOrRetry()
		})
	})
}

// isLinkFault is false for a link that is only missing, since the kernel tells of its return.
func isLinkFault(err error) bool { return err != nil && !errors.Is(err, transport.ErrNoLink) }

// reconcile brings the sockets into line with the links.
func (n *network) reconcile() error {
	if n.isOnStandby() {
		// The UE says goodbye, so it is told while the sockets are open.
		n.d.apply(n.d.ue.SetLink(n.d.now(), client.Link{Iface: n.iface, Err: n.standbyReason(), Standby: true}))
		n.close()
		n.d.setProblem(warnLinkChoice, nil)
		return nil
	}
	busy := !n.d.isQuiet()
	nearErr := n.reconcileNear(busy)
	farErr := n.reconcileFar(busy)
	return cmp.Or(nearErr, farErr)
}

// reconcileNear is for the radio's own link.
func (n *network) reconcileNear(busy bool) error {
	choice, err := n.choose(&n.chooser, busy)
	if choice.Link.Name == n.d.settings.Relay { // A repeater's two links have become one.
		closeSockets(&n.far)
	}
	if !isOn(n.net, choice.Link) {
		closeSockets(&n.net)
		n.drops.stop(n.d)
		if err == nil {
			n.net, err = n.open(choice.Link)
		}
		if err == nil {
			n.drops.start(n.life, n.d, choice.Link)
		}
		if err == nil && !n.joinedAt.IsZero() { // The first is logged once the radio has started.
			n.d.log.Info("on the link", "iface", choice.Link.Name, "addr", choice.Link.Addr)
		}
		n.iface = cmp.Or(choice.Link.Name, n.iface)
		n.joinedAt = time.Now()
		n.d.apply(n.d.ue.SetLink(n.d.now(), client.Link{Iface: n.iface, Addr: choice.Link.Addr, Err: err}))
	}
	n.d.setProblem(warnLinkChoice, choice.Doubt)
	return err
}

// reconcileFar is for the second link of a repeater that joins two.
func (n *network) reconcileFar(busy bool) error {
	s := n.d.settings
	joinsTwoLinks := s.Relay != "" && s.Relay != n.iface && n.iface != ""
	if !joinsTwoLinks {
		n.d.apply(n.d.ue.Report(n.d.now(), warnRelayLink, nil))
		return nil
	}
	choice, err := n.choose(&n.farChooser, busy)
	if isOn(n.far, choice.Link) {
		return nil
	}
	closeSockets(&n.far)
	if err == nil {
		n.far, err = n.open(choice.Link)
	}
	if err == nil {
		at := []netip.AddrPort{netip.AddrPortFrom(s.Network.Signalling, relay.Port), netip.AddrPortFrom(choice.Link.Addr, relay.Port)}
		n.far.Listen(at, func(_ netip.AddrPort, failure error) { err = failure })
	}
	if err != nil {
		closeSockets(&n.far)
	}
	n.d.apply(n.d.ue.Report(n.d.now(), warnRelayLink, err))
	return err
}

// choose asks which link to be on, and sees that it is asked again if a move is waiting.
func (n *network) choose(chooser *transport.Chooser, busy bool) (transport.Choice, error) {
	choice, err := chooser.Choose(time.Now(), busy)
	if choice.Moving {
		n.retryAfter(moveCheck)
	}
	return choice, err
}

func isOn(sockets *transport.Net, link transport.Link) bool {
	return sockets != nil && sockets.Link() == link
}

func (n *network) open(link transport.Link) (*transport.Net, error) {
	settings := &n.d.settings.Network
	return transport.Open(link, transport.Options{Port: monp.Port, TTL: settings.TTL, DSCP: settings.DSCP}, n.inbox)
}

func closeSockets(sockets **transport.Net) {
	if *sockets != nil {
		(*sockets).Close()
		*sockets = nil
	}
}

// close leaves the links, and withdraws what was said of them.
func (n *network) close() {
	n.closeSockets()
	n.drops.stop(n.d)
}

func (n *network) closeSockets() {
	closeSockets(&n.net)
	closeSockets(&n.far)
}

// rejoin waits for a pause in the speech, but not for longer than another interval.
func (n *network) rejoin() {
	interval := n.d.settings.Network.Rejoin
	age := time.Since(n.joinedAt)
	quiet := time.Since(n.mediaAt) > speechPause
	due := (age >= interval && quiet) || age >= 2*interval
	if n.net == nil || !due {
		return
	}
	n.joinedAt = time.Now()
	err := n.net.Rejoin()
	if err == nil && n.far != nil {
		err = n.far.Rejoin()
	}
	if err != nil {
		n.close()
		n.reconcileOrRetry()
	}
}

func (n *network) receive(datagram transport.Datagram) {
	now := n.d.now()
	if port := datagram.To.Port(); port != monp.Port && port != relay.Port {
		n.mediaAt = now.Wall
	} else {
		n.chooser.NoteHeard(datagram)
	}
	if n.d.settings.PcapReceived {
		n.tap.record(datagram.From, datagram.To, datagram.Payload)
	}
	far := n.far != nil && datagram.Link == n.far.Link().Index
	received := client.Datagram{From: datagram.From, To: datagram.To, Payload: datagram.Payload, Far: far, Waited: datagram.Age()}
	n.d.apply(n.d.ue.Receive(now, received))
	n.inbox.Recycle(datagram)
}

func (n *network) apply(out *client.Output) {
	d := n.d
	if n.net == nil {
		return
	}
	if out.Listen != nil {
		n.net.Listen(out.Listen, func(at netip.AddrPort, err error) {
			n.portErr = err
			d.followUps = append(d.followUps, func() *client.Output { return d.ue.ListenFailed(d.now(), at, err) })
		})
	}
	for _, datagram := range out.Send {
		sockets := n.net
		if datagram.Far {
			sockets = n.far
		}
		if sockets == nil {
			continue
		}
		err := send(sockets, datagram)
		if err == nil {
			n.tap.record(sockets.Source(datagram.To), datagram.To, datagram.Payload)
		} else if !datagram.Far {
			to := datagram.To
			d.followUps = append(d.followUps, func() *client.Output { return d.ue.SendFailed(d.now(), to, err) })
		}
	}
}

func send(sockets *transport.Net, d client.Datagram) error {
	if d.OnLink {
		return sockets.SendOnLink(d.To, d.Payload)
	}
	return sockets.Send(d.To, d.Payload)
}
