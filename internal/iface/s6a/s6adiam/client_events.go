package s6adiam

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// clientEvents is the Client as a diameter.Handler.
type clientEvents struct{ *Client }

func (c clientEvents) Up(*diameter.Conn) { c.retryWaiting() }

func (c clientEvents) Request(conn *diameter.Conn, m *diameter.Message) {
	switch m.Command() {
	case cancelLocation:
		c.cancelLocation(m)
	case insertSubscriberData:
		c.insertSubscriberData(m)
	case deleteSubscriberData:
		c.deleteSubscriberData(m)
	case reset: // for all subscribers, whichever it names: at worst an update is made once more
		c.env.Log.Info("hss-reset", "host", m.Text(diameter.OriginHost))
		c.handler.Reset()
		m.Answer(diameter.Success)
	default:
		c.env.Discard(diameter.Layer, "unexpected-request", "peer", conn.Host, "command", m.Command())
		m.Answer(diameter.CommandUnsupported)
	}
}

// cancelLocation serves a Cancel Location Request (5.2.1.2.2). It ignores the
// S6a/S6d-Indicator, which is for a combined MME and SGSN.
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

// insertSubscriberData serves an Insert Subscriber Data Request (5.2.2.1.2).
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

var errDefaultAPN = errors.New("a subscription cannot lose its default APN")

// deleteSubscriberData serves a Delete Subscriber Data Request (5.2.2.2.2). The other
// flags are about data that no node here keeps.
func (c *Client) deleteSubscriberData(m *diameter.Message) {
	m.Need(dsrFlags)
	imsi, flags, ids := imsiIn(m), m.Number(dsrFlags), m.Numbers(contextIdentifier)
	if refused(m, m.Err()) {
		return
	}
	withdrawn := func(apn s6a.APNConfig) bool {
		return flags&allAPNsWithdrawn != 0 || flags&apnsWithdrawn != 0 && slices.Contains(ids, apn.ID)
	}
	var refusal error
	err := c.handler.InsertSubscriberData(imsi, func(s s6a.Subscription) s6a.Subscription {
		if len(s.APNs) > 0 && withdrawn(s.APNs[0]) {
			refusal = errDefaultAPN
			return s
		}
		s.APNs = slices.DeleteFunc(slices.Clone(s.APNs), withdrawn)
		s.RoamingRestricted = s.RoamingRestricted && flags&restrictionLifted == 0
		if flags&numberWithdrawn != 0 {
			s.MSISDN = ""
		}
		return s
	})
	if !refused(m, errors.Join(err, refusal)) {
		m.Answer(diameter.Success)
	}
}
