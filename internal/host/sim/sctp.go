package sim

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/node"
)

const redialInterval = 200 * time.Millisecond

var errAborted = errors.New("association aborted")

// endpoint is what listeners and diallers share: a handler and its associations.
type endpoint struct {
	world   *World
	local   netip.AddrPort
	tcp     bool
	ppid    node.PPID
	handler node.SCTPHandler
	open    []*association
	closed  bool
}

func (e *endpoint) Close() error {
	e.closed = true
	for _, a := range slices.Clone(e.open) {
		a.Abort()
	}
	return nil
}

// service is what a listener holds.
type service struct {
	address netip.AddrPort
	tcp     bool
}

// ListenSCTP implements node.Network.
func (h *Host) ListenSCTP(local netip.AddrPort, ppid node.PPID, handler node.SCTPHandler) (io.Closer, error) {
	return h.listen(&endpoint{world: h.world, local: h.bind(local), ppid: ppid, handler: handler})
}

func (h *Host) listen(l *endpoint) (io.Closer, error) {
	at := service{l.local, l.tcp}
	if old := h.world.listeners[at]; old != nil && !old.closed {
		return nil, fmt.Errorf("address %v is in use", l.local)
	}
	h.world.listeners[at] = l
	h.opened = append(h.opened, l)
	return l, nil
}

// DialSCTP implements node.Network.
func (h *Host) DialSCTP(local netip.Addr, remote netip.AddrPort, ppid node.PPID, handler node.SCTPHandler) (io.Closer, error) {
	return h.dial(&endpoint{world: h.world, local: h.bind(netip.AddrPortFrom(local, 0)), ppid: ppid, handler: handler}, remote), nil
}

func (h *Host) dial(e *endpoint, remote netip.AddrPort) io.Closer {
	w := h.world
	h.opened = append(h.opened, e)
	var dial func()
	dial = func() {
		l := w.listeners[service{remote, e.tcp}]
		switch {
		case e.closed:
		case l == nil || l.closed:
			w.Loop.After(redialInterval, dial)
		default:
			client, server := e.add(), l.add()
			client.peer, server.peer = server, client
			client.lost = func() { w.Loop.After(redialInterval, dial) }
			l.handler.Up(server)
			e.handler.Up(client)
		}
	}
	w.Loop.After(2*w.Latency, dial)
	return e
}

func (e *endpoint) add() *association {
	a := &association{endpoint: e, streams: e.world.Streams}
	if e.tcp {
		a.streams = 1
	}
	e.open = append(e.open, a)
	return a
}

type association struct {
	*endpoint
	peer        *association
	streams     uint16
	lastArrival time.Time
	lost        func()
	down        bool
}

func (a *association) Streams() uint16        { return a.streams }
func (a *association) Local() netip.AddrPort  { return a.local }
func (a *association) Remote() netip.AddrPort { return a.peer.local }

func (a *association) Send(stream uint16, message []byte) {
	w := a.world
	if stream >= a.streams {
		panic(fmt.Sprintf("sim: message on stream %d of an association with %d", stream, a.streams))
	}
	p := Packet{From: a.local, To: a.peer.local, Stream: stream, PPID: a.ppid, Payload: slices.Clone(message), Delay: w.Latency}
	if a.tcp {
		a.sendSegments(p)
		return
	}
	if w.SCTPJitter > 0 {
		p.Delay += time.Duration(w.Rand.Int64N(int64(w.SCTPJitter)))
	}
	if a.down || w.OnSCTP != nil && !w.OnSCTP(&p) {
		return
	}
	a.inOrder(p.Delay, func() {
		if !a.peer.down {
			a.peer.handler.Receive(a.peer, p.Stream, p.Payload)
		}
	})
}

func (a *association) Abort() {
	a.end()
	a.inOrder(a.world.Latency, a.peer.end)
}

// inOrder runs arrive after delay, but not before anything sent earlier.
func (a *association) inOrder(delay time.Duration, arrive func()) {
	now := a.world.Loop.Now()
	delay = max(delay, a.lastArrival.Sub(now))
	a.lastArrival = now.Add(delay)
	a.world.Loop.After(delay, arrive)
}

func (a *association) end() {
	if a.down {
		return
	}
	a.down = true
	a.open = slices.DeleteFunc(a.open, func(b *association) bool { return a == b })
	a.world.Loop.Post(func() {
		if a.closed {
			return
		}
		a.handler.Down(a, errAborted)
		if a.lost != nil {
			a.lost()
		}
	})
}
