package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/tester"
)

// The detach that the network starts, which only the HSS can bring about from outside.
var _ = define(Detach,
	Case{
		Name: "withdrawal-detaches", Clause: "TS 23.401 5.3.8.4", Needs: HSS,
		Expected: "A Cancel Location for a withdrawn subscription is confirmed, and the connected UE is told to detach and is deregistered.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			cancelLocation(c, ue, subscriptionWithdrawn)
			request := tester.Await[*eps.NetworkDetachRequest](ue)
			c.Require(request.Type != eps.NetworkDetachIMSI, "the detach is for non-EPS services only")
			hangUpAfter(ue, request)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "withdrawal-while-idle", Clause: "TS 23.401 5.3.8.4", Needs: HSS,
		Expected: "An idle UE whose subscription is withdrawn is detached, locally or at its next contact.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			cancelLocation(c, ue, subscriptionWithdrawn)
			ue.Paged = tester.OneOf(ue, &s1ap.Paging{}, tester.Silence(c.Silence)) != nil
			ue.OpenBytes(ue.ServiceRequest())
			hangUpAfter(ue, ue.Follow(&eps.NetworkDetachRequest{}, &eps.ServiceReject{}, &s1ap.UEContextReleaseCommand{}))
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "withdrawal-deletes-session", Clause: "TS 23.401 5.3.8.4", Needs: HSS | Gateway,
		Expected: "The detach for a withdrawn subscription deletes the UE's session at the gateway.",
		Script: func(c *C) {
			ue := c.UE()
			gateway := c.Gateway(ue)
			request := upToNetworkDetach(c, ue)

			c.Point()
			hangUpAfter(ue, request)
			gateway.Request(gtpv2.DeleteSessionRequest)
		},
	},
	Case{
		Name: "cancel-location-for-a-move", Clause: "TS 29.272 5.2.1.2.2", Needs: HSS,
		Expected: "A Cancel Location for a UE that has moved to another MME is confirmed, and the UE is no longer served.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			cancelLocation(c, ue, movedToAnotherMME)
			c.Settle()
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "cancel-location-twice", Clause: "TS 29.272 5.2.1.2.2", Needs: HSS,
		Expected: "A Cancel Location for a subscriber that the MME no longer has is answered with success.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			cancelLocation(c, ue, movedToAnotherMME)
			ue.Attached = false
			c.Settle()

			c.Point()
			cancelLocation(c, ue, movedToAnotherMME)
		},
	},
	Case{
		Name: "network-detach-link-lost", Clause: "TS 24.301 5.5.2.3.5 b", Needs: HSS,
		Expected: "A lower layer failure before the Detach Accept leaves the UE deregistered.",
		Script: func(c *C) {
			ue := c.UE()
			upToNetworkDetach(c, ue)

			c.Point()
			loseRadioLink(ue)
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "network-detach-crossed-by-detach", Clause: "TS 24.301 5.5.2.3.5 c", Needs: HSS,
		Expected: "A Detach Request that crosses the network's is answered with a Detach Accept.",
		Script: func(c *C) {
			ue := c.UE()
			upToNetworkDetach(c, ue)

			c.Point()
			notRegistered(c, ue.Detach(false))
		},
	},
	Case{
		Name: "network-detach-crossed-by-update", Clause: "TS 24.301 5.5.2.3.5 e", Needs: HSS,
		Expected: "A Tracking Area Update Request that crosses the network's Detach Request is ignored.",
		Script: func(c *C) {
			ue := c.UE()
			request := upToNetworkDetach(c, ue)

			c.Point()
			ue.Say(ue.UpdateRequest(eps.UpdateNormal, false))
			tester.Never(ue, c.Silence/2, &eps.TrackingAreaUpdateAccept{}, &eps.TrackingAreaUpdateReject{})
			if ue.Connected() {
				hangUpAfter(ue, request)
			}
			notRegistered(c, ue)
		},
	},
	Case{
		Name: "network-detach-crossed-by-attach", Clause: "TS 24.301 5.5.2.3.5 d", Needs: HSS,
		Expected: "An Attach Request that crosses a Detach Request with re-attach not required is not served.",
		Script: func(c *C) {
			ue := c.UE()
			if upToNetworkDetach(c, ue).Type != eps.ReattachNotRequired {
				c.Skip("the MME asks the UE to attach again")
			}

			c.Point()
			ue.Say(ue.AttachRequest())
			tester.Never(ue, c.Silence/2, &eps.AuthenticationRequest{}, &eps.SecurityModeCommand{}, &eps.AttachAccept{})
		},
	},
	Case{
		Name: "network-detach-crossed-by-switch-off", Clause: "TS 24.301 5.5.2.3.5 c", Needs: HSS,
		Expected: "A switch-off that crosses the network's Detach Request completes both, without a Detach Accept.",
		Script: func(c *C) {
			ue := c.UE()
			upToNetworkDetach(c, ue)
			switchesOff(c, ue)
		},
	},
)

// The values of Cancellation-Type (TS 29.272 7.3.24).
const movedToAnotherMME, subscriptionWithdrawn = 0, 2

func cancelLocation(c *C, u *tester.UE, why uint32) {
	const cancellationType = 1420
	result := c.HSS(u).Ask(tester.CancelLocation, diameter.UserName.Text(string(u.IMSI)), tester.S6a(cancellationType).Number(why))
	c.Require(result.OK(), "the Cancel Location Answer has the result %d", result.Code)
}

// upToNetworkDetach attaches a UE, and withdraws its subscription. It returns the request that ends the EPS registration.
func upToNetworkDetach(c *C, u *tester.UE) *eps.NetworkDetachRequest {
	cancelLocation(c, u.Attach(), subscriptionWithdrawn)
	request := tester.Await[*eps.NetworkDetachRequest](u)
	if request.Type == eps.NetworkDetachIMSI || request.Cause != nil && *request.Cause == eps.EMMIMSIUnknownInHSS {
		c.Skip("the MME detaches the UE for non-EPS services only")
	}
	return request
}
