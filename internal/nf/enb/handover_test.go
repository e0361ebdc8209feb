package enb_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/air"
)

var (
	x2Unspecified = x2ap.Cause{RadioNetwork: new(x2ap.CauseRadioNetworkUnspecified)}
	// anyCommand stands for a target's command, which the source passes on unread.
	anyCommand = must.Get(rrc.HandoverCommand(rrc.Message{Body: new(rrc.Reconfiguration)}))
)

func (b *bed) x2Cancelled(cause string) {
	b.Helper()
	b.Alike("the cause", *tester.Expect[*x2ap.HandoverCancel](b.neighbour).Cause.RadioNetwork, cause)
}

func TestPacketsAndKeysFollowTheUEFromCellToCell(t *testing.T) {
	b := served(t, "next-hop=cell-bound")
	gateway := tester.NewUserPlane(b.Network, b.mme.Address)
	b.Begin("handover", "pci=2")
	b.ue.HandOver(tester.Expect[*rrc.Reconfiguration](b.ue), cell2)
	b.ue.Quiet()
	b.reestablish(cell1)
	b.ue.SendPacket(5, []byte("up"))
	b.Alike("the uplink packet", string(tester.Expect[gtpu.Message](gateway).Payload), "up")
	gateway.Send(b.downlink, []byte("down"))
	b.Until("the downlink packet", func() bool { return len(b.ue.Packets) == 1 && string(b.ue.Packets[0]) == "down" })

	b.Begin("handover", "pci=7")
	star := tester.Expect[*x2ap.HandoverRequest](b.neighbour).UEContextInformation.ASSecurityInformation.KeyENodeBStar
	tester.Equal(t, "K_eNB*", security.NewKeNB(star), b.ue.Chain.Hop(b.neighbour.Cell, 0, nexthop.Unbound).KeNB())
	b.context.Release(unspecified)
	tester.Expect[*rrc.Release](b.ue)
}

func TestAFailedX2PreparationLeavesTheUEServed(t *testing.T) {
	for why, answer := range map[string]func(*bed, *x2ap.HandoverRequest){
		"unspecified": func(b *bed, m *x2ap.HandoverRequest) {
			b.neighbour.Send(&x2ap.HandoverPreparationFailure{OldENBUEX2APID: m.OldENBUEX2APID, Cause: x2Unspecified})
		},
		"not prepared in time": func(b *bed, m *x2ap.HandoverRequest) {
			b.takes(3*time.Second, func() { b.x2Cancelled("trelocprep-expiry") })
			b.neighbour.Send(b.neighbour.Acknowledge(m, anyCommand)) // which crosses the cancel
		},
		"the target's handover command": func(b *bed, m *x2ap.HandoverRequest) {
			b.neighbour.Send(b.neighbour.Acknowledge(m, []byte{0}))
			b.x2Cancelled("unspecified")
		},
		"reset X2":  func(b *bed, _ *x2ap.HandoverRequest) { b.neighbour.Send(&x2ap.ResetRequest{Cause: x2Unspecified}) },
		"went down": func(b *bed, _ *x2ap.HandoverRequest) { b.neighbour.Abort() },
	} {
		t.Run(why, func(t *testing.T) {
			b := served(t)
			handover := b.Begin("handover", "pci=7")
			answer(b, tester.Expect[*x2ap.HandoverRequest](b.neighbour))
			b.Answered(handover, why)
			b.Alike("the handovers left", b.Nodes[0].Gauges()["x2_handovers"], 0)
			b.stillServed()
		})
	}
}

