package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var errNotAttached = iucore.Refuse(umts.MMIMSIUnknownInVLR, "the UE is not attached")

// service sets up an MM connection for a UE that was idle (TS 24.008 4.5.1).
type service struct{ *iucore.Procedure }

// serviceRequested answers CM Service Request. On a new connection, the security mode command is the acceptance (4.5.1.1).
func serviceRequested(c *iucore.Conn, req *umts.CMServiceRequest) {
	switch {
	case req.Type != umts.CMCall && req.Type != umts.CMEmergencyCall:
		rejectService(c, iucore.Refuse(umts.MMServiceOptionNotSupported, "only calls are served, and not %v", req.Type))
	case c.Subscriber.Registered():
		c.Send(&umts.CMServiceAccept{})
		c.Hold()
	case c.Subscriber != nil:
		rejectService(c, errNotAttached)
	default:
		s := service{c.NewRequest()}
		s.Serve(iucore.Request{
			Name: "service", Identity: req.Identity, CKSN: req.CKSN,
			Reject: func(cause uint8) umts.Message { return &umts.CMServiceReject{Cause: umts.MMCause(cause)} },
			Steps:  []procedure.Step{s.checkAttached, s.Authenticate, s.Secure, s.checkAttached, procedure.Do(c.Hold)},
		})
	}
}

func rejectService(c *iucore.Conn, why *iucore.Refusal) {
	c.Warn("service-rejected", why)
	c.Send(&umts.CMServiceReject{Cause: umts.MMCause(why.Cause)})
}

func (s service) checkAttached() procedure.Outcome {
	if !s.Conn.Identified().Registered() {
		return procedure.Fail(errNotAttached)
	}
	return procedure.Next()
}

// serviceAborted takes CM Service Abort (TS 24.008 4.5.1.7).
func serviceAborted(c *iucore.Conn) {
	c.Unhold()
	if c.Subscriber == nil {
		c.Release(errors.New("the UE withdrew its request"))
	}
}

// pagingAnswered secures the connection, after which the job that the UE was paged for starts (TS 24.008 4.5.1.3.1).
func pagingAnswered(c *iucore.Conn, response *umts.PagingResponse) {
	if c.Subscriber != nil {
		c.Discard("unexpected", response)
		return
	}
	s := service{c.NewRequest()}
	s.Serve(iucore.Request{
		Name: "service", Identity: response.Identity, CKSN: response.CKSN,
		Steps: []procedure.Step{s.checkAttached, s.Authenticate, s.Secure},
	})
}
