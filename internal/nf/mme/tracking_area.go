package mme

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
)

// update is a tracking area update within this MME (TS 24.301 5.5.3, TS 23.401 5.3.3.2).
type update struct {
	keying
	req *eps.TrackingAreaUpdateRequest
}

func (u *ue) updateRequested(req *eps.TrackingAreaUpdateRequest, in uplink) {
	switch {
	case u.specific.repeats(in):
	case in.verified:
		u.learnKeyType(req.KSI)
		u.startUpdate(req, in.plain)
	default:
		u.unverifiedUpdateRequested(req, in)
	}
}

// unverifiedUpdateRequested challenges the sender before anything changes (4.4.4.3).
func (u *ue) unverifiedUpdateRequested(req *eps.TrackingAreaUpdateRequest, in uplink) {
	u.specific.end(errSuperseded)
	old, fromPeer := u.m.issuerOf(req.OldGUTI.GUTI)
	sgsn, fromUMTS := u.m.sgsnOf(req.OldGUTI.GUTI)
	switch owner := u.m.byTMSI[u.conn.givenTMSI(req)]; {
	case fromPeer:
		u.transferContext(old, req, in)
	case fromUMTS:
		u.enterFromUMTS(sgsn, req, in)
	case owner == nil: // the UE attaches again
		u.m.env.Count("tracking-area-update", "rejected")
		u.rejectUpdate(refuse(eps.EMMUEIdentityCannotBeDerived, "%v is not known here", req.OldGUTI))
	case owner.state != registered:
		u.m.env.Count("tracking-area-update", "rejected")
		u.rejectUpdate(refuse(eps.EMMImplicitlyDetached, "%v is not attached", req.OldGUTI))
	default:
		u.authenticateSender(in, req.KSI, owner.capability.updatedBy(req), u.rejectUpdate, func(u *ue, msg eps.Message) {
			u.startUpdate(msg.(*eps.TrackingAreaUpdateRequest), in.plain)
		})
	}
}

func (u *ue) startUpdate(req *eps.TrackingAreaUpdateRequest, plain []byte) {
	u.specific.end(errSuperseded)
	if u.running(gutiReallocation) { // 5.4.1.6 e: the update goes first
		u.job.stopWaiting()
		u.job.parked = true
	}
	t := &update{req: req}
	t.opener, t.ksiInUE = plain, req.KSI
	t.define(u, "tracking-area-update", t.finished,
		t.checkRequest,
		t.synchroniseBearers,
		t.authenticate,
		t.commandSecurityMode,
		t.updateLocation,
		t.accept,
	)
	u.begin(&t.procedure)
}

func (t *update) checkRequest() {
	u, c := t.ue, t.ue.conn
	if u.state != registered {
		t.end(refuse(eps.EMMImplicitlyDetached, "the UE is not attached"))
		return
	}
	if r := c.checkArea(); r != nil {
		t.end(r)
		return
	}
	c.takeCapability(u.capability.updatedBy(t.req))
	u.keepDRX(t.req.DRX)
	if t.req.RadioCapabilityUpdateNeeded {
		u.keepRadioCapability(nil)
	}
	// Once the eNB has keys, only a re-key may change them.
	t.keepKeys = c.state != signallingOnly || u.keysWillDo() && !u.keysExposed()
	t.next()
}

func (t *update) synchroniseBearers() {
	t.ue.keepOnly(t.req.BearerStatus)
	if len(t.ue.bearers) == 0 {
		t.end(refuse(eps.EMMNoBearerContextActivated, "the UE has no bearer left"))
		return
	}
	t.next()
}

// keepOnly drops the bearers that the UE says it does not have (5.5.3.2.4). status may be nil.
func (u *ue) keepOnly(status *eps.BearerStatus) {
	for _, b := range slices.Clone(u.bearers) {
		if status != nil && b.state == active && !status.Has(b.ebi) {
			u.loseBearer(b, "the UE does not have it")
		}
	}
}

func (t *update) accept() {
	u, c, kind := t.ue, t.ue.conn, t.req.Type.Kind
	u.area = c.tai.TAC
	accept := &eps.TrackingAreaUpdateAccept{
		Result:       eps.UpdatedTA,
		T3412:        new(nas.NewGPRSTimer(u.m.cfg.Timers.T3412)),
		TAIList:      eps.TAIList{c.tai},
		BearerStatus: new(u.bearerStatus()),
	}
	if kind == eps.UpdateCombined || kind == eps.UpdateCombinedWithAttach { // 5.5.3.3.4.3
		accept.Cause = new(eps.EMMCSDomainNotAvailable)
	}
	if kind != eps.UpdatePeriodic || u.offered != 0 || u.tmsi == 0 {
		accept.GUTI = new(u.offerGUTI())
		u.inviteDetachCode(accept)
		t.accepted = accept
		t.await(u.t3450(), func() { u.send(accept) }, t.takeComplete)
	}
	c.wantsBearers = c.wantsBearers || t.req.Type.Active
	if c.state == signallingOnly && u.needsBearers() {
		c.setUpContext(accept, c.serviceResumed)
	} else {
		u.send(accept)
	}
	if accept.GUTI == nil {
		t.next()
	}
}

func (t *update) takeComplete(in uplink) bool {
	_, ok := in.msg.(*eps.TrackingAreaUpdateComplete)
	if ok {
		t.ue.confirmGUTI()
		t.ue.agreeDetachCode(in.msg)
		t.next()
	}
	return ok
}

func (t *update) finished(err error) {
	u := t.ue
	if r, ok := errors.AsType[*refusal](err); ok {
		u.rejectUpdate(r)
	} else if err != nil {
		u.warn("tracking-area-update-failed", err)
	} else {
		u.info("tracking-area-updated", "tac", int(u.area), "guti", u.m.guti(u.tmsi).String(),
			"periodic", t.req.Type.Kind == eps.UpdatePeriodic, "active", t.req.Type.Active)
	}
}

func (u *ue) rejectUpdate(r *refusal) {
	u.warn("tracking-area-update-rejected", r)
	u.send(&eps.TrackingAreaUpdateReject{Cause: r.emm, T3346: u.m.backOff(r)})
	u.followReject(r)
}

// followReject does what an update or service reject makes the UE do (5.5.3.2.5, 5.6.1.5).
func (u *ue) followReject(r *refusal) {
	u.conn.release(nasCause(s1ap.CauseNasNormalRelease))
	switch r.emm {
	case eps.EMMTrackingAreaNotAllowed, eps.EMMNoBearerContextActivated, eps.EMMEPSAndNonEPSServicesNotAllowed:
		if u.known() {
			u.detachLocally("reject")
		}
	}
}