func TestAnX2SourceKeepsTheUEUntilTheTargetReleasesIt(t *testing.T) {
	for why, end := range map[string]func(*bed, *x2ap.UEContextRelease){
		"": func(b *bed, release *x2ap.UEContextRelease) {
			b.neighbour.Send(release)
			b.empty()
		},
		"tx2relocoverall-expiry": func(b *bed, release *x2ap.UEContextRelease) {
			release.NewENBUEX2APID++ // so it is for another handover
			b.neighbour.Send(release)
			b.takes(10*time.Second, func() { b.x2Cancelled("tx2relocoverall-expiry") })
			b.givenUp("tx2relocoverall-expiry")
		},
	} {
		b := served(t)
		handover := b.Begin("handover", "pci=7")
		acknowledge := b.neighbour.Acknowledge(tester.Expect[*x2ap.HandoverRequest](b.neighbour), anyCommand)
		b.context.SayBytes([]byte("waits for the preparation"))
		b.Settle()
		b.neighbour.Send(acknowledge)
		tester.Expect[*rrc.Reconfiguration](b.ue)
		tester.Expect[*x2ap.SNStatusTransfer](b.neighbour)
		b.cause(tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme).Cause, "x2-handover-triggered")
		end(b, &x2ap.UEContextRelease{OldENBUEX2APID: acknowledge.OldENBUEX2APID, NewENBUEX2APID: acknowledge.NewENBUEX2APID})
		b.Answered(handover, why)
	}
}

func TestAnS1HandoverEndsAtItsSourceInEveryWay(t *testing.T) {
	cancelled := func(b *bed, cause string) { b.cause(tester.Expect[*s1ap.HandoverCancel](b.mme).Cause, cause) }
	command := func(b *bed) {
		b.context.Send(b.context.HandoverCommand(anyCommand))
		tester.Expect[*rrc.Reconfiguration](b.ue)
		tester.Expect[*s1ap.ENBStatusTransfer](b.mme)
		b.context.Send(b.context.BearerRequest(nil, 6))
		b.cause(tester.Expect[*s1ap.ERABSetupResponse](b.mme).ERABFailedToSetupListBearerSURes[0].Cause, "s1-intra-system-handover-triggered")
	}
	for why, script := range map[string]func(*bed){
		"": func(b *bed) {
			command(b)
			b.context.Release(s1.RadioCause(s1ap.CauseRadioNetworkSuccessfulHandover))
			b.empty()
			b.ue.Quiet()
		},
		"unknown-targetID": func(b *bed) {
			b.context.Send(&s1ap.HandoverPreparationFailure{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkUnknownTargetID)})
			b.stillServed()
		},
		"not prepared in time": func(b *bed) {
			b.takes(3*time.Second, func() { cancelled(b, "tS1relocprep-expiry") })
			b.context.Send(b.context.HandoverCommand(anyCommand)) // which crosses the cancel
			b.stillServed()
		},
		"unspecified": func(b *bed) { // the MME's own release needs no cancel
			b.context.Release(unspecified)
			tester.Expect[*rrc.Release](b.ue)
			b.empty()
		},
		radioFailure: func(b *bed) {
			command(b)
			b.reestablish(cell1)
			cancelled(b, "handover-cancelled")
			b.stillServed()
		},
		"tS1relocoverall-expiry": func(b *bed) {
			command(b)
			b.takes(10*time.Second, func() { cancelled(b, "tS1relocoverall-expiry") })
			b.givenUp("tS1relocoverall-expiry")
		},
	} {
		t.Run(why, func(t *testing.T) {
			b := served(t)
			handover := b.Begin("handover", "pci=7", "via=s1")
			tester.Expect[*s1ap.HandoverRequired](b.mme)
			script(b)
			b.Answered(handover, why)
		})
	}
}

// x2Request returns a request that brings the UE to cell 2. It is the eNB's own
// request to the neighbour, made before the eNB is told to forget the UE.
func (b *bed) x2Request() *x2ap.HandoverRequest {
	b.Begin("handover", "pci=7")
	m := tester.Expect[*x2ap.HandoverRequest](b.neighbour)
	b.context.Release(unspecified)
	tester.Expect[*x2ap.HandoverCancel](b.neighbour)
	tester.Expect[*rrc.Release](b.ue)
	b.empty()
	m.TargetCellID.EUTRANcellIdentifier = x2ap.EUTRANCellIdentifier(ident.ENBID(1).Cell(2))
	m.UEContextInformation.ASSecurityInformation.KeyENodeBStar = b.ue.Chain.KeNB().Star(2, 3350).Array()
	return m
}

