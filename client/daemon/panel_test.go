package daemon_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/daemon"
)

// crowd keeps so many connections open, each of which has said the same, until the test ends or
// runs out of patience. It makes another for each that is closed.
func crowd(t *testing.T, address string, size int, says string) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	var members sync.WaitGroup
	t.Cleanup(members.Wait)
	t.Cleanup(cancel)
	var connections atomic.Int32
	for range size {
		members.Go(func() {
			for ctx.Err() == nil {
				conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
				if err != nil {
					return
				}
				unlink := context.AfterFunc(ctx, func() { conn.Close() })
				fmt.Fprint(conn, says)
				connections.Add(1)
				_, _ = io.Copy(io.Discard, conn) // It ends when either side closes.
				unlink()
				conn.Close()
			}
		})
	}
	await(t, "the crowd", func() bool { return int(connections.Load()) >= size })
}

// fetch makes a request of the panel, on a new connection.
func fetch(t *testing.T, panel *url.URL, path string) io.Reader {
	t.Helper()
	request := must(http.NewRequestWithContext(limited(t), http.MethodGet, "http://"+panel.Host+path, nil))
	request.Header.Set("Authorization", "Bearer "+panel.Fragment)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s", path, response.Status)
	}
	return response.Body
}

func TestConnectionsWithNoTokenKeepNobodyOut(t *testing.T) {
	for name, says := range map[string]string{
		"idle":       "",
		"slow":       "GET /v1/status HTTP/1.1\r\nHost: 127.0",
		"kept alive": "GET /panel.css HTTP/1.1\r\nHost: localhost\r\n\r\n",
		"slow body":  "POST /v1/text HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer guess\r\nContent-Length: 9\r\n\r\n{",
	} {
		t.Run(name, func(t *testing.T) {
			settings := newLoopback().settings("alice")
			settings.Panel = netip.AddrPortFrom(settings.Addr, 0)
			settings.Socket = filepath.Join(t.TempDir(), "s")
			radio := start(t, settings, daemon.Options{})
			panel := must(url.Parse(must(radio.Panel(t.Context())).URL))
			events := fetch(t, panel, "/v1/events")

			crowd(t, panel.Host, 1100, says) // It takes longer than patience for so many to time out.
			fetch(t, panel, "/")
			fetch(t, panel, "/v1/status")
			must(api.NewClient(settings.Socket).Do(limited(t), &api.Alert{}))
			awaitText(t, events, string(api.AlertRaised))
		})
	}
}

// awaitText reads lines until one holds the text.
func awaitText(t *testing.T, stream io.Reader, text string) {
	t.Helper()
	lines := bufio.NewScanner(stream)
	for lines.Scan() {
		if strings.Contains(lines.Text(), text) {
			return
		}
	}
	t.Fatalf("the stream ended without %s: %v", text, lines.Err())
}
