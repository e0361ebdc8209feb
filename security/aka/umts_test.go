package aka_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/aka"
)

func TestQuintet(t *testing.T) {
	q := aka.NewQuintet(milenage(), rand, 0xff9bb4d0b607, 0xb9b9)
	got := fmt.Sprintf("%x %s %s %v %x %x", q.XRES.Bytes(), q.CK.Hex(), q.IK.Hex(), q.AUTN.AMF(), q.XRES.SRES(), aka.Kc(q.CK, q.IK))
	if got != "a54211d5e3ba50bf b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441 39b9 46f8416a eae4be823af9a08b" {
		t.Error(got)
	}
}

func TestOneUSIMServesThreeNodes(t *testing.T) {
	milenage := milenage()
	usim := aka.NewUSIM(milenage, 0)
	cs, ps := aka.NewQuintet(milenage, rand, aka.SQN(32).WithIND(1), 0), aka.NewQuintet(milenage, rand, aka.SQN(64).WithIND(2), 0)
	eps := aka.NewVector(milenage, rand, 96, 0, plmn)

	must.Get(usim.Authenticate(eps.RAND, eps.AUTN, plmn))
	_, err := usim.Authenticate(ps.RAND, ps.AUTN, plmn)
	must.FailWith(t, err, aka.ErrNonEPS)      // LTE takes no quintet
	for _, q := range []aka.Quintet{ps, cs} { // newest first
		if r := must.Get(usim.AuthenticateUMTS(q.RAND, q.AUTN)); r.RES != q.XRES || r.CK != q.CK || r.IK != q.IK || !r.KASME.IsZero() {
			t.Error("the USIM and the network differ")
		}
	}
	for _, autn := range []aka.AUTN{cs.AUTN, eps.AUTN} {
		_, err := usim.AuthenticateUMTS(rand, autn)
		if sync, ok := errors.AsType[*aka.SyncError](err); !ok || must.Get(aka.RecoverSQN(milenage, rand, sync.AUTS)) != 96 {
			t.Errorf("a replay gave %v", err)
		}
	}
	cs.AUTN[15]++
	_, err = usim.AuthenticateUMTS(rand, cs.AUTN)
	must.FailWith(t, err, aka.ErrMACFailure)
}
