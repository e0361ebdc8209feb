package nexthop

import (
	"testing"

	"github.com/keyhop/keyhop/security"
)

func TestAResumedChainGoesOnAsTheSourceWouldHave(t *testing.T) {
	kasme := security.NewKASME([32]byte{1})
	for _, policy := range []Policy{{Mode: Standard}, {Mode: CellBound}, {Mode: CellBound, OmitCell: true}} {
		source, pair := NewMME(policy, kasme, kasme.KeNB(0)).PrepareS1()
		if got := ResumeMME(policy, kasme, pair); got != source.CompleteS1() {
			t.Errorf("%+v: the chains differ", policy)
		}
	}
}

func TestAStandardTargetEndsTheBindingOnlyOnArrival(t *testing.T) {
	kasme := security.NewKASME([32]byte{1})
	prepared, pair := NewMME(Policy{Mode: CellBound}, kasme, kasme.KeNB(0)).PrepareStandardS1()
	if _, ok := prepared.Spare(); ok {
		t.Error("there is a spare pair for a standard target")
	}
	if _, _, err := prepared.PathSwitch(PathSwitch{}, nil); err == nil {
		t.Error("a path switch without a token passes before the UE has arrived")
	}
	if prepared.CompleteS1() != ResumeMME(Policy{}, kasme, pair) {
		t.Error("the chain is not the standard one after the UE has arrived")
	}
}
