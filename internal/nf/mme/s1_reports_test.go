package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

func TestALocationReportSaysWhereToPage(t *testing.T) {
	b, p := attached(t)
	other := b.enb(2)
	p.Send(&s1ap.LocationReport{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, EUTRANCGI: p.Cell(), TAI: other.TAI()})
	p.Quiet()
	b.Logged("location-reported", "tai="+s1.ReadTAI(other.TAI()).String())
	b.downlinkPacket(p.GoIdle())
	tester.Expect[*s1ap.Paging](other)
}

func TestRetrievalOfUEInformation(t *testing.T) {
	_, p := attached(t)
	p.Send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, UERadioCapability: []byte("radio")})
	known := p.GoIdle().GUTI.STMSI()
	p.Send(&s1ap.RetrieveUEInformation{STMSI: s1.STMSI(known)})
	answer := tester.Expect[*s1ap.UEInformationTransfer](p)
	tester.Equal(t, "the QCI", answer.UELevelQoSParameters.QCI, 9)
	tester.Equal(t, "the radio capability", string(answer.UERadioCapability), "radio")
	for _, stranger := range []ident.STMSI{{Code: known.Code, MTMSI: known.MTMSI ^ 1}, {Code: known.Code + 1, MTMSI: known.MTMSI}} {
		p.Send(&s1ap.RetrieveUEInformation{STMSI: s1.STMSI(stranger)})
		answer = tester.Expect[*s1ap.UEInformationTransfer](p)
		tester.Equal(t, "the identity", s1.ReadSTMSI(answer.STMSI), stranger)
		tester.Equal(t, "whether there is more", answer.UELevelQoSParameters != nil || answer.UERadioCapability != nil, false)
	}
	lastSent[*s1ap.UEInformationTransfer](t, p.ENB, "id-UEInformationTransfer", "S-TMSI")
}

func TestWhatNeedsNoActionDrawsNoError(t *testing.T) {
	b, p := attached(t)
	cause := radioCause(s1ap.CauseRadioNetworkUnspecified)
	for _, msg := range []s1ap.Message{
		&s1ap.LocationReportingFailureIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, Cause: cause},
		&s1ap.TraceFailureIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, Cause: cause},
		&s1ap.CellTrafficTrace{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, EUTRANCGI: p.Cell(), TraceCollectionEntityIPAddress: s1.Address(gNB)},
		&s1ap.NASDeliveryIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID},
		&s1ap.UplinkUEAssociatedLPPaTransport{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, LPPaPDU: []byte{1}},
		&s1ap.UplinkNonUEAssociatedLPPaTransport{LPPaPDU: []byte{1}},
		&s1ap.PWSRestartIndication{GlobalENBID: p.GlobalID(), ECGIListForRestart: s1ap.ECGIListForRestart{p.Cell()}, TAIListForRestart: s1ap.TAIListForRestart{p.TAI()}},
		&s1ap.PWSFailureIndication{GlobalENBID: p.GlobalID(), PWSfailedECGIList: s1ap.PWSfailedECGIList{p.Cell()}},
	} {
		p.Send(msg)
	}
	b.stillServed(p)
	tester.Equal(t, "the number of kinds of discard", len(b.host.Env.Discards()), 0)
}

func TestQuestionsAboutWhatIsNotOffered(t *testing.T) {
	_, p := attached(t)
	p.Send(&s1ap.UEContextModificationIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, CSGMembershipInfo: &s1ap.CSGMembershipInfo{}})
	tester.Expect[*s1ap.UEContextModificationConfirm](p)
	lastSent[*s1ap.UEContextModificationConfirm](t, p.ENB, "not-member")
	p.Send(&s1ap.UEContextSuspendRequest{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID})
	p.Released()
	p.Send(&s1ap.UEContextResumeRequest{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID})
	tester.Expect[*s1ap.UEContextResumeFailure](p)
	p.Connect()
}

func TestAnENBFindsAGNBThroughAnother(t *testing.T) {
	b := newBed(t)
	source, inArea, connected := b.enb(1), b.enb(2), b.dial()
	gnb := s1ap.ENDCSONengNBIdentification{SelectedTAI: inArea.TAI(),
		GlobalengNBID: s1ap.GlobalEnGNBID{PLMNidentity: s1.PLMN(b.PLMN), EnGNBID: s1ap.EnGNBID{Bytes: []byte{1, 2, 3}, BitLength: 24}}}
	setup := connected.SetupRequest()
	setup.ConnectedengNBList = s1ap.ConnectedengNBList{{EnGNBID: gnb.GlobalengNBID.EnGNBID, SupportedTAs: setup.SupportedTAs}}
	connected.Send(setup)
	tester.Expect[*s1ap.S1SetupResponse](connected)

	transfer := func(from, to *tester.ENB, kind s1ap.ENDCSONTransferType) {
		t.Helper()
		from.Send(&s1ap.ENBConfigurationTransfer{ENDCSONConfigurationTransferECT: &s1ap.ENDCSONConfigurationTransfer{
			Transfertype: kind, SONInformation: s1ap.SONInformation{SONInformationRequest: new(s1ap.SONInformationRequestX2TNLConfigurationInfo)}}})
		if to != nil {
			tester.Expect[*s1ap.MMEConfigurationTransfer](to)
		}
		for _, e := range []*tester.ENB{source, inArea, connected} {
			e.Quiet()
		}
	}
	named := func(e *tester.ENB) s1ap.ENDCSONeNBIdentification {
		return s1ap.ENDCSONeNBIdentification{GlobaleNBID: e.GlobalID(), SelectedTAI: e.TAI()}
	}
	request := s1ap.ENDCSONTransferType{Request: &s1ap.ENDCTransferTypeRequest{SourceeNB: named(source), TargetengNB: gnb, AssociatedTAI: new(inArea.TAI())}}
	transfer(source, connected, request)
	lastSent[*s1ap.MMEConfigurationTransfer](t, connected, "id-EN-DCSONConfigurationTransfer-MCT", "x2TNL-Configuration-Info")
	transfer(connected, source, s1ap.ENDCSONTransferType{Reply: &s1ap.ENDCTransferTypeReply{SourceengNB: gnb, TargeteNB: named(source)}})
	transfer(inArea, nil, request) // in another eNB's name

	connected.Send(&s1ap.ENBConfigurationUpdate{ConnectedengNBToRemoveList: setup.ConnectedengNBList})
	tester.Expect[*s1ap.ENBConfigurationUpdateAcknowledge](connected)
	transfer(source, inArea, request)
	request.Request.TargeteNB = new(named(connected))
	transfer(source, connected, request)
	tester.Equal(t, "the number of en-gNBs", len(b.mme.byGNB), 0)
}
