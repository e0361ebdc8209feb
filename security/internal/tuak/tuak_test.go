package tuak

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func TestConformanceVectors(t *testing.T) {
	type vector struct {
		Source                                                           string
		K, RAND, SQN, AMF, TOP, TOPc, F1, F1Star, F2, F3, F4, F5, F5Star shareddata.Hex
		Iterations                                                       int `json:"keccak_iterations"`
	}
	like := func(b []byte) []byte { return make([]byte, len(b)) }
	for _, v := range shareddata.Vectors[vector](t, "tuak") {
		k, rand := Key{v.K, TOPc(v.K, [32]byte(v.TOP), v.Iterations), v.Iterations}, [16]byte(v.RAND)
		f1, f1Star, f2, f3, f4 := like(v.F1), like(v.F1Star), like(v.F2), like(v.F3), like(v.F4)
		k.F1(f1, rand, [6]byte(v.SQN), [2]byte(v.AMF))
		k.F1Star(f1Star, rand, [6]byte(v.SQN), [2]byte(v.AMF))
		f5, f5Star := k.F2345(f2, f3, f4, rand), k.F5Star(rand)
		want := [][]byte{v.TOPc, v.F1, v.F1Star, v.F2, v.F3, v.F4, v.F5, v.F5Star}
		for i, got := range [][]byte{k.TOPc[:], f1, f1Star, f2, f3, f4, f5[:], f5Star[:]} {
			if !bytes.Equal(got, want[i]) {
				t.Errorf("%s, output %d: got %x, want %x", v.Source, i, got, want[i])
			}
		}
	}
}
