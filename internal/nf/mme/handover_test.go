package mme

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
)

var causeX2 = radioCause(s1ap.CauseRadioNetworkX2HandoverTriggered)

// checkPair holds a pair against the chain of TS 33.401 A.4, computed as a UE would.
func (p *phone) checkPair(pair s1ap.SecurityContext, steps int) {
	p.Helper()
	nh := p.context.KASME().FirstNH(p.kenb)
	for range steps - 1 {
		nh = p.context.KASME().NextNH(nh)
	}
	equal(p, "NCC", int(pair.NextHopChainingCount), steps%8)
	equal(p, "whether NH is the UE's", security.NewNH(pair.NextHopParameter) == nh, true)
}

// switchRequest is for the default bearer and any others.
func (p *phone) switchRequest(to *link, others ...s1ap.ERABID) *s1ap.PathSwitchRequest {
	to.mmeID = p.mmeID
	request := &s1ap.PathSwitchRequest{
		ENBUES1APID: to.enbID, SourceMMEUES1APID: p.mmeID, TAI: to.tai(), EUTRANCGI: to.cell(),
		UESecurityCapabilities: s1.Capabilities(newCapability(p.capability, nil, nil).algorithms()),
	}
	for _, id := range append(others, 5) {
		request.ERABToBeSwitchedDLList = append(request.ERABToBeSwitchedDLList,
			s1ap.ERABToBeSwitchedDLItem{ERABID: id, TransportLayerAddress: s1.Address(to.addr), GTPTEID: teidIE(to.tunnel(id))})
	}
	return request
}

func (p *phone) switchPath(target *station, others ...s1ap.ERABID) *s1ap.PathSwitchRequestAcknowledge {
	p.Helper()
	to := target.newLink()
	to.send(p.switchRequest(to, others...))
	p.link = to
	return expect[*s1ap.PathSwitchRequestAcknowledge](target)
}

func (p *phone) required(target *station) *s1ap.HandoverRequired {
	return &s1ap.HandoverRequired{
		MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: radioCause(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason),
		TargetID:                           s1ap.TargetID{TargeteNBID: &s1ap.TargeteNBID{GlobalENBID: target.global(), SelectedTAI: target.tai()}},
		SourceToTargetTransparentContainer: []byte("to target"),
	}
}

// admit answers a Handover Request, for the default bearer alone.
func (s *station) admit() (*link, *s1ap.HandoverRequest) {
	s.Helper()
	request, to := expect[*s1ap.HandoverRequest](s), s.newLink()
	to.mmeID = request.MMEUES1APID
	address := s1.Address(s.addr)
	to.send(&s1ap.HandoverRequestAcknowledge{
		MMEUES1APID: to.mmeID, ENBUES1APID: to.enbID, TargetToSourceTransparentContainer: []byte("to source"),
		ERABAdmittedList: s1ap.ERABAdmittedList{{ERABID: 5, TransportLayerAddress: address, GTPTEID: teidIE(to.tunnel(5)),
			DLTransportLayerAddress: &address, DLGTPTEID: new(teidIE(to.tunnel(1)))}},
	})
	return to, request
}

func (p *phone) arrive(to *link) {
	to.send(&s1ap.HandoverNotify{MMEUES1APID: to.mmeID, ENBUES1APID: to.enbID, TAI: to.tai(), EUTRANCGI: to.cell()})
	p.link = to
}

func (p *phone) handOver(target *station) *s1ap.HandoverRequest {
	p.Helper()
	source := p.link
	p.send(p.required(target))
	to, request := target.admit()
	expect[*s1ap.HandoverCommand](p.station)
	p.arrive(to)
	equal(p, "the source's release cause", source.released(), "successful-handover")
	return request
}

func (p *phone) cancelHandover() {
	p.Helper()
	p.send(&s1ap.HandoverCancel{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: radioCause(s1ap.CauseRadioNetworkHandoverCancelled)})
	expect[*s1ap.HandoverCancelAcknowledge](p.station)
}

