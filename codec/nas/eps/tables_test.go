package eps

import (
	"bytes"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	plmn       = must.Get(ident.ParsePLMN("310/410"))
	sampleGUTI = ident.GUTI{MME: ident.GUMMEI{PLMN: plmn, Group: 0x8001, Code: 7}, MTMSI: 0xc0ffee01}
)

// samples has a value for each type of field.
var samples = []any{
	Identity{GUTI: &sampleGUTI}, sampleGUTI, nas.MobileIdentity{TMSI: new(ident.TMSI(0x01020304))}, ident.IMEISV("3534900698733190"),
	ident.TAI{PLMN: plmn, TAC: 7}, ident.LAI{PLMN: plmn, LAC: 9}, TAIList{{PLMN: plmn, TAC: 7}, {PLMN: plmn, TAC: 9}}, []ident.PLMN{plmn},
	KSI{Value: 3}, SecurityAlgorithms{1, 2}, UENetworkCapability{0xf0, 0x70}, UESecurityCapability{0xf0, 0x70}, nas.MSNetworkCapability{0xe5, 0xe0, 0x34},
	UpdateType{UpdatePeriodic, true}, DetachType{DetachEPS, true}, BearerStatus(0).With(5), nas.NetworkName{Text: "Keyhop"},
	EMMCongestion, ESMInsufficientResources, ident.EBI(5), ESMHeader{EBI: 6, PTI: 1}, ident.APN("internet"), nas.NewPCORequest(true, true),
	PDNAddress{PDNIPv4v6, netip.MustParseAddr("10.45.0.2"), [8]byte{7: 1}}, QoS{1, 64 * kbps, 20 * mbps, 64 * kbps, 300 * mbps}, AMBR{50 * mbps, 1000 * mbps},
	must.Get(tft.New(1, must.Get(tft.ParseFilter("udp remote 10.0.0.0/8 remote-port 5060"))).Encode()), ESMContainer{2, 1, byte(TypeESMStatus), 111},
	true, [2]byte{1}, [4]byte{1}, [8]byte{1}, [14]byte{1}, [16]byte{1}, []byte{1},
	Integrity, KSIAndSequence{1, 2}, nas.Extra{}, NetworkFeatures{1, 8}, nas.ExtendedDRX(0x15),
}

// opaqueSamples has valid values for the opaque IEs for which 01 is not one.
var opaqueSamples = map[string]string{
	"OldPTMSISignature": "010203", "DRX": "0a00", "Classmark2": "5758a6", "Classmark3": "601404e29181001216", "SupportedCodecs": "04026004",
	"NRIContainer": "0040", "AdditionalSecurityCapability": "f0007000", "ReplayedAdditionalCapability": "f0007000", "IMSIOffset": "0001",
	"EmergencyNumbers": "030111f2", "DCNID": "0001", "ExtendedEmergencyNumbers": "000211f200", "HeaderCompressionStatus": "0000",
	"CipheringKeyData": "0001" + strings.Repeat("11", 16) + "0100" + "00000000" + "0211010000" + "0001" + "00",
	"RES":              "0102030405060708", "ReplayedMessage": "074a", "TimeAndZone": "62210221000000", "CLI": "8121", "Payload": "076062",
	"Container": "0904", "NASContainer": "0904", "LCSClientIdentity": "3003800100", "PagingRestriction": "01",
	"UMTSQoS": "23911f7396fefe734bffff00", "NBIFOM": "010101", "HeaderCompression": "000001", "ExtendedPCO": "80000d00",
	"ServingPLMNRateControl": "000a", "ExtendedAMBR": "070100070100", "ExtendedQoS": "07010001000701000100",
	"Connected": "00", "Disconnected": "00", "KeyManagementAddress": "010a000001",
}

// full returns a message with every field set, except those named.
func full(k *kind, except ...string) Message {
	return codectest.Fill(k.New(), opaqueSamples, samples, except...)
}

func TestEveryFieldSurvives(t *testing.T) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) {
		sent := full(k)
		got, err := Decode(dir, must.Get(Encode(sent)))
		must.Succeed(t, err)
		// JSON alone would miss a field that has no row.
		want := reflect.ValueOf(sent).Elem()
		for i := range want.NumField() {
			name := want.Type().Field(i).Name
			if name != "PCO" && !reflect.DeepEqual(want.Field(i).Interface(), reflect.ValueOf(got).Elem().Field(i).Interface()) {
				t.Errorf("%s loses %s", k.Name, name)
			}
		}
		if a, b := must.Get(JSON(dir, sent)), must.Get(JSON(dir, got)); !bytes.Equal(a, b) {
			t.Errorf("sent %s\n got %s", a, b)
		}
	})
}

// dissect returns what Wireshark makes of each message.
func dissect(t *testing.T, messages ...Message) []string {
	t.Helper()
	var wires [][]byte
	for _, m := range messages {
		wires = append(wires, must.Get(Encode(m)))
	}
	return tsharktest.Dissect(t, "nas-eps_plain", wires)
}

