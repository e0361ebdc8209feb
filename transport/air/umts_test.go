package air_test

import (
	"encoding/hex"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/air"
)

// A DOWNLINK DIRECT TRANSFER on RB3, as Wireshark reads it.
const umtsExample = "756d74732d726c63020303020401050000000106030180050dfe1400040a30020000"

func TestUMTSFrameLayout(t *testing.T) {
	datagram := must.Hex(umtsExample)
	f, err := air.ParseUMTSFrame(datagram)
	want := air.UMTSFrame{Direction: air.Downlink, Channel: air.UMTSDCCH, Bearer: 3, UE: 1, PDU: datagram[22:]}
	if err != nil || !reflect.DeepEqual(f, want) || hex.EncodeToString(f.Append(nil)) != umtsExample {
		t.Errorf("%+v, %v", f, err)
	}
	want.Opaque = true
	if f, err = air.ParseUMTSFrame(want.Append(nil)); err != nil || !reflect.DeepEqual(f, want) {
		t.Errorf("%+v, %v", f, err)
	}
	for n := range 23 {
		if _, err := air.ParseUMTSFrame(datagram[:n]); err == nil {
			t.Errorf("%d octets make a frame", n)
		}
	}
}

func FuzzParseUMTSFrame(f *testing.F) {
	seed := must.Hex(umtsExample)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if frame, err := air.ParseUMTSFrame(datagram); err == nil {
			if again, err := air.ParseUMTSFrame(frame.Append(nil)); err != nil || !reflect.DeepEqual(frame, again) {
				t.Errorf("%+v became %+v, %v", frame, again, err)
			}
		}
	})
}
