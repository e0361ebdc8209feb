package simlab_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/simlab"
)

func TestHeldDataArrivesOnceTheKeysAreSafe(t *testing.T) {
	eachSeed(t, 8, func(seed uint64) {
		r := withJitter(t, seed, "sgsn.inter-rat-keys=mapped", "link.delay=9ms")
		r.do(r.ENB, "handover psc=1")
		r.RNC.Go("handover", "pci=1")
		if !r.Await(time.Minute, "gw", "session-taken-over") {
			r.fatal("the UE never came to LTE")
		}
		up, down := r.streams(5 * time.Millisecond)
		r.Loop.RunFor(time.Duration(seed%8) * 10 * time.Millisecond)
		r.expect(0, "mme", "rekeyed")
		if up.Received+down.Received > 0 {
			r.fatal("%d packets went up and %d down before the keys changed", up.Received, down.Received)
		}
		if seed%2 == 1 {
			r.ENB.Go("handover", "pci=1")
		}
		r.Loop.RunFor(3 * time.Second)
		up.Stop()
		down.Stop()
		r.agree("lte")
		if up.Err() != nil || down.Err() != nil {
			r.fatal("uplink: %v; downlink: %v", up.Err(), down.Err())
		}
		r.keptItsAddress()
	})
}

func TestTheSGSNSparesAUEWithoutLTEItsAKA(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"fresh", "cached"} {
		for systems, want := range map[string]int{"umts": 0, "umts,lte": 1} {
			r := twoSystems{simlab.NewInterRAT(1, "inter-rat-keys="+mode, "systems="+systems), t, mode + " " + systems}
			r.Loop.RunFor(5 * time.Second)
			r.do(r.UE, "ping to=10.45.0.1")
			r.expect(want, "sgsn", "keys-retained")
		}
	}
}

func TestMappedKeysEndWithADetach(t *testing.T) {
	t.Parallel()
	for _, core := range []string{"mme", "sgsn"} {
		for _, detach := range []string{"ue detach", "ue detach switch-off=true", core + " detach"} {
			state := filepath.Join(t.TempDir(), "ue.json")
			r := attachedToBoth(t, 1, "inter-rat-keys=mapped", "ue.state="+state)
			r.name = core + ": " + detach
			r.do(r.ENB, "handover psc=1")
			if core == "mme" {
				r.do(r.RNC, "handover pci=1")
			}
			nodes, before := map[string]*simlab.Node{"ue": r.UE, "mme": r.MME, "sgsn": r.SGSN}, len(r.Events.Find(core, "authenticated"))
			who, line, _ := strings.Cut(detach, " ")
			r.do(nodes[who], line)
			for _, listed := range simlab.Ask[[]struct{ KSI *int }](nodes[core], "ues") {
				if listed.KSI != nil && *listed.KSI != 7 {
					r.fatal("the core still has the KSI %d", *listed.KSI)
				}
			}
			text, err := os.ReadFile(state)
			if err != nil || strings.Contains(string(text), `"context"`) || strings.Contains(string(text), `"keys"`) {
				r.fatal("the state file has keys (%v):\n%s", err, text)
			}
			r.do(r.UE, "attach")
			r.expect(before+1, core, "authenticated")
			r.agree("lte", "umts")
		}
	}
}
