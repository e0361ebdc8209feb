package sgsn

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// lowestRadioPriority is for IEs that are mandatory, and mean something only in GERAN (TS 24.008 10.5.7.2).
const lowestRadioPriority = 4

// attachRequested is TS 24.008 4.7.3.1 and TS 23.060 6.5.3.
func (g *SGSN) attachRequested(c *iucore.Conn, req *umts.AttachRequest) {
	checkRequest := func(p *iucore.Procedure) {
		if req.Type.Kind == umts.AttachEmergency || req.Identity.IMEI != "" {
			p.End(iucore.Refuse(umts.GMMIMEINotAccepted, "emergency attach is not served"))
		} else {
			p.Next()
		}
	}
	// The sender has now proved that it is the subscriber, so what it had may go (4.7.3.1.6 f).
	replaceOldContext := func(c *iucore.Conn) { c.Subscriber.Detach("new-attach") }
	accept := func(p *iucore.Procedure) {
		u := userOf(c.Subscriber)
		u.Register(c.Area)
		u.noteCapability(req.UENetworkCapability, req.MSNetworkCapability)
		p.GiveTMSI(&umts.AttachAccept{
			Result:            umts.AttachResult{Kind: umts.AttachGPRS, FollowOn: req.Type.FollowOn},
			T3312:             nas.NewGPRSTimer(g.cfg.Timers.T3312),
			SMSRadioPriority:  lowestRadioPriority,
			TOM8RadioPriority: lowestRadioPriority,
			RAI:               c.Area,
			PTMSI:             new(c.Subscriber.OfferTMSI()),
			PTMSISignature:    u.newSignature(),
			Cause:             withoutMSC(req.Type.Kind == umts.AttachCombined),
		}, umts.TypeAttachComplete)
	}
	c.Serve(iucore.Request{
		Name:     "attach",
		Identity: g.core.Local(req.Identity, req.OldRAI.LAI()),
		CKSN:     req.CKSN,
		Steps: []iucore.Step{
			iucore.CheckArea, checkRequest, iucore.Identify, iucore.Authenticate, iucore.Secure,
			iucore.Do(replaceOldContext), iucore.UpdateLocation(true), accept, completed("attached", req.Type.FollowOn),
		},
		Reject: rejectAttach,
	})
}

func rejectAttach(cause uint8) umts.Message { return &umts.AttachReject{Cause: umts.GMMCause(cause)} }

// withoutMSC answers a combined procedure, for which there is no Gs interface (TS 24.008 4.7.3.2.3.2).
func withoutMSC(combined bool) *umts.GMMCause {
	if combined {
		return new(umts.GMMMSCNotReachable)
	}
	return nil
}

// completed is the last step of an attach or a routing area update.
func completed(event string, followOn bool, attrs ...any) iucore.Step {
	return iucore.Do(func(c *iucore.Conn) {
		c.Info(event, append([]any{"ptmsi", c.Subscriber.TMSI(), "rai", c.Area.String()}, attrs...)...)
		if followOn {
			c.Hold()
		}
	})
}