func TestPathSwitch(t *testing.T) {
	b := newBed(t)
	p, to := b.enb(1).phone(1).attach(), b.enb(1).newLink()
	p.addBearer()
	source, request := p.link, p.switchRequest(to)
	request.UESecurityCapabilities = s1.Capabilities(security.CapabilitiesFromNAS(0x80, 0x40))
	for _, repeated := range []string{"false", "true"} {
		to.send(request)
		ack := expect[*s1ap.PathSwitchRequestAcknowledge](to.station)
		p.checkPair(ack.SecurityContext, 2)
		equal(t, "the corrected capabilities", s1.ReadCapabilities(*ack.UESecurityCapabilities), security.CapabilitiesFromNAS(0xf0, 0x70))
		b.logged("path-switched", "repeated="+repeated)
	}
	b.logged("capability-mismatch")
	b.gauge("gateway_bearers", 1) // the target did not admit the dedicated bearer

	late := p.protect(nassec.Ciphered, &eps.UplinkNASTransport{Container: []byte{9, 1}})
	p.sayBytes(late) // through the source, and again through the target
	b.settle()
	p.link = to
	p.sayBytes(late)
	hear[*eps.EMMStatus](p)
	source.send(&s1ap.UEContextReleaseRequest{MMEUES1APID: source.mmeID, ENBUES1APID: source.enbID, Cause: causeX2})
	source.released()
	p.stillServed()

	p.mmeID += 100
	source.send(p.switchRequest(source.newLink()))
	expect[*s1ap.PathSwitchRequestFailure](source.station)
	b.drains()
}

// attachBound returns a UE under cell-bound, with its eNB's keys.
func attachBound(s *station) (*phone, nexthop.ENB) {
	p := s.phone(1)
	p.cellBound = true
	info, _ := cellbound.From(p.attach().goIdle().connect().Extra)
	return p, nexthop.NewENB(nexthop.CellBound, p.kenb).WithPair(*info.Spare)
}

func TestCellBoundPathSwitch(t *testing.T) {
	b := newBed(t, "next-hop=cell-bound")
	enbs, outsider := []*station{b.enb(1), b.enb(1)}, b.enb(1)
	for _, s := range append(enbs, outsider) {
		s.send(extension.CellBound.S1AP())
		expect[*s1ap.PrivateMessage](s)
	}
	p, keys := attachBound(enbs[0])
	for hop := 1; hop <= 10; hop++ {
		to := enbs[hop%2].newLink()
		prepared, err := keys.PrepareX2(nexthop.Cell{PCI: ident.PCI(hop), EARFCN: 3350})
		b.must(err)
		keys = nexthop.ArriveX2(nexthop.CellBound, prepared)
		request := p.switchRequest(to)
		covered, err := cellbound.Request(to.global(), request)
		b.must(err)
		request.Extra = cellbound.Info{Proof: keys.Prove(covered)}.Extra()

		for _, stolen := range []*s1ap.PathSwitchRequest{request, p.switchRequest(outsider.newLink())} {
			outsider.send(stolen)
			expect[*s1ap.PathSwitchRequestFailure](outsider)
			equal(t, "the gateway's peer", b.gatewaySendsTo(), p.addr)
		}
		to.send(request)
		to.send(request)
		ack := expect[*s1ap.PathSwitchRequestAcknowledge](to.station)
		equal(t, "the repeated answer", expect[*s1ap.PathSwitchRequestAcknowledge](to.station).SecurityContext, ack.SecurityContext)
		info, _ := cellbound.From(ack.Extra)
		keys = keys.WithPair(nexthop.Pair{NH: security.NewNH(ack.SecurityContext.NextHopParameter), NCC: nexthop.NCC(ack.SecurityContext.NextHopChainingCount), Binding: info.Binding})
		p.link = to
	}
	equal(t, "the number of verified hops", len(b.world.Events.Find("", "path-switched", "verified=true", "repeated=false")), 10)
	p.stillServed()
}

func TestWithoutCellBoundAnOutsiderTakesThePath(t *testing.T) {
	for _, mode := range []string{"3gpp", "cell-bound"} { // the second falls back, as this eNB lacks the extension
		b := newBed(t, "next-hop="+mode)
		p, outsider := b.enb(1).phone(1).attach(), b.enb(1)
		p.checkPair(p.switchPath(outsider).SecurityContext, 2)
		equal(t, "the gateway's peer", b.gatewaySendsTo(), outsider.addr)
		equal(t, "whether a fallback was logged", len(b.world.Events.Find("", "next-hop-fallback")) == 1, mode == "cell-bound")
	}
}

