package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// rejection is what attach, update and service rejects, and a network's detach, have in common.
type rejection struct {
	cause     eps.EMMCause
	t3346     *nas.GPRSTimer
	protected bool
}

func (r rejection) Error() string { return r.cause.String() }

// isProtocolError names the causes after which another attempt is pointless (TS 24.301 5.5.1.2.6 d).
func (r rejection) isProtocolError() bool {
	switch r.cause {
	case eps.EMMSemanticallyIncorrectMessage, eps.EMMInvalidMandatoryInformation,
		eps.EMMMessageTypeNonExistent, eps.EMMIENonExistent, eps.EMMProtocolError:
		return true
	}
	return false
}

// barred says why the UE must keep silent where it is, or is nil.
func (u *UE) barred() error { return u.barring.Reason(u.area.PLMN, u.area) }

// Forbidden reports whether cell selection is to avoid an area (TS 24.301 5.3.2).
func (u *UE) Forbidden(area ident.TAI) bool { return u.barring.Forbids(area.PLMN, area) != nil }

// bar reports whether the cause shuts the UE out, and notes from where.
func (u *UE) bar(r rejection) bool {
	ban := mobility.Ban{Cause: r, Lasting: r.protected}
	switch r.cause {
	case eps.EMMIllegalUE, eps.EMMIllegalME, eps.EMMEPSServicesNotAllowed, eps.EMMEPSAndNonEPSServicesNotAllowed:
		u.barring.USIM = ban
	case eps.EMMPLMNNotAllowed, eps.EMMEPSServicesNotAllowedInPLMN, eps.EMMServiceOptionNotAuthorized:
		if !r.protected && mobility.IsHome(u.area.PLMN, u.IMSI) {
			u.barring.ForbidArea(u.area, ban)
		} else {
			u.barring.ForbidPLMN(u.area.PLMN, ban)
		}
	case eps.EMMSevereNetworkFailure:
		ban.Lasting = false // a failure passes
		u.barring.ForbidPLMN(u.area.PLMN, ban)
	case eps.EMMTrackingAreaNotAllowed, eps.EMMRoamingNotAllowed, eps.EMMNoSuitableCells:
		u.barring.ForbidArea(u.area, ban)
	default:
		return false
	}
	u.attempts = 0
	u.limitBan(ban.Lasting)
	return true
}

// limitBan limits the time for which a reject holds if anyone could have sent it (5.3.7b).
func (u *UE) limitBan(lasting bool) {
	if !lasting && !u.barring.T3247.Running() {
		u.start(&u.barring.T3247, mobility.UpToTwice(u.env.Rand, u.cfg.Timers.T3247), u.barring.Expire)
	}
}

// backOff reports whether the reject is for congestion and has a timer, and starts T3346.
func (u *UE) backOff(r rejection) bool {
	if r.cause != eps.EMMCongestion || r.t3346 == nil {
		return false
	}
	wait, active := r.t3346.Duration()
	if !active || wait == 0 {
		return false
	}
	if !r.protected {
		wait = mobility.UpToTwice(u.env.Rand, u.cfg.Timers.T3346)
	}
	u.attempts = 0
	u.start(&u.t3346, wait, nil)
	return true
}

// obeyWhileRegistered acts on the causes that update and service rejects share
// (5.5.3.2.5, 5.6.1.5). It reports false for an abnormal case.
func (u *UE) obeyWhileRegistered(r rejection) bool {
	switch {
	case r.cause == eps.EMMUEIdentityCannotBeDerived:
		u.forgetIdentity()
		u.deregister(byNetwork, r)
	case r.cause == eps.EMMImplicitlyDetached, r.cause == eps.EMMNoBearerContextActivated:
		u.deregister(byNetwork, r)
	case u.backOff(r):
		u.enter(Registered)
	case !u.bar(r):
		return false
	case r.cause == eps.EMMRoamingNotAllowed, r.cause == eps.EMMNoSuitableCells: // another area may serve
		u.areas = slices.DeleteFunc(u.areas, func(area ident.TAI) bool { return area == u.area })
		u.updated = false
		u.enter(Registered)
	default:
		u.forgetIdentity()
		u.deregister(byNetwork, r)
	}
	return true
}
