package simlab_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// umtsRig is a UMTS network. It borrows the checks of rig that need only a lab and a UE.
type umtsRig struct {
	rig
	net *simlab.UMTS
}

func startUMTS(t *testing.T, seed uint64, settings ...string) umtsRig {
	n := simlab.NewUMTS(seed, settings...)
	return umtsRig{newRig(t, seed, &simlab.LTE{Lab: n.Lab, UE: n.UE}), n}
}

func attachedToUMTS(t *testing.T, seed uint64, settings ...string) umtsRig {
	t.Helper()
	r := startUMTS(t, seed, settings...)
	r.do(r.UE, "attach")
	r.Loop.RunFor(2 * time.Second)
	return r
}

// goIdle ends the PS connection, and with it the RRC connection.
func (r umtsRig) goIdle() {
	r.t.Helper()
	r.do(r.net.SGSN, "release")
	r.Loop.RunFor(2 * time.Second)
	if state := simlab.Ask[[]struct{ UMTS struct{ RRC view } }](r.UE, "ues")[0].UMTS.RRC.State; state != "idle" {
		r.fatal("the UE is %s", state)
	}
}

func (r umtsRig) callBothWays() {
	r.t.Helper()
	for _, caller := range []*simlab.Node{r.UE, r.net.MSC} {
		r.do(caller, map[*simlab.Node]string{r.UE: "call number=100", r.net.MSC: "call"}[caller])
		r.Loop.RunFor(time.Second)
		r.do(caller, "hang-up")
		r.Loop.RunFor(2 * time.Second)
	}
}

// ueIsContent checks that the UE met with no failure, and that no COUNT protected two messages.
func (r umtsRig) ueIsContent() {
	r.t.Helper()
	for _, e := range r.Events {
		if e.Host == "ue" && slices.ContainsFunc([]string{"-failed", "-rejected", "-dropped", "-status"}, func(s string) bool { return strings.HasSuffix(e.Name, s) }) {
			r.fatal("%v", e)
		}
	}
	r.usedNoCountTwice()
}

func TestUMTSLifecycle(t *testing.T) {
	r := attachedToUMTS(t, 0)
	r.expect(1, "msc", "location-updated")
	r.expect(1, "sgsn", "attached")
	r.ping()
	r.callBothWays() // beside the PS connection, so by PAGING TYPE 2
	r.goIdle()
	r.callBothWays()
	r.expect(2, "ue", "call-connected", "direction=outgoing")
	r.expect(2, "ue", "call-connected", "direction=incoming")
	r.expect(4, "ue", "call-cleared")

	r.ping()
	r.goIdle()
	r.do(r.net.SGSN, "page")
	r.expect(1, "ue", "paged", "domain=ps")
	for _, n := range []*simlab.Node{r.net.MSC, r.net.SGSN} {
		r.do(n, "reallocate-tmsi")
		r.do(n, "rekey")
		r.Loop.RunFor(2 * time.Second)
	}
	r.do(r.UE, "update")
	r.do(r.UE, "remove-pdn")
	r.do(r.UE, "add-pdn apn=internet pdn-type=ipv4v6")
	r.do(r.UE, "ping to=fd00:45::1")

	r.do(r.UE, "detach")
	r.Loop.RunFor(15 * time.Second)
	r.expect(1, "msc", "detached")
	r.expect(1, "sgsn", "detached")
	if gauges := r.net.RNC.Gauges(); gauges["rrc_connections"]+gauges["iu_connections"]+gauges["tunnels"] != 0 {
		r.fatal("the RNC still has %v", gauges)
	}
	r.do(r.UE, "attach")
	r.ping()
	r.expect(4, "ue", "authenticated") // two at the start and two for the re-keys
	r.ueIsContent()
}

func TestUMTSAreasAndPeriodicUpdates(t *testing.T) {
	r := attachedToUMTS(t, 0)
	r.do(r.UE, "umts-signal psc=3 dbm=-50") // while connected
	r.Loop.RunFor(time.Minute)
	r.expect(1, "ue", "location-updated", "lai=001/01-2")
	r.expect(1, "ue", "routing-area-updated", "rai=001/01-2-1")
	r.ping()
	r.goIdle()
	r.do(r.UE, "umts-signal psc=3 dbm=-100")
	r.Loop.RunFor(70 * time.Minute)
	r.expect(1, "msc", "location-updated", "type=periodic")
	r.expect(1, "ue", "routing-area-updated", "periodic=true")
	r.callBothWays()
	r.ping()
	r.ueIsContent()
}

