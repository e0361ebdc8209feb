package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
)

var _ = misbehave(map[string]misbehaviour{
	"kenb-after-attach":                   change(func(m *s1ap.InitialContextSetupRequest) { m.SecurityKey[31] ^= 1 }),
	"kenb-after-attach-with-keys":         keepsFirstKeNB,
	"kenb-after-new-algorithms":           keepsFirstKeNB,
	"kenb-after-active-update":            keepsFirstKeNB,
	"kenb-after-authenticated-update":     keepsFirstKeNB,
	"kenb-after-extended-service-request": keepsFirstKeNB,
	"kenb-of-each-connection":             fromPoint(keepsFirstKeNB),
	"kenb-from-whole-count":               keepsFirstKeNB,

	"capabilities-to-enb": change(func(m *s1ap.InitialContextSetupRequest) {
		m.UESecurityCapabilities.EncryptionAlgorithms.Bytes[0] = 0xe0
	}),
	"capabilities-to-target":     change(func(m *s1ap.HandoverRequest) { m.UESecurityCapabilities.IntegrityProtectionAlgorithms.Bytes[0] = 0xe0 }),
	"capabilities-follow-update": misread(func(m *eps.TrackingAreaUpdateRequest) { m.UENetworkCapability = nil }),

	"nh-after-path-switch":        changePairs(func(pair *s1ap.SecurityContext) { pair.NextHopChainingCount = 1 }),
	"ncc-wraps-over-x2":           changePairs(stopsAtSeven),
	"ncc-wraps-over-s1":           changePairs(stopsAtSeven),
	"nh-over-mixed-handovers":     keepsFirstNH,
	"nh-after-failed-handover":    keepsFirstNH,
	"nh-after-cancelled-handover": keepsFirstNH,
	"nh-restarts-after-idle":      keepsFirstNH,
	"nh-from-new-kasme":           keepsFirstNH,
	"nh-outlasts-update":          keepsFirstNH,
})

func keepsFirstKeNB(f *faultyMME) {
	var first *s1ap.SecurityKey
	change(func(m *s1ap.InitialContextSetupRequest) {
		if first == nil {
			first = new(m.SecurityKey)
		}
		m.SecurityKey = *first
	})(f)
}

// changePairs edits each {NH, NCC} pair that goes to an eNB.
func changePairs(edit func(*s1ap.SecurityContext)) misbehaviour {
	return all(
		change(func(m *s1ap.PathSwitchRequestAcknowledge) { edit(&m.SecurityContext) }),
		change(func(m *s1ap.HandoverRequest) { edit(&m.SecurityContext) }))
}

func stopsAtSeven(pair *s1ap.SecurityContext) {
	if pair.NextHopChainingCount == 0 {
		pair.NextHopChainingCount = 7
	}
}

func keepsFirstNH(f *faultyMME) {
	var first *s1ap.SecurityKey
	changePairs(func(pair *s1ap.SecurityContext) {
		if first == nil {
			first = new(pair.NextHopParameter)
		}
		pair.NextHopParameter = *first
	})(f)
}
