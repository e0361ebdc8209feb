package gtpv2

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

type sample struct {
	ie      IE
	phrases []string
}

// sampleOf checks that a value comes back as it went.
func sampleOf[T any](tb testing.TB, k Kind[T], instance uint8, v T, phrases ...string) sample {
	ie := k.New(instance, v)
	if got, err := k.decode(new(cursor), ie.Value); ie.err != nil || err != nil || !reflect.DeepEqual(got, v) {
		tb.Errorf("%v: %+v became %+v; %v, %v", ie.Type, v, got, ie.err, err)
	}
	return sample{ie, phrases}
}

func mobilitySamples(tb testing.TB) []sample {
	plmn, _ := ident.ParsePLMN("310/410")
	rai, tai := ident.RAI{PLMN: plmn, LAC: 0x1234, RAC: 0x56}, ident.TAI{PLMN: plmn, TAC: 0x789a}
	common := MMCommon{
		Quintuplets: []Quintuplet{{[16]byte{0xa1}, Hex{1, 2, 3, 4}, Key128{0xa2}, Key128{0xa3}, bytes.Repeat([]byte{0xa4}, 16)}},
		DRX:         &[2]byte{10, 0}, SubscribedAMBR: &eps.AMBR{Uplink: 111e3, Downlink: 222e3}, UsedAMBR: &eps.AMBR{Uplink: 333e3, Downlink: 444e3},
		UENetworkCapability: Hex{0xe0, 0xe0}, MSNetworkCapability: Hex{0xe5, 0xe0}, MEI: "3534900698733190", Later: Hex{0},
	}
	umts := UMTSContext{KSI: 3, CK: Key128{0xc1}, IK: Key128{0xc2}, MMCommon: common}
	umts.Later = Hex{0, 1, 1}
	common.Quadruplets = []Quadruplet{{[16]byte{0xb1}, Hex{5, 6, 7, 8}, bytes.Repeat([]byte{0xb2}, 16), Key256{0xb3}}}
	mapped := UMTSContext{KSI: 3, CK: Key128{0xc1}, IK: Key128{0xc2}, MMCommon: common}
	context := EPSContext{
		KSI: 2, Integrity: 2, Ciphering: 1, DownlinkCount: 77, UplinkCount: 88, KASME: Key256{0xd1}, NextHop: &Hop{Key256{0xd2}, 5},
		Old: &OldContext{KSI: 1, KASME: Key256{0xd3}, NCC: 6, NH: &Key256{0xd4}}, MMCommon: common,
	}
	sampleOf(tb, IEFCause, 1, FCause{Value: 43, Wide: true}) // Wireshark 4.0 does not dissect RANAP's
	return []sample{
		sampleOf(tb, IEMMContextEPS, 0, context, "Quintuplets (4)", "Downlink Count: 77", "Uplink Count: 88",
			"KASME: d100", "Hop): d200", "Count): 5", "Old Kasme: d300", "Hop): d400", "KASME: b300", "CK: a200", ": 444", "3534900698733190"),
		sampleOf(tb, IEMMContextUMTS, 0, umts, "UMTS Key and Quintuplets (3)", "CK: c100", "IK: c200", "IK: a300", ": 444", "3534900698733190"),
		sampleOf(tb, IEMMContextUMTSCipher, 0, umts, "(1)", "CK: c100", "IK: a300", "3534900698733190"),
		sampleOf(tb, IEMMContextMapped, 0, mapped, "(5)", "CK: c100", "KASME: b300", "IK: a300", "3534900698733190"),
		sampleOf(tb, IEGUTI, 0, ident.GUTI{MME: ident.GUMMEI{PLMN: plmn, Group: 0x8001, Code: 9}, MTMSI: 0xc0ffee01}, "(410)", "Group ID: 32769", "Code: 9", "c0ffee01"),
		sampleOf(tb, IETarget, 0, Target{Type: TargetRNC, RAI: rai, RNC: 291}, "(410)", "0x1234", "RNC ID: 291"),
		sampleOf(tb, IETarget, 0, Target{Type: TargetMacroENB, TAI: tai, ENB: 0xabcde}, "abcde", "789a"),
		sampleOf(tb, IETarget, 0, Target{Type: TargetHomeENB, TAI: tai, ENB: 0xabcdef1}, "abcdef1", "30874"),
		sampleOf(tb, IEULI, 0, ULI{CGI{rai.LAI(), 7}, ident.SAI{PLMN: plmn, LAC: 1, SAC: 2}, rai, tai, ident.ECGI{PLMN: plmn, Cell: 257}, rai.LAI()}, "0x789a", "Identifier): 257"),
		sampleOf(tb, IEFCause, 0, FCause{Value: 16}, "handover-desirable-for-radio-reason"),
		sampleOf(tb, IEFContainer, 0, FContainer{EUTRANContainer, Hex{0, 2, 0, 0, 0, 0, 0xf1, 0x10, 0, 0, 0x10, 0x10, 0, 0, 0xf1, 0x10, 0, 0, 0x20, 0x10, 0x80, 0, 1}}, "SourceeNB-ToTargeteNB"),
		sampleOf(tb, IECompleteRequest, 0, CompleteRequest{true, Hex{7, 0x48, 0, 11, 0xf6, 0, 0xf1, 0x10, 0x80, 1, 1, 0, 0, 0, 1}}, "Complete TAU Request"),
		sampleOf(tb, IEPTMSISignature, 0, 0xabcdef, "abcdef"),
		sampleOf(tb, IEPDNConnection, 0, IEs{IEAPN.New(0, "ims"), IEIPAddress.New(0, netip.MustParseAddr("10.45.0.2")), IEBearerContext.New(0, IEs{IEEBI.New(0, 5)})}, "ims", "10.45.0.2", "(EBI): 5"),
	}
}

