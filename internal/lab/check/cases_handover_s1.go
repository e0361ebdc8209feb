package check

import (
	"bytes"
	"reflect"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// What a handover carries.
var _ = define(Handover,
	Case{
		Name: "handover-request-container", Clause: "TS 36.413 8.4.2.2", ENBs: 2,
		Expected: "The Handover Request has the source's handover type and its transparent container, unchanged.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			required := ue.HandoverRequired(target)

			c.Point()
			ue.Send(required)
			request := tester.Expect[*s1ap.HandoverRequest](target)
			tester.Equal(c, "the handover type", request.HandoverType, required.HandoverType)
			c.Require(bytes.Equal(request.SourceToTargetTransparentContainer, required.SourceToTargetTransparentContainer), "the target got another container than the source sent")
			refuseHandover(target, request)
			tester.Never(ue, c.Lull, &s1ap.HandoverCommand{})
		},
	},
	Case{
		Name: "handover-request-bearers", Clause: "TS 23.401 5.5.1.2.2", ENBs: 2,
		Expected: "The Handover Request has the UE-AMBR, and the E-RAB with the QoS and the uplink tunnel, that the source was given.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			given := firstERAB(c, ue)
			ue.Send(ue.HandoverRequired(target))
			request := tester.Expect[*s1ap.HandoverRequest](target)
			refuseHandover(target, request)
			tester.Never(ue, c.Lull)

			c.Point()
			item := requestedERAB(c, request, ident.EBI(given.ERABID))
			c.Require(reflect.DeepEqual(item.ERABlevelQosParameters, given.ERABlevelQoSParameters), "the target got another QoS than the source")
			c.Require(item.GTPTEID == given.GTPTEID && reflect.DeepEqual(item.TransportLayerAddress, given.TransportLayerAddress), "the target got another uplink tunnel than the source")
			c.Require(reflect.DeepEqual(request.UEaggregateMaximumBitrate, ue.Setup.UEaggregateMaximumBitrate), "the target got another UE-AMBR than the source")
		},
	},
	Case{
		Name: "handover-command", Clause: "TS 36.413 8.4.1.2", ENBs: 2,
		Expected: "The Handover Command has the source's ids and the target's container, unchanged, and releases no admitted E-RAB.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			ue.Send(ue.HandoverRequired(target))
			to, _ := target.Admit(nil)

			c.Point()
			command := tester.Await[*s1ap.HandoverCommand](ue)
			requireIDs(c, ue.S1Connection, command.MMEUES1APID, command.ENBUES1APID)
			tester.Equal(c, "the handover type", command.HandoverType, s1ap.HandoverTypeIntralte)
			c.Require(bytes.Equal(command.TargetToSourceTransparentContainer, target.ToSource()), "the source got another container than the target sent")
			c.Require(!listsERAB(command.ERABtoReleaseListHOCmd, firstBearer(c, ue)), "the command releases the admitted E-RAB")
			ue.Arrive(to)
		},
	},
	Case{
		Name: "handover-direct-forwarding", Clause: "TS 23.401 5.5.1.2.2", ENBs: 2,
		Expected: "A source that has a direct path is told to forward to the tunnel that the target gave.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			required := ue.HandoverRequired(target)
			required.DirectForwardingPathAvailability = new(s1ap.DirectForwardingPathAvailability)
			to, offered, command := prepareForwarding(c, ue, target, required)

			if len(command.ERABSubjecttoDataForwardingList) == 0 {
				ue.Arrive(to)
				c.Skip("the MME does not use direct forwarding")
			}

			c.Point()
			c.Require(len(command.ERABSubjecttoDataForwardingList) == 1, "the Handover Command lists %d E-RABs for forwarding", len(command.ERABSubjecttoDataForwardingList))
			item := command.ERABSubjecttoDataForwardingList[0]
			c.Require(reflect.DeepEqual(item.DLGTPTEID, offered.DLGTPTEID) && reflect.DeepEqual(item.DLTransportLayerAddress, offered.DLTransportLayerAddress),
				"the source is to forward to another tunnel than the target gave")
			ue.Arrive(to)
		},
	},
	Case{
		Name: "handover-indirect-forwarding", Clause: "TS 23.401 5.5.1.2.2", Needs: Gateway, ENBs: 2,
		Expected: "With indirect forwarding the gateway is given the target's tunnel, and the source the gateway's.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			target := c.ENB()
			to, offered, command := prepareForwarding(c, ue, target, ue.HandoverRequired(target))
			ue.Arrive(to)
			if len(command.ERABSubjecttoDataForwardingList) == 0 {
				c.Skip("the Handover Command gives the source no tunnel to forward to")
			}

			c.Point()
			r := gateway.Request(gtpv2.CreateIndirectForwardingRequest).Reader()
			tunnel := gtpv2.IEFTEID.Need(r.In(gtpv2.IEBearerContext.Need(r, 0)), 0)
			c.Must(r.Err())
			tester.Equal(c, "the TEID to which the gateway is to forward", tunnel.TEID, s1.ReadTEID(*offered.DLGTPTEID))
			address := command.ERABSubjecttoDataForwardingList[0].DLTransportLayerAddress
			c.Require(reflect.DeepEqual(address, new(s1.Address(gateway.Address))), "the source is not told to forward to the gateway")
		},
	},
	Case{
		Name: "handover-status-transfer", Clause: "TS 36.413 8.4.7.2", ENBs: 2,
		Expected: "The source's PDCP status reaches the target unchanged, under the target's ids.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)
			status := s1ap.ENBStatusTransferTransparentContainer{BearersSubjectToStatusTransferList: s1ap.BearersSubjectToStatusTransferList{{
				ERABID: firstERAB(c, ue).ERABID, ULCOUNTvalue: s1ap.COUNTvalue{PDCPSN: 1234, HFN: 56}, DLCOUNTvalue: s1ap.COUNTvalue{PDCPSN: 4001, HFN: 789}}}}

			c.Point()
			ue.Send(&s1ap.ENBStatusTransfer{MMEUES1APID: ue.MMEID, ENBUES1APID: ue.ENBID, ENBStatusTransferTransparentContainer: status})
			relayed := tester.Expect[*s1ap.MMEStatusTransfer](to.ENB)
			requireIDs(c, to, relayed.MMEUES1APID, relayed.ENBUES1APID)
			c.Require(reflect.DeepEqual(relayed.ENBStatusTransferTransparentContainer, status), "the target got another status than the source sent")
			ue.Arrive(to)
		},
	},
	Case{
		Name: "handover-releases-source", Clause: "TS 23.401 5.5.1.2.2", ENBs: 2,
		Expected: "After Handover Notify the source's connection is released, and the UE is served through the target.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)
			source := ue.S1Connection

			c.Point()
			ue.Arrive(to)
			confirmOwnRelease(c, source, tester.Expect[*s1ap.UEContextReleaseCommand](source))
			c.Settle()
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "handover-moves-downlink", Clause: "TS 23.401 5.5.1.2.2", Needs: Gateway, ENBs: 2,
		Expected: "The gateway sends each bearer's packets to the source until Handover Notify, and to the target from then on.",
		Script: func(c *C) {
			ue, gateway, dedicated := withDedicatedBearer(c)
			source, target := ue.S1Connection, c.ENB()
			ue.Send(ue.HandoverRequired(target))
			to, _ := target.Admit(nil, s1ap.ERABID(dedicated))
			tester.Await[*s1ap.HandoverCommand](ue)
			c.Settle()

			c.Point()
			requireDownlink(c, gateway, source, dedicated)
			ue.Arrive(to)
			source.Released()
			requireDownlink(c, gateway, to, firstBearer(c, ue))
			requireDownlink(c, gateway, to, dedicated)
		},
	},
	Case{
		Name: "handover-partly-admitted", Clause: "TS 36.413 8.4.1.2", ENBs: 2,
		Expected: "Every E-RAB is asked of the target, and one that it does not admit is in the Handover Command's list to release, and ends.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			source, target := ue.S1Connection, c.ENB()
			ue.Send(ue.HandoverRequired(target))
			request, to := tester.Expect[*s1ap.HandoverRequest](target), target.NewConnection()
			acknowledge := to.HandoverAcknowledge(request)
			acknowledge.ERABFailedToSetupListHOReqAck = s1ap.ERABFailedtoSetupListHOReqAck{{ERABID: s1ap.ERABID(further), Cause: noRadioResources}}

			c.Point()
			requestedERAB(c, request, further)
			to.Send(acknowledge)
			command := tester.Await[*s1ap.HandoverCommand](ue)
			c.Require(listsERAB(command.ERABtoReleaseListHOCmd, further), "the Handover Command does not release E-RAB %d", further)
			ue.Arrive(to)
			source.Released()
			requireBearerGone(c, ue, further)
		},
	},
)

