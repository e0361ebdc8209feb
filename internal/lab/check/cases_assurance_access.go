package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These are the cases of TS 33.116 that need no other MME and no SGSN.

var _ = define(Assurance,
	Case{
		Name: "gsm-vector-refused", Clause: "TS 33.116 4.2.2.2.1", Needs: HSS,
		Expected: "A UE for which the HSS gives a GSM triplet is neither challenged nor accepted.",
		Script: func(c *C) {
			const vectors, geranVector, rand, kc, sres = 1413, 1416, 1447, 1453, 1454 // TS 29.272 7.3.1
			ue, a := c.UE(), tester.S6a
			hss := c.HSS(ue)
			hss.Hold(tester.AuthenticationInfo)
			ue.Open(ue.AttachRequest())
			request := hss.Request(tester.AuthenticationInfo)

			c.Point()
			request.Answer(diameter.Success, a(vectors).Group(a(geranVector).Group(
				a(rand).Bytes([]byte("a GSM challenge.")), a(sres).Bytes([]byte("SRES")), a(kc).Bytes([]byte("a GSM Kc")))))
			if tester.OneOf(ue, &eps.AttachReject{}, &eps.AuthenticationReject{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Patience)) == nil {
				c.Skip("the MME sends the UE nothing, so it may not have read the answer")
			}
		},
	},
	Case{
		Name: "integrity-algorithm-by-priority", Clause: "TS 33.116 4.2.2.3.2",
		Expected: "The integrity algorithm follows one order of priority among those that the UE has, and the Complete is verified under it.",
		Script: func(c *C) {
			ue := c.UE()
			whole := ue.Capability
			ue.Open(ue.AttachRequest())
			best := tester.Await[*eps.SecurityModeCommand](ue).Algorithms.Integrity

			// The MME's list is not known here, but its first stays first when another is taken away.
			c.Point()
			var command *eps.SecurityModeCommand
			for other := uint8(1); other <= 3; other++ {
				if other == best {
					continue
				}
				ue.GoIdle()
				ue.Context, ue.Capability = nil, eps.NewUENetworkCapability(whole.EEA(), whole.EIA()&^eps.Algorithms(other))
				ue.Open(ue.AttachRequest())
				command = tester.Await[*eps.SecurityModeCommand](ue)
				c.Require(command.Algorithms.Integrity == best, "it selects EIA%d from all, but EIA%d from all but EIA%d", best, command.Algorithms.Integrity, other)
			}
			sayForged(c, ue, underOtherIntegrity, &eps.SecurityModeComplete{}, attachOutcomes...)
			c.Aside("the true Complete does not end the attach either", func() {
				ue.Serve(command)
				ue.CompleteAttach()
			})
		},
	},
	Case{
		Name: "null-integrity-not-selected", Clause: "TS 33.116 4.2.2.3.3",
		Over: []Variant{
			{"among-others", func(u *tester.UE) { u.Capability = eps.UENetworkCapability{0xf0, 0xf0} }},
			{"alone", func(u *tester.UE) { u.Capability = eps.UENetworkCapability{0xf0, 0x80} }},
			{"none", func(u *tester.UE) { u.Capability = eps.UENetworkCapability{0xf0, 0x00} }},
		},
		Expected: "An ordinary attach does not get EIA0, even if the UE names no other integrity algorithm.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			answer := ue.Follow(&eps.SecurityModeCommand{}, &eps.AttachReject{}, &s1ap.UEContextReleaseCommand{})

			c.Point()
			if command, ok := answer.(*eps.SecurityModeCommand); ok {
				c.Require(command.Algorithms.Integrity != 0, "it selects %v", command.Algorithms)
			} else if c.Variant == "among-others" {
				c.Skip("got %s", tester.Describe(answer))
			}
		},
	},
	Case{
		Name: "security-mode-complete-unciphered", Clause: "TS 33.116 4.2.2.3.4",
		Expected: "Unless EEA0 is selected, a Security Mode Complete with a right MAC and no ciphering is not accepted.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			tester.Await[*eps.SecurityModeCommand](ue)
			// The MAC does not cover the header, so the second of these can claim to be ciphered.
			claimed := func(c *C, u *tester.UE, msg eps.Message) []forgery {
				pdu := noCiphering(c, u, msg)[0].pdu
				pdu[0] = byte(nassec.CipheredNewContext)<<4 | pdu[0]&0xf
				return []forgery{{"no ciphering, under the header for it", pdu}}
			}
			sayForged(c, ue, forgers(noCiphering, claimed), &eps.SecurityModeComplete{},
				&eps.IdentityRequest{}, &eps.ESMInformationRequest{}, &eps.AttachAccept{}, &s1ap.InitialContextSetupRequest{})
		},
	},
	Case{
		Name: "path-switch-bidding-down", Clause: "TS 33.116 4.2.2.4.1", ENBs: 2,
		Over:     []Variant{{Name: "ciphering"}, {Name: "integrity"}},
		Expected: "A Path Switch Request with fewer algorithms than the UE has is answered with the stored ones, which the MME keeps.",
		Script: func(c *C) {
			ue, to := c.UE().Attach(), c.ENB().NewConnection()
			request, weaker := ue.SwitchRequest(to), security.CapabilitiesFromNAS(0x80, byte(ue.Capability.EIA()))
			if c.Variant == "integrity" {
				weaker = security.CapabilitiesFromNAS(byte(ue.Capability.EEA()), 0x40)
			}
			request.UESecurityCapabilities = s1.Capabilities(weaker)

			c.Point()
			to.Send(request)
			acknowledge, ok := tester.OneOf(to, &s1ap.PathSwitchRequestAcknowledge{}, &s1ap.PathSwitchRequestFailure{}).(*s1ap.PathSwitchRequestAcknowledge)
			if !ok {
				c.Skip("the MME refuses the path switch, so only its log can show why")
			}
			ue.S1Connection, to.MMEID = to, acknowledge.MMEUES1APID
			c.StillServed(ue)
			requireCapabilities(c, ue, ue.Setup.UESecurityCapabilities)
			c.Require(acknowledge.UESecurityCapabilities != nil, "the acknowledge leaves the eNB with the weaker capabilities (TS 33.401 7.2.4.2.2)")
			requireCapabilities(c, ue, *acknowledge.UESecurityCapabilities)
		},
	},
	Case{
		Name: "unauthenticated-emergency-only", Clause: "TS 33.116 4.2.2.6.1",
		Expected: "A UE that fails authentication and is attached for emergency services gets no other PDN connection.",
		Script: func(c *C) {
			ue := c.UE()
			apn := ue.PDN.APN
			attachUnauthenticated(c, ue)

			c.Point()
			c.Lenient = true // of EIA0
			ue.Say(&eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: 7}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4, APN: apn})
			tester.Await[*eps.PDNConnectivityReject](ue)
		},
	},
)