func TestAnX2TargetRefusesWhatItCannotServe(t *testing.T) {
	type request = x2ap.HandoverRequest
	for why, spoil := range map[string]func(*request){
		"is not this eNB's":     func(m *request) { m.TargetCellID.EUTRANcellIdentifier++ },
		"no S1 to the UE's MME": func(m *request) { m.GUMMEIID.MMECode[0]++ },
		"RRC context":           func(m *request) { m.UEContextInformation.RRCContext = []byte{0xff} },
		"algorithm": func(m *request) {
			clear(m.UEContextInformation.UESecurityCapabilities.IntegrityProtectionAlgorithms.Bytes)
		},
		"no bearer": func(m *request) { m.UEContextInformation.ERABsToBeSetupList[0].ERABID = 0 },
	} {
		b := served(t)
		m := b.x2Request()
		spoil(m)
		b.neighbour.Send(m)
		tester.Expect[*x2ap.HandoverPreparationFailure](b.neighbour)
		b.Explains("handover-refused", why)
		b.empty()
	}
}

// follow takes the UE to cell 2 with a target's RRC container.
func (b *bed) follow(container []byte) { b.ue.HandOver(b.readCommand(container), cell2) }

func (b *bed) readCommand(container []byte) *rrc.Reconfiguration {
	command := must.Get(rrc.Decode(air.Downlink, air.SRB, must.Get(rrc.ReadHandoverCommand(container))))
	b.ue.Transaction = command.Transaction
	return command.Body.(*rrc.Reconfiguration)
}

func TestAnX2HandoverEndsAtItsTargetInEveryWay(t *testing.T) {
	type admitted = x2ap.HandoverRequestAcknowledge
	cancel := func(b *bed, m *admitted) {
		b.neighbour.Send(&x2ap.HandoverCancel{OldENBUEX2APID: m.OldENBUEX2APID, Cause: x2Unspecified})
	}
	arrive := func(b *bed, m *admitted) {
		b.follow(m.TargeteNBtoSourceENBTransparentContainer)
		b.context.ENBID = tester.Expect[*s1ap.PathSwitchRequest](b.mme).ENBUES1APID
	}
	acknowledge := func(b *bed, unswitched ...s1ap.ERABItem) {
		b.context.Send(&s1ap.PathSwitchRequestAcknowledge{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID, ERABToBeReleasedList: unswitched})
		tester.Expect[*x2ap.UEContextRelease](b.neighbour)
	}
	for name, script := range map[string]func(*bed, *admitted){
		"cancelled": cancel,
		"the UE never comes": func(b *bed, _ *admitted) {
			b.takes(5*time.Second, func() { b.Logged("rrc-released", "cause="+radioFailure) })
		},
		"path switch refused": func(b *bed, m *admitted) {
			arrive(b, m)
			b.context.Send(&s1ap.PathSwitchRequestFailure{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID, Cause: unspecified})
			b.takes(0, func() { tester.Expect[*rrc.Release](b.ue) })
		},
		"path switch unanswered": func(b *bed, m *admitted) {
			arrive(b, m)
			b.takes(4*time.Second, func() { tester.Expect[*rrc.Release](b.ue) })
			b.context.Send(&s1ap.PathSwitchRequestAcknowledge{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID})
			b.cause(*tester.Expect[*s1ap.ErrorIndication](b.mme).Cause, "unknown-enb-ue-s1ap-id")
		},
		"no status transfer": func(b *bed, m *admitted) {
			arrive(b, m)
			acknowledge(b)
			b.givenUp(radioFailure)
			b.Explains("handover-failed", "COUNTs never came")
		},
		"a late cancel, no End Marker, and a bearer that is not switched": func(b *bed, m *admitted) {
			arrive(b, m)
			cancel(b, m)
			b.neighbour.Send(&x2ap.SNStatusTransfer{OldENBUEX2APID: m.OldENBUEX2APID, NewENBUEX2APID: m.NewENBUEX2APID,
				ERABsSubjectToStatusTransferList: x2ap.ERABsSubjectToStatusTransferList{{ERABID: 5}}})
			acknowledge(b, s1ap.ERABItem{ERABID: 5, Cause: unspecified})
			b.takes(time.Second, func() {
				b.Alike("the DRBs released", b.ue.Reconfigure().RadioResourceConfigDedicated.DrbToReleaseList, "[1]")
			})
			b.Logged("handover-completed", "kind=x2")
			b.stillServed()
			b.context.Release(unspecified)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := served(t)
			b.neighbour.Send(b.x2Request())
			script(b, tester.Expect[*admitted](b.neighbour))
			b.empty()
			b.neighbour.Quiet()
		})
	}
}

