package simlab_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/node"
)

// takesPath has an eNB that was in no handover claim the first UE of an MME.
func takesPath(outsider, mme *simlab.Node) bool {
	return outsider.Do("claim", fmt.Sprint("mme-ue-id=", simlab.Ask[[]view](mme, "ues")[0].MMEUEID)) == nil
}

// addENB starts an eNB with one cell, which has the eNB's number for its PCI.
func addENB(l *simlab.Lab, number int, settings ...string) *simlab.Node {
	address := fmt.Sprint("127.0.1.", number)
	own := []string{fmt.Sprint("id=", number), "address=" + address, fmt.Sprint("cells.0.pci=", number)}
	n := l.StartAt(fmt.Sprint("enb", number), address, append(own, settings...)...)
	l.Loop.RunFor(5 * time.Second)
	return n
}

func TestByDefaultAnOutsidersPathSwitchIsRefused(t *testing.T) {
	r := attached(t, 1, 3)
	for _, via := range []string{"x2", "s1"} {
		if takesPath(r.ENBs[2], r.MME) {
			r.fatal("an outsider took the path")
		}
		r.handOver(3-r.ue().RRC.PCI, via)
	}
	r.agree()
	r.Loop.RunFor(time.Minute)
	r.expect(0, "", "next-hop-fallback")
}

// asStandardStack makes a node look like another vendor's to its peers: its
// Private Messages are dropped both ways. It returns the list of the extension
// IEs that the node is sent.
func (r rig) asStandardStack(address netip.Addr) *[]string {
	var unknown []string
	r.OnSCTP = func(p *sim.Packet) bool {
		if p.From.Addr() != address && p.To.Addr() != address {
			return true
		}
		var m per.Message
		if p.PPID == node.PPIDS1AP {
			m, _ = s1ap.Decode(p.Payload)
		} else {
			m, _ = x2ap.Decode(p.Payload)
		}
		if extra := reflect.ValueOf(m).Elem().FieldByName("Extra").Interface().(*per.Extra); extra != nil && len(extra.IEs) > 0 {
			unknown = append(unknown, m.Info().Name)
		}
		return m.Info().Name != "PrivateMessage"
	}
	return &unknown
}

func TestAPeerThatAnnouncesNothingMeetsNoExtensionAndIsReportedOnce(t *testing.T) {
	for standard, want := range map[string]map[string]string{
		"127.0.3.1": {"enb1": "mme=127.0.3.1:36412", "mme": "enb=1"},
		"127.0.1.2": {"enb1": "enb=2", "enb3": "enb=2", "mme": "enb=2"},
	} {
		r := start(t, 1, 3)
		unknown := r.asStandardStack(netip.MustParseAddr(standard))
		r.await("ue", "attached")
		for _, via := range []string{"x2", "s1", "x2"} {
			for _, pci := range []int{3, 2, 102, 1} {
				r.Loop.RunFor(time.Second)
				r.handOver(pci, via)
			}
			r.do(r.MME, "rekey")
			r.do(r.MME, "release")
			r.agree()
		}
		takesPath(r.ENBs[1], r.MME)
		if len(*unknown) > 0 {
			r.fatal("%s met extensions in %v", standard, *unknown)
		}
		for host, peer := range want {
			r.expect(1, host, "next-hop-fallback", peer)
		}
		if n := len(r.Events.Find("ue", "next-hop-fallback")); n > len(r.ENBs) {
			r.fatal("the UE reported %d fallbacks", n)
		}
	}
}

func TestStatusShowsALostGuardWhileThePeerIsThere(t *testing.T) {
	r := attached(t, 1, 2, "enb2.next-hop=3gpp")
	for n, want := range map[*simlab.Node]string{r.MME: "[{enb 2 next-hop}]", r.ENBs[0]: "[{enb 2 next-hop}]", r.ENBs[1]: "[]"} {
		if got := fallbacks(n); got != want {
			r.fatal("%s shows %s, want %s", n.Name, got, want)
		}
	}
	r.ENBs[1].Stop(func() {})
	r.await("mme", "s1-down")
	if got := fallbacks(r.MME); got != "[]" {
		r.fatal("the MME still shows %s", got)
	}
}

