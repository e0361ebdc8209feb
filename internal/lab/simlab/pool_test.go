package simlab_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
)

// pool is an HSS, a gateway, two MMEs and two eNBs. Its rig's MME is the first.
type pool struct {
	rig
	hss, gw *simlab.Node
	mmes    [2]*simlab.Node
}

func mmeAddress(number int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 3, byte(number)}) }

// apart gives each MME a tracking area and an eNB of its own.
var apart = []string{
	"mme1.tacs=1", "mme1.peers.0.tacs=2", "enb1.mmes=127.0.3.1:36412", "enb1.neighbour-cells=[{enb: 2, cell: 1, pci: 2, tac: 2}]",
	"mme2.tacs=2", "mme2.peers.0.tacs=1", "enb2.mmes=127.0.3.2:36412", "enb2.neighbour-cells=[{enb: 1, cell: 1, pci: 1, tac: 1}]", "enb2.cells.0.tac=2",
}

func startPool(t *testing.T, seed uint64, settings ...string) *pool {
	l := simlab.Describe(seed, "{hss: {}, gw: {}, mme1: {}, mme2: {}, enb1: {}, enb2: {neighbours: []}, ue: {}}", settings...)
	p := &pool{rig: newRig(t, seed, &simlab.LTE{Lab: l}), hss: l.Start("hss"), gw: l.Start("gw")}
	for n := 1; n <= 2; n++ {
		p.startMME(n)
		p.ENBs = append(p.ENBs, p.Start(fmt.Sprint("enb", n)))
	}
	p.Loop.RunFor(5 * time.Second)
	p.UE = p.Start("ue")
	p.await("ue", "attached")
	p.Loop.RunFor(time.Second)
	return p
}

func startApart(t *testing.T, seed uint64, settings ...string) *pool {
	return startPool(t, seed, slices.Concat(apart, settings)...)
}

func (p *pool) startMME(n int) {
	p.mmes[n-1] = p.Start(fmt.Sprint("mme", n))
	p.MME = p.mmes[0]
}

// moveTo makes a cell the best by far.
func (p *pool) moveTo(pci int) {
	p.UE.Go("signal", fmt.Sprint("pci=", pci), "dbm=-60")
	p.UE.Go("signal", fmt.Sprint("pci=", 3-pci), "dbm=-90")
}

func (p *pool) address() netip.Addr { return p.UE.TUNs["keyhop-ue"].Addresses[0].Addr() }

// servedBy checks that one MME has the UE and agrees with it, and that the gateway asks that one to page.
func (p *pool) servedBy(n int) {
	p.t.Helper()
	p.MME = p.mmes[n-1]
	p.agree()
	p.do(p.MME, "release")
	p.Loop.RunFor(time.Second)
	down := p.downlink(p.UE, p.gw, 9001, time.Hour)
	down.Stop()
	p.Loop.RunFor(3 * time.Second)
	p.ok(down.Err())
}

// drains detaches the UE, and checks every table once the purge timers have run.
func (p *pool) drains() {
	p.t.Helper()
	p.do(p.UE, "detach")
	p.Loop.RunFor(time.Minute)
	p.emptied(slices.Concat([]*simlab.Node{p.hss, p.gw}, p.mmes[:], p.ENBs), func(name string) bool {
		return !slices.Contains([]string{"enbs", "mmes", "neighbours", "s6a_servers"}, name) && !strings.HasSuffix(name, "peers")
	})
	p.expect(0, "", "discarded", "reason=unencodable")
}

// shortTimers lets what an MME keeps for hours run out within a test.
var shortTimers = []string{"mme.timers.purge=20s", "mme.timers.t3412=1m", "mme.timers.mobile-reachable=70s", "mme.timers.implicit-detach=10s"}

func TestHandoversBetweenMMEsLoseNoPacket(t *testing.T) {
	eachSeed(t, 24, func(seed uint64) {
		settings := slices.Concat(shortTimers, nextHopSettings[seed%6])
		if seed/6%2 == 1 {
			settings = append(settings, "enb2.neighbours=127.0.1.1") // direct forwarding
		}
		p := startApart(t, seed, settings...)
		p.SCTPJitter = time.Duration(seed/12*6) * time.Millisecond
		p.do(p.mmes[0], "add-bearer qci=1 filter=icmp")
		p.MME = p.gw
		check := p.streams(2 * time.Millisecond)
		for hop := range 10 {
			p.do(p.ENBs[hop%2], fmt.Sprintf("handover pci=%d via=s1", 2-hop%2))
			p.Loop.RunFor(time.Second)
		}
		check()
		p.expect(10, "", "moved-in", "by=handover")
		p.expect(10, "", "location-cancelled")
		p.expect(1, "ue", "authenticated")
		p.expect(0, "", "discarded")
		p.expect(0, "", "next-hop-fallback")
		p.servedBy(1)
		if n := len(simlab.Ask[[]view](p.MME, "ues")[0].Bearers); n != 2 {
			p.fatal("the UE has %d bearers", n)
		}
		p.do(p.MME, "remove-bearer")
		p.drains()
	})
}