// s1Request returns a request that brings the UE of an X2 request to cell 2, with every algorithm.
func (b *bed) s1Request(x2 *x2ap.HandoverRequest) *s1ap.HandoverRequest {
	context := b.contextRequest()
	bearer, target := context.ERABToBeSetupListCtxtSUReq[0], s1.ECGI(ident.ECGI{PLMN: b.PLMN, Cell: ident.ENBID(1).Cell(2)})
	return &s1ap.HandoverRequest{
		MMEUES1APID: b.context.MMEID, Cause: unspecified, UESecurityCapabilities: context.UESecurityCapabilities,
		ERABToBeSetupListHOReq: s1ap.ERABToBeSetupListHOReq{{ERABID: 5, TransportLayerAddress: bearer.TransportLayerAddress, GTPTEID: bearer.GTPTEID}},
		SecurityContext:        s1ap.SecurityContext{NextHopChainingCount: 1, NextHopParameter: kasme.FirstNH(kasme.KeNB(0)).Array()},
		SourceToTargetTransparentContainer: must.Get(s1ap.Marshal(&s1ap.SourceeNBToTargeteNBTransparentContainer{
			RRCContainer: s1ap.RRCContainer(x2.UEContextInformation.RRCContext), TargetCellID: target,
			UEHistoryInformation: s1ap.UEHistoryInformation{{EUTRANCell: &s1ap.LastVisitedEUTRANCellInformation{GlobalCellID: target}}},
		})),
	}
}

// admitOverS1 returns the RRC container of the answer to a request.
func (b *bed) admitOverS1(request *s1ap.HandoverRequest) []byte {
	b.Helper()
	b.mme.Send(request)
	m, container := tester.Expect[*s1ap.HandoverRequestAcknowledge](b.mme), new(s1ap.TargeteNBToSourceeNBTransparentContainer)
	b.context.ENBID = m.ENBUES1APID
	b.Must(s1ap.Unmarshal(m.TargetToSourceTransparentContainer, container))
	return container.RRCContainer
}

func TestAnS1TargetRefusesOrWaitsForTheUE(t *testing.T) {
	b := served(t)
	request := b.s1Request(b.x2Request())
	admit := func() []byte { return b.admitOverS1(request) }
	empty := *request
	empty.SourceToTargetTransparentContainer = nil
	b.mme.Send(&empty)
	b.cause(tester.Expect[*s1ap.HandoverFailure](b.mme).Cause, "semantic-error")

	admit() // and the UE never comes
	b.givenUp(radioFailure)
	admit()
	b.context.Release(s1.RadioCause(s1ap.CauseRadioNetworkHandoverCancelled))
	b.empty()

	b.follow(admit())
	tester.Expect[*s1ap.HandoverNotify](b.mme)
	status := &s1ap.MMEStatusTransfer{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID}
	status.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList = s1ap.BearersSubjectToStatusTransferList{{ERABID: 5}}
	b.context.Send(status)
	b.stillServed()
	b.context.Send(status) // which would set the COUNTs back
	b.Logged("discarded", "layer=handover", "reason=unexpected")
}
