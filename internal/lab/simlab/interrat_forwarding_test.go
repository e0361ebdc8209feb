package simlab_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

func TestAHandoverBetweenSystemsLosesNoPacket(t *testing.T) {
	eachSeed(t, 6, func(seed uint64) {
		mode := []string{"fresh", "cached", "mapped"}[seed%3]
		r := withJitter(t, seed, "inter-rat-keys="+mode, "link.delay=9ms", "umts.link.delay=9ms")
		for _, move := range []struct {
			from        *simlab.Node
			command, to string
		}{{r.ENB, "handover psc=1", "umts"}, {r.RNC, "handover pci=1", "lte"}, {r.ENB, "handover psc=1", "umts"}} {
			up, down := r.streamsBetween(r.UE, r.Gateway, 5*time.Millisecond)
			r.Loop.RunFor(100 * time.Millisecond)
			r.do(move.from, move.command)
			r.Loop.RunFor(time.Second)
			up.Stop()
			down.Stop()
			r.Loop.RunFor(2 * time.Second)
			r.agree(move.to)
			// Only what was on the air at the command, or whose acknowledgement was, can come twice.
			if up.Received != up.Sent || down.Received != down.Sent || up.Duplicated+down.Duplicated > 10 {
				r.fatal("%s, to %s: uplink: %v; downlink: %v", mode, move.to, up.Err(), down.Err())
			}
		}
	})
}
