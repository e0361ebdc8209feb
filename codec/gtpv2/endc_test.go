package gtpv2

import (
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestNRContextAmongTheLaterFields(t *testing.T) {
	for later, want := range map[string]NRContext{
		"":                                 {},
		"0103":                             {},
		"01030002aabb010104f00070000000":   {true, must.Hex("f0007000")},
		"000000" + "00" + "04f0007000":     {false, must.Hex("f0007000")},
		"000000" + "0101" + "04f000":       {Restricted: true},
		"00ffff" + "0101" + "04f000700000": {},
	} {
		if got := (EPSContext{MMCommon: MMCommon{Later: must.Hex(later)}}).NR(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", later, got, want)
		}
	}
}

func FuzzNRContext(f *testing.F) {
	f.Add(must.Hex("01030002aabb010104f0007000"))
	f.Fuzz(func(t *testing.T, later []byte) {
		read := EPSContext{MMCommon: MMCommon{Later: later}}.NR()
		if again := (EPSContext{MMCommon: MMCommon{Later: read.Later()}}).NR(); !reflect.DeepEqual(again, read) {
			t.Errorf("%v came back as %v", read, again)
		}
	})
}
