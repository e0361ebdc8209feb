package check

import (
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// The PDN connection of an attach.
var _ = define(ESM,
	Case{
		Name: "default-bearer-identities", Clause: "TS 24.301 6.4.1.2",
		Expected: "The default bearer's activation has the request's PTI, an APN, and an assigned identity that is also its E-RAB's.",
		Script: func(c *C) {
			ue := c.UE()
			ue.PDN.PTI = 201
			activation := attachForActivation(ue)

			c.Point()
			requireActivation(c, activation, ue.PDN.PTI)
			tester.Equal(c, "the E-RAB ID", firstBearer(c, ue), activation.EBI)
		},
	},
	Case{
		Name: "default-bearer-qos", Clause: "TS 23.401 4.7.2.1",
		Expected: "The UE and the eNB get the same QCI for the default bearer, without a guaranteed rate, and the eNB gets a UE-AMBR.",
		Script: func(c *C) {
			ue := c.UE()
			activation := attachForActivation(ue)
			qos, ambr := firstERAB(c, ue).ERABlevelQoSParameters, ue.Setup.UEaggregateMaximumBitrate

			c.Point()
			tester.Equal(c, "the E-RAB's QCI", uint8(qos.QCI), activation.QoS.QCI)
			c.Require(qos.QCI > 4, "the default bearer has QCI %d", qos.QCI) // 1 to 4 have a guaranteed rate (TS 23.203 6.1.7.2).
			c.Require(ambr.UEaggregateMaximumBitRateDL > 0 || ambr.UEaggregateMaximumBitRateUL > 0, "the UE-AMBR is zero both ways")
		},
	},
	Case{
		Name: "default-bearers-of-two-ues", Clause: "TS 23.401 5.3.1.1", Subscribers: 2,
		Expected: "Two UEs that ask for IPv4 each get an address and an uplink tunnel of their own.",
		Script: func(c *C) {
			one, other := c.UE().Attach(), c.UE().Attach()
			a, b := firstERAB(c, one), firstERAB(c, other)

			c.Point()
			c.Require(one.IPv4.Is4() && !one.IPv4.IsUnspecified(), "a UE that did not ask for DHCP got no IPv4 address")
			c.Require(one.IPv4 != other.IPv4, "both UEs got %v", one.IPv4)
			c.Require(a.GTPTEID != b.GTPTEID || !slices.Equal(a.TransportLayerAddress.Bytes, b.TransportLayerAddress.Bytes), "both E-RABs have the uplink TEID %x", a.GTPTEID)
		},
	},
	Case{
		Name: "default-bearer-as-subscribed", Clause: "TS 23.401 5.3.2.1", Needs: HSS | Gateway,
		Expected: "The default bearer has the subscribed APN, QCI, priority and APN-AMBR, and the UE-AMBR is the lesser of that and the subscribed one.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			ue.PDN.APN = ""
			subscribeTwoAPNs(c, ue)
			activation := attachForActivation(ue)
			qos, ambr := firstERAB(c, ue).ERABlevelQoSParameters, ue.Setup.UEaggregateMaximumBitrate
			awaitSubscription(hss)

			c.Point()
			requireAPN(c, activation, "internet")
			tester.Equal(c, "the QCI", qos.QCI, subscribedQCI)
			tester.Equal(c, "the priority level", qos.AllocationRetentionPriority.PriorityLevel, subscribedPriority)
			c.Require(activation.AMBR != nil, "the UE got no APN-AMBR")
			tester.Equal(c, "the APN-AMBR", *activation.AMBR, eps.AMBR{Uplink: subscribedAPNUp, Downlink: subscribedAPNDown})
			tester.Equal(c, "the uplink UE-AMBR", ambr.UEaggregateMaximumBitRateUL, min(subscribedAPNUp, subscribedUEUp))
			tester.Equal(c, "the downlink UE-AMBR", ambr.UEaggregateMaximumBitRateDL, min(subscribedAPNDown, subscribedUEDown))
		},
	},
	Case{
		Name: "default-bearer-tunnels", Clause: "TS 23.401 5.3.2.1", Needs: Gateway,
		Expected: "In an attach the eNB is given the gateway's tunnel, and the gateway the eNB's.",
		Script: func(c *C) {
			ue := c.UE()
			gateway := c.Gateway(ue)
			ebi := firstBearer(c, ue.Attach())

			c.Point()
			item := firstERAB(c, ue)
			requireUplink(c, gateway, item.TransportLayerAddress, item.GTPTEID, gateway.Session().Uplink(ebi))
			requireDownlink(c, gateway, ue.S1Connection, ebi)
		},
	},
	Case{
		Name: "attach-refused-by-gateway", Clause: "TS 24.301 5.5.1.2.5", Needs: Gateway,
		Expected: "If the gateway refuses the session, the attach is rejected, and with cause #19 the reject carries a PDN Connectivity Reject.",
		Script: func(c *C) {
			ue := c.UE()
			gateway := c.Gateway(ue)
			gateway.Hold(gtpv2.CreateSessionRequest)
			ue.OpenAfresh(ue.AttachRequest())
			refuseSession(c, gateway)

			c.Point()
			if reject := tester.Await[*eps.AttachReject](ue); reject.Cause == eps.EMMESMFailure {
				tester.Equal(c, "the PTI", pdnRejectIn(c, reject).PTI, ue.PDN.PTI)
			}
			ue.Disconnect()
		},
	},
	Case{
		Name: "pdn-type-dual-stack", Clause: "TS 24.301 6.2.2",
		Expected: "A UE that asks for IPv4v6 gets both, or one with the ESM cause #50, #51 or #52 that says why.",
		Script: func(c *C) {
			ue := c.UE()
			ue.PDN.PDNType = eps.PDNIPv4v6
			activation := attachForActivation(ue)

			c.Point()
			given := activation.Address.Type
			reasons := map[eps.PDNType]eps.ESMCause{eps.PDNIPv4: eps.ESMIPv4OnlyAllowed, eps.PDNIPv6: eps.ESMIPv6OnlyAllowed}
			if given != eps.PDNIPv4v6 {
				c.Require(activation.Cause != nil, "the UE got %v and no cause", given)
				c.Require(*activation.Cause == reasons[given] || *activation.Cause == eps.ESMSingleAddressBearersOnly, "the UE got %v with %v", given, *activation.Cause)
			}
		},
	},
	Case{
		Name: "pdn-type-ipv6", Clause: "TS 23.401 5.3.1.1",
		Expected: "A UE that asks for IPv6 gets an interface identifier and no IPv4 address, or is rejected.",
		Script: func(c *C) {
			ue := c.UE()
			subscribeTwoAPNs(c, ue)
			ue.PDN.PDNType = eps.PDNIPv6
			ue.OpenAfresh(ue.AttachRequest())

			c.Point()
			if activation := activationOrReject(c, ue); activation != nil {
				tester.Equal(c, "the PDN type", activation.Address.Type, eps.PDNIPv6)
				c.Require(activation.Address.InterfaceID != [8]byte{}, "the interface identifier is zero")
			}
		},
	},
	Case{
		Name: "pdn-type-narrowed", Clause: "TS 24.301 6.2.2", Needs: HSS,
		Expected: "A subscriber of IPv4 alone who asks for IPv4v6 gets IPv4 with the ESM cause #50.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			ue.PDN.PDNType = eps.PDNIPv4v6
			activation := attachForActivation(ue)
			awaitSubscription(hss)

			c.Point()
			tester.Equal(c, "the PDN type", activation.Address.Type, eps.PDNIPv4)
			c.Require(activation.Cause != nil, "the activation has no ESM cause")
			tester.Equal(c, "the ESM cause", *activation.Cause, eps.ESMIPv4OnlyAllowed)
		},
	},
	Case{
		Name: "pdn-type-not-subscribed", Clause: "TS 23.401 5.3.1.1", Needs: HSS,
		Expected: "A subscriber of IPv4 alone who asks for IPv6 is rejected.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			ue.PDN.PDNType = eps.PDNIPv6
			ue.OpenAfresh(ue.AttachRequest())
			awaitSubscription(hss)

			c.Point()
			c.Lenient = true // of the reject's protection, which attach-refused-by-gateway judges
			tester.Await[*eps.AttachReject](ue)
			ue.Disconnect()
		},
	},
	Case{
		Name: "apn-not-subscribed", Clause: "TS 23.401 5.3.2.1", Needs: HSS | Gateway,
		Expected: "A UE that names an APN outside its subscription is rejected, or gets the subscribed one.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			ue.PDN.APN = furtherAPN
			ue.OpenAfresh(ue.AttachRequest())
			awaitSubscription(hss)

			c.Point()
			if activation := activationOrReject(c, ue); activation != nil {
				requireAPN(c, activation, "internet")
			}
		},
	},
)

