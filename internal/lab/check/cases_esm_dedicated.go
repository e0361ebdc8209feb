package check

import (
	"bytes"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// newAMBR is an APN-AMBR to change to.
var newAMBR = eps.AMBR{Uplink: 256_000, Downlink: 512_000}

// What the gateway asks for.
var _ = define(ESM,
	Case{
		Name: "dedicated-bearer-to-ue", Clause: "TS 24.301 6.4.2.2", Needs: Gateway,
		Expected: "A dedicated bearer's activation has a new identity, the linked one, no PTI, and the gateway's QoS and packet filters.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			linked := firstBearer(c, ue)

			c.Point()
			askDedicatedBearer(c, gateway, linked)
			activation := ue.AcceptDedicatedBearer()
			c.Require(activation.EBI >= 5 && activation.EBI != linked, "the bearer identity is %d", activation.EBI)
			tester.Equal(c, "the linked bearer", activation.LinkedEBI, linked)
			tester.Equal(c, "the PTI", activation.PTI, 0)
			tester.Equal(c, "the QoS", activation.QoS, voiceQoS.QoS)
			c.Require(bytes.Equal(activation.TFT, voiceTemplate(c)), "the UE got other packet filters than the gateway gave")
			requireGatewayAnswer(c, gateway, gtpv2.CreateBearerResponse, true)
		},
	},
	Case{
		Name: "dedicated-bearer-to-enb", Clause: "TS 23.401 5.4.1", Needs: Gateway,
		Expected: "A dedicated bearer's E-RAB has the gateway's QoS and tunnel, and the gateway is given the eNB's tunnel.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			askDedicatedBearer(c, gateway, firstBearer(c, ue))
			setup := tester.Await[*s1ap.ERABSetupRequest](ue)
			ue.Serve(setup)
			ebi := ue.AcceptDedicatedBearer().EBI

			c.Point()
			item := setup.ERABToBeSetupListBearerSUReq[0]
			tester.Equal(c, "the E-RAB ID", ident.EBI(item.ERABID), ebi)
			requireERABQoS(c, item.ERABlevelQoSParameters, voiceQoS)
			requireUplink(c, gateway, item.TransportLayerAddress, item.GTPTEID, dedicatedUplink)
			requireDownlink(c, gateway, ue.S1Connection, ebi)
		},
	},
	Case{
		Name: "dedicated-bearer-while-idle", Clause: "TS 23.401 5.4.1", Needs: Gateway,
		Expected: "An idle UE is paged for a dedicated bearer, which is activated once it has answered.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			linked := firstBearer(c, ue)
			ue.GoIdle()

			c.Point()
			askDedicatedBearer(c, gateway, linked)
			tester.Expect[*s1ap.Paging](ue)
			ue.Paged, c.Lenient = true, true
			ue.OpenBytes(ue.ServiceRequest())
			ebi := ue.AcceptDedicatedBearer().EBI
			requireDownlink(c, gateway, ue.S1Connection, ebi)
		},
	},
	Case{
		Name: "dedicated-bearer-rejected-by-ue", Clause: "TS 24.301 6.4.2.4", Needs: Gateway,
		Expected: "A dedicated bearer that the UE rejects is refused to the gateway, and does not become active.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			askDedicatedBearer(c, gateway, firstBearer(c, ue))
			ebi := tester.Await[*eps.ActivateDedicatedBearerRequest](ue).EBI

			c.Point()
			ue.Say(&eps.ActivateDedicatedBearerReject{ESMHeader: eps.ESMHeader{EBI: ebi}, Cause: eps.ESMInsufficientResources})
			allowTidying(c, ue, 3*c.Lull)
			requireGatewayAnswer(c, gateway, gtpv2.CreateBearerResponse, false)
			requireBearerGone(c, ue, ebi)
		},
	},
	Case{
		Name: "dedicated-bearer-refused-by-enb", Clause: "TS 23.401 5.4.1", Needs: Gateway,
		Expected: "A dedicated bearer whose E-RAB the eNB fails to set up is refused to the gateway, and does not become active.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			askDedicatedBearer(c, gateway, firstBearer(c, ue))
			setup := tester.Await[*s1ap.ERABSetupRequest](ue)

			c.Point()
			ebi := refuseERAB(ue, setup)
			requireGatewayAnswer(c, gateway, gtpv2.CreateBearerResponse, false)
			requireBearerGone(c, ue, ebi)
		},
	},
	Case{
		Name: "dedicated-bearer-unknown-link", Clause: "TS 29.274 7.2.4", Needs: Gateway,
		Expected: "A Create Bearer Request for a PDN connection that the UE does not have is refused, and the UE hears nothing of it.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)

			c.Point()
			askDedicatedBearer(c, gateway, unusedEBI)
			tester.Never(ue, 3*c.Lull, &s1ap.ERABSetupRequest{})
			requireGatewayAnswer(c, gateway, gtpv2.CreateBearerResponse, false)
		},
	},
	Case{
		Name: "dedicated-bearer-and-disconnect", Clause: "TS 24.301 6.4.2.6 b", Needs: Gateway,
		Expected: "A PDN Disconnect Request ends the activation of a dedicated bearer of that connection, and is served.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			further := openFurtherPDN(c, ue)
			askDedicatedBearer(c, gateway, further)
			dedicated := tester.Await[*eps.ActivateDedicatedBearerRequest](ue).EBI

			c.Point()
			ue.Say(pdnDisconnectRequest(further))
			takeDeactivation(c, ue, further)
			requireBearerGone(c, ue, dedicated)
		},
	},
	Case{
		Name: "bearer-qos-modified", Clause: "TS 23.401 5.4.2.1", Needs: Gateway,
		Expected: "A bearer's new QoS reaches the eNB and the UE, and the gateway is told once both have accepted it.",
		Script: func(c *C) {
			ue, gateway, dedicated := withDedicatedBearer(c)
			qos := voiceQoS
			qos.MaxDownlink, qos.GuaranteedDownlink = 512_000, 192_000

			c.Point()
			askBearerUpdate(gateway, dedicated, eps.AMBR{Uplink: subscribedAPNUp, Downlink: subscribedAPNDown}, gtpv2.IEBearerQoS.New(0, qos))
			modify := tester.Await[*s1ap.ERABModifyRequest](ue)
			item := modify.ERABToBeModifiedListBearerModReq[0]
			tester.Equal(c, "the E-RAB ID", ident.EBI(item.ERABID), dedicated)
			requireERABQoS(c, item.ERABLevelQoSParameters, qos)
			ue.Serve(modify)
			request := tester.Await[*eps.ModifyBearerRequest](ue)
			tester.Equal(c, "the bearer to modify", request.EBI, dedicated)
			c.Require(request.QoS != nil && *request.QoS == qos.QoS, "the UE did not get the new QoS")
			gateway.Never(c.Lull, gtpv2.UpdateBearerResponse)
			ue.Serve(request)
			requireGatewayAnswer(c, gateway, gtpv2.UpdateBearerResponse, true)
		},
	},
	Case{
		Name: "apn-ambr-modified", Clause: "TS 23.401 5.4.3", Needs: Gateway,
		Expected: "A lower APN-AMBR reaches the UE, and limits the UE-AMBR from then on.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)

			c.Point()
			askBearerUpdate(gateway, firstBearer(c, ue), newAMBR)
			request := tester.Await[*eps.ModifyBearerRequest](ue)
			c.Require(request.AMBR != nil && *request.AMBR == newAMBR, "the UE did not get the new APN-AMBR")
			ue.Serve(request)
			allowTidying(c, ue, 3*c.Lull)
			requireGatewayAnswer(c, gateway, gtpv2.UpdateBearerResponse, true)
			c.StillServed(ue)
			rate := uint64(ue.Setup.UEaggregateMaximumBitrate.UEaggregateMaximumBitRateDL)
			c.Require(rate <= newAMBR.Downlink, "the downlink UE-AMBR is %d bit/s, above the APN-AMBR", rate)
		},
	},
	Case{
		Name: "bearer-modification-rejected", Clause: "TS 24.301 6.4.3.4", Needs: Gateway,
		Expected: "A modification that the UE rejects is refused to the gateway, and the bearer stays active.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			ebi := firstBearer(c, ue)
			askBearerUpdate(gateway, ebi, newAMBR)
			tester.Await[*eps.ModifyBearerRequest](ue)

			c.Point()
			ue.Say(&eps.ModifyBearerReject{ESMHeader: eps.ESMHeader{EBI: ebi}, Cause: eps.ESMInsufficientResources})
			requireGatewayAnswer(c, gateway, gtpv2.UpdateBearerResponse, false)
			requireBearerKept(c, ue, ebi)
		},
	},
	Case{
		Name: "dedicated-bearer-deleted", Clause: "TS 23.401 5.4.4.1", Needs: Gateway,
		Expected: "A dedicated bearer that the gateway deletes is deactivated at the UE and released at the eNB.",
		Script: func(c *C) {
			const dedicatedInstance = 1
			ue, gateway, dedicated := withDedicatedBearer(c)

			c.Point()
			gateway.Send(gateway.Session().TEID, gtpv2.DeleteBearerRequest, gtpv2.IEEBI.New(dedicatedInstance, dedicated))
			takeDeactivation(c, ue, dedicated)
			requireGatewayAnswer(c, gateway, gtpv2.DeleteBearerResponse, true)
			requireBearerGone(c, ue, dedicated)
		},
	},
	Case{
		Name: "last-pdn-deleted", Clause: "TS 23.401 5.4.4.1", Needs: Gateway,
		Expected: "A connected UE whose last PDN connection the gateway deletes is detached.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)

			c.Point()
			gateway.Send(gateway.Session().TEID, gtpv2.DeleteBearerRequest, gtpv2.IEEBI.New(0, firstBearer(c, ue)))
			tester.Await[*eps.NetworkDetachRequest](ue)
			ue.Say(&eps.DetachAccept{})
			ue.Attached = false
			ue.Disconnect()
			requireGatewayAnswer(c, gateway, gtpv2.DeleteBearerResponse, true)
		},
	},
	Case{
		Name: "pdn-disconnect-with-dedicated-bearer", Clause: "TS 23.401 5.10.3", Needs: Gateway,
		Expected: "A PDN disconnection deletes that session at the gateway and no other, and its dedicated bearer goes with it.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			further := openFurtherPDN(c, ue)
			dedicated := addDedicatedBearer(c, ue, gateway, further)

			c.Point()
			ue.Say(pdnDisconnectRequest(further))
			takeDeactivation(c, ue, further)
			requireGoneAtGateway(c, gateway, further)
			requireBearerGone(c, ue, dedicated)
			requireDownlink(c, gateway, ue.S1Connection, firstBearer(c, ue))
		},
	},
)

func requireERABQoS(c *C, got s1ap.ERABLevelQoSParameters, want gtpv2.BearerQoS) {
	rates, arp := got.GbrQosInformation, got.AllocationRetentionPriority
	c.Require(rates != nil, "the E-RAB has no guaranteed bit rate")
	tester.Equal(c, "the E-RAB's QoS", eps.QoS{
		QCI: uint8(got.QCI), MaxUplink: uint64(rates.ERABMaximumBitrateUL), MaxDownlink: uint64(rates.ERABMaximumBitrateDL),
		GuaranteedUplink: uint64(rates.ERABGuaranteedBitrateUL), GuaranteedDownlink: uint64(rates.ERABGuaranteedBitrateDL),
	}, want.QoS)
	tester.Equal(c, "the E-RAB's ARP", gtpv2.ARP{
		Priority:    uint8(arp.PriorityLevel),
		MayPreempt:  arp.PreEmptionCapability == s1ap.PreEmptionCapabilityMayTriggerPreEmption,
		Preemptable: arp.PreEmptionVulnerability == s1ap.PreEmptionVulnerabilityPreEmptable,
	}, want.ARP)
}
