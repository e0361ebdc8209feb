package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"attach-protocol-error":     change(func(m *eps.AttachReject) { m.Cause = eps.EMMIllegalUE }),
	"attach-unknown-ie":         rejectsAttach(),
	"attach-faulty-optional-ie": rejectsAttach(),
	"attach-type-unassigned":    misread(func(m *eps.AttachRequest) { m.Type = eps.AttachEmergency }),
	"emm-message-too-short": at(intercept.NASReceived, func(pdu []byte, w way) {
		if len(pdu) == 1 {
			w.Send(&eps.EMMStatus{Cause: eps.EMMProtocolError})
		}
		w.Pass(pdu)
	}),
	"emm-unknown-message-type":   change(func(m *eps.EMMStatus) { m.Cause = eps.EMMInvalidMandatoryInformation }),
	"emm-downlink-message-type":  replace(func(*eps.EMMStatus) any { return &eps.AuthenticationReject{} }),
	"emm-unforeseen-messages":    fromPoint(ignore[*eps.AttachRequest]()),
	"emm-status-changes-nothing": takenForSwitchOff[*eps.EMMStatus](),
})
