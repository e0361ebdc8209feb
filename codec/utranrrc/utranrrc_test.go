package utranrrc_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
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

var codec = codectest.RRC{New: utranrrc.New, Marshal: utranrrc.Marshal, Unmarshal: utranrrc.Unmarshal}

func TestMessagesOfOtherStacks(t *testing.T) { codec.Corpus(t, "utran-rrc", "DCCH") }

func FuzzUnmarshal(f *testing.F) {
	codec.Fuzz(f, "UL-CCCH-Message", "DL-CCCH-Message", "UL-DCCH-Message", "DL-DCCH-Message", "BCCH-BCH-Message", "PCCH-Message", "ToTargetRNC-Container")
}
