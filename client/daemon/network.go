package daemon

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/mcptt/mcptt/client"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/transport"
)

const (
	// Groups are reported afresh at this interval, if no speech is passing, and at twice
	// it regardless. A snooping switch forgets them after 260 s.
	rejoinInterval = time.Minute
	// linkRetry is for a link that is there but cannot be opened.
	linkRetry = time.Second
)

// network keeps the UE on its link, as that comes, goes and changes.
type network struct {
	d     *daemon
	inbox *transport.Inbox
	net   *transport.Net // nil while the link is down
	iface string         // once a link has been chosen, the radio stays with it

	portErr           error // the latest failure to listen
	mediaAt, joinedAt time.Time
}

func (n *network) start(life context.Context, d *daemon) error {
	n.d, n.inbox, n.iface = d, transport.NewInbox(), d.settings.Iface
	changes, err := transport.Watch(life)
	if err != nil {
		return err
	}
	// A link may yet appear. A choice to be made, or a busy port, needs the user.
	if err := errors.Join(n.review(), n.portErr); err != nil && !errors.Is(err, transport.ErrNoLink) {
		return err
	}
	d.workers.Go(func() { n.watch(life, changes) })
	return nil
}

func (n *network) watch(life context.Context, changes <-chan struct{}) {
	tick := time.NewTicker(rejoinInterval / 4)
	defer tick.Stop()
	var retry <-chan time.Time
	for {
		select {
		case <-life.Done():
			return
		case <-tick.C:
			n.d.post(n.rejoin)
			continue
		case <-changes:
		case <-retry:
		}
		retry = nil
		if err, _ := ask(n.d, n.review); err != nil && !errors.Is(err, transport.ErrNoLink) {
			retry = time.After(linkRetry)
		}
	}
}

// review brings the sockets into line with the link.
func (n *network) review() error {
	s := n.d.settings
	link, err := transport.Find(n.iface, s.Addr)
	if n.net != nil && err == nil && n.net.Link() == link {
		return nil
	}
	if n.close(); err == nil {
		n.net, err = transport.Open(link, transport.Options{Port: monp.Port, TTL: s.Network.TTL, DSCP: s.Network.DSCP}, n.inbox)
		n.iface, n.joinedAt = link.Name, time.Now()
	}
	n.d.apply(n.d.ue.SetLink(n.d.now(), client.Link{Iface: n.iface, Addr: link.Addr, Err: err}))
	return err
}

func (n *network) close() {
	if n.net != nil {
		n.net.Close()
		n.net = nil
	}
}

func (n *network) rejoin() {
	age, quiet := time.Since(n.joinedAt), time.Since(n.mediaAt) > time.Second
	if n.net != nil && (age >= rejoinInterval && quiet || age >= 2*rejoinInterval) {
		if n.joinedAt = time.Now(); n.net.Rejoin() != nil {
			n.close()
			_ = n.review() // the UE is told, and warns
		}
	}
}

func (n *network) receive(datagram transport.Datagram) {
	now := n.d.now()
	if datagram.To.Port() != monp.Port {
		n.mediaAt = now.Wall
	}
	n.d.apply(n.d.ue.Receive(now, client.Datagram{From: datagram.From, To: datagram.To, Payload: datagram.Payload}))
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
		if err := n.net.Send(datagram.To, datagram.Payload); err != nil {
			d.followUps = append(d.followUps, func() *client.Output { return d.ue.SendFailed(d.now(), datagram.To, err) })
		}
	}
}
