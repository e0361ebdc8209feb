package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(Attach,
	Case{
		Name: "attach-wrong-res", Clause: "TS 24.301 5.4.2.5",
		Expected: "A UE that gives its IMSI and a wrong RES is refused.",
		Script: func(c *C) {
			ue := c.UE()
			ue.Open(ue.AttachRequest())
			tester.Await[*eps.AuthenticationRequest](ue)

			c.Point()
			ue.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
			// Authentication Reject is a "should", so the MME may refuse in another way.
			tester.OneOf(ue, &eps.AuthenticationReject{}, &eps.AttachReject{}, &s1ap.UEContextReleaseCommand{})
		},
	},
)