func TestTheChainGoesOnAtTheNewMME(t *testing.T) {
	for seed, settings := range nextHopSettings {
		p := startApart(t, uint64(seed), append([]string{"enb2.cells.1.pci=102", "enb2.cells.1.tac=2", "ue.cells=127.0.1.1:4997,127.0.1.2:4997,127.0.1.2:4998"}, settings...)...)
		p.do(p.ENBs[0], "handover pci=2 via=s1")
		for _, line := range []string{"handover pci=102", "handover pci=2 via=s1", "handover pci=102"} {
			p.Loop.RunFor(time.Second)
			p.do(p.ENBs[1], line)
		}
		p.servedBy(2)
		p.expect(0, "ue", "reestablished")
	}
}

func TestAUEThatStaysInItsAreaIsStillGivenAGUTI(t *testing.T) {
	p := startPool(t, 1, "enb1.mmes=127.0.3.1:36412", "enb2.mmes=127.0.3.2:36412", "enb1.neighbour-cells=[{enb: 2, cell: 1, pci: 2, tac: 1}]")
	p.do(p.ENBs[0], "handover pci=2 via=s1")
	p.await("mme2", "guti-reallocated")
	p.expect(1, "mme1", "location-cancelled")
	p.servedBy(2)
}

func TestAnIdleUEKeepsItsKeysAndAddress(t *testing.T) {
	p := startApart(t, 1, shortTimers...)
	address := p.address()
	for hop := range 4 {
		p.do(p.mmes[hop%2], "release")
		p.moveTo(2 - hop%2)
		p.await(p.mmes[hop%2].Name, "location-cancelled")
		p.Loop.RunFor(time.Second)
		p.servedBy(2 - hop%2)
	}
	p.expect(4, "", "moved-out", "by=update")
	p.expect(1, "ue", "authenticated")
	if p.address() != address {
		p.fatal("the address changed")
	}
	p.drains()
}

func TestAttachWithAPeersGUTI(t *testing.T) {
	for _, peerDead := range []bool{false, true} {
		p := startApart(t, 1)
		p.do(p.UE, "detach")
		p.Loop.RunFor(time.Second)
		if peerDead {
			p.mmes[0].Kill()
		}
		p.moveTo(2)
		p.Loop.RunFor(time.Second)
		p.do(p.UE, "attach")
		p.servedBy(2)
		p.expect(map[bool]int{false: 1, true: 2}[peerDead], "ue", "authenticated")
	}
}

func isS10(packet *sim.Packet) bool {
	return packet.To.Port() == gtpv2.Port && slices.Contains([]netip.Addr{mmeAddress(1), mmeAddress(2)}, packet.To.Addr()) && packet.From.Addr().As4()[2] == 3
}

func TestARequestThatDoesNotVerifyGetsNoKeys(t *testing.T) {
	p := startApart(t, 1)
	address, changed := p.address(), 0
	p.onGTPC(gtpv2.ContextRequest, func(m *gtpv2.Message) {
		for _, ie := range m.IEs {
			if ie.Type == gtpv2.IECompleteRequest.Type() {
				ie.Value[2] ^= 1 // in the MAC
				changed++
			}
		}
	})
	p.do(p.mmes[0], "release")
	p.moveTo(2)
	p.await("mme1", "context-refused")
	if changed != 1 || simlab.Ask[[]view](p.mmes[0], "ues")[0].KSI != p.ue().KSI {
		p.fatal("the old MME gave its keys away")
	}
	p.await("mme2", "tracking-area-updated") // once the new MME has authenticated the UE itself
	p.expect(2, "ue", "authenticated")
	p.servedBy(2)
	if p.address() != address {
		p.fatal("the address changed")
	}
}

func TestAnMMEThatIsNoPeerGetsNothing(t *testing.T) {
	p := startApart(t, 1, "mme1.peers.0.address=127.0.3.7")
	p.do(p.mmes[0], "release")
	p.moveTo(2)
	p.await("mme2", "tracking-area-update-rejected")
	p.await("mme2", "attached")
	p.expect(0, "", "moved-in")
	p.expectSome("mme1", "discarded", "reason=unknown-peer")
}

