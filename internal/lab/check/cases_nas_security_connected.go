package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases send each uplink message on a secured connection, in each way that the MME must discard.
// "Forged" is unprotected, with a wrong MAC, and under a COUNT that has been used (TS 24.301 4.4.3.2).

var _ = define(NASSecurity,
	Case{
		Name: "security-mode-complete-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Security Mode Complete that is unprotected or has a wrong MAC is discarded, and the true one completes the attach.",
		Script:   func(c *C) { forgeSecurityModeComplete(c, noIntegrity).CompleteAttach() },
	},
	Case{
		Name: "attach-complete-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged Attach Complete that rejects the default bearer is discarded, and the true one completes the attach.",
		Script:   func(c *C) { forgeAttachComplete(c, noIntegrity) },
	},
	Case{
		Name: "attach-complete-unciphered", Clause: "TS 24.301 4.4.5",
		Expected: "An Attach Complete with a right MAC and no ciphering is discarded.",
		Script:   func(c *C) { forgeAttachComplete(c, noCiphering) },
	},
	Case{
		Name: "esm-information-response-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged ESM Information Response is discarded, and the attach waits for the true one.",
		Script:   func(c *C) { forgeESMInformation(c, noIntegrity) },
	},
	Case{
		Name: "esm-information-response-unciphered", Clause: "TS 24.301 4.4.5",
		Expected: "An ESM Information Response with a right MAC and no ciphering is discarded.",
		Script:   func(c *C) { forgeESMInformation(c, noCiphering) },
	},
	Case{
		Name: "authentication-response-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Authentication Response is discarded, and the true one is accepted.",
		Script:   func(c *C) { forgeAnswerToChallenge(c, &eps.AuthenticationResponse{RES: make([]byte, 8)}) },
	},
	Case{
		Name: "authentication-failure-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Authentication Failure is discarded, and the authentication goes on.",
		Script:   func(c *C) { forgeAnswerToChallenge(c, &eps.AuthenticationFailure{Cause: eps.EMMMACFailure}) },
	},
	Case{
		Name: "security-mode-reject-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a Security Mode Reject that is unprotected or has a wrong MAC is discarded.",
		Script: func(c *C) {
			ue, challenge := challengeUnderKeys(c)
			ue.Answer(challenge)
			before := *ue // A reject is protected by the old keys (5.4.3.5).
			command := tester.Await[*eps.SecurityModeCommand](ue)
			underOldKeys := func(c *C, _ *tester.UE, msg eps.Message) []forgery {
				return forgers(noProtection, wrongMACs)(c, &before, msg)
			}
			sayForged(c, ue, underOldKeys, &eps.SecurityModeReject{Cause: eps.EMMSecurityCapabilitiesMismatch}, attachOutcomes...)
			ue.Serve(command)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "attach-request-forged-connected", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Attach Request is discarded, and the UE stays attached.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			sayForged(c, ue, noIntegrity, ue.AttachRequest(), attachOutcomes...)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-request-forged-connected", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Tracking Area Update Request is discarded, and the UE keeps its bearer.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := ue.UpdateRequest(eps.UpdateNormal, false)
			request.BearerStatus = new(eps.BearerStatus)
			sayForged(c, ue, noIntegrity, request, &eps.TrackingAreaUpdateAccept{}, &eps.TrackingAreaUpdateReject{}, &eps.AuthenticationRequest{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-complete-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged Tracking Area Update Complete is discarded, so the old GUTI stays valid.",
		Script:   func(c *C) { forgeUpdateComplete(c, noIntegrity) },
	},
	Case{
		Name: "update-complete-unciphered", Clause: "TS 24.301 4.4.5",
		Expected: "A Tracking Area Update Complete with a right MAC and no ciphering is discarded.",
		Script:   func(c *C) { forgeUpdateComplete(c, noCiphering) },
	},
	Case{
		Name: "detach-request-forged-connected", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a Detach Request that is unprotected or has a used COUNT is discarded.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			sayForged(c, ue, noIntegrity, ue.DetachRequest(false), &eps.DetachAccept{}, &eps.AuthenticationRequest{}, &s1ap.UEContextReleaseCommand{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "switch-off-forged-connected", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Detach Request for switching off is discarded.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			sayForged(c, ue, noIntegrity, ue.DetachRequest(true), &s1ap.UEContextReleaseCommand{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "extended-service-request-forged-connected", Clause: "TS 24.301 4.4.4.3",
		Expected: "On a secured connection, a forged Extended Service Request is discarded.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			sayForged(c, ue, noIntegrity, extendedRequestOf(c, ue, eps.ServiceOriginatingCSFallback),
				&eps.ServiceReject{}, &s1ap.UEContextModificationRequest{}, &s1ap.InitialContextSetupRequest{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "esm-request-forged", Clause: "TS 24.301 4.4.4.3", Over: eachESMRequest,
		Expected: "A forged ESM request of any type gets no answer, and changes no bearer.",
		Script:   func(c *C) { forgeESMRequest(c, noIntegrity) },
	},
	Case{
		Name: "esm-request-unciphered", Clause: "TS 24.301 4.4.5", Over: eachESMRequest,
		Expected: "An ESM request with a right MAC and no ciphering gets no answer.",
		Script:   func(c *C) { forgeESMRequest(c, noCiphering) },
	},
	Case{
		Name: "esm-status-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged ESM Status that calls the default bearer invalid does not deactivate it.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			_, bearer := ue.CompleteAttach()
			status := &eps.ESMStatus{ESMHeader: eps.ESMHeader{EBI: bearer.EBI}, Cause: eps.ESMInvalidEBI}
			sayForged(c, ue, noIntegrity, status, &s1ap.ERABReleaseCommand{}, &eps.NetworkDetachRequest{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "uplink-transport-forged", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged Uplink NAS Transport is not passed on, so its short message gets no answer.",
		Script:   func(c *C) { forgeShortMessage(c, noIntegrity) },
	},
	Case{
		Name: "uplink-transport-unciphered", Clause: "TS 24.301 4.4.5",
		Expected: "An Uplink NAS Transport with a right MAC and no ciphering is not passed on.",
		Script:   func(c *C) { forgeShortMessage(c, noCiphering) },
	},
	Case{
		Name: "detach-accept-forged", Clause: "TS 24.301 4.4.4.3", Needs: HSS,
		Expected: "On a secured connection, a forged Detach Accept does not end the network's detach, and the true one does.",
		Script: func(c *C) {
			ue := c.UE()
			upToNetworkDetach(c, ue)
			if ue.Follow(&s1ap.UEContextReleaseCommand{}, tester.Silence(3*c.Lull)) != nil {
				c.Skip("the MME releases the UE without waiting for a Detach Accept")
			}
			sayForged(c, ue, noIntegrity, &eps.DetachAccept{}, &s1ap.UEContextReleaseCommand{})
			ue.Say(&eps.DetachAccept{})
			ue.Released()
		},
	},
	Case{
		Name: "bearer-answer-forged", Clause: "TS 24.301 4.4.4.3", Needs: Gateway,
		Expected: "A forged or unciphered reject of a dedicated bearer is discarded, and the true accept activates the bearer.",
		Script: func(c *C) {
			ue := c.UE()
			gateway := c.Gateway(ue)
			ue.Open(ue.AttachRequest())
			_, linked := ue.CompleteAttach()
			askDedicatedBearer(c, gateway, linked.EBI)
			request := tester.Await[*eps.ActivateDedicatedBearerRequest](ue)
			forge := noIntegrity
			if ue.Context.Algorithms().Ciphering != security.EEA0 {
				forge = forgers(noIntegrity, noCiphering)
			}
			reject := &eps.ActivateDedicatedBearerReject{ESMHeader: eps.ESMHeader{EBI: request.EBI}, Cause: eps.ESMInvalidEBI}
			sayForged(c, ue, forge, reject, &s1ap.ERABReleaseCommand{})
			ue.Serve(request)
			requireGatewayAnswer(c, gateway, gtpv2.CreateBearerResponse, true)
		},
	},
	Case{
		Name: "old-keys-refused", Clause: "TS 24.301 4.4.2.1",
		Over:     []Variant{{Name: "attach-with-imsi"}, {Name: "unverified-update"}, {Name: "other-algorithms"}},
		Expected: "Once new keys are in use, a message under the old ones is discarded.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			before := *ue
			switch c.Variant {
			case "attach-with-imsi":
				ue.Context, ue.GUTI = nil, nil
				ue.Attach()
			case "unverified-update":
				updateWithAKA(c, ue)
			default:
				dropAlgorithmsInUse(ue.Detach(false))
				ue.Attach()
			}
			c.Require(ue.Context != before.Context, "the MME did not authenticate the UE")
			underOldKeys := func(c *C, _ *tester.UE, msg eps.Message) []forgery {
				return []forgery{{"the old keys", before.Protect(nassec.Ciphered, msg)}}
			}
			sayForged(c, ue, underOldKeys, ue.DetachRequest(false), &eps.DetachAccept{})
			c.StillServed(ue)
		},
	},
)

var _ = define(Timers,
	Case{
		Name: "t3450-outlasts-forged-complete", Clause: "TS 24.301 4.4.4.3",
		Expected: "A forged Attach Complete does not stop T3450, so the Attach Accept comes again.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			ue.TakeAccept()
			c.Patience += emmTimer
			_, bearer := ue.TakeAccept() // This shows that the MME repeats it at all.
			forged := noIntegrity(c, ue, attachCompleteWith(c, &eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: bearer.EBI}}))

			c.Point()
			for _, f := range forged {
				ue.SayBytes(f.pdu)
			}
			ue.CompleteAttach()
		},
	},
)

// attachOutcomes are the messages which show that an attach has moved on, or has ended.
var attachOutcomes = []any{
	&eps.IdentityRequest{}, &eps.AuthenticationRequest{}, &eps.AuthenticationReject{}, &eps.SecurityModeCommand{}, &eps.ESMInformationRequest{},
	&eps.AttachAccept{}, &eps.AttachReject{}, &eps.NetworkDetachRequest{}, &s1ap.InitialContextSetupRequest{}, &s1ap.UEContextReleaseCommand{},
}

func attachCompleteWith(c *C, esm eps.Message) *eps.AttachComplete {
	return &eps.AttachComplete{ESM: c.Plain(esm)}
}

// forgeSecurityModeComplete returns a UE that has sent the true message after the forgeries.
func forgeSecurityModeComplete(c *C, forge forger) *tester.UE {
	ue := c.UE()
	ue.Open(ue.AttachRequest())
	command := tester.Await[*eps.SecurityModeCommand](ue)
	sayForged(c, ue, forge, &eps.SecurityModeComplete{}, attachOutcomes...)
	c.Lenient = true
	ue.Serve(command)
	return ue
}

// forgeAttachComplete has the forgeries reject the bearer, as a message that accepts it has no answer.
func forgeAttachComplete(c *C, forge forger) {
	ue := c.UE()
	ue.Open(ue.AttachRequest())
	_, bearer := ue.TakeAccept()
	header := eps.ESMHeader{EBI: bearer.EBI}
	reject := &eps.ActivateDefaultBearerReject{ESMHeader: header, Cause: eps.ESMInvalidEBI}
	sayForged(c, ue, forge, attachCompleteWith(c, reject), &eps.NetworkDetachRequest{}, &s1ap.ERABReleaseCommand{}, &s1ap.UEContextReleaseCommand{})
	ue.Say(attachCompleteWith(c, &eps.ActivateDefaultBearerAccept{ESMHeader: header}))
	c.Settle()
	c.StillServed(ue)
}

func forgeESMInformation(c *C, forge forger) {
	ue := c.UE()
	ue.PDN.ESMInformationTransfer = true
	ue.Open(ue.AttachRequest())
	request := tester.Await[*eps.ESMInformationRequest](ue)
	response := ue.ESMInformation(request)
	sayForged(c, ue, forge, response, &eps.AttachAccept{}, &eps.AttachReject{}, &s1ap.InitialContextSetupRequest{})
	c.Lenient = true
	ue.Serve(request)
	ue.CompleteAttach()
}

// dropAlgorithmsInUse leaves a UE with every algorithm but those of its context, which makes an MME command others.
func dropAlgorithmsInUse(u *tester.UE) {
	const eea0 = 0x80
	used := u.Context.Algorithms()
	u.Capability = eps.NewUENetworkCapability(u.Capability.EEA()&^eps.Algorithms(used.Ciphering)|eea0, u.Capability.EIA()&^eps.Algorithms(used.Integrity))
}

// challengeUnderKeys returns a UE that is attaching again, and a challenge that it has read on a secured connection.
func challengeUnderKeys(c *C) (*tester.UE, *eps.AuthenticationRequest) {
	ue := c.UE().Attach().Detach(false)
	dropAlgorithmsInUse(ue)
	ue.Open(ue.AttachRequest())
	challenge, ok := ue.Follow(&eps.AuthenticationRequest{}, &eps.AttachAccept{}, &eps.AttachReject{}).(*eps.AuthenticationRequest)
	if !ok || !ue.Secured {
		c.Skip("the MME does not authenticate a returning UE under its old keys")
	}
	return ue, challenge
}

func forgeAnswerToChallenge(c *C, answer eps.Message) {
	ue, challenge := challengeUnderKeys(c)
	sayForged(c, ue, noIntegrity, answer, attachOutcomes...)
	c.Lenient = true
	ue.Answer(challenge)
	ue.CompleteAttach()
}

// forgeUpdateComplete first shows that the MME keeps the old GUTI if no Complete comes at all (5.5.3.2.7 a).
func forgeUpdateComplete(c *C, forge forger) {
	ue := c.UE().Attach()
	leaveUnconfirmed := func() {
		ue.Say(ue.UpdateRequest(eps.UpdateNormal, true))
		if given := tester.Await[*eps.TrackingAreaUpdateAccept](ue).GUTI; given == nil || *given == *ue.GUTI {
			c.Skip("the MME gives no new GUTI in an update")
		}
	}
	leaveUnconfirmed()
	c.StillServed(ue)
	leaveUnconfirmed()
	sayForged(c, ue, forge, &eps.TrackingAreaUpdateComplete{})
	c.StillServed(ue)
}

func extendedRequestOf(c *C, u *tester.UE, service eps.ServiceType) *eps.ExtendedServiceRequest {
	c.Require(u.GUTI != nil, "the MME has given the UE no GUTI")
	return &eps.ExtendedServiceRequest{Type: service, KSI: u.KSI(), Identity: nas.MobileIdentity{TMSI: new(ident.TMSI(u.GUTI.MTMSI))}}
}

var eachESMRequest = []Variant{{Name: "connectivity"}, {Name: "disconnect"}, {Name: "allocation"}, {Name: "modification"}}

// esmOutcomes are the answers to those requests.
var esmOutcomes = []any{
	&eps.PDNConnectivityReject{}, &eps.PDNDisconnectReject{}, &eps.BearerResourceAllocationReject{}, &eps.BearerResourceModificationReject{},
	&eps.ActivateDefaultBearerRequest{}, &eps.DeactivateBearerRequest{}, &eps.ModifyBearerRequest{}, &eps.ESMStatus{}, &eps.NetworkDetachRequest{},
}

func forgeESMRequest(c *C, forge forger) {
	ue := c.UE()
	ue.Open(ue.AttachRequest())
	_, bearer := ue.CompleteAttach()
	header := eps.ESMHeader{PTI: 7}
	oneFilter := []byte{0x21, 0x31, 0x10, 0x02, 0x30, 0x11} // a new TFT for all UDP (TS 24.008 10.5.6.12)
	request := map[string]eps.Message{
		"connectivity": &eps.PDNConnectivityRequest{ESMHeader: header, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4, APN: "forged"},
		"disconnect":   &eps.PDNDisconnectRequest{ESMHeader: header, LinkedEBI: bearer.EBI},
		"allocation":   &eps.BearerResourceAllocationRequest{ESMHeader: header, LinkedEBI: bearer.EBI, TFT: oneFilter, QoS: bearer.QoS},
		"modification": &eps.BearerResourceModificationRequest{ESMHeader: header, FilterEBI: bearer.EBI, TFT: oneFilter},
	}[c.Variant]
	sayForged(c, ue, forge, request, esmOutcomes...)
	c.StillServed(ue)
}

// forgeShortMessage first shows that a true one is answered. Both say only that the UE has room for messages (TS 24.011 7.3.2).
func forgeShortMessage(c *C, forge forger) {
	const protocolSMS, cpData, cpAck, rpMemoryAvailable = 9, 1, 4, 6
	memoryAvailable := func(transaction byte) *eps.UplinkNASTransport {
		return &eps.UplinkNASTransport{Container: []byte{transaction<<4 | protocolSMS, cpData, 2, rpMemoryAvailable, transaction}}
	}
	ue := c.UE()
	request := ue.AttachRequest()
	request.Type = eps.AttachCombined
	ue.Open(request)
	ue.CompleteAttach()
	ue.Say(memoryAvailable(0))
	if _, ok := ue.Follow(&eps.DownlinkNASTransport{}, &eps.EMMStatus{}, tester.Silence(c.Silence)).(*eps.DownlinkNASTransport); !ok {
		c.Skip("the MME carries no short messages")
	}
	tester.Never(ue, 3*c.Lull) // The network's own CP-DATA follows its CP-ACK.
	ue.Say(&eps.UplinkNASTransport{Container: []byte{protocolSMS, cpAck}})
	sayForged(c, ue, forge, memoryAvailable(1), &eps.DownlinkNASTransport{})
	c.StillServed(ue)
}
