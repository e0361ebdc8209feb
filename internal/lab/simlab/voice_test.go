package simlab_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/amr"
	"github.com/keyhop/keyhop/codec/rtp"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/transport/air"
)

// frames is what a ue daemon has counted.
type frames struct{ sent, received, lost, garbled int }

func framesOf(n *simlab.Node) frames {
	f := n.Env.Frames()
	return frames{int(f["sent"]), int(f["received"]), int(f["lost"]), int(f["garbled"])}
}

func (f frames) since(before frames) frames {
	return frames{f.sent - before.sent, f.received - before.received, f.lost - before.lost, f.garbled - before.garbled}
}

// speechFlows requires every frame of the next second to arrive, once the jitter buffer has emptied.
func (r umtsRig) speechFlows(calls int) {
	r.t.Helper()
	r.Loop.RunFor(500 * time.Millisecond)
	before := framesOf(r.UE)
	r.Loop.RunFor(time.Second)
	if got := framesOf(r.UE).since(before); got != (frames{sent: 50 * calls, received: 50 * calls}) {
		r.fatal("in a second of %d calls: %+v", calls, got)
	}
}

func (r umtsRig) losesNothing() {
	r.t.Helper()
	if got := framesOf(r.UE); got.lost+got.garbled > 0 {
		r.fatal("%+v", got)
	}
}

func inCall(t *testing.T, seed uint64, settings ...string) umtsRig {
	t.Helper()
	r := attachedToUMTS(t, seed, settings...)
	r.do(r.UE, "call number=100")
	r.speechFlows(1)
	return r
}

func TestARekeyLosesNoFrame(t *testing.T) {
	for _, setting := range []string{"umts-ciphering=uea0", "umts-ciphering=uea1", "umts-ciphering=uea2", "smc-sync=confirm"} {
		r := inCall(t, 0, setting)
		for _, core := range []*simlab.Node{r.net.MSC, r.net.SGSN, r.net.MSC} {
			r.do(core, "rekey")
			r.speechFlows(1)
		}
		r.losesNothing()
		r.expect(0, "ue", "cell-updated")
		r.ueIsContent()
	}
}

// twoPhones starts a call between two ue daemons, whose second is at the RNC with the given cell.
func twoPhones(t *testing.T, seed uint64, psc int, settings ...string) (r checks, phones [2]*simlab.Node) {
	t.Helper()
	l := simlab.Describe(seed, `
hss:
msc:
rnc1: {key-file: "", cells: [{}, {}]}
rnc2: {key-file: ""}
ue1: {umts-domains: cs}
ue2: {umts-domains: cs}`, settings...)
	for _, name := range []string{"hss", "msc", "rnc1", "rnc2"} {
		l.Start(name)
	}
	phones = [2]*simlab.Node{l.Start("ue1"), l.Start("ue2")}
	r = newRig(t, seed, &simlab.LTE{Lab: l, UE: phones[0]}).checks
	l.Loop.RunFor(5 * time.Second)
	r.do(phones[1], fmt.Sprintf("umts-signal psc=%d dbm=-70", psc))
	l.Loop.RunFor(time.Second)
	r.do(phones[0], "call number=001010001000001")
	r.do(phones[0], "listen")
	r.do(phones[1], "listen")
	return r, phones
}

func TestTheMSCSwitchesSpeechBetweenTwoUEs(t *testing.T) {
	for psc, rnc := range map[int]string{1: "rnc1", 11: "rnc2"} {
		r, phones := twoPhones(t, 0, psc)
		r.expectSome(rnc, "rab-established", "imsi=001010001000001")
		// What the first says must be missed by the second alone.
		r.do(phones[0], "umts-fault rb=30 direction=up count=20")
		r.lab.Loop.RunFor(time.Second)
		r.do(phones[1], "hang-up")
		r.lab.Loop.RunFor(5 * time.Second)
		r.expect(1, "ue1", "voice-ended", "lost=0", "garbled=0")
		r.expect(1, "ue2", "voice-ended", "lost=20", "garbled=0")
		r.emptied([]*simlab.Node{r.lab.Node("msc"), r.lab.Node("rnc1"), r.lab.Node("rnc2")}, func(gauge string) bool { return gauge == "rtp_ports" })
		r.usedNoCountTwice()
	}
}

func TestTheHFNOutlastsAnyGap(t *testing.T) {
	r := inCall(t, 0)
	for _, gap := range []int{1, 127, 128, 129, 2048, 5000} {
		before := framesOf(r.UE)
		r.do(r.UE, fmt.Sprint("umts-fault rb=30 direction=up count=", gap))
		r.Loop.RunFor(time.Duration(gap) * amr.Interval)
		r.speechFlows(1)
		if got := framesOf(r.UE).since(before); got.lost != gap || got.garbled != 0 {
			r.fatal("after a gap of %d: %+v", gap, got)
		}
	}
	r.ueIsContent()
}

