package check

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"s1ap-transfer-syntax-error":       all(drop[*s1ap.ResetAcknowledge](), atFaultyPDU(func(_ s1ap.Message, w way) { w.Receive(wholeReset()) })),
	"unknown-procedure-reject":         change(func(m *s1ap.ErrorIndication) { m.CriticalityDiagnostics = nil }),
	"unknown-procedure-notify":         drop[*s1ap.ErrorIndication](),
	"unknown-procedure-ignore":         atFaultyPDU(indicateAnError),
	"unknown-s1ap-ie-reject":           overlookS1APFaults(),
	"unknown-s1ap-ie-notify":           overlookS1APFaults(),
	"unknown-s1ap-ie-ignore":           failSetupWithExtra(),
	"unknown-s1ap-ie-in-nas-transport": atFaultyPDU(func(m s1ap.Message, w way) { indicateAnError(m, w); w.Receive(m) }),
	"missing-s1ap-ie-reject":           atFaultyPDU(func(s1ap.Message, way) {}),
	"missing-s1ap-ie-ignore":           failSetupWithExtra(),
	"missing-nas-pdu":                  overlookS1APFaults(),
	"repeated-s1ap-ie":                 overlookS1APFaults(),
	"misordered-s1ap-ies":              fromPoint(ignore[*s1ap.S1SetupRequest]()),

	"unsolicited-s1ap-response": receiving(func(m *s1ap.ERABReleaseResponse, w way) {
		w.Pass(&s1ap.ERABReleaseIndication{MMEUES1APID: m.MMEUES1APID, ENBUES1APID: m.ENBUES1APID,
			ERABReleasedList: s1ap.ERABList{{ERABID: m.ERABReleaseListBearerRelComp[0].ERABID, Cause: noRadioResources}}})
	}),
	"faulty-error-indication":     atFaultyPDU(indicateAnError),
	"unknown-mme-ue-id":           change(func(m *s1ap.ErrorIndication) { m.MMEUES1APID = nil }),
	"inconsistent-enb-ue-id":      misread(func(m *s1ap.UplinkNASTransport) { m.ENBUES1APID %= 100 }),
	"ue-ids-of-another-enb":       alsoAtENBOf[*s1ap.InitialUEMessage, *s1ap.UEContextReleaseRequest](),
	"unknown-ids-in-last-message": fromPoint(drop[*s1ap.ResetAcknowledge](), receiving(func(_ *s1ap.UEContextReleaseComplete, w way) { w.Receive(wholeReset()) })),
})

// atFaultyPDU gives a rule each PDU that does not decode cleanly, with its message if it has one.
func atFaultyPDU(rule func(s1ap.Message, way)) misbehaviour {
	return at(intercept.S1APArrived, func(pdu []byte, w way) {
		if msg, err := s1ap.Decode(pdu); err != nil {
			rule(msg, w)
		} else {
			w.Pass(pdu)
		}
	})
}

func overlookS1APFaults() misbehaviour {
	return atFaultyPDU(func(m s1ap.Message, w way) { w.Receive(m) })
}

func indicateAnError(_ s1ap.Message, w way) {
	w.Send(&s1ap.ErrorIndication{Cause: &s1ap.Cause{Protocol: new(s1ap.CauseProtocolUnspecified)}})
}

// failSetupWithExtra refuses an S1 Setup Request that has more or less than the MME expects.
func failSetupWithExtra() misbehaviour {
	return receiving(func(m *s1ap.S1SetupRequest, w way) {
		if m.Extra == nil {
			w.Pass(m)
		} else {
			w.Send(&s1ap.S1SetupFailure{Cause: s1ap.Cause{Protocol: new(s1ap.CauseProtocolAbstractSyntaxErrorReject)}})
		}
	})
}
