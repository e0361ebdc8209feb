package enb_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/tester"
)

const (
	radioFailure = "failure-in-radio-interface-procedure"
	wrongState   = "message-not-compatible-with-receiver-state"
	ueLost       = "radio-connection-with-ue-lost"
)

func TestAUEThatNeverCompletesItsConnectionIsForgotten(t *testing.T) {
	b := start(t)
	b.ue.Access(0)
	b.empty()
	b.ue.Access(0)
	for range 2 { // a repeated request gets the same answer
		b.ue.Send(&rrc.Request{UeIdentity: lterrc.InitialUEIdentity{RandomValue: new(uint64(1))}})
		tester.Expect[*rrc.Setup](b.ue)
	}
	b.takes(8*time.Second, func() { b.Logged("rrc-released", "cause="+radioFailure) })
	b.empty()
}

// After each failure the UE must be able to read its release, with or without ciphering.
func TestContextSetupFailsWithItsCause(t *testing.T) {
	type request = s1ap.InitialContextSetupRequest
	for name, c := range map[string]struct {
		spoil func(*request)
		ue    func(*bed)
		cause string
	}{
		"Security Mode Failure": {func(*request) {}, func(b *bed) {
			tester.Expect[*rrc.SecurityModeCommand](b.ue)
			b.ue.Send(new(rrc.SecurityModeFailure))
		}, radioFailure},
		"GBR class without rates": {func(m *request) { m.ERABToBeSetupListCtxtSUReq[0].ERABlevelQoSParameters.QCI = 1 }, (*bed).secure, "invalid-qos-combination"},
		"address of 8 bits": {func(m *request) {
			m.ERABToBeSetupListCtxtSUReq[0].TransportLayerAddress = s1ap.TransportLayerAddress{Bytes: []byte{1}, BitLength: 8}
		}, (*bed).secure, "transport-resource-unavailable"},
	} {
		t.Run(name, func(t *testing.T) {
			b := connected(t)
			m := b.contextRequest()
			c.spoil(m)
			b.context.Send(m)
			c.ue(b)
			b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, c.cause)
			b.context.Release(unspecified)
			tester.Expect[*rrc.Release](b.ue)
			b.empty()
		})
	}
}

func TestContextSetupGivesUpAUEThatDoesNotAnswer(t *testing.T) {
	for name, ue := range map[string]func(*bed){
		"Security Mode Complete without a MAC-I": func(b *bed) {
			tester.Expect[*rrc.SecurityModeCommand](b.ue)
			b.ue.Send(new(rrc.SecurityModeComplete))
			b.LoggedTimes(1, "discarded")
			b.Logged("discarded", "layer=pdcp")
			b.ue.Deaf = true // it could not read a ciphered release
		},
		"no capability": func(b *bed) { b.ue.Secure() },
		"another transaction's confirmation": func(b *bed) {
			b.secure()
			m := tester.Expect[*rrc.Reconfiguration](b.ue)
			b.ue.Transaction ^= 1
			b.ue.Apply(m)
			b.Logged("discarded", "reason=unexpected")
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := connected(t)
			b.context.Send(b.contextRequest())
			b.context.SayBytes([]byte("queued"))
			ue(b)
			b.takes(8*time.Second, func() { b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, radioFailure) })
			b.Alike("the PDU returned", string(tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme).NASPDU), "queued")
			b.givenUp(radioFailure)
		})
	}
}

func TestAReleaseThatOvertakesSecurityModeCompleteIsCiphered(t *testing.T) {
	b := connected(t)
	b.context.Send(b.contextRequest())
	b.Until("the command", func() bool { return len(b.ue.Unread) > 0 })
	b.Begin("reset")
	b.ue.Secure()
	tester.Expect[*rrc.Release](b.ue)
	tester.Equal(t, "the bad MACs", len(b.Events.Find("enb", "discarded", "reason=bad_mac")), 0)
}

