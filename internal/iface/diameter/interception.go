package diameter

import (
	"bytes"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"github.com/keyhop/keyhop/internal/node/intercept"
)

// peerLink is a connection, for the rules of the interception point.
type peerLink struct{ c *Conn }

// interceptSent reports whether it has given a message to the rules.
func (c *Conn) interceptSent(octets []byte) bool {
	point := &c.node.env.Intercept
	if !point.IsArmed() {
		return false
	}
	m, err := diam.ReadMessage(bytes.NewReader(octets), dict.Default)
	if err != nil {
		return false
	}
	intercept.Pass(point, intercept.DiameterSent, peerLink{c}, m, peerLink.send)
	return true
}

func (l peerLink) send(m *diam.Message) {
	if octets := l.c.encode(*m.Header, m.AVP); octets != nil && l.c.state != closed {
		l.c.link.Send(0, octets)
	}
}

func (l peerLink) receive(m *diam.Message) {
	if l.c.state < leaving {
		l.c.dispatch(m)
	}
}

// Inject implements intercept.Link.
func (l peerLink) Inject(at intercept.Place, message any) {
	switch m := message.(*diam.Message); at {
	case intercept.DiameterSent:
		l.send(m)
	case intercept.DiameterReceived:
		l.receive(m)
	default:
		panic("a Diameter connection has no place " + at)
	}
}
