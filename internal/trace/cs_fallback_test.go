package trace_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// From its second call on, a UE is not challenged and gives only the TMSI that it got in LTE.
func TestTheKeysOfEachCallAfterAFallbackAreChecked(t *testing.T) {
	n := simlab.NewCSFallback(1, "ue.count=2", "ue.tun=none")
	tap := tracetest.NewTap(n.World)
	n.Loop.RunFor(3 * time.Second)
	for _, from := range []int{1, 2, 1} {
		for _, line := range []string{"ue call imsi=00101000000000%d number=+1555000000" + fmt.Sprint(3-from), "ue hang-up imsi=00101000000000%d"} {
			must.Succeed(t, n.Wait(n.Give(fmt.Sprintf(line, from))))
			n.Loop.RunFor(2 * time.Second)
		}
	}
	for view, captures := range map[string][][]byte{"air": {tap.Air()}, "core": {tap.Core()}, "both": {tap.Air(), tap.Core()}} {
		result := tracetest.Run(t, tracetest.Keys(), captures...)
		wantVerified(t, view, result)
		if len(result.UEs) != 2 || result.Lost > 0 {
			t.Errorf("%s: want two UEs, and no COUNT that a NAS token spent taken for lost:\n%s", view, ladder(result))
		}
		setups := 0
		for _, m := range result.All {
			if slices.ContainsFunc(m.Layers, func(l verdict.Layer) bool { return l.Name == "Setup" }) && m.Status() == verdict.Verified {
				setups++
			}
		}
		if view != "core" {
			must.Equal(t, view+": the Setup messages with a verified MAC-I", setups, 6)
		}
	}
}
