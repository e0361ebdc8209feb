package simlab_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// 500 UEs attach at once to an MME that may let in 20 at a time, while one that is registered comes and goes.
func TestAnAttachStormIsShedAndEndsWithAllAttached(t *testing.T) {
	const first = "imsi=001010000000001"
	r := start(t, 1, 1, "max-backlog=20", "ue.count=501", "ue.attach=false", "attach-rate=10000", "ue.timers.t3346=10s", "ue.timers.t3402=20s",
		"subscribers=[{imsi: '001010000000001', k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf, count: 501}]")
	r.Latency = 20 * time.Millisecond
	r.Loop.RunFor(time.Second)
	r.do(r.UE, "attach "+first)
	for _, row := range simlab.Ask[[]struct{ IMSI string }](r.UE, "ues")[1:] {
		r.UE.Go("attach", "imsi="+row.IMSI)
	}
	for range 20 {
		r.do(r.MME, "release "+first)
		r.Loop.RunFor(300 * time.Millisecond)
		r.do(r.UE, "ping to=10.45.0.1 count=1 timeout=1s "+first)
	}
	peak := 0
	all := r.Loop.RunUntil(20*time.Minute, func() bool {
		gauges := r.MME.Gauges()
		peak = max(peak, gauges["backlog"])
		return gauges["registered_ues"] == 501
	})
	if !all || peak > 20 {
		r.fatal("the backlog reached %d, and the MME has %v", peak, r.MME.Gauges())
	}
	r.Loop.RunFor(5 * time.Second)
	r.expectSome("mme", "attach-rejected")
	for _, event := range []string{"overload-started", "rrc-rejected", "overload-stopped"} {
		r.expectSome("enb1", event)
	}
}
