package simlab_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// regains requires that one packet for a silent UE brings it back with its address, and is delivered.
func (r checks) regains(handset, gateway *simlab.Node, event string) {
	r.t.Helper()
	before := handset.TUNs["keyhop-ue"].Addresses[0]
	stream := r.downlink(handset, gateway, 9000, time.Second)
	r.awaitWithin(10*time.Second, "ue", event)
	stream.Stop()
	r.lab.Loop.RunFor(time.Second)
	r.expect(0, "ue", "discarded", "reason=no_bearer")
	if after := handset.TUNs["keyhop-ue"].Addresses[0]; after != before {
		r.fatal("the UE had %v, and has %v", before, after)
	}
	r.do(handset, "ping to=10.45.0.1 count=1")
	r.usedNoCountTwice()
}

// startAlone starts a network whose gateway is apart, and whose UE has no other MME to go to.
func startAlone(t *testing.T, settings ...string) *pool {
	return startApart(t, 1, append(settings, "ue.cells=127.0.1.1:4997")...)
}

func TestDataBringsBackAUEThatItsMMEHasLost(t *testing.T) {
	for name, downtime := range map[string]time.Duration{"at once": 0, "after the path has failed": 5 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			p := startAlone(t)
			p.mmes[0].Kill()
			p.Loop.RunFor(downtime)
			p.startMME(1)
			p.regains(p.UE, p.gw, "attached")
			p.expect(1, "ue", "paged", "by=imsi")
			p.expect(0, "gw", "discarded", "reason=bearer-deleted")
			p.Loop.RunFor(2 * time.Hour)
			p.expect(2, "ue", "attached")
			p.reaches(p.UE, p.gw)
		})
	}
}

func TestWithoutHoldASilentUEStaysLost(t *testing.T) {
	p := startAlone(t, "gw.s11.hold=0s")
	p.mmes[0].Restart()
	p.downlink(p.UE, p.gw, 9000, time.Second)
	p.Loop.RunFor(time.Minute)
	p.expect(1, "ue", "attached")
}

func TestAnotherMMEPagesForADeadOne(t *testing.T) {
	p := startPool(t, 1, "mme2.capacity=0")
	p.mmes[0].Kill()
	p.Loop.RunFor(time.Minute)
	p.regains(p.UE, p.gw, "attached")
	p.expect(1, "mme2", "attached")
	p.expect(0, "gw", "discarded", "reason=ue-unreachable")
}

func TestALostNotificationCostsNoAttach(t *testing.T) {
	p := startPool(t, 1, "mme2.capacity=0", "enb.inactivity=2s")
	p.Loop.RunFor(5 * time.Second)
	lose := 2
	p.OnUDP = func(packet *sim.Packet) bool {
		if packet.To == netip.AddrPortFrom(mmeAddress(1), gtpv2.Port) && gtpv2.MessageType(packet.Payload[1]) == gtpv2.DownlinkDataNotification {
			lose--
			return lose < 0
		}
		return true
	}
	p.reaches(p.UE, p.gw)
	p.expect(0, "mme2", "paging-by-imsi")
	p.expect(1, "ue", "attached")
}

func TestPagingByIMSIIsLimitedAndHeldSessionsEnd(t *testing.T) {
	const ues = 150
	p := startAlone(t, fmt.Sprint("ue.count=", ues), "gw.s11.hold=5m")
	p.Loop.RunFor(30 * time.Second)
	sessions := simlab.Ask[[]struct{ IPv4 netip.Addr }](p.gw, "sessions")
	p.UE.Kill()
	p.mmes[0].Restart()
	p.Loop.RunFor(5 * time.Second)
	for _, s := range sessions {
		p.Stream(p.gw.TUNs["keyhop-gw"], new(sim.TUN), serverAddress, netip.AddrPortFrom(s.IPv4, 9000), time.Second)
	}
	p.Loop.RunFor(900 * time.Millisecond)
	p.expect(100, "mme1", "paging-by-imsi")
	must.Equal(t, "the UEs in line", p.mmes[0].Gauges()["waiting_pagings"], ues-100)
	p.Loop.RunFor(18 * time.Second)
	p.expect(4*ues, "mme1", "paging-by-imsi")
	p.Loop.RunFor(5 * time.Minute)
	if gauges := p.gw.Gauges(); gauges["s11_served_contexts"] != 0 || gauges["s11_peers"] != 0 {
		p.fatal("the gateway still has %v", gauges)
	}
}