// Failures and collisions.
var _ = define(Handover,
	Case{
		Name: "handover-unknown-target", Clause: "TS 36.413 8.4.1.3",
		Expected: "A handover to an eNB that the MME does not know gets Handover Preparation Failure, and the source serves on.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			required := ue.HandoverRequired(ue.ENB)
			required.TargetID.TargeteNBID.GlobalENBID = s1.GlobalENBID(c.PLMN, firstENBID-1)

			c.Point()
			ue.Send(required)
			requirePreparationFailure(c, ue)
		},
	},
	Case{
		Name: "handover-refused-by-target", Clause: "TS 36.413 8.4.1.3", ENBs: 2,
		Expected: "A Handover Failure becomes a Handover Preparation Failure, and the source serves on.",
		Script: func(c *C) {
			ue, target, request := requestedHandover(c)

			c.Point()
			refuseHandover(target, request)
			requirePreparationFailure(c, ue)
		},
	},
	Case{
		Name: "handover-after-failure", Clause: "TS 23.401 5.5.1.2.3", ENBs: 2,
		Expected: "A handover that the target has refused does not stand in the way of the next.",
		Script: func(c *C) {
			ue, target, request := requestedHandover(c)
			refuseHandover(target, request)
			tester.Await[*s1ap.HandoverPreparationFailure](ue)
			tester.Never(&tester.S1Connection{ENB: target}, c.Lull) // Some MMEs release what the target never had.

			c.Point()
			ue.HandOver(target)
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "handover-no-default-bearer", Clause: "TS 23.401 5.5.1.2.3", Needs: Gateway, ENBs: 2,
		Expected: "A handover whose target admits only a dedicated bearer fails, and the target is released.",
		Script: func(c *C) {
			ue, _, dedicated := withDedicatedBearer(c)
			target := c.ENB()
			ue.Send(ue.HandoverRequired(target))
			request, to := tester.Expect[*s1ap.HandoverRequest](target), target.NewConnection()
			acknowledge := to.HandoverAcknowledge(request)
			acknowledge.ERABAdmittedList[0].ERABID = s1ap.ERABID(dedicated)
			acknowledge.ERABFailedToSetupListHOReqAck = s1ap.ERABFailedtoSetupListHOReqAck{{ERABID: firstERAB(c, ue).ERABID, Cause: noRadioResources}}

			c.Point()
			to.Send(acknowledge)
			to.Released()
			requirePreparationFailure(c, ue)
		},
	},
	Case{
		Name: "handover-cancel-in-preparation", Clause: "TS 36.413 8.4.5.2", ENBs: 2,
		Expected: "A cancel that comes before the target's answer is acknowledged, the target is released, and no Handover Command follows the acknowledgement.",
		Script: func(c *C) {
			ue, target, request := requestedHandover(c)
			to := target.NewConnection()
			acknowledge := to.HandoverAcknowledge(request)

			c.Point()
			ue.Send(handoverCancel(ue))
			c.Settle()
			to.Send(acknowledge)
			// An MME that has forgotten the target already tells it so by an Error Indication (10.6).
			if command, ok := tester.OneOf(to, &s1ap.UEContextReleaseCommand{}, &s1ap.ErrorIndication{}).(*s1ap.UEContextReleaseCommand); ok {
				to.ConfirmRelease(command)
			}
			// The source ignores a command that crosses its cancel (8.4.1.3).
			if acknowledge, ok := ue.Follow(&s1ap.HandoverCancelAcknowledge{}, &s1ap.HandoverCommand{}).(*s1ap.HandoverCancelAcknowledge); ok {
				requireIDs(c, ue.S1Connection, acknowledge.MMEUES1APID, acknowledge.ENBUES1APID)
				requireConnection(c, ue)
			} else {
				requireCancelled(c, ue)
			}
		},
	},
	Case{
		Name: "handover-cancel-after-command", Clause: "TS 23.401 5.5.1.2.4", ENBs: 2,
		Expected: "A cancel that comes after the Handover Command is acknowledged, the target is released, and the source serves on.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)

			c.Point()
			ue.Send(handoverCancel(ue))
			confirmOwnRelease(c, to, tester.Expect[*s1ap.UEContextReleaseCommand](to))
			requireCancelled(c, ue)
		},
	},
	Case{
		Name: "handover-notify-after-cancel", Clause: "TS 36.413 8.4.5.2", ENBs: 2,
		Expected: "A Handover Notify for a handover that was cancelled does not move the UE.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)
			ue.Send(handoverCancel(ue))
			command := tester.Expect[*s1ap.UEContextReleaseCommand](to)
			if ue.Follow(&s1ap.HandoverCancelAcknowledge{}, tester.Silence(c.Silence)) == nil {
				to.ConfirmRelease(command)
				tester.Never(ue, c.Lull)
				c.Skip("the MME does not acknowledge a cancel while the target can still send a Handover Notify")
			}

			c.Point()
			to.Send(&s1ap.HandoverNotify{MMEUES1APID: to.MMEID, ENBUES1APID: to.ENBID, TAI: to.TAI(), EUTRANCGI: to.Cell()})
			to.ConfirmRelease(command)
			c.Settle()
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "handover-required-wrong-ids", Clause: "TS 36.413 10.6", ENBs: 2,
		Expected: "A Handover Required whose ids are not those of one connection is refused, and the target is asked nothing.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			required := ue.HandoverRequired(target)
			required.ENBUES1APID += 100

			c.Point()
			ue.Send(required)
			tester.Never(target, 3*c.Lull, &s1ap.HandoverRequest{})
			tester.OneOf(ue, &s1ap.ErrorIndication{}, &s1ap.HandoverPreparationFailure{})
			c.StillServed(ue.Camp(ue.ENB))
		},
	},
	Case{
		Name: "handover-acknowledged-by-another-enb", Clause: "TS 36.413 10.6", ENBs: 3,
		Expected: "A Handover Request Acknowledge from an eNB that was not asked brings no Handover Command, and the target's still does.",
		Script: func(c *C) {
			ue, target, request := requestedHandover(c)
			stranger, to := c.ENB().NewConnection(), target.NewConnection()

			c.Point()
			stranger.Send(stranger.HandoverAcknowledge(request))
			tester.Never(ue, 3*c.Lull, &s1ap.HandoverCommand{})
			to.Send(to.HandoverAcknowledge(request))
			tester.Await[*s1ap.HandoverCommand](ue)
			ue.Arrive(to)
		},
	},
	Case{
		Name: "handover-second-preparation", Clause: "TS 36.413 8.4.1.1", ENBs: 2,
		Expected: "A second Handover Required beside the first brings no Handover Command that no target has agreed to, and the UE stays registered.",
		Script: func(c *C) {
			ue, target, request := requestedHandover(c)

			c.Point()
			ue.Send(ue.HandoverRequired(target))
			// Only the source is bound to one at a time. The MME may keep the first, or give it up for the second.
			switch next := tester.OneOf(target, &s1ap.UEContextReleaseCommand{}, &s1ap.HandoverRequest{}, tester.Silence(3*c.Lull)).(type) {
			case nil:
				refuseHandover(target, request)
			case *s1ap.HandoverRequest:
				refuseHandover(target, next)
			}
			tester.Never(ue, c.Lull, &s1ap.HandoverCommand{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "handover-target-lost", Clause: "TS 36.413 8.4.1.3", ENBs: 2,
		Expected: "If the target's association ends during the preparation, the handover fails or can be cancelled, and the source serves on.",
		Script: func(c *C) {
			ue, target, _ := requestedHandover(c)

			c.Point()
			target.Abort()
			if ue.Follow(&s1ap.HandoverPreparationFailure{}, tester.Silence(c.Silence)) == nil {
				ue.CancelHandover() // as at the expiry of TS1RELOCprep
			}
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "handover-source-lost", Clause: "TS 23.401 5.5.1.2.2", ENBs: 2,
		Expected: "The loss of the source's association after Handover Notify does not affect the UE at the target.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)
			source := ue.ENB
			ue.Arrive(to)
			c.Settle()

			c.Point()
			source.Abort()
			c.Settle()
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "handover-and-detach", Clause: "TS 23.401 5.3.8.2.1", ENBs: 2,
		Expected: "A UE that switches off once its handover has been prepared leaves a connection at neither eNB.",
		Script: func(c *C) {
			ue, to := commandedHandover(c)

			c.Point()
			ue.Say(ue.DetachRequest(true))
			ue.Released()
			c.Aside("the MME leaves the target to find that the UE does not come, which no clause forbids", func() { to.Released() })
		},
	},
	Case{
		Name: "handover-during-nas-procedure", Clause: "TS 23.401 5.5.1.2.1", ENBs: 2,
		Expected: "A bearer activation that the UE answers only after an S1 handover succeeds.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			target := c.ENB()
			further := pendingFurtherPDN(c, ue).EBI
			source := ue.S1Connection
			ue.Send(ue.HandoverRequired(target))
			to, request := target.Admit(nil, s1ap.ERABID(further))
			requestedERAB(c, request, further)
			tester.Await[*s1ap.HandoverCommand](ue)
			ue.Arrive(to)

			c.Point()
			ue.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: further}})
			source.Released()
			requireBearerKept(c, ue, further)
		},
	},
)