func TestManyUEsThatLackTheGuardAreReportedOnce(t *testing.T) {
	r := start(t, 1, 1, "ue.next-hop=3gpp", "ue.count=20", "mme.subscribers=[{imsi: 001010000000001, count: 20, k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf}]")
	r.Loop.RunFor(10 * time.Second)
	r.expect(20, "mme", "attached")
	r.expect(1, "mme", "next-hop-fallback")
	r.expect(1, "enb1", "next-hop-fallback")
	r.expect(0, "mme", "rekeyed")
}

func TestFallbackRefuseServesNoUEWithoutTheGuard(t *testing.T) {
	nodes := []string{"mme", "enb", "ue"}
	for _, strict := range nodes {
		for _, standard := range nodes {
			r := start(t, 1, 1, strict+".fallback=refuse", standard+".next-hop=3gpp")
			r.Loop.RunFor(time.Minute)
			served, refused := len(r.Events.Find("mme", "attached")) > 0, len(r.Events.Find("", "peer-refused")) > 0
			if want := strict == standard; served != want || refused == want { // a node wants only the guards that it runs
				r.fatal("%s refuses and %s is standard: served is %v, refused %v", strict, standard, served, refused)
			}
		}
	}
}

func TestTheGuardReturnsAfterAStandardENB(t *testing.T) {
	for _, via := range []string{"x2", "s1"} {
		r := attached(t, 1, 3, "enb2.next-hop=3gpp")
		check := r.streams(5 * time.Millisecond)
		r.handOver(2, "x2")
		r.handOver(3, via)
		r.Loop.RunFor(time.Second)
		if takesPath(r.ENBs[0], r.MME) {
			r.fatal("an outsider took the path")
		}
		r.handOver(1, "x2")
		check()
		r.expect(1, "mme", "path-switched", "verified=true")
		r.expect(1, "ue", "authenticated")
		r.agree()
	}
}

func TestCellBoundKeysMoveToAnotherMME(t *testing.T) {
	for _, mode := range []string{"cell-bound", "3gpp"} {
		p := startApart(t, 1, "next-hop="+mode, "ue.cells=127.0.1.1:4997,127.0.1.2:4997,127.0.1.3:4997")
		third := addENB(p.Lab, 3, "next-hop="+mode, "mmes=127.0.3.2:36412", "cells.0.tac=2", "neighbours=127.0.1.2")
		p.ENBs, p.MME = append(p.ENBs, third), p.mmes[1]
		p.do(p.ENBs[0], "handover pci=2 via=s1")
		if taken := takesPath(third, p.MME); taken != (mode == "3gpp") {
			p.fatal("under %s, whether an outsider took the path is %v", mode, taken)
		} else if taken {
			continue
		}
		p.handOver(3, "x2")
		p.expect(1, "mme2", "path-switched", "verified=true")
		p.expect(0, "", "rekeyed")
		p.expect(0, "", "next-hop-fallback")
		p.agree()
	}
}

func TestAnMMEWithoutCellBoundKeysIsReportedOnceOrRefused(t *testing.T) {
	standard := []string{"mme2.next-hop=3gpp", "enb2.next-hop=3gpp"}
	p := startApart(t, 1, standard...)
	for hop := range 4 {
		p.do(p.ENBs[hop%2], fmt.Sprintf("handover pci=%d via=s1", 2-hop%2))
		p.Loop.RunFor(2 * time.Second)
	}
	p.expect(1, "mme1", "next-hop-fallback")
	if takesPath(addENB(p.Lab, 3, "mmes=127.0.3.1:36412"), p.mmes[0]) {
		p.fatal("the guard did not return with the UE")
	}
	p.servedBy(1)

	p = startApart(t, 1, append(standard, "mme1.fallback=refuse")...)
	p.refuses(p.ENBs[0], "handover pci=2 via=s1", "the UE went to an MME without the guard")
	p.expect(1, "mme1", "peer-refused")
	p.servedBy(1)
}

