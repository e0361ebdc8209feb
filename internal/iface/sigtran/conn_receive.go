package sigtran

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/sccp"
)

func (s *Service) receiveRequest(d *destination, m *sccp.Message) {
	refuse := func(cause sccp.RefusalCause) {
		d.signal(m.Source, &sccp.Message{Type: sccp.CREF, Destination: m.Source, Refusal: cause})
	}
	if m.Called.SSN != sccp.SSNRANAP {
		s.env.Discard("sccp", "unknown subsystem", "ssn", m.Called.SSN)
		refuse(sccp.RefusalUnequippedUser)
		return
	}
	if m.Class != 2 && m.Class != 3 { // the CC lowers class 3 to 2 (Q.714 3.1.3)
		s.env.Discard("sccp", "connection of a wrong class", "class", m.Class)
		refuse(sccp.RefusalQoSUnavailable)
		return
	}
	c := s.newConn(d, d.callingAddress(m), offered)
	if c == nil {
		s.env.Discard("sccp", "too many connections", "from", d.pointCode)
		refuse(sccp.RefusalSubsystemCongestion)
		return
	}
	c.remote = m.Source
	h := s.handler.Accept(c)
	if h == nil || c.state == ended {
		c.end(nil)
		refuse(sccp.RefusalUserOriginated)
		return
	}
	c.handler = h
	c.signal(&sccp.Message{Type: sccp.CC})
	c.establish()
	if m.Data != nil {
		h.Receive(c, m.Data)
	}
}

// receiveOnConnection treats what fits no connection as Q.714 table B.2 says.
func (s *Service) receiveOnConnection(d *destination, m *sccp.Message) {
	// Looking only among the sender's connections keeps a peer away from those of others.
	c := d.conns[m.Destination]
	switch {
	case c == nil && m.Type == sccp.RLSD:
		d.signal(m.Destination, &sccp.Message{Type: sccp.RLC, Destination: m.Source, Source: m.Destination})
	case c == nil && m.Type == sccp.CC:
		d.signal(m.Destination, &sccp.Message{Type: sccp.ERR, Destination: m.Source, Error: sccp.ErrorUnassignedReference})
	case c == nil && m.Type == sccp.RLC: // the end of two releases that crossed
	case c == nil:
		s.env.Discard("sccp", "unknown connection", "message", m.Type.String(), "from", d.pointCode)
	case m.Type == sccp.ERR:
		c.end(fmt.Errorf("%w: the peer reports %v", ErrProtocol, m.Error))
	case c.state == requesting:
		c.receiveAnswer(m)
	case (m.Type == sccp.RLSD || m.Type == sccp.RLC) && m.Source != c.remote:
		s.env.Discard("sccp", "wrong source reference", "message", m.Type.String(), "from", d.pointCode)
	case m.Type == sccp.RLSD:
		c.released(m)
	case c.state == established:
		c.receive(m)
	case m.Type == sccp.RLC:
		c.end(nil)
	}
}

func (c *Conn) receiveAnswer(m *sccp.Message) {
	switch m.Type {
	case sccp.CC:
		c.remote = m.Source
		if m.Class != connectionClass {
			c.release(sccp.ReleaseInconsistentData, fmt.Errorf("%w: CC of class %d", ErrProtocol, m.Class))
			return
		}
		c.establish()
		if c.handler == nil {
			c.release(sccp.ReleaseUserOriginated, nil)
		}
		c.deliver(m.Data)
	case sccp.CREF:
		c.endWith(m.Data, fmt.Errorf("%w: %v", ErrRefused, m.Refusal))
	case sccp.RLSD:
		c.remote = m.Source
		c.released(m)
	default:
		c.s.env.Discard("sccp", "unexpected message", "message", m.Type.String())
	}
}

func (c *Conn) receive(m *sccp.Message) {
	c.lastHeard = c.s.env.Loop.Now()
	switch {
	case m.Type == sccp.IT && (m.Source != c.remote || m.Class != connectionClass):
		c.release(sccp.ReleaseInconsistentData, fmt.Errorf("%w: the peer's IT is for another connection", ErrProtocol))
	case m.Type == sccp.IT:
	case m.Type != sccp.DT1:
		c.s.env.Discard("sccp", "unexpected message", "message", m.Type.String())
	case len(c.partial)+len(m.Data) > MaxMessageSize:
		c.release(sccp.ReleaseRemoteProcedureError, fmt.Errorf("%w: the peer's message is longer than %d octets", ErrLimit, MaxMessageSize))
	case m.More:
		c.partial = append(c.partial, m.Data...)
	case c.partial == nil:
		c.deliver(m.Data)
	default:
		whole := append(c.partial, m.Data...) //nolint:gocritic // partial is given away
		c.partial = nil
		c.deliver(whole)
	}
}

func (c *Conn) deliver(data []byte) {
	if data != nil && c.handler != nil {
		c.handler.Receive(c, data)
	}
}

func (c *Conn) released(m *sccp.Message) {
	c.signal(&sccp.Message{Type: sccp.RLC})
	c.endWith(m.Data, fmt.Errorf("%w: %v", ErrReleased, m.Release))
}

// endWith delivers the data of a CREF or RLSD, which cannot be answered, and ends.
func (c *Conn) endWith(data []byte, cause error) {
	c.state = releasing
	c.deliver(data)
	c.end(cause)
}
