package enb_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/tester"
)

// These tests give one eNB scripted peers that refuse, stay silent or misbehave.
// Whole procedures are tested with real peers in internal/lab/simlab.

var (
	address      = enb.DefaultConfig().Address
	cell1, cell2 = netip.AddrPortFrom(address, 4997), netip.AddrPortFrom(address, 4998)
	kasme        = security.NewKASME([32]byte{1})
	unspecified  = s1.RadioCause(s1ap.CauseRadioNetworkUnspecified)
)

// bed is an eNB with the cells 1 and 2, its MME, a neighbour with cell 7, and a UE in cell 1.
type bed struct {
	*simtest.Bed
	mme       *tester.MME
	neighbour *tester.Neighbour
	ue        *tester.Radio
	context   *tester.UEContext
	downlink  gtpu.Endpoint // of E-RAB 5
}

// boot leaves the eNB's S1 Setup Request unanswered.
func boot(t *testing.T, settings ...string) *bed {
	b, cfg := &bed{Bed: simtest.New(t, 1)}, enb.DefaultConfig()
	b.mme = tester.NewMME(b.Network, cfg.MMEs[0])
	settings = append([]string{"announce=false", "next-hop=3gpp", "inactivity=0s", "cells.1.pci=2", "cells.1.tac=2"}, settings...)
	b.Nodes = append(b.Nodes, simtest.Start(b.Bed, b.Host("enb", address), &cfg, enb.Start, settings...))
	b.ue = tester.NewRadio(b.Network, cell1)
	return b
}

func start(t *testing.T, settings ...string) *bed {
	b := boot(t, settings...)
	b.mme.AcceptSetup()
	b.neighbour = tester.NewNeighbour(b.Network, 7, netip.MustParseAddr("127.0.0.7"), netip.AddrPortFrom(address, 36422)).SetUp()
	return b
}

// connected has a UE with an S1 connection and no security.
func connected(t *testing.T, settings ...string) *bed {
	b := start(t, settings...)
	b.ue.Chain = nexthop.NewUE(kasme, kasme.KeNB(0))
	b.ue.Connect([]byte("request"))
	b.context, _ = b.mme.AcceptUE()
	return b
}

// served has a UE with E-RAB 5.
func served(t *testing.T, settings ...string) *bed {
	b := connected(t, settings...)
	b.setUp(b.contextRequest())
	return b
}

// setUp runs Initial Context Setup, and returns the algorithms commanded.
func (b *bed) setUp(request *s1ap.InitialContextSetupRequest) security.Algorithms {
	b.Helper()
	b.context.Send(request)
	algorithms := b.ue.Secure()
	b.ue.GiveCapability()
	tester.Expect[*s1ap.UECapabilityInfoIndication](b.mme)
	b.Alike("the NAS PDU", string(b.ue.Reconfigure().DedicatedInfoNASList[0]), "accept")
	b.noteDownlink()
	return algorithms
}

func (b *bed) noteDownlink() {
	b.Helper()
	bearer := tester.Expect[*s1ap.InitialContextSetupResponse](b.mme).ERABSetupListCtxtSURes[0]
	b.downlink = gtpu.Endpoint{Addr: address, TEID: s1.ReadTEID(bearer.GTPTEID)}
}

func (b *bed) contextRequest() *s1ap.InitialContextSetupRequest {
	return b.context.ContextRequest(b.ue.Chain.KeNB(), []byte("accept"))
}

func (b *bed) secure() {
	b.Helper()
	b.ue.Secure()
	b.ue.GiveCapability()
	tester.Expect[*s1ap.UECapabilityInfoIndication](b.mme)
}

func (b *bed) cause(got s1ap.Cause, want string) {
	b.Helper()
	tester.Equal(b, "the cause", s1.CauseText(got), want)
}

// takes requires that a wait lasts as long as a timer of the eNB's.
func (b *bed) takes(want time.Duration, wait func()) {
	b.Helper()
	began := b.Now()
	wait()
	tester.Equal(b, "the wait", b.Now().Sub(began).Round(time.Second), want)
}

