package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

var _ = define(NASSecurity,
	Case{
		Name: "detach-request-bad-mac", Clause: "TS 24.301 4.4.4.3", Over: eachAlgorithm,
		Expected: "On a secured connection, a Detach Request with a wrong MAC is discarded, and the UE stays attached.",
		Script: func(c *C) {
			ue := c.UE().Attach()

			c.Point()
			ue.SayBytes(withBadMAC(ue.Seal(ue.DetachRequest(false))))
			tester.Never(ue, c.Silence, &eps.DetachAccept{}, &s1ap.UEContextReleaseCommand{})
			c.StillServed(ue)
		},
	},
)
