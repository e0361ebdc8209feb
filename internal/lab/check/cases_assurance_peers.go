package check

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These are the cases of TS 33.116 that need another MME or an SGSN.

var _ = define(Assurance,
	Case{
		Name: "identification-needs-integrity", Clause: "TS 33.116 4.2.2.2.3", Needs: PeerMME,
		Expected: "An Identification Request whose Attach Request fails the integrity check gets neither the IMSI nor keys.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			peer := c.PeerMME(ue)
			forged := noIntegrity(c, ue, ue.AttachRequest())

			c.Point()
			for _, f := range forged {
				requireRefusal(c, identifyAsMME(c, peer, ue, f.pdu), "an Attach Request with "+f.fault)
			}
			requireGiven(c, identifyAsMME(c, peer, ue, ue.Protect(nassec.Integrity, ue.AttachRequest())))
		},
	},
	Case{
		Name: "no-eps-keys-to-sgsn", Clause: "TS 33.116 4.2.2.2.4", Needs: SGSN,
		Expected: "Neither an Identification Response nor a Context Response gives an SGSN K_ASME or an EPS vector.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			sgsn := c.SGSN(ue)

			c.Point()
			requireNoEPSKeys(c, ue, askAsPeer(c, sgsn, gtpv2.IdentificationRequest, mappedIdentity(ue, leaveForUMTS(c, ue).Signature)...))
			requireNoEPSKeys(c, ue, fetchAsSGSN(c, sgsn, ue, leaveForUMTS(c, ue).Signature))
		},
	},
	Case{
		Name: "no-vectors-to-other-network", Clause: "TS 33.116 4.2.2.2.5", Needs: PeerMME,
		Expected: "The Identification Response to an MME of another PLMN has no unused EPS vector.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			foreign, err := ident.ParsePLMN("998/998")
			c.Must(err)

			c.Point()
			answer := identifyAsMME(c, c.PeerMME(ue), ue, ue.Protect(nassec.Integrity, ue.AttachRequest()), gtpv2.IEServingNetwork.New(0, foreign))
			if tester.CauseOf(answer).Accepted() {
				tester.Equal(c, "the number of unused vectors", len(epsContextIn(c, answer).Quadruplets), 0)
			}
		},
	},
	Case{
		Name: "algorithms-after-mme-change", Clause: "TS 33.116 4.2.2.4.2", Needs: PeerMME,
		Expected: "A UE that comes from another MME with other algorithms gets a Security Mode Command with this MME's choice and its capabilities.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			own := ue.Context.Algorithms()
			other := security.Algorithms{Ciphering: own.Ciphering, Integrity: security.EIA1}
			if own.Integrity == other.Integrity {
				other.Integrity = security.EIA2
			}
			returnFromPeer(c, ue, func() { c.Must(ue.Context.SetAlgorithms(other)) })

			c.Point()
			command := tester.Await[*eps.SecurityModeCommand](ue)
			tester.Equal(c, "the selection", ue.Context.Algorithms(), own)
			c.Require(command.ReplayedCapability.Equal(eps.NewUESecurityCapability(ue.Capability, nil)),
				"it replays %x for the UE's %x", []byte(command.ReplayedCapability), []byte(ue.Capability))
			c.Lenient = true
			ue.Serve(command)
			ue.CompleteUpdate()
		},
	},
	Case{
		Name: "gsm-keys-refused-in-idle", Clause: "TS 33.116 4.2.2.5.1", Needs: SGSN | Gateway,
		Expected: "A Context Response in GSM security mode is acknowledged with a failure cause, and the update is not accepted.",
		Script: func(c *C) {
			ue := c.UE()
			sgsn := c.SGSN(ue)
			request := updateFromUMTS(c, sgsn, ue)

			c.Point()
			ack := sgsn.GiveContext(request, sgsnContext(c, ue, gsmKey())...)
			c.Require(ack != nil, "no Context Acknowledge comes")
			requireRefusal(c, ack, "a context with a Kc")
			answer := answerToImpostor(c, ue)
			c.Require(givesNothing(answer), "got %s for a context with a Kc", tester.Describe(answer))
			dismissImpostor(c, ue, answer)

			if ack = sgsn.GiveContext(updateFromUMTS(c, sgsn, ue), sgsnContext(c, ue, umtsKeys())...); ack == nil {
				c.Skip("the MME does not acknowledge a context with UMTS keys")
			}
			requireGiven(c, ack)
		},
	},
	Case{
		Name: "gsm-keys-refused-in-handover", Clause: "TS 33.116 4.2.2.5.2", Needs: SGSN | Gateway,
		Expected: "A Forward Relocation Request in GSM security mode is answered with a failure cause, and reaches no eNB.",
		Script: func(c *C) {
			ue := c.UE()
			sgsn := c.SGSN(ue)

			c.Point()
			answer, reached := relocateFromUMTS(c, sgsn, ue, gsmKey())
			c.Require(!reached, "the eNB gets a Handover Request for a context with a Kc")
			requireRefusal(c, answer, "a context with a Kc")
			if answer, reached = relocateFromUMTS(c, sgsn, ue, umtsKeys()); !reached {
				requireGiven(c, answer)
			}
		},
	},
	Case{
		Name: "gsm-keys-refused-in-srvcc", Clause: "TS 33.116 4.2.2.5.3", Needs: SGSN,
		Expected: "A CS to PS handover request with a GPRS Kc' is rejected.",
		Script: func(c *C) {
			ue := c.UE()
			msc := c.SGSN(ue) // Sv is GTPv2-C on the same port.
			msc.Send(srvccCSToPSRequest, srvccWithKc(c, msc, ue)...)
			isResponse := func(m *tester.GTPMessage) bool { return m.Type == srvccCSToPSResponse }
			if !c.Within(2*c.Silence, func() bool { return slices.ContainsFunc(msc.Unread, isResponse) || len(ue.Unread) > 0 }) {
				c.Skip("the MME offers %v no SRVCC from CS to PS: it does not answer on Sv", msc.Address)
			}

			c.Point()
			tester.Never(ue.ENB, c.Lull, &s1ap.HandoverRequest{})
			cause := tester.CauseOf(msc.Request(srvccCSToPSResponse))
			c.Require(!cause.Accepted(), "its response has the cause %v", cause)
		},
	},
)

