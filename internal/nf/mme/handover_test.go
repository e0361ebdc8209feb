package mme

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/tester"
)

var causeX2 = radioCause(s1ap.CauseRadioNetworkX2HandoverTriggered)

func TestPathSwitch(t *testing.T) {
	b := newBed(t)
	p, to := b.enb(1).TestUE(1).Attach(), b.enb(1).NewConnection()
	b.addBearer(p)
	source, request := p.S1Connection, p.SwitchRequest(to)
	request.UESecurityCapabilities = s1.Capabilities(security.CapabilitiesFromNAS(0x80, 0x40))
	for _, repeated := range []string{"false", "true"} {
		to.Send(request)
		ack := tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to)
		p.CheckPair(ack.SecurityContext, 2)
		tester.Equal(t, "the corrected capabilities", s1.ReadCapabilities(*ack.UESecurityCapabilities), security.CapabilitiesFromNAS(0xf0, 0x70))
		b.Logged("path-switched", "repeated="+repeated)
	}
	b.Logged("capability-mismatch")
	b.Gauge("gateway_bearers", 1) // the target did not admit the dedicated bearer

	late := p.Protect(nassec.Ciphered, &eps.UplinkNASTransport{Container: []byte{9, 1}})
	p.SayBytes(late) // through the source, and again through the target
	b.Settle()
	p.S1Connection = to
	p.SayBytes(late)
	tester.Hear[*eps.EMMStatus](p)
	source.RequestRelease(s1ap.CauseRadioNetworkX2HandoverTriggered)
	source.Released()
	b.stillServed(p)

	p.MMEID += 100
	source.Send(p.SwitchRequest(source.NewConnection()))
	tester.Expect[*s1ap.PathSwitchRequestFailure](source)
	b.drains()
}

// attachBound returns a UE under cell-bound, with its eNB's keys.
func attachBound(s *tester.ENB) (*tester.UE, nexthop.ENB) {
	p := s.TestUE(1)
	p.CellBound = true
	info, _ := cellbound.From(p.Attach().GoIdle().Connect().Extra)
	return p, nexthop.NewENB(nexthop.CellBound, p.KeNB).WithPair(*info.Spare)
}

func TestCellBoundPathSwitch(t *testing.T) {
	b := newBed(t, "next-hop=cell-bound")
	enbs, outsider := []*tester.ENB{b.enb(1), b.enb(1)}, b.enb(1)
	for _, s := range append(enbs, outsider) {
		s.Announce(tester.CellBound)
	}
	p, keys := attachBound(enbs[0])
	for hop := 1; hop <= 10; hop++ {
		to := enbs[hop%2].NewConnection()
		prepared := must.Get(keys.PrepareX2(nexthop.Cell{PCI: ident.PCI(hop), EARFCN: 3350}))
		keys = nexthop.ArriveX2(nexthop.CellBound, prepared)
		request := p.SwitchRequest(to)
		covered := must.Get(cellbound.Request(to.GlobalID(), request))
		request.Extra = cellbound.Info{Proof: keys.Prove(covered)}.Extra()

		for _, stolen := range []*s1ap.PathSwitchRequest{request, p.SwitchRequest(outsider.NewConnection())} {
			outsider.Send(stolen)
			tester.Expect[*s1ap.PathSwitchRequestFailure](outsider)
			tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), p.Address)
		}
		to.Send(request)
		to.Send(request)
		ack := tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to)
		tester.Equal(t, "the repeated answer", tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to).SecurityContext, ack.SecurityContext)
		info, _ := cellbound.From(ack.Extra)
		keys = keys.WithPair(nexthop.Pair{NH: security.NewNH(ack.SecurityContext.NextHopParameter), NCC: nexthop.NCC(ack.SecurityContext.NextHopChainingCount), Binding: info.Binding})
		p.S1Connection = to
	}
	tester.Equal(t, "the number of verified hops", b.Count("", "path-switched", "verified=true", "repeated=false"), 10)
	b.stillServed(p)
}

func TestWithoutCellBoundAnOutsiderTakesThePath(t *testing.T) {
	for _, mode := range []string{"3gpp", "cell-bound"} { // the second falls back, as this eNB lacks the extension
		b := newBed(t, "next-hop="+mode)
		p, outsider := b.enb(1).TestUE(1).Attach(), b.enb(1)
		p.CheckPair(p.SwitchPath(outsider).SecurityContext, 2)
		tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), outsider.Address)
		tester.Equal(t, "whether a fallback was logged", b.Count("", "next-hop-fallback") == 1, mode == "cell-bound")
	}
}

