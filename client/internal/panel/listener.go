package panel

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	// MaxStrangers is how many connections that have shown no token a Listener keeps open.
	MaxStrangers = 256
	// grace is the least time that a connection has to show the token. It also holds a crowd that
	// keeps reconnecting to 5,120 connections a second, which clears Linux's backlog of 4,096 in
	// under one.
	grace = 50 * time.Millisecond
)

// Listener always has room for another connection. It makes that by closing one that has shown no
// token: the oldest of the address that has most. Its server needs ConnContext.
type Listener struct {
	net.Listener

	mu        sync.Mutex
	strangers []*connection // oldest first
}

type connection struct {
	net.Conn
	listener   *Listener
	from       netip.Addr
	acceptedAt time.Time
}

// Accept is for one goroutine.
func (l *Listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.makeRoom()
	c := &connection{Conn: conn, listener: l, acceptedAt: time.Now()}
	if remote, isTCP := conn.RemoteAddr().(*net.TCPAddr); isTCP {
		c.from = remote.AddrPort().Addr()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.strangers = append(l.strangers, c)
	return c, nil
}

func (l *Listener) makeRoom() {
	for c := l.nextToGo(); c != nil; c = l.nextToGo() {
		time.Sleep(grace - time.Since(c.acceptedAt))
		wasStranger := l.forget(c)
		if wasStranger {
			c.Conn.Close()
		}
	}
}

// nextToGo returns nil if there is room.
func (l *Listener) nextToGo() *connection {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.strangers) < MaxStrangers {
		return nil
	}
	counts := map[netip.Addr]int{}
	for _, c := range l.strangers {
		counts[c.from]++
	}
	// Of equals, MaxFunc returns the first.
	return slices.MaxFunc(l.strangers, func(a, b *connection) int { return counts[a.from] - counts[b.from] })
}

// forget stops counting a connection as a stranger.
func (l *Listener) forget(c *connection) (wasStranger bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.Index(l.strangers, c)
	if i < 0 {
		return false
	}
	l.strangers = slices.Delete(l.strangers, i, i+1)
	return true
}

func (c *connection) Close() error {
	c.listener.forget(c)
	return c.Conn.Close()
}

type connectionKey struct{}

// ConnContext is for http.Server. It lets Handler tell a Listener who has shown the token.
func ConnContext(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, conn)
}

// trust keeps a request's connection from being closed to make room.
func trust(ctx context.Context) {
	if c, isOurs := ctx.Value(connectionKey{}).(*connection); isOurs {
		c.listener.forget(c)
	}
}
