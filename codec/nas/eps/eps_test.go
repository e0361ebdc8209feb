package eps

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const attachRequest = "0741 71 080910100000000010 02f070 00040201d011"

func TestFaultsAndTheirCauses(t *testing.T) {
	for name, c := range map[string]struct {
		dir    nas.Direction
		hex    string
		class  error
		text   string
		status string // the answer; empty for silence
	}{
		"empty":               {nas.Uplink, "", nas.ErrTooShort, "too short", ""},
		"ESM without type":    {nas.Uplink, "0201", nas.ErrTooShort, "too short", ""},
		"empty envelope":      {nas.Uplink, "270000000000", nas.ErrTooShort, "too short", ""},
		"GMM":                 {nas.Uplink, "0801", nas.ErrUnknownProtocol, "discriminator 8", ""},
		"reserved header":     {nas.Uplink, "67000000000007", nas.ErrUnknownProtocol, "header type 6", ""},
		"unknown type":        {nas.Uplink, "077f", nas.ErrUnknownMessage, "0x7f", "076061"},
		"ESM type in EMM":     {nas.Uplink, "07d011", nas.ErrUnknownMessage, "0xd0", "076061"},
		"stand-in type":       {nas.Uplink, "070c0000", nas.ErrUnknownMessage, "0x0c", "076061"},
		"wrong direction":     {nas.Uplink, "0754", nas.ErrUnknownMessage, "in the uplink", "076061"},
		"unknown ESM type":    {nas.Downlink, "5209ff", nas.ErrUnknownMessage, "0xff", "5209e861"},
		"missing IE":          {nas.Uplink, "0753", nas.ErrInvalidMandatory, "res at offset 2", "076060"},
		"short RES":           {nas.Uplink, "0753 03010203", nas.ErrInvalidMandatory, "needs 4", "076060"},
		"length past the end": {nas.Uplink, "0743 ffff5200c2", nas.ErrInvalidMandatory, "needs 65535", "076060"},
		"IMSI with a letter":  {nas.Uplink, "0756 0809101000000000a0", nas.ErrInvalidMandatory, "not decimal", "076060"},
		"short PDN address":   {nas.Downlink, "5201c1 0109 020161 03010a00", nas.ErrInvalidMandatory, "address", "5201e860"},
		"required TLV":        {nas.Uplink, attachRequest + "050100", nas.ErrComprehensionRequired, "IE 0x05 at offset 21", "076060"},
		"required TLV-E":      {nas.Uplink, attachRequest + "7e000100", nas.ErrComprehensionRequired, "IE 0x7e", "076060"},
		"faulty status":       {nas.Uplink, "0760", nas.ErrInvalidMandatory, "cause", ""},
		"too many IEs":        {nas.Uplink, "074a" + strings.Repeat("a1", nas.MaxIgnoredIEs+1), nas.ErrLimit, "128", "07606f"},
		"too long":            {nas.Uplink, "27" + strings.Repeat("00", nas.MaxMessageSize), nas.ErrLimit, "131072", "07606f"},
	} {
		_, err := Decode(c.dir, must.Hex(c.hex))
		fault, ok := errors.AsType[*Error](err)
		if !ok || !errors.Is(err, c.class) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var status []byte
		if m := fault.Status(); m != nil {
			status = must.Get(Encode(m))
		}
		if !bytes.Equal(status, must.Hex(c.status)) {
			t.Errorf("%s is answered with %x", name, status)
		}
	}
}

