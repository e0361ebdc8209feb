package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// Go lets garbage grow to the size of the live heap, which doubles the memory of a million idle UEs. A daemon
// allows that much only up to fullHeadroom bytes, and never less than leastPercent of the heap. With a small heap,
// the same rule collects after every few hundred attaches. So there may always be what the process
// allocates in leastInterval, up to busyHeadroom bytes. More would only touch fresh pages, which costs too.
const (
	fullHeadroom  = 320 << 20
	leastPercent  = 25
	busyHeadroom  = 64 << 20
	leastInterval = 500 * time.Millisecond
	// leastHeap is the size that Go takes for any smaller heap.
	leastHeap = 4 << 20
)

// Garbage is how much garbage a process allows: fullHeadroom, or Headroom bytes
// if that is more, within two percentages of its live heap.
type Garbage struct {
	Headroom    uint64
	Least, Most int
}

// percent is given the live heap, and the bytes that are allocated in leastInterval.
func (g Garbage) percent(live, allocating uint64) int {
	percentOf := func(headroom uint64) int { return int(100 * headroom / max(live, leastHeap)) }
	percent := min(g.Most, max(g.Least, percentOf(max(g.Headroom, fullHeadroom))))
	return max(percent, percentOf(min(allocating, busyHeadroom)))
}

// Limit paces the collector for the rest of the process's life, unless the user has tuned it.
func (g Garbage) Limit() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		g.pace(pacing{percent: 100})
	}
}

var limitGarbage = sync.OnceFunc(Garbage{Least: leastPercent, Most: 100}.Limit)

// pacing is what was set at a collection, and how much had been allocated by when.
type pacing struct {
	percent   int
	allocated uint64
	at        time.Time
}

// pace runs again after each collection.
func (g Garbage) pace(last pacing) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(heap)
	next := pacing{allocated: heap[1].Value.Uint64(), at: time.Now()}
	intervals := float64(max(next.at.Sub(last.at), time.Microsecond)) / float64(leastInterval)
	next.percent = g.percent(heap[0].Value.Uint64(), uint64(float64(next.allocated-last.allocated)/intervals))
	if next.percent != last.percent {
		debug.SetGCPercent(next.percent)
	}
	runtime.AddCleanup(new(*byte), g.pace, next)
}
