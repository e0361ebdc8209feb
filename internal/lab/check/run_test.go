package check

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

func madeUp(script func(*C)) *Case { return &Case{Name: "made-up", Script: script} }

func TestVerdicts(t *testing.T) {
	for words, c := range map[string]struct {
		want   Verdict
		script func(*C)
	}{
		"its set-up failed: early":  {Skipped, func(c *C) { c.UE().Attach().Fatalf("early") }},
		"it ended before its point": {Skipped, func(c *C) { c.UE().Attach() }},
		"its choice":                {Skipped, func(c *C) { c.Point(); c.Skip("its choice") }},
		"more eNBs than the 1":      {Skipped, func(c *C) { c.ENB(); c.Point(); c.ENB() }},
		"cannot read":               {Failed, func(c *C) { c.Point(); _ = *c.UE().GUTI }},
		"the 1000 messages": {Failed, func(c *C) {
			c.Point()
			for e := c.ENB(); ; {
				e.Send(&s1ap.ErrorIndication{})
			}
		}},
		"lost": {Failed, func(c *C) { // Nothing that the case leaves helps the clean-up.
			ue := c.UE().Attach()
			ue.Abort()
			ue.Context, ue.GUTI = nil, nil
			c.Point()
			c.Fatalf("lost")
		}},
	} {
		b := bedFor(t, madeUp(c.script))
		report := b.run()
		must.Equal(t, "the verdict for "+words, report.Cases[0].Result, c.want)
		must.Contain(t, "the words", report.Cases[0].Got+report.Cases[0].Reason, words)
		must.Equal(t, "whether the run has succeeded", report.Succeeded(), false)
		b.asFound(report)
	}
}

func TestOneFailedRepeatFailsTheCase(t *testing.T) {
	c := madeUp(func(c *C) {
		c.Require(c.Variant != "snow3g", "no set-up")
		c.Point()
		c.Require(c.Variant != "zuc", "wrong")
	})
	c.Over = eachAlgorithm
	report := bedFor(t, c).run()
	must.Equal(t, "the count", report.Passed+report.Failed+report.Skipped, 1)
	must.Equal(t, "the failure", report.Cases[0].Got, "with zuc, wrong")
}

func TestAnMMEThatKnowsOneSubscriber(t *testing.T) {
	b, note := newBed(t, 1, false, "tacs=[1]"), ""
	b.o.Subscribers = nil
	for i := range MaxSubscribers {
		b.o.Subscribers = append(b.o.Subscribers, tester.TestSubscriber(1+(i+MaxSubscribers-100)%MaxSubscribers))
	}
	b.o.Note = func(text string) { note = text }
	report := b.run()
	must.Contain(t, "the note", note, "serves 1 of the subscribers")
	for i, c := range b.o.Cases {
		if c.Needs&^(Alone|NoSubscriber) == 0 && c.subscribers() <= 1 {
			wantVerdict(t, report.Cases[i], Passed)
		} else {
			wantVerdict(t, report.Cases[i], Skipped)
		}
	}
	b.asFound(report)
}

func TestARunThatCannotStartSaysWhy(t *testing.T) {
	for words, spoil := range map[string]func(*bed){
		"knows none of the subscribers": func(b *bed) { b.o.Subscribers = []tester.Subscriber{tester.TestSubscriber(9)} },
		"does not set up S1":            func(b *bed) { b.host.Kill() },
		"no node has connected":         func(b *bed) { b.o.Play.HSS = everyRole.HSS },
	} {
		b := newBed(t, 1, false)
		spoil(b)
		must.FailSaying(t, b.Go(func(tester.T) { b.run() }).Wait(), words)
	}
}

func TestAnMMEThatAttachesNobodyDoesNotPass(t *testing.T) {
	b := newBed(t, 2, false)
	b.o.Cases = must.Get(Select([]string{"attach-wrong-res", "s1-setup-unknown-plmn"}, nil))
	drop[*s1ap.InitialContextSetupRequest]()(&faultyMME{Env: b.host.Env})
	report := b.run()
	must.Equal(t, "the cases that pass", report.Passed, 2)
	must.Contain(t, "the problem", report.Problem, "attaches none")
}

func TestOneFaultDoesNotSkipTheRest(t *testing.T) {
	for name, fault := range map[string]misbehaviour{
		"a wrong K_eNB":  change(func(m *s1ap.InitialContextSetupRequest) { m.SecurityKey[0] ^= 1 }),
		"a plain accept": unprotected[*eps.AttachAccept](),
		"a wrong MAC":    all(changeSealed[*eps.SecurityModeCommand](withBadMAC), changeSealed[*eps.AttachAccept](withBadMAC)),
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t, 4, false)
			b.o.Cases = must.Get(Select([]string{"nh-after-s1-handover", "detach-request-bad-mac"}, nil))
			fault(&faultyMME{Env: b.host.Env})
			report := b.run()
			must.Equal(t, "the cases that are skipped", report.Skipped, 0)
			wantVerdict(t, report.Cases[0], Passed)
		})
	}
}