// ESM information.
var _ = define(ESM,
	Case{
		Name: "esm-information-request", Clause: "TS 24.301 6.6.1.2.2",
		Expected: "A UE that sets the transfer flag is asked for its ESM information, under protection, with its PTI and no bearer identity.",
		Script: func(c *C) {
			ue := c.UE()
			ue.PDN.PTI = 77
			ue.OpenAfresh(attachWithTransferFlag(ue))

			c.Point()
			request := tester.Await[*eps.ESMInformationRequest](ue)
			c.Require(ue.Heard.Header != nassec.Plain, "the request is not protected")
			tester.Equal(c, "the request's header", request.ESMHeader, eps.ESMHeader{PTI: ue.PDN.PTI})
			ue.Serve(request)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "esm-information-not-offered", Clause: "TS 24.301 6.6.1.2.2",
		Expected: "A UE that does not set the transfer flag is not asked for ESM information.",
		Script: func(c *C) {
			ue := c.UE()
			ue.OpenAfresh(ue.AttachRequest())

			c.Point()
			c.Lenient = true
			_, asked := ue.Follow(&eps.ESMInformationRequest{}, &eps.AttachAccept{}).(*eps.ESMInformationRequest)
			c.Require(!asked, "got ESMInformationRequest")
		},
	},
	Case{
		Name: "esm-information-apn", Clause: "TS 24.301 6.5.1.3", Needs: HSS | Gateway,
		Expected: "The APN in the ESM Information Response is the one that the UE is connected to.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			subscribeTwoAPNs(c, ue)
			ue.PDN.APN = furtherAPN
			ue.Open(attachWithTransferFlag(ue))
			ue.Serve(tester.Await[*eps.ESMInformationRequest](ue))
			_, activation := ue.CompleteAttach()
			awaitSubscription(hss)

			c.Point()
			requireAPN(c, activation, furtherAPN)
		},
	},
	Case{
		Name: "esm-information-other-pti", Clause: "TS 24.301 7.3.1 e",
		Expected: "An ESM Information Response with a PTI that is not in use gets ESM Status #81, and the right one is still awaited.",
		Script: func(c *C) {
			ue, request := askedForESMInformation(c)

			c.Point()
			ue.Say(&eps.ESMInformationResponse{ESMHeader: eps.ESMHeader{PTI: request.PTI + 1}})
			tester.Equal(c, "the ESM cause", tester.Expect[*eps.ESMStatus](ue).Cause, eps.ESMInvalidPTI)
			ue.Serve(request)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "esm-information-invalid-header", Clause: "TS 24.301 7.3.2 e",
		Expected: "An ESM Information Response with a bearer identity, or with an unassigned or reserved PTI, is ignored.",
		Script: func(c *C) {
			ue, request := askedForESMInformation(c)

			c.Point()
			for _, header := range []eps.ESMHeader{{EBI: 5, PTI: request.PTI}, {PTI: 0}, {PTI: reservedPTI}} {
				ue.Say(&eps.ESMInformationResponse{ESMHeader: header})
			}
			tester.OneOf(ue, tester.Silence(c.Silence))
			ue.Serve(request)
			ue.CompleteAttach()
		},
	},
)

// Further PDN connections.
var _ = define(ESM,
	Case{
		Name: "further-pdn", Clause: "TS 24.301 6.5.1.3",
		Expected: "A further PDN connection gets the request's PTI, and a bearer identity and an uplink tunnel of its own, and outlasts idle mode.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			first, setup := firstERAB(c, ue), askFurtherPDN(c, ue)

			c.Point()
			ue.Serve(setup)
			item, activation := setup.ERABToBeSetupListBearerSUReq[0], tester.Await[*eps.ActivateDefaultBearerRequest](ue)
			requireActivation(c, activation, furtherPTI)
			tester.Equal(c, "the E-RAB ID", ident.EBI(item.ERABID), activation.EBI)
			c.Require(item.ERABID != first.ERABID && item.GTPTEID != first.GTPTEID, "it has the first connection's bearer identity or uplink TEID")
			ue.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})
			c.Settle()
			requireBearerKept(c, ue, activation.EBI)
			requireBearerKept(c, ue, ident.EBI(first.ERABID))
		},
	},
	Case{
		Name: "further-pdn-requested-again", Clause: "TS 24.301 6.5.1.6 a",
		Expected: "A PDN Connectivity Request that comes again before the UE's accept gets the same activation again.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			first := pendingFurtherPDN(c, ue)

			c.Point()
			ue.Say(furtherPDNRequest(c, ue))
			again := tester.Await[*eps.ActivateDefaultBearerRequest](ue)
			tester.Equal(c, "the header of the repeated activation", again.ESMHeader, first.ESMHeader)
			tester.Equal(c, "its address", again.Address, first.Address)
			ue.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: first.EBI}})
		},
	},
	Case{
		Name: "further-pdn-rejected-by-ue", Clause: "TS 24.301 6.4.1.4",
		Expected: "A default bearer that the UE rejects does not become active.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			ebi := pendingFurtherPDN(c, ue).EBI

			c.Point()
			ue.Say(&eps.ActivateDefaultBearerReject{ESMHeader: eps.ESMHeader{EBI: ebi}, Cause: eps.ESMInsufficientResources})
			requireBearerGone(c, ue, ebi)
		},
	},
	Case{
		Name: "further-pdn-refused-by-enb", Clause: "TS 36.413 8.2.1.2",
		Expected: "A default bearer whose E-RAB the eNB fails to set up does not become active.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			setup := askFurtherPDN(c, ue)

			c.Point()
			requireBearerGone(c, ue, refuseERAB(ue, setup))
		},
	},
	Case{
		Name: "further-pdn-refused-by-gateway", Clause: "TS 24.301 6.5.1.4.1", Needs: HSS | Gateway,
		Expected: "If the gateway refuses a further connection, the UE gets PDN Connectivity Reject with its PTI, and keeps the first.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			gateway.Take()
			gateway.Hold(gtpv2.CreateSessionRequest)
			ue.Say(furtherPDNRequest(c, ue))
			refuseSession(c, gateway)

			c.Point()
			tester.Equal(c, "the PTI", tester.Await[*eps.PDNConnectivityReject](ue).PTI, furtherPTI)
			requireBearerKept(c, ue, firstBearer(c, ue))
		},
	},
	Case{
		Name: "pdn-handover-of-nothing", Clause: "TS 24.301 6.5.1.6 b",
		Expected: "A request to hand over a PDN connection that does not exist is rejected with the ESM cause #54.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c) // This shows that the MME has no other reason to refuse.
			ue.Say(pdnDisconnectRequest(further))
			takeDeactivation(c, ue, further)
			c.Settle()
			request := furtherPDNRequest(c, ue)
			request.RequestType = eps.RequestHandover

			c.Point()
			ue.Say(request)
			requireESMReject(c, ue, request, eps.ESMPDNConnectionDoesNotExist)
		},
	},
	Case{
		Name: "pdn-disconnect", Clause: "TS 24.301 6.5.2.3",
		Expected: "A PDN Disconnect Request gets a deactivation of that default bearer with its PTI, and its E-RAB is released.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			request := pdnDisconnectRequest(further)

			c.Point()
			ue.Say(request)
			tester.Equal(c, "the PTI", takeDeactivation(c, ue, further).PTI, request.PTI)
			requireBearerGone(c, ue, further)
		},
	},
	Case{
		Name: "pdn-disconnect-first", Clause: "TS 23.401 5.10.3",
		Expected: "The PDN connection of the attach can be disconnected like any other, and the UE keeps the second.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			first := firstBearer(c, ue)

			c.Point()
			ue.Say(pdnDisconnectRequest(first))
			takeDeactivation(c, ue, first)
			requireBearerGone(c, ue, first)
			tester.Equal(c, "the E-RAB that is left", firstBearer(c, ue), further)
		},
	},
	Case{
		Name: "pdn-disconnect-last", Clause: "TS 24.301 6.5.2.4",
		Expected: "A request to disconnect the last PDN connection is answered, and after a reject with the ESM cause #49 the connection stays.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := pdnDisconnectRequest(firstBearer(c, ue))

			c.Point()
			ue.Say(request)
			answer := tester.OneOf(ue, &eps.PDNDisconnectReject{}, &eps.DeactivateBearerRequest{}, &s1ap.ERABReleaseCommand{}, &eps.NetworkDetachRequest{})
			reject, ok := answer.(*eps.PDNDisconnectReject)
			if !ok || reject.Cause != eps.ESMLastPDNDisconnectionNotAllowed {
				c.Skip("the MME lets the last PDN connection go, as only the UE is bound to keep one: got %s", tester.Describe(answer))
			}
			tester.Equal(c, "the PTI", reject.PTI, request.PTI)
			requireBearerKept(c, ue, request.LinkedEBI)
		},
	},
	Case{
		Name: "pdn-disconnect-unknown-bearer", Clause: "TS 24.301 6.5.2.6 a",
		Expected: "A request to disconnect a PDN connection that does not exist is rejected with the ESM cause #43.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := pdnDisconnectRequest(unusedEBI)

			c.Point()
			ue.Say(request)
			requireESMReject(c, ue, request, eps.ESMInvalidEBI)
			requireBearerKept(c, ue, firstBearer(c, ue))
		},
	},
	Case{
		Name: "erab-release-indication", Clause: "TS 23.401 5.4.4.2", Needs: Gateway,
		Expected: "A guaranteed bearer whose E-RAB the eNB has released is deleted, at the gateway too.",
		Script: func(c *C) {
			ue, gateway, dedicated := withDedicatedBearer(c)

			c.Point()
			ue.Send(&s1ap.ERABReleaseIndication{MMEUES1APID: ue.MMEID, ENBUES1APID: ue.ENBID, ERABReleasedList: s1ap.ERABList{{ERABID: s1ap.ERABID(dedicated), Cause: noRadioResources}}})
			allowTidying(c, ue, 3*c.Lull)
			requireGoneAtGateway(c, gateway, dedicated)
			requireBearerGone(c, ue, dedicated)
		},
	},
)

