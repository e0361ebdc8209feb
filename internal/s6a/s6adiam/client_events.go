package s6adiam

import (
	"github.com/keyhop/keyhop/internal/diameter"
	"github.com/keyhop/keyhop/internal/s6a"
)

// clientEvents is the Client as a diameter.Handler.
type clientEvents struct{ *Client }

func (c clientEvents) Up(*diameter.Conn)   { c.retryWaiting() }
func (c clientEvents) Down(*diameter.Conn) {}

func (c clientEvents) Request(conn *diameter.Conn, m *diameter.Message) {
	switch m.Command() {
	case cancelLocation:
		c.cancelLocation(m)
	case insertSubscriberData:
		c.insertSubscriberData(m)
	default:
		c.env.Discard(diameter.Layer, "unexpected-request", "peer", conn.Host, "command", m.Command())
		m.Answer(diameter.CommandUnsupported)
	}
}

// cancelLocation is 5.2.1.2.2. The S6a/S6d-Indicator tells the halves of a combined MME and
// SGSN apart, which no node here is.
func (c *Client) cancelLocation(m *diameter.Message) {
	kind, flags := m.Number(cancellationType), m.Number(clrFlags)
	m.Check(cancellationType, m.Has(cancellationType) && kind <= uint32(s6a.AttachedElsewhere))
	req := s6a.CancelLocationRequest{IMSI: imsiIn(m), Reason: s6a.Cancellation(kind)}
	if refused(m, m.Err()) {
		return
	}
	if req.Reason == s6a.SubscriptionWithdrawn && flags&reattachRequired != 0 {
		req.Reason = s6a.ReattachRequired
	}
	delete(c.homes, req.IMSI)
	m.Answer(diameter.Success)
	c.handler.CancelLocation(req)
}

// insertSubscriberData is 5.2.2.1.2.
func (c *Client) insertSubscriberData(m *diameter.Message) {
	m.Need(subscriptionData)
	imsi := imsiIn(m)
	change := func(old s6a.Subscription) s6a.Subscription { return subscriptionIn(m.Group(subscriptionData), old) }
	change(s6a.Subscription{}) // finds the faults before anything has changed
	if refused(m, m.Err()) {
		return
	}
	err := c.handler.InsertSubscriberData(imsi, change)
	if !refused(m, err) {
		m.Answer(diameter.Success)
	}
}
