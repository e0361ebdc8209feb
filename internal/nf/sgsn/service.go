package sgsn

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// serviceRequested runs the service request procedure (TS 24.008 4.7.13, TS 23.060 6.12).
func serviceRequested(c *iucore.Conn, req *umts.ServiceRequest) {
	switch {
	case c.Subscriber == nil:
		r := c.NewRequest()
		accept := func() procedure.Outcome {
			if refusal := userOf(r.Conn.Subscriber).serve(req, false); refusal != nil {
				return procedure.Fail(refusal)
			}
			return procedure.Next()
		}
		r.Serve(iucore.Request{
			Name: "service", Identity: req.Identity, CKSN: req.CKSN, Reject: rejectService,
			Steps: []procedure.Step{r.CheckAttached, r.Authenticate, r.Secure, r.CheckAttached, accept},
		})
	case !c.Subscriber.Registered() || c.Subscriber.Detaching(): // TS 24.008 4.7.4.2.4
		c.Discard("unexpected", req)
	default: // A connected UE is served beside the procedure that is running.
		if refusal := userOf(c.Subscriber).serve(req, true); refusal != nil {
			c.Reject("service", refusal, rejectService(refusal.Cause))
		}
	}
}

func rejectService(cause uint8) umts.Message { return &umts.ServiceReject{Cause: umts.GMMCause(cause)} }

// serve does what a Service Request asks, on a secured connection. The security mode command has accepted
// the request of an idle UE, unless that has to learn of a context that is gone.
func (u *ue) serve(req *umts.ServiceRequest, wasConnected bool) *iucore.Refusal {
	u.keepOnly(req.PDPContextStatus)
	status := u.pdpStatus()
	if req.Type == umts.ServiceData && status == 0 {
		return iucore.Refuse(umts.GMMNoPDPContextActivated, "the UE has no PDP context")
	}
	if wasConnected || req.PDPContextStatus != nil && *req.PDPContextStatus&^status != 0 {
		u.Conn.Send(&umts.ServiceAccept{PDPContextStatus: &status})
	}
	switch req.Type {
	case umts.ServiceData:
		u.setUpRABs()
	case umts.ServicePagingResponse: // The job that the UE was paged for starts by itself.
	default:
		u.Conn.Hold()
	}
	return nil
}
