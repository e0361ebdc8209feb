package mme

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

// flood starts attaches that nobody will finish, and sorts what the MME sends back.
func flood(s *tester.ENB, count int) (challenged int, rejects []*eps.AttachReject, reductions []int) {
	p := s.TestUE(3)
	for range count {
		p.Open(p.AttachRequest())
	}
	for _, msg := range s.Take() {
		switch msg := msg.(type) {
		case *s1ap.OverloadStart:
			reductions = append(reductions, int(*msg.TrafficLoadReductionIndication))
		case *s1ap.DownlinkNASTransport:
			if reject, ok := tester.Read[eps.Message](p, msg.NASPDU).(*eps.AttachReject); ok {
				rejects = append(rejects, reject)
			} else {
				challenged++
			}
		}
	}
	return challenged, rejects, reductions
}

func TestAFloodIsShedAndStarvesNoOne(t *testing.T) {
	b := newBed(t, "max-backlog=40")
	noisy, calm := b.enb(1), b.enb(1)
	registered := noisy.TestUE(1).Attach().GoIdle()

	challenged, rejects, reductions := flood(noisy, 200) // five times the limit
	tester.Equal(t, "attaches taken", challenged, 40)
	tester.Equal(t, "attaches rejected", len(rejects), 160)
	tester.Equal(t, "Overload Starts", len(reductions), 1)
	waits := map[time.Duration]bool{}
	for _, reject := range rejects {
		tester.Equal(t, "the cause", reject.Cause, eps.EMMCongestion)
		wait, _ := reject.T3346.Duration()
		waits[wait] = true
		if wait < 30*time.Second || wait > time.Minute {
			t.Fatalf("T3346 is %v", wait)
		}
	}
	if len(waits) < 5 {
		t.Errorf("the UEs would return together: %v", waits)
	}
	b.Explains("attach-rejected", "max-backlog is 40")

	registered.Connect() // on the flooding eNB itself
	calm.TestUE(2).Attach()
	calm.Quiet()
	b.Gauge("registered_ues", 2)
	b.Gauge("backlog", 40)
	b.drains()
}

func TestWithoutALimitAFloodIsHeldInFull(t *testing.T) {
	b := newBed(t, "max-backlog=1000000")
	challenged, _, _ := flood(b.enb(1), 200)
	tester.Equal(t, "attaches taken", challenged, 200)
}

func TestTheReductionRisesAndFallsInSteps(t *testing.T) {
	b := newBed(t, "max-backlog=8", "timers.t3460=1s")
	s := b.enb(1)
	_, _, reductions := flood(s, 8)
	b.Wait(time.Minute) // the challenges run out after 5 s
	for _, msg := range s.Take() {
		switch msg := msg.(type) {
		case *s1ap.OverloadStart:
			reductions = append(reductions, int(*msg.TrafficLoadReductionIndication))
		case *s1ap.OverloadStop:
			reductions = append(reductions, 0)
		}
	}
	tester.Equal(t, "the number of steps", len(reductions), 6)
	tester.Equal(t, "the reductions", [6]int(reductions), [6]int{30, 60, 90, 60, 30, 0})
	s.TestUE(1).Attach()
}

func TestRefusalsAreCounted(t *testing.T) {
	b := newBed(t, "max-backlog=1")
	s := b.enb(1)
	flood(s, 501)
	tester.Equal(t, "warnings", b.Count("", "attach-rejected"), 500)
	tester.Equal(t, "the count", b.host.Env.Outcomes()[node.Outcome{Procedure: "attach", Result: "rejected"}], 500)
}

func TestOffloadPagesAndReleasesForLoadBalancing(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	idle, stays := s.TestUE(1).Attach().GoIdle(), s.TestUE(2).Attach()
	wait := b.Ctl("offload", "count=1")
	tester.Expect[*s1ap.Paging](s)
	idle.Connect()
	tester.Equal(t, "the cause", idle.Released(), "load-balancing-tau-required")
	b.Must(wait())
	b.stillServed(stays)

	must.FailWith(t, b.Ctl("offload", "imsi="+string(idle.IMSI))(), errUnreachable) // it answers no paging now
}
