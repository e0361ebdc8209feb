package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/tester"
)

var _ = misbehave(map[string]misbehaviour{
	"identification-needs-integrity": addIE(gtpv2.IdentificationResponse, gtpv2.IEIMSI.New(0, tester.TestSubscriber(1).IMSI)),
	"no-eps-keys-to-sgsn":            addIE(gtpv2.IdentificationResponse, gtpv2.IEMMContextEPS.New(0, gtpv2.EPSContext{})),
	"no-vectors-to-other-network": changeIE(gtpv2.IdentificationResponse, gtpv2.IEMMContextEPS, func(mm *gtpv2.EPSContext) {
		mm.Quadruplets = []gtpv2.Quadruplet{{XRES: make([]byte, 8), AUTN: make([]byte, 16)}}
	}),
	"algorithms-after-mme-change": misread(func(m *eps.TrackingAreaUpdateRequest) {
		m.UENetworkCapability[1] = byte(eps.Algorithms[uint8](1)) // so that the other MME's choice is its own
	}),
	"gsm-keys-refused-in-idle":     takesGSMKeys(gtpv2.ContextResponse),
	"gsm-keys-refused-in-handover": takesGSMKeys(gtpv2.ForwardRelocationRequest),
	"gsm-keys-refused-in-srvcc":    acceptsSRVCC,

	"context-request-needs-integrity": trustsContextRequest,
	"context-has-current-keys":        changeIE(gtpv2.ContextResponse, gtpv2.IEMMContextEPS, func(mm *gtpv2.EPSContext) { mm.DownlinkCount-- }),
	"kenb-after-mme-change":           keepsFirstKeNB,
	"nh-to-other-mme":                 changeIE(gtpv2.ForwardRelocationRequest, gtpv2.IEMMContextEPS, func(mm *gtpv2.EPSContext) { mm.NextHop.NCC-- }),
	"mapped-keys-to-sgsn":             changeIE(gtpv2.ContextResponse, gtpv2.IEMMContextMapped, func(mm *gtpv2.UMTSContext) { mm.CK, mm.IK = mm.IK, mm.CK }),
	"nas-token-checked":               trustsContextRequest,
})

// addIE and changeIE edit what the MME sends to a peer.
func addIE(t gtpv2.MessageType, ie gtpv2.IE) misbehaviour {
	return changeGTP(intercept.GTPSent, t, func(m *gtpv2.Message) { m.IEs = append(m.IEs, ie) })
}

func changeIE[V any](t gtpv2.MessageType, kind gtpv2.Kind[V], edit func(*V)) misbehaviour {
	return changeGTP(intercept.GTPSent, t, func(m *gtpv2.Message) {
		if value, ok := kind.Get(m.Reader(), 0); ok {
			edit(&value)
			m.IEs = append(gtpv2.IEs{kind.New(0, value)}, m.IEs...) // Of repeated IEs the first counts.
		}
	})
}

// takesGSMKeys makes UMTS keys of a Kc, as an SGSN would.
func takesGSMKeys(t gtpv2.MessageType) misbehaviour {
	return changeGTP(intercept.GTPReceived, t, func(m *gtpv2.Message) { m.IEs = append(m.IEs, umtsKeys()) })
}

var acceptsSRVCC = atGTP(intercept.GTPReceived, srvccCSToPSRequest, func(m *gtpv2.Message, w way) {
	ptmsi, _ := gtpv2.IEPTMSI.Get(m.Reader(), 0) // It has the value of the TEID.
	response := gtpv2.New(srvccCSToPSResponse, ident.TEID(ptmsi), gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.RequestAccepted}))
	response.Sequence = m.Sequence
	w.link.Inject(intercept.GTPSent, &response)
})

// trustsContextRequest takes each for that of a peer which has authenticated the UE itself.
var trustsContextRequest = changeGTP(intercept.GTPReceived, gtpv2.ContextRequest, func(m *gtpv2.Message) {
	m.IEs = append(m.IEs, gtpv2.IEIMSI.New(0, tester.TestSubscriber(1).IMSI), gtpv2.IEIndication.New(0, gtpv2.MSValidated))
})
