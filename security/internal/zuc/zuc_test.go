package zuc

import (
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/keystreamtest"
)

func TestKeystream(t *testing.T) {
	var g generator
	keystreamtest.Check(t, "zuc", func(key, iv []byte) {
		g = generator{}
		g.start((*[16]byte)(key), keystreamtest.Words(iv))
	}, func(z *[16]uint32) { g.clock(z, 16, 0) })
}
