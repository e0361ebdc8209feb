package per_test

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/keyhop/keyhop/asn1/internal/sample"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestLengthsCannotForceAllocation(t *testing.T) {
	for claim, c := range map[string]struct {
		input []byte
		v     per.Value
	}{
		"4 MB of items":          {[]byte{0xff, 0xff, 1, 2, 3}, new(sample.Blocks)},
		"64 KB of octets":        {[]byte{0xc4, 1, 2, 3}, new(sample.Blob)},
		"6 million empty items":  {append([]byte{0, 100}, bytes.Repeat([]byte{0xff}, 200)...), new(sample.Nothings)},
		"64 K of further items ": {append(append([]byte{0xc1}, make([]byte, 2048)...), 0xc4), new(sample.Flags)},
	} {
		var err error
		least := ^uint64(0) // of several runs, as one may have to make a decoder
		for range 20 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			err = per.Aligned.Unmarshal(c.input, c.v)
			runtime.ReadMemStats(&after)
			least = min(least, after.TotalAlloc-before.TotalAlloc)
		}
		if err == nil || least > uint64(4096+8*len(c.input)) {
			t.Errorf("a claim of %s cost %d bytes and gave %v", claim, least, err)
		}
	}
}

func TestNestingLimit(t *testing.T) {
	chain := &sample.Chain{}
	for range per.MaxDepth - 1 {
		chain = &sample.Chain{Next: chain}
	}
	roundTrip(t, per.Unaligned, chain)

	// Without the limit, the first would take eight million stack frames and the second never end.
	decodeErr := per.Unaligned.Unmarshal(bytes.Repeat([]byte{0xff}, 1<<20), chain)
	chain.Next = chain
	_, encodeErr := per.Unaligned.Append(nil, chain)
	for _, err := range []error{decodeErr, encodeErr} {
		must.FailSaying(t, err, "nested more than")
	}
}
