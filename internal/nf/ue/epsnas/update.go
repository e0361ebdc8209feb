package epsnas

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/security/nassec"
)

// updateReason is why a tracking area update is due, other than a new area
// (TS 24.301 5.5.3.2.2). An update for one reason serves the lower ones too.
type updateReason uint8

const (
	noUpdate updateReason = iota
	periodic
	commanded
	recovery // of the connection, or of agreement with the network
	loadBalancing
)

// Update runs a tracking area update. With active, it asks for the radio bearers too.
func (u *UE) Update(active bool, done func(error)) {
	if !u.inService() {
		done(errNotAttached)
		return
	}
	u.stopHoldingBack()
	u.needUpdate(commanded)
	u.needs.activeFlag = u.needs.activeFlag || active
	u.await(&u.waiting.update, done)
}

// inService reports whether the UE is attached and means to stay so.
func (u *UE) inService() bool {
	return u.IsRegistered() && u.needs.registration && u.state != DeregisteredInitiated
}

func (u *UE) needUpdate(why updateReason) { u.needs.update = max(u.needs.update, why) }

// inNormalService reports whether the network knows where the UE is, and shares its keys.
func (u *UE) inNormalService() bool { return u.updated && u.inRegisteredArea() && u.current != nil }

func (u *UE) mustUpdate() bool { return u.needs.update != noUpdate || !u.inNormalService() }

// mayUpdate waits for the end of a connection without AS security: K_eNB would
// not derive from a request that is sent on it.
func (u *UE) mayUpdate() bool {
	if u.conn.userPlane {
		return !u.retry.Running() && u.barred() == nil
	}
	return u.conn.link == idle && u.obstacle() == nil
}

func (u *UE) startUpdate() {
	if u.guti == nil {
		u.deregister(locally, failure("the network gave no GUTI to update with"))
		u.advance()
		return
	}
	u.begin(UpdateInitiated)
	u.procedure.bearers = u.bearerStatus()
	request := &eps.TrackingAreaUpdateRequest{
		Type:           eps.UpdateType{Kind: u.updateKind(), Active: !u.conn.userPlane && (u.needs.activeFlag || u.needsService())},
		KSI:            u.ksi(),
		OldGUTI:        u.identity(),
		LastVisitedTAI: u.lastArea,
		BearerStatus:   new(u.procedure.bearers),
		OldGUTIType:    u.oldGUTIType(),
	}
	if request.Type.Kind != eps.UpdatePeriodic {
		request.UENetworkCapability = u.cfg.networkCapability()
	}
	u.visitor.describe(request)
	cause := eutra.Signalling
	if u.needs.pageAnswer {
		cause = eutra.PagingResponse
	}
	u.procedure.request = u.sendAs(nassec.Integrity, cause, request) // never ciphered (4.4.5)
}

func (u *UE) updateKind() eps.UpdateKind {
	switch {
	case u.needs.update == periodic && u.inNormalService():
		return eps.UpdatePeriodic
	case u.combined:
		return eps.UpdateCombined
	case u.cfg.Combined:
		return eps.UpdateCombinedWithAttach
	}
	return eps.UpdateNormal
}

// updateAccepted follows 5.5.3.2.4. The network repeats the message until it has the Complete.
func (u *UE) updateAccepted(m *eps.TrackingAreaUpdateAccept) {
	first, kind, reported := u.state == UpdateInitiated, u.updateKind(), u.procedure.bearers
	if first {
		u.registerIn(u.procedure.area)
		if kind != eps.UpdatePeriodic {
			u.combined = m.Result == eps.UpdatedCombined || m.Result == eps.UpdatedCombinedWithISR
		}
	}
	u.takeTimers(m.T3412, m.T3412Extended, m.T3402)
	u.assign(m.GUTI, m.TAIList)
	if m.GUTI != nil || u.combined && m.MSIdentity != nil {
		u.confirm(m, &eps.TrackingAreaUpdateComplete{})
	}
	if first {
		u.env.Count("tracking-area-update", "success")
		u.info("tracking-area-updated", "tai", u.lastArea.String(), "guti", u.gutiText(), "periodic", kind == eps.UpdatePeriodic)
		u.answer(&u.waiting.update, nil)
	}
	if m.BearerStatus != nil { // which may not know of a bearer that was activated since the request
		u.keepBearers(func(b *bearer) bool { return m.BearerStatus.Has(b.ebi) || !reported.Has(b.ebi) }, failure("the network no longer has it"))
	}
	if first {
		u.conn.holdsUplink = false
		u.flushQueue()
	}
}

// registerIn ends an attach or update that the network accepted.
func (u *UE) registerIn(area ident.TAI) {
	u.enter(Registered)
	u.updated, u.lastArea, u.visitor = true, &area, nil
	u.attempts, u.serviceAttempts, u.updatesExhausted = 0, 0, false
	u.needs.update, u.needs.activeFlag, u.needs.pageAnswer = noUpdate, false, false
	u.retry.Stop()
	u.conn.challenge.Forget()
}

func (u *UE) updateRejected(r rejection) {
	u.env.Count("tracking-area-update", "rejected")
	u.warn("tracking-area-update-rejected", r)
	u.answer(&u.waiting.update, fmt.Errorf("tracking area update rejected: %w", r))
	u.needs.pageAnswer = false
	if u.obeyWhileRegistered(r) {
		u.updated = false
		return
	}
	if r.isProtocolError() {
		u.attempts = maxAttempts - 1
	}
	u.retryUpdate(r)
}

func (u *UE) updateFailed(why error) {
	u.env.Count("tracking-area-update", "failed")
	u.warn("tracking-area-update-failed", why, "attempt", u.attempts+1)
	u.answer(&u.waiting.update, fmt.Errorf("tracking area update failed: %w", why))
	u.retryUpdate(why)
}

// retryUpdate follows 5.5.3.2.6, which would go on for ever. This UE attaches
// afresh after a second round, in case the network ignores keys that it has lost.
func (u *UE) retryUpdate(why error) {
	u.enter(Registered)
	u.needs.pageAnswer = false
	u.updated = u.updated && u.inRegisteredArea()
	if !u.countAttempt() {
		return
	}
	u.updated = false
	u.dropQueue()
	if u.updatesExhausted {
		u.forgetIdentity()
		u.deregister(locally, why)
		return
	}
	u.updatesExhausted = true
}

func (u *UE) takeTimers(t3412 *nas.GPRSTimer, extended *nas.GPRSTimer3, t3402 *nas.GPRSTimer) {
	if extended != nil {
		u.t3412Value, _ = extended.Duration()
	} else if t3412 != nil {
		u.t3412Value, _ = t3412.Duration()
	}
	u.takeT3402(t3402)
}

func (u *UE) takeT3402(t *nas.GPRSTimer) {
	u.t3402Value = u.cfg.Timers.T3402
	if t != nil {
		if d, active := t.Duration(); active {
			u.t3402Value = max(d, u.cfg.Timers.T3411) // zero must not make the UE spin
		}
	}
}

// startPeriodicTimer starts T3412, unless the network turned it off (5.3.5).
func (u *UE) startPeriodicTimer() {
	if period := cmp.Or(u.cfg.Timers.T3412, u.t3412Value); period > 0 {
		u.start(&u.t3412, period, func() { u.needUpdate(periodic) })
	}
}
