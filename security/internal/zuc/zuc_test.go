package zuc

import (
	"encoding/binary"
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
	}](t, "vectors/zuc.json")
	if len(file.Vectors) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range file.Vectors {
		var g generator
		var z [16]uint32
		var stream []uint32
		g.start((*[16]byte)(v.Key), words(v.IV))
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
