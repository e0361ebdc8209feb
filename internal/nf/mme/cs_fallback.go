package mme

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/internal/node/state"
)

// This file sends a UE to GSM or UMTS for a call, or refuses to (TS 23.272 clauses 6 and 7).

// callState is how far a call to the UE has come. The VLR has its timer.
type callState uint8

const (
	noCall callState = iota
	callPaged
	callNotified
	callRinging
	callAborted
)

var callStates = state.Declare("MME: terminating CS fallback (TS 29.118 5.1.3, 5.13)",
	state.Named(noCall, "No call").To(callPaged, "the VLR pages an idle UE").To(callNotified, "the VLR pages a connected UE"),
	state.Named(callPaged, "Paged").To(callAborted, "the VLR aborts the call").To(noCall, "Extended Service Request, another paging, or detach"),
	state.Named(callNotified, "Notified").To(callRinging, "the UE does not answer at once").
		To(callAborted, "the VLR aborts the call").To(noCall, "Extended Service Request, another paging, or detach"),
	state.Named(callRinging, "Notified, and the VLR answered").To(callAborted, "the VLR aborts the call").To(noCall, "Extended Service Request, another paging, or detach"),
	state.Named(callAborted, "Aborted").To(noCall, "Extended Service Request, another paging, or detach"),
)

func (u *ue) setCall(s callState) { callStates.Move(u.m.env, &u.sgs.call, s) }

// The paging identity (TS 24.301 9.9.3.25A), and the CSFB response that refuses a call (9.9.3.5).
const pagedByIMSI, pagedByTMSI, csfbRejected = 0, 1, 0

// t3442 is how long a UE whose call is refused must wait to ask again. It only has to stop automatic redialling.
const t3442 = 10 * time.Second

// callAnswerWait is how long the VLR's answer waits for a notified UE's. It is well within Ts5.
const callAnswerWait = time.Second

// pageForCall pages an idle UE once, as the VLR repeats its request (TS 24.301 5.6.2.3).
func (u *ue) pageForCall(p sgs.Paging) {
	u.setCall(noCall)
	switch c := u.conn; {
	case u.sgs.smsOnly || !u.m.vlr.TakesCalls():
		u.m.vlr.RejectPaging(u.imsi, sgsap.CauseCallRejectedByUser)
	case c.usable():
		u.notifyOfCall(p)
	case c != nil: // The UE hears no paging until its release is over.
		c.onClosed = append(c.onClosed, func() { vlrHandler{u.m}.Page(p) })
	case u.unpageable() != nil:
		u.m.vlr.RejectPaging(u.imsi, sgsap.CauseUEUnreachable)
	default:
		u.setCall(callPaged)
		u.sendCSPaging(p.ByIMSI)
	}
}

// notifyOfCall answers the VLR without waiting for a user to decide (TS 23.272 7.4). It does
// wait for a UE that decides by itself, as a paging reject after the answer ends osmo-msc.
func (u *ue) notifyOfCall(p sgs.Paging) {
	notification := &eps.CSServiceNotification{PagingIdentity: pagedByTMSI, CLI: p.CLI, SSCode: p.SSCode, LCSIndicator: p.LCSIndicator, LCSClientIdentity: p.LCSClientIdentity}
	if p.ByIMSI {
		notification.PagingIdentity = pagedByIMSI
	}
	u.setCall(callNotified)
	u.info("cs-service-notified")
	u.send(notification)
	where := u.forVLR()
	u.m.env.Loop.Restart(&u.conn.callAnswer, callAnswerWait, func() {
		if u.sgs.call == callNotified && !u.m.stopped {
			u.setCall(callRinging)
			u.m.vlr.AnswerPaging(where, sgsap.ServiceCall, sgsap.EMMConnected)
		}
	})
}

func (u *ue) sendCSPaging(byIMSI bool) {
	enbs := 0
	for e, areas := range u.m.enbsIn(u.pagingAreas()) {
		enbs++
		for id := range u.pagingIdentities {
			paging := u.pagingMessage(id, areas)
			paging.CNDomain = s1ap.CNDomainCs
			if byIMSI {
				paging.UEPagingID = s1ap.UEPagingID{IMSI: s1.IMSI(u.imsi)}
			}
			if u.m.maySend() {
				e.send(paging)
			}
			if byIMSI {
				break
			}
		}
	}
	u.info("paging", "domain", ident.CSDomain.String(), "enbs", enbs)
}

// AbortCall takes an SGsAP-SERVICE-ABORT-REQUEST (TS 29.118 5.13.3).
func (h vlrHandler) AbortCall(imsi ident.IMSI) {
	if u, _ := h.find(imsi); u != nil && u.sgs.call != noCall {
		u.setCall(callAborted)
	}
}