func (s sample) message() []byte {
	b, _ := New(ForwardRelocationRequest, 0, s.ie).Append(nil)
	return b
}

func TestWiresharkReadsMobilityIEs(t *testing.T) {
	samples := mobilitySamples(t)
	var messages [][]byte
	for _, s := range samples {
		messages = append(messages, s.message())
	}
	for i, tree := range tsharktest.Dissect(t, "gtpv2", messages) {
		tsharktest.Check(t, tree, samples[i].phrases...)
	}
}

func TestKeysPrintRedacted(t *testing.T) {
	if text := fmt.Sprintf("%v %+[1]v %#[1]v", EPSContext{KASME: Key256{0xd1, 0xd1}}); strings.Contains(text, "209") || strings.Contains(text, "d1") {
		t.Error(text)
	}
}

func TestLimitsAndFaults(t *testing.T) {
	nested := IEEBI.New(0, 5)
	for depth := 1; depth <= maxDepth+1; depth++ {
		nested = IEBearerContext.New(0, IEs{nested})
		if _, err := Decode(sample{ie: nested}.message()); errors.Is(err, ErrLength) != (depth > maxDepth) {
			t.Errorf("depth %d: %v", depth, err)
		}
	}
	for _, ie := range []IE{
		IEIMSI.New(0, "0010x"), IEEBI.New(0, 16), IEEBI.New(16, 5), IEFTEID.New(0, FTEID{}), IEServingNetwork.New(0, ident.PLMN{}),
		IEBearerContext.New(0, IEs{IEEBI.New(0, 16)}), {Type: 200, Value: make([]byte, maxLength)},
	} {
		if _, err := New(CreateSessionRequest, 0, ie).Append(nil); err == nil {
			t.Errorf("%v was encoded", ie.Type)
		}
	}
	r := New(CreateSessionRequest, 0, IE{Type: IEAMBR.Type(), Value: []byte{1}}).Reader()
	if _, ok := IEAMBR.Get(r, 0); ok || r.Err() != nil {
		t.Error("a faulty optional IE must count as absent")
	}
	IEAMBR.Need(r, 0)
	if fault, _ := errors.AsType[*IEError](r.Err()); fault == nil || fault.Cause() != (Cause{Value: MandatoryIEIncorrect, Offending: 72}) {
		t.Error(r.Err())
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range mobilitySamples(f) {
		f.Add(s.message())
	}
	f.Add([]byte("\x50\x01\x00\x04\x00\x00\x01\x00\x44\x02\x00\x04\x00\x00\x02\x30")) // piggybacked
	f.Fuzz(func(t *testing.T, datagram []byte) {
		m, err := Decode(datagram)
		if err != nil {
			return
		}
		must.Get(json.Marshal(m))
		encoded, err := m.Append(nil)
		if again, _ := Decode(encoded); err != nil || len(encoded) != len(datagram) || !reflect.DeepEqual(m, again) {
			t.Fatalf("%x became %x, %v", datagram, encoded, err)
		}
	})
}
