package daemon

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Memory is the answer to the command memory.
type Memory struct {
	// Heap is the Go objects that are in use, and RSS what the system holds for the process.
	Heap       uint64 `json:"heap_bytes"`
	RSS        uint64 `json:"rss_bytes"`
	Goroutines int    `json:"goroutines"`
	Timers     int    `json:"timers"`
}

func memoryCommand(l *loop.Loop) node.Command {
	return node.Command{
		Name: "memory", Help: "Collect garbage, then show the heap, resident size, goroutines and timers",
		NewParams: func() any { return new(node.None) },
		Run: func(_ any, reply func(any, error)) {
			var m Memory
			l.Offload(func() { m = measureMemory() }, func() {
				m.Timers = l.Timers()
				reply(m, nil)
			})
		},
	}
}

func measureMemory() Memory {
	runtime.GC() // twice in all, which empties the sync.Pools
	debug.FreeOSMemory()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return Memory{Heap: stats.HeapAlloc, RSS: ResidentSize(os.Getpid()), Goroutines: runtime.NumGoroutine()}
}

// ResidentSize returns a process's RSS in bytes, or 0 where the system does not say.
func ResidentSize(pid int) uint64 {
	var size, resident uint64
	if statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid)); err == nil {
		_, _ = fmt.Sscan(string(statm), &size, &resident)
	}
	return resident * uint64(os.Getpagesize())
}
