package check

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Service,
	Case{
		Name: "service-restores-bearer", Clause: "TS 23.401 5.3.4.1",
		Expected: "A Service Request sets up the default bearer with the QoS and the gateway's tunnel that it had.",
		Script: func(c *C) {
			ue := c.UE()
			_, bearer := attachAsIs(ue)
			c.Require(ue.Setup != nil, "the attach has set up no bearer")
			before := erabOf(c, ue.Setup, bearer.EBI)
			ue.GoIdle()

			c.Point()
			after := erabOf(c, ue.Connect(), bearer.EBI)
			tester.Equal(c, "the QCI", after.ERABlevelQoSParameters.QCI, before.ERABlevelQoSParameters.QCI)
			tester.Equal(c, "the gateway's TEID", after.GTPTEID, before.GTPTEID)
			ue.Follow(tester.Silence(c.Silence / 2))
		},
	},
	Case{
		Name: "service-at-another-enb", Clause: "TS 23.401 5.3.4.1", ENBs: 2,
		Expected: "An idle UE is served at any eNB of its tracking area.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle().Camp(c.ENB())

			c.Point()
			ue.Connect()
		},
	},
	Case{
		Name: "service-while-connected", Clause: "TS 23.401 5.3.4.1", ENBs: 2,
		Expected: "A UE that the MME takes for connected is served when it asks at another eNB.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			left := ue.S1Connection
			ue.Camp(c.ENB())

			c.Point()
			ue.OpenBytes(ue.ServiceRequest())
			confirmAnyRelease(c, left)
			ue.SetUpContext()
			ue.Follow(tester.Silence(c.Silence / 2)) // The end of the old connection must not end this one.
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-unknown-s-tmsi", Clause: "TS 24.301 4.4.4.3",
		Expected: "A Service Request with an S-TMSI that the MME has not given is rejected with a cause that has the UE attach again.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			own := ue.GUTI

			c.Point()
			ue.GUTI = unassignedGUTI(c, ue)
			ue.OpenBytes(ue.ServiceRequest())
			ue.GUTI = own
			requireEMMCause(c, tester.Expect[*eps.ServiceReject](ue).Cause, attachAgain...)
			c.StillServed(ue.Disconnect())
		},
	},
	Case{
		Name: "service-after-detach", Clause: "TS 24.301 5.6.1.5",
		Expected: "The Service Request of a UE that has detached is rejected with a cause that has it attach again.",
		Script: func(c *C) {
			ue := c.UE().Attach().Detach(false)

			c.Point()
			ue.OpenBytes(ue.ServiceRequest())
			requireEMMCause(c, tester.Expect[*eps.ServiceReject](ue).Cause, attachAgain...)
		},
	},
	Case{
		Name: "service-link-lost", Clause: "TS 24.301 5.6.1.7 a",
		Expected: "A lower layer failure before the bearers are set up leaves the UE idle and registered.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			upToContextSetup(ue)

			c.Point()
			loseRadioLink(ue)
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-protocol-error", Clause: "TS 24.301 5.6.1.7 b",
		Expected: "An Extended Service Request that ends inside a mandatory IE is refused for a protocol error, and the UE stays registered.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			c.Require(ue.GUTI != nil, "the UE has no GUTI")
			request := &eps.ExtendedServiceRequest{Type: eps.ServicePacket, KSI: ue.KSI(), Identity: nas.MobileIdentity{TMSI: new(ident.TMSI(ue.GUTI.MTMSI))}}

			c.Point()
			ue.OpenBytes(sealOctets(ue, nassec.Integrity, cutInItsIdentity(ue, request)))
			refusedAsFaulty(c, ue, &eps.ServiceReject{})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-asked-again", Clause: "TS 24.301 5.6.1.7 c",
		Expected: "A later Service Request, before the first has its bearers, takes its place.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			upToContextSetup(ue)

			c.Point()
			ue.Connect()
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-crossed-by-attach", Clause: "TS 24.301 5.6.1.7 d",
		Expected: "An Attach Request before a service request is complete is served.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			upToContextSetup(ue)

			c.Point()
			c.StillServed(ue.Attach())
		},
	},
	Case{
		Name: "service-crossed-by-update", Clause: "TS 24.301 5.6.1.7 e",
		Expected: "A Tracking Area Update Request before a service request is complete is served.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			upToContextSetup(ue)

			c.Point()
			updateWith(ue, func(*eps.TrackingAreaUpdateRequest) {})
			c.StillServed(ue)
		},
	},
	Case{
		Name: "service-moves-the-downlink", Clause: "TS 23.401 5.3.4.1", Needs: Gateway,
		Expected: "The gateway loses the eNB's tunnel when the UE goes idle, and gets the new one after its Service Request.",
		Script: func(c *C) {
			ue := c.UE()
			gateway := c.Gateway(ue)
			_, activation := attachAsIs(ue)
			bearer := gateway.Session().Bearers[activation.EBI]
			c.Require(bearer != nil, "the gateway does not have the default bearer")

			c.Point()
			ue.GoIdle()
			gateway.Request(gtpv2.ReleaseAccessBearersRequest)
			ue.Connect()
			c.Until("the eNB's new tunnel at the gateway", func() bool { return bearer.Downlink.TEID == ue.Tunnel(s1ap.ERABID(activation.EBI)).TEID })
		},
	},
)

// upToContextSetup sends a Service Request, and leaves the Initial Context Setup Request unanswered.
func upToContextSetup(u *tester.UE) {
	u.OpenBytes(u.ServiceRequest())
	u.MMEID = tester.Await[*s1ap.InitialContextSetupRequest](u).MMEUES1APID
}
