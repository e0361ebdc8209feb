package interrat_test

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/utran"
)

var (
	algorithms = security.Algorithms{Ciphering: security.EEA1, Integrity: security.EIA2}
	parameters = interrat.ToEUTRA{Nonce: 0x01020304, Algorithms: algorithms, KSI: nassec.Mapped | 3}
	guti       = ident.GUTI{MME: ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 0x8001, Code: 0x5a}, MTMSI: 0xc1a2b3c4}
)

func context(role security.Role, key byte) *nassec.Context {
	c, _ := nassec.New(nassec.Config{Role: role, KSI: 2, KASME: security.NewKASME([32]byte{key}), Algorithms: algorithms})
	return c
}

func keys(ksi utran.KSI) (security.CK, security.IK, bool) {
	return security.NewCK([16]byte{1}), security.NewIK([16]byte{2}), ksi == 3
}

func TestIdentities(t *testing.T) {
	area, ptmsi, signature := interrat.MapGUTI(guti)
	if area.LAC != 0x8001 || area.RAC != 0x5a || ptmsi != 0xc15ab3c4 || signature[0] != 0xa2 || interrat.UnmapGUTI(area, ptmsi, signature) != guti {
		t.Errorf("the GUTI maps to %v %x %x", area, ptmsi, signature)
	}
	area = ident.RAI{PLMN: ident.TestPLMN(), LAC: 0x1234, RAC: 0x56}
	mapped := interrat.MapPTMSI(area, 0xd1a2b3c4)
	back, ptmsi := interrat.UnmapPTMSI(mapped)
	if mapped.MME.Group != 0x1234 || mapped.MME.Code != 0xa2 || mapped.MTMSI != 0xd156b3c4 || back != area || ptmsi != 0xd1a2b3c4 {
		t.Errorf("the P-TMSI maps to %v", mapped)
	}
	for n := range 256 {
		if ti := (umts.TransactionID{Value: uint8(n / 2), ToOriginator: n%2 == 1}); interrat.ParseTI(interrat.EncodeTI(ti), 5) != ti {
			t.Errorf("%v does not come back", ti)
		}
	}
}

func TestParametersToEUTRA(t *testing.T) {
	if b := parameters.Bytes(); b != [6]byte{1, 2, 3, 4, 0x12, 0x0b} || interrat.ParseToEUTRA(b) != parameters {
		t.Errorf("got %x", b)
	}
}

func TestATokenHoldsOnceAndWithinItsWindow(t *testing.T) {
	for lost, want := range map[int]bool{0: true, 15: true, 16: false} {
		ue, mme := context(security.UE, 1), context(security.Network, 1)
		var d interrat.Departure
		for range lost + 1 {
			d, _ = interrat.LeaveInIdle(ue, guti)
		}
		ck, _, ok := interrat.CheckToken(mme, d.Signature)
		if _, _, again := interrat.CheckToken(mme, d.Signature); ok != want || again || ok && ck.Hex() != d.CK.Hex() {
			t.Errorf("after %d lost: holds %v, again %v", lost, ok, again)
		}
	}
}

func TestTheUETakesAnOfferOnlyOnceAndOnlyForItsOwnKey(t *testing.T) {
	offer, _ := interrat.NewOffer(context(security.Network, 1))
	if bytes.Contains(offer.ForUE(), offer.KeNB.Bytes()) {
		t.Error("the RNC would see K_eNB")
	}
	moved, ue := offer, context(security.UE, 1)
	moved.Count += 1000
	for _, c := range []struct {
		name   string
		offer  interrat.Offer
		native *nassec.Context
		cached bool
	}{
		{"a changed COUNT", moved, ue, false},
		{"another key under the KSI", offer, context(security.UE, 9), false},
		{"no context", offer, nil, false},
		{"the offer", offer, ue, true},
		{"a replay", offer, ue, false},
	} {
		a, err := interrat.Arrive(parameters.Bytes(), c.offer.ForUE(), c.native, keys)
		choice, _ := interrat.ParseChoice(a.Confirm)
		if err != nil || (a.KeNB.Hex() == offer.KeNB.Hex()) != c.cached || choice.KSI != a.Context.KSI() || choice.KSI.IsMapped() == c.cached {
			t.Errorf("%s: the choice is %v, with error %v", c.name, choice.KSI, err)
		}
	}
	if _, err := interrat.Arrive(interrat.ToEUTRA{Algorithms: algorithms, KSI: nassec.Mapped | 4}.Bytes(), nil, ue, keys); err == nil {
		t.Error("an unknown KSI gave keys")
	}
}

func FuzzExtension(f *testing.F) {
	offer, _ := interrat.NewOffer(context(security.Network, 1))
	f.Add(offer.ForUE())
	f.Add(interrat.Choice{KSI: 2}.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		interrat.ParseChoice(b)
		interrat.ParseTI(b, 5)
		_, _ = interrat.Arrive([6]byte(append(bytes.Clone(b), 0, 0, 0, 0, 0, 0)), b, context(security.UE, 1), keys)
	})
}
