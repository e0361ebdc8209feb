package trace_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

func TestACellUpdateThatFailsDropsTheCall(t *testing.T) {
	race := func(sync string) umtsRig {
		r := startUMTS(1, "smc-sync="+sync)
		r.Loop.RunFor(10 * time.Second)
		r.play(3*time.Second, "ue call number=100")
		r.play(time.Second, "ue umts-fault rb=2 kind=acks until=cell-update", "msc rekey", "ue umts-fail-link")
		r.Loop.RunFor(time.Minute)
		return r
	}
	r := race("off")
	for _, captures := range [][][]byte{{r.Air()}, {r.Air(), r.Core()}} {
		got := tracetest.Run(t, tracetest.Keys(), captures...)
		wantProcedure(t, got, "cell update", verdict.Unsuccessful, "under new keys", "did not answer CellUpdateConfirm")
		wantProcedure(t, got, "call", verdict.Unsuccessful, "under new keys", "the call dropped")
	}
	wantProcedure(t, tracetest.Run(t, noKeys(), r.Core()), "call", verdict.Unsuccessful, "released the connection")

	for _, sync := range []string{"indicator", "ue-trial"} {
		r = race(sync)
		r.play(10*time.Second, "ue hang-up")
		for _, got := range []*tracetest.Result{tracetest.Run(t, tracetest.Keys(), r.Air(), r.Core()), tracetest.Run(t, noKeys(), r.Air())} {
			if got.Tally.Failed > 0 {
				t.Errorf("%s: the call stayed up:\n%s", sync, ladder(got))
			}
		}
	}
}

func TestAConnectionThatTheENBLosesHasFailed(t *testing.T) {
	r := start(t, 1, 1, "enb.inactivity=5s").attach()
	r.Loop.RunFor(time.Minute)
	wantAllSucceeded(t, tracetest.Run(t, tracetest.Keys(), r.Core()), "release")

	r = start(t, 1, 1, "enb.inactivity=5s").attach()
	onS1(r, func(m *s1ap.UEContextReleaseRequest) {
		m.Cause = s1.RadioCause(s1ap.CauseRadioNetworkRadioConnectionWithUeLost)
	})
	r.Loop.RunFor(time.Minute)
	wantProcedure(t, tracetest.Run(t, tracetest.Keys(), r.Core()), "radio connection", verdict.Unsuccessful, "ue-lost")
}

func TestAForgedSwitchOffIsAFailedDetach(t *testing.T) {
	for _, domain := range []string{"cs", "eps"} {
		var lab *simlab.Lab
		var tap *tracetest.Tap
		var intruder *simlab.Node
		release := "sgsn release"
		if domain == "eps" {
			r := start(t, 1, 1, "subscribers.0.count=2")
			lab, tap, intruder, release = r.Lab, r.Tap, intrude(r.Lab, "cells=127.0.1.1:4997"), "mme release"
		} else {
			r := startUMTS(1, "hss.subscribers.0.count=2")
			lab, tap, intruder = r.Lab, r.Tap, intrude(r.Lab, "systems=umts", "umts.cells=127.0.0.3:4998")
		}
		for _, command := range []string{release, "ue detach switch-off=true", "ue attach", release} {
			lab.Give(command)
			lab.Loop.RunFor(5 * time.Second)
		}
		detaches := func(captures [][]byte) (succeeded, refused int) {
			for _, p := range tracetest.Run(t, tracetest.Keys(), captures...).Procedures {
				if strings.HasSuffix(p.Name, "detach") && p.Result == verdict.Succeeded {
					succeeded++
				} else if p.Result == verdict.Unsuccessful && strings.Contains(p.Reason(), "failed its check") {
					refused++
				}
			}
			return succeeded, refused
		}
		genuine, _ := detaches([][]byte{tap.Core()})
		for _, key := range []string{"missing", "guessed"} {
			must.Do(intruder.Do("forge-detach", "domain="+domain, "key="+key))
			lab.Loop.RunFor(5 * time.Second)
		}
		for view, captures := range [][][]byte{{tap.Air()}, {tap.Core()}, {tap.Air(), tap.Core()}} {
			if succeeded, refused := detaches(captures); genuine == 0 || succeeded != genuine || refused != 2 {
				t.Errorf("%s, view %d: %d detaches succeeded and %d failed, want %d and 2", domain, view, succeeded, refused, genuine)
			}
		}
	}
}
