package mme

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node"
)

// flood starts attaches that nobody will finish, and sorts what the MME sends back.
func (s *station) flood(count int) (challenged int, rejects []*eps.AttachReject, reductions []int) {
	p := s.phone(3)
	for range count {
		p.open(p.attachRequest())
	}
	s.settle()
	for _, msg := range s.inbox {
		switch msg := msg.(type) {
		case *s1ap.OverloadStart:
			reductions = append(reductions, int(*msg.TrafficLoadReductionIndication))
		case *s1ap.DownlinkNASTransport:
			if reject, ok := read[eps.Message](p, msg.NASPDU).(*eps.AttachReject); ok {
				rejects = append(rejects, reject)
			} else {
				challenged++
			}
		}
	}
	s.inbox = nil
	return challenged, rejects, reductions
}

func TestAFloodIsShedAndStarvesNoOne(t *testing.T) {
	b := newBed(t, "max-backlog=40")
	noisy, calm := b.enb(1), b.enb(1)
	registered := noisy.phone(1).attach().goIdle()

	challenged, rejects, reductions := noisy.flood(200) // five times the limit
	equal(t, "attaches taken", challenged, 40)
	equal(t, "attaches rejected", len(rejects), 160)
	equal(t, "Overload Starts", len(reductions), 1)
	waits := map[time.Duration]bool{}
	for _, reject := range rejects {
		equal(t, "the cause", reject.Cause, eps.EMMCongestion)
		wait, _ := reject.T3346.Duration()
		if waits[wait] = true; wait < 30*time.Second || wait > time.Minute {
			t.Fatalf("T3346 is %v", wait)
		}
	}
	if len(waits) < 5 {
		t.Errorf("the UEs would return together: %v", waits)
	}
	b.explains("attach-rejected", "max-backlog is 40")

	registered.connect() // on the flooding eNB itself
	calm.phone(2).attach()
	calm.quiet()
	b.gauge("registered_ues", 2)
	b.gauge("backlog", 40)
	b.drains()
}

func TestWithoutALimitAFloodIsHeldInFull(t *testing.T) {
	b := newBed(t, "max-backlog=1000000")
	challenged, _, _ := b.enb(1).flood(200)
	equal(t, "attaches taken", challenged, 200)
}

func TestTheReductionRisesAndFallsInSteps(t *testing.T) {
	b := newBed(t, "max-backlog=8", "timers.t3460=1s")
	s := b.enb(1)
	_, _, reductions := s.flood(8)
	b.world.Loop.RunFor(time.Minute) // the challenges run out after 5 s
	for _, msg := range s.inbox {
		switch msg := msg.(type) {
		case *s1ap.OverloadStart:
			reductions = append(reductions, int(*msg.TrafficLoadReductionIndication))
		case *s1ap.OverloadStop:
			reductions = append(reductions, 0)
		}
	}
	equal(t, "the number of steps", len(reductions), 6)
	equal(t, "the reductions", [6]int(reductions), [6]int{30, 60, 90, 60, 30, 0})
	s.inbox = nil
	s.phone(1).attach()
}

func TestRefusalsAreCounted(t *testing.T) {
	b := newBed(t, "max-backlog=1")
	s := b.enb(1)
	s.flood(501)
	equal(t, "warnings", len(b.world.Events.Find("", "attach-rejected")), 500)
	equal(t, "the count", b.host.Env.Outcomes()[node.Outcome{Procedure: "attach", Result: "rejected"}], 500)
}

func TestOffloadPagesAndReleasesForLoadBalancing(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	idle, stays := s.phone(1).attach().goIdle(), s.phone(2).attach()
	wait := b.ctl("offload", "count=1")
	expect[*s1ap.Paging](s)
	idle.connect()
	equal(t, "the cause", idle.released(), "load-balancing-tau-required")
	b.must(wait())
	stays.stillServed()

	if err := b.ctl("offload", "imsi="+string(idle.imsi))(); err == nil { // it answers no paging now
		t.Error("an unreachable UE counted as moved")
	}
}
