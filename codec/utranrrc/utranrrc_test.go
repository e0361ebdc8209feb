package utranrrc_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func Example() {
	wire, err := utranrrc.Marshal(&utranrrc.ULDCCHMessage{Message: utranrrc.ULDCCHMessageType{
		RrcConnectionReleaseComplete: &utranrrc.RRCConnectionReleaseComplete{RrcTransactionIdentifier: 1},
	}})
	if err != nil {
		log.Fatal(err)
	}
	var received utranrrc.ULDCCHMessage
	if err := utranrrc.Unmarshal(wire, &received); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x is %s\n", wire, asn1json.Name(&received))
	// Output: 4440 is rrcConnectionReleaseComplete
}

func mustMarshal(t *testing.T, v per.Value) []byte {
	t.Helper()
	wire, err := utranrrc.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func TestMessagesOfOtherStacks(t *testing.T) {
	for _, line := range shareddata.Messages(t, "utran-rrc") {
		v := utranrrc.New(line.Type)
		if err := utranrrc.Unmarshal(line.Hex, v); err != nil {
			t.Fatalf("%s: %v", line.Name, err)
		}
		if name := asn1json.Name(v); strings.HasSuffix(line.Type, "DCCH-Message") && !strings.EqualFold(name, line.Name) {
			t.Errorf("%s decodes as %s", line.Name, name)
		}
		if again := mustMarshal(t, v); line.Canonical && !bytes.Equal(again, line.Hex) {
			t.Errorf("%x encodes back to %x", []byte(line.Hex), again)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	types := []string{"UL-CCCH-Message", "DL-CCCH-Message", "UL-DCCH-Message", "DL-DCCH-Message", "BCCH-BCH-Message", "PCCH-Message", "ToTargetRNC-Container"}
	for i := range types {
		f.Add(uint8(i), append([]byte{0x20, 0x12}, make([]byte, 40)...))
	}
	f.Fuzz(func(t *testing.T, which uint8, b []byte) {
		name := types[int(which)%len(types)]
		v, back := utranrrc.New(name), utranrrc.New(name)
		if utranrrc.Unmarshal(b, v) != nil {
			return
		}
		if text := asn1json.Marshal(v); !json.Valid(text) {
			t.Errorf("not JSON: %s", text)
		}
		first := mustMarshal(t, v)
		if err := utranrrc.Unmarshal(first, back); err != nil || !bytes.Equal(mustMarshal(t, back), first) {
			t.Errorf("%x is not stable: %v", first, err)
		}
	})
}