func TestOptionalIEsToIgnore(t *testing.T) {
	const tai, otherTAI, capability = "5200f1100007", "5200f1100008", "3102e5e0"
	for name, c := range map[string]struct {
		ies, reasons string
		tac          ident.TAC // 0 if the TAI must be absent
	}{
		"unknown TLV":     {"2f0352aabb" + tai + capability, "[unknown]", 7},
		"unknown TLV-E":   {tai + "7d0002 3100" + capability, "[unknown]", 7},
		"unknown octet":   {"a5" + tai + capability + "b1", "[unknown unknown]", 7},
		"repeated":        {tai + otherTAI + capability + otherTAI, "[repeated repeated]", 7},
		"out of sequence": {capability + tai, "[out of sequence]", 0},
		"malformed":       {"5002f600" + tai + capability, "[malformed]", 7},
		"cut short":       {tai + capability + "5d05 00", "[malformed]", 7},
	} {
		b := must.Hex(attachRequest + c.ies)
		m := must.Get(Decode(nas.Uplink, b)).(*AttachRequest)
		var reasons []string
		for _, skipped := range m.Ignored {
			reasons = append(reasons, skipped.Reason.String())
		}
		var tac ident.TAC
		if m.LastVisitedTAI != nil {
			tac = m.LastVisitedTAI.TAC
		}
		if fmt.Sprint(reasons) != c.reasons || tac != c.tac || m.AdditionalGUTI != nil || len(m.MSNetworkCapability) != 2 {
			t.Errorf("%s: %s", name, must.Get(JSON(nas.Uplink, m)))
		}
		if again := must.Get(Encode(m)); !bytes.Equal(again, b) {
			t.Errorf("%s encodes back to %x", name, again)
		}
	}
}

func TestEachIEIsBoundedByItsLength(t *testing.T) {
	for _, capability := range []string{"02f070", "04f070c040", "05f070c04070", "07f070c040700000"} {
		m := must.Get(Decode(nas.Downlink, must.Hex("075d2201"+capability+"c1 4f080102030405060708"))).(*SecurityModeCommand)
		if !bytes.Equal(m.ReplayedCapability, must.Hex(capability)[1:]) || !m.IMEISVRequest || *m.HashMME != [8]byte{1, 2, 3, 4, 5, 6, 7, 8} {
			t.Errorf("%s", must.Get(JSON(nas.Downlink, m)))
		}
	}
	// A hash of 7 octets must not borrow the next IE's identifier.
	m := must.Get(Decode(nas.Downlink, must.Hex("075d2201 02f070 4f0701020304050607 370101"))).(*SecurityModeCommand)
	if m.HashMME != nil || m.RadioCapabilityIDRequest == nil {
		t.Errorf("%s", must.Get(JSON(nas.Downlink, m)))
	}
}

func TestSpellingLastsUntilTheFieldChanges(t *testing.T) {
	b := must.Hex("075d aa f1 02f070 c0 4f09010203040506070809") // spare bits, "not requested", a surplus octet
	m := must.Get(Decode(nas.Downlink, b)).(*SecurityModeCommand)
	if again := must.Get(Encode(m)); !bytes.Equal(again, b) || m.Algorithms != (SecurityAlgorithms{2, 2}) || m.IMEISVRequest {
		t.Fatalf("%x from %+v", again, m)
	}
	m.Algorithms.Ciphering, m.IMEISVRequest, m.HashMME = 1, true, nil
	if got := must.Get(Encode(m)); !bytes.Equal(got, must.Hex("075d 12 f1 02f070 c1")) {
		t.Errorf("edited message is %x", got)
	}
}

func TestDecodeCopiesItsInput(t *testing.T) {
	b := must.Hex(attachRequest)
	m := must.Get(Decode(nas.Uplink, b)).(*AttachRequest)
	clear(b)
	_ = append(m.UENetworkCapability, 0xff, 0xff, 0xff)
	if got := must.Get(Encode(m)); !bytes.Equal(got, must.Hex(attachRequest)) {
		t.Errorf("message became %x", got)
	}
}

