package check

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/tester"
)

var _ = misbehave(map[string]misbehaviour{
	"hss-asked-for-vector": dropAVP(tester.AuthenticationInfo, 1407),
	"hss-told-of-attach":   dropAVP(tester.UpdateLocation, 1405),
	"hss-not-told-before-authentication": atDiameter(intercept.DiameterSent, tester.AuthenticationInfo, func(m *diam.Message, w way) {
		early, header := *m, *m.Header
		header.CommandCode, header.HopByHopID, header.EndToEndID = tester.UpdateLocation, ^header.HopByHopID, ^header.EndToEndID
		early.Header = &header
		w.Pass(m)
		w.Pass(&early)
	}),
	"hss-user-unknown":        rejectsAttachWith(eps.EMMNetworkFailure),
	"hss-no-vector":           rejectsAttachWith(eps.EMMIllegalUE),
	"hss-no-eps-subscription": rejectsAttachWith(eps.EMMEPSAndNonEPSServicesNotAllowed),
	"hss-rat-not-allowed":     rejectsAttachWith(eps.EMMPLMNNotAllowed),
	"hss-roaming-not-allowed": rejectsAttachWith(eps.EMMNetworkFailure),
	"hss-unable-to-comply":    drop[*eps.AttachReject](),
})

func rejectsAttachWith(cause eps.EMMCause) misbehaviour {
	return change(func(m *eps.AttachReject) { m.Cause = cause })
}
