package asn1json_test

import (
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/internal/sample"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func Example() {
	report := sample.LaterReport{
		Colour: sample.LaterReportColourBlue,
		Place:  sample.LaterReportPlace{Here: &per.Null{}},
		Second: []byte{0xca, 0xfe},
		Urgent: true,
	}
	fmt.Printf("%s\n", asn1json.Marshal(&report))
	// Output: {"colour":"blue","place":{"here":null},"second":"cafe","urgent":"true"}
}

func TestMarshal(t *testing.T) {
	unknown := &per.Extra{Additions: []per.Addition{{Index: 3, Value: []byte{1}}}}
	for want, v := range map[string]per.Value{
		`{"level":-2,"digits":[4,2],"timer":{"setup":60}}`: &sample.Settings{
			Level: new(int8(-2)), Digits: []sample.SettingsDigits{4, 2}, Timer: &sample.SetupReleaseSeconds{Setup: new(sample.Seconds(60))},
		},
		`{"report":{"colour":"green","place":{"here":null}}}`: &sample.Settings{Report: []byte{0x20}},
		`{"report":"ff"}`: &sample.Settings{Report: []byte{0xff}},
		`{"name":"\"\u003c\n","mask":{"hex":"a0","bits":3}}`:  &sample.Settings{Name: new("\"<\n"), Mask: &per.BitString{Bytes: []byte{0xa0}, BitLength: 3}},
		`{"_extra":{"additions":[{"index":3,"value":"01"}]}}`: &sample.ReportPlace{Extra: unknown},
		`{"colour":"unknown(7)","place":{},"first":false}`:    &sample.Report{Colour: 7, First: new(false), Extra: &per.Extra{AdditionCount: 2}},
		`18446744073709551615`:                                new(^sample.Wide(0)),
		`null`:                                                nil,
	} {
		must.Equal(t, "the JSON", string(asn1json.Marshal(v)), want)
	}
}
