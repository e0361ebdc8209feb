package check

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/nassec"
)

var _ = misbehave(map[string]misbehaviour{
	"gsm-vector-refused": replace(func(*eps.AttachReject) any { return &eps.AuthenticationRequest{} }),
	"integrity-algorithm-by-priority": misread(func(m *eps.AttachRequest) {
		if !m.UENetworkCapability.EIA().Has(3) {
			m.UENetworkCapability[1] = byte(eps.Algorithms[uint8](1))
		}
	}),
	"null-integrity-not-selected":       change(func(m *eps.SecurityModeCommand) { m.Algorithms.Integrity = 0 }),
	"security-mode-complete-unciphered": acceptUnder(nassec.Integrity),
	"path-switch-bidding-down": change(func(m *s1ap.PathSwitchRequestAcknowledge) {
		m.UESecurityCapabilities = new(s1ap.UESecurityCapabilities)
	}),
	"unauthenticated-emergency-only": all(servesEmergencyAsOrdinary, acceptsAnyRES),
})

// servesEmergencyAsOrdinary takes an emergency attach for an ordinary one, and grants each further PDN connection.
func servesEmergencyAsOrdinary(f *faultyMME) {
	misread(func(m *eps.AttachRequest) {
		pdn := must.Get(m.ESM.Decode(nas.Uplink)).(*eps.PDNConnectivityRequest)
		pdn.RequestType = eps.RequestInitial
		m.Type, m.ESM = eps.AttachEPS, must.Get(eps.Contain(pdn))
	})(f)
	var activation eps.Message
	change(func(m *eps.AttachAccept) { activation = must.Get(m.ESM.Decode(nas.Downlink)) })(f)
	answer(func(*eps.PDNConnectivityRequest) any { return activation })(f)
}
