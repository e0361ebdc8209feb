package check

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Keys,
	Case{
		Name: "kenb-after-service-request", Clause: "TS 33.401 7.2.6.2",
		Expected: "K_eNB derives from the uplink COUNT of the Service Request.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()
			ue.OpenBytes(ue.ServiceRequest())
			request := tester.Await[*s1ap.InitialContextSetupRequest](ue)
			ue.AdmitContext(request)

			c.Point()
			ue.CheckKey(request.SecurityKey)
		},
	},
	Case{
		Name: "nh-after-s1-handover", Clause: "TS 33.401 7.2.8.4.3", ENBs: 2,
		Expected: "The first S1 handover gives the target the second NH of the UE's chain, with NCC 2.",
		Script: func(c *C) {
			ue := c.UE().Attach()
			request := ue.HandOver(c.ENB())

			c.Point()
			ue.CheckPair(request.SecurityContext, 2)
		},
	},
)
