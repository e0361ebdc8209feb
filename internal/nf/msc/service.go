package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var errNotAttached = iucore.Refuse(umts.MMIMSIUnknownInVLR, "the UE is not attached")

// serviceRequested answers CM Service Request. On a new connection, the security mode command is the acceptance (TS 24.008 4.5.1.1).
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
		p := c.NewRequest()
		p.Serve(iucore.Request{
			Name: "service", Identity: req.Identity, CKSN: req.CKSN,
			Reject: func(cause uint8) umts.Message { return &umts.CMServiceReject{Cause: umts.MMCause(cause)} },
			Steps:  []procedure.Step{p.CheckAttached, p.Authenticate, p.Secure, p.CheckAttached, procedure.Do(c.Hold)},
		})
	}
}

func rejectService(c *iucore.Conn, why *iucore.Refusal) {
	c.Reject("service", why, &umts.CMServiceReject{Cause: umts.MMCause(why.Cause)})
}

// serviceAborted takes CM Service Abort (TS 24.008 4.5.1.7).
func serviceAborted(c *iucore.Conn) {
	c.Unhold()
	if c.Subscriber == nil {
		c.Release(errors.New("the UE withdrew its request"))
	}
}

// pagingAnswered secures the connection, after which the job that the UE was paged for starts (TS 24.008 4.5.1.3.1).
func (m *MSC) pagingAnswered(c *iucore.Conn, response *umts.PagingResponse) {
	if c.Subscriber != nil {
		c.Discard("unexpected", response)
		return
	}
	p := c.NewRequest()
	steps := []procedure.Step{p.CheckAttached, p.Authenticate, p.Secure}
	if m.searches[response.Identity.IMSI] != nil {
		steps = m.restoration(p)
	}
	p.Serve(iucore.Request{Name: "service", Identity: response.Identity, CKSN: response.CKSN, Steps: steps})
}