func TestS1Handover(t *testing.T) {
	for _, direct := range []bool{false, true} {
		b := newBed(t)
		p, target := b.enb(1).phone(1).attach(), b.enb(2)
		p.addBearer()
		source, required, forwarder, tunnels := p.link, p.required(target), b.mme.cfg.S1.Addr(), 1
		if direct {
			required.DirectForwardingPathAvailability, forwarder, tunnels = new(s1ap.DirectForwardingPathAvailability(0)), target.addr, 0
		}
		p.send(required)
		to, request := target.admit()
		equal(t, "the container", string(request.SourceToTargetTransparentContainer), "to target")
		p.checkPair(request.SecurityContext, 2)
		command := expect[*s1ap.HandoverCommand](source.station)
		equal(t, "the container", string(command.TargetToSourceTransparentContainer), "to source")
		equal(t, "the E-RAB to release", command.ERABtoReleaseListHOCmd[0].ERABID, 6)
		equal(t, "where to forward", string(command.ERABSubjecttoDataForwardingList[0].DLTransportLayerAddress.Bytes), string(forwarder.AsSlice()))
		b.gauge("gateway_forwarding_tunnels", tunnels)

		source.send(&s1ap.ENBStatusTransfer{MMEUES1APID: source.mmeID, ENBUES1APID: source.enbID,
			ENBStatusTransferTransparentContainer: s1ap.ENBStatusTransferTransparentContainer{BearersSubjectToStatusTransferList: s1ap.BearersSubjectToStatusTransferList{{ERABID: 5}}}})
		equal(t, "the status's receiver", expect[*s1ap.MMEStatusTransfer](target).ENBUES1APID, to.enbID)
		wait := b.ctl("reallocate-guti") // waits for the handover
		source.quiet()
		equal(t, "the gateway's peer", b.gatewaySendsTo(), source.addr)

		p.arrive(to)
		hear[*eps.GUTIReallocationCommand](p)
		p.say(&eps.GUTIReallocationComplete{})
		b.must(wait())
		equal(t, "the gateway's peer", b.gatewaySendsTo(), target.addr)
		source.released()
		b.gauge("gateway_forwarding_tunnels", 0)
		b.gauge("gateway_bearers", 1)
		b.gauge("s1_connections", 1)
	}
}

func TestFailedS1HandoverLeavesTheUEAtTheSource(t *testing.T) {
	refused := func(p *phone) { expect[*s1ap.HandoverPreparationFailure](p.station) }
	for name, fail := range map[string]func(p *phone, target *station){
		"target refuses": func(p *phone, target *station) {
			target.send(&s1ap.HandoverFailure{MMEUES1APID: expect[*s1ap.HandoverRequest](target).MMEUES1APID, Cause: causeTargetFailed})
			refused(p)
			target.quiet()
		},
		"target is silent": func(p *phone, target *station) {
			to := &link{station: target, mmeID: expect[*s1ap.HandoverRequest](target).MMEUES1APID}
			refused(p)
			to.released()
		},
		"target is lost": func(p *phone, target *station) {
			expect[*s1ap.HandoverRequest](target)
			target.association.Abort()
			refused(p)
		},
		"cancel crosses the acknowledge": func(p *phone, target *station) {
			p.cancelHandover()
			to, _ := target.admit()
			to.released()
		},
		"cancel after the command": func(p *phone, target *station) {
			to, _ := target.admit()
			expect[*s1ap.HandoverCommand](p.station)
			p.cancelHandover()
			to.released()
		},
		"UE never arrives": func(p *phone, target *station) {
			to, _ := target.admit()
			expect[*s1ap.HandoverCommand](p.station)
			to.released()
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			p, target := b.enb(1).phone(1).attach(), b.enb(1)
			p.send(p.required(target))
			fail(p, target)
			b.logged("handover-failed")
			b.gauge("handovers", 0)
			b.gauge("s1_connections", 1)
			b.gauge("gateway_forwarding_tunnels", 0)
			p.stillServed()
			p.checkPair(p.handOver(b.enb(1)).SecurityContext, 3) // the first target saw step 2
		})
	}
}

func TestS1HandoverToUnknownOrUnservedTarget(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	for want, target := range map[string]*station{"unknown-targetID": b.dial(), "ho-target-not-allowed": b.enb(9)} {
		p.send(p.required(target))
		equal(t, "the cause", s1.CauseText(expect[*s1ap.HandoverPreparationFailure](p.station).Cause), want)
	}
	p.stillServed()
}