func TestASecondCallOnAConnectionHasFreshCOUNTs(t *testing.T) {
	r := attachedToUMTS(t, 0, "rnc.timers.dch=0s")
	for range 3 {
		r.do(r.UE, "call number=100")
		r.speechFlows(1)
		r.Loop.RunFor(100 * time.Second) // START counts in 41 s
		r.do(r.UE, "hang-up")
	}
	r.losesNothing()
	r.ueIsContent()
}

// A command that is more than a CFN cycle late names a frame that the UE cannot place.
func TestALateSecurityModeCommandDoesNotGarbleTheRestOfTheCall(t *testing.T) {
	for late := 500 * time.Millisecond; late < 4*time.Second; late += 250 * time.Millisecond {
		r := inCall(t, 0)
		r.name += fmt.Sprint(" ", late)
		rekey := r.net.MSC.Go("rekey")
		r.await("msc", "authenticated")
		r.do(r.UE, "umts-fault rb=2 kind=data direction=down")
		r.Loop.RunFor(late)
		r.do(r.UE, "umts-fault clear=true")
		r.succeed(rekey)
		r.Loop.RunFor(time.Second)
		r.speechFlows(1)
		if got := framesOf(r.UE); (got.garbled > 0) != (late >= time.Second) {
			r.fatal("%+v", got)
		}
		r.ueIsContent()
	}
}

func TestSpeechDeciphersAfterAnySchedule(t *testing.T) {
	eachSeed(t, 40, func(seed uint64) {
		r := attachedToUMTS(t, seed, "smc-sync="+cures[seed%4], "umts-ciphering="+[]string{"uea2", "uea1"}[seed/4%2])
		watch := r.net.WatchAir(air.Faults{Delay: r.upTo(100 * time.Millisecond), Jitter: r.upTo(30 * time.Millisecond), Loss: 0.05})
		calls := []*simlab.Call{r.UE.Go("call", "number=100")}
		for range 12 {
			r.pause(1500 * time.Millisecond)
			switch r.upTo(6) {
			case 0:
				calls = append(calls, r.net.MSC.Go("rekey"))
			case 1:
				calls = append(calls, r.net.SGSN.Go("rekey"))
			case 2:
				r.UE.Go("umts-fail-link")
			case 3:
				r.do(r.UE, fmt.Sprint("umts-fault rb=30 count=", 1+int(r.upTo(200))))
			case 4:
				r.do(r.UE, fmt.Sprint("umts-fault rb=2 until=cell-update count=", 1+int(r.upTo(12))))
			default:
				r.do(r.UE, fmt.Sprintf("umts-signal psc=%d dbm=%d", 1+r.upTo(2), -60-15*int(r.upTo(2))))
			}
		}
		r.do(r.UE, "umts-fault clear=true")
		r.succeed(calls...)
		r.ok(watch.Stop())
		r.Loop.RunFor(5 * time.Second)
		r.speechFlows(1)
		r.usedNoCountTwice()
	})
}

func TestAnRNCGivesUpABearerWhoseCoreDoesNotAnswerIuUP(t *testing.T) {
	for lost, survives := range map[int]bool{2: true, 100: false} {
		r := attachedToUMTS(t, 0)
		r.OnUDP = func(p *sim.Packet) bool {
			if _, err := rtp.Parse(p.Payload); err != nil {
				return true
			}
			lost--
			return lost < 0
		}
		call := r.UE.Go("call", "number=100")
		r.Loop.RunFor(6 * time.Second)
		if !call.Done || (call.Err == nil) != survives {
			r.fatal("the call: %+v", call)
		}
		if survives {
			r.speechFlows(1)
			continue
		}
		r.expect(1, "rnc", "iuup-failed")
		r.expect(1, "msc", "call-failed")
		r.emptied([]*simlab.Node{r.net.MSC, r.net.RNC}, func(gauge string) bool { return gauge == "rtp_ports" })
	}
}

// A frame from before a cell update is under the COUNT-C that the confirm ends.
func TestAFrameThatACellUpdateOvertakesIsLostAndNotGarbled(t *testing.T) {
	for seed := range uint64(3) {
		r := inCall(t, seed)
		r.do(r.UE, "umts-link jitter=80ms")
		for range 10 {
			r.do(r.UE, "umts-fail-link")
			r.Loop.RunFor(time.Second)
		}
		r.expect(10, "ue", "cell-updated")
		r.expect(0, "ue", "voice-garbled")
	}
}
