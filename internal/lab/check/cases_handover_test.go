package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

var _ = misbehave(map[string]misbehaviour{
	"path-switch":             change(func(m *s1ap.PathSwitchRequestAcknowledge) { m.MMEUES1APID++ }),
	"path-switch-and-back":    fromPoint(answer(acknowledgeSwitch)),
	"path-switch-source-lost": alsoAtENBOf[*s1ap.PathSwitchRequest, *s1ap.Reset](),
	"path-switch-unknown-ue":  answer(acknowledgeSwitch),
	"path-switch-idle-ue":     answer(acknowledgeSwitch),
	"path-switch-duplicate-erab": misread(func(m *s1ap.PathSwitchRequest) {
		m.ERABToBeSwitchedDLList = m.ERABToBeSwitchedDLList[:1]
	}),
	"path-switch-no-default-bearer": misread(func(m *s1ap.PathSwitchRequest) { m.ERABToBeSwitchedDLList[0].ERABID = 5 }),
	"path-switch-drops-pdn":         misread(switchSecondERABToo),
	"path-switch-moves-downlink": misread(func(m *s1ap.PathSwitchRequest) {
		m.ERABToBeSwitchedDLList[0].GTPTEID = m.ERABToBeSwitchedDLList[1].GTPTEID
	}),
	"path-switch-drops-dedicated-bearer": misread(switchSecondERABToo),
	"path-switch-during-bearer-setup": misread(func(m *s1ap.ERABSetupResponse) {
		for i := range m.ERABFailedToSetupListBearerSURes {
			m.ERABFailedToSetupListBearerSURes[i].Cause = noRadioResources
		}
	}),

	"handover-request-container": change(func(m *s1ap.HandoverRequest) {
		m.SourceToTargetTransparentContainer = m.SourceToTargetTransparentContainer[:4]
	}),
	"handover-request-bearers":   change(func(m *s1ap.HandoverRequest) { m.ERABToBeSetupListHOReq[0].GTPTEID[3]++ }),
	"handover-command":           change(func(m *s1ap.HandoverCommand) { m.TargetToSourceTransparentContainer[1]++ }),
	"handover-direct-forwarding": misread(func(m *s1ap.HandoverRequired) { m.DirectForwardingPathAvailability = nil }),
	"handover-indirect-forwarding": misread(func(m *s1ap.HandoverRequestAcknowledge) {
		m.ERABAdmittedList[0].DLGTPTEID = &m.ERABAdmittedList[0].GTPTEID
	}),
	"handover-status-transfer": change(func(m *s1ap.MMEStatusTransfer) {
		m.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList[0].DLCOUNTvalue.HFN = 0
	}),
	"handover-releases-source": fromPoint(hideNext[*s1ap.UEContextReleaseCommand]()),
	"handover-moves-downlink":  fromPoint(dropGTP(intercept.GTPSent, gtpv2.ModifyBearerRequest)),
	"handover-partly-admitted": change(func(m *s1ap.HandoverCommand) { m.ERABtoReleaseListHOCmd = nil }),

	"handover-unknown-target":        drop[*s1ap.HandoverPreparationFailure](),
	"handover-refused-by-target":     ignore[*s1ap.HandoverFailure](),
	"handover-after-failure":         fromPoint(answer(failPreparation)),
	"handover-no-default-bearer":     misread(func(m *s1ap.HandoverRequestAcknowledge) { m.ERABAdmittedList[0].ERABID = 5 }),
	"handover-cancel-in-preparation": answer(acknowledgeCancel),
	"handover-cancel-after-command":  drop[*s1ap.HandoverCancelAcknowledge](),
	"handover-notify-after-cancel":   cancelInWordsOnly(),
	"handover-required-wrong-ids":    misread(func(m *s1ap.HandoverRequired) { m.ENBUES1APID %= 100 }),
	"handover-acknowledged-by-another-enb": func(f *faultyMME) {
		var target way
		sending(func(m *s1ap.HandoverRequest, w way) {
			target = w
			w.Pass(m)
		})(f)
		receiving(func(m *s1ap.HandoverRequestAcknowledge, _ way) { target.Receive(m) })(f)
	},
	"handover-second-preparation": fromPoint(answer(func(m *s1ap.HandoverRequired) any {
		return &s1ap.HandoverCommand{MMEUES1APID: m.MMEUES1APID, ENBUES1APID: m.ENBUES1APID, TargetToSourceTransparentContainer: []byte{0}}
	})),
	"handover-target-lost": replace(func(m *s1ap.HandoverPreparationFailure) any {
		return &s1ap.UEContextReleaseCommand{UES1APIDs: s1ap.UES1APIDs{MMEUES1APID: &m.MMEUES1APID}, Cause: m.Cause}
	}),
	"handover-source-lost": ignore[*s1ap.HandoverNotify](),
	"handover-and-detach":  fromPoint(drop[*s1ap.UEContextReleaseCommand]()),
	"handover-during-nas-procedure": fromPoint(receiving(func(m *eps.ActivateDefaultBearerAccept, w way) {
		w.Pass(&eps.ActivateDefaultBearerReject{ESMHeader: m.ESMHeader})
	})),
})

func acknowledgeSwitch(m *s1ap.PathSwitchRequest) any {
	return &s1ap.PathSwitchRequestAcknowledge{MMEUES1APID: m.SourceMMEUES1APID, ENBUES1APID: m.ENBUES1APID}
}

func acknowledgeCancel(m *s1ap.HandoverCancel) any {
	return &s1ap.HandoverCancelAcknowledge{MMEUES1APID: m.MMEUES1APID, ENBUES1APID: m.ENBUES1APID}
}

func failPreparation(m *s1ap.HandoverRequired) any {
	return &s1ap.HandoverPreparationFailure{MMEUES1APID: m.MMEUES1APID, ENBUES1APID: m.ENBUES1APID, Cause: noRadioResources}
}

func switchSecondERABToo(m *s1ap.PathSwitchRequest) {
	second := m.ERABToBeSwitchedDLList[0]
	second.ERABID++
	m.ERABToBeSwitchedDLList = append(m.ERABToBeSwitchedDLList, second)
}

// cancelInWordsOnly sends what a cancel calls for, and keeps the handover.
func cancelInWordsOnly() misbehaviour {
	return func(f *faultyMME) {
		var release func()
		receiving(func(m *s1ap.HandoverRequestAcknowledge, w way) {
			release = func() {
				w.Send(&s1ap.UEContextReleaseCommand{UES1APIDs: s1ap.UES1APIDs{MMEUES1APID: &m.MMEUES1APID}, Cause: noRadioResources})
			}
			w.Pass(m)
		})(f)
		receiving(func(m *s1ap.HandoverCancel, w way) {
			release()
			w.Send(acknowledgeCancel(m))
		})(f)
	}
}
