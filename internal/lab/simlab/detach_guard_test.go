package simlab_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// watchDetachIEs counts the SCTP messages with an invitation, a code or a key, as kasumi with 64 bits makes them.
func watchDetachIEs(w *sim.World) *int {
	count := new(int)
	w.OnSCTP = func(p *sim.Packet) bool {
		for _, start := range [][]byte{{0x70, 2, 2, 1}, {0x70, 11, 1, 1}, {0x70, 9, 3}} {
			*count += bytes.Count(p.Payload, start)
		}
		return true
	}
	return count
}

func fallbacks(n *simlab.Node) string {
	return fmt.Sprint(simlab.Ask[struct{ Fallbacks []struct{ Peer, Lost string } }](n, "status").Fallbacks)
}

// The UE is idle with a key while other cores take the places of its own.
func TestAUMTSDetachKeyNeverReachesACoreWithoutTheExtension(t *testing.T) {
	t.Parallel()
	r := startUMTS(t, 0, "termination-auth=kasumi")
	seen := watchDetachIEs(r.World)
	r.do(r.UE, "attach")
	r.Loop.RunFor(2 * time.Second)
	r.goIdle()
	if *seen != 4 {
		r.fatal("%d IEs were seen, want an invitation and a code in each domain", *seen)
	}

	*seen = 0
	r.net.MSC.Restart("termination-auth=off")
	r.net.SGSN.Restart("termination-auth=off")
	r.Loop.RunFor(time.Minute)
	r.do(r.UE, "detach switch-off=true")
	cycle(r.rig, r.UE, r.net.SGSN, victim)
	r.expect(2, "", "discarded", "reason=not_attached")
	if *seen > 0 {
		r.fatal("%d IEs reached them", *seen)
	}
}

func TestAnLTEDetachKeyNeverReachesAnMMEWithoutTheExtension(t *testing.T) {
	t.Parallel()
	r := start(t, 0, 1, "termination-auth=kasumi", "mme.ciphering=eea0")
	seen := watchDetachIEs(r.World)
	r.await("mme", "attached")
	r.Loop.RunFor(time.Second)
	r.do(r.MME, "release")
	if *seen != 2 {
		r.fatal("%d IEs were seen, want an invitation and a code", *seen)
	}

	*seen = 0
	r.MME.Restart("termination-auth=off")
	r.Loop.RunFor(time.Minute)
	r.do(r.UE, "detach switch-off=true")
	cycle(r, r.UE, r.MME, victim)
	if *seen > 0 {
		r.fatal("%d IEs reached it", *seen)
	}
}

func TestNoDetachIEPassesARadioNodeThatHasNotAnnounced(t *testing.T) {
	t.Parallel()
	lte, umts := start(t, 0, 1, "announce=false", "mme.ciphering=eea0"), startUMTS(t, 0, "announce=false")
	for core, r := range map[*simlab.Node]rig{lte.MME: lte, umts.net.SGSN: umts.rig} {
		seen := watchDetachIEs(r.World)
		cycle(r, r.UE, core, victim)
		if *seen > 0 {
			r.fatal("%d IEs were sent", *seen)
		}
		r.expect(1, core.Name, "termination-auth-fallback")
	}
}

func TestAFallbackIsReportedOnceForAPeerAndShown(t *testing.T) {
	t.Parallel()
	r := startUMTS(t, 0, "count=5", "msc.termination-auth=off")
	r.everyUE(r.UE, "attach", 5)
	r.everyUE(r.UE, "update", 5)
	r.do(r.net.RNC, "reset domain=cs")
	r.Loop.RunFor(time.Minute)
	r.expect(1, "rnc", "termination-auth-fallback", "domain=cs")
	r.expect(1, "ue", "termination-auth-fallback")
	r.expect(2, "", "termination-auth-fallback")
	for n, want := range map[*simlab.Node]string{r.net.RNC: "[{domain cs termination-auth}]", r.UE: "[{msc 001/01 termination-auth}]", r.net.SGSN: "[]"} {
		if got := fallbacks(n); got != want {
			r.fatal("%s shows %s, want %s", n.Name, got, want)
		}
	}
}

func TestFallbackRefuseKeepsUEsFromACoreWithoutTheGuard(t *testing.T) {
	t.Parallel()
	r := startUMTS(t, 0, "rnc.fallback=refuse", "sgsn.fallback=refuse", "msc.termination-auth=off")
	r.Loop.RunFor(time.Minute)
	r.expect(1, "rnc", "peer-refused", "domain=cs")
	r.expect(0, "msc", "location-updated")
	r.expect(1, "sgsn", "detach-code-agreed")

	// The RNC announces again after a reset by the core, and so stays in service.
	r.do(r.net.SGSN, "reset")
	r.Loop.RunFor(time.Minute)
	r.ping()
	r.expect(1, "", "peer-refused")
}

func TestAUEWithFallbackRefuseStaysAwayFromACoreWithoutTheGuard(t *testing.T) {
	t.Parallel()
	lte := start(t, 0, 1, "ue.fallback=refuse", "mme.termination-auth=off")
	cs := startUMTS(t, 0, "ue.fallback=refuse", "msc.termination-auth=off")
	ps := startUMTS(t, 0, "ue.fallback=refuse", "sgsn.termination-auth=off")
	for domain, r := range map[string]rig{"": lte, "domain=cs": cs.rig, "domain=ps": ps.rig} {
		r.Loop.RunFor(20 * time.Minute)
		r.expect(1, "ue", "peer-refused")
		if err := r.UE.Do("attach", strings.Fields(domain)...); err == nil || !strings.Contains(err.Error(), "fallback is refuse") {
			r.fatal("attach %s: %v", domain, err)
		}
		r.expect(1, "ue", "peer-refused")
	}
	lte.expect(0, "", "attached")
	cs.expect(0, "ue", "location-updated")
	ps.expect(0, "ue", "attached")

	// The other domain serves it.
	cs.ping()
	ps.do(ps.net.MSC, "call")
}

// The MMEs trust a UE that has no code. One that comes from a peer has yet to say whether it has.
func TestAForgedSwitchOffFailsBeforeAUEHasRegisteredWithItsNewMME(t *testing.T) {
	t.Parallel()
	p := startApart(t, 0, "termination-auth=kasumi", "trust-switch-off=true")
	intruder := p.StartIntruder(intruderIMSI, "cells=127.0.1.1:4997")
	p.UE.Restart() // so that it attaches again with its IMSI
	p.await("mme1", "attached")
	p.Loop.RunFor(time.Second)
	p.moveTo(2)
	p.await("mme2", "tracking-area-updated")

	p.OnSCTP = func(packet *sim.Packet) bool {
		m, _ := s1ap.Decode(packet.Payload)
		_, isUplinkNAS := m.(*s1ap.UplinkNASTransport)
		return !isUplinkNAS
	}
	p.moveTo(1)
	p.await("enb1", "handover-completed")
	p.Loop.RunFor(time.Second)
	p.do(intruder, "forge-detach domain=eps")
	p.expect(1, "mme1", "detach-refused")

	p.OnSCTP = nil
	p.await("mme1", "detach-code-agreed")
	p.Loop.RunFor(time.Minute)
	p.servedBy(1)
}
