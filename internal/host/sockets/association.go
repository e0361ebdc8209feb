package sockets

import (
	"errors"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/transport/capture"
	"github.com/keyhop/keyhop/transport/sctp"
)

var errAborted = errors.New("this end aborted the association")

type association struct {
	endpoint       *endpoint
	conn           *sctp.Conn
	addresses      [2]netip.AddrPort // local, remote
	sent, received *capture.SCTPFlow
	readSoon       func() // may be called off the loop
	down           bool
	ended          chan struct{}
}

// serveSCTP gives an association to the loop, and waits until it has ended. It is called off the loop.
func (e *endpoint) serveSCTP(conn sctp.Association) {
	local, remote := conn.LocalAddr(), conn.RemoteAddr()
	a := &association{
		endpoint: e, conn: conn.(*sctp.Conn), addresses: [2]netip.AddrPort{local, remote}, ended: make(chan struct{}),
		sent: e.recorder.SCTP(local, remote), received: e.recorder.SCTP(remote, local),
	}
	read := a.read
	a.readSoon = func() { e.env.Loop.Post(read) }
	// A restarted peer's new association can overtake the end of its old one.
	e.env.Loop.Do(func() {
		if old := e.associations[a.addresses]; old != nil {
			old.end(sctp.ErrRestarted)
		}
	})
	ran := e.env.Loop.Do(a.start)
	if !ran {
		conn.Abort()
	}
	e.await(a.ended)
}

func (a *association) start() {
	e := a.endpoint
	if e.closed() {
		a.conn.Abort()
		return
	}
	e.associations[a.addresses] = a
	a.readSoon()
	e.handler.Up(a)
}

// read hands the node the messages that wait. After a round's worth it goes
// to the back of the loop's queue, so that a flood cannot starve the others.
func (a *association) read() {
	e := a.endpoint
	for range messagesPerRound {
		if a.down {
			return
		}
		m, err := a.conn.Poll(a.readSoon)
		if err != nil {
			a.end(err)
		}
		if m.Data == nil {
			return
		}
		record(a.received, m)
		e.handle(func() { e.handler.Receive(a, m.Stream, m.Data) })
	}
	a.readSoon()
}

// end aborts the association, if the peer has not ended it, and queues its Down.
func (a *association) end(cause error) {
	if a.down {
		return
	}
	a.down = true
	close(a.ended)
	e := a.endpoint
	delete(e.associations, a.addresses)
	if errors.Is(cause, sctp.ErrShutdown) {
		e.closing.Go(func() { a.conn.Close() })
	} else {
		a.conn.Abort()
	}
	e.reportDown(a, cause)
}

func (a *association) Send(stream uint16, message []byte) {
	if a.down {
		return
	}
	m := sctp.Message{Stream: stream, PPID: sctp.PPID(a.endpoint.ppid), Data: message}
	switch err := a.conn.Send(m); {
	case err == nil:
		record(a.sent, m)
	case errors.Is(err, sctp.ErrQueueFull), errors.Is(err, sctp.ErrMessageSize), errors.Is(err, sctp.ErrStream):
		a.end(err)
	} // otherwise it is ending, and read learns why
}

func record(flow *capture.SCTPFlow, m sctp.Message) {
	if flow != nil {
		flow.Message(time.Now(), m.Stream, uint32(m.PPID), m.Data)
	}
}

func (a *association) Streams() uint16        { return a.conn.Streams().Out }
func (a *association) Local() netip.AddrPort  { return a.addresses[0] }
func (a *association) Remote() netip.AddrPort { return a.addresses[1] }
func (a *association) Abort()                 { a.end(errAborted) }