// Eight wasted steps would bring NCC round to the UE's own, and it would derive another key than the target's.
func TestFailedHandoversDoNotLapNCC(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).phone(1).attach(), b.enb(1)
	for step := 2; step <= maxNCCLead; step++ {
		p.send(p.required(target))
		request := expect[*s1ap.HandoverRequest](target)
		p.checkPair(request.SecurityContext, step)
		target.send(&s1ap.HandoverFailure{MMEUES1APID: request.MMEUES1APID, Cause: causeTargetFailed})
		expect[*s1ap.HandoverPreparationFailure](p.station)
	}
	hear[*eps.SecurityModeCommand](p)
	p.send(p.required(target))
	expect[*s1ap.HandoverPreparationFailure](p.station)
	p.completeSecurity(&eps.SecurityModeComplete{})
	p.changeKey()
	p.checkPair(p.handOver(target).SecurityContext, 2)
}

func TestHandoverCrossesKeyChange(t *testing.T) {
	for _, refused := range []bool{false, true} {
		b := newBed(t)
		p, to := b.enb(1).phone(1).attach(), b.enb(1).newLink()
		before := *p
		wait := b.ctl("rekey")
		p.authenticate()
		p.secure()
		p.checkKey(*expect[*s1ap.UEContextModificationRequest](p.station).SecurityKey)
		to.send(p.switchRequest(to)) // overtakes the source's answer
		to.quiet()
		if refused {
			p.send(&s1ap.UEContextModificationFailure{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: causeX2})
			p.link = to
			before.checkPair(expect[*s1ap.PathSwitchRequestAcknowledge](to.station).SecurityContext, 2)
			p.secure()
			p.changeKey()
		} else {
			p.send(&s1ap.UEContextModificationResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID})
			p.link = to
			p.checkPair(expect[*s1ap.PathSwitchRequestAcknowledge](to.station).SecurityContext, 2)
		}
		b.must(wait())
		b.noKeNBCameTwice()
		p.stillServed()
	}
}

func TestHandoverCrossesBearerSetup(t *testing.T) {
	for name, cross := range map[string]func(p *phone, target *station){
		"X2": func(p *phone, target *station) {
			p.refuseBearer(s1ap.CauseRadioNetworkX2HandoverTriggered)
			p.quiet()
			p.switchPath(target)
		},
		"X2 that fails": func(p *phone, _ *station) { p.refuseBearer(s1ap.CauseRadioNetworkX2HandoverTriggered) },
		"X2 from a silent source": func(p *phone, target *station) {
			expect[*s1ap.ERABSetupRequest](p.station)
			p.switchPath(target)
		},
		"S1": func(p *phone, target *station) {
			p.settle()
			p.send(p.required(target))
			p.refuseBearer(s1ap.CauseRadioNetworkS1IntraSystemHandoverTriggered)
			to, _ := target.admit()
			expect[*s1ap.HandoverCommand](p.station)
			p.world.Loop.RunFor(3 * time.Second)
			p.quiet()
			p.arrive(to)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			p, target := b.enb(1).phone(1).attach(), b.enb(1)
			wait := b.ctl("add-bearer", "qci=7", "filter=tcp")
			cross(p, target)
			p.acceptDedicatedBearer()
			b.must(wait())
			equal(t, "the dedicated bearer's tunnel", b.gateway.Sessions()[0].Bearers[1].Downlink, p.tunnel(6))
			b.drains()
		})
	}
}

func TestUndeliveredNASFollowsTheUE(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).phone(1).attach(), b.enb(1)
	p.say(p.updateRequest(eps.UpdatePeriodic, false))
	lost := expect[*s1ap.DownlinkNASTransport](p.station)
	p.send(&s1ap.NASNonDeliveryIndication{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, NASPDU: lost.NASPDU, Cause: causeX2})
	p.say(&eps.UplinkNASTransport{Container: []byte{9, 1}})
	p.quiet()
	p.switchPath(target)
	hear[*eps.TrackingAreaUpdateAccept](p) // in the order of their COUNTs
	hear[*eps.EMMStatus](p)
}

func TestDetachDuringHandover(t *testing.T) {
	b := newBed(t)
	p, target := b.enb(1).phone(1).attach(), b.enb(1)
	p.send(p.required(target))
	to, _ := target.admit()
	expect[*s1ap.HandoverCommand](p.station)
	p.say(p.detachRequest(true))
	to.released()
	target.send(p.switchRequest(target.newLink()))
	expect[*s1ap.PathSwitchRequestFailure](target)
	p.released()
	b.gauge("s1_connections", 0)
	b.gauge("gateway_forwarding_tunnels", 0)
	b.drains()
}
