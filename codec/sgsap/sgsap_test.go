package sgsap

import (
	"errors"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

const testIMSI = "262420123456789"

var (
	testPLMN = must.Get(ident.ParsePLMN("310/410"))
	testMME  = MMEName(ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 0x8001, Code: 10})
	testLAI  = ident.LAI{PLMN: testPLMN, LAC: 0x1234}
	testTAI  = ident.TAI{PLMN: testPLMN, TAC: 77}
	testECGI = ident.ECGI{PLMN: testPLMN, Cell: 0xabcde01}
)

// samples has a message of each type, and what tshark must show of it.
var samples = []struct {
	Message
	shows []string
}{
	{Message{Type: PagingRequest, VLRName: "vlr.example.net", Service: ServiceCall, TMSI: new(ident.TMSI(0x01020304)), CLI: []byte{0x91, 0x21, 0x43}, LAI: testLAI, SSCode: new(uint8(0x11)), LCSIndicator: new(uint8(1))},
		[]string{"vlr.example.net", "CS call indicator", "0x01020304", "1234", "MT-LR"}},
	{Message{Type: PagingReject, Cause: CauseCallRejectedByUser}, []string{"rejected by the user"}},
	{Message{Type: ServiceRequest, Service: ServiceSMS, IMEISV: "3534900698733190", TAI: testTAI, ECGI: testECGI, Mode: new(EMMIdle)}, []string{"SMS indicator", "3534900698733190", "(TAC): 77", "180149761", "EMM-IDLE"}},
	{Message{Type: DownlinkUnitdata, NAS: []byte{0x89, 0x04}}, []string{"CP-ACK"}},
	{Message{Type: UplinkUnitdata, NAS: []byte{0x09, 0x04}, TAI: testTAI}, []string{"CP-ACK", "(410)"}},
	{Message{Type: LocationUpdateRequest, MMEName: testMME, Update: IMSIAttach, LAI: testLAI, OldLAI: ident.LAI{PLMN: testPLMN, LAC: 0x4321}, NoValidTMSI: true, ECGI: testECGI},
		[]string{"mmec0a.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org", "Length: 55", "IMSI attach", "0x1234", "0x4321", "no valid TMSI"}},
	{Message{Type: LocationUpdateAccept, LAI: testLAI, NewIdentity: nas.MobileIdentity{TMSI: new(ident.TMSI(0x0badcafe))}}, []string{"0x0badcafe"}},
	{Message{Type: LocationUpdateReject, RejectCause: 2, LAI: testLAI}, []string{"IMSI unknown in HLR"}},
	{Message{Type: TMSIReallocationComplete}, nil},
	{Message{Type: AlertRequest}, nil},
	{Message{Type: AlertAck}, nil},
	{Message{Type: AlertReject, Cause: CauseIMSIUnknown}, []string{"IMSI unknown"}},
	{Message{Type: UEActivityIndication}, nil},
	{Message{Type: EPSDetachIndication, MMEName: testMME, EPSDetach: EPSDetachByUE}, []string{"UE initiated IMSI detach from EPS"}},
	{Message{Type: EPSDetachAck}, nil},
	{Message{Type: IMSIDetachIndication, MMEName: testMME, IMSIDetach: IMSIDetachCombined}, []string{"Combined UE initiated"}},
	{Message{Type: IMSIDetachAck}, nil},
	{Message{Type: ResetIndication, MMEName: testMME}, []string{"mmec0a"}},
	{Message{Type: ResetAck, VLRName: "vlr.example.net"}, []string{"vlr.example.net"}},
	{Message{Type: MOCSFBIndication, TAI: testTAI, ECGI: testECGI}, []string{"(TAC): 77"}},
	{Message{Type: MMInformationRequest, MMInformation: []byte{0x46, 0x40}}, nil},
	{Message{Type: ReleaseRequest, Cause: CauseDetachedForNonEPS}, []string{"IMSI detached for non-EPS"}},
	{Message{Type: Status, Cause: CauseMessageUnknown, Erroneous: []byte{byte(ResetAck)}}, []string{"Message unknown"}},
	{Message{Type: UEUnreachable, Cause: CauseUEUnreachable}, []string{"UE unreachable"}},
}

func encodedSamples() (messages []Message, encoded [][]byte) {
	for _, s := range samples {
		if s.Type != ResetIndication && s.Type != ResetAck {
			s.IMSI = testIMSI
		}
		messages, encoded = append(messages, s.Message), append(encoded, must.Get(Encode(nil, &s.Message)))
	}
	return messages, encoded
}

func TestRoundTrip(t *testing.T) {
	messages, encoded := encodedSamples()
	for i, b := range encoded {
		if got := must.Get(Decode(b)); !reflect.DeepEqual(*got, messages[i]) {
			t.Errorf("%x reads as\n%+v, want\n%+v", b, *got, messages[i])
		}
	}
}

func TestWiresharkAgrees(t *testing.T) {
	messages, encoded := encodedSamples()
	for i, frame := range tsharktest.Dissect(t, "sgsap", encoded) {
		tsharktest.Check(t, frame, append(samples[i].shows, messages[i].Type.String(), string(messages[i].IMSI))...)
	}
}

func TestFaults(t *testing.T) {
	const imsi = "0108 2926241032547698"
	for octets, want := range map[string]Cause{
		"03":                    CauseMessageUnknown,
		"07" + imsi:             CauseMissingMandatoryIE,
		"07" + imsi + "1605 09": CauseMissingMandatoryIE,
		"07" + imsi + "1601 09": CauseInvalidMandatoryInformation,
		"0d 0105 f401020304":    CauseInvalidMandatoryInformation,
	} {
		_, err := Decode(must.Hex(octets))
		fault, _ := errors.AsType[*Error](err)
		if fault == nil || fault.Status().Cause != want || !reflect.DeepEqual(fault.Status().Erroneous, must.Hex(octets)) {
			t.Errorf("%s gives %v, want cause %v", octets, err, want)
		}
	}
	// An unknown IE, a name with dots, a repeated IE and a TMSI that is too short.
	m := must.Get(Decode(must.Hex("01" + imsi + "7f01 00 0205 766c722e61 2001 02 2001 01 0302 0102")))
	if want := (Message{Type: PagingRequest, IMSI: testIMSI, VLRName: "vlr.a", Service: ServiceSMS}); !reflect.DeepEqual(*m, want) {
		t.Errorf("got %+v", m)
	}
	_, err := Encode(nil, &Message{Type: PagingReject, IMSI: testIMSI})
	must.FailSaying(t, err, "needs its SGs cause")
}

func FuzzDecode(f *testing.F) {
	_, encoded := encodedSamples()
	for _, b := range encoded {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Decode(b)
		if fault, ok := errors.AsType[*Error](err); ok {
			if status := fault.Status(); status != nil {
				must.Get(Encode(nil, status))
			}
		} else if again, err := Encode(nil, m); err == nil {
			must.Equal(t, "the IMSI", must.Get(Decode(again)).IMSI, m.IMSI)
		}
	})
}
