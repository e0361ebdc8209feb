package check

import (
	"bytes"
	"reflect"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// Set-up and configuration.
var _ = define(S1,
	Case{
		Name: "s1-setup-served-gummeis", Clause: "TS 36.413 8.7.3.2",
		Expected: "The S1 Setup Response lists the network, the group and the code of the GUTIs that the MME gives.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			c.Require(ue.GUTI != nil, "the Attach Accept has no GUTI")

			c.Point()
			own := s1.GUMMEI(ue.GUTI.MME)
			c.Require(slices.ContainsFunc(ue.Served, func(item s1ap.ServedGUMMEIsItem) bool {
				return slices.Contains(item.ServedPLMNs, own.PLMNIdentity) && slices.Contains(item.ServedGroupIDs, own.MMEGroupID) && slices.Contains(item.ServedMMECs, own.MMECode)
			}), "Served GUMMEIs lacks that of the GUTI %v", ue.GUTI)
		},
	},
	Case{
		Name: "s1-setup-shared-enb", Clause: "TS 36.413 8.7.3.4", Needs: NoSubscriber,
		Expected: "An eNB that broadcasts another network before the MME's is set up.",
		Script: func(c *C) {
			enb := c.Dial()
			request := enb.SetupRequest()
			request.SupportedTAs[0].BroadcastPLMNs = s1ap.BPLMNs{unservedPLMN(c), s1.PLMN(c.PLMN)}

			c.Point()
			enb.Send(request)
			tester.Expect[*s1ap.S1SetupResponse](enb)
		},
	},
	Case{
		Name: "s1-setup-repeated", Clause: "TS 36.413 8.7.3.1",
		Expected: "A second S1 Setup on an association succeeds and erases its UEs' connections, as a reset does.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.SetUp()
			requireNoConnection(c, ue)
		},
	},
	Case{
		Name: "initial-ue-message-before-setup", Clause: "TS 36.413 8.7.3.1",
		Expected: "A UE is not served through an eNB that has not done S1 Setup.",
		Script: func(c *C) {
			c.Dial()
			ue := c.UE()

			c.Point()
			requireNotServed(c, ue)
		},
	},
	Case{
		Name: "initial-ue-message-after-setup-failure", Clause: "TS 36.413 8.7.3.3",
		Expected: "A UE is not served through an eNB whose S1 Setup has failed.",
		Script: func(c *C) {
			enb := c.Dial()
			request := enb.SetupRequest()
			request.SupportedTAs[0].BroadcastPLMNs = s1ap.BPLMNs{unservedPLMN(c)}
			enb.Send(request)
			tester.Expect[*s1ap.S1SetupFailure](enb)

			c.Point()
			requireNotServed(c, c.UE())
		},
	},
	Case{
		Name: "enb-configuration-update", Clause: "TS 36.413 8.7.4.1",
		Expected: "An eNB Configuration Update is answered, and does not affect the UEs' connections.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.ENB.Send(&s1ap.ENBConfigurationUpdate{ENBname: new(s1ap.ENBname("renamed")), SupportedTAs: ue.SetupRequest().SupportedTAs})
			tester.OneOf(ue.ENB, &s1ap.ENBConfigurationUpdateAcknowledge{}, &s1ap.ENBConfigurationUpdateFailure{})
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "enb-configuration-update-areas", Clause: "TS 36.413 8.7.4.2", Needs: Gateway | SecondTAC,
		Expected: "An eNB that has changed its tracking area gets the paging for the new one.",
		Script: func(c *C) {
			enb := c.ENB()
			enb.TAC = c.r.TACs[1]
			enb.Send(&s1ap.ENBConfigurationUpdate{SupportedTAs: enb.SetupRequest().SupportedTAs})
			tester.Expect[*s1ap.ENBConfigurationUpdateAcknowledge](enb)
			ue := c.UE()
			gateway := c.Gateway(ue)
			ue.Attach().GoIdle()

			c.Point()
			gateway.Notify()
			tester.Expect[*s1ap.Paging](ue)
		},
	},
	Case{
		Name: "configuration-transfer", Clause: "TS 36.413 8.15.2.1", Needs: NoSubscriber, ENBs: 2,
		Expected: "A SON Configuration Transfer reaches the eNB that it names, unchanged.",
		Script: func(c *C) {
			source, target := c.ENB(), c.ENB()
			transfer := &s1ap.SONConfigurationTransfer{
				TargeteNBID:    s1ap.TargeteNBID{GlobalENBID: target.GlobalID(), SelectedTAI: target.TAI()},
				SourceeNBID:    s1ap.SourceeNBID{GlobalENBID: source.GlobalID(), SelectedTAI: source.TAI()},
				SONInformation: s1ap.SONInformation{SONInformationRequest: new(s1ap.SONInformationRequest)},
			}

			c.Point()
			source.Send(&s1ap.ENBConfigurationTransfer{SONConfigurationTransferECT: transfer})
			relayed, ok := tester.OneOf(target, &s1ap.MMEConfigurationTransfer{}, tester.Silence(c.Patience)).(*s1ap.MMEConfigurationTransfer)
			if !ok {
				c.Skip("the MME seems not to implement the procedure, whose criticality lets it be ignored (10.3.4.1)")
			}
			c.Require(reflect.DeepEqual(relayed.SONConfigurationTransferMCT, transfer), "the target got another SON Configuration Transfer than the source sent")
		},
	},
)

