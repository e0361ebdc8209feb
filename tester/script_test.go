package tester_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

func TestScriptsRunSideBySideAndFailAlone(t *testing.T) {
	n, order := tester.Simulate(t, 1), ""
	start := n.Now()
	sleeper := func(name string, d time.Duration) *tester.Script {
		return n.Go(func(t tester.T) {
			t.Cleanup(func() {
				n.Wait(time.Second)
				order += name + "-cleaned "
			})
			n.Patience = d
			n.Until("ever", func() bool { return false })
		})
	}
	slow, quick, stopped := sleeper("slow", 5*time.Second), sleeper("quick", 2*time.Second), sleeper("stopped", time.Hour)
	n.Wait(time.Second)
	stopped.Stop()
	must.FailSaying(t, slow.Wait(), "waited 5s")
	must.FailSaying(t, quick.Err(), "waited 2s")
	must.FailWith(t, stopped.Err(), tester.ErrStopped)
	must.Equal(t, "the order", order, "stopped-cleaned quick-cleaned slow-cleaned ")
	must.Equal(t, "the time", n.Now().Sub(start), 6*time.Second)
	must.Equal(t, "the first script's patience", n.Patience, 2*time.Minute)
}

func realMME(t *testing.T) (*simtest.Bed, netip.AddrPort) {
	b, cfg := simtest.New(t, 1), mmed.DefaultConfig()
	simtest.Start(b, b.Host("mme", cfg.MME.S1.Addr()), &cfg, mmed.Start)
	return b, cfg.MME.S1
}

func TestSeveralAnswersAndNone(t *testing.T) {
	b, address := realMME(t)
	ue := tester.NewENB(b.Network, address).SetUp().TestUE(1).Attach()
	must.Equal(t, "what comes unasked", tester.OneOf(ue, &eps.DetachAccept{}, tester.Silence(time.Second)), nil)
	for words, script := range map[string]func(){
		"got DetachAccept, want AttachReject or nothing": func() { tester.OneOf(ue, &eps.AttachReject{}, tester.Silence(time.Second)) },
		"got UEContextReleaseCommand (detach), which":    func() { tester.Never(ue, time.Second, &s1ap.UEContextReleaseCommand{}) },
	} {
		ue = ue.TestUE(1).Attach()
		ue.Say(ue.DetachRequest(false))
		must.FailSaying(t, b.Go(func(tester.T) { script() }).Wait(), words)
	}
}

// The steps take any cause, as another MME may choose another.
func TestTheReleaseCausesOfOurMME(t *testing.T) {
	b, address := realMME(t)
	ue, target := tester.NewENB(b.Network, address).SetUp().TestUE(1).Attach(), tester.NewENB(b.Network, address).SetUp()
	source := ue.S1Connection
	ue.Send(ue.HandoverRequired(target))
	to, _ := target.Admit(nil)
	tester.Expect[*s1ap.HandoverCommand](ue)
	ue.Arrive(to)
	must.Equal(t, "the source's cause", source.Released(), "successful-handover")
	ue.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
	must.Equal(t, "the cause", ue.Released(), "user-inactivity")
}

func TestACaptureHasNASDeciphered(t *testing.T) {
	b, address := realMME(t)
	recording := b.Record()
	ue := tester.NewENB(b.Network, address).SetUp().TestUE(1)
	ue.Open(ue.AttachRequest())
	accept, _ := ue.CompleteAttach()
	var capture bytes.Buffer
	must.Succeed(t, recording.WriteCapture(&capture))
	for i, f := range recording.Frames {
		must.Equal(t, fmt.Sprint("whether the wire shows the accept in frame ", f.Number), bytes.Contains(f.Payload, accept.ESM), false)
		must.Equal(t, "the frame's number", f.Number, i+1)
	}
	must.Equal(t, "whether the capture shows it", bytes.Contains(capture.Bytes(), accept.ESM), true)
}
