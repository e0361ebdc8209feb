package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

var errNotAttached = iucore.Refuse(umts.MMIMSIUnknownInVLR, "the UE is not attached")

// serviceRequested is TS 24.008 4.5.1.1. On a new connection, the security mode command is the acceptance.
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
		c.Serve(iucore.Request{
			Name:     "service",
			Identity: req.Identity,
			CKSN:     req.CKSN,
			Steps:    []iucore.Step{checkAttached, iucore.Authenticate, iucore.Secure, checkAttached, iucore.Do((*iucore.Conn).Hold)},
			Reject:   func(cause uint8) umts.Message { return &umts.CMServiceReject{Cause: umts.MMCause(cause)} },
		})
	}
}

func rejectService(c *iucore.Conn, why *iucore.Refusal) {
	c.Warn("service-rejected", why)
	c.Send(&umts.CMServiceReject{Cause: umts.MMCause(why.Cause)})
}

func checkAttached(p *iucore.Procedure) {
	if !p.Conn.Identified().Registered() {
		p.End(errNotAttached)
		return
	}
	p.Next()
}

// serviceAborted is TS 24.008 4.5.1.7.
func serviceAborted(c *iucore.Conn) {
	if c.Unhold(); c.Subscriber == nil {
		c.Release(errors.New("the UE withdrew its request"))
	}
}

// pagingAnswered is TS 24.008 4.5.1.3.1. What the UE was paged for starts once the connection is secured.
func pagingAnswered(c *iucore.Conn, response *umts.PagingResponse) {
	if c.Subscriber != nil {
		c.Discard("unexpected", response)
		return
	}
	c.Serve(iucore.Request{
		Name:     "service",
		Identity: response.Identity,
		CKSN:     response.CKSN,
		Steps:    []iucore.Step{checkAttached, iucore.Authenticate, iucore.Secure},
	})
}
