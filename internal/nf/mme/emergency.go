package mme

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// refuseEmergency rejects an emergency attach at once, so that the phone can try another
// network (TS 24.301 5.5.1.2.3). The cause forbids it nothing, and has no back-off timer.
func (a *attach) refuseEmergency() procedure.Outcome {
	if msg, err := a.req.ESM.Decode(nas.Uplink); err == nil {
		if request, ok := msg.(*eps.PDNConnectivityRequest); ok {
			a.pdn.req.PTI = request.PTI
		}
	}
	return procedure.Fail(refuseESM(eps.ESMServiceOptionNotSupported, "emergency bearers are not served"))
}
