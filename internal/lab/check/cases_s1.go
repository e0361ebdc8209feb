package check

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(S1,
	Case{
		Name: "s1-setup-unknown-plmn", Clause: "TS 36.413 8.7.3.4", Needs: NoSubscriber,
		Expected: "An eNB that broadcasts none of the MME's networks gets S1 Setup Failure.",
		Script: func(c *C) {
			enb := c.Dial()
			foreign, err := ident.ParsePLMN("998/998")
			c.Must(err)
			request := enb.SetupRequest()
			request.SupportedTAs[0].BroadcastPLMNs = s1ap.BPLMNs{s1.PLMN(foreign)}

			c.Point()
			enb.Send(request)
			tester.Expect[*s1ap.S1SetupFailure](enb)
		},
	},
)
