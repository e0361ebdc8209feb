package sgsn

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// lowestRadioPriority is for IEs that are mandatory, and mean something only in GERAN (TS 24.008 10.5.7.2).
const lowestRadioPriority = 4

// attach is the GPRS attach procedure (TS 24.008 4.7.3.1, TS 23.060 6.5.3).
type attach struct {
	*iucore.Procedure
	req *umts.AttachRequest
}

func (g *SGSN) attachRequested(c *iucore.Conn, req *umts.AttachRequest) {
	a := attach{c.NewRequest(), req}
	a.Serve(iucore.Request{
		Name: "attach", Identity: g.Local(req.Identity, req.OldRAI.LAI()), CKSN: req.CKSN, Reject: rejectAttach,
		Steps: []procedure.Step{
			a.CheckArea, a.checkType, a.Identify, a.Authenticate, a.Secure,
			procedure.Do(a.deleteOldContext), a.UpdateLocationForAttach, a.accept, a.Complete("attached", req.Type.FollowOn),
		},
	})
}

func (a attach) checkType() procedure.Outcome {
	if a.req.Type.Kind == umts.AttachEmergency || a.req.Identity.IMEI != "" {
		return procedure.Fail(iucore.Refuse(umts.GMMIMEINotAccepted, "emergency attach is not served"))
	}
	return procedure.Next()
}

// deleteOldContext comes only after the sender has proved that it is the subscriber (TS 24.008 4.7.3.1.6 f).
func (a attach) deleteOldContext() { a.Conn.Subscriber.Detach("new-attach") }

func (a attach) accept() procedure.Outcome {
	u, req := userOf(a.Conn.Subscriber), a.req
	u.Register(a.Conn.Area)
	u.noteCapability(req.UENetworkCapability, req.MSNetworkCapability)
	return a.GiveTMSI(&umts.AttachAccept{
		Result:            umts.AttachResult{Kind: umts.AttachGPRS, FollowOn: req.Type.FollowOn},
		T3312:             nas.NewGPRSTimer(u.g.cfg.Timers.T3312),
		SMSRadioPriority:  lowestRadioPriority,
		TOM8RadioPriority: lowestRadioPriority,
		RAI:               a.Conn.Area,
		PTMSI:             new(u.OfferTMSI()),
		PTMSISignature:    u.newSignature(),
		Cause:             withoutMSC(req.Type.Kind == umts.AttachCombined),
	}, umts.TypeAttachComplete)
}

func rejectAttach(cause uint8) umts.Message { return &umts.AttachReject{Cause: umts.GMMCause(cause)} }

// withoutMSC returns the cause that accepts a combined procedure for GPRS only, as there is no Gs interface (TS 24.008 4.7.3.2.3.2).
func withoutMSC(combined bool) *umts.GMMCause {
	if combined {
		return new(umts.GMMMSCNotReachable)
	}
	return nil
}
