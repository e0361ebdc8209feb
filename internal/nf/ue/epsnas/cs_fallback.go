package epsnas

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file asks to leave LTE for a call (TS 24.301 5.6.1, 5.6.2.3).

// CSDomain is the UE's MM entity, which a combined attach or update registers too.
type CSDomain interface {
	// Location returns the area that MM was last registered in, or nil, and whether it has a TMSI.
	Location() (lai *ident.LAI, hasTMSI bool)
	// Registered takes the IEs of a combined accept. identity may be nil.
	Registered(lai ident.LAI, identity *nas.MobileIdentity)
	// Obstacle says why there could be no call in UMTS, or is nil.
	Obstacle() error
	// FallBack takes the UE to UMTS. It calls Leave.
	FallBack(Call)
}

// Call is what a UE falls back for.
type Call struct {
	// Dial starts an outgoing call in UMTS, and Failed says that it will not be called. Both are nil for an incoming call.
	Dial   func()
	Failed func(error)
	// PagedByIMSI says that the answer in UMTS must name the IMSI.
	PagedByIMSI bool
}

// fallback is a call for which the UE has yet to leave.
type fallback struct {
	Call
	limit *loop.Timer
}

const errNotCombined = mobility.Failure("the network has attached the UE for EPS only, without calls")

// FallBack asks to leave for an outgoing call.
func (u *UE) FallBack(call Call) {
	switch {
	case !u.inService():
		call.Failed(mobility.ErrNotAttached)
	case !u.cfg.Combined:
		call.Failed(mobility.Failure("a call from LTE needs a combined attach: start the UE with combined=true"))
	case u.fallback != nil:
		call.Failed(mobility.Failure("the UE has a call already"))
	default:
		u.LiftRestrictions()
		u.awaitFallback(call)
	}
}

// CancelFallback gives up a call for which the UE has not left yet, and reports whether there was one.
func (u *UE) CancelFallback() bool {
	waits := u.fallback != nil
	u.failFallback(mobility.Failure("the user has hung up"))
	return waits
}

// PagedForCall implements eutra.NAS.
func (u *UE) PagedForCall(byIMSI bool) {
	if u.Conn.Link == mobility.Idle && u.hearsPaging() && u.takesCall() {
		u.Info("paged", "domain", "cs", "by_imsi", byIMSI)
		u.StopBackOff()
		u.awaitFallback(Call{PagedByIMSI: byIMSI})
	}
}

func (u *UE) notifiedOfCall(m *eps.CSServiceNotification) {
	const pagedByIMSI = 0 // 9.9.3.25A
	if u.takesCall() {
		u.Info("cs-service-notified")
		u.awaitFallback(Call{PagedByIMSI: m.PagingIdentity&1 == pagedByIMSI})
	}
}

func (u *UE) takesCall() bool { return u.inService() && u.cfg.Combined && u.fallback == nil }

func (u *UE) awaitFallback(call Call) {
	u.fallback = &fallback{Call: call}
	u.limitFallback()
	u.Advance()
}

// limitFallback ends the wait of a call that an update or a lack of coverage holds back.
func (u *UE) limitFallback() {
	u.Start(&u.fallback.limit, u.cfg.Timers.T3430+u.cfg.Timers.T3417Ext, func() {
		why := u.obstacle()
		if why == nil {
			why = mobility.Failure("the UE could not ask for it in time")
		}
		u.failFallback(why)
	})
}

func (u *UE) fallbackObstacle() error {
	switch {
	case u.CS == nil:
		return mobility.Failure("the UE does not speak UMTS")
	case !u.combined:
		return errNotCombined
	}
	return u.CS.Obstacle()
}

