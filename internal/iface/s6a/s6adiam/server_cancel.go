package s6adiam

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// CancelLocation implements s6a.Remote (7.2.7).
func (s *Server) CancelLocation(to s6a.Node, req s6a.CancelLocationRequest, done func(error)) {
	conn := s.wayTo(to)
	if conn == nil {
		s.env.Loop.Post(func() { done(s6a.ErrNoRoute) })
		return
	}
	key := cancellation{to.Name, req.IMSI}
	request := cmp.Or(s.unanswered[key], &diameter.Request{Command: cancelLocation, Tag: tagOf(to.Kind)})
	delete(s.unanswered, key)
	reason, flags := req.Reason, flag(to.Kind == s6a.MME, toMME)
	if reason == s6a.ReattachRequired {
		reason, flags = s6a.SubscriptionWithdrawn, flags|reattachRequired
	}
	avps := append(addressOf(to, conn, req.IMSI), cancellationType.Number(uint32(reason)), clrFlags.Number(flags))
	conn.Send(request, avps, func(answer *diameter.Message, err error) {
		if err != nil {
			s.keepUnanswered(key, request)
		} else if answer.Result().IsProtocolError() { // any other refusal would only come again
			err = fmt.Errorf("%s from %s", answer.Words(), conn.Host)
		}
		if err != nil {
			s.turnToNextRelay(to.Name, conn)
		}
		done(err)
	})
}

// addressOf says whom a request of the HSS's is for, and about.
func addressOf(to s6a.Node, conn *diameter.Conn, imsi ident.IMSI) []diameter.AVP {
	return []diameter.AVP{
		diameter.DestinationHost.Text(string(to.Name)), diameter.DestinationRealm.Text(cmp.Or(to.Realm, conn.Realm)), diameter.UserName.Text(string(imsi)),
	}
}

// turnToNextRelay picks the next relay for a node that could not be reached, as the node may have failed over to it.
func (s *Server) turnToNextRelay(name s6a.MMEName, failed *diameter.Conn) {
	relays := slices.DeleteFunc(s.node.Open(), func(c *diameter.Conn) bool { return !c.Relay })
	if failed.Relay && len(relays) > 0 {
		s.setAgent(name, relays[(slices.Index(relays, failed)+1)%len(relays)])
	}
}

func (s *Server) keepUnanswered(key cancellation, request *diameter.Request) {
	if len(s.unanswered) >= maxUnanswered {
		clear(s.unanswered)
	}
	s.unanswered[key] = request
}

// wayTo returns the node's own connection, or that of the agent through which it last spoke, or
// a relay's (RFC 6733 6.1). It returns nil if there is none.
func (s *Server) wayTo(to s6a.Node) *diameter.Conn {
	open := s.node.Open()
	for _, leads := range []func(*diameter.Conn) bool{
		func(c *diameter.Conn) bool { return strings.EqualFold(c.Host, string(to.Name)) },
		func(c *diameter.Conn) bool { return strings.EqualFold(c.Host, s.agents[to.Name]) },
		func(c *diameter.Conn) bool { return c.Relay && to.Realm != "" },
	} {
		if i := slices.IndexFunc(open, leads); i >= 0 {
			return open[i]
		}
	}
	return nil
}

// noteAgent learns the way to a node that is no peer. The HSS may have waited for it.
func (s *Server) noteAgent(name s6a.MMEName, conn *diameter.Conn) {
	if strings.EqualFold(conn.Host, string(name)) {
		return
	}
	added := s.setAgent(name, conn)
	if added {
		s.hss.RepeatRequests()
	}
}

// setAgent reports whether the node is new to the table.
func (s *Server) setAgent(name s6a.MMEName, conn *diameter.Conn) (added bool) {
	_, known := s.agents[name]
	if !known && len(s.agents) >= maxAgents {
		return false
	}
	s.agents[name] = conn.Host
	return !known
}
