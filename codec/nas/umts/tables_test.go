package umts

import (
	"net/netip"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	plmn      = must.Get(ident.ParsePLMN("310/410"))
	sampleRAI = ident.RAI{PLMN: plmn, LAC: 0x1234, RAC: 0x56}
	dualStack = PDPAddress{PDPIPv4v6, netip.MustParseAddr("10.45.0.2"), netip.MustParseAddr("2001:db8::9")}
)

// samples has a value for each type of field that is not a number.
var samples = []any{
	nas.MobileIdentity{TMSI: new(ident.TMSI(0x01020304))}, ident.IMEISV("3534900698733190"), sampleRAI, sampleRAI.LAI(), []ident.PLMN{plmn},
	eps.UENetworkCapability{0xf0, 0x70}, nas.MSNetworkCapability{0xe5, 0xe0, 0x34}, NewClassmark2(), NewRadioAccessCapability(), PTMSISignature{1, 2, 3},
	UpdatingType{UpdatingPeriodic, true}, AttachType{AttachGPRS, true}, AttachResult{AttachCombined, true}, UpdateType{UpdatePeriodic, true},
	UpdateResult{UpdatedCombined, true}, DetachType{DetachGPRS, true}, nas.NetworkName{Text: "Keyhop"},
	MMHeader{1}, CCHeader{TransactionID{9, true}, 2}, SMHeader{TransactionID{3, false}}, TransactionID{8, true},
	Cause{Value: CCNormalClearing}, ProgressIndicator{Description: 8}, NewSpeechBearer(), must.Get(ParsePartyNumber("+12345")),
	ident.APN("internet"), nas.PCO{{ID: 0x000d, Data: []byte{192, 0, 2, 53}}}, dualStack, NewBestEffortQoS(64e3, 42e6),
	must.Get(tft.New(1, must.Get(tft.ParseFilter("udp remote-port 5060"))).Encode()),
	true, [2]byte{1}, [4]byte{1}, [14]byte{1}, [16]byte{1}, []byte{1}, nas.Extra{},
}

const invoke = "a106020101020110"

// opaqueSamples has valid values for the opaque IEs for which 01 is not one.
var opaqueSamples = map[string]string{
	"Classmark3": "601404e29181001216", "SupportedCodecs": "04026004", "EmergencyNumbers": "030111f2", "TimeAndZone": "62210221000000",
	"LSAIdentity": "010203", "NBIFOM": "010101", "ExtendedPCO": "80000d00", "CNOperator": "130014",
	"Facility": invoke, "AdvancedRecallFacility": invoke, "InessentialRecallFacility": invoke, "UserUser": "0441", "Capabilities": "0100",
	"CallingSubaddress": "8050", "CalledSubaddress": "8050", "ConnectedSubaddress": "8050", "RedirectingSubaddress": "8050",
	"LowLayerCompatibility": "8890", "SecondLowLayerCompatibility": "8890", "HighLayerCompatibility": "9181", "SecondHighLayerCompatibility": "9181",
	"TMGI": "010203", "ReceiveNPDUNumbers": "5010", "InterRATHandoverInfo": "0000", "SetupContainer": "0401a0", "Key": "35",
}

// full returns a message with every field set, except those named.
func full(k *kind, except ...string) Message {
	return codectest.Fill(k.New(), opaqueSamples, samples, except...)
}

func TestEveryFieldSurvives(t *testing.T) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) {
		sent := full(k)
		if got, err := Decode(dir, must.Get(Encode(sent))); err != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%s: %v\nsent %+v\n got %+v", k.Name, err, sent, got)
		}
	})
}

// dissect returns what Wireshark makes of each message.
func dissect(t *testing.T, messages ...Message) []string {
	t.Helper()
	var wires [][]byte
	for _, m := range messages {
		// An exported PDU names its dissector (tag 12) and its direction (tag 35).
		b := append([]byte("\x00\x0c\x00\x0cgsm_a_dtap\x00\x00"), 0, 35, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0)
		if k := kinds.Find(nas.Uplink, m.MessageType()); k != nil && reflect.TypeOf(k.New()) == reflect.TypeOf(m) {
			b[len(b)-5] = 1
		}
		wires = append(wires, must.Get(Append(b, m)))
	}
	return tsharktest.Dissect(t, "exported_pdu", wires)
}