// requestFallback sends an Extended Service Request. A UE that could not take
// a call declines it, so that it stays in LTE and the caller is told at once.
func (u *UE) requestFallback() {
	incoming, obstacle := u.fallback.Dial == nil, u.fallbackObstacle()
	if u.GUTI == nil {
		obstacle = mobility.Failure("the network gave no GUTI to ask with")
	}
	if obstacle != nil && (!incoming || u.GUTI == nil) {
		u.failFallback(obstacle)
		u.Advance()
		return
	}
	request := &eps.ExtendedServiceRequest{
		Type: eps.ServiceOriginatingCSFallback, KSI: u.ksi(), Identity: nas.MobileIdentity{TMSI: new(ident.TMSI(u.GUTI.MTMSI))}, BearerStatus: new(u.bearerStatus()),
	}
	cause, timer, wait := eutra.Data, "T3417ext", u.cfg.Timers.T3417Ext
	if incoming {
		request.Type, request.CSFBResponse = eps.ServiceTerminatingCSFallback, new(eps.CSFallbackAccepted)
		cause, timer, wait = eutra.PagingResponse, "T3417ext-mt", u.cfg.Timers.T3417ExtMT
	}
	if obstacle != nil {
		request.CSFBResponse = new(eps.CSFallbackRejected)
		u.failFallback(obstacle)
	} else {
		u.enter(ServiceRequestInitiated)
		u.procedure.fallback = true
		u.Supervise(timer, wait, nil)
		u.limitFallback()
	}
	header := nassec.Integrity // An initial message is never ciphered (4.4.5).
	if u.Conn.Secured {
		header = nassec.Ciphered
	}
	u.sendAs(header, cause, request)
	if obstacle != nil {
		u.Advance()
	}
}

// leaveForCall follows the end of the connection. The UE turns to UMTS whether or not it was
// redirected. If it cannot, it updates, as the network takes it to have gone (5.6.1.6 b and d).
func (u *UE) leaveForCall(why error) {
	u.enter(Registered)
	u.Updated = false
	if u.fallback == nil {
		return
	}
	obstacle := u.fallbackObstacle()
	if !u.inService() {
		obstacle = mobility.ErrDetached
	}
	if obstacle != nil {
		u.failFallback(obstacle)
		return
	}
	u.Env.Count("cs-fallback", "success")
	u.Info("cs-fallback", "direction", u.fallback.direction(), "cause", why.Error())
	u.CS.FallBack(u.endFallback())
}

// fallbackRejected follows 5.6.1.5. Causes #18 and #39 refuse only the call.
func (u *UE) fallbackRejected(r mobility.Rejection) {
	u.failFallback(fmt.Errorf("the network refused it: %w", r.Why))
	switch r.Cause {
	case eps.EMMCSServiceNotAvailable:
		u.enter(Registered)
	case eps.EMMCSDomainNotAvailable: // A combined update may attach it again.
		u.enter(Registered)
		u.combined = false
		u.NeedUpdate(mobility.Recovery)
	default:
		u.serviceRejected(r)
	}
}

func (u *UE) failFallback(why error) {
	if u.fallback == nil {
		return
	}
	u.Env.Count("cs-fallback", "failed")
	u.Warn("cs-fallback-failed", why, "direction", u.fallback.direction())
	if call := u.endFallback(); call.Failed != nil {
		u.Answer(&mobility.Waiters{call.Failed}, fmt.Errorf("CS fallback failed: %w", why))
	}
}

func (u *UE) endFallback() Call {
	f := u.fallback
	f.limit.Stop()
	u.fallback = nil
	return f.Call
}

func (c Call) direction() string {
	if c.Dial == nil {
		return "incoming"
	}
	return "outgoing"
}

// csLocation returns the old LAI and the TMSI status of a combined request (5.5.1.3.2, 5.5.3.3.2).
func (u *UE) csLocation() (lai *ident.LAI, tmsiStatus *uint8) {
	hasTMSI := false
	if u.CS != nil {
		lai, hasTMSI = u.CS.Location()
	}
	if !hasTMSI {
		tmsiStatus = new(uint8(0)) // no valid TMSI
	}
	return lai, tmsiStatus
}

// registerCS passes on what the VLR has put in an accept (5.5.1.3.4.2, 5.5.3.3.4.2).
func (u *UE) registerCS(lai *ident.LAI, identity *nas.MobileIdentity) {
	if u.CS != nil && u.combined && lai != nil {
		u.CS.Registered(*lai, identity)
	}
}
