package mme

import (
	"runtime"
	"testing"
)

const benchmarkUEs = 20_000

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// BenchmarkIdleUE reports the Go heap that a registered idle UE holds in the
// MME, the embedded HSS and the gateway together.
func BenchmarkIdleUE(b *testing.B) {
	for b.Loop() {
		bed := newBed(b)
		s := bed.enb(1)
		before := liveHeap()
		for number := range benchmarkUEs {
			s.TestUE(1 + number).Attach().GoIdle()
			s.Received, s.Streams = nil, nil
		}
		b.ReportMetric(float64(liveHeap()-before)/benchmarkUEs, "heap-B/UE")
		b.ReportMetric(0, "ns/op") // most of the time is the scripted peers'
		bed.Gauge("registered_ues", benchmarkUEs)
	}
}
