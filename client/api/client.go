package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net"
	"net/http"
)

// ErrNoDaemon is wrapped by the error for a socket on which nothing listens.
var ErrNoDaemon = errors.New("no radio is running")

// Client talks to one radio. It is safe for concurrent use. A request that the radio
// refuses fails with an *Error.
type Client struct{ http http.Client }

// NewClient returns a client of the radio at socket. It connects when it is used. It refuses a
// default socket that another user could have planted in a shared folder, such as /tmp.
func NewClient(socket string) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		conn, err := dialSocket(ctx, socket)
		switch {
		case isPlanted(err):
			return nil, fmt.Errorf("%s is not safe to use: %w; choose another with --socket", socket, err)
		case errors.Is(err, fs.ErrPermission):
			return nil, fmt.Errorf("%s is closed to this user; join the group that owns it (see: ls -l %[1]s)", socket)
		case err != nil:
			return nil, fmt.Errorf("%w at %s; start one with: mcptt daemon", ErrNoDaemon, socket)
		default:
			return conn, nil
		}
	}
	return &Client{http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}}
}

// Do makes a request and waits for its outcome. Cancelling ctx abandons it: a Talk
// lets go, and a Call that is not yet answered is withdrawn.
func (c *Client) Do(ctx context.Context, r Request) (Result, error) {
	return decode[Result](c.post(ctx, r.Route(), r))
}

// Hold is a Press that lasts only until ctx ends or this program dies.
func (c *Client) Hold(ctx context.Context, r *Press) (Result, error) {
	body, err := c.post(ctx, "ptt/hold", r)
	if err != nil {
		return Result{}, err
	}
	context.AfterFunc(ctx, func() { body.Close() })
	return decode[Result](io.NopCloser(body), nil)
}

// Status returns the state and health of the radio.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return decode[Status](c.send(ctx, http.MethodGet, "status", nil))
}

// Peers returns the radios in range.
func (c *Client) Peers(ctx context.Context) ([]Peer, error) {
	return decode[[]Peer](c.send(ctx, http.MethodGet, "peers", nil))
}

// History returns past calls, alerts and texts, oldest first.
func (c *Client) History(ctx context.Context) ([]Event, error) {
	return decode[[]Event](c.send(ctx, http.MethodGet, "history", nil))
}

// Panel returns the address of the touch panel, with its token.
func (c *Client) Panel(ctx context.Context) (Panel, error) {
	return decode[Panel](c.send(ctx, http.MethodGet, "panel", nil))
}

// Events subscribes, and returns all that happens from then on. The sequence ends when
// ctx does, when the radio stops, or if the reader falls far behind.
func (c *Client) Events(ctx context.Context) (iter.Seq[Event], error) {
	body, err := c.send(ctx, http.MethodGet, "events", nil)
	if err != nil {
		return nil, err
	}
	return func(yield func(Event) bool) {
		defer body.Close()
		decoder := json.NewDecoder(body)
		for {
			var e Event
			if err := decoder.Decode(&e); err != nil {
				return
			}
			if !yield(e) {
				return
			}
		}
	}, nil
}

func (c *Client) post(ctx context.Context, route string, r Request) (io.ReadCloser, error) {
	content, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	return c.send(ctx, http.MethodPost, route, content)
}

func (c *Client) send(ctx context.Context, method, route string, content []byte) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://mcptt/v1/"+route, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the radio stopped before it answered")
	} else if err != nil {
		return nil, errors.Unwrap(err) // The wrapper would show the made-up URL.
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	refusal, err := decode[Error](response.Body, nil)
	if err != nil {
		return nil, fmt.Errorf("the radio answered %s to %s; is it an older version?", response.Status, route)
	}
	return nil, &refusal
}

func decode[T any](body io.ReadCloser, err error) (T, error) {
	var value T
	if err == nil {
		defer body.Close()
		err = json.NewDecoder(body).Decode(&value)
	}
	return value, err
}
