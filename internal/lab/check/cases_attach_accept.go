package check

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

// The attach that succeeds, by the identity that the UE gives, and what its accept has.
var _ = define(Attach,
	Case{
		Name: "attach-with-imsi", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "A UE that asks for EPS services with its IMSI is attached for those only, and is given a GUTI.",
		Script: func(c *C) {
			ue := c.UE()

			c.Point()
			accept, _ := attachAsIs(ue)
			c.Require(accept.GUTI != nil, "the Attach Accept has no GUTI")
			tester.Equal(c, "the attach result", accept.Result, eps.AttachedEPSOnly)
			c.Require(accept.Cause == nil, "the Attach Accept has an EMM cause, which is for a combined attach")
			c.StillServed(ue)
		},
	},
	Case{
		Name: "attach-guti-names-the-mme", Clause: "TS 23.003 2.8.1",
		Expected: "The GUTI has one of the GUMMEIs in the S1 Setup Response, by which the eNB finds the MME.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			c.Require(ue.GUTI != nil, "the UE has no GUTI")

			c.Point()
			given := s1.GUMMEI(ue.GUTI.MME)
			c.Require(slices.ContainsFunc(ue.Served, func(served s1ap.ServedGUMMEIsItem) bool {
				return slices.Contains(served.ServedPLMNs, given.PLMNIdentity) && slices.Contains(served.ServedGroupIDs, given.MMEGroupID) &&
					slices.Contains(served.ServedMMECs, given.MMECode)
			}), "the GUTI is %v, and the MME has not named that GUMMEI", ue.GUTI)
		},
	},
	Case{
		Name: "attach-gutis-differ", Clause: "TS 23.003 2.8.1", Subscribers: 2,
		Expected: "Two attached UEs have different GUTIs, and each is served under its own.",
		Script: func(c *C) {
			first, second := c.UE().Attach().GoIdle(), c.UE().Attach().GoIdle()
			c.Require(first.GUTI != nil && second.GUTI != nil, "a UE has no GUTI")

			c.Point()
			c.Require(*first.GUTI != *second.GUTI, "both have %v", first.GUTI)
			c.StillServed(first)
			c.StillServed(second)
		},
	},
	Case{
		Name: "attach-area-list", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "The TAI list of the Attach Accept has the area in which the UE attaches.",
		Script: func(c *C) {
			ue := c.UE()
			accept, _ := attachAsIs(ue)

			c.Point()
			c.Require(slices.Contains(accept.TAIList, s1.ReadTAI(ue.TAI())), "the list is %v", accept.TAIList)
		},
	},
	Case{
		Name: "attach-in-second-area", Clause: "TS 24.301 5.5.1.2.4", Needs: SecondTAC,
		Expected: "A UE that attaches in the MME's second tracking area gets a list with that area.",
		Script: func(c *C) {
			c.SecondAreaENB()
			ue := c.UE()

			c.Point()
			accept, _ := attachAsIs(ue)
			c.Require(slices.Contains(accept.TAIList, s1.ReadTAI(ue.TAI())), "the list is %v", accept.TAIList)
		},
	},
	Case{
		Name: "attach-no-unasked-timers", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "The Attach Accept has no T3324, extended T3412 or extended DRX for a UE that has shown no support for them.",
		Script: func(c *C) {
			accept, _ := attachAsIs(c.UE())

			c.Point()
			noPowerSaving(c, accept.T3324, accept.T3412Extended, accept.ExtendedDRX)
		},
	},
	Case{
		Name: "attach-combined", Clause: "TS 24.301 5.5.1.3.4",
		Expected: "A combined attach is accepted for both domains, any TMSI with its location area, or for EPS only with a cause.",
		Script: func(c *C) {
			ue := c.UE()

			c.Point()
			accept := attachWith(ue, func(m *eps.AttachRequest) { m.Type = eps.AttachCombined })
			combinedResult(c, accept.Result == eps.AttachedCombined, accept.LAI, accept.MSIdentity, accept.Cause)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "attach-with-own-guti", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "A UE that has detached can attach again with its GUTI and its keys.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)

			c.Point()
			c.StillServed(ue.Attach())
		},
	},
	Case{
		Name: "attach-with-unknown-guti", Clause: "TS 23.401 5.3.2.1",
		Expected: "A UE with a GUTI that the MME has not given is asked for its IMSI, and gets another GUTI.",
		Script: func(c *C) {
			ue := c.UE()
			ue.GUTI = unassignedGUTI(c, ue)

			c.Point()
			ue.Open(ue.AttachRequest())
			ue.Identify()
			accept, _ := ue.CompleteAttach()
			c.Require(accept.GUTI != nil, "the Attach Accept has no GUTI")
		},
	},
	Case{
		Name: "attach-with-foreign-guti", Clause: "TS 24.301 5.5.1.2.4", Subscribers: 2,
		Expected: "A UE with another MME's GUTI gets one of this MME, and is not taken for the UE that has the same M-TMSI here.",
		Script: func(c *C) {
			local, visitor := c.UE().Attach().GoIdle(), c.UE()
			c.Require(local.GUTI != nil, "the UE has no GUTI")
			foreign := ofAnotherMME(*local.GUTI)
			visitor.GUTI = foreign

			c.Point()
			visitor.Open(visitor.AttachRequest())
			visitor.Identify()
			visitor.CompleteAttach()
			c.Require(visitor.GUTI.MME != foreign.MME, "the UE is left with the GUTI %v", visitor.GUTI)
			c.StillServed(local)
		},
	},
	Case{
		Name: "attach-while-registered", Clause: "TS 24.301 5.5.1.2.7 f",
		Expected: "An idle UE that has lost its state attaches again, and its old context is then gone.",
		Script: func(c *C) {
			old := c.UE().Attach().GoIdle()
			restarted := c.Twin(old)

			c.Point()
			c.StillServed(restarted.Attach())
			restarted.GoIdle()
			old.OpenBytes(old.ServiceRequest())
			old.Attached = false
			tester.Never(old, c.Silence/2, &s1ap.InitialContextSetupRequest{})
			old.Disconnect()
		},
	},
	Case{
		Name: "attach-while-connected", Clause: "TS 24.301 5.5.1.2.7 f", ENBs: 2,
		Expected: "A connected UE that attaches again at another eNB is accepted, and has none of its old bearers.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			bearers, left := len(ue.GoIdle().Connect().ERABToBeSetupListCtxtSUReq), ue.S1Connection
			ue.Camp(c.ENB())

			c.Point()
			ue.Open(ue.AttachRequest())
			confirmAnyRelease(c, left)
			ue.CompleteAttach()
			tester.Equal(c, "the number of its E-RABs", len(ue.GoIdle().Connect().ERABToBeSetupListCtxtSUReq), bearers)
		},
	},
	Case{
		Name: "attach-deletes-radio-capability", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "An attach deletes the radio capability that the MME has stored.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			haveRadioCapabilityStored(c, ue)
			ue.GoIdle().Attach()

			c.Point()
			c.Require(ue.Setup == nil || len(ue.Setup.UERadioCapability) == 0, "the attach gives the eNB the old capability")
			c.Require(len(ue.GoIdle().Connect().UERadioCapability) == 0, "the next Service Request gives the eNB the old capability")
		},
	},
)

// confirmAnyRelease has the eNB that a UE has left confirm a release, which an MME may wait for before it goes on.
func confirmAnyRelease(c *C, left *tester.S1Connection) {
	if command, ok := tester.OneOf(left, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence/2)).(*s1ap.UEContextReleaseCommand); ok {
		left.ConfirmRelease(command)
	}
}

func noPowerSaving(c *C, t3324 *nas.GPRSTimer, t3412 *nas.GPRSTimer3, drx *nas.ExtendedDRX) {
	c.Require(t3324 == nil, "it has T3324")
	c.Require(t3412 == nil, "it has the extended T3412")
	c.Require(drx == nil, "it has extended DRX parameters")
}

// combinedResult checks the answer to a request for EPS and non-EPS services.
func combinedResult(c *C, both bool, area *ident.LAI, identity *nas.MobileIdentity, cause *eps.EMMCause) {
	if both {
		c.Require(area != nil || identity == nil || identity.TMSI == nil, "there is a TMSI without its location area")
		c.Require(cause == nil, "the result is combined, and there is a cause for its failure")
	} else {
		c.Require(cause != nil, "the result is for EPS only, and there is no EMM cause")
	}
}
