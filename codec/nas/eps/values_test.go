package eps

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestReplayedCapability(t *testing.T) {
	for _, c := range []struct{ ue, ms, want string }{
		{"f070", "", "f070"},
		{"f070", "e5e034", "f070000070"},
		{"f070", "650034", "f070"}, // GPRS, but no GEA
		{"f070c0", "", "f070c000"},
		{"f070c040", "", "f070c040"},
		{"f070c0c0", "", "f070c040"}, // the UCS2 bit is not replayed
		{"f0700080", "", "f070"},
		{"f070c04019", "", "f070c040"}, // octet 7 is not GEA here
		{"f070c04019", "65e0", "f070c04030"},
		{"f070000010", "", "f070"},
		{"f070c0c0ffffffffffffffffff", "", "f070c040"},
		{"f070c0c0ffffffffffffffffff", "ffff", "f070c0407f"},
	} {
		if got := NewUESecurityCapability(must.Hex(c.ue), must.Hex(c.ms)); !bytes.Equal(got, must.Hex(c.want)) {
			t.Errorf("%s and %q give %x, want %s", c.ue, c.ms, got, c.want)
		}
	}
	own := NewUESecurityCapability(NewUENetworkCapability(Algorithms[uint8](0, 1, 2, 3), Algorithms[uint8](1, 2, 3)), nil)
	for replay, want := range map[string]bool{"f070": true, "f0700000": true, "f0700080": true, "8070": false, "f0f0": false, "f0700040": false, "": false} {
		if own.Equal(must.Hex(replay)) != want {
			t.Errorf("Equal(%s) is %v", replay, !want)
		}
	}
}

func TestTAIListForms(t *testing.T) {
	for _, c := range []struct {
		hex, want string
		usual     bool
	}{
		{"01 00f110 0001 0005", "[001/01-1 001/01-5]", true},
		{"22 130014 00ff", "[310/410-255 310/410-256 310/410-257]", true},
		{"41 00f110 0001 130014 0002", "[001/01-1 310/410-2]", true},
		{"00 00f110 0009 21 130014 0001", "[001/01-9 310/410-1 310/410-2]", false},
		{"22 00f110 ffff", "[001/01-65535]", false},
	} {
		l, err := decodeTAIList(must.Hex(c.hex))
		if err != nil || fmt.Sprint(l) != c.want || bytes.Equal(must.Get(appendTAIList(nil, l)), must.Hex(c.hex)) != c.usual {
			t.Errorf("%s is %v, %v", c.hex, l, err)
		}
	}
	if l := must.Get(decodeTAIList(must.Hex("2e00f1100001 3f00f1100100 ff"))); len(l) != MaxTAIs || l[15].TAC != 256 {
		t.Errorf("a long list is cut to %v", l)
	}
	for _, bad := range []string{"6000f1100001", "0100f1100001", "0000f110000100"} {
		if l, err := decodeTAIList(must.Hex(bad)); err == nil {
			t.Errorf("%s is %v", bad, l)
		}
	}
}

func TestBitRatesRoundDown(t *testing.T) {
	for _, c := range []struct{ rate, qos, ambr uint64 }{
		{0, 0, 0}, {1, kbps, kbps}, {71 * kbps, 64 * kbps, 64 * kbps}, {8699 * kbps, 8640 * kbps, 8640 * kbps},
		{16500 * kbps, 16 * mbps, 16 * mbps}, {129 * mbps, 128 * mbps, 128 * mbps}, {256 * mbps, 256 * mbps, 256 * mbps},
		{259 * mbps, 256 * mbps, 259*mbps - 56*kbps}, {512 * mbps, 510 * mbps, 512 * mbps}, {1 << 60, 10000 * mbps, 65280 * mbps},
	} {
		q := must.Get(decodeQoS(must.Get(appendQoS(nil, QoS{QCI: 1, GuaranteedDownlink: c.rate}))))
		a := must.Get(decodeAMBR(must.Get(appendAMBR(nil, AMBR{Uplink: c.rate}))))
		if q != (QoS{QCI: 1, GuaranteedDownlink: c.qos}) || a != (AMBR{Uplink: c.ambr}) {
			t.Errorf("%d bit/s becomes %+v and %+v", c.rate, q, a)
		}
	}
}

func TestDeletedGUTIHasNoPLMN(t *testing.T) {
	m := must.Get(Decode(nas.Uplink, must.Hex("0748 70 0bf6ffffffffffffffffffff"))).(*TrackingAreaUpdateRequest)
	if m.OldGUTI.GUTI.MME.PLMN.MCC() != "" || m.KSI.Value != NoKey {
		t.Errorf("%+v", m)
	}
}

func TestAPNWithoutLabelLengths(t *testing.T) {
	for value, want := range map[string]string{"0403696d73": "ims", "03696d73": "ims", "0409696d73": ""} {
		b := must.Hex("0201da28" + value)
		m := must.Get(Decode(nas.Uplink, b)).(*ESMInformationResponse)
		if string(m.APN) != want || !bytes.Equal(must.Get(Encode(m)), b) {
			t.Errorf("%s is %+v", value, m)
		}
	}
}