func TestCellBoundKeysStartAtAHandoverFromUMTS(t *testing.T) {
	for _, keys := range keyModes {
		for _, mode := range []string{"cell-bound", "3gpp"} {
			r := attachedToBoth(t, 1, "inter-rat-keys="+keys, "next-hop="+mode, "ue.cells=127.0.1.1:4997,127.0.1.2:4997")
			second := addENB(r.Lab, 2, "next-hop="+mode, "mmes=127.0.3.1:36412", "neighbours=127.0.1.1")
			r.do(r.ENB, "handover psc=1")
			r.do(r.RNC, "handover pci=1")
			if taken := takesPath(second, r.MME); taken != (mode == "3gpp") {
				r.fatal("whether an outsider took the path is %v", taken)
			} else if taken {
				continue
			}
			r.do(r.ENB, "handover pci=2")
			r.do(second, "handover pci=1")
			r.expect(2, "mme", "path-switched", "verified=true")
			r.expect(0, "", "rekeyed")
			r.expect(0, "", "next-hop-fallback")
			r.agree("lte")
		}
	}
}

func TestAUEFromUMTSThatLacksCellBoundKeysStaysOnTheStandardChain(t *testing.T) {
	r := attachedToBoth(t, 1, "ue.next-hop=3gpp", "ue.cells=127.0.1.1:4997,127.0.1.2:4997")
	second := addENB(r.Lab, 2, "mmes=127.0.3.1:36412", "neighbours=127.0.1.1")
	r.do(r.ENB, "handover psc=1")
	r.do(r.RNC, "handover pci=1")
	for range 2 {
		r.do(r.ENB, "handover pci=2")
		r.do(second, "handover pci=1")
	}
	r.expect(4, "mme", "path-switched", "verified=false")
	r.agree("lte")
}

// TS 33.116 4.2.2.4.2.
func TestTheNewMMEChoosesItsOwnNASAlgorithms(t *testing.T) {
	sameArea := []string{"mme2.tacs=1", "mme1.peers.0.tacs=1", "enb2.cells.0.tac=1", "enb1.neighbour-cells=[{enb: 2, cell: 1, pci: 2, tac: 1}]"}
	for _, area := range [][]string{nil, sameArea} {
		for _, old := range []string{"mme1.ciphering=eea0", "mme1.integrity=eia1", "mme1.ciphering=eea3"} {
			p := startApart(t, 1, slices.Concat(area, []string{old})...)
			p.do(p.ENBs[0], "handover pci=2 via=s1")
			p.Loop.RunFor(5 * time.Second)
			if ue := p.ue(); ue.Ciphering != "eea2" || ue.Integrity != "eia2" {
				p.fatal("after %s the UE has %s and %s", old, ue.Ciphering, ue.Integrity)
			}
			secured := slices.IndexFunc(p.Events, func(e sim.Event) bool { return e.Host == "mme2" && e.Name == "nas-secured" })
			if slices.ContainsFunc(p.Events[:secured], func(e sim.Event) bool { return e.Name == "tracking-area-updated" }) {
				p.fatal("the new GUTI went under the old algorithms")
			}
			p.expect(1, "mme2", "nas-secured")
			p.expect(1, "ue", "authenticated")
			p.expect(0, "", "discarded")
			p.servedBy(2)
		}
	}
}

func TestAnMMEWithNoNASAlgorithmOfTheUEsRefusesItsHandover(t *testing.T) {
	p := startApart(t, 1, "ue.integrity=eia1,eia2", "mme2.integrity=eia3")
	p.refuses(p.ENBs[0], "handover pci=2 via=s1", "the MME took the UE")
	p.servedBy(1)
}
