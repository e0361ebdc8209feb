package simlab_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// fallbackRig is a UE that has attached in LTE, and through SGs at an MSC.
type fallbackRig struct {
	twoSystems
	MSC *simlab.Node
}

func withFallback(t *testing.T, seed uint64, settings ...string) fallbackRig {
	t.Helper()
	n := simlab.NewCSFallback(seed, settings...)
	r := fallbackRig{twoSystems{n.InterRAT, checks{n.Lab, t, fmt.Sprint("seed ", seed, settings)}}, n.MSC}
	r.await("ue", "attached")
	r.Loop.RunFor(2 * time.Second)
	return r
}

// isBack checks that the UE is in LTE with its packet service, and that a text reaches it over SGs.
func (r fallbackRig) isBack() {
	r.t.Helper()
	r.agree("lte")
	received := len(r.Events.Find("ue", "sms-received"))
	r.do(r.MSC, "send-sms to=001010000000001 text=hello")
	r.expect(received+1, "ue", "sms-received")
}

func (r fallbackRig) fails(line, words string) {
	r.t.Helper()
	if err := r.Wait(r.Give(line)); err == nil || !strings.Contains(err.Error(), words) {
		r.fatal("%s: got %v, want an error with %q", line, err, words)
	}
	r.Loop.RunFor(2 * time.Second)
}

func TestFallbackForACallInEachDirection(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{"", "mme.sgs.lac=2", "authenticate=always", "inter-rat-keys=mapped", "inter-rat-keys=cached", "profile=phone", "ue.state=" + t.TempDir() + "/state"} {
		r := withFallback(t, 1, strings.Fields(settings)...)
		for _, idle := range []bool{false, true} {
			for _, call := range []string{"ue call number=5550100", "msc call from=5550100"} {
				if idle {
					r.do(r.MME, "release")
				}
				r.play(call)
				r.agree("umts")
				r.play("ue hang-up")
				r.isBack()
			}
		}
		r.expect(1, "ue", "attached")
		r.expect(0, "ue", "pdn-disconnected")
		r.expect(4, "ue", "cs-fallback", "cause=redirected to UMTS")
		r.expect(1, "ue", "cs-service-notified")
		r.expect(1, "mme", "paging", "domain=cs")
		r.expect(map[bool]int{true: 4, false: 1}[settings == "authenticate=always"], "msc", "challenged")
		r.expect(map[bool]int{true: 4}[settings == "mme.sgs.lac=2"], "msc", "location-updated") // only in another area
		r.do(r.UE, "detach")
		r.expect(1, "msc", "detached", "by=ue")
		r.Loop.RunFor(2 * time.Hour)
		r.emptied([]*simlab.Node{r.MSC}, allBut("rncs", "m3ua_associations", "sccp_destinations", "s6a_servers", "sgs_associations"))
	}
}

func TestFallbackWithoutAnSGSN(t *testing.T) {
	l := simlab.Describe(1, `{hss: {}, msc: {}, mme: {}, enb: {}, rnc: {key-file: ""}, ue: {combined: true}}`)
	l.Start("hss")
	msc := l.Start("msc")
	n := &simlab.InterRAT{Lab: l, MME: l.Start("mme"), ENB: l.Start("enb"), RNC: l.Start("rnc"), UE: l.Start("ue")}
	r := fallbackRig{twoSystems{n, checks{l, t, "no SGSN"}}, msc}
	r.await("ue", "attached")
	r.Loop.RunFor(2 * time.Second)
	for _, call := range []string{"ue call number=5550100", "msc call"} {
		r.play(call)
		r.play("msc hang-up")
		r.isBack()
	}
	r.expect(1, "ue", "attached")
}

func TestTwoPhonesInLTECallAndTextEachOther(t *testing.T) {
	r := withFallback(t, 1, "ue.count=2", "ue.tun=none")
	r.play("ue call imsi=001010000000001 number=+15550000002")
	r.expect(1, "ue", "call-connected", "direction=incoming", "number=+15550000001")
	r.play("msc send-sms to=+15550000002 text=later")
	r.expect(0, "ue", "sms-received")
	r.play("ue hang-up imsi=001010000000002")
	r.expect(2, "ue", "system-changed", "system=lte")
	r.expect(1, "ue", "sms-received", "text=later")
	r.play("ue send-sms imsi=001010000000002 to=+15550000001 text=thanks")
	r.expect(1, "ue", "sms-received", "text=thanks", "from=+15550000002")
	r.usedNoCountTwice()
}

func TestACallFailsInLTEWhereThereIsNoUMTS(t *testing.T) {
	r := withFallback(t, 1)
	r.play("ue umts-signal psc=1 dbm=-140")
	for _, before := range []string{"ue connect", "mme release"} {
		r.play(before)
		r.fails("ue call number=5550100", "no UMTS cell is in range")
		r.fails("msc call", "declined")
		r.isBack()
	}
	r.expect(0, "enb", "cs-fallback")

	r = withFallback(t, 1, "enb.umts-neighbours=[]")
	r.fails("ue call number=5550100", "#39")
	r.expect(1, "enb", "cs-fallback-failed")
	r.isBack()
	r.play("mme release")
	r.play("ue call number=5550100") // With no connection left, the UE finds UMTS by itself.
	r.play("ue hang-up")
	r.isBack()

	r = withFallback(t, 1, "combined=false")
	r.fails("ue call number=5550100", "combined=true")
}

