package aesmode

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAssemblyMatchesPortable(t *testing.T) {
	if !hasHardware {
		t.Skip("no assembly for this processor")
	}
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	for size := range 4200 { // past 256 blocks, where the counter carries
		var key [16]byte
		message := make([]byte, 1+size)[1:] // unaligned
		_, _ = source.Read(key[:])
		_, _ = source.Read(message)
		prefix, software := random.Uint64(), newSoftware(key)

		got, want := make([]byte, size+1), make([]byte, size+1) // the last octet must stay zero
		CTR(&key, nil, prefix, got, message)
		CTR(&key, software, prefix, want, message)
		if !bytes.Equal(got, want) {
			t.Fatalf("CTR differs at %d octets", size)
		}
		for _, length := range []int{size, 8 * size} {
			if CMAC(&key, nil, prefix, message[:(length+7)/8], length) != CMAC(&key, software, prefix, message, length) {
				t.Fatalf("CMAC differs at %d bits", length)
			}
		}
	}
}
