package s6adiam

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// InsertSubscriberData implements s6a.Remote (7.2.9, 7.2.11). The whole subscription goes, with all its
// APNs, which replace the node's. Only a number cannot be taken away like that, and is deleted by name.
func (s *Server) InsertSubscriberData(to s6a.Node, req s6a.InsertRequest, done func(error)) {
	conn := s.wayTo(to)
	if conn == nil {
		s.env.Loop.Post(func() { done(s6a.ErrNoRoute) })
		return
	}
	var outcomes []error
	requests := 1 + int(flag(req.NumberWithdrawn, 1))
	send := func(command uint32, data diameter.AVP) {
		conn.Send(&diameter.Request{Command: command, Tag: tagOf(to.Kind)}, append(addressOf(to, conn, req.IMSI), data), func(answer *diameter.Message, err error) {
			if err == nil {
				err = s.insertionOutcome(to, req, answer)
			}
			if err != nil {
				s.turnToNextRelay(to.Name, conn)
			}
			outcomes = append(outcomes, err)
			if len(outcomes) == requests {
				done(cmp.Or(outcomes...))
			}
		})
	}
	if req.NumberWithdrawn {
		send(deleteSubscriberData, dsrFlags.Number(numberWithdrawn))
	}
	send(insertSubscriberData, subscriptionAVP(req.Subscription, s.cfg.DefaultAPN))
}

// insertionOutcome is nil for a refusal that would only come again.
func (s *Server) insertionOutcome(to s6a.Node, req s6a.InsertRequest, answer *diameter.Message) error {
	switch result := answer.Result(); {
	case result.IsProtocolError() && result != diameter.CommandUnsupported:
		return fmt.Errorf("%s from %s", answer.Words(), to.Name)
	case result != diameter.Success && result != userUnknown:
		s.env.Log.Warn("subscription-change-refused", "imsi", req.IMSI, "node", to.Name, "cause", answer.Words(), "effect", "it holds from the UE's next attach")
	}
	return nil
}
