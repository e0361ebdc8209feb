// Package keystreamtest checks the generators of SNOW 3G and ZUC against their published keystreams.
package keystreamtest

import (
	"encoding/binary"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

// Words reads a key or an IV as a generator takes it.
func Words(b []byte) (w [4]uint32) {
	for i := range w {
		w[i] = binary.BigEndian.Uint32(b[4*i:])
	}
	return w
}

// Check calls start for each vector of an algorithm, and then clock for each 16 words that it needs.
func Check(t *testing.T, algorithm string, start func(key, iv []byte), clock func(z *[16]uint32)) {
	for _, v := range shareddata.Vectors[struct {
		Source  string
		Key, IV shareddata.Hex
		Words   []struct {
			Index int
			Word  shareddata.Hex
		} `json:"keystream_words"`
	}](t, algorithm) {
		var z [16]uint32
		var stream []uint32
		start(v.Key, v.IV)
		for _, w := range v.Words {
			for len(stream) < w.Index {
				clock(&z)
				stream = append(stream, z[:]...)
			}
			if got := stream[w.Index-1]; got != binary.BigEndian.Uint32(w.Word) {
				t.Errorf("%s, word %d: got %08x, want %x", v.Source, w.Index, got, w.Word)
			}
		}
	}
}