// givenUp requires a UE Context Release Request, and grants it.
func (b *bed) givenUp(cause string) {
	b.Helper()
	request := tester.Expect[*s1ap.UEContextReleaseRequest](b.mme)
	b.cause(request.Cause, cause)
	b.context.Release(request.Cause)
	b.empty()
}

// empty requires that the eNB soon holds nothing of any UE, and has no more to say to the MME.
func (b *bed) empty() {
	b.Helper()
	b.Wait(enb.ReleaseTime)
	for _, table := range []string{"ues", "tunnels", "rntis", "expected_ues", "x2_handovers", "s1_connections"} {
		tester.Equal(b, table, b.Nodes[0].Gauges()[table], 0)
	}
	b.mme.Quiet()
}

// stillServed requires that NAS passes both ways, so no procedure holds up the UE's queue.
func (b *bed) stillServed() {
	b.Helper()
	b.context.SayBytes([]byte("echo"))
	up := new(rrc.UplinkNAS)
	up.DedicatedInfoType.DedicatedInfoNAS = tester.Expect[*rrc.DownlinkNAS](b.ue).DedicatedInfoType.DedicatedInfoNAS
	b.ue.Send(up)
	b.Alike("the NAS PDU", string(tester.Expect[*s1ap.UplinkNASTransport](b.mme).NASPDU), "echo")
}

func (b *bed) reestablish(cell netip.AddrPort) *rrc.Reconfiguration {
	b.Helper()
	b.ue.Send(b.ue.ReestablishmentRequest(cell))
	b.ue.CompleteReestablishment()
	return b.ue.Reconfigure()
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	simtest.Refuses(t, enb.DefaultConfig, map[string]string{
		"name=a_b":                "name",
		`name=""`:                 "1 to 150",
		"id=1048576":              "20 bits",
		"address=0.0.0.0":         "address",
		"cells.1.pci=1":           "cells.1 needs a pci of its own",
		"cells.0.signal=-20":      "signal",
		"key-refresh=1":           "key-refresh",
		"neighbour-cells.0.enb=1": "another eNB",
	})
}

// FuzzNetwork changes one message, on any link, of a UE's attach, handovers and
// re-establishment. No node may panic, and the eNBs must end up empty.
func FuzzNetwork(f *testing.F) {
	for nth := range uint16(40) {
		f.Add(nth*7, nth*3, []byte{byte(nth) | 1})
	}
	f.Fuzz(func(t *testing.T, nth, offset uint16, noise []byte) {
		n := simlab.NewLTE(1, 2, "next-hop=cell-bound", "inactivity=5s")
		spoil := func(p *sim.Packet) bool {
			if nth--; nth == 0xffff {
				for i, b := range noise {
					p.Payload[(int(offset)+i)%len(p.Payload)] ^= b
				}
			}
			return true
		}
		n.OnUDP, n.OnSCTP = spoil, spoil
		for _, step := range []func(){
			func() { n.ENBs[0].Go("handover", "pci=2") },
			func() { n.UE.Go("ping", "to=10.45.0.1", "count=1") },
			func() { n.ENBs[1].Go("handover", "pci=101", "via=s1") },
			func() { n.MME.Go("add-bearer", "qci=5", "filter=icmp") },
			func() { n.UE.Go("fail-link") },
			func() { n.UE.Go("detach", "switch-off=true") },
		} {
			n.Loop.RunFor(400 * time.Millisecond)
			step()
		}
		n.Loop.RunFor(time.Minute)
		for _, e := range n.ENBs {
			if g := e.Gauges(); g["ues"]+g["tunnels"]+g["rntis"]+g["expected_ues"]+g["x2_handovers"]+g["s1_connections"] != 0 {
				t.Errorf("%s is left with %v\n%v", e.Name, g, n.Events)
			}
		}
	})
}