func requireNoEPSKeys(c *C, u *tester.UE, answer *tester.GTPMessage) {
	for _, ie := range answer.IEs {
		c.Require(ie.Type != gtpv2.IEMMContextEPS.Type(), "its %v has an EPS security context", answer.Type)
		c.Require(!bytes.Contains(ie.Value, u.Context.KASME().Bytes()[:16]), "its %v has K_ASME in the IE %v", answer.Type, ie.Type)
	}
	mapped, _ := gtpv2.IEMMContextMapped.Get(answer.Reader(), 0)
	c.Require(len(mapped.Quadruplets) == 0, "its %v has %d EPS vectors", answer.Type, len(mapped.Quadruplets))
}

// updateFromUMTS starts an update as a UE that was at the SGSN, and returns the MME's Context Request.
func updateFromUMTS(c *C, sgsn *tester.Peer, u *tester.UE) *tester.GTPMessage {
	const mappedGUTI = 1
	u.GUTI = new(interrat.MapPTMSI(routingAreaOfSGSN(c), ident.PTMSI(sgsn.TEID)))
	request := u.UpdateRequest(eps.UpdateNormal, false)
	request.GPRSCKSN, request.OldGUTIType = new(uint8(sgsnKSI)), new(uint8(mappedGUTI))
	request.NonceUE, request.OldPTMSISignature, request.UENetworkCapability = &[4]byte{1, 2, 3, 4}, []byte{1, 2, 3}, u.Capability
	u.Open(request)
	return sgsn.Request(gtpv2.ContextRequest)
}

// containerFor returns a source's transparent container for the UE's eNB.
func containerFor(u *tester.UE) []byte {
	return u.HandoverRequired(u.ENB).SourceToTargetTransparentContainer
}

// relocateFromUMTS asks for a handover to the UE's eNB, which refuses it. It reports whether the request got that far.
func relocateFromUMTS(c *C, sgsn *tester.Peer, u *tester.UE, keys gtpv2.IE) (answer *tester.GTPMessage, reached bool) {
	const ranap, desirableForRadioReasons = 1, 43
	e, passOver := u.ENB, u.Ignore
	defer func() { e.Ignore = passOver }()
	e.Ignore = func(msg s1ap.Message) bool {
		request, ok := msg.(*s1ap.HandoverRequest)
		if ok {
			reached = true
			u.Send(&s1ap.HandoverFailure{MMEUES1APID: request.MMEUES1APID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell)})
		}
		return ok || passOver(msg)
	}
	answer = askAsPeer(c, sgsn, gtpv2.ForwardRelocationRequest, append(sgsnContext(c, u, keys), sgsn.Sender(), targetOf(c, e),
		gtpv2.IEFContainer.New(0, gtpv2.FContainer{Type: gtpv2.EUTRANContainer, Value: containerFor(u)}),
		gtpv2.IEFCause.New(ranap, gtpv2.FCause{Value: desirableForRadioReasons, Wide: true}), gtpv2.IEPLMNID.New(0, c.PLMN))...)
	return answer, reached
}

// The messages of Sv (TS 29.280).
const (
	srvccCSToPSRequest  gtpv2.MessageType = 31
	srvccCSToPSResponse gtpv2.MessageType = 240
)

// srvccWithKc returns the IEs of an MSC's request for a GSM subscriber: it has Kc' and CKSN', and no CK' or IK'.
func srvccWithKc(c *C, msc *tester.Peer, u *tester.UE) []gtpv2.IE {
	const containerType, teidType, contextType = 52, 59, 62
	container := containerFor(u)
	return []gtpv2.IE{
		gtpv2.IEIMSI.New(0, u.IMSI), gtpv2.IEIPAddress.New(0, msc.Address),
		{Type: teidType, Value: binary.BigEndian.AppendUint32(nil, uint32(msc.TEID))},
		{Type: containerType, Value: append([]byte{byte(len(container))}, container...)},
		targetOf(c, u.ENB), gtpv2.IEPTMSI.New(0, ident.PTMSI(msc.TEID)), gtpv2.IEULI.New(0, gtpv2.ULI{RAI: routingAreaOfSGSN(c)}),
		{Type: contextType, Value: slices.Concat([]byte{eps.NoKey}, make([]byte, 32), []byte("a GSM Kc"), []byte{sgsnKSI})},
	}
}
