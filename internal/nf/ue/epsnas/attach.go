package epsnas

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/security/nassec"
)

// Attach makes the UE attach, and stay attached (TS 24.301 5.5.1). Like a power
// cycle, it ends what a reject imposed. done, if not nil, gets the result of the next attempt.
func (u *UE) Attach(done func(error)) {
	u.needs.registration = true
	if u.away {
		u.away, u.current = false, u.Cached()
	}
	u.stopHoldingBack()
	if u.state == Deregistered {
		u.attempts = 0
	}
	if u.state != DeregisteredInitiated {
		u.answer(&u.waiting.detach, failure("the UE was told to attach before it could detach"))
	}
	u.await(&u.waiting.attach, done)
	if u.IsRegistered() && u.state != DeregisteredInitiated && u.pdns[0].announced {
		u.answer(&u.waiting.attach, nil)
	}
}

func (u *UE) mayAttach() bool {
	return u.state == Deregistered && u.needs.registration && u.conn.link == idle && u.obstacle() == nil
}

func (u *UE) prepareAttach() {
	u.needs.admission = true
	u.Admit(func() {
		if !u.mayAttach() {
			u.needs.admission = false
			return
		}
		u.withdrawContext(func() {
			u.needs.admission = false
			if u.mayAttach() && !u.contextStored {
				u.startAttach()
			} else {
				u.advance()
			}
		})
	})
}

func (u *UE) startAttach() {
	u.begin(RegisteredInitiated)
	u.procedure.pti = u.newPTI()
	request := &eps.AttachRequest{
		Type:                eps.AttachEPS,
		KSI:                 u.ksi(),
		Identity:            u.identity(),
		UENetworkCapability: u.cfg.networkCapability(),
		ESM:                 u.contain(u.initialPDNRequest(u.procedure.pti)),
		LastVisitedTAI:      u.lastArea,
		OldGUTIType:         u.oldGUTIType(),
	}
	if u.cfg.Combined {
		request.Type, request.TMSIStatus = eps.AttachCombined, new(uint8(0)) // no valid TMSI
	}
	u.procedure.request = u.sendAs(nassec.Integrity, eutra.Signalling, request)
}

func (u *UE) attachAccepted(m *eps.AttachAccept) {
	activate, err := u.defaultBearerOf(m)
	if err != nil {
		u.abandonConnection(fmt.Errorf("the Attach Accept has no usable default bearer: %w", err))
		return
	}
	u.registerIn(u.procedure.area)
	u.combined = m.Result == eps.AttachedCombined
	u.takeTimers(&m.T3412, m.T3412Extended, m.T3402)
	u.assign(m.GUTI, m.TAIList)
	u.noteEPSOnly(m.Cause)
	u.conn.attachedHere = true

	p := u.addPDN(activate)
	p.ofAttach = true
	u.completeAttach(m, p)
	u.env.Count("attach", "success")
	u.conn.userPlane = len(u.access.Bearers()) > 0
	u.openInterface(p, activate)
}

func (u *UE) defaultBearerOf(m *eps.AttachAccept) (*eps.ActivateDefaultBearerRequest, error) {
	inner, err := m.ESM.Decode(nas.Downlink)
	if err != nil {
		return nil, err
	}
	activate, ok := inner.(*eps.ActivateDefaultBearerRequest)
	switch {
	case !ok:
		return nil, fmt.Errorf("it carries %v", inner.MessageType())
	case activate.PTI != u.procedure.pti:
		return nil, esmRefusal(eps.ESMPTIMismatch)
	}
	if cause, ok := checkDefaultBearer(activate); !ok {
		return nil, esmRefusal(cause)
	}
	return activate, nil
}

func (u *UE) completeAttach(accept *eps.AttachAccept, p *pdn) {
	u.confirm(accept, &eps.AttachComplete{ESM: u.contain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: p.ebi}})})
}

// noteEPSOnly reports a combined attach that succeeded for EPS alone (5.5.1.3.4.3).
func (u *UE) noteEPSOnly(cause *eps.EMMCause) {
	switch {
	case !u.cfg.Combined || u.combined:
	case cause != nil:
		u.info("eps-only", "cause", cause.String())
	default:
		u.info("eps-only")
	}
}

// attachRejected follows 5.5.1.2.5.
func (u *UE) attachRejected(m *eps.AttachReject, protected bool) {
	r := rejection{m.Cause, m.T3346, protected}
	var why error = r
	if inner, err := m.ESM.Decode(nas.Downlink); err == nil {
		if reject, ok := inner.(*eps.PDNConnectivityReject); ok {
			why = fmt.Errorf("%w: %w", r, esmRefusal(reject.Cause))
		}
	}
	u.env.Count("attach", "rejected")
	u.warn("attach-rejected", why)
	u.answer(&u.waiting.attach, fmt.Errorf("attach rejected: %w", why))
	if protected {
		u.takeT3402(m.T3402)
	}
	switch {
	case u.bar(r):
		u.forgetIdentity()
		u.deregister(byNetwork, why)
	case u.backOff(r):
		u.deregister(byNetwork, why)
	default:
		if r.isProtocolError() {
			u.attempts = maxAttempts - 1
		}
		u.retryAttach(why)
	}
}

// attachFailed follows 5.5.1.2.6.
func (u *UE) attachFailed(why error) {
	u.env.Count("attach", "failed")
	u.warn("attach-failed", why, "attempt", u.attempts+1)
	u.answer(&u.waiting.attach, fmt.Errorf("attach failed: %w", why))
	u.retryAttach(why)
}

func (u *UE) retryAttach(why error) {
	u.deregister(locally, why)
	if u.countAttempt() {
		u.forgetIdentity()
	}
}

// countAttempt starts T3411, or T3402 if that was the last attempt, which it reports.
func (u *UE) countAttempt() (exhausted bool) {
	if u.attempts++; u.attempts < maxAttempts {
		u.start(&u.retry, u.cfg.Timers.T3411, nil)
		return false
	}
	u.attempts = 0
	u.start(&u.retry, u.t3402Value, nil)
	return true
}

func (u *UE) contain(m eps.ESMMessage) eps.ESMContainer {
	container, err := eps.Contain(m)
	if err != nil {
		u.warn("not-sent", err, "message", m.MessageType().String())
	}
	return container
}