// requestedHandover returns a UE whose target has yet to answer the Handover Request.
func requestedHandover(c *C) (*tester.UE, *tester.ENB, *s1ap.HandoverRequest) {
	u, target := attachedBesideENB(c)
	u.Send(u.HandoverRequired(target))
	return u, target, tester.Expect[*s1ap.HandoverRequest](target)
}

// commandedHandover returns a UE whose source has the Handover Command, and the connection that waits for it at the target.
func commandedHandover(c *C) (*tester.UE, *tester.S1Connection) {
	u, target := attachedBesideENB(c)
	u.Send(u.HandoverRequired(target))
	to, _ := target.Admit(nil)
	tester.Await[*s1ap.HandoverCommand](u)
	return u, to
}

// prepareForwarding runs a preparation, and also returns the E-RAB as the target admitted it.
func prepareForwarding(c *C, u *tester.UE, target *tester.ENB, required *s1ap.HandoverRequired) (*tester.S1Connection, s1ap.ERABAdmittedItem, *s1ap.HandoverCommand) {
	u.Send(required)
	request, to := tester.Expect[*s1ap.HandoverRequest](target), target.NewConnection()
	if requestedERAB(c, request, firstBearer(c, u)).DataForwardingNotPossible != nil {
		c.Skip("the MME rules out forwarding")
	}
	acknowledge := to.HandoverAcknowledge(request)
	to.Send(acknowledge)
	return to, acknowledge.ERABAdmittedList[0], tester.Await[*s1ap.HandoverCommand](u)
}

