package check

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Paging,
	Case{
		Name: "paging-for-downlink-data", Clause: "TS 23.401 5.3.4.3", Needs: Gateway,
		Expected: "Downlink data for an idle UE has it paged, and its Service Request gets the bearers set up.",
		Script: func(c *C) {
			ue := c.UE().Attach().GoIdle()

			c.Point()
			c.Gateway(ue).Notify()
			tester.Expect[*s1ap.Paging](ue)
			ue.Paged = true
			ue.Connect()
		},
	},
)
