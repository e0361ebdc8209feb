package sgsn

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// updateRequested is TS 24.008 4.7.5.1 and TS 23.060 6.9.2.1.
func (g *SGSN) updateRequested(c *iucore.Conn, req *umts.RoutingAreaUpdateRequest) {
	if isDetaching(c) {
		c.Discard("unexpected", req)
		return
	}
	kind := "normal"
	if req.Type.Kind == umts.UpdatePeriodic {
		kind = "periodic"
	}
	accept := func(p *iucore.Procedure) {
		u := userOf(c.Subscriber)
		u.Register(c.Area)
		u.noteCapability(req.UENetworkCapability, req.MSNetworkCapability)
		u.keepOnly(req.PDPContextStatus)
		p.GiveTMSI(&umts.RoutingAreaUpdateAccept{
			Result:           umts.UpdateResult{Kind: umts.UpdatedRA, FollowOn: req.Type.FollowOn},
			T3312:            nas.NewGPRSTimer(g.cfg.Timers.T3312),
			RAI:              c.Area,
			PTMSI:            new(u.OfferTMSI()),
			PTMSISignature:   u.newSignature(),
			PDPContextStatus: new(u.pdpStatus()),
			Cause:            withoutMSC(req.Type.Kind == umts.UpdateCombined || req.Type.Kind == umts.UpdateCombinedWithAttach),
		}, umts.TypeRoutingAreaUpdateComplete)
	}
	secure := []iucore.Step{iucore.CheckArea, checkAttached, iucore.Authenticate, iucore.Secure}
	if mme, ok := g.mmeOf(req.OldRAI); ok && c.Subscriber == nil {
		secure = (&entry{g: g, mme: mme, req: req}).steps()
	}
	c.Serve(iucore.Request{
		Name:     "routing-area-update",
		Identity: g.core.Local(nas.MobileIdentity{TMSI: req.PTMSI}, req.OldRAI.LAI()),
		CKSN:     req.CKSN,
		Steps: append(secure, checkAttached, iucore.UpdateLocation(false), accept, completed("routing-area-updated", req.Type.FollowOn, "type", kind),
			iucore.Do(func(c *iucore.Conn) { userOf(c.Subscriber).refreshKeys() })),
		Reject: rejectUpdate,
	})
}

func rejectUpdate(cause uint8) umts.Message {
	return &umts.RoutingAreaUpdateReject{Cause: umts.GMMCause(cause)}
}

// checkAttached sends a UE that this SGSN does not serve back to attach.
func checkAttached(p *iucore.Procedure) {
	switch s := p.Conn.Identified(); {
	case s == nil:
		p.End(iucore.Refuse(umts.GMMIdentityCannotBeDerived, "the P-TMSI is not one of this SGSN's"))
	case !s.Registered():
		p.End(iucore.Refuse(umts.GMMImplicitlyDetached, "the UE is not attached"))
	default:
		p.Next()
	}
}