func requestedERAB(c *C, request *s1ap.HandoverRequest, ebi ident.EBI) s1ap.ERABToBeSetupItemHOReq {
	i := slices.IndexFunc(request.ERABToBeSetupListHOReq, func(item s1ap.ERABToBeSetupItemHOReq) bool { return ident.EBI(item.ERABID) == ebi })
	c.Require(i >= 0, "the Handover Request lacks E-RAB %d", ebi)
	return request.ERABToBeSetupListHOReq[i]
}

func refuseHandover(target *tester.ENB, request *s1ap.HandoverRequest) {
	target.NewConnection().Send(&s1ap.HandoverFailure{MMEUES1APID: request.MMEUES1APID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell)})
}

func requirePreparationFailure(c *C, u *tester.UE) {
	failure := tester.Await[*s1ap.HandoverPreparationFailure](u)
	requireIDs(c, u.S1Connection, failure.MMEUES1APID, failure.ENBUES1APID)
	requireConnection(c, u)
}

func handoverCancel(u *tester.UE) *s1ap.HandoverCancel {
	return &s1ap.HandoverCancel{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkHandoverCancelled)}
}

func requireCancelled(c *C, u *tester.UE) {
	acknowledge := tester.Await[*s1ap.HandoverCancelAcknowledge](u)
	requireIDs(c, u.S1Connection, acknowledge.MMEUES1APID, acknowledge.ENBUES1APID)
	requireConnection(c, u)
}