// Reset, release and the association.
var _ = define(S1,
	Case{
		Name: "reset-whole-interface", Clause: "TS 36.413 8.7.1.2.2",
		Expected: "A Reset of the whole interface is acknowledged and ends the eNB's connections, whose UEs stay registered.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			resetS1(ue.ENB)
			requireNoConnection(c, ue)
		},
	},
	Case{
		Name: "reset-part", Clause: "TS 36.413 8.7.1.2.2", Subscribers: 2,
		Expected: "A Reset that lists one connection ends that one, and no other.",
		Script: func(c *C) {
			listed, other := c.UE().Attach(), c.UE().Attach()

			c.Point()
			resetS1(listed.ENB, resetItem{MMEUES1APID: &listed.MMEID, ENBUES1APID: &listed.ENBID})
			requireConnection(c, other)
			requireNoConnection(c, listed)
		},
	},
	Case{
		Name: "reset-by-one-id", Clause: "TS 36.413 8.7.1.2.2", Over: []Variant{{Name: "mme-id"}, {Name: "enb-id"}},
		Expected: "A Reset ends a connection that it names by only one of its two ids.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			item := resetItem{MMEUES1APID: &ue.MMEID}
			if c.Variant == "enb-id" {
				item = resetItem{ENBUES1APID: &ue.ENBID}
			}

			c.Point()
			resetS1(ue.ENB, item)
			requireNoConnection(c, ue)
		},
	},
	Case{
		Name: "reset-acknowledge-list", Clause: "TS 36.413 8.7.1.2.2",
		Expected: "The Reset Acknowledge lists the connections of the Reset in their order, unknown ones included.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			items := []resetItem{
				{MMEUES1APID: new(strangeMMEID(ue.S1Connection)), ENBUES1APID: new(ue.ENBID + 100)},
				{MMEUES1APID: &ue.MMEID, ENBUES1APID: &ue.ENBID},
			}

			c.Point()
			listed := resetS1(ue.ENB, items...).UEAssociatedLogicalS1ConnectionListResAck
			ue.Ended = true
			tester.Equal(c, "the number of connections acknowledged", len(listed), len(items))
			for i, item := range listed {
				c.Require(reflect.DeepEqual(item.MMEUES1APID, items[i].MMEUES1APID) && reflect.DeepEqual(item.ENBUES1APID, items[i].ENBUES1APID),
					"item %d of the acknowledge has other ids than that of the Reset", i+1)
			}
		},
	},
	Case{
		Name: "reset-spares-other-enbs", Clause: "TS 36.413 8.7.1.2.2", ENBs: 2,
		Expected: "An eNB's Reset, whole or in part, ends no connection of another eNB.",
		Script: func(c *C) {
			ue, other := attachedBesideENB(c)

			c.Point()
			resetS1(other)
			resetS1(other, resetItem{MMEUES1APID: &ue.MMEID, ENBUES1APID: &ue.ENBID})
			requireConnection(c, ue)
		},
	},
	Case{
		Name: "reset-releases-tunnels", Clause: "TS 23.401 5.3.5", Needs: Gateway,
		Expected: "After a Reset the gateway no longer sends to the eNB, and keeps the session.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)

			c.Point()
			resetS1(ue.ENB)
			ue.Ended = true
			requireNoDownlink(c, gateway, firstBearer(c, ue))
		},
	},
	Case{
		Name: "context-release-ids", Clause: "TS 36.413 8.3.3.2",
		Expected: "A UE Context Release Request gets a command with the connection's ids, after which the connection is gone.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.RequestRelease(s1ap.CauseRadioNetworkRadioConnectionWithUeLost)
			confirmOwnRelease(c, ue.S1Connection, tester.Await[*s1ap.UEContextReleaseCommand](ue))
			requireNoConnection(c, ue)
		},
	},
	Case{
		Name: "association-lost", Clause: "TS 23.401 5.3.5", ENBs: 2,
		Expected: "An eNB whose association was aborted can set up again, and its UEs are still registered.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			again := c.Dial()
			again.ID = ue.ID
			ue.Abort()
			c.Settle()

			c.Point()
			c.StillServed(ue.Camp(again.SetUp()))
		},
	},
	Case{
		Name: "association-lost-releases-tunnels", Clause: "TS 23.401 5.3.5", Needs: Gateway,
		Expected: "When an eNB's association ends, the gateway no longer sends to it, and keeps the session.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)

			c.Point()
			ue.Abort()
			requireNoDownlink(c, gateway, firstBearer(c, ue))
		},
	},
	Case{
		Name: "sctp-streams", Clause: "TS 36.412 7",
		Expected: "A connection's messages keep to one stream, which is not that of the common procedures.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			var own []uint16
			for i, pdu := range ue.Received {
				switch msg, _ := s1ap.Decode(pdu); msg.(type) {
				case *s1ap.DownlinkNASTransport, *s1ap.InitialContextSetupRequest, *s1ap.UEContextReleaseCommand:
					own = append(own, ue.Streams[i])
				}
			}
			c.Require(!slices.Contains(own, ue.Streams[0]), "a message for a UE came on stream %d, as the S1 Setup Response did", ue.Streams[0])
			c.Require(slices.Min(own) == slices.Max(own), "the connection's messages came on the streams %v", own)
		},
	},
)

