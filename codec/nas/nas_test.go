package nas_test

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func ExamplePCO() {
	request := nas.NewPCORequest(true, false)
	answer := request.Answer(nas.IPConfig{DNS: []netip.Addr{netip.MustParseAddr("192.0.2.53")}, MTU: 1400})
	fmt.Printf("%+v\n", answer.Config())
	// Output: {DNS:[192.0.2.53] PCSCF:[] MTU:1400}
}

func ExampleNewGPRSTimer() {
	fmt.Println(nas.NewGPRSTimer(54*time.Minute), nas.NewGPRSTimer(63*time.Second), nas.GPRSTimer(nas.TimerDeactivated))
	// Output: 54m0s 2m0s deactivated
}

func TestTimersRoundUpToTheNearestValue(t *testing.T) {
	check := func(durationOf func(byte) (time.Duration, bool), codeOf func(time.Duration) byte) {
		var values []time.Duration
		for code := range 256 {
			if d, active := durationOf(byte(code)); active {
				values = append(values, d)
			}
		}
		slices.Sort(values)
		values = slices.Compact(values)
		for i, d := range values {
			exact, _ := durationOf(codeOf(d))
			above, _ := durationOf(codeOf(d + 1))
			if exact != d || above != values[min(i+1, len(values)-1)] {
				t.Errorf("%v becomes %v, and a little more %v", d, exact, above)
			}
		}
	}
	check(func(b byte) (time.Duration, bool) { return nas.GPRSTimer(b).Duration() }, func(d time.Duration) byte { return byte(nas.NewGPRSTimer(d)) })
	check(func(b byte) (time.Duration, bool) { return nas.GPRSTimer3(b).Duration() }, func(d time.Duration) byte { return byte(nas.NewGPRSTimer3(d)) })
}

func TestPCOAnswersOnlyWhatIsAsked(t *testing.T) {
	var config nas.IPConfig
	for _, s := range []string{"192.0.2.1", "2001:db8::1", "192.0.2.2", "192.0.2.3"} {
		config.DNS = append(config.DNS, netip.MustParseAddr(s))
	}
	for request, want := range map[string]string{
		"80":                   "80",
		"80001000":             "80", // no MTU is configured
		"80000d00000d00000a00": "80000d04c0000201000d04c0000202",
		"80000300":             "8000031020010db8000000000000000000000001",
		"8080211001070010810600000000830600000000": "80802110030700108106c00002018306c0000202",
		"8080210a0107000a810600000000":             "8080210a0307000a8106c0000201",
		"80802106010700ff8100":                     "80", // an option of length 0
	} {
		var p nas.PCO
		must.Succeed(t, p.UnmarshalBinary(must.Hex(request)))
		if got, _ := p.Answer(config).AppendBinary(nil); hex.EncodeToString(got) != want {
			t.Errorf("%s is answered with %x", request, got)
		}
	}
}

func TestNetworkName(t *testing.T) {
	for wire, text := range map[string]string{
		"8356ed15":                       "VZW",
		"80d6b23cad7fbb41d7b4bccc2ecfe7": "Verizon Wireless",
		"87c1e19058341e01":               "ACCDEFG", // seven spare bits are not an eighth character
		"900421":                         "С",
	} {
		b, _ := hex.DecodeString(wire)
		var name nas.NetworkName
		err := name.UnmarshalBinary(b)
		if again, _ := name.AppendBinary(nil); err != nil || name.Text != text || !slices.Equal(again, b) {
			t.Errorf("%s is %q, then %x, %v", wire, name.Text, again, err)
		}
	}
}

func FuzzIEs(f *testing.F) {
	for _, seed := range []string{"0910100000000010", "f401020304", "8356ed15", "8080210a0107000a810600000000000d00"} {
		f.Add(must.Hex(seed))
	}
	config := nas.IPConfig{DNS: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.IPv6Loopback()}, MTU: 1400}
	f.Fuzz(func(t *testing.T, b []byte) {
		var id, idAgain nas.MobileIdentity
		if id.UnmarshalBinary(b) == nil {
			if wire, err := id.AppendBinary(nil); err != nil || idAgain.UnmarshalBinary(wire) != nil || !reflect.DeepEqual(id, idAgain) {
				t.Errorf("%+v becomes %+v", id, idAgain)
			}
		}
		var name, nameAgain nas.NetworkName
		if name.UnmarshalBinary(b) == nil {
			if wire, err := name.AppendBinary(nil); err != nil || nameAgain.UnmarshalBinary(wire) != nil || name != nameAgain {
				t.Errorf("%+v becomes %+v", name, nameAgain)
			}
		}
		var p nas.PCO
		if p.UnmarshalBinary(b) == nil {
			p.Config()
			must.Get(p.Answer(config).AppendBinary(nil))
		}
	})
}
