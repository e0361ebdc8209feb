package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Handover,
	Case{
		Name: "path-switch", Clause: "TS 36.413 8.4.4.2", ENBs: 2,
		Expected: "A Path Switch Request is acknowledged with the connection's ids, and NAS then goes through the target.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			to := target.NewConnection()

			c.Point()
			to.Send(ue.SwitchRequest(to))
			acknowledge := tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to)
			requireIDs(c, to, acknowledge.MMEUES1APID, acknowledge.ENBUES1APID)
			c.Require(!listsERAB(acknowledge.ERABToBeReleasedList, firstBearer(c, ue)), "the acknowledge releases the default bearer")
			if acknowledge.MMEUES1APID_2 != nil {
				to.MMEID = *acknowledge.MMEUES1APID_2
			}
			ue.S1Connection = to
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "path-switch-and-back", Clause: "TS 23.401 5.5.1.1.2", ENBs: 2,
		Expected: "A UE that returns to its first eNB by X2 is served on its new connection there, and is released on it.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			first := ue.ENB
			ue.SwitchPath(target)

			c.Point()
			ue.SwitchPath(first)
			requireConnection(c, ue)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "path-switch-source-lost", Clause: "TS 23.401 5.5.1.1.2", ENBs: 2,
		Expected: "After a path switch, neither a Reset by the source nor the loss of its association affects the UE.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			source := ue.ENB
			ue.SwitchPath(target)

			c.Point()
			resetS1(source)
			source.Abort()
			c.Settle()
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "path-switch-unknown-ue", Clause: "TS 36.413 8.4.4.3", ENBs: 2,
		Expected: "A Path Switch Request with an unknown source MME UE S1AP ID is refused, and moves no UE.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			to := target.NewConnection()
			request := ue.SwitchRequest(to)
			request.SourceMMEUES1APID = strangeMMEID(to)

			c.Point()
			to.Send(request)
			tester.OneOf(to, &s1ap.PathSwitchRequestFailure{}, &s1ap.ErrorIndication{})
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "path-switch-idle-ue", Clause: "TS 36.413 8.4.4.3", ENBs: 2,
		Needs:    Alone, // An MME may give the id to the next UE at once, which must not be another case's.
		Expected: "A Path Switch Request for a connection that has been released is refused, and the UE stays registered.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			to := target.NewConnection()
			request := ue.SwitchRequest(to)
			ue.GoIdle()

			c.Point()
			to.Send(request)
			tester.OneOf(to, &s1ap.PathSwitchRequestFailure{}, &s1ap.ErrorIndication{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "path-switch-duplicate-erab", Clause: "TS 36.413 8.4.4.4", ENBs: 2,
		Expected: "A Path Switch Request that lists an E-RAB twice gets Path Switch Request Failure.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			to := target.NewConnection()

			c.Point()
			to.Send(ue.SwitchRequest(to, firstERAB(c, ue).ERABID))
			failure := tester.Expect[*s1ap.PathSwitchRequestFailure](to)
			requireIDs(c, to, failure.MMEUES1APID, failure.ENBUES1APID)
		},
	},
	Case{
		Name: "path-switch-no-default-bearer", Clause: "TS 23.401 5.5.1.1.2", ENBs: 2,
		Expected: "A Path Switch Request that has none of the UE's default bearers gets Path Switch Request Failure.",
		Script: func(c *C) {
			ue, target := attachedBesideENB(c)
			to := target.NewConnection()
			request := ue.SwitchRequest(to)
			request.ERABToBeSwitchedDLList[0].ERABID = unusedEBI

			c.Point()
			to.Send(request)
			tester.Expect[*s1ap.PathSwitchRequestFailure](to)
		},
	},
	Case{
		Name: "path-switch-drops-pdn", Clause: "TS 23.401 5.5.1.1.2", ENBs: 2,
		Expected: "A PDN connection whose default bearer is missing from a Path Switch Request is released, and the other is kept.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			target := c.ENB()

			c.Point()
			ue.SwitchPath(target)
			requireBearerGone(c, ue, further)
		},
	},
	Case{
		Name: "path-switch-moves-downlink", Clause: "TS 23.401 5.5.1.1.2", Needs: Gateway, ENBs: 2,
		Expected: "After a path switch the gateway sends each bearer's packets to the target's tunnel for it.",
		Script: func(c *C) {
			ue, gateway, dedicated := withDedicatedBearer(c)
			target := c.ENB()

			c.Point()
			ue.SwitchPath(target, s1ap.ERABID(dedicated))
			requireDownlink(c, gateway, ue.S1Connection, firstBearer(c, ue))
			requireDownlink(c, gateway, ue.S1Connection, dedicated)
		},
	},
	Case{
		Name: "path-switch-drops-dedicated-bearer", Clause: "TS 23.401 5.5.1.1.2", Needs: Gateway, ENBs: 2,
		Expected: "A dedicated bearer that is missing from a Path Switch Request is deleted at the gateway.",
		Script: func(c *C) {
			ue, gateway, dedicated := withDedicatedBearer(c)
			target := c.ENB()

			c.Point()
			ue.SwitchPath(target)
			requireGoneAtGateway(c, gateway, dedicated)
			requireBearerGone(c, ue, dedicated)
		},
	},
	Case{
		Name: "path-switch-during-bearer-setup", Clause: "TS 23.401 5.5.1.1.1", Needs: Gateway, ENBs: 2,
		Expected: "An E-RAB that the source refuses because of an X2 handover is asked of the target.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			target := c.ENB()
			askDedicatedBearer(c, gateway, firstBearer(c, ue))
			ue.RefuseBearer(s1ap.CauseRadioNetworkX2HandoverTriggered)
			c.Settle()
			ue.SwitchPath(target)

			c.Point()
			activation := tester.Await[*eps.ActivateDedicatedBearerRequest](ue)
			ue.Serve(activation)
			requireDownlink(c, gateway, ue.S1Connection, activation.EBI)
		},
	},
)
