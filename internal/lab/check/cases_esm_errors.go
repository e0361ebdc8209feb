package check

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

const reservedPTI = 255

var _ = define(ESM,
	Case{
		Name: "resource-allocation-answered", Clause: "TS 24.301 6.5.3.3",
		Expected: "A Bearer Resource Allocation Request gets an activation, a modification or a reject, with its PTI.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := allocationRequest(c, firstBearer(c, ue))

			c.Point()
			ue.Say(request)
			answer := answerIfImplemented(c, ue, &eps.ActivateDedicatedBearerRequest{}, &eps.ModifyBearerRequest{}, &eps.BearerResourceAllocationReject{}).(eps.ESMMessage)
			tester.Equal(c, "the PTI", answer.Header().PTI, request.PTI)
			ue.Serve(answer)
			c.Settle()
		},
	},
	Case{
		Name: "resource-allocation-unknown-bearer", Clause: "TS 24.301 6.5.3.6 a",
		Expected: "A request for resources on a PDN connection that does not exist is rejected with the ESM cause #43.",
		Script: func(c *C) {
			ue, request := c.UE().Attach(), allocationRequest(c, unusedEBI)

			c.Point()
			ue.Say(request)
			requireESMReject(c, ue, request, eps.ESMInvalidEBI)
		},
	},
	Case{
		Name: "resource-modification-unknown-bearer", Clause: "TS 24.301 6.5.4.6 a",
		Expected: "A request to modify a bearer that does not exist is rejected with the ESM cause #43.",
		Script: func(c *C) {
			ue, request := c.UE().Attach(), modificationRequest(c, unusedEBI)

			c.Point()
			ue.Say(request)
			requireESMReject(c, ue, request, eps.ESMInvalidEBI)
		},
	},
	Case{
		Name: "esm-request-invalid-pti", Clause: "TS 24.301 7.3.1 a to d",
		Expected: "Each of the four ESM requests is rejected with the ESM cause #81 if its PTI is unassigned or reserved.",
		Script: func(c *C) {
			requireHeadersRejected(c, eps.ESMInvalidPTI, eps.ESMHeader{PTI: 0}, eps.ESMHeader{PTI: reservedPTI})
		},
	},
	Case{
		Name: "esm-request-with-bearer-identity", Clause: "TS 24.301 7.3.2 a to d",
		Expected: "Each of the four ESM requests is rejected with the ESM cause #43 if its header has a bearer identity.",
		Script: func(c *C) {
			requireHeadersRejected(c, eps.ESMInvalidEBI, eps.ESMHeader{EBI: 5, PTI: furtherPTI}, eps.ESMHeader{EBI: 2, PTI: furtherPTI + 1})
		},
	},
	Case{
		Name: "esm-request-cut-short", Clause: "TS 24.301 7.5.3",
		Expected: "Each of the four ESM requests is rejected with the ESM cause #96 if it lacks its mandatory IEs.",
		Script: func(c *C) {
			const headerLength = 3
			ue := attachForTwoPDNs(c)

			c.Point()
			for _, request := range everyESMRequest(c, ue) {
				ue.SayCiphered(ue.Plain(request)[:headerLength])
				requireESMReject(c, ue, request, eps.ESMInvalidMandatoryInformation)
			}
			requireBearerKept(c, ue, firstBearer(c, ue))
		},
	},
	Case{
		Name: "esm-answer-reserved-pti", Clause: "TS 24.301 7.3.1 f",
		Expected: "A reject of a bearer's activation that has the reserved PTI is ignored, so the accept after it counts.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			ebi := pendingFurtherPDN(c, ue).EBI
			requireRejectIgnored(c, ue, ebi, eps.ESMHeader{EBI: ebi, PTI: reservedPTI})
		},
	},
	Case{
		Name: "esm-answer-unknown-bearer", Clause: "TS 24.301 7.3.2 g",
		Expected: "A reject of a bearer's activation that names a bearer which does not exist is ignored, so the accept after it counts.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			requireRejectIgnored(c, ue, pendingFurtherPDN(c, ue).EBI, eps.ESMHeader{EBI: unusedEBI})
		},
	},
	Case{
		Name: "esm-unknown-message", Clause: "TS 24.301 7.4",
		Expected: "An ESM message of an unknown type is ignored, but for an ESM Status #97.",
		Script: func(c *C) {
			const sessionManagement, unassignedType = 0x02, 0xfe
			ue := c.UE().Attach()
			ebi := firstBearer(c, ue)

			c.Point()
			ue.SayCiphered([]byte{byte(ebi)<<4 | sessionManagement, 0, unassignedType})
			if status, ok := tester.OneOf(ue, &eps.ESMStatus{}, tester.Silence(c.Silence)).(*eps.ESMStatus); ok {
				tester.Equal(c, "the ESM cause", status.Cause, eps.ESMMessageTypeNonExistent)
			}
			requireBearerKept(c, ue, ebi)
		},
	},
	Case{
		Name: "esm-unknown-ie", Clause: "TS 24.301 7.6.1",
		Expected: "An unknown IE in a PDN Connectivity Request, which does not require comprehension, is ignored.",
		Script: func(c *C) {
			const unassignedIEI = 0x4f
			ue := c.UE()
			request := ue.AttachRequest()
			request.ESM = append(request.ESM, unassignedIEI, 2, 0xab, 0xcd)

			c.Point()
			c.Lenient = true
			ue.Open(request)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "esm-status-invalid-bearer", Clause: "TS 24.301 6.7",
		Expected: "A bearer about which the UE sends ESM Status #43 is deactivated.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)

			c.Point()
			ue.Say(&eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: further}, Cause: eps.ESMInvalidEBI})
			requireBearerGone(c, ue, further)
		},
	},
)

