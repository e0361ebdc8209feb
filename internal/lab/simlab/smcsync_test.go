package simlab_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/transport/air"
)

// playRaces plays a network's share of the races, and checks that no COUNT was used twice.
func playRaces(t *testing.T, seed uint64, settings ...string) (inWindow, dropped int) {
	t.Helper()
	const races = 20
	r := startUMTS(t, seed, settings...)
	r.name += fmt.Sprint(settings)
	for i := range uint64(races) {
		race, err := r.net.SMCRace(seed*races + i)
		if err != nil {
			r.fatal("race %d: %v", i, err)
		}
		if race.InWindow {
			inWindow++
		}
		if race.Dropped {
			dropped++
		}
	}
	r.usedNoCountTwice()
	return inWindow, dropped
}

func TestOnlyACureSavesCallsFromTheSecurityModeRace(t *testing.T) {
	eachSeed(t, 3, func(seed uint64) {
		ciphering := "umts-ciphering=" + []string{"uea2", "uea1", "uea0"}[seed%3]
		for _, setting := range []string{"off", "indicator", "ue-trial", "network-trial", "confirm"} {
			if inWindow, dropped := playRaces(t, seed, "smc-sync="+setting, ciphering); inWindow == 0 || (dropped > 0) != (setting == "off") {
				t.Errorf("seed %d, %s: %d races were in the window, and %d calls dropped", seed, setting, inWindow, dropped)
			}
		}
	})
}

func TestATrialIsNeededAtOneEndOnly(t *testing.T) {
	eachSeed(t, 1, func(seed uint64) {
		for _, ends := range [][]string{{"ue.smc-sync=ue-trial", "rnc.smc-sync=off"}, {"ue.smc-sync=off", "rnc.smc-sync=network-trial"}} {
			if inWindow, dropped := playRaces(t, seed, ends...); inWindow == 0 || dropped > 0 {
				t.Errorf("seed %d, %v: %d races were in the window, and %d calls dropped", seed, ends, inWindow, dropped)
			}
		}
	})
}

func TestAnyTwoSettingsOfSMCSyncRekeyACall(t *testing.T) {
	t.Parallel()
	settings := []string{"off", "indicator", "ue-trial", "network-trial", "confirm"}
	for _, ue := range settings {
		for _, rnc := range settings {
			r := attachedToUMTS(t, 0, "ue.smc-sync="+ue, "rnc.smc-sync="+rnc)
			r.do(r.UE, "call number=100")
			r.do(r.net.MSC, "rekey")
			r.Loop.RunFor(time.Second)
			r.do(r.UE, "umts-signal psc=2 dbm=-50")
			r.do(r.net.MSC, "reallocate-tmsi")
			r.ping()
			if calls := simlab.Ask[[]any](r.net.MSC, "calls"); len(calls) != 1 {
				r.fatal("a UE with %s and an RNC with %s have %d calls", ue, rnc, len(calls))
			}
			r.ueIsContent()
		}
	}
}

var cures = []string{"indicator", "ue-trial", "network-trial", "confirm"}

// watchAir returns a function that fails the test if anything has gone out under
// a configuration after a core was told of a later one.
func (r umtsRig) watchAir(link air.Faults) (check func()) {
	watch := r.net.WatchAir(link)
	return func() {
		r.t.Helper()
		if err := watch.Stop(); err != nil || watch.Checked == 0 {
			r.fatal("of %d PDUs: %v", watch.Checked, err)
		}
	}
}

// succeed requires all the commands to end well within a minute.
func (r checks) succeed(calls ...*simlab.Call) {
	r.t.Helper()
	r.lab.Loop.RunUntil(time.Minute, func() bool { return !slices.ContainsFunc(calls, func(c *simlab.Call) bool { return !c.Done }) })
	for i, call := range calls {
		if !call.Done || call.Err != nil {
			r.fatal("command %d: %+v", i, call)
		}
	}
}

// revert loses the acknowledgement of the next SECURITY MODE COMPLETE, and moves the UE to another cell.
func (r umtsRig) revert(domain string) {
	r.t.Helper()
	r.do(r.UE, "umts-fault rb=2 kind=acks until=cell-update")
	r.await("rnc", "security-answered", "domain="+domain)
	r.Loop.RunFor(300 * time.Millisecond)
	r.do(r.UE, "umts-signal psc=2 dbm=-60")
	r.expect(1, "ue", "security-reverted")
}

