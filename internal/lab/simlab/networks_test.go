package simlab_test

import (
	"testing"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

func TestTheCoreIsGivenTheKeysThatAUEIsDescribedWith(t *testing.T) {
	const half = "000102030405060708090a0b0c0d0e0f"
	for _, keys := range []string{"k: " + half, "op: " + half, "top: " + half + half, "tuak-res-bits: 128, topc: " + half + half} {
		l := simlab.Describe(1, "{mme: {}, enb: {}, ue: {attach: false, "+keys+"}}")
		l.Start("mme")
		l.Start("enb")
		if err := l.Start("ue").Do("attach"); err != nil {
			t.Errorf("%s: %v", keys, err)
		}
	}
}