// afterRelease16 lists the IEs that Wireshark 4.0 does not know.
var afterRelease16 = []string{
	"IMSIOffset", "UERequestType", "PagingRestriction", "AdditionalRequestResult", "LowerBoundTimer", "ForbiddenForRoaming", "ForbiddenForRegionalService",
	"UnavailabilityConfiguration", "UnavailabilityInformation", "AccessTechnologyControl", "StoreAndForward", "MaximumTimeOffset",
	"DisasterRoamingWait", "DisasterReturnWait", "DisasterPLMN", "DisasterPLMNs", "CoarseLocationRequest", "CoarseLocation",
}

// Wireshark reads optional IEs strictly in order, so a wrong identifier, format or place leaves extraneous data.
func TestWiresharkReadsEveryIE(t *testing.T) {
	var messages []Message
	codectest.EachKind(kinds, func(_ nas.Direction, k *kind) {
		// Wireshark would read container type 1 as LPP, and it reads nothing behind an SS code or LCS indicator.
		if m := full(k, append(afterRelease16, "ContainerType", "SSCode", "LCSIndicator")...); m.MessageType().headerSize() != 0 {
			messages = append(messages, m)
		}
	})
	for i, frame := range dissect(t, messages...) {
		tsharktest.Check(t, frame, messages[i].MessageType().String())
	}
}

func TestWiresharkReadsTheValues(t *testing.T) {
	bearer := func(filter string) Message {
		return &ModifyBearerRequest{TFT: must.Get(tft.New(9, must.Get(tft.ParseFilter(filter))).Encode())}
	}
	answer := nas.NewPCORequest(true, true).Answer(nas.IPConfig{
		DNS: []netip.Addr{netip.MustParseAddr("192.0.2.53"), netip.MustParseAddr("2001:db8::53")}, MTU: 1400})
	cases := []struct {
		m    Message
		want []string
	}{
		{&ModifyBearerRequest{QoS: &QoS{1, 63 * kbps, 8700 * kbps, 130 * mbps, 10000 * mbps}, AMBR: &AMBR{Uplink: 568 * kbps, Downlink: 1000 * mbps}},
			[]string{"63 kbps", "8700 kbps", "130 Mbps", "10000 Mbps", "uplink: 568 kbps", "downlink: 1000.000 Mbps"}},
		{&EMMInformation{FullName: &nas.NetworkName{Text: "Kéy {hop} 5€"}, ShortName: &nas.NetworkName{Text: "Сеть"}}, []string{"String: Kéy {hop} 5€", "String: Сеть"}},
		{&IdentityResponse{Identity: nas.MobileIdentity{IMSI: "31041012345678"}}, []string{"IMSI: 31041012345678\n"}},
		{&SecurityModeComplete{IMEISV: "3534900698733190"}, []string{"IMEISV (3534900698733190)"}},
		{&DetachRequest{Type: DetachType{DetachEPS, true}, Identity: Identity{IMEI: "353490069873310"}}, []string{"353490069873310\n", "Switch off (1)"}},
		{&GUTIReallocationCommand{GUTI: sampleGUTI, TAIList: TAIList{{PLMN: plmn, TAC: 7}, {PLMN: plmn, TAC: 8}}},
			[]string{"(310)", "(410)", "MME Group ID: 32769", "0xc0ffee01", "with consecutive TAC"}},
		{&TrackingAreaUpdateAccept{T3412: new(nas.NewGPRSTimer(54 * 60e9)), BearerStatus: new(BearerStatus(0).With(5).With(15)), T3412Extended: new(nas.NewGPRSTimer3(20 * 3600e9))},
			[]string{"54 min", "20 hr", "EBI(5): BEARER CONTEXT-ACTIVE", "EBI(15): BEARER CONTEXT-ACTIVE"}},
		{&ActivateDefaultBearerRequest{APN: "ims.example", Address: PDNAddress{PDNIPv4v6, netip.MustParseAddr("10.45.0.2"), [8]byte{7: 9}}, PCO: answer},
			[]string{"APN: ims.example", "10.45.0.2", "::0:0:0:9", "Primary DNS Address: 192.0.2.53", "IPv4: 192.0.2.53", "2001:db8::53", "1400"}},
		{bearer("udp remote 10.1.0.0/16 local 10.45.0.2 remote-port 5060 local-port 100-200 tos 0xb8/0xfc uplink"),
			[]string{"Uplink only", "10.1.0.0", "255.255.0.0", "10.45.0.2", "UDP", "Port: 5060", "Low limit port: 100", "High limit port: 200", "0xb8", "0xfc", "precedence: 0x09"}},
		{bearer("remote 2001:db8::/32 local 2001:db8:1::/48 spi 0x1234 flow-label 0x12345"), []string{"Bidirectional", "2001:db8::", "length: 32", "length: 48", "0x00001234", "0x12345"}},
		{bearer("destination-mac 02:00:00:00:00:01 source-mac 02:00:00:00:00:02 c-tag-vid 100 s-tag-vid 200 c-tag-pcp-dei 3 s-tag-pcp-dei 4 ethertype 0x88f7"),
			[]string{"02:00:00:00:00:01", "02:00:00:00:00:02", "0x064", "0x0c8", "0x88f7"}},
	}
	var messages []Message
	for _, c := range cases {
		messages = append(messages, c.m)
	}
	for i, frame := range dissect(t, messages...) {
		for _, want := range cases[i].want {
			if !strings.Contains(frame, want) || strings.Contains(frame, "Expert Info") {
				t.Errorf("no %q, or a warning, in\n%s", want, frame)
				break
			}
		}
	}
}
