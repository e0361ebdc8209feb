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
// the same rule collects after every few hundred attaches. So while collections come within busyTime of each
// other, there may be busyHeadroom bytes.
const (
	fullHeadroom = 320 << 20
	leastPercent = 25
	busyHeadroom = 64 << 20
	busyTime     = 10 * time.Second
	// leastHeap is the size that Go takes for any smaller heap.
	leastHeap = 4 << 20
)

// Garbage is how much garbage a process allows: fullHeadroom, or Headroom bytes
// if that is more, within two percentages of its live heap.
type Garbage struct {
	Headroom    uint64
	Least, Most int
}

func (g Garbage) percent(live uint64, busy bool) int {
	percentOf := func(headroom uint64) int { return int(100 * headroom / max(live, leastHeap)) }
	percent := min(g.Most, max(g.Least, percentOf(max(g.Headroom, fullHeadroom))))
	if busy {
		return max(percent, percentOf(busyHeadroom))
	}
	return percent
}

// Limit paces the collector for the rest of the process's life, unless the user has tuned it.
func (g Garbage) Limit() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		g.pace(pacing{percent: 100})
	}
}

var limitGarbage = sync.OnceFunc(Garbage{Least: leastPercent, Most: 100}.Limit)

// pacing is what was set at the last collection, and when.
type pacing struct {
	percent int
	at      time.Time
}

// pace runs again after each collection.
func (g Garbage) pace(last pacing) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	next := pacing{g.percent(live[0].Value.Uint64(), time.Since(last.at) < busyTime), time.Now()}
	if next.percent != last.percent {
		debug.SetGCPercent(next.percent)
	}
	runtime.AddCleanup(new(*byte), g.pace, next)
}
