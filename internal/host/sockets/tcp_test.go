package sockets

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// tcpEvents does something with each new connection, and reports how it ended.
type tcpEvents struct {
	up   func(node.Association)
	down chan error
}

func (h tcpEvents) Up(a node.Association)                        { h.up(a) }
func (tcpEvents) Receive(a node.Association, _ uint16, b []byte) { a.Send(0, b) }
func (h tcpEvents) Down(_ node.Association, cause error) {
	select {
	case h.down <- cause:
	default:
	}
}

// dialledTCP returns a plain listener that a node keeps dialling.
func dialledTCP(t *testing.T, h tcpEvents) net.Listener {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	env := &node.Env{Loop: loop.New(), Log: slog.New(slog.DiscardHandler)}
	ctx, stop := context.WithCancel(context.Background())
	go env.Loop.Run(ctx)
	var dialler io.Closer
	env.Loop.Do(func() { dialler, _ = New(env, sctp.Config{}, nil).DialTCP(netip.Addr{}, addrPort(listener.Addr()), h) })
	t.Cleanup(func() {
		env.Loop.Do(func() { dialler.Close() })
		listener.Close()
		stop()
	})
	return listener
}

func TestTCPDeliversWhatPrecedesAnAbortAndDialsAgain(t *testing.T) {
	listener := dialledTCP(t, tcpEvents{up: func(a node.Association) {
		a.Send(0, []byte("last "))
		a.Send(0, []byte("words"))
		a.Abort()
	}})
	for range 2 {
		conn := must.Get(listener.Accept())
		if got, err := io.ReadAll(conn); string(got) != "last words" {
			t.Errorf("got %q, %v", got, err)
		}
		conn.Close()
	}
}

func TestTCPDropsAPeerThatStopsReading(t *testing.T) {
	h := tcpEvents{down: make(chan error, 1), up: func(a node.Association) {
		for range 18 {
			a.Send(0, make([]byte, tcpBacklog/16))
		}
	}}
	dialledTCP(t, h)
	must.FailWith(t, <-h.down, errBacklog)
}