func TestAUEReturnsIfUMTSGoesDuringItsFallback(t *testing.T) {
	r := withFallback(t, 1)
	r.RNC.Kill()
	r.fails("ue call number=5550100", "")
	r.Loop.RunFor(time.Minute)
	r.isBack()
	r.expect(1, "ue", "attached")
}

func TestAUEStaysInUMTSUntilLTEIsBack(t *testing.T) {
	r := withFallback(t, 1)
	r.play("ue call number=5550100")
	r.play("ue signal pci=1 dbm=-140")
	r.play("ue hang-up")
	r.expect(1, "msc", "sgs-association-ended")
	r.play("msc call")
	r.play("msc hang-up")
	r.agree("umts")
	r.play("ue signal pci=1 dbm=-80")
	r.isBack()
}

func TestSGsRecoversFromARestartOfEitherEnd(t *testing.T) {
	r := withFallback(t, 1)
	r.MSC.Restart()
	r.Loop.RunFor(time.Minute)
	r.expect(2, "mme", "sgs-reset")
	r.play("ue call number=5550100")
	r.expect(1, "msc", "service-rejected") // The call waits for a location update.
	r.play("ue hang-up")
	r.isBack()

	// An idle UE is found by its next periodic update.
	r.play("mme release")
	r.MSC.Restart()
	r.Loop.RunFor(time.Hour)
	r.isBack()

	r.play("mme release")
	r.MME.Restart()
	r.Loop.RunFor(time.Minute)
	r.fails("msc call", "did not answer paging")
	r.expect(1, "msc", "sgs-association-ended", "cause=the MME does not serve the UE: #3 IMSI unknown")
	r.Loop.RunFor(time.Hour)
	r.play("msc call")
	r.play("msc hang-up")
	r.isBack()
}

// The MME supervises an associated UE, which never updates at the MSC by itself.
func TestAnAssociatedUEStaysReachableAtTheMSC(t *testing.T) {
	r := withFallback(t, 1, "msc.timers.mobile-reachable=1m", "msc.timers.implicit-detach=1m")
	r.Loop.RunFor(10 * time.Minute)
	r.play("msc call")
	r.play("msc hang-up")
	r.UE.Kill()
	r.Loop.RunFor(3 * time.Hour)
	r.expect(1, "msc", "detached", "by=implicit")
}

// Calls that meet nothing else all succeed, however short they are and whatever the radio loses.
func TestFallbackKeepsTheSessionUnderAnySchedule(t *testing.T) {
	eachSeed(t, 20, func(seed uint64) {
		r := withFallback(t, seed, "link.loss=0.05", "link.jitter=20ms", "umts.link.loss=0.05", "umts.link.jitter=20ms", "inter-rat-keys="+keyModes[seed%3])
		for range 5 {
			if r.Rand.IntN(2) == 0 {
				r.play("mme release")
			}
			r.succeed(r.Give([]string{"ue call number=5550100", "msc call"}[r.Rand.IntN(2)]))
			r.pause(300 * time.Millisecond)
			r.succeed(r.Give([]string{"ue hang-up", "msc hang-up"}[r.Rand.IntN(2)]))
			r.Loop.RunFor(20 * time.Second)
			r.isBack()
		}
		r.expect(1, "ue", "attached")
		r.expect(1, "msc", "challenged")
	})
}

// Commands that cross may fail, but each ends, no COUNT is used twice, and calls work afterwards.
func TestFallbackRecoversUnderAnySchedule(t *testing.T) {
	lines := []string{
		"ue call number=5550100", "ue call number=5550100", "msc call", "msc call", "ue hang-up", "msc hang-up", "mme release", "mme rekey", "msc rekey", "msc release",
		"ue update", "enb handover pci=1", "enb handover psc=1", "rnc handover pci=1", "ue fail-link", "ue umts-fail-link", "msc send-sms to=001010000000001 text=x",
	}
	eachSeed(t, 40, func(seed uint64) {
		r := withFallback(t, seed, "link.loss=0.05", "link.jitter=20ms", "umts.link.loss=0.05", "umts.link.jitter=20ms", "inter-rat-keys="+keyModes[seed%3])
		var calls []*simlab.Call
		for range 25 {
			calls = append(calls, r.Give(lines[r.Rand.IntN(len(lines))]))
			r.pause([]time.Duration{30 * time.Millisecond, 300 * time.Millisecond, 3 * time.Second}[r.Rand.IntN(3)])
		}
		for _, line := range []string{"ue hang-up", "msc hang-up", "ue reselect system=lte"} {
			r.Loop.RunFor(2 * time.Minute)
			calls = append(calls, r.Give(line))
		}
		r.Loop.RunFor(2 * time.Minute)
		for i, call := range calls {
			if !call.Done {
				r.fatal("command %d never ended", i)
			}
		}
		r.isBack()
		r.play("msc call")
		r.play("ue hang-up")
		r.Loop.RunFor(20 * time.Second)
		r.isBack()
	})
}
