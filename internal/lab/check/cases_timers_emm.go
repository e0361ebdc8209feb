package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// emmTimer is T3422, T3450, T3460 and T3470 alike (TS 24.301 table 10.2.2).
const emmTimer = 6 * time.Second

var _ = define(Timers,
	Case{
		Name: "t3470-identification", Clause: "TS 24.301 5.4.4.6 b",
		Expected: "An unanswered Identity Request is repeated four times, 6 s apart, and then the attach is aborted.",
		Script: func(c *C) {
			ue := c.UE()
			first := upToIdentification(c, ue)

			c.Point()
			repeatedFourTimes(c, ue, func(again *eps.IdentityRequest) { tester.Equal(c, "the identity asked for", again.Type, first.Type) })
			if ue.Connected() {
				ue.Serve(first)
				attachGoesNoFurther(c, ue)
			}
		},
	},
	Case{
		Name: "t3460-security-mode", Clause: "TS 24.301 5.4.3.7 b",
		Expected: "An unanswered Security Mode Command is repeated four times, 6 s apart, and then the procedure is aborted.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			first := tester.Await[*eps.SecurityModeCommand](ue)

			c.Point()
			repeatedFourTimes(c, ue, func(again *eps.SecurityModeCommand) {
				tester.Equal(c, "the repeated algorithms", again.Algorithms, first.Algorithms)
				tester.Equal(c, "the repeated KSI", again.KSI, first.KSI)
			})
			if ue.Connected() {
				ue.Serve(first)
				attachGoesNoFurther(c, ue)
			}
		},
	},
	Case{
		Name: "t3450-attach", Clause: "TS 24.301 5.5.1.2.7 c",
		Expected: "An unanswered Attach Accept is repeated four times, 6 s apart, and then the UE is deregistered.",
		Script: func(c *C) {
			ue := c.UE()
			first := upToAccept(ue)

			c.Point()
			repeatedFourTimes(c, ue, func(again *eps.AttachAccept) { sameGUTI(c, again.GUTI, first.GUTI) })
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "t3450-update", Clause: "TS 24.301 5.5.3.2.7 c",
		Expected: "An unconfirmed Tracking Area Update Accept is repeated four times, 6 s apart, and then the old GUTI is still valid.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			_, first := updateUpToGUTI(c, ue)

			c.Point()
			repeatedFourTimes(c, ue, func(again *eps.TrackingAreaUpdateAccept) { sameGUTI(c, again.GUTI, first.GUTI) })
			ue.GoIdle().Connect()
		},
	},
	Case{
		Name: "t3422-detach", Clause: "TS 24.301 5.5.2.3.5 a", Needs: HSS,
		Expected: "An unanswered Detach Request is repeated four times, 6 s apart, and then the UE is deregistered.",
		Script: func(c *C) {
			ue := c.UE()
			first := upToNetworkDetach(c, ue)

			c.Point()
			repeatedFourTimes(c, ue, func(again *eps.NetworkDetachRequest) { tester.Equal(c, "the repeated type", again.Type, first.Type) })
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "timers-stop-with-attach", Clause: "TS 24.301 5.5.1.2.4",
		Expected: "The answers in an attach stop T3470, T3460 and T3450: nothing is repeated, and the UE stays registered.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Serve(upToIdentification(c, ue))
			ue.CompleteAttach()

			c.Point()
			tester.Never(ue, emmTimer+emmTimer/4, &eps.IdentityRequest{}, &eps.AuthenticationRequest{}, &eps.SecurityModeCommand{}, &eps.AttachAccept{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "t3450-stops-with-update", Clause: "TS 24.301 5.5.3.2.4",
		Expected: "The Tracking Area Update Complete stops T3450.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			if ue.Update(eps.UpdateNormal, false).GUTI == nil {
				c.Skip("the MME gives no GUTI in a tracking area update")
			}

			c.Point()
			tester.Never(ue, emmTimer+emmTimer/4, &eps.TrackingAreaUpdateAccept{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "t3450-stops-with-link", Clause: "TS 24.301 5.5.1.2.7 a",
		Expected: "After a lower layer failure, the Attach Accept is not sent again.",
		Script: func(c *C) {
			ue := c.UE()
			upToAccept(ue)
			loseRadioLink(ue)

			c.Point()
			tester.Never(ue.ENB, emmTimer+emmTimer/4, &s1ap.DownlinkNASTransport{}, &s1ap.InitialContextSetupRequest{}, &s1ap.Paging{})
		},
	},
	Case{
		Name: "attach-survives-lost-messages", Clause: "TS 24.301 5.4.2.7 b",
		Expected: "An attach completes although the UE answers only the repeats of its challenge, its Security Mode Command and its accept.",
		Script: func(c *C) {
			ue := c.UE()
			upToChallenge(ue)

			c.Point()
			c.Lenient = true // of a repeat with the COUNT of the message that was lost
			c.Patience = emmTimer + emmTimer/4
			ue.Serve(tester.Expect[*eps.AuthenticationRequest](ue))
			tester.Await[*eps.SecurityModeCommand](ue)
			ue.Secure()
			ue.TakeAccept()
			ue.CompleteAttach()
			c.StillServed(ue)
		},
	},
)

// repeatedFourTimes requires an M at each of four expiries of an EMM timer, and none at the fifth.
// A repeat may come inside an Initial Context Setup Request, as the first may have.
func repeatedFourTimes[M eps.Message](c *C, u *tester.UE, check func(again M)) {
	const repeats, slack = 4, emmTimer / 4
	patience := c.Patience
	c.Patience = emmTimer + slack
	for i := range repeats {
		start := c.Now()
		again := tester.Await[M](u)
		took := c.Now().Sub(start).Round(100 * time.Millisecond)
		c.Require(took >= emmTimer-slack, "repeat %d came after %v, and the timer is %v", i+1, took, emmTimer)
		check(again)
	}
	c.Patience = patience
	tester.Never(u, emmTimer-slack, *new(M), &s1ap.UEContextReleaseCommand{})
	tester.Never(u, 2*slack, *new(M))
}