// The UE's radio capability.
var _ = define(S1,
	Case{
		Name: "radio-capability-kept", Clause: "TS 23.401 5.11.2",
		Expected: "The radio capability that the eNB last reported is in the UE's next Initial Context Setup Request.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			indicateRadioCapability(c, ue, 40)
			latest := indicateRadioCapability(c, ue, 900)
			ue.GoIdle().Connect()

			c.Point()
			given := ue.Setup.UERadioCapability
			c.Require(bytes.Equal(given, latest), "it has %d octets of radio capability that are not the %d last reported", len(given), len(latest))
		},
	},
)

func unservedPLMN(c *C) s1ap.PLMNidentity {
	plmn, err := ident.ParsePLMN("998/998")
	c.Must(err)
	return s1.PLMN(plmn)
}

// requireNotServed sends an Attach Request, which the MME may refuse on S1 or ignore.
func requireNotServed(c *C, u *tester.UE) {
	u.Open(u.AttachRequest())
	tester.OneOf(u, &s1ap.ErrorIndication{}, &s1ap.UEContextReleaseCommand{}, &s1ap.Reset{}, tester.Silence(c.Silence))
}

type resetItem = s1ap.UEAssociatedLogicalS1ConnectionItem

// resetS1 resets some connections, or without any the whole interface.
func resetS1(e *tester.ENB, items ...resetItem) *s1ap.ResetAcknowledge {
	reset := &s1ap.Reset{Cause: s1ap.Cause{Misc: new(s1ap.CauseMiscOmIntervention)}, ResetType: s1ap.ResetType{PartOfS1Interface: items}}
	if len(items) == 0 {
		reset.ResetType.S1Interface = new(s1ap.ResetAllResetAll)
	}
	e.Send(reset)
	return tester.Expect[*s1ap.ResetAcknowledge](e)
}

// attachedBesideENB returns a connected UE, and another eNB in its tracking area.
func attachedBesideENB(c *C) (*tester.UE, *tester.ENB) {
	u := c.UE().Attach()
	return u, c.ENB()
}

// confirmOwnRelease requires a command to name the connection rightly, and confirms it.
func confirmOwnRelease(c *C, on *tester.S1Connection, command *s1ap.UEContextReleaseCommand) {
	if pair := command.UES1APIDs.UES1APIDPair; pair != nil {
		requireIDs(c, on, pair.MMEUES1APID, pair.ENBUES1APID)
	}
	on.ConfirmRelease(command)
}

// indicateRadioCapability sends a capability of about a size, which an MME has no need to read.
func indicateRadioCapability(c *C, u *tester.UE, size int) []byte {
	var information lterrc.UERadioAccessCapabilityInformation
	information.CriticalExtensions.C1 = &lterrc.UERadioAccessCapabilityInformationC1{
		UeRadioAccessCapabilityInformationR8: &lterrc.UERadioAccessCapabilityInformationR8IEs{UeRadioAccessCapabilityInfo: make([]byte, size)}}
	capability, err := lterrc.Marshal(&information)
	c.Must(err)
	u.Send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, UERadioCapability: capability})
	return capability
}
