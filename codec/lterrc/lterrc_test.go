package lterrc_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func Example() {
	request := lterrc.RRCConnectionRequest{CriticalExtensions: lterrc.RRCConnectionRequestCriticalExtensions{
		RrcConnectionRequestR8: &lterrc.RRCConnectionRequestR8IEs{
			UeIdentity:         lterrc.InitialUEIdentity{RandomValue: new(uint64(0x123456789a))},
			EstablishmentCause: lterrc.EstablishmentCauseMoSignalling,
		},
	}}
	wire, err := lterrc.Marshal(&lterrc.ULCCCHMessage{Message: lterrc.ULCCCHMessageType{
		C1: &lterrc.ULCCCHMessageTypeC1{RrcConnectionRequest: &request},
	}})
	if err != nil {
		log.Fatal(err)
	}
	var received lterrc.ULCCCHMessage
	if err := lterrc.Unmarshal(wire, &received); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x is %s\n", wire, asn1json.Name(&received))
	// Output: 5123456789a6 is rrcConnectionRequest
}

func mustMarshal(t *testing.T, v per.Value) []byte {
	t.Helper()
	wire, err := lterrc.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func TestMessagesOfOtherStacks(t *testing.T) {
	for _, line := range shareddata.Messages(t, "lte-rrc") {
		v := lterrc.New(line.Type)
		if err := lterrc.Unmarshal(line.Hex, v); err != nil {
			t.Fatalf("%s: %v", line.Name, err)
		}
		if name := asn1json.Name(v); strings.HasSuffix(line.Type, "CCCH-Message") && !strings.EqualFold(name, line.Name) {
			t.Errorf("%s decodes as %s", line.Name, name)
		}
		if again := mustMarshal(t, v); line.Canonical && !bytes.Equal(again, line.Hex) {
			t.Errorf("%x encodes back to %x", []byte(line.Hex), again)
		}
	}
}

// 28, 9 and 16 bits, padded to octets (TS 36.331 5.3.7.4).
func TestVarShortMACInput(t *testing.T) {
	got := mustMarshal(t, &lterrc.VarShortMACInput{CellIdentity: 0x1234567, PhysCellId: 0x101, CRNTI: 0x8001})
	if want := []byte{0x12, 0x34, 0x56, 0x78, 0x0c, 0x00, 0x08}; !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func FuzzUnmarshal(f *testing.F) {
	types := []string{"UL-CCCH-Message", "DL-CCCH-Message", "UL-DCCH-Message", "DL-DCCH-Message", "BCCH-DL-SCH-Message", "PCCH-Message", "HandoverPreparationInformation"}
	for i := range types {
		f.Add(uint8(i), append([]byte{0x20, 0x12}, make([]byte, 40)...))
	}
	f.Fuzz(func(t *testing.T, which uint8, b []byte) {
		name := types[int(which)%len(types)]
		v, back := lterrc.New(name), lterrc.New(name)
		if lterrc.Unmarshal(b, v) != nil {
			return
		}
		if text := asn1json.Marshal(v); !json.Valid(text) {
			t.Errorf("not JSON: %s", text)
		}
		first := mustMarshal(t, v)
		if err := lterrc.Unmarshal(first, back); err != nil || !bytes.Equal(mustMarshal(t, back), first) {
			t.Errorf("%x is not stable: %v", first, err)
		}
	})
}