// TestAnotherMMEsWays has the MME do what others do and may do.
func TestAnotherMMEsWays(t *testing.T) {
	b := newBed(t, maxPool, false)
	askFirst := func(m *eps.AuthenticationRequest, w way) {
		w.Send(&eps.IdentityRequest{Type: nas.IdentityIMSI})
		w.Send(&s1ap.MMEConfigurationUpdate{})
		w.Pass(m)
		w.Pass(m)
	}
	all(
		sending(askFirst),
		add(func(*eps.SecurityModeCommand) any { return &s1ap.OverloadStop{} }),
		receiving(func(m *eps.SecurityModeComplete, w way) {
			w.Send(&eps.IdentityRequest{Type: nas.IdentityIMEISV})
			w.Send(&eps.IdentityRequest{Type: nas.IdentityIMEI})
			w.Send(&eps.ESMInformationRequest{ESMHeader: eps.ESMHeader{PTI: 1}})
			w.Pass(m)
		}),
		add(func(*eps.TrackingAreaUpdateAccept) any { return &eps.EMMInformation{} }),
		delay[*s1ap.UEContextReleaseCommand](400*time.Millisecond),
	)(&faultyMME{Env: b.host.Env})
	c := madeUp(func(c *C) {
		c.Point()
		ue, other := c.UE().Attach(), c.ENB()
		first := ue.ENB
		ue.GoIdle().Update(eps.UpdateNormal, false)
		ue.Update(eps.UpdatePeriodic, true)
		ue.SwitchPath(other)
		ue.HandOver(first)
		ue.Update(eps.UpdateNormal, false)
		ue.Connect() // leaves its connection
		ue.Detach(false).Attach().Detach(true)
	})
	c.ENBs, b.o.Cases = 2, []*Case{c}
	report := b.run()
	wantVerdict(t, report.Cases[0], Passed)
	b.asFound(report)
}

func TestTheGateCanBeTalkedRound(t *testing.T) {
	c := madeUp(func(c *C) {
		ue := c.UE().Attach().GoIdle()
		c.Point()
		ue.OpenBytes(withBadMAC(ue.ServiceRequest()))
		tester.Never(ue, c.Silence, &s1ap.InitialContextSetupRequest{})
	})
	wantVerdict(t, bedFor(t, c).run().Cases[0], Passed)
	wantVerdict(t, bedFor(t, c).runFaulty(trust[*eps.ServiceRequest]()).Cases[0], Failed)
}

func TestAStoppedRunCleansUp(t *testing.T) {
	b := newBed(t, maxPool, true)
	ctx, stop := context.WithCancel(t.Context())
	b.o.Cases = append(b.o.Cases, madeUp(func(c *C) {
		c.UE().Attach()
		c.Point()
		stop()
		c.Wait(time.Hour)
	}))
	report := Run(ctx, b.Network, b.o)
	must.Equal(t, "the problem", report.Problem, "the run was stopped")
	must.Equal(t, "the cases that have failed", report.Failed, 0)
	wantVerdict(t, report.Cases[len(report.Cases)-1], Skipped)
	b.asFound(report)
}

func TestAnMMEThatDiesDoesNotPass(t *testing.T) {
	b := newBed(t, 1, false)
	kill := madeUp(func(c *C) {
		c.UE()
		c.Point()
		b.host.Kill()
	})
	b.o.Cases = append([]*Case{kill}, b.o.Cases...)
	report := b.run()
	if !strings.Contains(report.Problem, "no longer") || report.Seconds > 30 {
		t.Errorf("after %v s the problem is %q", report.Seconds, report.Problem)
	}
}

func TestSelect(t *testing.T) {
	chosen := must.Get(Select([]string{"keys", " Attach-Wrong-RES"}, []string{"nh-*"}))
	for _, c := range chosen {
		must.Equal(t, "whether "+c.Name+" was asked for", c.Name == "attach-wrong-res" || c.Group == Keys && !strings.HasPrefix(c.Name, "nh-"), true)
	}
	must.Equal(t, "whether it has both", len(chosen) >= 2, true)
	_, err := Select(nil, []string{"timer"})
	must.FailSaying(t, err, "timers")
}

func TestFilter(t *testing.T) {
	must.Equal(t, "the filter", (&Result{Frames: []int{3, 4, 5, 9, 11, 12}}).Filter(), "frame.number in {3..5,9,11..12}")
}
