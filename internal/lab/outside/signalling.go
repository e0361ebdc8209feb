package outside

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/transport/sctp"
)

// await dials until the node answers, as it may still be starting.
func (n *found) await(ctx context.Context, protocol Protocol) error {
	var last error
	for {
		var conn io.Closer
		var err error
		if protocol == DiameterOnTCP {
			conn, err = n.dialTCP(ctx, n.From)
		} else {
			conn, err = n.dialSCTP(ctx, n.From)
		}
		switch {
		case err == nil:
			conn.Close()
			return nil
		case errors.Is(err, sctp.ErrUnavailable):
			return err
		case last == nil || ctx.Err() == nil:
			last = err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("it does not answer: %w", last)
		}
	}
}

func (n *found) dialSCTP(ctx context.Context, from netip.Addr) (sctp.Association, error) {
	choice, err := sctp.Choose(n.SCTP.Backend, n.address.Addr())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialLimit)
	defer cancel()
	a, err := sctp.Dial(ctx, netip.AddrPortFrom(from, 0), n.address, n.SCTP)
	if err != nil && ctx.Err() != nil {
		err = sctp.ErrUnreachable
	}
	if err != nil {
		return nil, fmt.Errorf("%w; SCTP's back end is %v", err, choice)
	}
	return a, nil
}

func (n *found) dialTCP(ctx context.Context, from netip.Addr) (net.Conn, error) {
	dialer := net.Dialer{Timeout: dialLimit}
	return dialer.DialTCP(ctx, "tcp4", netip.AddrPortFrom(from, 0), n.address)
}

// serve accepts the lab's connections at the stand-in, and makes one to the node for each.
func (r *Relay) serve(n *found, protocol Protocol) error {
	return n.In(func() error {
		if protocol == DiameterOnTCP {
			listener, err := net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(n.StandIn))
			if err == nil {
				accept(r, listener, listener.AcceptTCP, func(conn *net.TCPConn) error { return r.joinTCP(n, conn) }, n)
			}
			return err
		}
		listener, err := sctp.Listen(n.StandIn, n.StandInSCTP)
		if err == nil {
			next := func() (sctp.Association, error) { return listener.Accept(r.open) }
			accept(r, listener, next, func(a sctp.Association) error { return r.joinSCTP(n, protocol, a) }, n)
		}
		return err
	})
}

func accept[C any](r *Relay, listener io.Closer, next func() (C, error), join func(C) error, n *found) {
	r.closeAtEnd(listener)
	r.running.Go(func() {
		for conn, err := next(); err == nil; conn, err = next() {
			r.running.Go(func() {
				if err := join(conn); err != nil {
					r.mu.Lock()
					defer r.mu.Unlock()
					r.complain(n, err)
				}
			})
		}
	})
}

// dialFrom returns the source of a lab node's connections. Only a node on loopback is dialled
// from there, as the kernel's SCTP would not connect a loopback address to any other.
func (r *Relay) dialFrom(inLab netip.Addr, n *found) (netip.Addr, error) {
	if !n.address.Addr().IsLoopback() {
		return n.From, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.onMachine(inLab.Unmap(), n)
}

func (r *Relay) joinTCP(n *found, inner *net.TCPConn) error {
	defer inner.Close()
	from, err := r.dialFrom(inner.RemoteAddr().(*net.TCPAddr).AddrPort().Addr(), n)
	if err != nil {
		return err
	}
	outer, err := n.dialTCP(r.open, from)
	if err != nil {
		return err
	}
	defer outer.Close()
	ctx, end := context.WithCancel(r.open)
	defer end()
	for _, ends := range [][2]net.Conn{{inner, outer}, {outer, inner}} {
		r.running.Go(func() {
			_, _ = io.Copy(ends[0], ends[1]) // the other end learns of a fault by the close
			end()
		})
	}
	<-ctx.Done()
	return nil
}

func (r *Relay) joinSCTP(n *found, protocol Protocol, inner sctp.Association) error {
	defer inner.Close()
	from, err := r.dialFrom(inner.RemoteAddr().Addr(), n)
	if err != nil {
		return err
	}
	outer, err := n.dialSCTP(r.open, from)
	if err != nil {
		inner.Abort()
		return err
	}
	member := inner.RemoteAddr().Addr()
	seenAs, _ := r.SeenAs(member, n.Name)
	outwards := func(n *found, end gtpu.Endpoint, port uint16) (netip.Addr, error) {
		if end.Addr == seenAs { // A sender that signs the address has translated it itself.
			end.Addr = member
		}
		return r.outwards(n, end, port)
	}
	var both sync.WaitGroup
	both.Go(func() { r.carry(inner, outer, newTranslator(protocol, r.locked(n, outwards))) })
	both.Go(func() { r.carry(outer, inner, newTranslator(protocol, r.locked(n, r.inwards))) })
	both.Wait()
	return nil
}

// carry passes messages one way, and then ends the second association as the first ended.
func (r *Relay) carry(from, to sctp.Association, translate translator) {
	for {
		received, err := from.Receive(r.open)
		switch {
		case errors.Is(err, sctp.ErrShutdown), errors.Is(err, sctp.ErrClosed), errors.Is(err, context.Canceled):
			to.Close()
			return
		case err != nil:
			to.Abort()
			return
		}
		for _, m := range translate(received) {
			// The two associations may have agreed on different numbers of streams. Stream 0 stays for what came on it.
			if streams := to.Streams().Out; m.Stream >= streams {
				m.Stream = min(1+(m.Stream-1)%max(streams-1, 1), streams-1)
			}
			for errors.Is(to.Send(m), sctp.ErrQueueFull) && r.open.Err() == nil { // after any other fault, Receive ends
				time.Sleep(pause)
			}
		}
	}
}
