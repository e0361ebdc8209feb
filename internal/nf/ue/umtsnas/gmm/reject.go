package gmm

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// BarByCause implements mobility.PacketProtocol (4.7.3.1.4).
func (g *GMM) BarByCause(r mobility.Rejection) bool {
	switch umts.GMMCause(r.Cause) {
	case umts.GMMIllegalMS, umts.GMMIllegalME, umts.GMMGPRSAndNonGPRSNotAllowed:
		g.BarBoth(r, mobility.USIM)
	case umts.GMMGPRSNotAllowed:
		g.BarOwn(r, mobility.USIM)
	case umts.GMMPLMNNotAllowed:
		g.BarBoth(r, mobility.PLMN)
	case umts.GMMGPRSNotAllowedInPLMN:
		g.BarOwn(r, mobility.PLMN)
	case umts.GMMLocationAreaNotAllowed, umts.GMMRoamingNotAllowed, umts.GMMNoSuitableCells:
		g.BarBoth(r, mobility.ThisArea)
	default:
		return false
	}
	return true
}
