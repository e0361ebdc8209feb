package x2ap_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func Example() {
	wire, err := x2ap.Append(nil, &x2ap.UEContextRelease{OldENBUEX2APID: 7, NewENBUEX2APID: 9})
	if err != nil {
		log.Fatal(err)
	}
	m, err := x2ap.Decode(wire)
	if err != nil {
		log.Fatal(err)
	}
	if release, ok := m.(*x2ap.UEContextRelease); ok {
		fmt.Println(m.Info().Name, release.OldENBUEX2APID)
	}
	// Output: UEContextRelease 7
}

func TestMessagesOfOtherStacks(t *testing.T) {
	_ = codectest.Corpus(t, shareddata.Messages(t, "x2ap"), x2ap.Append, x2ap.Decode) // one lacks a mandatory IE
}

func TestMissingIEIsDiagnosed(t *testing.T) {
	_, err := x2ap.Decode([]byte{0, x2ap.IDX2Setup, 0, 3, 0, 0, 0})
	first := x2ap.Diagnose(err).IEsCriticalityDiagnostics[0]
	if *x2ap.CauseOf(err).Protocol != x2ap.CauseProtocolAbstractSyntaxErrorReject ||
		first.IEID != x2ap.IDGlobalENBID || first.TypeOfError != x2ap.TypeOfErrorMissing {
		t.Errorf("%v gives %+v", err, first)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(must.Get(x2ap.Append(nil, &x2ap.UEContextRelease{OldENBUEX2APID: 7, NewENBUEX2APID: 9})))
	f.Add([]byte{0, x2ap.IDEndcX2Setup, 0, 10, 0, 0, 1, 0, 244, 0, 3, 0, 0, 0})
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := x2ap.Decode(b)
		if err != nil {
			must.Get(x2ap.Append(nil, &x2ap.ErrorIndication{Cause: new(x2ap.CauseOf(err)), CriticalityDiagnostics: x2ap.Diagnose(err)}))
		}
		codectest.Stable(t, x2ap.Append, x2ap.Decode, m)
	})
}
