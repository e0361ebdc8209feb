package check

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// The attach and its common procedures when they fail, or are crossed by another request.
var _ = define(Attach,
	challengeRefused("attach-mac-failure", "TS 24.301 5.4.2.7 c", eps.EMMMACFailure,
		"A UE that reports a MAC failure for each challenge gets no Security Mode Command."),
	challengeRefused("attach-non-eps-challenge", "TS 24.301 5.4.2.7 d", eps.EMMNonEPSAuthenticationUnacceptable,
		"A UE that refuses each challenge as not meant for EPS gets no Security Mode Command."),
	challengeRefused("attach-synch-failure-without-auts", "TS 24.301 8.2.5.2", eps.EMMSynchFailure,
		"A synch failure that lacks its AUTS does not authenticate the UE."),
	Case{
		Name: "attach-after-synch-failure", Clause: "TS 24.301 5.4.2.7 e",
		Expected: "A synch failure brings a new challenge that the USIM takes for fresh, and the attach completes.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			auts := staleAUTS(c, ue, tester.Await[*eps.AuthenticationRequest](ue))

			c.Point()
			ue.Say(&eps.AuthenticationFailure{Cause: eps.EMMSynchFailure, AUTS: (*[14]byte)(&auts)})
			ue.Authenticate()
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "attach-with-anothers-guti", Clause: "TS 24.301 5.4.2.7 c", Subscribers: 2,
		Expected: "A UE whose GUTI is now another's reports a MAC failure, and is identified or rejected. The other UE stays registered.",
		Script: func(c *C) {
			owner, late := c.UE().Attach().GoIdle(), c.UE()
			late.GUTI = owner.GUTI
			late.Open(late.AttachRequest())
			answer := tester.OneOf(late, &eps.AuthenticationRequest{}, &eps.IdentityRequest{})

			c.Point()
			if _, challenged := answer.(*eps.AuthenticationRequest); challenged {
				late.Say(&eps.AuthenticationFailure{Cause: eps.EMMMACFailure})
				answer = tester.OneOf(late, &eps.IdentityRequest{}, &eps.AuthenticationReject{}, &eps.AttachReject{})
			}
			if _, asked := answer.(*eps.IdentityRequest); asked {
				late.Serve(answer)
				late.CompleteAttach()
			}
			late.Disconnect()
			c.StillServed(owner)
		},
	},
	Case{
		Name: "attach-abandoned-by-a-stranger", Clause: "TS 24.301 5.5.1.2.7 f",
		Expected: "An attach with a registered UE's IMSI that never answers its challenge leaves that UE's context unchanged.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			stranger := c.Twin(ue)

			c.Point()
			stranger.Open(stranger.AttachRequest())
			tester.Await[*eps.AuthenticationRequest](stranger)
			loseRadioLink(stranger)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "attach-security-mode-rejected", Clause: "TS 24.301 5.4.3.5",
		Expected: "A Security Mode Reject aborts the attach that led to the command.",
		Script: func(c *C) {
			ue := c.UE()
			missSecurityMode(ue)

			c.Point()
			ue.Say(&eps.SecurityModeReject{Cause: eps.EMMSecurityModeRejected})
			c.Lenient = true // A reject may come under the keys that the UE has refused.
			attachGoesNoFurther(c, ue)
		},
	},
	Case{
		Name: "attach-repeated-during-identification", Clause: "TS 24.301 5.4.4.6 d",
		Expected: "The same Attach Request again, while the UE is asked for its IMSI, is not treated.",
		Script: func(c *C) {
			ue := c.UE()
			asked := upToIdentification(c, ue)

			c.Point()
			ue.Say(ue.AttachRequest())
			tester.OneOf(ue, tester.Silence(c.Silence/2))
			ue.Serve(asked)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "attach-changed-during-identification", Clause: "TS 24.301 5.4.4.6 d",
		Expected: "A different Attach Request, while the UE is asked for its IMSI, is the one that is served.",
		Script: func(c *C) {
			ue := c.UE()
			upToIdentification(c, ue)

			c.Point()
			ue.GUTI = nil
			servesChangedAttach(c, ue, ue.Say)
		},
	},
	Case{
		Name: "attach-repeated-during-challenge", Clause: "TS 24.301 5.5.1.2.7 e",
		Expected: "The same Attach Request again, before any accept, is ignored: the first challenge still holds.",
		Script: func(c *C) {
			ue := c.UE()
			challenge := upToChallenge(ue)

			c.Point()
			ue.Say(ue.AttachRequest())
			tester.OneOf(ue, tester.Silence(c.Silence/2))
			ue.Serve(challenge)
			ue.CompleteAttach()
		},
	},
	Case{
		Name: "attach-changed-during-challenge", Clause: "TS 24.301 5.5.1.2.7 e",
		Expected: "A different Attach Request, before any accept, takes the place of the first.",
		Script: func(c *C) {
			ue := c.UE()
			upToChallenge(ue)

			c.Point()
			servesChangedAttach(c, ue, ue.Say)
		},
	},
	Case{
		Name: "attach-changed-during-security-mode", Clause: "TS 24.301 5.4.3.7 c",
		Expected: "An Attach Request that crosses a Security Mode Command aborts it, and is served.",
		Script: func(c *C) {
			ue := c.UE()
			missSecurityMode(ue)

			c.Point()
			servesChangedAttach(c, ue, ue.Say)
		},
	},
	Case{
		Name: "attach-repeated-after-accept", Clause: "TS 24.301 5.5.1.2.7 d",
		Expected: "The same Attach Request again, before the Attach Complete, has the Attach Accept sent again.",
		Script: func(c *C) {
			ue := c.UE()
			request := ue.AttachRequest()
			ue.Open(request)
			first, _ := ue.TakeAccept()

			c.Point()
			ue.Say(request)
			again, _ := ue.CompleteAttach()
			sameGUTI(c, again.GUTI, first.GUTI)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "attach-changed-after-accept", Clause: "TS 24.301 5.5.1.2.7 d",
		Expected: "A different Attach Request, before the Attach Complete, aborts the first attach and is served.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)

			c.Point()
			c.Lenient = true // of the new keys' KSI
			servesChangedAttach(c, ue, ue.Open)
		},
	},
	Case{
		Name: "attach-crossed-by-update", Clause: "TS 24.301 5.5.1.2.7 g",
		Expected: "A Tracking Area Update Request before the Attach Complete is rejected with #10, implicitly detached.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)

			c.Point()
			ue.Say(ue.UpdateRequest(eps.UpdateNormal, false))
			requireEMMCause(c, tester.Await[*eps.TrackingAreaUpdateReject](ue).Cause, eps.EMMImplicitlyDetached)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "attach-crossed-by-detach", Clause: "TS 24.301 5.5.1.2.7 h",
		Expected: "A Detach Request before the Attach Complete aborts the attach, and is accepted.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)

			c.Point()
			notRegistered(c, ue.Detach(false))
		},
	},
	Case{
		Name: "attach-switched-off-during-identification", Clause: "TS 24.301 5.4.4.6 e",
		Expected: "A switch-off detach aborts the identification, so that a late Identity Response starts nothing.",
		Script: func(c *C) {
			ue := c.UE()
			asked := upToIdentification(c, ue)

			c.Point()
			ue.Say(ue.DetachRequest(true))
			ue.Serve(asked)
			tester.Never(ue, c.Silence/2, &eps.AuthenticationRequest{}, &eps.DetachAccept{})
		},
	},
	linkLostInAttach("attach-link-lost-in-identification", "TS 24.301 5.4.4.6 a", "the Identity Response",
		func(c *C, u *tester.UE) { upToIdentification(c, u) }),
	linkLostInAttach("attach-link-lost-in-challenge", "TS 24.301 5.4.2.7 a", "the Authentication Response",
		func(_ *C, u *tester.UE) { upToChallenge(u) }),
	linkLostInAttach("attach-link-lost-in-security-mode", "TS 24.301 5.4.3.7 a", "the Security Mode Complete",
		func(_ *C, u *tester.UE) { missSecurityMode(u) }),
	Case{
		Name: "attach-link-lost-before-complete", Clause: "TS 24.301 5.5.1.2.7 a",
		Expected: "A lower layer failure before the Attach Complete leaves the UE deregistered.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)

			c.Point()
			loseRadioLink(ue)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "attach-with-unconfirmed-guti", Clause: "TS 24.301 5.5.1.2.7 a",
		Expected: "The GUTI of an attach that a lower layer failure has aborted is valid for the next attach.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)
			loseRadioLink(ue)

			c.Point()
			c.Lenient = true // of the new keys' KSI
			c.StillServed(ue.Attach())
		},
	},
)