func TestADialledNumberWaitsForTheRepeatedCommand(t *testing.T) {
	t.Parallel()
	for _, cure := range cures {
		r := attachedToUMTS(t, 0, "smc-sync="+cure, "msc.umts-ciphering=uea2", "sgsn.umts-ciphering=uea0", "attach=false")
		r.goIdle()
		r.do(r.UE, "connect")
		r.Loop.RunFor(time.Second)
		check := r.watchAir(air.Faults{})
		call := r.UE.Go("call", "number=5550100")
		r.revert("cs")
		r.succeed(call)
		check()
		r.ueIsContent()
	}
}

// The challenge reaches the UE under the keys that it then gives up, and replaces those that it has stored.
func TestACommandIsRepeatedAfterTheNextChallenge(t *testing.T) {
	t.Parallel()
	for _, cure := range cures {
		r := attachedToUMTS(t, 0, "smc-sync="+cure)
		check := r.watchAir(air.Faults{})
		rekey, retain := r.net.SGSN.Go("rekey"), r.net.SGSN.Go("authenticate")
		r.revert("ps")
		r.succeed(rekey, retain)
		r.ping()
		check()
		if ps := simlab.Ask[[]struct {
			UMTS struct{ PS struct{ Retained bool } }
		}](r.UE, "ues")[0].UMTS.PS; !ps.Retained {
			r.fatal("%s: the UE takes the last challenge's keys to be in use", cure)
		}
		r.ueIsContent()
	}
}

// Both domains re-key amid NAS and packets, on a link that loses PDUs of every bearer.
func TestNothingGoesOutUnderEarlierKeysOnAnySchedule(t *testing.T) {
	eachSeed(t, 48, func(seed uint64) {
		ciphering := [][2]string{{"uea2", "uea2"}, {"uea1", "uea0"}, {"uea0", "uea1"}, {"uea0", "uea0"}}[seed/4%4]
		r := attachedToUMTS(t, seed, "smc-sync="+cures[seed%4], "msc.umts-ciphering="+ciphering[0], "sgsn.umts-ciphering="+ciphering[1])
		r.do(r.UE, "call number=100")
		r.Loop.RunFor(time.Second)
		check := r.watchAir(air.Faults{Delay: r.upTo(30 * time.Millisecond), Jitter: r.upTo(30 * time.Millisecond), Loss: r.Rand.Float64() / 25})
		up, down := r.streamsBetween(r.UE, r.net.SGSN, 20*time.Millisecond)

		cores := []*simlab.Node{r.net.MSC, r.net.SGSN}
		for range 3 {
			first := r.Rand.IntN(2)
			if r.Rand.IntN(3) > 0 {
				r.do(r.UE, "umts-fault rb=2 kind=acks until=cell-update")
			}
			calls := []*simlab.Call{cores[first].Go("rekey"), cores[first].Go("reallocate-tmsi")}
			r.await(cores[first].Name, "authenticated")
			r.do(r.UE, fmt.Sprintf("umts-fault rb=%d direction=%s kind=%s count=%d",
				3+2*r.Rand.IntN(2), []string{"up", "down"}[r.Rand.IntN(2)], []string{"acks", "data"}[r.Rand.IntN(2)], 1+r.Rand.IntN(4)))
			calls = append(calls, cores[1-first].Go([]string{"rekey", "reallocate-tmsi"}[r.Rand.IntN(2)]))
			for range r.Rand.IntN(3) {
				r.pause(500 * time.Millisecond)
				_ = r.UE.Do("umts-fail-link") // it may be updating already
			}
			r.succeed(calls...)
			r.Loop.RunFor(time.Second)
			r.do(r.UE, "umts-fault clear=true")
		}
		up.Stop()
		down.Stop()
		r.Loop.RunFor(5 * time.Second)
		check()
		if up.Received != up.Sent || down.Received != down.Sent {
			r.fatal("uplink: %v; downlink: %v", up.Err(), down.Err())
		}
		r.ueIsContent()
	})
}
