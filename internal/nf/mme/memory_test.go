package mme

import (
	"runtime"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
	"github.com/keyhop/keyhop/internal/nf/vlr"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const benchmarkUEs = 20_000

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// BenchmarkIdleUE reports the Go heap that a registered idle UE holds in the
// MME and the embedded HSS, VLR and gateway together.
func BenchmarkIdleUE(b *testing.B) {
	for b.Loop() {
		bed := newBed(b)
		bed.mme.UseVLR(must.Get(vlr.Start(bed.host.Env, smsc.DefaultConfig(), bed.PLMN, bed.home.HSS)))
		s := bed.enb(1)
		before := liveHeap()
		for number := range benchmarkUEs {
			p := s.TestUE(1 + number)
			p.OpenAfresh(combinedRequest(p))
			p.CompleteAttach()
			p.GoIdle()
			s.Received, s.Streams = nil, nil
		}
		b.ReportMetric(float64(liveHeap()-before)/benchmarkUEs, "heap-B/UE")
		b.ReportMetric(0, "ns/op") // most of the time is the scripted peers'
		bed.Gauge("registered_ues", benchmarkUEs)
	}
}
