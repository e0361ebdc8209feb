package ranap_test

import (
	"fmt"
	"log"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func Example() {
	wire, err := ranap.Append(nil, &ranap.DirectTransfer{NASPDU: []byte{0x89, 0x04}})
	if err != nil {
		log.Fatal(err)
	}
	m, err := ranap.Decode(wire)
	if err != nil {
		log.Fatal(err)
	}
	if transfer, ok := m.(*ranap.DirectTransfer); ok {
		fmt.Printf("%x carries %x\n", wire, transfer.NASPDU)
	}
	// Output: 0014400a00000100104003028904 carries 8904
}

func TestMessagesOfOtherStacks(t *testing.T) {
	isContainer := func(m shareddata.Message) bool { return m.Type != "RANAP-PDU" } // keyhop decode's test reads those
	_ = codectest.Corpus(t, slices.DeleteFunc(shareddata.Messages(t, "ranap"), isContainer), ranap.Append, ranap.Decode)
}

func TestMissingIEIsDiagnosed(t *testing.T) {
	_, err := ranap.Decode([]byte{0, ranap.IDSecurityModeControl, 0, 3, 0, 0, 0})
	first := ranap.Diagnose(err).IEsCriticalityDiagnostics[0]
	if *ranap.CauseOf(err).Protocol != ranap.CauseProtocolAbstractSyntaxErrorReject ||
		first.IEID != ranap.IDIntegrityProtectionInformation || *first.TypeOfError != ranap.TypeOfErrorMissing {
		t.Errorf("%v gives %+v", err, first)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(must.Get(ranap.Append(nil, &ranap.DirectTransfer{NASPDU: []byte{0x89, 0x04}})))
	f.Add([]byte{0, ranap.IDRABAssignment, 0, 10, 0, 0, 1, 0, 54, 0, 3, 0, 0, 0})
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := ranap.Decode(b)
		if err != nil {
			must.Get(ranap.Append(nil, &ranap.ErrorIndication{Cause: new(ranap.CauseOf(err)), CriticalityDiagnostics: ranap.Diagnose(err)}))
		}
		codectest.Stable(t, ranap.Append, ranap.Decode, m)
	})
}