// awaitSubscription keeps a case from judging an MME by a subscription that it has not fetched, as it may have kept an earlier one.
func awaitSubscription(hss *tester.HSS) { hss.Request(tester.UpdateLocation) }

func attachForActivation(u *tester.UE) *eps.ActivateDefaultBearerRequest {
	u.Open(u.AttachRequest())
	_, activation := u.CompleteAttach()
	return activation
}

// activationOrReject follows an attach to its answer. It returns nil for a reject.
func activationOrReject(c *C, u *tester.UE) *eps.ActivateDefaultBearerRequest {
	c.Lenient = true
	accept, ok := u.Follow(&eps.AttachAccept{}, &eps.AttachReject{}).(*eps.AttachAccept)
	if !ok {
		u.Disconnect()
		return nil
	}
	inner, err := accept.ESM.Decode(nas.Downlink)
	c.Must(err)
	activation, ok := inner.(*eps.ActivateDefaultBearerRequest)
	c.Require(ok, "the Attach Accept carries %s", tester.Describe(inner))
	u.GUTI = accept.GUTI
	u.Say(&eps.AttachComplete{ESM: u.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})})
	c.Settle()
	return activation
}

func requireActivation(c *C, activation *eps.ActivateDefaultBearerRequest, pti eps.PTI) {
	tester.Equal(c, "the PTI", activation.PTI, pti)
	c.Require(activation.EBI >= 5, "the bearer identity is %d, which is not for a UE that has at most 8 bearers", activation.EBI)
	c.Require(activation.APN != "", "the activation has no APN")
}

