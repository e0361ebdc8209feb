package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// These cases are about the keys that pass between the MME and its peers.

var _ = define(Keys,
	Case{
		Name: "context-request-needs-integrity", Clause: "TS 33.401 6.1.4", Needs: PeerMME,
		Expected: "A Context Request whose update request fails the integrity check gets no context, and the UE stays served.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			peer := c.PeerMME(ue)
			forged := noIntegrity(c, ue, ue.UpdateRequest(eps.UpdateNormal, false))

			c.Point()
			for _, f := range forged {
				requireRefusal(c, fetchAsMME(c, peer, ue, f.pdu, gtpv2.RequestRejected), "an update request with "+f.fault)
			}
			c.StillServed(ue)
			requireGiven(c, fetchAsMME(c, peer, ue, protectedUpdate(ue.GoIdle()), gtpv2.RequestRejected))
		},
	},
	Case{
		Name: "context-has-current-keys", Clause: "TS 33.401 6.1.4", Needs: PeerMME,
		Expected: "A Context Response has the UE's IMSI, K_ASME, eKSI, algorithms, capabilities, and COUNTs that repeat none.",
		Script: func(c *C) {
			ue := echoingUE(c).GoIdle()
			answer := requireGiven(c, fetchAsMME(c, c.PeerMME(ue), ue, protectedUpdate(ue), gtpv2.RequestRejected))

			c.Point()
			requireCurrentKeys(c, ue, answer)
		},
	},
	Case{
		Name: "kenb-after-mme-change", Clause: "TS 33.401 7.2.7", Needs: PeerMME,
		Expected: "A UE that comes from another MME is served under the keys and COUNTs that it brings, or new ones, and K_eNB derives from those.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			returnFromPeer(c, ue, func() { loseUplinks(c, ue, sequenceNumbers) })

			c.Point()
			ue.CompleteUpdate()
			if ue.Setup == nil {
				ue.SetUpContext()
			}
			c.Settle()
		},
	},
	Case{
		Name: "nh-to-other-mme", Clause: "TS 33.401 7.2.8.4.3", Needs: PeerMME,
		Expected: "A Forward Relocation Request has the UE's current keys and a fresh {NH, NCC} pair.",
		Script: func(c *C) {
			const eNBOfPeer = firstENBID - 1
			ue := c.UE().Attach()
			peer, required := c.PeerMME(ue), ue.HandoverRequired(ue.ENB)
			required.TargetID.TargeteNBID.GlobalENBID = s1.GlobalENBID(c.PLMN, eNBOfPeer)
			required.TargetID.TargeteNBID.SelectedTAI.TAC = s1.TAC(PeerTAC)
			ue.Send(required)
			request := peer.Request(gtpv2.ForwardRelocationRequest)
			peer.Answer(request, gtpv2.RelocationFailure)
			tester.Await[*s1ap.HandoverPreparationFailure](ue)

			c.Point()
			hop := requireCurrentKeys(c, ue, request).NextHop
			c.Require(hop != nil, "the MM context has no NH")
			ue.CheckPair(s1ap.SecurityContext{NextHopChainingCount: hop.NCC, NextHopParameter: s1ap.SecurityKey(hop.NH)}, 2)
		},
	},
	Case{
		Name: "mapped-keys-to-sgsn", Clause: "TS 33.401 9.1.1", Needs: SGSN,
		Expected: "An SGSN gets CK' and IK' that derive from K_ASME and the COUNT of the NAS token.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			departure := leaveForUMTS(c, ue)
			answer := requireGiven(c, fetchAsSGSN(c, c.SGSN(ue), ue, departure.Signature))

			c.Point()
			for _, kind := range []gtpv2.Kind[gtpv2.UMTSContext]{gtpv2.IEMMContextMapped, gtpv2.IEMMContextUMTS, gtpv2.IEMMContextUMTSCipher} {
				if mm, ok := kind.Get(answer.Reader(), 0); ok {
					c.Require(security.NewCK(mm.CK) == departure.CK && security.NewIK(mm.IK) == departure.IK, "CK' or IK' is not the UE's")
					tester.Equal(c, "the KSI", mm.KSI, ue.KSI().Value)
					return
				}
			}
			c.Fatalf("the Context Response has no UMTS keys")
		},
	},
	Case{
		Name: "nas-token-checked", Clause: "TS 33.401 9.1.1", Needs: SGSN,
		Expected: "An SGSN's Context Request gets no context with a wrong NAS token, or with one that has been used.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			sgsn, right := c.SGSN(ue), leaveForUMTS(c, ue).Signature
			wrong := right
			wrong[2] ^= 1

			c.Point()
			requireRefusal(c, fetchAsSGSN(c, sgsn, ue, wrong), "a wrong NAS token")
			requireGiven(c, fetchAsSGSN(c, sgsn, ue, right))
			requireRefusal(c, fetchAsSGSN(c, sgsn, ue, right), "a used NAS token")
		},
	},
)

// protectedUpdate returns the request that a UE would send to another MME.
func protectedUpdate(u *tester.UE) []byte {
	return u.Protect(nassec.Integrity, u.UpdateRequest(eps.UpdateNormal, false))
}

// requireCurrentKeys checks the context in a message to another MME, and returns it.
func requireCurrentKeys(c *C, u *tester.UE, m *tester.GTPMessage) gtpv2.EPSContext {
	imsi, _ := gtpv2.IEIMSI.Get(m.Reader(), 0)
	tester.Equal(c, "the IMSI", imsi, u.IMSI)
	mm, own := epsContextIn(c, m), u.Context.Snapshot()
	c.Require(security.NewKASME(mm.KASME) == u.Context.KASME(), "K_ASME is not the UE's")
	tester.Equal(c, "the eKSI", mm.KSI, u.KSI().Value)
	tester.Equal(c, "the algorithms", security.Algorithms{Ciphering: security.EEA(mm.Ciphering), Integrity: security.EIA(mm.Integrity)}, own.Algorithms)
	c.Require(eps.UESecurityCapability(mm.UENetworkCapability).Equal(eps.UESecurityCapability(u.Capability)),
		"the UE's capabilities are %x, want %x", []byte(mm.UENetworkCapability), []byte(u.Capability))
	// Some MMEs send the last uplink COUNT, and some the next.
	uplink, downlink := security.Count(mm.UplinkCount), security.Count(mm.DownlinkCount)
	c.Require(uplink == u.LastCount || uplink == u.LastCount+1, "the uplink COUNT is %d, after the UE's message with %d", uplink, u.LastCount)
	c.Require(downlink >= own.Downlink, "the downlink COUNT is %d, which has been used", downlink)
	return mm
}