func TestOffloadMovesEveryUEWithoutAnAttach(t *testing.T) {
	const ues = 150
	p := startPool(t, 1, fmt.Sprint("ue.count=", ues), "inactivity=3s", "hss.subscribers=[{imsi: '001010000000001', k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf, count: 150}]")
	p.Loop.RunFor(2300 * time.Millisecond) // some are idle by now
	before := p.mmes[0].Gauges()
	if before["registered_ues"] < ues/3 || before["s1_connections"] == 0 || before["s1_connections"] == before["registered_ues"] {
		p.fatal("the first MME has %v", before)
	}
	p.do(p.mmes[0], "configure capacity=0")
	p.do(p.mmes[0], "offload")
	p.Loop.RunFor(time.Second)
	p.expect(before["registered_ues"], "mme2", "moved-in")
	p.expect(ues, "ue", "authenticated")
	if left, there := p.mmes[0].Gauges()["registered_ues"], p.mmes[1].Gauges()["registered_ues"]; left != 0 || there != ues {
		p.fatal("the MMEs have %d and %d UEs", left, there)
	}
}

// settles mends the links, and checks that the UE comes to be served by the MME of
// its cell alone, that no COUNT protected two messages, and that nothing is left.
func (p *pool) settles() {
	p.t.Helper()
	p.OnUDP, p.OnSCTP = nil, nil
	p.do(p.UE, "link loss=0 jitter=0s")
	p.Loop.RunFor(3 * time.Minute)
	for range 3 {
		p.UE.Go("attach")
		p.Loop.RunFor(15 * time.Second)
		if p.UE.Do("update", "active=true") == nil {
			break
		}
	}
	n := p.ue().RRC.PCI
	p.Loop.RunFor(time.Second)
	p.servedBy(n)
	if p.mmes[2-n].Gauges()["registered_ues"] != 0 {
		p.fatal("both MMEs have the UE")
	}
	p.drains()
}

// Each way of moving is cut at its nth message, on whichever link: that message is
// lost; or its link is down for a while, one way or both; or an MME dies and starts again.
func TestAMoveBetweenMMEsFailsAtEachStep(t *testing.T) {
	const steps, faults = 40, 5
	eachSeed(t, 3*steps*faults, func(seed uint64) {
		p := startApart(t, seed, slices.Concat(shortTimers, nextHopSettings[seed%7%6])...)
		countdown, fault, way := int(seed%steps), seed/steps%faults, seed/steps/faults%3
		if way > 0 {
			p.do([]*simlab.Node{p.mmes[0], p.UE}[way-1], []string{"release", "detach"}[way-1])
			p.Loop.RunFor(time.Second)
		}
		var cut sim.Packet
		var mended time.Time
		pass := func(packet *sim.Packet) bool {
			if onAir := packet.To.Addr().As4()[2] == 2 || packet.From.Addr().As4()[2] == 2; onAir && way > 0 {
				return true
			}
			if countdown--; countdown == -1 && fault >= 3 {
				p.Loop.Post(p.mmes[fault-3].Kill)
				p.Loop.After(3*time.Second, func() { p.startMME(int(fault - 2)) })
			} else if countdown == -1 {
				cut, mended = *packet, p.Loop.Now().Add(time.Duration(min(fault, 1))*12*time.Second)
			}
			down := packet.From == cut.From && packet.To == cut.To || fault == 2 && packet.From == cut.To && packet.To == cut.From
			return !down || p.Loop.Now().After(mended)
		}
		p.OnUDP, p.OnSCTP = pass, pass
		if way == 0 {
			p.ENBs[0].Go("handover", "pci=2", "via=s1")
		} else {
			p.moveTo(2)
			p.UE.Go("attach")
		}
		p.Loop.RunFor(20 * time.Second)
		p.settles()
	})
}

func TestAnyScheduleOfMovesOverALossyS10EndsInAgreement(t *testing.T) {
	lines := []string{
		"mme rekey", "mme release", "mme page", "mme reallocate-guti", "mme add-bearer qci=5 filter=icmp", "mme offload", "mme detach reattach=true",
		"ue update", "ue connect", "ue connect", "ue fail-link", "ue detach", "ue attach", "ue attach",
	}
	eachSeed(t, 200, func(seed uint64) {
		p := startApart(t, seed, slices.Concat(shortTimers, nextHopSettings[seed%6])...)
		loss := p.Rand.Float64() * 0.6
		p.SCTPJitter = time.Duration(p.Rand.IntN(20)) * time.Millisecond
		p.OnUDP = func(packet *sim.Packet) bool {
			if !isS10(packet) {
				return true
			}
			packet.Delay += time.Duration(p.Rand.IntN(40)) * time.Millisecond
			return p.Rand.Float64() >= loss
		}
		for range 14 {
			p.pause([]time.Duration{40 * time.Millisecond, time.Second, 5 * time.Second}[p.Rand.IntN(3)])
			p.MME = p.mmes[p.Rand.IntN(2)]
			if p.Rand.IntN(2) == 0 {
				p.moveTo(1 + p.Rand.IntN(2))
			} else {
				p.give(lines[p.Rand.IntN(len(lines))])
			}
		}
		p.settles()
	})
}