func TestEncodeNamesTheBadValue(t *testing.T) {
	for want, m := range map[string]Message{
		"identity: exactly one":           &DetachRequest{},
		"identity: more than one":         &IdentityResponse{Identity: nas.MobileIdentity{IMSI: "001010000000001", IMEI: "353490069873310"}},
		"not decimal":                     &IdentityResponse{Identity: nas.MobileIdentity{IMSI: "00101x"}},
		"ksi: 8 is out of range":          &AuthenticationRequest{KSI: KSI{Value: 8}},
		"algorithms: EEA0/EIA16 is out":   &SecurityModeCommand{Algorithms: SecurityAlgorithms{0, 16}},
		"res: has 17 octets":              &AuthenticationResponse{RES: make([]byte, 17)},
		"tai_list: has 17":                &GUTIReallocationCommand{TAIList: make(TAIList, 17)},
		"container: has 256 octets":       &UplinkNASTransport{Container: make([]byte, 256)},
		"user_data: has 65536 octets":     &ESMDataTransport{UserData: make([]byte, 65536)},
		"esm: has 0 octets":               &AttachComplete{},
		"bearer identity 16":              &ESMStatus{ESMHeader: ESMHeader{EBI: 16}},
		"address: PDN type IPv4 needs":    &ActivateDefaultBearerRequest{Address: PDNAddress{Type: PDNIPv4}},
		"pco: options take 304":           &ESMInformationResponse{PCO: nas.PCO{{Data: make([]byte, 300)}}},
		"security_header: type 0 is not ": &Protected{},
	} {
		if b, err := Append([]byte{9}, m); err == nil || !strings.Contains(err.Error(), want) || len(b) != 1 {
			t.Errorf("want %q, got %x, %v", want, b, err)
		}
	}
}

func TestContainerHoldsOnlyESM(t *testing.T) {
	_, err := ESMContainer(must.Hex("074300035200c2")).Decode(nas.Uplink)
	must.FailWith(t, err, nas.ErrUnknownProtocol)
}

func TestJSONOpensWhatIsNotCiphered(t *testing.T) {
	for payload, want := range map[string]string{
		"074300035200c2":   `"plain":{"message":"Attach complete","esm":{"message":"Activate default EPS bearer context accept","ebi":5,"pti":0}}}`,
		"074300035200ff":   `"esm":{"hex":"5200ff","undecoded":`,
		"67ee":             `"payload":"67ee"}`,
		"270000000000074a": `"payload":"270000000000074a"}`,
	} {
		if got := must.Get(JSON(nas.Uplink, must.Get(Decode(nas.Uplink, must.Hex("270102030405"+payload))))); !strings.Contains(string(got), want) {
			t.Errorf("got %s", got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) { f.Add(byte(dir), must.Get(Encode(full(k)))) })
	f.Fuzz(func(t *testing.T, d byte, b []byte) {
		dir := nas.Direction(d & 1)
		m, err := Decode(dir, b)
		if err != nil {
			return
		}
		checkRoundTrip(t, dir, b, m)
		// Without its Extra, the message encodes to one of the same type in which no IE is ignored.
		*m.Extras() = nas.Extra{}
		if tidy := must.Get(Decode(dir, must.Get(Encode(m)))); len(tidy.Extras().Ignored) > 0 || reflect.TypeOf(tidy) != reflect.TypeOf(m) {
			t.Fatalf("%x is tidied to %+v", b, tidy)
		}
	})
}

func BenchmarkAttach(b *testing.B) {
	for name, c := range map[string]struct {
		dir nas.Direction
		hex string
	}{
		"request": {nas.Uplink, attachRequest},
		"accept":  {nas.Downlink, "0742013e060000f1100007 0015 5201c101090908696e7465726e657405010a2d0001 500bf600f11000010100000001"},
	} {
		wire := must.Hex(c.hex)
		m := must.Get(Decode(c.dir, wire))
		b.Run(name+"/decode", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must.Get(Decode(c.dir, wire))
			}
		})
		b.Run(name+"/append", func(b *testing.B) {
			b.ReportAllocs()
			for buf := make([]byte, 0, 256); b.Loop(); {
				must.Get(Append(buf, m))
			}
		})
	}
}
