package gmm

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

func rejection(cause umts.GMMCause, t3346 *nas.GPRSTimer, protected bool) domain.Rejection {
	return domain.Rejection{Cause: domain.Failure(cause.String()), BackOff: t3346, Protected: protected}
}

// scopes are the causes that shut the UE out, and from where (4.7.3.1.4).
var scopes = map[umts.GMMCause]domain.Scope{
	umts.GMMIllegalMS:                domain.USIM | domain.BothDomains,
	umts.GMMIllegalME:                domain.USIM | domain.BothDomains,
	umts.GMMGPRSAndNonGPRSNotAllowed: domain.USIM | domain.BothDomains,
	umts.GMMGPRSNotAllowed:           domain.USIM,
	umts.GMMPLMNNotAllowed:           domain.PLMN | domain.BothDomains,
	umts.GMMGPRSNotAllowedInPLMN:     domain.PLMN,
	umts.GMMLocationAreaNotAllowed:   domain.LocationArea | domain.BothDomains,
	umts.GMMRoamingNotAllowed:        domain.LocationArea | domain.BothDomains,
	umts.GMMNoSuitableCells:          domain.LocationArea | domain.BothDomains,
}

// bar reports whether the cause shuts the UE out, and notes it.
func (g *GMM) bar(cause umts.GMMCause, r domain.Rejection) bool {
	scope, ok := scopes[cause]
	if ok {
		g.Bar(r, scope)
	}
	return ok
}

// obeyWhileRegistered acts on the causes that update and service rejects share
// (4.7.5.1.4, 4.7.13.4). It reports false for an abnormal case.
func (g *GMM) obeyWhileRegistered(cause umts.GMMCause, r domain.Rejection) bool {
	switch {
	case cause == umts.GMMIdentityCannotBeDerived:
		g.ForgetIdentity()
		g.Deregister(domain.ByNetwork, r.Cause)
	case cause == umts.GMMImplicitlyDetached:
		g.Deregister(domain.ByNetwork, r.Cause)
	case cause == umts.GMMCongestion && g.BackOff(r):
		g.enter(Registered)
	case !g.bar(cause, r):
		return false
	case cause == umts.GMMRoamingNotAllowed, cause == umts.GMMNoSuitableCells: // another area may serve
		g.Updated = false
		g.enter(Registered)
	default:
		g.ForgetIdentity()
		g.Deregister(domain.ByNetwork, r.Cause)
	}
	return true
}
