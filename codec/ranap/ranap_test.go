package ranap_test

import (
	"bytes"
	"fmt"
	"log"
	"testing"

	"github.com/keyhop/keyhop/codec/internal/codectest"
	"github.com/keyhop/keyhop/codec/ranap"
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
	for _, line := range shareddata.Messages(t, "ranap") {
		if line.Type != "RANAP-PDU" {
			continue // keyhop decode's test reads the containers
		}
		m, err := ranap.Decode(line.Hex)
		if m == nil || m.Info().Name != line.Name {
			t.Fatalf("%s decodes as %T, %v", line.Name, m, err)
		}
		if again := codectest.Must(ranap.Append(nil, m)); line.Canonical && !bytes.Equal(again, line.Hex) {
			t.Errorf("%x encodes back to %x", []byte(line.Hex), again)
		}
	}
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
	f.Add(codectest.Must(ranap.Append(nil, &ranap.DirectTransfer{NASPDU: []byte{0x89, 0x04}})))
	f.Add([]byte{0, ranap.IDRABAssignment, 0, 10, 0, 0, 1, 0, 54, 0, 3, 0, 0, 0})
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := ranap.Decode(b)
		if err != nil {
			codectest.Must(ranap.Append(nil, &ranap.ErrorIndication{Cause: new(ranap.CauseOf(err)), CriticalityDiagnostics: ranap.Diagnose(err)}))
		}
		if m == nil {
			return
		}
		first := codectest.Must(ranap.Append(nil, m))
		if back, err := ranap.Decode(first); back == nil || !bytes.Equal(codectest.Must(ranap.Append(nil, back)), first) {
			t.Errorf("%x is not stable: %v", first, err)
		}
	})
}
