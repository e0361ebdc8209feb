package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// rejection describes an attach, update or service reject, or a network's detach.
func rejection(cause eps.EMMCause, t3346 *nas.GPRSTimer, protected bool) mobility.Rejection {
	r := mobility.Rejected(cause, t3346, protected)
	if cause == eps.EMMNoBearerContextActivated { // LTE has no registration without a bearer (TS 24.301 5.5.3.2.5).
		r.Cause = eps.EMMImplicitlyDetached
	}
	return r
}

func areaOf(tai ident.TAI) mobility.Area { return mobility.Area{PLMN: tai.PLMN, Code: uint16(tai.TAC)} }

// barred says why the UE must keep silent where it is, or is nil.
func (u *UE) barred() error { return u.BarredIn(areaOf(u.area)) }

// Forbidden reports whether cell selection is to avoid an area (5.3.2).
func (u *UE) Forbidden(area ident.TAI) bool { return u.Forbids(areaOf(area)) != nil }

// BarByCause implements mobility.PacketProtocol (5.5.1.2.5).
func (u *UE) BarByCause(r mobility.Rejection) bool {
	scope := mobility.ThisArea
	switch r.Cause {
	case eps.EMMIllegalUE, eps.EMMIllegalME, eps.EMMEPSServicesNotAllowed, eps.EMMEPSAndNonEPSServicesNotAllowed:
		scope = mobility.USIM
	case eps.EMMPLMNNotAllowed, eps.EMMEPSServicesNotAllowedInPLMN, eps.EMMServiceOptionNotAuthorized:
		scope = mobility.PLMN
	case eps.EMMSevereNetworkFailure:
		scope = mobility.FailedPLMN
	case eps.EMMTrackingAreaNotAllowed, eps.EMMRoamingNotAllowed, eps.EMMNoSuitableCells:
		u.areas = slices.DeleteFunc(u.areas, func(area ident.TAI) bool { return area == u.area })
	default:
		return false
	}
	u.Bar(r, scope, areaOf(u.area))
	return true
}