func TestUMTSNetworkEndsThings(t *testing.T) {
	r := attachedToUMTS(t, 0, "ue.sqn=100000")
	r.expect(1, "msc", "resynchronised")
	r.do(r.net.SGSN, "detach reattach=true")
	r.Loop.RunFor(5 * time.Second)
	r.ping()
	r.goIdle()
	r.do(r.net.SGSN, "deactivate-pdp")
	r.expect(2, "ue", "pdp-deactivated", "by=network")
	r.do(r.UE, "attach")
	r.ping()
}

func TestUMTSCoresRestart(t *testing.T) {
	r := attachedToUMTS(t, 0, "share-hss=false")
	r.goIdle()
	r.net.MSC.Restart()
	r.net.SGSN.Restart()
	r.Loop.RunFor(time.Minute)
	r.refuses(r.UE, "call number=100", "an MSC that does not know the UE served it")
	r.refuses(r.UE, "connect", "an SGSN that does not know the UE served it")
	r.Loop.RunFor(time.Minute)
	r.callBothWays()
	r.ping()
}

func TestUMTSOnALossyLink(t *testing.T) {
	eachSeed(t, 40, func(seed uint64) {
		r := startUMTS(t, seed, "ue.umts.link.loss=10%", "ue.umts.link.delay=20ms", "ue.umts.link.jitter=30ms")
		r.Loop.RunFor(2 * time.Minute)
		for range 8 {
			command := []string{"call number=100", "hang-up", "update", "connect", "detach", "attach", "detach switch-off=true", "attach"}[r.Rand.IntN(8)]
			r.Give("ue " + command)
			r.Loop.RunFor(time.Duration(r.Rand.IntN(2000)) * time.Millisecond)
		}
		r.do(r.UE, "umts-link loss=0 jitter=0s")
		r.UE.Go("attach")
		r.UE.Go("hang-up")
		r.Loop.RunFor(3 * time.Minute)
		r.callBothWays()
		r.ping()
		r.usedNoCountTwice()
	})
}

func TestUMTSSwitchOffAndOnWithAStateFile(t *testing.T) {
	r := attachedToUMTS(t, 0, "ue.state="+filepath.Join(t.TempDir(), "ue.json"))
	for round := 1; round <= 2; round++ {
		r.expect(2*round, "ue", "detach-code-agreed")
		r.goIdle()
		stopped := false
		r.UE.Stop(func() { stopped = true })
		r.Loop.RunFor(time.Minute)
		if !stopped {
			r.fatal("the daemon did not stop")
		}
		r.expect(round, "msc", "detached")
		r.expect(round, "sgsn", "detached")
		r.UE.Restart()
		r.do(r.UE, "attach")
		r.Loop.RunFor(2 * time.Second)
	}
	r.expect(2, "msc", "location-updated", "type=imsi-attach")
	r.expect(2, "ue", "authenticated") // the stored keys served

	r.UE.Restart()
	r.do(r.UE, "attach")
	r.ping()
	r.expect(4, "ue", "authenticated")
	r.expect(0, "", "detach-refused")
	r.ueIsContent()
}

func TestDetachCodeInLTE(t *testing.T) {
	r := attached(t, 0, 1)
	r.do(r.MME, "reallocate-guti")
	r.Loop.RunFor(time.Second)
	r.do(r.UE, "detach switch-off=true")
	r.Loop.RunFor(time.Second)
	r.expect(2, "ue", "detach-code-agreed")
	r.expect(1, "mme", "detached", "by=ue")
}

func TestOneUSIMInBothSystems(t *testing.T) {
	r := startUMTS(t, 0, "ue.systems=lte,umts")
	r.await("ue", "pdp-activated") // as no LTE cell is there
	r.expect(1, "ue", "system-selected", "system=umts")

	r.StartAt("mme", "127.0.0.1", "gateway.tun=none")
	r.StartAt("enb", "127.0.0.2")
	r.Loop.RunFor(time.Minute)
	r.expect(0, "mme", "attached")
	for _, system := range []string{"lte", "umts", "lte"} {
		r.do(r.UE, "attach system="+system)
		r.ping()
	}
	r.expect(2, "mme", "attached")
	r.expect(2, "sgsn", "detached")
	r.expect(3, "ue", "authenticated") // each core's keys outlast the stay in the other system
	r.ueIsContent()
}

// T3360 is 6 s, so the SGSN sends its request again just after the first delay, and during the second.
func TestADelayedChallengeIsNotFollowedByALateCopy(t *testing.T) {
	for _, delay := range []string{"5990ms", "10s"} {
		r := startUMTS(t, 0, "umts-domains=ps", "authentication-delay="+delay)
		r.await("ue", "pdp-activated")
		r.Loop.RunFor(time.Minute)
		r.expect(1, "ue", "authenticated")
		r.ueIsContent()
	}
}
