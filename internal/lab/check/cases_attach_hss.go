package check

import (
	"bytes"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

// What the MME asks the HSS in an attach, and what it makes of a refusal.
var _ = define(Attach,
	Case{
		Name: "hss-asked-for-vector", Clause: "TS 29.272 5.2.3.1.2", Needs: HSS,
		Expected: "The Authentication Information Request asks for E-UTRAN vectors, and names the serving network.",
		Script: func(c *C) {
			const requestedEUTRAN = 1408
			ue := c.UE()
			hss := c.HSS(ue)

			c.Point()
			upToChallenge(ue)
			request := hss.Request(tester.AuthenticationInfo)
			c.Require(request.Has(tester.S6a(requestedEUTRAN)), "it has no Requested-EUTRAN-Authentication-Info")
			namesServingNetwork(c, request)
		},
	},
	Case{
		Name: "hss-told-of-attach", Clause: "TS 29.272 5.2.1.1.2", Needs: HSS,
		Expected: "The Update Location Request says that it is from an MME, for an initial attach in E-UTRAN, and names the serving network.",
		Script: func(c *C) {
			const ratType, eutran, ulrFlags, fromMME, initialAttach = 1032, 1004, 1405, 1 << 1, 1 << 5
			ue := c.UE()
			hss := c.HSS(ue)
			ue.Attach()

			c.Point()
			request := hss.Request(tester.UpdateLocation)
			tester.Equal(c, "the RAT-Type", request.Number(tester.S6a(ratType)), eutran)
			flags := request.Number(tester.S6a(ulrFlags))
			c.Require(flags&fromMME != 0, "the ULR-Flags %#x lack the S6a/S6d-Indicator", flags)
			c.Require(flags&initialAttach != 0, "the ULR-Flags %#x lack the Initial-Attach-Indicator", flags)
			namesServingNetwork(c, request)
		},
	},
	Case{
		Name: "hss-not-told-before-authentication", Clause: "TS 23.401 5.3.2.1", Needs: HSS,
		Expected: "The MME does not register a UE at the HSS before that has answered its challenge.",
		Script: func(c *C) {
			ue := c.UE()
			hss := c.HSS(ue)
			challenge := upToChallenge(ue)

			c.Point()
			hss.Never(c.Silence/2, tester.UpdateLocation)
			ue.Serve(challenge)
			ue.CompleteAttach()
		},
	},
	hssRefuses("hss-user-unknown", tester.AuthenticationInfo, s6aResult(5001),
		"DIAMETER_ERROR_USER_UNKNOWN rejects the attach with #8.", eps.EMMEPSAndNonEPSServicesNotAllowed),
	hssRefuses("hss-no-vector", tester.AuthenticationInfo, s6aResult(4181),
		"DIAMETER_AUTHENTICATION_DATA_UNAVAILABLE rejects the attach with a cause that does not bar the USIM.", eps.EMMNetworkFailure, eps.EMMNoSuitableCells, eps.EMMSevereNetworkFailure),
	hssRefuses("hss-no-eps-subscription", tester.UpdateLocation, s6aResult(5420),
		"DIAMETER_ERROR_UNKNOWN_EPS_SUBSCRIPTION without a diagnostic rejects the attach with #15.", eps.EMMNoSuitableCells),
	hssRefuses("hss-rat-not-allowed", tester.UpdateLocation, s6aResult(5421),
		"DIAMETER_ERROR_RAT_NOT_ALLOWED rejects the attach with #15, #13 or #12.", eps.EMMNoSuitableCells, eps.EMMRoamingNotAllowed, eps.EMMTrackingAreaNotAllowed),
	hssRefuses("hss-roaming-not-allowed", tester.UpdateLocation, s6aResult(5004),
		"DIAMETER_ERROR_ROAMING_NOT_ALLOWED without a diagnostic rejects the attach with #11.", eps.EMMPLMNNotAllowed),
	hssRefuses("hss-unable-to-comply", tester.UpdateLocation, tester.Result{Code: 5012},
		"DIAMETER_UNABLE_TO_COMPLY rejects the attach with #17 or #42.", eps.EMMNetworkFailure, eps.EMMSevereNetworkFailure),
)

func s6aResult(code uint32) tester.Result {
	return tester.Result{Code: code, Vendor: tester.Vendor3GPP}
}

func namesServingNetwork(c *C, request *tester.DiameterMessage) {
	const visitedPLMN = 1407
	got, want := request.Bytes(tester.S6a(visitedPLMN)), c.PLMN.NAS()
	c.Require(bytes.Equal(got, want[:]), "the Visited-PLMN-Id is %x, want %x", got, want)
}

// hssRefuses is the case of one result of S6a, and the EMM causes that stand for it.
func hssRefuses(name string, command uint32, result tester.Result, expected string, causes ...eps.EMMCause) Case {
	return Case{Name: name, Clause: "TS 29.272 Annex A", Expected: expected, Needs: HSS, Script: func(c *C) {
		ue := c.UE()
		hss := c.HSS(ue)
		hss.Hold(command)
		ue.Open(ue.AttachRequest())
		asked := func(m *tester.DiameterMessage) bool { return m.Command() == command }
		for deadline := c.Now().Add(c.Patience); !slices.ContainsFunc(hss.Unread, asked) && c.Now().Before(deadline); {
			ue.Follow(tester.Silence(c.Lull))
		}
		request := hss.Request(command)

		c.Point()
		request.Answer(result)
		requireEMMCause(c, tester.Await[*eps.AttachReject](ue).Cause, causes...)
	}}
}