func TestRequestsInTheWrongStateAreRefused(t *testing.T) {
	b := connected(t)
	b.context.Send(b.context.BearerRequest(nil, 6))
	b.cause(tester.Expect[*s1ap.ERABSetupResponse](b.mme).ERABFailedToSetupListBearerSURes[0].Cause, wrongState)
	b.context.Send(b.keyChange())
	b.cause(tester.Expect[*s1ap.UEContextModificationFailure](b.mme).Cause, wrongState)
	b.Answered(b.Begin("handover", "pci=2"), "no AS security")

	b = served(t)
	b.context.Send(b.contextRequest()) // its key would restart the COUNTs
	b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, wrongState)
	b.stillServed()
}

func TestEachBearerOfARequestIsAnswered(t *testing.T) {
	b := served(t)
	failures := func(list s1ap.ERABList) (text []string) {
		for _, item := range list {
			text = append(text, fmt.Sprint(item.ERABID, " ", s1.CauseText(item.Cause)))
		}
		return text
	}
	b.context.Send(b.context.BearerRequest([]byte("activate"), 5, 1, 1, 6, 7, 8, 9, 10, 11, 12, 13))
	b.Alike("the NAS PDUs", len(b.ue.Reconfigure().DedicatedInfoNASList), 7)
	setUp := tester.Expect[*s1ap.ERABSetupResponse](b.mme)
	b.Alike("the bearers set up", len(setUp.ERABSetupListBearerSURes), 7)
	b.Alike("the others", failures(setUp.ERABFailedToSetupListBearerSURes), "[5 multiple-E-RAB-ID-instances 1 multiple-E-RAB-ID-instances 13 radio-resources-not-available]")

	b.context.Send(&s1ap.ERABModifyRequest{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID,
		ERABToBeModifiedListBearerModReq: s1ap.ERABToBeModifiedListBearerModReq{{ERABID: 6, NASPDU: []byte("modify")}, {ERABID: 13}}})
	b.Alike("the NAS PDU", string(b.ue.Reconfigure().DedicatedInfoNASList[0]), "modify")
	b.Alike("those not modified", failures(tester.Expect[*s1ap.ERABModifyResponse](b.mme).ERABFailedToModifyList), "[13 unknown-E-RAB-ID]")

	b.context.Send(&s1ap.ERABReleaseCommand{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID,
		ERABToBeReleasedList: s1ap.ERABList{{ERABID: 6, Cause: unspecified}, {ERABID: 13, Cause: unspecified}}})
	b.Alike("the DRBs released", tester.Expect[*rrc.Reconfiguration](b.ue).RadioResourceConfigDedicated.DrbToReleaseList, "[2]")
	released := tester.Expect[*s1ap.ERABReleaseResponse](b.mme) // although the UE never confirms
	b.Alike("those not released", failures(released.ERABFailedToReleaseList), "[13 unknown-E-RAB-ID]")
	b.givenUp(radioFailure)
}

func TestSixtyFourRequestsWaitInOrder(t *testing.T) {
	b := served(t)
	b.context.Send(b.context.BearerRequest(nil, 6))
	for i := range byte(65) {
		b.context.SayBytes([]byte{i})
	}
	returned := tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme)
	b.cause(returned.Cause, "control-processing-overload")
	b.Alike("the PDU returned", returned.NASPDU, "[64]")
	b.ue.Reconfigure()
	for i := range byte(64) {
		b.Alike("the PDU", tester.Expect[*rrc.DownlinkNAS](b.ue).DedicatedInfoType.DedicatedInfoNAS, []byte{i})
	}
}

func (b *bed) keyChange() *s1ap.UEContextModificationRequest {
	return &s1ap.UEContextModificationRequest{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID, SecurityKey: new(s1ap.SecurityKey(kasme.KeNB(9).Array()))}
}

