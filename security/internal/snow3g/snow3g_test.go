package snow3g

import (
	"math/rand/v2"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/keystreamtest"
)

func TestKeystream(t *testing.T) {
	var g generator
	keystreamtest.Check(t, "snow3g", func(key, iv []byte) {
		g = generator{}
		g.start(keystreamtest.Words(key), keystreamtest.Words(iv))
	}, func(z *[16]uint32) { g.clock(z, 16, 0) })
}

// Dense operands are where the carries of mul64 would overflow.
func TestMul64AgainstTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	a, b := ^uint64(0), ^uint64(0)
	for range 10000 {
		var want uint64
		for i, v := 0, a; i < 64; i, v = i+1, v<<1^v>>63*0x1b {
			want ^= b >> i & 1 * v
		}
		if got := mul64(a, b); got != want {
			t.Fatalf("%x * %x = %x, want %x", a, b, got, want)
		}
		a, b = random.Uint64()|random.Uint64()|random.Uint64(), random.Uint64()|random.Uint64()
	}
}
