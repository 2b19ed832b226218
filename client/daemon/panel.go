package daemon

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/netutil"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/panel"
)

func (d *daemon) startPanel(life context.Context) error {
	at := d.settings.Panel
	if !at.IsValid() {
		return nil
	}
	// A phone that leaves range with PTT held closes no connection, so keep-alives are frequent.
	config := net.ListenConfig{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: time.Second, Interval: time.Second, Count: 2}}
	listener, err := config.Listen(life, "tcp", at.String())
	if err != nil {
		return fmt.Errorf("the panel cannot be served: %w; check --panel", err)
	}
	token := d.panelToken()
	host := at.Addr()
	if host.IsUnspecified() {
		host = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	port := listener.Addr().(*net.TCPAddr).AddrPort().Port()
	d.panel.URL = fmt.Sprintf("http://%s/#%s", netip.AddrPortFrom(host, port), token)
	s := newHTTPServer(panel.Handler(d.handler(), token), d.log)
	s.ConnContext = panel.ConnContext
	// Those that have shown the token have as much room as on the control socket.
	bounded := netutil.LimitListener(listener, maxConnections+panel.MaxStrangers)
	d.workers.Go(func() { serveUntil(life, &panel.Listener{Listener: bounded}, s) })
	return nil
}

// panelToken outlives a restart if the radio has a state folder.
func (d *daemon) panelToken() string {
	if d.disk.dir == "" {
		return panel.NewToken()
	}
	token, err := panel.Token(d.disk.dir)
	if err != nil {
		d.report(warnDisk, fmt.Errorf("the panel's token will change at the next start: %w", err))
	}
	return token
}

func (d *daemon) panelAddress() (api.Panel, error) {
	if d.panel.URL == "" {
		return d.panel, &api.Error{Code: "no-panel", Message: "the panel is off; start the radio with --panel 8080"}
	}
	return d.panel, nil
}