func upToIdentification(c *C, u *tester.UE) *eps.IdentityRequest {
	u.GUTI = unassignedGUTI(c, u)
	u.Open(u.AttachRequest())
	return tester.Expect[*eps.IdentityRequest](u)
}

func upToChallenge(u *tester.UE) *eps.AuthenticationRequest {
	u.Open(u.AttachRequest())
	return tester.Await[*eps.AuthenticationRequest](u)
}

// missSecurityMode takes an attach up to the Security Mode Command, and leaves the UE as if that had not come.
func missSecurityMode(u *tester.UE) {
	u.Open(u.AttachRequest())
	tester.Await[*eps.SecurityModeCommand](u)
	u.Context, u.Secured = nil, false
}

func upToAccept(u *tester.UE) *eps.AttachAccept {
	u.Open(u.AttachRequest())
	accept, _ := u.TakeAccept()
	u.Settle()
	return accept
}

// servesChangedAttach sends an Attach Request with another PTI, which shows in the accept whether it is the one that was served.
func servesChangedAttach(c *C, u *tester.UE, send func(eps.Message)) {
	u.PDN.PTI++
	send(u.AttachRequest())
	_, activation := u.CompleteAttach()
	tester.Equal(c, "the PTI of the default bearer's activation", activation.PTI, u.PDN.PTI)
	c.StillServed(u)
}

