package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// Go lets garbage grow to the size of the live heap, which doubles the memory of a million idle UEs. A daemon
// allows that much only up to fullHeadroom bytes, and never less than leastPercent of the heap.
const (
	fullHeadroom = 320 << 20
	leastPercent = 25
)

func garbagePercent(live uint64) int {
	return int(min(100, max(leastPercent, 100*fullHeadroom/max(live, 1))))
}

// limitGarbage leaves the collector alone if the user has tuned it.
var limitGarbage = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		paceCollector(100)
	}
})

// paceCollector runs again after each collection.
func paceCollector(percent int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if wanted := garbagePercent(live[0].Value.Uint64()); wanted != percent {
		percent = wanted
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*byte), paceCollector, percent)
}
