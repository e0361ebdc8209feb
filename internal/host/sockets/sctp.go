package sockets

import (
	"context"
	"io"
	"net/netip"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/sctp"
)

// endpoint is what listeners and diallers share: a handler and its associations.
type endpoint struct {
	*Network
	ppid     node.PPID
	handler  node.SCTPHandler
	open     map[[2]netip.AddrPort]*association
	listener sctp.Listener // nil in a dialler
	ctx      context.Context
	cancel   context.CancelFunc
}

func (n *Network) newEndpoint(ppid node.PPID, h node.SCTPHandler, choice sctp.Choice) *endpoint {
	if n.named != choice.Backend {
		n.named = choice.Backend
		n.env.Log.Info("sctp-backend", "backend", choice.Backend, "reason", choice.Reason)
	}
	e := &endpoint{Network: n, ppid: ppid, handler: h, open: map[[2]netip.AddrPort]*association{}}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	return e
}

func (e *endpoint) closed() bool { return e.ctx.Err() != nil }

func (e *endpoint) Close() error {
	if e.closed() {
		return nil
	}
	e.cancel()
	for _, a := range e.open {
		a.down = true
		e.closing.Go(func() { a.conn.Close() })
	}
	clear(e.open)
	if e.listener != nil {
		return e.listener.Close()
	}
	return nil
}

// ListenSCTP implements node.Network.
func (n *Network) ListenSCTP(local netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	listener, err := sctp.Listen(local, n.sctp)
	if err != nil {
		return nil, err
	}
	e := n.newEndpoint(ppid, h, listener.Choice())
	e.listener = listener
	go func() {
		for !e.closed() {
			conn, err := listener.Accept(e.ctx)
			if err == nil {
				go e.adopt(conn).serve()
			} else if !e.closed() {
				n.env.Log.Error("sctp-accept-failed", "local", local, "cause", err)
				pause(e.ctx, lastRedial)
			}
		}
	}()
	return e, nil
}

// DialSCTP implements node.Network.
func (n *Network) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid node.PPID, h node.SCTPHandler) (io.Closer, error) {
	choice, err := sctp.Choose(n.sctp.Backend, remote.Addr())
	if err != nil {
		return nil, err
	}
	e := n.newEndpoint(ppid, h, choice)
	go n.keepDialling(e.ctx, "sctp-dial-failed", remote, func() (func(), error) {
		ctx, cancel := context.WithTimeout(e.ctx, dialLimit)
		defer cancel()
		conn, err := sctp.Dial(ctx, netip.AddrPortFrom(local, 0), remote, n.sctp)
		if err != nil && ctx.Err() != nil {
			err = sctp.ErrUnreachable
		}
		return func() { e.adopt(conn).serve() }, err
	})
	return e, nil
}
