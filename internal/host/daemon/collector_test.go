package daemon

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestGarbageIsLimitedOnlyBesideALargeHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	limitGarbage()
	await := func(what string, holds func(percent uint64) bool) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for limit := time.Now().Add(time.Minute); ; runtime.GC() {
			metrics.Read(sample)
			if holds(sample[0].Value.Uint64()) {
				return
			} else if time.Now().After(limit) {
				t.Fatalf("%s, garbage may be %d%% of it", what, sample[0].Value.Uint64())
			}
		}
	}
	large := make([]byte, 4*fullHeadroom) // never touched, so it takes no memory
	await("beside a large heap", func(percent uint64) bool { return percent <= 25 })
	runtime.KeepAlive(large)
	await("beside a small heap", func(percent uint64) bool { return percent >= 100 })
}

func TestASmallHeapGetsMoreGarbageOnlyWhileBusy(t *testing.T) {
	g := Garbage{Least: leastPercent, Most: 100}
	const mib = 1 << 20
	must.Equal(t, "the percentage of 1 MiB at rest", g.percent(mib, mib), 100)
	must.Equal(t, "the percentage of 1 MiB under some load", g.percent(mib, 8*mib), 200)
	must.Equal(t, "the percentage of 16 MiB under full load", g.percent(16*mib, 200*mib), 400)
	must.Equal(t, "the percentage of 128 MiB under full load", g.percent(128*mib, 200*mib), 100)
}
