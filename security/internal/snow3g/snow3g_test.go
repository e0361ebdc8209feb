package snow3g

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func words(b []byte) (w [4]uint32) {
	for i := range w {
		w[i] = binary.BigEndian.Uint32(b[4*i:])
	}
	return w
}

func TestKeystream(t *testing.T) {
	file := shareddata.JSON[struct {
		Vectors []struct {
			Source  string
			Key, IV shareddata.Hex
			Words   []struct {
				Index int
				Word  shareddata.Hex
			} `json:"keystream_words"`
		}
	}](t, "vectors/snow3g.json")
	if len(file.Vectors) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range file.Vectors {
		var g generator
		var z [16]uint32
		var stream []uint32
		g.start(words(v.Key), words(v.IV))
		for _, w := range v.Words {
			for len(stream) < w.Index {
				g.clock(&z, 16, 0)
				stream = append(stream, z[:]...)
			}
			if got := stream[w.Index-1]; got != binary.BigEndian.Uint32(w.Word) {
				t.Errorf("%s, word %d: got %08x, want %x", v.Source, w.Index, got, w.Word)
			}
		}
	}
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
