package sigtran

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/node/loop"
)

const connectionClass = 2

type connState uint8

const (
	requesting connState = iota // CR sent
	offered                     // inside Accept
	established
	releasing // RLSD sent
	ended
)

// Conn is a connection of protocol class 2 (Q.714 clause 3). It can be a map key.
type Conn struct {
	s             *Service
	to            *destination
	peer          Address
	handler       ConnHandler // nil once the user has let go
	local, remote sccp.Reference
	state         connState

	queue   [][]byte // what waits for the CC
	queued  int      // its octets
	partial []byte   // the DT1s so far of a longer message

	timer               *loop.Timer
	lastSent, lastHeard time.Time
}

// Connect asks for a connection, on which Send works at once. first may be empty;
// it goes in the CR if it fits, and otherwise after the CC.
func (s *Service) Connect(to Address, first []byte, h ConnHandler) (*Conn, error) {
	if err := checkSize(first); err != nil {
		return nil, err
	}
	d, err := s.route(to)
	if err != nil {
		return nil, err
	}
	c := s.newConn(d, to, requesting)
	if c == nil {
		return nil, fmt.Errorf("%w: %d connections", ErrLimit, len(s.conns))
	}
	request := &sccp.Message{Type: sccp.CR, Source: c.local, Class: connectionClass, Called: to, Calling: s.address}
	if len(first) <= s.cfg.MaxRequestData {
		request.Data = first
	} else {
		c.enqueue(first)
	}
	if err := d.send(c.local, request); err != nil {
		c.end(nil)
		return nil, err
	}
	c.handler = h
	c.timer = s.env.Loop.After(connectTimeout, func() { c.end(fmt.Errorf("%w: no answer to CR", ErrTimeout)) })
	return c, nil
}

// newConn returns nil if the table is full. References go round, so that one is not soon used again.
func (s *Service) newConn(d *destination, peer Address, state connState) *Conn {
	if len(s.conns) >= s.cfg.MaxConnections {
		return nil
	}
	for used := true; used; used = s.conns[s.lastReference] != nil {
		s.lastReference = s.lastReference%sccp.MaxReference + 1
	}
	c := &Conn{s: s, to: d, peer: peer, local: s.lastReference, state: state}
	s.conns[c.local], d.conns[c.local] = c, c
	return c
}

// Peer returns the address of the other end.
func (c *Conn) Peer() Address { return c.peer }

// LocalAddress returns this end's IP address on the connection's link, or the zero address if that is down.
func (c *Conn) LocalAddress() netip.Addr {
	if a := c.to.link.association; a != nil {
		return a.Local().Addr()
	}
	return netip.Addr{}
}

// ID returns the local reference, which has 24 bits and is unique among the Service's connections.
func (c *Conn) ID() sccp.Reference { return c.local }

// SetHandler hands the events of a connection that is still open to another handler.
func (c *Conn) SetHandler(h ConnHandler) {
	if c.handler != nil {
		c.handler = h
	}
}

// Send sends a message, in order. It copies data.
func (c *Conn) Send(data []byte) error {
	switch err := checkSize(data); {
	case err != nil:
		return err
	case len(data) == 0:
		return errors.New("an SCCP message cannot be empty")
	case c.state >= releasing || c.handler == nil && c.state != offered:
		return ErrClosed
	case c.state == established:
		c.transmit(data)
	case c.queued+len(data) > maxQueued:
		return fmt.Errorf("%w: %d octets wait for the connection", ErrLimit, c.queued)
	default:
		c.enqueue(data)
	}
	return nil
}

// Release ends the connection after what was sent on it. No event follows, and a second call does nothing.
func (c *Conn) Release() {
	c.handler = nil
	switch c.state {
	case offered:
		c.end(nil)
	case established:
		c.release(sccp.ReleaseUserOriginated, nil)
	}
}

func checkSize(data []byte) error {
	if len(data) > MaxMessageSize {
		return fmt.Errorf("%w: a message of %d octets, and at most %d are carried", ErrLimit, len(data), MaxMessageSize)
	}
	return nil
}

func (c *Conn) enqueue(data []byte) {
	c.queue, c.queued = append(c.queue, bytes.Clone(data)), c.queued+len(data)
}

func (c *Conn) transmit(data []byte) {
	for len(data) > 0 {
		n := min(len(data), sccp.MaxData)
		c.signal(&sccp.Message{Type: sccp.DT1, Data: data[:n], More: n < len(data)})
		data = data[n:]
	}
}

func (c *Conn) signal(m *sccp.Message) {
	m.Destination, m.Source, m.Class = c.remote, c.local, connectionClass
	c.lastSent = c.s.env.Loop.Now()
	c.to.signal(c.local, m)
}

func (c *Conn) establish() {
	c.state = established
	c.lastSent, c.lastHeard = c.s.env.Loop.Now(), c.s.env.Loop.Now()
	c.s.env.Loop.Restart(&c.timer, sendInactivity, c.checkActivity)
	for _, data := range c.queue {
		c.transmit(data)
	}
	c.queue, c.queued = nil, 0
}

// checkActivity runs T(ias) and T(iar) (Q.714 3.4) on one timer, which a message need not restart.
func (c *Conn) checkActivity() {
	now := c.s.env.Loop.Now()
	if now.Sub(c.lastHeard) >= receiveInactivity {
		c.release(sccp.ReleaseInactivity, fmt.Errorf("%w for %v", ErrTimeout, receiveInactivity))
		return
	}
	if now.Sub(c.lastSent) >= sendInactivity {
		c.signal(&sccp.Message{Type: sccp.IT})
	}
	next := min(c.lastSent.Add(sendInactivity).Sub(now), c.lastHeard.Add(receiveInactivity).Sub(now))
	c.timer = c.s.env.Loop.After(next, c.checkActivity)
}

// release sends RLSD until RLC comes, and tells the user at once.
func (c *Conn) release(code sccp.ReleaseCause, cause error) {
	c.state, c.partial = releasing, nil
	c.sendRelease(code, releaseAttempts)
	c.tell(cause)
}

func (c *Conn) sendRelease(code sccp.ReleaseCause, attempts int) {
	if attempts == 0 {
		c.end(nil)
		return
	}
	c.signal(&sccp.Message{Type: sccp.RLSD, Release: code})
	c.s.env.Loop.Restart(&c.timer, releaseInterval, func() { c.sendRelease(code, attempts-1) })
}

// end frees the connection, and sends the peer nothing.
func (c *Conn) end(cause error) {
	if c.state == ended {
		return
	}
	c.state, c.queue, c.partial = ended, nil, nil
	c.timer.Stop()
	delete(c.s.conns, c.local)
	delete(c.to.conns, c.local)
	c.tell(cause)
}

func (c *Conn) tell(cause error) {
	h := c.handler
	c.handler = nil
	if h != nil && !c.s.closed {
		h.Closed(c, cause)
	}
}