func allocationRequest(c *C, linked ident.EBI) *eps.BearerResourceAllocationRequest {
	return &eps.BearerResourceAllocationRequest{ESMHeader: eps.ESMHeader{PTI: furtherPTI + 2}, LinkedEBI: linked, TFT: voiceTemplate(c), QoS: voiceQoS.QoS}
}

func modificationRequest(c *C, ebi ident.EBI) *eps.BearerResourceModificationRequest {
	return &eps.BearerResourceModificationRequest{ESMHeader: eps.ESMHeader{PTI: furtherPTI + 3}, FilterEBI: ebi, TFT: voiceTemplate(c)}
}

// everyESMRequest returns one of each request that starts a transaction.
func everyESMRequest(c *C, u *tester.UE) []eps.ESMMessage {
	ebi := firstBearer(c, u)
	return []eps.ESMMessage{furtherPDNRequest(c, u), pdnDisconnectRequest(ebi), allocationRequest(c, ebi), modificationRequest(c, ebi)}
}

// answerIfImplemented waits for the answer to a request for bearer resources. An MME that lacks those procedures may ignore it (TS 24.301 7.4).
func answerIfImplemented(c *C, u *tester.UE, answers ...any) any {
	answer := u.Follow(append(answers, &eps.ESMStatus{}, tester.Silence(c.Patience))...)
	status, isStatus := answer.(*eps.ESMStatus)
	if answer == nil || isStatus && status.Cause == eps.ESMMessageTypeNonExistent {
		c.Skip("the MME seems not to implement requests for bearer resources: got %s", tester.Describe(answer))
	}
	c.Require(!isStatus, "got %s", tester.Describe(answer))
	return answer
}

// resourceReject waits for the reject of a faulty request. If none comes, a sound request shows whether the MME has the procedure.
func resourceReject[M eps.ESMMessage](c *C, u *tester.UE, sound eps.ESMMessage) M {
	var reject M
	answer := tester.OneOf(u, reject, &eps.ESMStatus{}, tester.Silence(c.Patience))
	reject, ok := answer.(M)
	if !ok {
		u.Say(sound)
		answerIfImplemented(c, u, reject, &eps.ActivateDedicatedBearerRequest{}, &eps.ModifyBearerRequest{})
		c.Fatalf("got %s for a faulty %s, though a sound one is answered", tester.Describe(answer), tester.Describe(sound))
	}
	return reject
}

// requireESMReject waits for the reject that belongs to a request.
func requireESMReject(c *C, u *tester.UE, request eps.ESMMessage, want eps.ESMCause) {
	var header eps.ESMHeader
	var cause eps.ESMCause
	switch request.(type) {
	case *eps.PDNConnectivityRequest:
		reject := tester.Expect[*eps.PDNConnectivityReject](u)
		header, cause = reject.ESMHeader, reject.Cause
	case *eps.PDNDisconnectRequest:
		reject := tester.Expect[*eps.PDNDisconnectReject](u)
		header, cause = reject.ESMHeader, reject.Cause
	case *eps.BearerResourceAllocationRequest:
		reject := resourceReject[*eps.BearerResourceAllocationReject](c, u, allocationRequest(c, firstBearer(c, u)))
		header, cause = reject.ESMHeader, reject.Cause
	case *eps.BearerResourceModificationRequest:
		reject := resourceReject[*eps.BearerResourceModificationReject](c, u, modificationRequest(c, firstBearer(c, u)))
		header, cause = reject.ESMHeader, reject.Cause
	}
	name := tester.Describe(request)
	tester.Equal(c, "the cause for the "+name, cause, want)
	if want != eps.ESMInvalidPTI { // The clause does not say which PTI answers an invalid one.
		tester.Equal(c, "the PTI in the reject of the "+name, header.PTI, request.Header().PTI)
	}
}

// requireHeadersRejected attaches a UE, marks the point, and sends every request with each header.
func requireHeadersRejected(c *C, cause eps.ESMCause, headers ...eps.ESMHeader) {
	u := attachForTwoPDNs(c)

	c.Point()
	for _, request := range everyESMRequest(c, u) {
		for _, header := range headers {
			*request.Header() = header
			u.Say(request)
			requireESMReject(c, u, request, cause)
		}
	}
	requireBearerKept(c, u, firstBearer(c, u))
}

// requireRejectIgnored marks the point, and answers a pending activation first with a reject under a wrong header.
func requireRejectIgnored(c *C, u *tester.UE, ebi ident.EBI, wrong eps.ESMHeader) {
	c.Point()
	u.Say(&eps.ActivateDefaultBearerReject{ESMHeader: wrong, Cause: eps.ESMInsufficientResources})
	u.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: ebi}})
	c.Settle()
	requireBearerKept(c, u, ebi)
}
