package tester_test

import (
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/tester"
)

func TestTheRealENBAlone(t *testing.T) {
	b, cfg := simtest.New(t, 1), enb.DefaultConfig()
	mme, gateway := tester.NewMME(b.Network, cfg.MMEs[0]), tester.NewUserPlane(b.Network, cfg.MMEs[0].Addr())
	b.Nodes = append(b.Nodes, simtest.Start(b, b.Host("enb", cfg.Address), &cfg, enb.Start, "announce=false", "cells.1.pci=2"))
	mme.AcceptSetup()
	neighbour := tester.NewNeighbour(b.Network, 7, netip.MustParseAddr("127.0.0.7"), netip.AddrPortFrom(cfg.Address, 36422)).SetUp()
	first, second := netip.AddrPortFrom(cfg.Address, 4997), netip.AddrPortFrom(cfg.Address, 4998)

	ue, kasme := tester.NewRadio(b.Network, first), security.NewKASME([32]byte{1})
	ue.Chain = nexthop.NewUE(kasme, kasme.KeNB(0))
	ue.Connect([]byte("request"))
	context, _ := mme.AcceptUE()
	context.Send(context.ContextRequest(ue.Chain.KeNB(), []byte("accept")))
	ue.Secure()
	ue.GiveCapability()
	tester.Expect[*s1ap.UECapabilityInfoIndication](mme)
	tester.Equal(t, "the NAS PDU", string(ue.Reconfigure().DedicatedInfoNASList[0]), "accept")
	bearer := tester.Expect[*s1ap.InitialContextSetupResponse](mme).ERABSetupListCtxtSURes[0]

	b.Begin("handover", "pci=2")
	ue.HandOver(tester.Expect[*rrc.Reconfiguration](ue), second)
	ue.Quiet()
	ue.Send(ue.ReestablishmentRequest(first))
	ue.CompleteReestablishment()
	ue.Reconfigure()
	ue.SendPacket(5, []byte("up"))
	tester.Equal(t, "the uplink packet", string(tester.Expect[gtpu.Message](gateway).Payload), "up")
	gateway.Send(gtpu.Endpoint{Addr: cfg.Address, TEID: s1.ReadTEID(bearer.GTPTEID)}, []byte("down"))
	b.Until("the downlink packet", func() bool { return len(ue.Packets) == 1 && string(ue.Packets[0]) == "down" })

	b.Begin("handover", "pci=7")
	star := tester.Expect[*x2ap.HandoverRequest](neighbour).UEContextInformation.ASSecurityInformation.KeyENodeBStar
	tester.Equal(t, "K_eNB*", security.NewKeNB(star), ue.Chain.Hop(neighbour.Cell, 0, nexthop.Unbound).KeNB())
	context.Release(s1.RadioCause(s1ap.CauseRadioNetworkUnspecified))
	tester.Expect[*rrc.Release](ue)
}
