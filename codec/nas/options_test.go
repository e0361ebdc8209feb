package nas_test

import (
	"bytes"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestExtendedOptionsHaveLongerLengthsForSomeContainers(t *testing.T) {
	// 0023 is an indicator with a length of one octet in the uplink, and QoS rules with one of two in the downlink.
	for dir, wire := range map[nas.Direction]string{nas.Uplink: "80 0023 00 000d 00", nas.Downlink: "80 0023 0000 000d 00"} {
		options := must.Get(nas.DecodeExtendedPCO(dir, must.Hex(wire)))
		if len(options) != 2 || options[1].ID != nas.PCODNSv4 || !bytes.Equal(options.Extended(dir), must.Hex(wire)) {
			t.Errorf("%s is %v", wire, options)
		}
	}
	_, err := nas.DecodeExtendedPCO(nas.Uplink, append([]byte{0x80}, bytes.Repeat([]byte{0, 13, 0}, nas.MaxPCOOptions+1)...))
	must.FailSaying(t, err, "more than 128 options")
}

func FuzzExtendedPCO(f *testing.F) {
	f.Add(slices.Concat(nas.NewPAPRequest(1, "a", "b"), nas.NewCHAPRequest(2, "a", "b", [16]byte{}), nas.NewPCORequest(true, true)).Extended(nas.Uplink))
	f.Add(must.Hex("80 0041 0001 ff 000c 00 0001 00"))
	servers := slices.Repeat([]netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.IPv6Loopback()}, 3)
	f.Fuzz(func(t *testing.T, b []byte) {
		options, err := nas.DecodeExtendedPCO(nas.Uplink, b)
		if err != nil {
			return
		}
		if again := must.Get(nas.DecodeExtendedPCO(nas.Uplink, options.Extended(nas.Uplink))); !reflect.DeepEqual(again, options) {
			t.Errorf("%v came back as %v", options, again)
		}
		must.Get(options.Answer(nas.IPConfig{DNS: servers, PCSCF: servers, MTU: 1400}).AppendBinary(nil))
	})
}

func TestTimeAndZone(t *testing.T) {
	for wire, want := range map[string]string{
		"12708070230500": "2021-07-08T07:32:50Z",
		"62211332959532": "2027-01-01T05:44:59+05:45",
		"62101000000049": "2025-12-31T20:30:00-03:30",
	} {
		got := must.Get(nas.ParseTimeAndZone(must.Hex(wire)))
		if got.Format(time.RFC3339) != want || !bytes.Equal(nas.TimeAndZone(got), must.Hex(wire)) {
			t.Errorf("%s is %v, and then %x", wire, got, nas.TimeAndZone(got))
		}
	}
	_, err := nas.ParseTimeAndZone(must.Hex("62ff1332959532"))
	must.FailSaying(t, err, "not a date")
}