func TestS1Handover(t *testing.T) {
	for _, direct := range []bool{false, true} {
		b := newBed(t)
		p, target := b.enb(1).TestUE(1).Attach(), b.enb(2)
		b.addBearer(p)
		source, required, forwarder, tunnels := p.S1Connection, p.HandoverRequired(target), b.mme.cfg.S1.Addr(), 1
		if direct {
			required.DirectForwardingPathAvailability, forwarder, tunnels = new(s1ap.DirectForwardingPathAvailability(0)), target.Address, 0
		}
		p.Send(required)
		to, request := target.Admit([]byte("to source"))
		tester.Equal(t, "the container", string(request.SourceToTargetTransparentContainer), string(required.SourceToTargetTransparentContainer))
		p.CheckPair(request.SecurityContext, 2)
		command := tester.Expect[*s1ap.HandoverCommand](source)
		tester.Equal(t, "the container", string(command.TargetToSourceTransparentContainer), "to source")
		tester.Equal(t, "the E-RAB to release", command.ERABtoReleaseListHOCmd[0].ERABID, 6)
		tester.Equal(t, "where to forward", string(command.ERABSubjecttoDataForwardingList[0].DLTransportLayerAddress.Bytes), string(forwarder.AsSlice()))
		b.Gauge("gateway_forwarding_tunnels", tunnels)

		source.Send(&s1ap.ENBStatusTransfer{MMEUES1APID: source.MMEID, ENBUES1APID: source.ENBID,
			ENBStatusTransferTransparentContainer: s1ap.ENBStatusTransferTransparentContainer{BearersSubjectToStatusTransferList: s1ap.BearersSubjectToStatusTransferList{{ERABID: 5}}}})
		tester.Equal(t, "the status's receiver", tester.Expect[*s1ap.MMEStatusTransfer](target).ENBUES1APID, to.ENBID)
		wait := b.Ctl("reallocate-guti") // waits for the handover
		source.Quiet()
		tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), source.Address)

		p.Arrive(to)
		tester.Hear[*eps.GUTIReallocationCommand](p)
		p.Say(&eps.GUTIReallocationComplete{})
		b.Must(wait())
		tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), target.Address)
		source.Released()
		b.Gauge("gateway_forwarding_tunnels", 0)
		b.Gauge("gateway_bearers", 1)
		b.Gauge("s1_connections", 1)
	}
}

func TestFailedS1HandoverLeavesTheUEAtTheSource(t *testing.T) {
	refused := func(p *tester.UE) { tester.Expect[*s1ap.HandoverPreparationFailure](p) }
	for name, fail := range map[string]func(p *tester.UE, target *tester.ENB){
		"target refuses": func(p *tester.UE, target *tester.ENB) {
			target.Send(&s1ap.HandoverFailure{MMEUES1APID: tester.Expect[*s1ap.HandoverRequest](target).MMEUES1APID, Cause: causeTargetFailed})
			refused(p)
			target.Quiet()
		},
		"target is silent": func(p *tester.UE, target *tester.ENB) {
			to := &tester.S1Connection{ENB: target, MMEID: tester.Expect[*s1ap.HandoverRequest](target).MMEUES1APID}
			refused(p)
			to.Released()
		},
		"target is lost": func(p *tester.UE, target *tester.ENB) {
			tester.Expect[*s1ap.HandoverRequest](target)
			target.Abort()
			refused(p)
		},
		"cancel crosses the acknowledge": func(p *tester.UE, target *tester.ENB) {
			p.CancelHandover()
			to, _ := target.Admit([]byte("to source"))
			to.Released()
		},
		"cancel after the command": func(p *tester.UE, target *tester.ENB) {
			to, _ := target.Admit([]byte("to source"))
			tester.Expect[*s1ap.HandoverCommand](p)
			p.CancelHandover()
			to.Released()
		},
		"UE never arrives": func(p *tester.UE, target *tester.ENB) {
			to, _ := target.Admit([]byte("to source"))
			tester.Expect[*s1ap.HandoverCommand](p)
			to.Released()
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			p, target := b.enb(1).TestUE(1).Attach(), b.enb(1)
			p.Send(p.HandoverRequired(target))
			fail(p, target)
			b.Logged("handover-failed")
			b.Gauge("handovers", 0)
			b.Gauge("s1_connections", 1)
			b.Gauge("gateway_forwarding_tunnels", 0)
			b.stillServed(p)
			p.CheckPair(p.HandOver(b.enb(1)).SecurityContext, 3) // the first target saw step 2
		})
	}
}

func TestS1HandoverToUnknownOrUnservedTarget(t *testing.T) {
	b, p := attached(t)
	for want, target := range map[string]*tester.ENB{"unknown-targetID": b.dial(), "ho-target-not-allowed": b.enb(9)} {
		p.Send(p.HandoverRequired(target))
		tester.Equal(t, "the cause", s1.CauseText(tester.Expect[*s1ap.HandoverPreparationFailure](p).Cause), want)
	}
	b.stillServed(p)
}

