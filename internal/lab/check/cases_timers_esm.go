package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

// bearerTimer is T3485, T3486 and T3495 (TS 24.301 table 10.3.2).
const bearerTimer = 8 * time.Second

var _ = define(Timers,
	Case{
		Name: "t3485-default-bearer", Clause: "TS 24.301 6.4.1.6 a",
		Expected: "An unanswered activation of a further default bearer is repeated four times, 8 s apart, and then given up.",
		Script: func(c *C) {
			ue := attachForTwoPDNs(c)
			first := pendingFurtherPDN(c, ue)

			c.Point()
			requireESMRepeats(c, ue, first)
			requireBearerGone(c, ue, first.EBI)
		},
	},
	Case{
		Name: "t3485-dedicated-bearer", Clause: "TS 24.301 6.4.2.6 a", Needs: Gateway,
		Expected: "An unanswered activation of a dedicated bearer is repeated four times, 8 s apart, and then given up.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			askDedicatedBearer(c, gateway, firstBearer(c, ue))
			first := tester.Await[*eps.ActivateDedicatedBearerRequest](ue)

			c.Point()
			requireESMRepeats(c, ue, first)
			requireBearerGone(c, ue, first.EBI)
		},
	},
	Case{
		Name: "t3485-stopped", Clause: "TS 24.301 6.4.1.3",
		Expected: "The activation of a default bearer that the UE has accepted is not repeated.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)

			c.Point()
			tester.Never(ue, bearerTimer+bearerTimer/4, &eps.ActivateDefaultBearerRequest{})
			requireBearerKept(c, ue, further)
		},
	},
	Case{
		Name: "t3486-modification", Clause: "TS 24.301 6.4.3.6 a", Needs: Gateway,
		Expected: "An unanswered Modify EPS Bearer Context Request is repeated four times, 8 s apart, and no more.",
		Script: func(c *C) {
			ue, gateway := attachedAtGateway(c)
			further := openFurtherPDN(c, ue) // The MME may deactivate the bearer in the end.
			askBearerUpdate(gateway, further, newAMBR)
			first := tester.Await[*eps.ModifyBearerRequest](ue)

			c.Point()
			requireESMRepeats(c, ue, first)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "t3489-esm-information", Clause: "TS 24.301 6.6.1.2.6 a",
		Expected: "An unanswered ESM Information Request is repeated twice, 4 s apart, and then the attach is rejected with the ESM cause #53.",
		Script: func(c *C) {
			const t3489 = 4 * time.Second
			ue, first := askedForESMInformation(c)

			c.Point()
			for range 2 {
				tester.Equal(c, "the repeated PTI", atExpiry[*eps.ESMInformationRequest](c, ue, t3489).PTI, first.PTI)
			}
			reject := pdnRejectIn(c, atExpiry[*eps.AttachReject](c, ue, t3489))
			tester.Equal(c, "the ESM cause", reject.Cause, eps.ESMInformationNotReceived)
			ue.Disconnect()
		},
	},
	Case{
		Name: "t3495-deactivation", Clause: "TS 24.301 6.4.4.5 a",
		Expected: "An unanswered Deactivate EPS Bearer Context Request is repeated four times, 8 s apart, and then the bearer ends locally.",
		Script: func(c *C) {
			ue, further := withTwoPDNs(c)
			ue.Say(pdnDisconnectRequest(further))
			first := tester.Await[*eps.DeactivateBearerRequest](ue)

			c.Point()
			requireESMRepeats(c, ue, first)
			requireBearerGone(c, ue, further)
		},
	},
)

// requireESMRepeats waits for the four repeats of a request about a bearer, and then past the time of a fifth.
func requireESMRepeats[M eps.ESMMessage](c *C, u *tester.UE, first M) {
	for range 4 {
		tester.Equal(c, "the header of the repeat", *atExpiry[M](c, u, bearerTimer).Header(), *first.Header())
	}
	allowTidying(c, u, bearerTimer+bearerTimer/4, first)
}