func requireAPN(c *C, activation *eps.ActivateDefaultBearerRequest, want ident.APN) {
	c.Require(activation.APN.NetworkID().Equal(want), "the APN is %s, want %s", activation.APN, want)
}

func requireUplink(c *C, g *tester.Gateway, address s1ap.TransportLayerAddress, teid s1ap.GTPTEID, want ident.TEID) {
	given, err := s1.ReadAddress(address, g.Address.Is6())
	c.Must(err)
	tester.Equal(c, "the E-RAB's uplink address", given, g.Address)
	tester.Equal(c, "the E-RAB's uplink TEID", s1.ReadTEID(teid), want)
}

// refuseSession answers the Create Session Request that the gateway holds.
func refuseSession(c *C, g *tester.Gateway) {
	request := g.Request(gtpv2.CreateSessionRequest)
	r := request.Reader()
	mme := gtpv2.IEFTEID.Need(r, 0)
	c.Must(r.Err())
	request.Refuse(mme.TEID, gtpv2.NoResourcesAvailable, nil)
}

func pdnRejectIn(c *C, reject *eps.AttachReject) *eps.PDNConnectivityReject {
	inner, _ := reject.ESM.Decode(nas.Downlink)
	pdn, ok := inner.(*eps.PDNConnectivityReject)
	c.Require(ok, "the Attach Reject carries no PDN Connectivity Reject")
	return pdn
}

