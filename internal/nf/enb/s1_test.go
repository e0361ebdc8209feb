package enb_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

func TestS1SetupIsRepeatedAndNoUEIsServedMeanwhile(t *testing.T) {
	b := boot(t)
	request := func() { tester.Expect[*s1ap.S1SetupRequest](b.mme) }
	request()
	b.Alike("the cell", b.ue.SIB1.CellAccessRelatedInfo.CellBarred, "barred")
	b.ue.Access(0)
	b.ue.Send(&rrc.Request{UeIdentity: lterrc.InitialUEIdentity{RandomValue: new(uint64(1))}})
	tester.Expect[*rrc.Reject](b.ue)
	b.mme.Send(&s1ap.OverloadStop{})
	b.cause(*tester.Expect[*s1ap.ErrorIndication](b.mme).Cause, wrongState)
	b.takes(5*time.Second, request)

	b.mme.Send(&s1ap.S1SetupFailure{Cause: unspecified, TimeToWait: new(s1ap.TimeToWaitV20s)})
	b.takes(20*time.Second, func() { b.mme.AcceptSetup() })
	b.ue.Camp(cell1)
	b.Alike("the cell", b.ue.SIB1.CellAccessRelatedInfo.CellBarred, "notBarred")
	b.Wait(time.Minute)
	b.empty()
}

func TestAUEThatTheMMEHasLostIsReleased(t *testing.T) {
	for name, lose := range map[string]func(*bed){
		"Reset": func(b *bed) {
			b.mme.Send(&s1ap.Reset{Cause: unspecified, ResetType: s1ap.ResetType{S1Interface: new(s1ap.ResetAllResetAll)}})
			tester.Expect[*s1ap.ResetAcknowledge](b.mme)
		},
		"partial Reset": func(b *bed) {
			list := s1ap.UEAssociatedLogicalS1ConnectionListRes{{MMEUES1APID: new(s1ap.MMEUES1APID(99))}, {MMEUES1APID: &b.context.MMEID}}
			b.mme.Send(&s1ap.Reset{Cause: unspecified, ResetType: s1ap.ResetType{PartOfS1Interface: list}})
			b.Alike("the connections acknowledged", len(tester.Expect[*s1ap.ResetAcknowledge](b.mme).UEAssociatedLogicalS1ConnectionListResAck), 2)
		},
		"Error Indication": func(b *bed) {
			b.mme.Send(&s1ap.ErrorIndication{ENBUES1APID: &b.context.ENBID, Cause: new(s1.RadioCause(s1ap.CauseRadioNetworkUnknownMmeUeS1apId))})
		},
		"end of the association": func(b *bed) { b.mme.Abort(); b.mme.AcceptSetup() },
	} {
		t.Run(name, func(t *testing.T) {
			b := served(t)
			b.context.Send(b.context.BearerRequest(nil, 6)) // which must not be answered afterwards
			tester.Expect[*rrc.Reconfiguration](b.ue)
			lose(b)
			tester.Expect[*rrc.Release](b.ue)
			b.empty()
		})
	}
}

func TestAWrongPairOfIDsEndsTheConnection(t *testing.T) {
	b := served(t)
	b.context.MMEID++
	b.context.SayBytes([]byte("for another UE"))
	b.cause(*tester.Expect[*s1ap.ErrorIndication](b.mme).Cause, "unknown-pair-ue-s1ap-id")
	tester.Expect[*rrc.Release](b.ue)
	b.context.Release(unspecified) // which is confirmed although the UE is gone
	b.empty()
}

func TestPagingGoesOnlyToTheListedAreas(t *testing.T) {
	b := start(t)
	page := func(tac ident.TAC, id s1ap.UEPagingID) {
		b.mme.Send(&s1ap.Paging{UEPagingID: id, TAIList: s1ap.TAIList{{TAI: s1.TAI(ident.TAI{PLMN: b.PLMN, TAC: tac})}}})
	}
	paged := func() lterrc.PagingUEIdentity { return tester.Expect[*rrc.Paging](b.ue).PagingRecordList[0].UeIdentity }
	stmsi := ident.STMSI{Code: 1, MTMSI: 0xc0ffee}
	page(2, s1ap.UEPagingID{STMSI: new(s1.STMSI(stmsi))})
	b.ue.Quiet()
	page(1, s1ap.UEPagingID{STMSI: new(s1.STMSI(stmsi))})
	tester.Equal(t, "the S-TMSI", rrc.ReadSTMSI(paged().STMSI), stmsi)
	page(1, s1ap.UEPagingID{IMSI: s1ap.IMSI{0x00, 0x01, 0x01, 0x21, 0x43, 0x65, 0x87, 0xf9}})
	tester.Equal(t, "the IMSI", rrc.ReadIMSI(paged().Imsi), "001010123456789")
}

func TestS1ErrorsAreAnsweredByCriticality(t *testing.T) {
	b := start(t)
	withIE := func(c per.Criticality) []byte {
		return b.mme.Encode(&s1ap.MMEConfigurationUpdate{Extra: &per.Extra{IEs: []per.IE{{ID: 60000, Criticality: c, Value: []byte{0}}}}})
	}
	unknownUE := b.mme.Encode(&s1ap.DownlinkNASTransport{MMEUES1APID: 9, ENBUES1APID: 99, NASPDU: []byte{7}})
	for name, c := range map[string]struct {
		pdu  []byte
		want string
	}{
		"cut short":                 {unknownUE[:9], "ErrorIndication"},
		"unknown UE":                {unknownUE, "ErrorIndication"},
		"unknown procedure, reject": {[]byte{0, 250, 0x00, 1, 0}, "ErrorIndication"},
		"unknown procedure, ignore": {[]byte{0, 250, 0x40, 1, 0}, ""},
		"broken Error Indication":   {[]byte{0, 15, 0x40, 3, 0, 0, 9}, ""},
		"unknown IE, ignore":        {withIE(per.Ignore), "MMEConfigurationUpdateAcknowledge"},
		"unknown IE, notify":        {withIE(per.Notify), "ErrorIndication MMEConfigurationUpdateAcknowledge"},
		"unknown IE, reject":        {withIE(per.Reject), "MMEConfigurationUpdateFailure"},
	} {
		var got []string
		b.mme.SendBytes(0, c.pdu)
		for _, m := range b.mme.Take() {
			got = append(got, m.Info().Name)
		}
		b.Alike("the answer to "+name, strings.Join(got, " "), c.want)
	}
}
