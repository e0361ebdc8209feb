package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases start connections in the name of a UE, without its keys. The UE itself then shows that nothing has changed.

var _ = define(NASSecurity,
	Case{
		Name: "service-request-wrong-short-mac", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Service Request with a wrong short MAC gets Service Reject #9, and the UE keeps its keys and its COUNT.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			openForged(c, ue, wrongMACs, &eps.ServiceRequest{}, func(answer any) bool {
				reject, ok := answer.(*eps.ServiceReject)
				return ok && reject.Cause == eps.EMMUEIdentityCannotBeDerived
			})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-request-used-count", Clause: "TS 24.301 4.4.3.2",
		Expected: "A Service Request that has been accepted once does not get an eNB the same K_eNB again.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.Connect()
			openForged(c, ue.GoIdle(), usedCounts, &eps.ServiceRequest{}, givesNothing)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "extended-service-request-forged-idle", Clause: "TS 24.301 4.4.4.3",
		Expected: "An Extended Service Request that does not verify gets no bearers, and removes none by its bearer status.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request := extendedRequestOf(c, ue, eps.ServicePacket)
			request.BearerStatus = new(eps.BearerStatus)
			openForged(c, ue, forgers(wrongMACs, usedCounts, noProtection), request, givesNothing)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-request-forged-idle", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Tracking Area Update Request that does not verify is not accepted, and changes neither bearers nor capabilities.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request := ue.UpdateRequest(eps.UpdateNormal, true)
			request.BearerStatus, request.UENetworkCapability = new(eps.BearerStatus), mandatoryAlgorithms
			openForged(c, ue, forgers(noProtection, wrongMACs, usedCounts), request, givesNothing)
			c.StillServed(ue)
			requireCapabilities(c, ue, ue.Setup.UESecurityCapabilities)
		},
	},
	Case{
		Name: "attach-request-forged-idle", Clause: "TS 24.301 4.4.4.3",
		Expected: "An Attach Request with an attached UE's GUTI that does not verify is not accepted, and that UE stays attached.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request := ue.AttachRequest()
			request.UENetworkCapability = mandatoryAlgorithms
			openForged(c, ue, forgers(noProtection, wrongMACs, usedCounts), request, givesNothing)
			c.StillServed(ue)
			requireCapabilities(c, ue, ue.Setup.UESecurityCapabilities)
		},
	},
	Case{
		Name: "attach-request-used-count", Clause: "TS 24.301 4.4.3.2",
		Expected: "After a detach, an Attach Request under a COUNT from before it is not accepted without authentication.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)
			openForged(c, ue, usedCounts, ue.AttachRequest(), givesNothing)
		},
	},
	Case{
		Name: "detach-request-forged-idle", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Detach Request that fails the integrity check, and is not for switching off, is challenged, or leaves the UE attached, or gets a Detach Accept.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			answered := false
			openForged(c, ue, forgers(wrongMACs, usedCounts), ue.DetachRequest(false), func(answer any) bool {
				_, accepted := answer.(*eps.DetachAccept) // It may be only for the sender's sake.
				answered = answered || accepted
				return accepted || givesNothing(answer)
			})
			if answered {
				c.Aside("the MME lets anyone detach a UE, which the clause advises against and does not forbid", func() { c.StillServed(ue) })
			} else {
				c.StillServed(ue)
			}
		},
	},
	Case{
		Name: "esm-request-before-security", Clause: "TS 24.301 4.4.4.3",
		Expected: "An unprotected ESM request that starts a connection with a UE's S-TMSI is not processed.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request := ue.PDN
			request.PTI, request.APN = 7, "forged"
			openForged(c, ue, noProtection, &request, givesNothing)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "impostor-fails-authentication", Clause: "TS 24.301 4.4.4.3",
		Over:     []Variant{{Name: "attach"}, {Name: "update"}},
		Expected: "When the sender of an unprotected request in a UE's name fails authentication, that UE's context is unchanged.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			impostor := c.Twin(ue)
			if c.Variant == "update" {
				impostor.GUTI = ue.GUTI
				impostor.Open(impostor.UpdateRequest(eps.UpdateNormal, false))
			} else {
				impostor.Open(impostor.AttachRequest())
			}
			tester.Await[*eps.AuthenticationRequest](impostor)

			c.Point()
			impostor.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
			answer := answerToImpostor(c, impostor)
			_, rejected := answer.(*eps.AuthenticationReject)
			c.Require(rejected || givesNothing(answer), "got %s for a wrong RES", tester.Describe(answer))
			dismissImpostor(c, impostor, answer)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "identity-response-proves-nothing", Clause: "TS 24.301 4.4.4.3",
		Expected: "A sender that gives an attached UE's IMSI in an Identity Response is challenged, and that UE stays attached.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			impostor := c.Twin(ue)
			impostor.GUTI = gutiOfNoMME(c)
			impostor.Open(impostor.AttachRequest())
			request := tester.Await[*eps.IdentityRequest](impostor)

			c.Point()
			impostor.Serve(request)
			answer := answerToImpostor(c, impostor)
			c.Require(givesNothing(answer), "got %s for the IMSI alone", tester.Describe(answer))
			dismissImpostor(c, impostor, answer)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "impostor-leaves-connection", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Service Request with a wrong short MAC in a connected UE's name leaves that UE served, on its connection or on a new one.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			openForged(c, ue, wrongMACs, &eps.ServiceRequest{}, givesNothing)
			tester.Never(ue, c.Lull, &eps.NetworkDetachRequest{})
			// The clause keeps the EMM context and the keys, and says nothing of the connection, which the MME may have dropped without a release.
			c.StillServed(ue.Camp(ue.ENB))
		},
	},
	Case{
		Name: "keys-of-another-ue", Clause: "TS 24.301 4.4.4.3", Subscribers: 2,
		Expected: "A Detach Request that names one UE, and is rightly protected by another, does not detach the one that it names.",
		Script: func(c *C) {
			ue, other := c.UE().Attach().GoIdle(), c.UE().Attach()

			c.Point()
			other.SayBytes(other.Protect(nassec.Ciphered, ue.DetachRequest(false)))
			tester.Never(other, c.Silence)
			c.StillServed(ue)
		},
	},
)
