package simlab_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// give starts a command on the kind of node that its first word names.
func (r rig) give(line string) *simlab.Call {
	words := strings.Fields(line)
	n := map[string]*simlab.Node{"mme": r.MME, "ue": r.UE}[words[0]]
	if n == nil && r.ue().RRC.PCI == 0 {
		return &simlab.Call{Done: true}
	} else if n == nil {
		n = r.serving()
	}
	r.UE.Env.Log.Info("test", "gives", line)
	return n.Go(words[1], words[2:]...)
}

// recovers mends the links and checks that all ends well, without help: every
// command is answered, and UE and network come to agree.
func (r rig) recovers(calls []*simlab.Call) {
	r.t.Helper()
	r.OnSCTP, r.OnUDP = nil, nil
	r.do(r.UE, "link loss=0 jitter=0s")
	r.Loop.RunFor(45 * time.Second)
	if !r.Loop.RunUntil(3*time.Minute, func() bool { return !slices.ContainsFunc(calls, func(c *simlab.Call) bool { return !c.Done }) }) {
		r.fatal("a command was never answered")
	}
	// A UE that was detached, or has given up for T3402, is switched on. One that
	// missed its detach finds out when it next turns to the network.
	for range 3 {
		r.UE.Go("attach")
		r.Loop.RunFor(5 * time.Second)
		if r.UE.Do("connect") == nil {
			break
		}
		r.Loop.RunFor(20 * time.Second)
	}
	r.agree()
	r.handOver(r.ue().RRC.PCI%100%len(r.ENBs)+1, "x2") // the chains agree too
	r.handOver(r.ue().RRC.PCI%100%len(r.ENBs)+1, "x2")
	r.agree()
	r.leaksNothing()
}

func TestAnyScheduleOfLossAndReorderingEndsInAgreement(t *testing.T) {
	lines := []string{
		"mme rekey", "mme release", "mme page", "mme reallocate-guti", "mme add-bearer qci=5 filter=icmp", "mme remove-bearer",
		"mme detach reattach=true", "enb release", "ue update", "ue update active=true", "ue connect", "ue fail-link",
		"ue detach", "ue detach switch-off=true", "ue attach", "ue attach", "ue ping to=10.45.0.1 count=3 interval=20ms",
		"ue ping to=10.45.0.1 count=3 interval=20ms", "enb handover pci=101", "enb handover pci=2", "enb handover pci=1 via=s1",
	}
	eachSeed(t, 2000, func(seed uint64) {
		r := start(t, seed, 2, append(nextHopSettings[seed%6], "inactivity=5s")...)
		r.SCTPJitter = time.Duration(r.Rand.IntN(20)) * time.Millisecond
		r.do(r.UE, fmt.Sprintf("link loss=%.2f jitter=%dms", r.Rand.Float64()*0.4, r.Rand.IntN(60)))
		var calls []*simlab.Call
		for range 12 {
			r.pause([]time.Duration{30 * time.Millisecond, time.Second, 3 * time.Second}[r.Rand.IntN(3)])
			calls = append(calls, r.give(lines[r.Rand.IntN(len(lines))]))
		}
		r.recovers(calls)
	})
}

func TestHandoverCollidesWithEveryOtherProcedure(t *testing.T) {
	rivals := []string{"mme rekey", "ue update", "ue detach", "mme detach", "mme add-bearer qci=5 filter=icmp", "mme release", "ue fail-link"}
	eachSeed(t, 840, func(seed uint64) {
		r := attached(t, seed, 2, nextHopSettings[seed%6]...)
		r.SCTPJitter = 8 * time.Millisecond
		r.do(r.UE, "link jitter=3ms")
		lines := []string{fmt.Sprintf("enb handover pci=%d via=%s", []int{2, 2, 101}[r.Rand.IntN(3)], r.anyRoute()), rivals[seed%7]}
		r.Rand.Shuffle(2, func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		first := r.give(lines[0])
		r.pause(50 * time.Millisecond)
		calls := []*simlab.Call{first, r.give(lines[1])}

		r.Loop.RunFor(20 * time.Second)
		if detached := strings.Contains(rivals[seed%7], "detach"); !detached {
			r.expect(1, "ue", "attached")
			r.agree()
		} else if r.MME.Gauges()["registered_ues"] != 0 || r.ue().State == "registered" {
			r.fatal("the detach was lost")
		}
		r.recovers(calls)
	})
}

// The nth message of the handover, on whichever interface, is the first not to
// arrive: either it alone, or all on its link for a while.
func TestHandoverFailsAtEachStep(t *testing.T) {
	eachSeed(t, 720, func(seed uint64) {
		r := attached(t, seed, 2, nextHopSettings[seed%6]...)
		countdown, outage := int(seed/6%30), []time.Duration{0, 6 * time.Second}[seed/180%2]
		var cut sim.Packet
		var mended time.Time
		pass := func(p *sim.Packet) bool {
			if countdown--; countdown == -1 {
				cut, mended = *p, r.Loop.Now().Add(outage)
			}
			sameLink := p.From == cut.From && p.To == cut.To || p.From == cut.To && p.To == cut.From
			return !sameLink || r.Loop.Now().After(mended)
		}
		r.OnUDP, r.OnSCTP = pass, pass
		call := r.give("enb handover pci=2 via=" + []string{"x2", "s1"}[seed/360%2])
		r.Loop.RunFor(7 * time.Second)
		r.recovers([]*simlab.Call{call})
		r.expect(1, "ue", "attached")
	})
}
