package load

import (
	"math"
	"math/bits"
	"time"
)

// Each doubling of latency has 2^precision buckets, so a quantile is at most 3% too high.
const (
	precision = 5
	// longest is 2^longest µs, over an hour. The last bucket takes what is longer.
	longest = 32
	buckets = (longest - precision + 1) << precision
)

// histogram counts latencies in a fixed amount of memory.
type histogram struct {
	counts [buckets]uint64
	total  uint64
	max    time.Duration
}

func (h *histogram) add(d time.Duration) {
	micros := uint64(min(max(d.Microseconds(), 0), 1<<longest-1))
	shift := max(bits.Len64(micros)-precision-1, 0)
	h.counts[shift<<precision+int(micros>>shift)]++
	h.total++
	h.max = max(h.max, d)
}

func (h *histogram) merge(other *histogram) {
	for i, n := range other.counts {
		h.counts[i] += n
	}
	h.total += other.total
	h.max = max(h.max, other.max)
}

// quantile returns a latency that the fraction q of them did not exceed.
func (h *histogram) quantile(q float64) time.Duration {
	left := max(uint64(math.Ceil(q*float64(h.total))), 1)
	for i, n := range h.counts[:buckets-1] {
		if n >= left {
			shift := max(i>>precision-1, 0)
			return min(time.Duration((i-shift<<precision+1)<<shift)*time.Microsecond, h.max)
		}
		left -= n
	}
	return h.max
}
