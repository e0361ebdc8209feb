package sgsn

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// request is a GMM procedure that a UE starts. Its methods are the steps that several of them have.
type request struct{ *iucore.Procedure }

// ue returns the UE, once the connection is secured.
func (r request) ue() *ue { return userOf(r.Conn.Subscriber) }

// checkAttached sends a UE that this SGSN does not serve back to attach.
func (r request) checkAttached() procedure.Outcome {
	switch s := r.Conn.Identified(); {
	case s == nil:
		return procedure.Fail(iucore.Refuse(umts.GMMIdentityCannotBeDerived, "the P-TMSI is not one of this SGSN's"))
	case !s.Registered():
		return procedure.Fail(iucore.Refuse(umts.GMMImplicitlyDetached, "the UE is not attached"))
	}
	return procedure.Next()
}

// complete returns the step that logs the success of an attach or a routing area update.
func (r request) complete(event string, followOn bool, attrs ...any) procedure.Step {
	c := r.Conn
	return procedure.Do(func() {
		c.Info(event, append([]any{"ptmsi", c.Subscriber.TMSI(), "rai", c.Area.String()}, attrs...)...)
		if followOn {
			c.Hold()
		}
	})
}