// fallbackRequested takes a verified Extended Service Request for CS fallback (TS 24.301 5.6.1.4.1).
func (u *ue) fallbackRequested(req *eps.ExtendedServiceRequest, in uplink) {
	call, vlr := u.sgs.call, u.m.vlr
	terminating, emergency := req.Type == eps.ServiceTerminatingCSFallback, req.Type == eps.ServiceEmergencyCSFallback
	u.setCall(noCall)
	switch {
	case u.state != registered || !u.m.serves(u.conn.tai):
		u.serviceRequested(in) // It has the rejects for these.
	case emergency && (vlr == nil || !vlr.TakesCalls()): // This cause makes the phone look for a network that can take the call.
		u.refuseFallback(refuse(eps.EMMCSDomainNotAvailable, "there is no CS network for an emergency call"), 0)
	case !emergency && u.sgs.state != sgsAssociated:
		u.refuseFallback(refuse(eps.EMMCSDomainNotAvailable, "the UE is not attached for non-EPS services"), 0)
	case !vlr.TakesCalls(): // On #18 a voice-centric phone would turn LTE off. On #39 it stays (5.6.1.5).
		u.refuseFallback(refuse(eps.EMMCSServiceNotAvailable, "there is no CS network to fall back to"), t3442)
	case terminating && call == callAborted:
		u.refuseFallback(refuse(eps.EMMCSServiceNotAvailable, "the caller has given up"), 0)
	case terminating && req.CSFBResponse != nil && *req.CSFBResponse&7 == csfbRejected:
		u.info("cs-call-declined")
		if call != noCall {
			vlr.RejectPaging(u.imsi, sgsap.CauseCallRejectedByUser)
		}
	default:
		switch {
		case !terminating:
			vlr.ReportFallback(u.forVLR())
		case call == callPaged:
			vlr.AnswerPaging(u.forVLR(), sgsap.ServiceCall, sgsap.EMMIdle)
		case call == callNotified:
			vlr.AnswerPaging(u.forVLR(), sgsap.ServiceCall, sgsap.EMMConnected)
		}
		u.keepOnly(req.BearerStatus)
		u.info("cs-fallback", "terminating", terminating, "emergency", emergency)
		u.conn.fallBack(emergency)
	}
}

// refuseFallback refuses only the call, so the connection may stay. pause is T3442, which goes with cause #39.
func (u *ue) refuseFallback(r *refusal, pause time.Duration) {
	reject := &eps.ServiceReject{Cause: r.emm}
	if r.emm == eps.EMMCSServiceNotAvailable {
		reject.T3442 = new(nas.NewGPRSTimer(pause))
	}
	u.m.env.Count("service-request", "rejected")
	u.warn("service-rejected", r)
	u.send(reject)
}

// fallBack tells the eNB to move the UE: in the request that sets its context up, or else in one that changes it.
func (c *connection) fallBack(emergency bool) {
	u, indicator := c.ue, s1ap.CSFallbackIndicatorCsFallbackRequired
	if emergency {
		indicator = s1ap.CSFallbackIndicatorCsFallbackHighPriority
	}
	if c.state == signallingOnly {
		c.fallback, c.wantsBearers = &indicator, true
		return
	}
	const name = "cs-fallback"
	u.jobs.EndWaiting(errSuperseded, func(job *ueProcedure) bool { return job.name == name })
	var interrupted interruptions
	retry := func() procedure.Outcome { return interrupted.retry(c, procedure.Suspend) }
	finish := func(err error) {
		if err != nil && !errors.Is(err, errSuperseded) && c.usable() {
			u.refuseFallback(refuse(eps.EMMCSServiceNotAvailable, "%v", err), 0)
		}
	}
	u.jobs.AddFirst(u.newProcedure(name, finish, func() procedure.Outcome {
		if u.conn != c { // The call has gone with the connection.
			return procedure.Fail(errConnectionEnded)
		}
		request := &s1ap.UEContextModificationRequest{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID, CSFallbackIndicator: &indicator, RegisteredLAI: u.registeredLAI()}
		return c.modifyContext(request, "the UE's system for a call", retry, func(*s1ap.UEContextModificationResponse) error { return nil })
	}))
}

// addFallback puts a fallback that waits into an Initial Context Setup Request.
func (c *connection) addFallback(request *s1ap.InitialContextSetupRequest) {
	if c.fallback != nil {
		request.CSFallbackIndicator, request.RegisteredLAI = c.fallback, c.ue.registeredLAI()
	}
}

// registeredLAI helps the eNB choose a cell in which the UE needs no location update.
func (u *ue) registeredLAI() *s1ap.LAI {
	if u.sgs.state != sgsAssociated {
		return nil
	}
	return new(s1.LAI(u.sgs.lai))
}