// Wireshark reads optional IEs strictly in order, so a wrong identifier, format or place leaves extraneous data.
func TestWiresharkReadsEveryIE(t *testing.T) {
	var messages []Message
	codectest.EachKind(kinds, func(_ nas.Direction, k *kind) {
		// Wireshark 4.0 reads neither a User Information nor the inside of an extended QoS,
		// and it would want a whole UE-EUTRA-Capability.
		if m := full(k, "ExtendedQoS", "EUTRANHandoverInfo"); m.MessageType() != TypeUserInformation {
			messages = append(messages, m)
		}
	})
	for _, frame := range dissect(t, messages...) {
		tsharktest.Check(t, frame, "GSM A-I/F DTAP - ")
	}
}

func TestWiresharkReadsTheValues(t *testing.T) {
	qos := NewBestEffortQoS(300e6, 42e6)
	qos.GuaranteedUplink, qos.GuaranteedDownlink = 12e3, 8700e3
	cases := []struct {
		m    Message
		want []string
	}{
		{&LocationUpdatingRequest{MMHeader: MMHeader{3}, Type: UpdatingType{UpdatingIMSIAttach, true}, CKSN: 5, OldLAI: sampleRAI.LAI(), Identity: nas.MobileIdentity{IMSI: "310410123456789"}},
			[]string{"Sequence number: 3", "IMSI attach", "Follow-on request pending", "Sequence Number: 5", "(410)", "0x1234", "310410123456789"}},
		{&ServiceRequest{CKSN: 6, Type: ServicePagingResponse, Identity: nas.MobileIdentity{TMSI: new(ident.PTMSI(0xc0000001))}, PDPContextStatus: new(PDPContextStatus(0).With(5).With(15))},
			[]string{"Paging response (2)", "key sequence number (6)", "0xc0000001", "NSAPI 5: PDP-ACTIVE", "NSAPI 15: PDP-ACTIVE"}},
		{&GMMAuthenticationRequest{GEA: 3, IMEISVRequest: true, Reference: 9}, []string{"GEA/3", "IMEISV requested", "reference number: 9", "standby not indicated"}},
		{&RoutingAreaUpdateAccept{Result: UpdateResult{Kind: UpdatedCombined}, RAI: sampleRAI}, []string{"combined RA/LA updated", "(RAC): 0x56", "standby not indicated"}},
		{&Setup{CCHeader: CCHeader{TI: TransactionID{Value: 20}}, Bearer: NewSpeechBearer(), Called: new(must.Get(ParsePartyNumber("*12#5"))),
			Calling: &PartyNumber{Type: NumberInternational, Plan: PlanISDN, Digits: "4912", Presentation: 1, Screening: 3}},
			[]string{"TIE: 20", "Speech", "(*12#5)", "(4912)", "International Number", "Presentation restricted", "Network provided"}},
		{&CCStatus{Cause: Cause{Value: CCUserBusy, Location: LocationRemoteNetwork}, State: CallActive}, []string{"User busy", "serving the remote user", "defined for the GSM PLMNS", "U10/N10"}},
		{&ActivatePDPContextAccept{QoS: qos, Address: &dualStack},
			[]string{"Interactive class", "1500 octets", "downlink (extended): 42 Mbps", "uplink (extended-2): 300 Mbps", "bitrate for uplink: 12 kbps", "downlink (extended): 8700 kbps", "10.45.0.2", "2001:db8::9"}},
	}
	var messages []Message
	for _, c := range cases {
		messages = append(messages, c.m)
	}
	for i, frame := range dissect(t, messages...) {
		tsharktest.Check(t, frame, cases[i].want...)
	}
}
