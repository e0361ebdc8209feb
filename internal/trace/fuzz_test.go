package trace_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// seeds are the air and core captures of an eventful run of each system.
func seeds(t testing.TB) (pairs [][2][]byte) {
	for _, ciphering := range []string{"0", "2"} { // in the clear, damage reaches the decoders
		l := start(t, 1, 2, "next-hop=cell-bound", "ciphering=eea"+ciphering).attach()
		l.handOver("pci=2")
		l.MME.Go("rekey")
		l.handOver("pci=1", "via=s1")
		l.UE.Go("fail-link")
		l.UE.Go("ping", "to=10.45.0.1", "count=1")
		l.Loop.RunFor(time.Second)
		u := startUMTS(1, "rnc.ciphering=uea"+ciphering, "umts-ciphering=uea"+ciphering)
		u.play(time.Second, "ue status", "sgsn rekey", "ue umts-fail-link", "ue ping to=10.45.0.1 count=1")
		pairs = append(pairs, [2][]byte{l.Air(), l.Core()}, [2][]byte{u.Air(), u.Core()})
	}
	return pairs
}

func traceToNowhere(air, core []byte) {
	_, _ = trace.Run(context.Background(), tracetest.Inputs(air, core), trace.Options{Keys: tracetest.Keys()},
		output.NewLadder(io.Discard), output.NewJSON(io.Discard), must.Get(output.NewPlain(io.Discard)), report.New(io.Discard))
}

func FuzzTrace(f *testing.F) {
	for _, pair := range seeds(f) {
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(_ *testing.T, air, core []byte) { traceToNowhere(air, core) })
}

// Damage to the file's framing ends a trace early, so this spoils only the packets.
func TestDamagedPacketsNeverPanic(t *testing.T) {
	need.LongRun(t)
	t.Parallel()
	pairs := seeds(t)
	for seed := range 8 * *schedules {
		random := rand.New(rand.NewPCG(seed, 0))
		var spoilt [2][]byte
		for i, file := range pairs[seed%4] {
			spoilt[i] = bytes.Clone(file)
			for rest, share := spoilt[i], 2+random.IntN(30); len(rest) > 0; {
				const before, after = 28 + 28, 4 // the block's fields, and IP and UDP
				size := int(rest[4]) | int(rest[5])<<8
				if rest[0] == 6 && random.IntN(share) == 0 {
					rest[before+random.IntN(size-before-after)] ^= byte(1 << random.IntN(8) * (1 + 2*random.IntN(2)))
				}
				rest = rest[size:]
			}
		}
		traceToNowhere(spoilt[0], spoilt[1])
	}
}
