package lterrc_test

import (
	"bytes"
	"fmt"
	"log"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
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

var codec = codectest.RRC{New: lterrc.New, Marshal: lterrc.Marshal, Unmarshal: lterrc.Unmarshal}

func TestMessagesOfOtherStacks(t *testing.T) { codec.Corpus(t, "lte-rrc", "CCCH") }

// 28, 9 and 16 bits, padded to octets (TS 36.331 5.3.7.4).
func TestVarShortMACInput(t *testing.T) {
	got := must.Get(lterrc.Marshal(&lterrc.VarShortMACInput{CellIdentity: 0x1234567, PhysCellId: 0x101, CRNTI: 0x8001}))
	if want := []byte{0x12, 0x34, 0x56, 0x78, 0x0c, 0x00, 0x08}; !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func FuzzUnmarshal(f *testing.F) {
	codec.Fuzz(f, "UL-CCCH-Message", "DL-CCCH-Message", "UL-DCCH-Message", "DL-DCCH-Message", "BCCH-DL-SCH-Message", "PCCH-Message", "HandoverPreparationInformation")
}
