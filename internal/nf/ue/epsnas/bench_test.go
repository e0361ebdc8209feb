package epsnas

import (
	"log/slog"
	"runtime"
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/aka"
)

// BenchmarkAttachedUE reports the memory that a connected UE's NAS, USIM and IP
// side hold. Its time includes the network's work.
func BenchmarkAttachedUE(b *testing.B) {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	r := newRig(b)
	env := r.host.Env
	env.Log, env.Keys, env.Audit = slog.New(slog.DiscardHandler), nil, nil
	var ues []*UE
	before := heap()
	for b.Loop() {
		r.ue = must.Get(New(mobility.Equipment{
			Env: env, IMSI: testIMSI, USIM: aka.NewUSIM(testKeys, 0), IP: &iphost.Host{Env: env},
			Admit: func(start func()) { start() }, Save: func(done func(error)) { done(nil) },
		}, &r.cfg, Record{}))
		r.as.Disconnect()
		r.ue.Bind(r.as)
		r.ue.CellChanged()
		r.register(r.startAttach())
		ues = append(ues, r.ue)
	}
	b.ReportMetric((heap()-before)/float64(len(ues)), "held-B/UE")
	r.Alike("the bearers", ues[0].bearerStatus(), eps.BearerStatus(0).With(5))
}
