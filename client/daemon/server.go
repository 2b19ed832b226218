package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/credential"
)

// Limits of the control API.
const (
	maxConnections = 256
	maxRequestSize = 64 << 10
	maxTalkSize    = 8 << 20 // api.MaxSound in base64
	maxHeaderSize  = 16 << 10
	ioTimeout      = 10 * time.Second
	// shutdownGrace lets the last events and replies leave.
	shutdownGrace = 500 * time.Millisecond
)

// server is the control API.
type server struct {
	d       *daemon
	uploads chan struct{} // held while a Talk is read, so that they cannot add up in memory
}

func (d *daemon) handler() *http.ServeMux {
	s := &server{d: d, uploads: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", view(func() (api.Status, error) { return query(d, d.status) }))
	mux.HandleFunc("GET /v1/peers", view(func() ([]api.Peer, error) { return query(d, d.peers) }))
	mux.HandleFunc("GET /v1/history", view(d.disk.readHistory))
	mux.HandleFunc("GET /v1/panel", view(d.panelAddress))
	mux.HandleFunc("GET /v1/metrics", d.metrics)
	mux.HandleFunc("GET /v1/events", s.events)
	mux.HandleFunc("POST /v1/ptt/hold", s.hold)
	mux.HandleFunc("POST /v1/soundcheck", s.soundCheck)
	for i, r := range api.Requests() {
		mux.HandleFunc("POST /v1/"+r.Route(), func(w http.ResponseWriter, r *http.Request) { s.command(w, r, api.Requests()[i]) })
	}
	return mux
}

func (d *daemon) serve(life context.Context, listener net.Listener) {
	serveUntil(life, netutil.LimitListener(listener, maxConnections), newHTTPServer(d.handler(), d.log))
}

func newHTTPServer(handler http.Handler, log *slog.Logger) *http.Server {
	return &http.Server{
		Handler: handler, ReadHeaderTimeout: ioTimeout, IdleTimeout: time.Minute, MaxHeaderBytes: maxHeaderSize,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
}

func serveUntil(life context.Context, listener net.Listener, s *http.Server) {
	go func() { _ = s.Serve(listener) }() // It returns at Shutdown.
	<-life.Done()
	grace, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	if err := s.Shutdown(grace); err != nil {
		s.Close()
	}
}

func view[T any](read func() (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		value, err := read()
		respond(w, value, err)
	}
}

func respond[T any](w http.ResponseWriter, value T, err error) {
	w.Header().Set("Content-Type", "application/json")
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(ioTimeout)) // Every connection of ours supports it.
	encoder := json.NewEncoder(w)
	if err == nil {
		_ = encoder.Encode(value) // A client that has gone needs no answer.
		return
	}
	refusal := &api.Error{Code: "failed", Message: err.Error()}
	status := http.StatusServiceUnavailable
	if errors.As(err, &refusal) {
		status = http.StatusConflict
		if refusal.Code == api.CodeUsage {
			status = http.StatusBadRequest
		}
	}
	w.WriteHeader(status)
	_ = encoder.Encode(refusal)
}

func (s *server) read(w http.ResponseWriter, r *http.Request, request api.Request) error {
	limit := int64(maxRequestSize)
	if _, isTalk := request.(*api.Talk); isTalk {
		s.uploads <- struct{}{}
		defer func() { <-s.uploads }()
		limit = maxTalkSize
	}
	if _, isUpdate := request.(*api.LoadKeys); isUpdate {
		limit = 2 * credential.MaxUpdate // It comes as base64.
	}
	if r.ContentLength > limit {
		return wrongRequest("the request has %d octets, and the limit is %d", r.ContentLength, limit)
	}
	controller := http.NewResponseController(w)
	_ = controller.SetReadDeadline(time.Now().Add(ioTimeout))
	body := http.MaxBytesReader(w, r.Body, limit)
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(request)
	if err == nil || errors.Is(err, io.EOF) { // An empty body is an empty request.
		_, err = io.Copy(io.Discard, body) // The server watches for a closed connection only after the body's end.
	}
	if err != nil {
		return wrongRequest("the request cannot be read: %.200v", err)
	}
	return controller.SetReadDeadline(time.Time{})
}

func (s *server) command(w http.ResponseWriter, r *http.Request, request api.Request) {
	var result api.Result
	err := s.read(w, r, request)
	if err == nil {
		result, err = s.d.do(r.Context(), request)
	}
	respond(w, result, err)
}

// hold is a press that ends with its connection.
func (s *server) hold(w http.ResponseWriter, r *http.Request) {
	var press api.Press
	var result api.Result
	err := s.read(w, r, &press)
	if err == nil {
		press.Source = s.d.newHoldSource()
		defer s.d.postRequest(&api.Release{Source: press.Source})
		result, err = s.d.do(r.Context(), &press)
	}
	respond(w, result, err)
	if err != nil {
		return
	}
	if err := http.NewResponseController(w).Flush(); err != nil {
		return
	}
	select {
	case <-r.Context().Done():
	case <-s.d.done:
	}
}

func (s *server) events(w http.ResponseWriter, r *http.Request) {
	events := s.d.hub.subscribe()
	defer s.d.hub.unsubscribe(events)
	w.Header().Set("Content-Type", "application/x-ndjson")
	controller := http.NewResponseController(w)
	encoder := json.NewEncoder(w)
	for {
		if err := controller.Flush(); err != nil {
			return
		}
		select {
		case e, open := <-events:
			err := controller.SetWriteDeadline(time.Now().Add(ioTimeout))
			if err != nil || !open {
				return
			}
			if err := encoder.Encode(e); err != nil {
				return
			}
		case <-r.Context().Done():
			return
		}
	}
}

func (s *server) soundCheck(w http.ResponseWriter, r *http.Request) {
	var request api.SoundCheck
	var report api.SoundReport
	err := s.read(w, r, &request)
	if err == nil {
		report, err = s.d.checkSound(r.Context(), request)
	}
	respond(w, report, err)
}