// silentInUMTS returns a network whose UEs are attached and idle.
func silentInUMTS(t *testing.T, settings ...string) (checks, map[string]*simlab.Node) {
	l := simlab.Describe(1, `{hss: {}, gw: {}, msc: {}, sgsn: {}, rnc: {key-file: ""}, ue: {}}`, settings...)
	nodes := map[string]*simlab.Node{}
	for _, name := range []string{"hss", "gw", "msc", "sgsn", "rnc", "ue"} {
		nodes[name] = l.Start(name)
	}
	c := checks{l, t, "UMTS"}
	c.await("ue", "pdp-activated")
	l.Loop.RunFor(10 * time.Minute)
	return c, nodes
}

func TestDataBringsBackAUEThatItsSGSNHasLost(t *testing.T) {
	c, n := silentInUMTS(t)
	n["sgsn"].Restart()
	c.regains(n["ue"], n["gw"], "pdp-activated")
	c.expect(1, "ue", "paged", "by_imsi=true")
}

func TestAnEmbeddedGatewayBringsBackAUEThatItsSGSNHasLost(t *testing.T) {
	t.Parallel()
	path, _ := editableStore(t)
	r := attachedToUMTS(t, 0, "umts-domains=ps", "sgsn.db="+path)
	for restarts := 1; restarts <= 2; restarts++ {
		r.Loop.RunFor(time.Minute)
		r.net.SGSN.Restart()
		r.regains(r.UE, r.net.SGSN, "pdp-activated")
		r.expect(restarts, "ue", "paged", "by_imsi=true")
	}

	r.do(r.UE, "detach")
	r.Loop.RunFor(time.Minute)
	r.net.SGSN.Restart()
	r.Loop.RunFor(time.Minute)
	r.expect(2, "sgsn", "sessions-held")

	r.do(r.UE, "attach")
	r.Loop.RunFor(time.Minute)
	r.UE.Kill()
	for _, sessions := range []int{1, 0} { // An hour ends it, in the store too.
		r.net.SGSN.Restart()
		must.Equal(t, "the sessions after a restart", r.net.SGSN.Gauges()["gateway_sessions"], sessions)
		r.Loop.RunFor(61 * time.Minute)
	}
}

func TestACallBringsBackAUEThatItsMSCHasLost(t *testing.T) {
	c, n := silentInUMTS(t, "ue.count=2")
	n["msc"].Restart()
	c.do(n["msc"], "call imsi=001010000000001")
	c.do(n["msc"], "hang-up")
	c.lab.Loop.RunFor(time.Minute)
	c.do(n["ue"], "call imsi=001010000000001 number=001010000000002")
	c.expect(2, "msc", "location-updated", "type=paging-by-imsi")
	c.do(n["msc"], "hang-up imsi=001010000000002")
	c.lab.Loop.RunFor(time.Minute)
	c.do(n["msc"], "call imsi=001010000000002")
	c.expect(2, "ue", "paged", "by_imsi=true")
	c.refuses(n["msc"], "call imsi=001010000000009", "nobody has answered a call")
	c.usedNoCountTwice()
}

func TestWiresharkReadsPagingByIMSI(t *testing.T) {
	const imsi = "IMSI: 001010000000001"
	var notifications, s1, iu [][]byte
	p := startAlone(t)
	p.mmes[0].Restart()
	p.Loop.RunFor(5 * time.Second)
	p.OnUDP = func(packet *sim.Packet) bool {
		if packet.To.Port() == gtpv2.Port && gtpv2.MessageType(packet.Payload[1]) == gtpv2.DownlinkDataNotification {
			notifications = append(notifications, append([]byte(nil), packet.Payload...))
		}
		return true
	}
	collect := func(into *[][]byte) func(*sim.Packet) bool {
		return func(packet *sim.Packet) bool {
			*into = append(*into, packet.Payload)
			return true
		}
	}
	p.OnSCTP = collect(&s1)
	p.regains(p.UE, p.gw, "attached")
	c, n := silentInUMTS(t)
	n["msc"].Restart()
	c.lab.Loop.RunFor(5 * time.Second)
	c.lab.OnSCTP = collect(&iu)
	c.do(n["msc"], "call imsi=001010000000001")

	tsharktest.Check(t, tsharktest.Dissect(t, "gtpv2", notifications[:1])[0], "Downlink Data Notification", imsi, "0x00000000 (0)")
	tsharktest.Check(t, tsharktest.Dissect(t, "s1ap", s1[:1])[0], "id-Paging", imsi, "CNDomain: ps", "tAC: 1")
	tsharktest.Check(t, tsharktest.Dissect(t, "m3ua", iu[:1])[0], "id-Paging", imsi, "cs-domain")
}