func sameGUTI(c *C, again, first *ident.GUTI) {
	c.Require(again == first || again != nil && first != nil && *again == *first, "the repeat has the GUTI %v, and the first had %v", again, first)
}

// challengeRefused is the case of a UE that answers each challenge with a failure. The MME may identify it, and try again.
func challengeRefused(name, clause string, cause eps.EMMCause, expected string) Case {
	return Case{Name: name, Clause: clause, Expected: expected, Script: func(c *C) {
		const tries = 5
		ue := c.UE()
		var answer any = upToChallenge(ue)

		c.Point()
		for range tries {
			switch answer.(type) {
			case *eps.AuthenticationRequest:
				ue.Say(&eps.AuthenticationFailure{Cause: cause})
			case *eps.IdentityRequest:
				ue.Serve(answer)
			default:
				hangUpAfter(ue, answer)
				return
			}
			answer = tester.OneOf(ue, &eps.AuthenticationReject{}, &eps.AttachReject{}, &eps.EMMStatus{}, &s1ap.UEContextReleaseCommand{},
				&eps.IdentityRequest{}, &eps.AuthenticationRequest{}, tester.Silence(c.Silence))
		}
	}}
}

// linkLostInAttach is the case of a lower layer failure while the MME waits for an answer.
func linkLostInAttach(name, clause, awaited string, reach func(*C, *tester.UE)) Case {
	return Case{
		Name: name, Clause: clause,
		Expected: "A lower layer failure before " + awaited + " aborts the attach, so that the same request starts a new one.",
		Script: func(c *C) {
			ue := c.UE()
			reach(c, ue)

			c.Point()
			loseRadioLink(ue)
			c.StillServed(ue.Attach())
		},
	}
}
