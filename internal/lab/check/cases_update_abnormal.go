package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// The tracking area update that is refused, fails, or is crossed by another request.
var _ = define(Update,
	Case{
		Name: "update-with-unknown-guti", Clause: "TS 24.301 5.5.3.2.5",
		Expected: "An update with a GUTI that the MME has not given is rejected with a cause that has the UE attach again.",
		Script: func(c *C) {
			ue := c.UE()
			ue.GUTI = unassignedGUTI(c, ue)

			c.Point()
			updateSendsToAttach(c, ue)
		},
	},
	Case{
		Name: "update-with-foreign-guti", Clause: "TS 24.301 5.5.3.2.5", Subscribers: 2,
		Expected: "An update with the GUTI of an MME that cannot be asked is rejected, and the UE with the same M-TMSI here is untouched.",
		Script: func(c *C) {
			local, visitor := c.UE().Attach().GoIdle(), c.UE()
			c.Require(local.GUTI != nil, "the UE has no GUTI")
			visitor.GUTI = ofAnotherMME(*local.GUTI)

			c.Point()
			updateSendsToAttach(c, visitor)
			c.StillServed(local)
		},
	},
	Case{
		Name: "update-after-detach", Clause: "TS 24.301 5.5.3.2.5",
		Expected: "The update of a UE that has detached is rejected with a cause that has it attach again.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)

			c.Point()
			updateSendsToAttach(c, ue)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "update-protocol-error", Clause: "TS 24.301 5.5.3.2.7 b",
		Expected: "A Tracking Area Update Request that ends inside a mandatory IE is refused with a cause for a protocol error.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			ue.OpenBytes(sealOctets(ue, nassec.Integrity, cutInItsIdentity(ue, ue.UpdateRequest(eps.UpdateNormal, false))))
			refusedAsFaulty(c, ue, &eps.TrackingAreaUpdateReject{})
		},
	},
	Case{
		Name: "update-link-lost-old-guti", Clause: "TS 24.301 5.5.3.2.7 a",
		Expected: "After a lower layer failure before the Tracking Area Update Complete, the old GUTI is still valid.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			updateUpToGUTI(c, ue)

			c.Point()
			loseRadioLink(ue)
			ue.Connect()
		},
	},
	Case{
		Name: "update-link-lost-new-guti", Clause: "TS 24.301 5.5.3.2.7 a",
		Expected: "After a lower layer failure before the Tracking Area Update Complete, the new GUTI is valid too.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			_, accept := updateUpToGUTI(c, ue)

			c.Point()
			loseRadioLink(ue)
			ue.GUTI = accept.GUTI
			ue.Connect()
		},
	},
	Case{
		Name: "update-repeated-after-accept", Clause: "TS 24.301 5.5.3.2.7 d",
		Expected: "The same Tracking Area Update Request again, before the Complete, has the accept sent again.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			request, first := updateUpToGUTI(c, ue)

			c.Point()
			ue.Say(request)
			sameGUTI(c, ue.CompleteUpdate().GUTI, first.GUTI)
			c.StillServed(ue.Disconnect())
		},
	},
	Case{
		Name: "update-changed-after-accept", Clause: "TS 24.301 5.5.3.2.7 d",
		Expected: "A different Tracking Area Update Request, before the Complete, aborts the first update and is served.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			updateUpToGUTI(c, ue)

			c.Point()
			ue.Open(ue.UpdateRequest(eps.UpdateNormal, true))
			ue.CompleteUpdate()
			if ue.Setup == nil {
				ue.SetUpContext()
			}
			c.StillServed(ue)
		},
	},
	Case{
		Name: "update-crossed-by-switch-off", Clause: "TS 24.301 5.5.3.2.7 g",
		Expected: "A switch-off detach before the Tracking Area Update Complete aborts the update, and detaches the UE.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			updateUpToGUTI(c, ue)

			c.Point()
			notRegistered(c, ue.Detach(true))
		},
	},
	Case{
		Name: "update-crossed-by-detach", Clause: "TS 24.301 5.5.3.2.7 g",
		Expected: "A Detach Request before the Tracking Area Update Complete is accepted, at the latest after the update.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			_, accept := updateUpToGUTI(c, ue)

			c.Point()
			ue.Say(ue.DetachRequest(false))
			if ue.Follow(&eps.DetachAccept{}, tester.Silence(c.Silence/2)) == nil {
				ue.GUTI = accept.GUTI
				ue.Say(&eps.TrackingAreaUpdateComplete{})
				tester.Await[*eps.DetachAccept](ue)
			}
			notRegistered(c, ue)
		},
	},
)

// attachAgain is the causes on which a UE attaches again at once (TS 24.301 5.5.3.2.5, 5.6.1.5).
var attachAgain = []eps.EMMCause{eps.EMMUEIdentityCannotBeDerived, eps.EMMImplicitlyDetached, eps.EMMNoBearerContextActivated}

func updateSendsToAttach(c *C, u *tester.UE) {
	u.Open(u.UpdateRequest(eps.UpdateNormal, false))
	requireEMMCause(c, tester.Await[*eps.TrackingAreaUpdateReject](u).Cause, attachAgain...)
	u.Disconnect()
}
