// Package panel serves the touch panel: one page, and as much of the control API as that
// needs, to whoever has the token.
package panel

import (
	"crypto/subtle"
	"embed"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
)

//go:embed index.html panel.css *.js
var page embed.FS

// There is no plain press among these, since that would outlast the page.
var routes = []string{
	"GET /v1/status", "GET /v1/peers", "GET /v1/history", "GET /v1/events", "POST /v1/ptt/hold", "POST /v1/group/select",
	"POST /v1/call", "POST /v1/answer", "POST /v1/reject", "POST /v1/hangup", "POST /v1/text", "POST /v1/alert", "POST /v1/replay",
	"POST /v1/text/read",
}

// Handler serves the page, and passes its requests on to api.
func Handler(api http.Handler, token string) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	for _, route := range routes {
		mux.HandleFunc(route, func(w http.ResponseWriter, r *http.Request) {
			// The token is in no cookie, so a browser never sends it on another page's behalf.
			if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+token)) != 1 {
				http.Error(w, "open the address that `mcptt panel` gives", http.StatusUnauthorized)
				return
			}
			trust(r.Context())
			api.ServeHTTP(w, r)
		})
	}
	hostname, _ := os.Hostname()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		origin := r.Header.Get("Origin")
		crossOrigin := origin != "" && origin != "http://"+r.Host
		if !isOurs(r.Host, hostname) || crossOrigin {
			http.Error(w, "the panel answers only its own page, at an IP address or this machine's name", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

// isOurs refuses a name that someone else's DNS could point at this machine.
func isOurs(host, hostname string) bool {
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	_, notAddress := netip.ParseAddr(host)
	return notAddress == nil || host == "localhost" || strings.EqualFold(strings.TrimSuffix(host, ".local"), hostname)
}
