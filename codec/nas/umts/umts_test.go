package umts

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func checkRoundTrip(t *testing.T, b []byte, m Message) {
	t.Helper()
	if again, err := Encode(m); err != nil || !bytes.Equal(again, b) {
		t.Fatalf("%x encodes back to %x, %v", b, again, err)
	}
	if text, err := JSON(m); err != nil || !json.Valid(text) {
		t.Fatalf("%x: JSON is %s, %v", b, text, err)
	}
}

func TestMessagesOfOtherStacks(t *testing.T) {
	for _, line := range shareddata.Messages(t, "nas-24008") {
		dir := map[string]nas.Direction{"uplink": nas.Uplink, "downlink": nas.Downlink}[line.Type]
		m, err := Decode(dir, line.Hex)
		if err != nil {
			t.Fatalf("%s: %v", line.Name, err)
		}
		checkRoundTrip(t, line.Hex, m)
		for _, skipped := range m.Extras().Ignored {
			t.Errorf("%s: %x ignored as %v: %v", line.Name, skipped.Octets, skipped.Reason, skipped.Err)
		}
		for _, s := range m.Extras().Spellings {
			// A spelling could hide a wrongly decoded value, so only two are expected:
			// a flag sent as false, and a QoS with more or fewer octets of zeros.
			if !s.Empty && (s.IE != "qos" || !bytes.Equal(bytes.TrimRight(s.Sent, "\x00"), bytes.TrimRight(s.Usual, "\x00"))) {
				t.Errorf("%s: %s was sent as %x and is usually %x", line.Name, s.IE, s.Sent, s.Usual)
			}
		}
	}
}

func TestFaultsGetTheirAnswer(t *testing.T) {
	for _, c := range []struct {
		hex    string
		class  error
		status string
	}{
		{"05", nas.ErrTooShort, ""},
		{"7381", nas.ErrTooShort, ""},
		{"0741", nas.ErrUnknownProtocol, ""},
		{"1508", nas.ErrUnknownProtocol, ""},   // skip indicator
		{"730105", nas.ErrUnknownProtocol, ""}, // a TI of three octets
		{"0502", nas.ErrUnknownMessage, "053161"},
		{"08ff", nas.ErrUnknownMessage, "082061"},
		{"2a4105", nas.ErrInvalidMandatory, "aa5560"},
		{"1305 0401a0", nas.ErrInvalidMandatory, "933d02e0e0c0"}, // no called number
		{"051b 0901ff", nas.ErrComprehensionRequired, "053160"},
		{"0820", nas.ErrInvalidMandatory, ""},
		{"0803" + string(bytes.Repeat([]byte("a1"), nas.MaxIgnoredIEs+1)), nas.ErrLimit, "08206f"},
	} {
		_, err := Decode(nas.Uplink, must.Hex(c.hex))
		fault, ok := errors.AsType[*Error](err)
		if !ok || !errors.Is(err, c.class) {
			t.Fatalf("%s: got %v, want %v", c.hex, err, c.class)
		}
		var status []byte
		if m := fault.Status(); m != nil {
			status = must.Get(Encode(m))
		}
		if !bytes.Equal(status, must.Hex(c.status)) {
			t.Errorf("%s is answered with %x, not %s", c.hex, status, c.status)
		}
	}
}

func TestRepeatedIdentifiersFindTheirRows(t *testing.T) {
	want := &Setup{Bearer: NewSpeechBearer(), HighLayerRepeat: new(uint8(1)), HighLayerCompatibility: []byte{1}, SecondHighLayerCompatibility: []byte{2}}
	if got := must.Get(Decode(nas.Downlink, must.Hex("0305 0401a0 d1 7d0101 7d0102"))); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	release := must.Get(Decode(nas.Uplink, must.Hex("032d 0802e090 0802e0e6 0802e091"))).(*Release)
	if release.Cause.Value != CCNormalClearing || release.SecondCause.Value != CCTimerExpiry || release.Ignored[0].Reason != nas.Repeated {
		t.Errorf("got %+v", release)
	}
}

func TestPrivateIEsOnEveryMessage(t *testing.T) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) {
		for iei := nas.FirstPrivateIEI; iei <= nas.LastPrivateIEI; iei++ {
			m := full(k)
			must.Succeed(t, m.Extras().SetPrivate(iei, []byte("old")), m.Extras().SetPrivate(iei, []byte("key")))
			wire := must.Get(Encode(m))
			if got, _ := must.Get(Decode(dir, wire)).Extras().Private(iei); string(got) != "key" {
				t.Errorf("%s: IE %x is %q", k.Name, iei, got)
			}
			if got, ok := must.Get(Decode(dir, wire[:len(wire)-1])).Extras().Private(iei); ok {
				t.Errorf("%s: a truncated IE reads as %q", k.Name, got)
			}
		}
	})
	if e := new(nas.Extra); e.SetPrivate(0x18, nil) == nil || e.SetPrivate(nas.FirstPrivateIEI, make([]byte, 256)) == nil {
		t.Error("an identifier of 3GPP's or 256 octets were accepted")
	}
}

func TestRESIsSplit(t *testing.T) {
	var mm AuthenticationResponse
	var gmm GMMAuthenticationResponse
	for hex, wire := range map[string]string{"a3c729e02a92f637": "0514a3c729e021042a92f637", "a3c729e0": "0514a3c729e0"} {
		res := must.Hex(hex)
		mm.SetRES(res)
		gmm.SetRES(res)
		if !bytes.Equal(must.Get(Encode(&mm)), must.Hex(wire)) || !bytes.Equal(mm.RES(), res) || !bytes.Equal(gmm.RES(), res) {
			t.Errorf("%s: got %+v and %+v", hex, mm, gmm)
		}
	}
}

func TestValuesThatDoNotFitAreRefused(t *testing.T) {
	for _, m := range []Message{
		&MMNull{MMHeader: MMHeader{4}}, &SMStatus{SMHeader: SMHeader{TransactionID{Value: 128}}}, &AuthenticationRequest{CKSN: 8},
		&Setup{Called: &PartyNumber{Digits: "12x"}}, &Disconnect{Cause: Cause{Value: 128}}, &Other{Type: 0x0741},
		&ActivatePDPContextRequest{Address: PDPAddress{Type: PDPIPv6, IPv4: dualStack.IPv4}}, &ActivatePDPContextAccept{QoS: QoS{DelayClass: 8}},
	} {
		if b, err := Encode(m); err == nil {
			t.Errorf("%+v encodes to %x", m, b)
		}
	}
}

func FuzzDecode(f *testing.F) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) { f.Add(dir == nas.Downlink, must.Get(Encode(full(k)))) })
	f.Add(true, must.Hex("b9010403044100"))
	f.Fuzz(func(t *testing.T, down bool, b []byte) {
		dir := nas.Uplink
		if down {
			dir = nas.Downlink
		}
		m, err := Decode(dir, b)
		if fault, failed := errors.AsType[*Error](err); !failed {
			checkRoundTrip(t, b, m)
		} else if status := fault.Status(); status != nil {
			must.Get(Encode(status))
		}
	})
}

func BenchmarkDecodeLocationUpdatingRequest(b *testing.B) {
	wire := must.Hex("05080200f11040005705f44c6a94c033035758a6")
	b.ReportAllocs()
	for b.Loop() {
		must.Get(Decode(nas.Uplink, wire))
	}
}
