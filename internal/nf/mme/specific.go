package mme

import (
	"bytes"
	"errors"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// specificProcedure is an EMM specific procedure that the UE has started (TS 24.301
// 5.1.2): an attach, a tracking area update, or the authentication before one. A UE
// has at most one, and a new request supersedes it.
type specificProcedure struct {
	securityProcedure
	initial   uplink      // the request, to recognise it if it comes again
	accepted  eps.Message // the answer, once it has been sent
	cs        csAnswer
	completed bool // The UE has sent Attach Complete.
}

// begin starts a specific procedure in place of any other. While data is held,
// advance starts it later, after the job that changes the keys.
func (u *ue) begin(s *specificProcedure) {
	u.specific.abort(errSuperseded)
	u.specific = s
	if !u.conn.holdsData {
		s.Run()
	}
}

// abort ends the procedure from outside. Once the UE has done its part, it is no
// failure if the UE goes idle or starts another procedure. s may be nil.
func (s *specificProcedure) abort(why error) {
	if s == nil {
		return
	}
	if s.completed && s.ue.state == registered && (errors.Is(why, errConnectionEnded) || errors.Is(why, errSuperseded)) {
		why = nil
	}
	s.End(why)
}

// repeats reports whether a request is the one that s is serving, and if so sends
// the accept again (5.5.1.2.7 d and e, 5.5.3.2.7 d and e). s may be nil.
func (s *specificProcedure) repeats(in uplink) bool {
	if s == nil || !bytes.Equal(s.initial.plain, in.plain) {
		return false
	}
	if s.accepted != nil {
		s.sendAccept()
	}
	return true
}

func (s *specificProcedure) sendAccept() { s.ue.send(s.accepted) }

// checkArea is a step that refuses a UE in a tracking area that this MME does not serve.
func (s *specificProcedure) checkArea() procedure.Outcome {
	if c := s.ue.conn; !c.m.serves(c.tai) {
		return procedure.Fail(c.areaNotServed())
	}
	return procedure.Next()
}

func (c *connection) areaNotServed() *refusal {
	return refuse(eps.EMMTrackingAreaNotAllowed, "tracking area %v is not served", c.tai)
}
