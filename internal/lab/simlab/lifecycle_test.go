package simlab_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
)

func TestAttachWithEveryPairOfAlgorithms(t *testing.T) {
	for _, eea := range []string{"eea0", "eea1", "eea2", "eea3"} {
		for _, eia := range []string{"eia1", "eia2", "eia3"} {
			r := attached(t, 1, 1, "ciphering="+eea, "integrity="+eia)
			for _, layer := range []string{"nas-secured", "as-secured"} {
				r.expect(1, "ue", layer, "ciphering="+eea, "integrity="+eia)
			}
			r.agree()
			r.leaksNothing()
			r.expect(0, "", "discarded")
		}
	}
}

func TestNoCommonASAlgorithmIsRefusedRatherThanNull(t *testing.T) {
	r := start(t, 1, 1, "enb.integrity=eia3", "ue.integrity=eia1,eia2")
	r.await("enb1", "as-security-refused")
	r.Loop.RunFor(time.Minute)
	r.expect(0, "", "as-secured")
	r.expect(0, "", "attached")
}

func TestIdleUEIsPagedAndLosesNoPacket(t *testing.T) {
	r := attached(t, 1, 1, "inactivity=2s")
	r.await("ue", "idle")
	down := r.downlink(r.UE, r.MME, 9, time.Millisecond)
	r.Loop.RunFor(time.Second)
	down.Stop()
	r.Loop.RunFor(time.Second)
	r.ok(down.Err())
	r.expect(1, "ue", "paged")
	r.agree()
}

func TestEveryProcedureInTurnUnderTraffic(t *testing.T) {
	r := attached(t, 1, 1, "pdn-type=ipv4v6", "mme.tacs=1,2", "gateway.apns.1.name=ims", "gateway.apns.1.ipv4=10.46.0.0/24")
	check := r.streams(5 * time.Millisecond)
	for _, step := range []struct {
		node *simlab.Node
		line string
	}{
		{r.MME, "rekey"}, {r.MME, "reallocate-guti"}, {r.UE, "update"}, {r.UE, "add-pdn apn=ims"},
		{r.MME, "add-bearer qci=5 filter=tcp"}, {r.MME, "rekey"}, {r.MME, "remove-bearer"}, {r.UE, "remove-pdn"},
		{r.MME, "configure name=other"}, {r.ENBs[0], "configure pci=1 tac=2"},
	} {
		r.do(step.node, step.line)
		r.agree()
	}
	check()
	r.expect(2, "ue", "handed-over", "key_change=true")
	r.expect(1, "enb1", "configuration-acknowledged")
	r.expect(2, "ue", "tracking-area-updated")
	for _, n := range []*simlab.Node{r.MME, r.ENBs[0]} {
		for _, command := range []string{"release", "reset"} {
			r.do(n, command)
			r.Loop.RunFor(time.Second)
			if r.ue().Connected {
				r.fatal("the UE is connected after %s %s", n.Name, command)
			}
			r.agree()
		}
	}
	r.leaksNothing()
	r.expect(0, "", "discarded")
}

func TestKeysChangeBeforeCountsCouldRepeat(t *testing.T) {
	r := attached(t, 1, 1, "key-refresh=100", "rekey-at-count=8")
	check := r.streams(5 * time.Millisecond)
	for range 12 {
		r.do(r.UE, "update")
		r.Loop.RunFor(200 * time.Millisecond)
	}
	check()
	if refreshes, rekeys := len(r.Events.Find("ue", "handed-over", "key_change=false")), len(r.Events.Find("mme", "rekeyed")); refreshes < 5 || rekeys < 1 {
		r.fatal("%d refreshes of K_eNB and %d new NAS contexts", refreshes, rekeys)
	}
	r.agree()
}

// A DRB identity restarts its COUNTs, so the 33rd bearer needs a new key.
func TestBearerIdentityIsNeverReusedUnderOneKey(t *testing.T) {
	r := attached(t, 1, 1)
	for i := range 40 {
		r.do(r.MME, "add-bearer qci=5 filter=icmp")
		r.do(r.UE, fmt.Sprint("ping to=10.45.0.1 interval=10ms count=", 1+i%3))
		r.do(r.MME, "remove-bearer")
	}
	r.expect(1, "enb1", "handover-completed", "kind=intra-cell")
	r.agree()
}

func TestTamperingIsDiscardedAndTheUECarriesOn(t *testing.T) {
	for _, c := range []struct{ at, action, victim, reason string }{
		{"nas-up", "forge", "mme", "bad_mac"}, {"nas-up", "flip", "mme", "bad_mac"}, {"nas-up", "replay", "mme", "replay"},
		{"nas-down", "forge", "ue", "bad_mac"}, {"nas-down", "flip", "ue", "bad_mac"}, {"nas-down", "replay", "ue", "replay"},
		{"rrc-down", "forge", "ue", "bad_mac"}, {"rrc-down", "flip", "ue", "bad_mac"}, {"rrc-down", "replay", "ue", "replay"},
		{"", "forge", "enb1", "bad_mac"}, {"", "flip", "enb1", "bad_mac"}, {"", "replay", "enb1", "replay"},
	} {
		r := attached(t, 1, 1)
		check := r.streams(50 * time.Millisecond)
		if c.at == "" {
			r.do(r.UE, "tamper action="+c.action)
		} else {
			r.do(r.ENBs[0], "tamper at="+c.at+" action="+c.action)
		}
		r.do(r.MME, "reallocate-guti")
		check()
		r.expect(1, c.victim, "discarded", "reason="+c.reason)
		r.expect(1, "ue", "attached")
		r.agree()
	}
}

func TestDowngradedCapabilitiesAreRefusedByTheUE(t *testing.T) {
	r := start(t, 1, 1)
	r.do(r.ENBs[0], "tamper at=nas-up action=downgrade")
	r.await("ue", "security-mode-rejected")
	r.await("ue", "attached")
	r.expect(0, "ue", "nas-secured", "ciphering=eea1")
	r.agree()
}

func TestUEReturnsAfterEachNodeIsKilled(t *testing.T) {
	r := attached(t, 1, 1)
	r.ENBs[0].Restart()
	r.await("ue", "tracking-area-updated")
	r.agree()

	r.MME.Kill()
	r.await("ue", "no-cell")
	r.MME = r.Start("mme")
	r.await("ue", "camped")
	r.UE.Go("connect")
	r.await("ue", "attached")
	r.agree()

	r.UE.Restart()
	r.await("ue", "attached")
	r.Loop.RunFor(10 * time.Second)
	r.agree()
	r.leaksNothing()
}

func TestAnENBAtItsLimitRejectsTheRestUntilThereIsRoom(t *testing.T) {
	r := start(t, 1, 1, "count=30", "enb.max-ues=10", "inactivity=1s")
	r.Loop.RunFor(2 * time.Minute)
	r.expectSome("enb1", "rrc-rejected")
	r.expect(30, "ue", "attached")
}

func TestTheFirstSelectionHearsEveryCellInAnyOrder(t *testing.T) {
	eachSeed(t, 100, func(seed uint64) {
		r := attached(t, seed, 2, "link.jitter=20ms")
		r.UE.Restart()
		r.Loop.RunFor(time.Second)
		if camps := r.Events.Find("ue", "camped"); camps[len(camps)-1].Get("pci") != "1" {
			r.fatal("the UE chose before it had heard the first cell")
		}
	})
}
