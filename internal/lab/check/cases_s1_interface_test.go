package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"s1-setup-served-gummeis": change(func(m *s1ap.S1SetupResponse) { m.ServedGUMMEIs[0].ServedMMECs[0][0]++ }),
	"s1-setup-shared-enb":     misread(func(m *s1ap.S1SetupRequest) { m.SupportedTAs[0].BroadcastPLMNs = m.SupportedTAs[0].BroadcastPLMNs[:1] }),
	"s1-setup-repeated": fromPoint(answer(func(*s1ap.S1SetupRequest) any {
		return &s1ap.S1SetupResponse{ServedGUMMEIs: s1.ServedGUMMEIs(ident.GUMMEI{PLMN: ident.TestPLMN()})}
	})),
	"initial-ue-message-before-setup":        setUpUnasked(),
	"initial-ue-message-after-setup-failure": setUpUnasked(),
	"enb-configuration-update":               alsoReset[*s1ap.ENBConfigurationUpdate](),
	"enb-configuration-update-areas":         misread(func(m *s1ap.ENBConfigurationUpdate) { m.SupportedTAs = nil }),
	"configuration-transfer": change(func(m *s1ap.MMEConfigurationTransfer) {
		m.SONConfigurationTransferMCT.SourceeNBID.GlobalENBID = m.SONConfigurationTransferMCT.TargeteNBID.GlobalENBID
	}),

	"reset-whole-interface": answer(func(*s1ap.Reset) any { return new(s1ap.ResetAcknowledge) }),
	"reset-part":            misread(func(m *s1ap.Reset) { *m = *wholeReset() }),
	"reset-by-one-id":       misread(func(m *s1ap.Reset) { m.ResetType.PartOfS1Interface[0].ENBUES1APID = nil }),
	"reset-acknowledge-list": change(func(m *s1ap.ResetAcknowledge) {
		m.UEAssociatedLogicalS1ConnectionListResAck = m.UEAssociatedLogicalS1ConnectionListResAck[1:]
	}),
	"reset-spares-other-enbs":           alsoAtENBOf[*s1ap.InitialUEMessage, *s1ap.Reset](),
	"reset-releases-tunnels":            dropGTP(intercept.GTPSent, gtpv2.ReleaseAccessBearersRequest),
	"context-release-ids":               fromPoint(change(func(m *s1ap.UEContextReleaseCommand) { m.UES1APIDs.UES1APIDPair.MMEUES1APID++ })),
	"association-lost":                  fromPoint(answer(func(*eps.ServiceRequest) any { return &eps.ServiceReject{Cause: eps.EMMImplicitlyDetached} })),
	"association-lost-releases-tunnels": dropGTP(intercept.GTPSent, gtpv2.ReleaseAccessBearersRequest),
	"sctp-streams":                      sending(func(m *s1ap.UEContextReleaseCommand, w way) { w.Send(m) }), // That is on stream 0.

	"radio-capability-kept": receiving(func(m *s1ap.UECapabilityInfoIndication, w way) {
		m.UERadioCapability = m.UERadioCapability[:min(len(m.UERadioCapability), 512)]
		w.Pass(m)
	}),
})

func wholeReset() *s1ap.Reset {
	return &s1ap.Reset{Cause: noRadioResources, ResetType: s1ap.ResetType{S1Interface: new(s1ap.ResetAllResetAll)}}
}

// alsoReset forgets an eNB's connections after each M from it.
func alsoReset[M s1ap.Message]() misbehaviour {
	return all(drop[*s1ap.ResetAcknowledge](), receiving(func(m M, w way) {
		w.Pass(m)
		w.Receive(wholeReset())
	}))
}

// setUpUnasked takes an eNB for set up once it sends an Initial UE Message.
func setUpUnasked() misbehaviour {
	return all(fromPoint(hideNext[*s1ap.S1SetupResponse]()), fromPoint(receiving(func(m *s1ap.InitialUEMessage, w way) {
		w.Pass(&s1ap.S1SetupRequest{GlobalENBID: s1.GlobalENBID(ident.TestPLMN(), 1),
			SupportedTAs: s1ap.SupportedTAs{{TAC: m.TAI.TAC, BroadcastPLMNs: s1ap.BPLMNs{m.TAI.PLMNidentity}}}})
		w.Pass(m)
	})))
}

// hideNext drops only the first M that the MME sends.
func hideNext[M any]() misbehaviour {
	return func(f *faultyMME) {
		hidden := false
		sending(func(m M, w way) {
			if hidden {
				w.Pass(m)
			}
			hidden = true
		})(f)
	}
}

// alsoAtENBOf takes each M as if the eNB that sent the last From had sent it too. That eNB gets no Reset Acknowledge.
func alsoAtENBOf[From, M s1ap.Message]() misbehaviour {
	return func(f *faultyMME) {
		var other way
		forging := false
		receiving(func(m From, w way) {
			other = w
			w.Pass(m)
		})(f)
		receiving(func(m M, w way) {
			w.Pass(m)
			forging = true
			other.Receive(m)
			forging = false
		})(f)
		sending(func(m *s1ap.ResetAcknowledge, w way) {
			if !forging {
				w.Pass(m)
			}
		})(f)
	}
}