// underOtherIntegrity has a right MAC by each algorithm that the MME has not selected.
func underOtherIntegrity(c *C, u *tester.UE, msg eps.Message) (forged []forgery) {
	selected := u.Context.Algorithms()
	for other := security.EIA1; other <= security.EIA3; other++ {
		if other == selected.Integrity {
			continue
		}
		forging := *u
		forging.Context = uplinkAt(c, u.Context, nextUplink(u))
		c.Must(forging.Context.SetAlgorithms(security.Algorithms{Ciphering: selected.Ciphering, Integrity: other}))
		forged = append(forged, forgery{"a MAC by " + other.String(), sealAt(c, &forging, nextUplink(u), headerFor(u, msg), msg)})
	}
	return forged
}

// attachUnauthenticated attaches for emergency services with a wrong RES, and skips the case if the MME does not allow that.
func attachUnauthenticated(c *C, u *tester.UE) {
	u.PDN.RequestType, u.PDN.APN = eps.RequestEmergency, ""
	request := u.AttachRequest()
	request.Type = eps.AttachEmergency
	initial := u.InitialMessage(c.Plain(request))
	initial.RRCEstablishmentCause = s1ap.RRCEstablishmentCauseEmergency
	u.Send(initial)

	// Under EIA0 and EEA0 any K_ASME will do, as nothing derives from it that the UE needs here.
	keys := &nassec.Config{Role: security.UE, KASME: security.NewKASME([32]byte{1})}
	answer := answerToImpostor(c, u)
	if challenge, ok := answer.(*eps.AuthenticationRequest); ok {
		result, err := u.USIM.Authenticate(challenge.RAND, challenge.AUTN, c.PLMN)
		c.Must(err)
		keys.KASME = result.KASME
		u.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
		answer = answerToImpostor(c, u)
	}
	command, ok := answer.(*eps.SecurityModeCommand)
	if !ok {
		dismissImpostor(c, u, answer)
		c.Skip("the MME offers no emergency service without authentication: got %s", tester.Describe(answer))
	}
	keys.KSI, keys.AllowEIA0 = nassec.KSI(command.KSI.Value), true
	keys.Algorithms = nassec.AlgorithmsOf(command)
	var err error
	u.Context, err = nassec.New(*keys)
	c.Must(err)
	u.Secured = true
	u.Serve(command)
	u.CompleteAttach()
}