// Eight wasted steps would bring NCC round to the UE's own, and it would derive another key than the target's.
func TestFailedHandoversDoNotLapNCC(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).TestUE(1).Attach(), b.enb(1)
	for step := 2; step <= maxNCCLead; step++ {
		p.Send(p.HandoverRequired(target))
		request := tester.Expect[*s1ap.HandoverRequest](target)
		p.CheckPair(request.SecurityContext, step)
		target.Send(&s1ap.HandoverFailure{MMEUES1APID: request.MMEUES1APID, Cause: causeTargetFailed})
		tester.Expect[*s1ap.HandoverPreparationFailure](p)
	}
	tester.Hear[*eps.SecurityModeCommand](p)
	p.Send(p.HandoverRequired(target))
	tester.Expect[*s1ap.HandoverPreparationFailure](p)
	p.CompleteSecurity(&eps.SecurityModeComplete{})
	p.ChangeKey()
	p.CheckPair(p.HandOver(target).SecurityContext, 2)
}

func TestHandoverCrossesKeyChange(t *testing.T) {
	for _, refused := range []bool{false, true} {
		b := newBed(t)
		p, to := b.enb(1).TestUE(1).Attach(), b.enb(1).NewConnection()
		before := *p
		wait := b.Ctl("rekey")
		p.SecureAfresh()
		p.CheckNewKey()
		to.Send(p.SwitchRequest(to)) // overtakes the source's answer
		to.Quiet()
		if refused {
			p.Send(&s1ap.UEContextModificationFailure{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, Cause: causeX2})
			p.S1Connection = to
			before.CheckPair(tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to).SecurityContext, 2)
			p.Secure()
			p.ChangeKey()
		} else {
			p.Send(&s1ap.UEContextModificationResponse{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID})
			p.S1Connection = to
			p.CheckPair(tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to).SecurityContext, 2)
		}
		b.Must(wait())
		b.noKeNBCameTwice()
		b.stillServed(p)
	}
}

func TestHandoverCrossesBearerSetup(t *testing.T) {
	for name, cross := range map[string]func(p *tester.UE, target *tester.ENB){
		"X2": func(p *tester.UE, target *tester.ENB) {
			p.RefuseBearer(s1ap.CauseRadioNetworkX2HandoverTriggered)
			p.Quiet()
			p.SwitchPath(target)
		},
		"X2 that fails": func(p *tester.UE, _ *tester.ENB) { p.RefuseBearer(s1ap.CauseRadioNetworkX2HandoverTriggered) },
		"X2 from a silent source": func(p *tester.UE, target *tester.ENB) {
			tester.Expect[*s1ap.ERABSetupRequest](p)
			p.SwitchPath(target)
		},
		"S1": func(p *tester.UE, target *tester.ENB) {
			p.Settle()
			p.Send(p.HandoverRequired(target))
			p.RefuseBearer(s1ap.CauseRadioNetworkS1IntraSystemHandoverTriggered)
			to, _ := target.Admit([]byte("to source"))
			tester.Expect[*s1ap.HandoverCommand](p)
			p.Wait(3 * time.Second)
			p.Quiet()
			p.Arrive(to)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			p, target := b.enb(1).TestUE(1).Attach(), b.enb(1)
			wait := b.Ctl("add-bearer", "qci=7", "filter=tcp")
			cross(p, target)
			p.AcceptDedicatedBearer()
			b.Must(wait())
			tester.Equal(t, "the dedicated bearer's tunnel", b.gateway.Sessions()[0].Bearers[1].Downlink, p.Tunnel(6))
			b.drains()
		})
	}
}

func TestUndeliveredNASFollowsTheUE(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).TestUE(1).Attach(), b.enb(1)
	p.Say(p.UpdateRequest(eps.UpdatePeriodic, false))
	lost := tester.Expect[*s1ap.DownlinkNASTransport](p)
	p.Send(&s1ap.NASNonDeliveryIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, NASPDU: lost.NASPDU, Cause: causeX2})
	p.Say(&eps.UplinkNASTransport{Container: []byte{9, 1}})
	p.Quiet()
	p.SwitchPath(target)
	tester.Hear[*eps.TrackingAreaUpdateAccept](p) // in the order of their COUNTs
	tester.Hear[*eps.EMMStatus](p)
}

func TestDetachDuringHandover(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).TestUE(1).Attach(), b.enb(1)
	p.Send(p.HandoverRequired(target))
	to, _ := target.Admit([]byte("to source"))
	tester.Expect[*s1ap.HandoverCommand](p)
	p.Say(p.DetachRequest(true))
	to.Released()
	target.Send(p.SwitchRequest(target.NewConnection()))
	tester.Expect[*s1ap.PathSwitchRequestFailure](target)
	p.Released()
	b.Gauge("s1_connections", 0)
	b.Gauge("gateway_forwarding_tunnels", 0)
	b.drains()
}