// attachWithTransferFlag returns an Attach Request that keeps the APN for the ESM Information Response.
func attachWithTransferFlag(u *tester.UE) *eps.AttachRequest {
	request, pdn := u.AttachRequest(), u.PDN
	pdn.ESMInformationTransfer, pdn.APN = true, ""
	request.ESM = u.Plain(&pdn)
	return request
}

func askedForESMInformation(c *C) (*tester.UE, *eps.ESMInformationRequest) {
	u := c.UE()
	u.Open(attachWithTransferFlag(u))
	return u, tester.Await[*eps.ESMInformationRequest](u)
}

// takeDeactivation requires that a bearer is deactivated and its E-RAB released, in either order, and confirms both.
func takeDeactivation(c *C, u *tester.UE, ebi ident.EBI) (request *eps.DeactivateBearerRequest) {
	for released := false; !released || request == nil; {
		switch msg := u.Follow(&s1ap.ERABReleaseCommand{}, &eps.DeactivateBearerRequest{}).(type) {
		case *s1ap.ERABReleaseCommand:
			released = released || listsERAB(msg.ERABToBeReleasedList, ebi)
			u.Serve(msg)
		case *eps.DeactivateBearerRequest:
			request = msg
			tester.Equal(c, "the bearer to deactivate", request.EBI, ebi)
			u.Say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: ebi}})
		}
	}
	return request
}