func TestAKeyChangeEndsOnTheKeysThatTheUEHas(t *testing.T) {
	b := served(t)
	b.context.Send(b.keyChange())
	tester.Expect[*rrc.Reconfiguration](b.ue)
	b.reestablish(cell1) // on the old keys
	b.cause(tester.Expect[*s1ap.UEContextModificationFailure](b.mme).Cause, radioFailure)
	b.stillServed()
	b.Gauge("rntis", 1)

	b.context.Send(b.keyChange())
	b.ue.Chain = nexthop.NewUE(kasme, kasme.KeNB(9))
	b.ue.HandOver(tester.Expect[*rrc.Reconfiguration](b.ue), cell1)
	tester.Expect[*s1ap.UEContextModificationResponse](b.mme)
	b.stillServed()

	b.Begin("handover", "pci=2") // which the UE does not follow
	b.takes(5*time.Second, func() { b.Logged("handover-failed") })
	b.givenUp(radioFailure)
}

func TestAConfirmationOnTheOldKeysIsNoKeyChange(t *testing.T) {
	b := served(t)
	b.context.Send(b.keyChange())
	tester.Expect[*rrc.Reconfiguration](b.ue)
	b.ue.Send(new(rrc.ReconfigurationComplete))
	b.cause(tester.Expect[*s1ap.UEContextModificationFailure](b.mme).Cause, radioFailure)
	b.givenUp(radioFailure)
}

func TestAReleaseNeedsNoAnswerFromTheMMEOrTheUE(t *testing.T) {
	b := served(t, "inactivity=10s")
	b.takes(10*time.Second, func() { b.cause(tester.Expect[*s1ap.UEContextReleaseRequest](b.mme).Cause, "user-inactivity") })
	b.context.SayBytes([]byte("too late"))
	b.cause(tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme).Cause, ueLost)
	b.takes(enb.ReleaseTime, func() { tester.Expect[*rrc.Release](b.ue) })
	b.empty()

	b = served(t)
	b.ue.Deaf = true
	b.context.Release(unspecified)
	b.empty()
}

func TestAReleaseFollowsTheLastNASMessageAndCanAskForAnUpdate(t *testing.T) {
	b := served(t)
	b.ue.Deaf = true
	b.context.SayBytes([]byte("reject"))
	b.context.Release(s1.RadioCause(s1ap.CauseRadioNetworkLoadBalancingTauRequired))
	b.ue.Deaf = false
	tester.Expect[*rrc.DownlinkNAS](b.ue)
	b.Alike("the cause", tester.Expect[*rrc.Release](b.ue).ReleaseCause, "loadBalancingTAUrequired")
	b.empty()
}

func TestReestablishmentFinishesTheInterruptedProcedure(t *testing.T) {
	b := served(t)
	b.ue.Deaf = true
	b.context.Send(b.context.BearerRequest([]byte("activate"), 6))
	b.Logged("radio-link-failure")
	b.Wait(4 * time.Second)
	b.ue.Deaf = false
	b.ue.Send(b.ue.ReestablishmentRequest(cell2))
	b.Wait(4 * time.Second) // by now the request is older than any RRC timer
	b.ue.CompleteReestablishment()
	tester.Expect[*rrc.Reconfiguration](b.ue) // and the link fails again before the UE confirms
	b.Alike("the NAS PDU", string(b.reestablish(cell1).DedicatedInfoNASList[0]), "activate")
	b.Alike("the bearers set up", len(tester.Expect[*s1ap.ERABSetupResponse](b.mme).ERABSetupListBearerSURes), 1)
	b.stillServed()
}

func TestAUEThatDoesNotComeBackIsGivenUp(t *testing.T) {
	b := served(t)
	b.ue.Deaf = true
	b.context.SayBytes([]byte("unheard"))
	b.Logged("radio-link-failure")
	b.takes(5*time.Second, func() { b.cause(tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme).Cause, ueLost) })
	b.ue.Deaf = false
	b.ue.Send(b.ue.ReestablishmentRequest(cell1))
	tester.Expect[*rrc.ReestablishmentReject](b.ue)
	b.givenUp(ueLost)

	b = served(t)
	b.ue.Send(b.ue.ReestablishmentRequest(cell1)) // and never completes
	b.takes(5*time.Second, func() { b.Until("the release request", func() bool { return len(b.mme.Unread) > 0 }) })
	b.givenUp(radioFailure)
}
